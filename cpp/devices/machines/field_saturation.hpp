// The Power System Toolbox saturates E'q alone, along the parabola through 0.8, 1 and 1.2 p.u.
#pragma once

#include "devices/frame.hpp"

namespace stabopf::devices {

// Reads S(1.0) and S(1.2).
struct FieldSaturation {
    static constexpr double knee = 0.8;

    explicit FieldSaturation(Device& device) {
        const double at_one = device.number("S(1.0)");
        const double at_top = 1.2 * device.number("S(1.2)");
        curvature = (at_top - 2 * at_one) / (2 * 0.2 * 0.2);
        slope = at_one / 0.2 - 0.2 * curvature;
    }

    // The field current that saturation adds.
    template <class S>
    S operator()(const S& eq1) const {
        const S above = eq1 - knee;
        return value_of(above) > 0 ? S(above * (slope + curvature * above)) : S(0.0);
    }

    double slope, curvature;
};

}  // namespace stabopf::devices
