// No device can hold its current or power down to zero voltage. Below a knee it turns into an admittance,
// with no step in value or slope. Both functions take |V|².
#pragma once

#include "numerics/dual.hpp"

namespace stabopf::devices {

// 1 / |V|² above the knee.
template <class S>
S power_admittance(const S& squared, double knee) {
    const double edge = knee * knee;
    return value_of(squared) > edge ? S(1.0 / squared) : S((2.0 - squared / edge) / edge);
}

// 1 / |V| above the knee.
template <class S>
S current_admittance(const S& squared, double knee) {
    const double edge = knee * knee;
    return value_of(squared) > edge ? S(1.0 / sqrt(squared)) : S((3.0 - squared / edge) / (2 * knee));
}

}  // namespace stabopf::devices
