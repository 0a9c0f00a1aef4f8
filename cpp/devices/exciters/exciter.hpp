// The summing point that every voltage regulator starts with, and the rate feedback of some.
#pragma once

#include "devices/blocks.hpp"

namespace stabopf::devices {

// Vref - Vc / (1 + s TR) + Vs, where Vc is the compensator's output or else the terminal voltage.
struct VoltageError {
    VoltageError(Device& device, double tr)
        : voltage(device.input(device.provided(Signal::compensated_voltage) ? Signal::compensated_voltage
                                                                            : Signal::terminal_voltage)),
          reference(device.input(Signal::voltage_reference)),
          stabilizer(device.input(Signal::stabilizer)),
          transducer(device, "vm", tr) {}

    template <class S>
    S operator()(Frame<S>& x) const {
        return x[reference] - transducer(x, x[voltage]) + x[stabilizer];
    }

    // Chooses the reference that gives this error.
    template <class S>
    void settle(Frame<S>& x, const S& error) const {
        transducer.settle(x, x[voltage]);
        x.set(reference, error + x[voltage] - x[stabilizer]);
    }

    Slot voltage, reference, stabilizer;
    Lag transducer;
};

// sK / ((1 + s T1)(1 + s T2))
struct FilteredDerivative {
    FilteredDerivative(Device& device, double k, double t1, double t2)
        : derivative(device, "feedback", k, t1 > 0 ? t1 : t2),
          filter(device, "feedback_filter", k != 0 && t1 > 0 ? t2 : 0) {}

    template <class S>
    S operator()(Frame<S>& x, const S& input) const {
        return filter(x, derivative(x, input));
    }
    template <class S>
    void settle(Frame<S>& x, const S& input) const {
        derivative.settle(x, input);
    }

    Derivative derivative;
    Lag filter;
};

}  // namespace stabopf::devices
