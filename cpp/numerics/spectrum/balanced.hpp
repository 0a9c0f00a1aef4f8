// D⁻¹ S D for a diagonal D that evens out the rows and columns, from solves alone (Chen and Demmel, 2000).
//
// The eigenvalues stay. Where the units of the states differ by a gain of thousands, Arnoldi's method gets
// them four digits better, and in fewer steps.
#pragma once

#include <vector>

#include "numerics/spectrum/resolvent.hpp"

namespace stabopf {

// The diagonal of D, for the sum over the shifts of the resolvents, each times its shift. In each round it
// solves twice for each sample and shift.
std::vector<double> balancing(const Resolvent& matrix, std::span<const Complex> shifts, int samples,
                              int rounds);

class Balanced : public Resolvent {
  public:
    static constexpr int solves = 16;  // that it takes to find D

    Balanced(const Resolvent& matrix, Complex shift);  // balances the resolvent at this shift
    Balanced(Resolvent& matrix,
             std::span<const double> scales);  // solves with the matrix itself, not a clone

    int size() const override { return matrix_->size(); }
    std::unique_ptr<Resolvent> clone() const override { return std::make_unique<Balanced>(*this); }
    bool set_shift(Complex shift) override { return matrix_->set_shift(shift); }
    void apply(std::span<Complex> x) override;
    void apply_transposed(std::span<Complex> x) override;

    std::span<const double> scales() const { return scales_; }  // the diagonal of D

    Balanced(const Balanced& other)
        : own_(other.matrix_->clone()),
          matrix_(own_.get()),
          scales_(other.scales_),
          inverses_(other.inverses_) {}

  private:
    std::unique_ptr<Resolvent> own_;
    Resolvent* matrix_;
    std::vector<double> scales_, inverses_;
};

}  // namespace stabopf
