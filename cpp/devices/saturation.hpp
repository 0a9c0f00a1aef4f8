// Saturation factors S(x): the extra excitation that flux or voltage x takes is S(x) x.
#pragma once

#include <utility>

#include "devices/frame.hpp"

namespace stabopf::devices {

// B (x - A)² / x above A, through two points.
struct QuadraticSaturation {
    QuadraticSaturation(Device& device, double e1, double s1, double e2, double s2) {
        if (e1 > e2) {
            std::swap(e1, e2);
            std::swap(s1, s2);
        }
        if (e1 <= 0 || s2 == 0) return;
        // A first point of zero switches saturation off, as PSS/E's traces show.
        const bool rises = s1 > 0 && e2 > e1 && s2 * e2 > s1 * e1;
        device.note(!rises, "the saturation points start at zero or do not rise, so saturation is left out");
        if (!rises) return;
        const double ratio = sqrt(s1 * e1 / (s2 * e2));
        a = (e1 - ratio * e2) / (1 - ratio);
        b = s2 * e2 / ((e2 - a) * (e2 - a));
    }

    bool active() const { return b != 0; }

    // S(x) x, which needs no division.
    template <class S>
    S extra(const S& x) const {
        return value_of(x) > a ? S(b * ((x - a) * (x - a))) : S(0.0);
    }
    template <class S>
    S operator()(const S& x) const {
        return value_of(x) > a && value_of(x) > 0 ? S(extra(x) / x) : S(0.0);
    }

    double a = 0, b = 0;
};

// S(1) x^n, through the points at 1 and 1.2.
struct PowerSaturation {
    PowerSaturation(Device& device, double e1, double s1, double e2, double s2) {
        const bool rises = s1 > 0 && s2 > s1;
        device.note(!rises && s2 != 0, "the saturation points fit no power law, so saturation is left out");
        if (!rises) return;
        power = std::log(s2 / s1) / std::log(e2 / e1);
        scale = s1 / pow(e1, power);
    }

    bool active() const { return scale != 0; }

    template <class S>
    S operator()(const S& x) const {
        return active() && value_of(x) > 0 ? S(scale * pow(x, power)) : S(0.0);
    }

    double scale = 0, power = 1;
};

}  // namespace stabopf::devices
