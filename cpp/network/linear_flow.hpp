// Linear problems on the pattern of the power flow.
#pragma once

#include "network/balance.hpp"

namespace stabopf::network {

struct LinearFlow {
    std::span<const double> tap, shift;  // by branch
    std::span<const double> surplus;     // by bus: the active power that it sends out
    std::span<const bool> slack, held;   // by bus: whether its angle, and its magnitude, are given
};

// A start that needs no earlier solution: the angles of the lossless, linear power flow, and the magnitudes
// that those which are held give to an unloaded grid.
void estimate_voltages(Balance& balance, const NetworkValues& values, const LinearFlow& flow,
                       std::span<double> vm, std::span<double> va);

// The multipliers of the balance equations for gradients of some function, with each plant holding its own
// bus. On entry a gradient has, by bus, the derivatives by (θ or a slack's P, |V| or a plant's Q); on return
// the multipliers of (P, Q). `by_voltage` receives Σ λ dS/d|V|. False if the Jacobian is singular.
bool solve_multipliers(Balance& balance, std::span<const bool> slack, std::span<const bool> plant,
                       std::span<const double> vm, std::span<const double> va, std::span<double> gradients,
                       std::span<double> by_voltage);

}  // namespace stabopf::network
