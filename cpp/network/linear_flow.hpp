// Linear problems on the pattern of the power flow.
#pragma once

#include "network/balance.hpp"

namespace stabopf::network {

// Angles from the lossless, linear power flow, for a start that needs no earlier solution. The slacks keep
// theirs. `surplus` is the active power that each bus sends out.
void estimate_angles(Balance& balance, const NetworkValues& values, std::span<const double> shift,
                     std::span<const double> surplus, std::span<const bool> slack, std::span<double> va);

// The multipliers of the balance equations for gradients of some function, with each plant holding its own
// bus. On entry a gradient has, by bus, the derivatives by (θ or a slack's P, |V| or a plant's Q); on return
// the multipliers of (P, Q). `by_voltage` receives Σ λ dS/d|V|. False if the Jacobian is singular.
bool solve_multipliers(Balance& balance, std::span<const bool> slack, std::span<const bool> plant,
                       std::span<const double> vm, std::span<const double> va, std::span<double> gradients,
                       std::span<double> by_voltage);

}  // namespace stabopf::network
