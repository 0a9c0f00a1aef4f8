// Complex vectors whose sketches are orthonormal: randomised Gram-Schmidt (Balabanov and Grigori, 2022).
//
// The weights come from the short sketches, so a new vector takes one pass over the basis, and not the four
// of Gram-Schmidt done twice. The vectors are then well conditioned, which is all that Arnoldi's method
// needs.
#pragma once

#include "numerics/spectrum/sketch.hpp"
#include "numerics/spectrum/vectors.hpp"

namespace stabopf {

class Basis {
  public:
    explicit Basis(int length);

    int size() const { return vectors_.size(); }
    void read(int column, std::span<Complex> x) const { vectors_.read(column, x); }
    double true_length_of_last() const { return vectors_.length(); }

    // Keeps the span of the first vectors, and makes room for more.
    void reset(int kept, int more);

    // Adds the part of x that the basis lacks, divided by the length of its sketch, and gives that length.
    // The weights are those of x on the earlier vectors. Gives 0 and adds nothing if that part is rounding
    // error.
    double append(std::span<const Complex> x, std::span<Complex> weights);

    // As Vectors::combine, with a unitary matrix.
    void combine(int first, int rows, int columns, std::span<const Complex> matrix);

  private:
    double sketch_last();
    void orthogonalise_sketch(double length);

    int length_;
    Sketch sketch_;
    Vectors vectors_, sketches_;
    std::vector<Complex> weights_, overlap_;
};

}  // namespace stabopf
