// The frequency deviation of a bus: the rate of change of its angle, through a short filter.
#pragma once

#include "devices/frame.hpp"

namespace stabopf::devices {

// The state is an angle that trails the bus's, so that no angle is ever wrapped.
struct BusFrequency {
    static constexpr double filter_time = 0.04;

    BusFrequency() = default;
    BusFrequency(Device& device, int row)
        : bus(device.watch(row)),
          trailing(device.variable("bus_angle", filter_time)),
          scale(1 / (filter_time * device.rating().omega)) {}

    template <class S>
    S operator()(Frame<S>& x) const {
        const Phasor<S> turned = x[bus] * unit_phasor(x[trailing]).conjugate();
        const S lead = atan2(turned.im, turned.re + 1e-9);  // the offset gives a dead bus an angle
        x.rate(trailing, lead);
        return scale * lead;
    }
    template <class S>
    void settle(Frame<S>& x) const {
        x.set(trailing, x[bus].angle());
    }

    Bus bus{};
    Slot trailing;
    double scale = 0;
};

}  // namespace stabopf::devices
