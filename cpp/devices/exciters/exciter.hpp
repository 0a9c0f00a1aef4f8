// The summing point that every voltage regulator starts with.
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

// A gain that initialisation divides by.
inline double forward_gain(Device& device, const char* name) {
    const double gain = device.number(name);
    device.require(gain != 0, "a gain in the forward path is zero");
    return gain;
}

}  // namespace stabopf::devices
