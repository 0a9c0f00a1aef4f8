// (σI - S)⁻¹ for the reduced state matrix, on several vectors at once.
#pragma once

#include "dynamics/linear/reduction.hpp"
#include "numerics/spectrum/bundle.hpp"

namespace stabopf::dynamics {

// The system must outlast it.
std::unique_ptr<BundleResolvent> state_bundles(const System& system, const Reduction& reduction);

}  // namespace stabopf::dynamics
