// From an operating point to the values at which every device rests, and the derivatives of that map.
#pragma once

#include "dynamics/model/network.hpp"

namespace stabopf::dynamics {

// Also the shape of a gradient. Powers are on the system's base: made by a generator, drawn by a load.
struct OperatingPoint {
    std::vector<double> vm, va;      // by bus
    std::vector<double> p, q;        // by unit
    std::vector<double> settings{};  // of a gradient only, in the layout's order
};

std::vector<double> initial_values(const Layout& layout, const Network& network, const OperatingPoint& point);

// The lanes of initial_tangents. In each, that quantity rises by one at every bus or unit together.
enum Lane { vm_lane, va_lane, p_lane, q_lane };
std::vector<FirstOrder> initial_tangents(const Layout& layout, const Network& network,
                                         const OperatingPoint& point);
// The same, where only these plants are initialised.
std::vector<FirstOrder> initial_tangents(const Layout& layout, const Network& network,
                                         const OperatingPoint& point, std::span<const int> plants);

// Each device's initialisation, linearised, for carrying gradients back to the operating point.
class LinearInitialisation {
  public:
    LinearInitialisation(const Layout& layout, const Network& network, const OperatingPoint& point);

    // From a gradient by the initial values to one by the operating point.
    OperatingPoint pull_back(std::vector<double> by_value) const;

  private:
    const Layout& layout_;
    const OperatingPoint& point_;
    std::vector<double> entries_;  // for each member, its slots after by its slots before, column major
};

}  // namespace stabopf::dynamics
