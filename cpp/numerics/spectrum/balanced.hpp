// D⁻¹ S D for a diagonal D that evens out the rows and columns, from solves alone (Chen and Demmel, 2000).
//
// The eigenvalues stay. Where the units of the states differ by a gain of thousands, Arnoldi's method gets
// them four digits better, and in fewer steps.
#pragma once

#include <vector>

#include "numerics/spectrum/resolvent.hpp"

namespace stabopf {

class Balanced : public Resolvent {
  public:
    static constexpr int solves = 16;  // that it takes to find D

    Balanced(const Resolvent& matrix, Complex shift);  // balances the resolvent at this shift

    int size() const override { return matrix_->size(); }
    std::unique_ptr<Resolvent> clone() const override { return std::make_unique<Balanced>(*this); }
    bool set_shift(Complex shift) override { return matrix_->set_shift(shift); }
    void apply(std::span<Complex> x) override;
    void apply_transposed(std::span<Complex> x) override;

    Balanced(const Balanced& other)
        : matrix_(other.matrix_->clone()), scales_(other.scales_), inverses_(other.inverses_) {}

  private:
    std::unique_ptr<Resolvent> matrix_;
    std::vector<double> scales_, inverses_;
};

}  // namespace stabopf
