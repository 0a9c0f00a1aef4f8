// (σI - S)⁻¹ for the reduced state matrix S, from the sparse pencil: S itself is never formed.
#pragma once

#include <memory>
#include <optional>

#include "dynamics/linear/pencil_solver.hpp"
#include "dynamics/linear/reduction.hpp"
#include "numerics/spectrum/resolvent.hpp"

namespace stabopf::dynamics {

class StateResolvent : public Resolvent {
  public:
    StateResolvent(std::shared_ptr<const System> system, std::shared_ptr<const Reduction> reduction);

    int size() const override { return static_cast<int>(reduction_->kept.size()); }
    std::unique_ptr<Resolvent> clone() const override;
    bool set_shift(Complex shift) override;
    void apply(std::span<Complex> x) override;
    void apply_transposed(std::span<Complex> x) override;
    std::unique_ptr<BundleResolvent> for_bundles() const override;

    // The same solves with all the pencil's unknowns in the answer, which lasts until the next solve.
    std::span<const Complex> solve_whole(std::span<const Complex> x);
    std::span<const Complex> solve_whole_transposed(std::span<const Complex> x);

  private:
    void scatter(std::span<const Complex> x);
    void gather(std::span<Complex> x) const;
    void multiply_by_mass();

    std::shared_ptr<const System> system_;
    std::shared_ptr<const Reduction> reduction_;
    std::optional<PencilSolver<Complex>> solver_;
    std::vector<Complex> whole_;
    bool factorized_ = false;
};

}  // namespace stabopf::dynamics
