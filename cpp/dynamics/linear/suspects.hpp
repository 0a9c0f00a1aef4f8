// A quick test that spares most plants the search for dependences among the devices' equations.
#pragma once

#include "dynamics/model/system.hpp"

namespace stabopf::dynamics {

// A derivative that is zero in theory, such as that of |V| by the rotor angle, comes out this far below the
// others of its equation.
constexpr double derivative_noise = 1e-14;

// Calls visit(row, column, value), by the member's own rows and slots, for each derivative above the noise.
void for_each_derivative(const Jacobian& jacobian, const Member& member, auto visit) {
    const double* const block = jacobian.block(member);
    const std::size_t height = member.rows.size(), width = member.plant_columns.size();
    for (std::size_t i = 0; i < height; ++i) {
        double largest = 0.0;
        for (std::size_t j = 0; j < width; ++j) largest = std::max(largest, std::abs(block[j * height + i]));
        for (std::size_t j = 0; j < width; ++j) {
            if (const double value = block[j * height + i]; !(std::abs(value) <= derivative_noise * largest))
                visit(i, j, value);
        }
    }
}

// The plants whose equations, or whose variables, may take part in a dependence. No other does.
std::vector<const Plant*> suspect_plants(const System& system);

}  // namespace stabopf::dynamics
