// Orthonormal complex vectors, with real and imaginary parts stored apart so that their loops vectorise.
#pragma once

#include <span>
#include <vector>

#include "numerics/spectrum/resolvent.hpp"

namespace stabopf {

class Basis {
  public:
    explicit Basis(int length);

    int size() const { return size_; }
    void truncate(int size) { size_ = size; }
    void read(int column, std::span<Complex> x) const;

    // Adds the part of x that the basis lacks, at unit length, and gives the length that it had. The
    // weights are those of x on the earlier vectors. Gives 0 and adds nothing if that part is rounding error.
    double append(std::span<const Complex> x, std::span<Complex> weights);

    // Replaces the `rows` vectors from `first` on by their products with the first `columns` columns of a
    // square matrix, stored by column. Later vectors close up.
    void combine(int first, int rows, int columns, std::span<const Complex> matrix);

  private:
    double* vector(int column) { return values_.data() + 2 * padded_ * column; }

    int length_;
    std::size_t padded_;
    int size_ = 0;
    std::vector<double> values_, scratch_;
    std::vector<Complex> overlap_;
};

}  // namespace stabopf
