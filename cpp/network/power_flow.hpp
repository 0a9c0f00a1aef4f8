// Newton's power flow.
//
// Every bus keeps both of its equations. Where an angle or a magnitude is held, the generation that holds it
// takes over its column: the active power of a slack, or the level of the plants that regulate the bus, each
// giving share·level of reactive power. So a plant that meets a limit changes values, never the pattern.
#pragma once

#include "network/balance.hpp"

namespace stabopf::network {

// By bus. A plant is all the units of one bus.
struct Controls {
    std::span<const bool> slack;
    std::span<const std::int64_t> regulates;  // the bus whose voltage this plant holds, or -1
    std::span<const double> vm_set;           // of a bus that is regulated
    std::span<const double> share;
    std::span<const double> q_min, q_max;     // infinite where limits are not enforced
    std::span<const std::int64_t> starts_at;  // +1 at q_max, -1 at q_min, else 0
};

enum class Ending { converged, singular, stalled, out_of_iterations, limits_cycle };

struct FlowResult {
    Ending ending = Ending::converged;
    int iterations = 0;
    double mismatch = 0;
    int worst_bus = 0;
    std::vector<double> vm, va;
    std::vector<Complex> generation;    // beyond what NetworkValues::power schedules
    std::vector<std::int8_t> at_limit;  // by bus: +1 at q_max, -1 at q_min
};

FlowResult solve_power_flow(Balance& balance, const Controls& controls, std::span<const double> vm,
                            std::span<const double> va, double tolerance);

}  // namespace stabopf::network
