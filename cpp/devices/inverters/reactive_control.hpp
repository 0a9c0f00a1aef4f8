// The reactive path of the electrical controls REECA1 and REECB1. The order is a constant power factor or the
// plant's command. With QFLAG = 0 the current follows it through a lag. Otherwise a voltage regulator sets
// the current, and with VFLAG = 1 a reactive-power regulator sets that one's reference.
#pragma once

#include "devices/blocks.hpp"

namespace stabopf::devices {

struct ReactiveControl {
    struct Data {
        bool holds_power_factor, regulates_power, regulates_voltage;
        double tp, qmax, qmin, vmax, vmin, kqp, kqi, kvp, kvi, vbias, tiq;
    };

    ReactiveControl(Device& device, const Data& given)
        : data(given),
          cascaded(data.regulates_voltage && data.regulates_power),
          pe(data.holds_power_factor ? device.input(Signal::electrical_power) : Slot{}),
          qe(cascaded ? device.input(Signal::reactive_power) : Slot{}),
          order(pe ? device.constant() : device.input(Signal::reactive_command)),
          meter(device, "p_filter", pe ? data.tp : 0),
          lag(device, "iq_order", data.regulates_voltage ? 0 : data.tiq),
          outer(device, "q_integral", data.kqp, cascaded ? data.kqi : 0, "Vmin", "Vmax"),
          inner(device, "v_integral", data.kvp, data.regulates_voltage ? data.kvi : 0, "-Imax", "Imax"),
          order_range(device.limit("Qmin", "Qmax")) {}

    // `voltage` is the filtered one, `most` the limit on the current, and `running` 0 during a voltage dip.
    template <class S>
    S operator()(Frame<S>& x, const S& voltage, const S& most, double running) const {
        const S wanted = pe ? S(meter(x, x[pe]) * x[order]) : x[order];
        if (!data.regulates_voltage) {
            const S current = wanted / larger(voltage, S(least_voltage));
            if (!lag.state) return current;
            x.rate(lag.state, running * (current - x[lag.state]));
            return x[lag.state];
        }
        const S target = cascaded ? outer(x, x.clamp(wanted, order_range, data.qmin, data.qmax) - x[qe],
                                          data.vmin, data.vmax, running)
                                  : x.clamp(wanted + data.vbias, outer.output_limit, data.vmin, data.vmax);
        return inner(x, target - voltage, -most, most, running);
    }

    template <class S>
    void settle(Frame<S>& x, const S& voltage, const S& current) const {
        S wanted = current * voltage;
        lag.settle(x, current);
        if (data.regulates_voltage) {
            const S target = voltage + inner.settle(x, current);
            wanted = cascaded ? S(x[qe] + outer.settle(x, target)) : S(target - data.vbias);
        }
        if (pe) meter.settle(x, x[pe]);
        x.set(order, pe && value_of(wanted) != 0 ? S(wanted / x[pe]) : wanted);
    }

    static constexpr double least_voltage = 0.01;

    Data data;
    bool cascaded;
    Slot pe, qe, order;  // with a constant power factor, the order is its tangent
    Lag meter, lag;
    LimitedPi outer, inner;
    Limit order_range;
};

}  // namespace stabopf::devices
