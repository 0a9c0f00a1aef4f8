// What a model's equations read and write, for one kind of scalar.
#pragma once

#include <cstdint>
#include <type_traits>

#include "devices/device.hpp"
#include "numerics/sine.hpp"

namespace stabopf::devices {

// By how much a limit is widened so that it holds the initial state.
struct Widening {
    double lower = 0;
    double upper = 0;
};

template <class S>
struct LimitReading {
    S value;
    S lower;
    S upper;
    int slot = -1;  // the variable that the limit holds; -1 for a limit on a signal
};

template <class S>
struct Frame {
    using Same = std::type_identity_t<S>;

    S* values = nullptr;  // by slot
    S* rates = nullptr;   // f by slot; for a bus, the current injected
    const Widening* widening = nullptr;
    // By limit: -1 or 1 while its variable is held at the lower or upper end. A signal is held only at rest.
    std::int8_t* held = nullptr;
    // During a time step a state heads for base + gain f, and this decides `held`; otherwise null.
    // An algebraic variable has a negative gain.
    const double* base = nullptr;
    const double* gain = nullptr;
    // When not null, limits are read into it and not applied.
    LimitReading<S>* survey = nullptr;

    S operator[](Slot slot) const { return values[slot.index]; }
    Phasor<S> operator[](Bus bus) const { return {values[bus.index], values[bus.index + 1]}; }

    void set(Slot slot, const S& value) {
        if (slot) values[slot.index] = value;
    }

    void rate(Slot slot, const S& f) { rates[slot.index] = f; }

    // T dx/dt = target - x.
    void follow(Slot slot, const S& target) {
        if (slot) rate(slot, target - (*this)[slot]);
    }

    // T dx/dt = f with anti-windup. A variable that is held obeys the algebraic equation x = limit.
    void rate(Slot slot, const S& f, Limit limit, const Same& lower, const Same& upper) {
        const int i = slot.index;
        if (survey) [[unlikely]] {
            survey[limit.index] = {values[i], lower, upper, i};
            rates[i] = f;
            return;
        }
        const S low = lower - widening[limit.index].lower;
        const S high = upper + widening[limit.index].upper;
        if constexpr (std::is_same_v<S, double>) {
            if (base) {
                const double free = gain[i] < 0 ? values[i] + f : base[i] + gain[i] * f;
                held[limit.index] = static_cast<std::int8_t>(free > high ? 1 : free < low ? -1 : 0);
            }
        }
        const int side = held[limit.index];
        rates[i] = side == 0 ? f : (side > 0 ? high : low) - values[i];
    }

    void follow(Slot slot, const S& target, Limit limit, const Same& lower, const Same& upper) {
        rate(slot, target - (*this)[slot], limit, lower, upper);
    }

    // A limit on a signal, which leaves the states before it free to wind up.
    S clamp(const S& value, Limit limit, const Same& lower, const Same& upper) {
        if (survey) [[unlikely]] {
            survey[limit.index] = {value, lower, upper};
            return value;
        }
        if constexpr (!std::is_same_v<S, double>) {
            if (const int side = held[limit.index]; side != 0) {
                // The limit is widened to the signal at any operating point, so only its slopes count.
                S bound = side > 0 ? upper : lower;
                bound.value = value.value;
                return bound;
            }
        }
        const Widening& more = widening[limit.index];
        return smaller(larger(value, S(lower - more.lower)), S(upper + more.upper));
    }

    void inject(Bus bus, const Phasor<S>& current) {
        rates[bus.index] = rates[bus.index] + current.re;
        rates[bus.index + 1] = rates[bus.index + 1] + current.im;
    }
};

}  // namespace stabopf::devices
