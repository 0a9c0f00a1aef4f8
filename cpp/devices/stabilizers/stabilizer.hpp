// The input and output stages that stabilisers share.
#pragma once

#include "devices/blocks.hpp"
#include "devices/bus_frequency.hpp"

namespace stabopf::devices {

// Reads an input code and a remote bus.
struct StabilizerInput {
    enum Code { none, speed, frequency, electrical_power, accelerating_power, voltage, voltage_rate };

    StabilizerInput(Device& device, const char* code_name, const char* bus_name)
        : code(device.code(code_name)) {
        const int row = device.bus_row(bus_name);
        device.require(code <= voltage_rate, "the stabiliser's input code is above 6");
        if (code == speed) added = device.input(Signal::speed);
        if (code == frequency) meter = BusFrequency(device, row);
        if (code == electrical_power) added = device.input(Signal::electrical_power);
        if (code == accelerating_power) {
            added = device.input(Signal::mechanical_power);
            taken = device.input(Signal::electrical_power);
        }
        if (code >= voltage) bus = device.watch(row);
        if (code == voltage_rate) taken = device.variable("bus_voltage", BusFrequency::filter_time);
    }

    template <class S>
    S operator()(Frame<S>& x) const {
        if (added) return taken ? S(x[added] - x[taken]) : x[added];
        if (code == frequency) return meter(x);
        if (code == none) return S(0.0);
        const S magnitude = x[bus].magnitude();
        if (code == voltage) return magnitude;
        x.follow(taken, magnitude);
        return (magnitude - x[taken]) / BusFrequency::filter_time;
    }

    // Gives the input at rest.
    template <class S>
    S settle(Frame<S>& x) const {
        if (added) return taken ? S(x[added] - x[taken]) : x[added];
        if (code == voltage) return x[bus].magnitude();
        if (code == frequency) meter.settle(x);
        if (code == voltage_rate) x.set(taken, x[bus].magnitude());
        return S(0.0);
    }

    int code;
    Slot added, taken;
    Bus bus{};
    BusFrequency meter;
};

// sK / (1 + sT), where K = 0 makes the numerator 1.
struct WashoutOrLag : Washout {
    WashoutOrLag(Device& device, double k, double time) : Washout(device, "washout", k, time), lags(k == 0) {
        device.note(k != 0 && time == 0, "the washout has no lag, and is bypassed");
    }

    template <class S>
    S operator()(Frame<S>& x, const S& input) const {
        return lags ? Lag::operator()(x, input) : Washout::operator()(x, input);
    }
    template <class S>
    S settle(Frame<S>& x, const S& input) const {
        const S output = Washout::settle(x, input);
        return lags ? input : output;
    }

    bool lags;
};

// Reads LSMAX, LSMIN, VCU and VCL. The output is limited, and is cut off while the voltage is outside
// VCL to VCU; either end is ignored if it is zero.
struct GuardedOutput {
    enum class Window { absolute, about_initial_voltage };

    GuardedOutput(Device& device, Window window)
        : upper(device.number("LSMAX")),
          lower(device.number("LSMIN")),
          highest(device.number("VCU")),
          lowest(device.number("VCL")),
          relative(window == Window::about_initial_voltage),
          output(device.output(Signal::stabilizer, "vs")),
          limit(device.limit("LSMIN", "LSMAX")) {
        if (highest == 0 && lowest == 0) return;
        voltage = device.input(device.provided(Signal::compensated_voltage) ? Signal::compensated_voltage
                                                                            : Signal::terminal_voltage);
        origin = device.constant();
        passing = device.latch();
    }

    template <class S>
    void operator()(Frame<S>& x, const S& signal) const {
        const S limited = x.clamp(signal, limit, lower, upper);
        x.follow(output, passing ? S(value_of(x[passing]) * limited) : limited);
    }

    template <class S>
    void settle(Frame<S>& x, const S& signal) const {
        if (passing) x.set(origin, relative ? x[voltage] : S(0.0));
        update(x);
        x.set(output, passing ? S(value_of(x[passing]) * signal) : signal);
    }

    template <class S>
    void update(Frame<S>& x) const {
        if (!passing) return;
        const double level = value_of(x[voltage] - x[origin]);
        const bool outside = (highest != 0 && level > highest) || (lowest != 0 && level < lowest);
        x.set(passing, S(outside ? 0.0 : 1.0));
    }

    double upper, lower, highest, lowest;
    bool relative;
    Slot output;
    Limit limit;
    Slot voltage, origin, passing;
};

}  // namespace stabopf::devices
