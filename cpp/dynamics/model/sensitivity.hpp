// The linearised system, and how it and the limiters' room change with the operating point.
#pragma once

#include "dynamics/model/system.hpp"

namespace stabopf::dynamics {

// A, with entries that may repeat and are to be summed.
struct Triplets {
    std::vector<int> rows, columns;
    std::vector<double> values;
};
Triplets pencil_entries(const System& system);

// The gradient of Re(leftᵀ A right), in one pass over the devices.
OperatingPoint jacobian_gradient(const System& system, std::span<const Complex> left,
                                 std::span<const Complex> right);

// The limiters at the start, with slopes by the lanes of initial_tangents.
std::vector<devices::LimitReading<FirstOrder>> limit_tangents(const System& system);
// Some of them, at another point. Only their own plants are evaluated.
std::vector<devices::LimitReading<FirstOrder>> limit_tangents(const System& system,
                                                              const OperatingPoint& point,
                                                              std::span<const int> limits);

}  // namespace stabopf::dynamics
