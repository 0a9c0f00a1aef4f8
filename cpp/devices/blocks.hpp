// The blocks of control diagrams. Calling one states its equations and gives its output; settle puts it at
// rest for a steady input. A block whose time constant is zero has no state.
#pragma once

#include <limits>

#include "devices/frame.hpp"

namespace stabopf::devices {

constexpr double unlimited = std::numeric_limits<double>::infinity();

// For limits that cannot bind at rest, such as those on a rate, and so need no widening. With no room
// between them nothing passes, and so no slope either.
template <class S>
S within(const S& value, double lower, double upper) {
    return lower == upper ? S(lower) : smaller(larger(value, S(lower)), S(upper));
}

// 1 / (1 + sT)
struct Lag {
    Lag(Device& device, const char* name, double time)
        : state(time > 0 ? device.variable(name, time) : Slot{}) {}

    template <class S>
    S operator()(Frame<S>& x, const S& input) const {
        x.follow(state, input);
        return state ? x[state] : input;
    }
    template <class S>
    void settle(Frame<S>& x, const S& input) const {
        x.set(state, input);
    }

    Slot state;
};

// (1 + s lead) / (1 + s lag)
struct LeadLag : Lag {
    LeadLag(Device& device, const char* name, double lead, double lag)
        : Lag(device, name, lag), ratio(lag > 0 ? lead / lag : 1) {
        device.note(lag == 0 && lead != 0, "a lead-lag block has a lead but no lag, and is bypassed");
    }

    template <class S>
    S operator()(Frame<S>& x, const S& input) const {
        const S lagged = Lag::operator()(x, input);
        return lagged + ratio * (input - lagged);
    }

    double ratio;
};

// sK / (1 + sT)
struct Derivative : Lag {
    Derivative(Device& device, const char* name, double k, double time)
        : Lag(device, name, k != 0 ? time : 0), gain(time > 0 ? k / time : 0) {
        device.note(k != 0 && time == 0,
                    "a derivative block has a gain but no time constant, and is left out");
    }

    template <class S>
    S operator()(Frame<S>& x, const S& input) const {
        return gain * (input - Lag::operator()(x, input));
    }

    double gain;
};

// sK / (1 + sT) in a stabiliser's path, where T = 0 passes the input on.
struct Washout : Lag {
    Washout(Device& device, const char* name, double k, double time)
        : Lag(device, name, time), gain(time > 0 ? k / time : 1) {}

    template <class S>
    S operator()(Frame<S>& x, const S& input) const {
        return state ? S(gain * (input - Lag::operator()(x, input))) : input;
    }
    template <class S>
    S settle(Frame<S>& x, const S& input) const {
        Lag::settle(x, input);
        return state ? S(0.0) : input;
    }

    double gain;
};

// 1 / (1 + sT) with anti-windup limits.
struct LimitedLag : Lag {
    LimitedLag(Device& device, const char* name, double time, const char* lower, const char* upper)
        : Lag(device, name, time), limit(device.limit(lower, upper)) {}

    template <class S>
    S operator()(Frame<S>& x, const S& input, const std::type_identity_t<S>& lower,
                 const std::type_identity_t<S>& upper) const {
        if (!state) return x.clamp(input, limit, lower, upper);
        x.follow(state, input, limit, lower, upper);
        return x[state];
    }

    Limit limit;
};

// 1 / (1 + sT) whose rate is limited, and its value too, with anti-windup. With T = 0 only its value is.
struct Servo {
    Servo(Device& device, const char* name, double lag, double fastest_fall, double fastest_rise,
          const char* lower, const char* upper)
        : fall(lag > 0 ? -std::abs(fastest_fall) * lag : -unlimited),
          rise(lag > 0 ? std::abs(fastest_rise) * lag : unlimited),
          position(device.variable(name, lag)),
          limit(device.limit(lower, upper)) {
        device.note(lag == 0, "a servo has no time constant, so its rate limits are left out");
        device.note(fall == 0 || rise == 0, "a rate limit of zero keeps a servo from moving that way");
    }

    // `running` is 0 while it is frozen.
    template <class S>
    S operator()(Frame<S>& x, const S& demand, const std::type_identity_t<S>& lower,
                 const std::type_identity_t<S>& upper, double running = 1) const {
        const S gap = within(demand - x[position], fall, rise);
        x.rate(position, rise < unlimited ? S(running * gap) : gap, limit, lower, upper);
        return x[position];
    }

    double fall, rise;  // the rate limits, times T
    Slot position;
    Limit limit;
};

// Kp + Ki / s, with the integral and the output both limited. With Ki = 0 the integral is a constant.
struct LimitedPi {
    LimitedPi(Device& device, const char* name, double proportional, double integral_gain, const char* lower,
              const char* upper)
        : kp(proportional),
          ki(integral_gain),
          integral(ki != 0 ? device.variable(name, 1) : device.constant()),
          integral_limit(ki != 0 ? device.limit(lower, upper) : Limit{}),
          output_limit(device.limit(lower, upper)) {}

    // `running` is 0 while the integral is frozen.
    template <class S>
    S operator()(Frame<S>& x, const S& error, const std::type_identity_t<S>& lower,
                 const std::type_identity_t<S>& upper, double running = 1) const {
        if (ki != 0) x.rate(integral, (ki * running) * error, integral_limit, lower, upper);
        return x.clamp(kp * error + x[integral], output_limit, lower, upper);
    }
    // Rests at this output, and gives the error that it takes.
    template <class S>
    S settle(Frame<S>& x, const S& output) const {
        const bool proportional_only = ki == 0 && kp != 0;
        x.set(integral, proportional_only ? S(0.0) : output);
        return proportional_only ? S(output / kp) : S(0.0);
    }

    double kp, ki;
    Slot integral;
    Limit integral_limit, output_limit;
};

// Zero between the two edges, and the distance from the nearer edge outside them.
template <class S>
S dead_band(const S& input, double lower, double upper) {
    if (lower >= upper) return input;
    constexpr double clearance = 1e-12;  // an input that rests on an edge is inside, whatever the rounding
    if (value_of(input) > upper + clearance) return input - upper;
    return value_of(input) < lower - clearance ? S(input - lower) : S(0.0);
}

}  // namespace stabopf::devices
