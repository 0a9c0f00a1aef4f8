// The forms in which records give an exciter's saturation. extra(E) is SE(E) E.
#pragma once

#include <algorithm>

#include "devices/saturation.hpp"

namespace stabopf::devices {

// Reads the four parameters E1, SE1, E2, SE2.
struct ExciterSaturation {
    explicit ExciterSaturation(Device& device)
        : e1(device.number("E1")),
          s1(device.number("SE1")),
          e2(device.number("E2")),
          s2(device.number("SE2")),
          curve(device, e1, s1, e2, s2) {}

    template <class S>
    S extra(const S& voltage) const {
        return curve.extra(voltage);
    }
    double ceiling() const { return std::max(e1, e2); }

    double e1, s1, e2, s2;
    QuadraticSaturation curve;
};

// The DYR record has a placeholder before its saturation points.
struct PointsAfterSwitch : ExciterSaturation {
    explicit PointsAfterSwitch(Device& device) : ExciterSaturation((device.number("SWITCH"), device)) {}
};

// SE = AEX exp(BEX Efd)
struct ExponentialSaturation {
    explicit ExponentialSaturation(Device& device) : a(device.number("AEX")), b(device.number("BEX")) {}

    template <class S>
    S extra(const S& voltage) const {
        return a == 0 ? S(0.0) : S(a * exp(b * voltage) * voltage);
    }
    double ceiling() const { return 0; }

    double a, b;
};

}  // namespace stabopf::devices
