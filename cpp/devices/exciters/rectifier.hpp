// A rectifier's drop under load, and the compound source that feeds a static exciter through one.
#pragma once

#include <numbers>

#include "devices/frame.hpp"

namespace stabopf::devices {

// VE FEX(KC Ifd / VE), where `load` is KC Ifd. The three modes of commutation meet with no step.
template <class S>
S rectified(const S& source, const S& load) {
    using std::numbers::sqrt3;
    const double supply = value_of(source), demand = value_of(load);
    if (demand <= 0) return source;
    if (demand <= sqrt3 / 4 * supply) return source - load / sqrt3;
    if (demand <= 0.75 * supply) return sqrt(0.75 * (source * source) - load * load);
    return demand < supply ? S(sqrt3 * (source - load)) : S(0.0);
}

// VB = VE FEX, with VE = |KP Vt + j (KI + KP XL) It| and KP at an angle in degrees.
struct CompoundSource {
    CompoundSource(Device& device, double kp, double angle, double ki, double xl, double commutation)
        : by_voltage(kp * std::polar(1.0, angle * std::numbers::pi / 180)),
          by_current(std::complex<double>(0, 1) * (ki + by_voltage * xl)),
          kc(commutation),
          vd(device.input(Signal::vd)),
          vq(device.input(Signal::vq)),
          id(by_current != 0.0 ? device.input(Signal::id) : Slot{}),
          iq(by_current != 0.0 ? device.input(Signal::iq) : Slot{}),
          ifd(kc != 0 ? device.input(Signal::field_current) : Slot{}) {
        device.require(kp != 0 || ki != 0, "KP and KI are both zero, so the exciter has no supply");
    }

    template <class S>
    S operator()(Frame<S>& x) const {
        Phasor<S> source = by_voltage * Phasor<S>{x[vd], x[vq]};
        if (id) source = source + by_current * Phasor<S>{x[id], x[iq]};
        return ifd ? rectified(source.magnitude(), S(kc * x[ifd])) : source.magnitude();
    }

    std::complex<double> by_voltage, by_current;
    double kc;
    Slot vd, vq, id, iq, ifd;
};

}  // namespace stabopf::devices
