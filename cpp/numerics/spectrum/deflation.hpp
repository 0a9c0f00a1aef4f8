// Work on single vectors with a balanced matrix from which converged eigenvectors are taken out.
//
// The locked vectors are orthonormal and span an invariant subspace, so the left eigenvectors of all the
// other eigenvalues are orthogonal to them.
#pragma once

#include <functional>
#include <optional>
#include <random>
#include <vector>

#include "numerics/spectrum/balanced.hpp"

namespace stabopf {

// A Ritz value, and how much of a vector belongs to it.
struct Component {
    Complex value;
    double error, weight;
};

class Deflation {
  public:
    using Vector = std::vector<Complex>;

    Deflation(Resolvent& matrix, std::span<const double> scales, std::function<void()> between_shifts);

    Complex move_to(Complex shift);                       // or to one beside it, which it gives
    void solve_in_place(Vector& x) { matrix_.apply(x); }  // for a caller that counts its own solves

    // By a few steps of Arnoldi's method at the shift.
    std::vector<Component> components(Vector x);
    // Converges an eigenvalue near an estimate, by inverse iteration. It moves the shift.
    std::optional<Complex> lock(Complex estimate);

    std::span<const double> scales() const { return matrix_.scales(); }
    const std::vector<Vector>& vectors() const { return vectors_; }
    const std::vector<Complex>& locked() const { return values_; }
    const std::vector<Complex>& shifts() const { return shifts_; }
    int solves() const { return solves_; }

  private:
    void solve(const Vector& x);  // into image_
    Vector random_vector();
    double deflate(Vector& x) const;  // gives the length that is left

    Balanced matrix_;
    std::function<void()> between_shifts_;
    std::mt19937_64 random_;
    std::vector<Vector> vectors_;
    std::vector<Complex> values_, shifts_;
    Vector image_;
    int solves_ = 0;
};

}  // namespace stabopf
