// (1 + b1 s + b2 s²) / (1 + a1 s + a2 s²), with as many states as its denominator needs.
#pragma once

#include "devices/blocks.hpp"

namespace stabopf::devices {

struct Quadratic {
    int order() const { return second != 0 ? 2 : first != 0 ? 1 : 0; }

    double first = 0, second = 0;  // the coefficients of s and s²
};

// Of the second order, its states are the filtered input y and τ dy/dt, where τ² = a2.
struct Biquad {
    Biquad(Device& device, const char* name, const char* rate_name, Quadratic above, Quadratic below)
        : time(below.order() == 2 ? sqrt(std::abs(below.second)) : std::abs(below.first)),
          level(time > 0 ? device.variable(name, time) : Slot{}),
          rate(below.order() == 2 ? device.variable(rate_name, time) : Slot{}) {
        device.require(below.first >= 0 && below.second >= 0, "a filter has a negative coefficient");
        const bool proper = above.order() <= below.order();
        device.note(!proper, "a filter's numerator is of higher order than its denominator, and is left out");
        if (!level) return;
        friction = below.first / time;
        if (proper) by_rate = above.first / time;
        if (proper && rate) by_acceleration = above.second / below.second;
    }

    template <class S>
    S operator()(Frame<S>& x, const S& input) const {
        if (!level) return input;
        const S moving = rate ? x[rate] : S(input - x[level]);
        x.rate(level, moving);
        if (!rate) return x[level] + by_rate * moving;
        const S acceleration = input - x[level] - friction * moving;
        x.rate(rate, acceleration);
        return x[level] + by_rate * moving + by_acceleration * acceleration;
    }
    template <class S>
    void settle(Frame<S>& x, const S& input) const {
        x.set(level, input);
        x.set(rate, S(0.0));
    }

    double time;
    Slot level, rate;
    double friction = 0, by_rate = 0, by_acceleration = 0;
};

}  // namespace stabopf::devices
