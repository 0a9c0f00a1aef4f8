// A diode bridge's output VE · FEX(IN), with IN = KC Ifd / VE, and the source of the static exciters.
#pragma once

#include <numbers>

#include "devices/blocks.hpp"

namespace stabopf::devices {

// `load` is KC Ifd.
template <class S>
S rectified(const S& source, const S& load) {
    const double in = value_of(load), ve = value_of(source);
    if (in <= 0) return source;
    if (in <= 0.433 * ve) return source - 0.577 * load;
    if (in < 0.75 * ve) return sqrt(0.75 * (source * source) - load * load);
    return in < ve ? S(1.732 * (source - load)) : S(0.0);
}

// The source that gives this output.
template <class S>
S unrectified(const S& output, const S& load) {
    const double in = value_of(load);
    if (in <= 0) return output;
    if (const S light = output + 0.577 * load; in <= 0.433 * value_of(light)) return light;
    const S middle = sqrt((output * output + load * load) / 0.75);
    return in < 0.75 * value_of(middle) ? middle : S(output / 1.732 + load);
}

// VB, rectified from VE = |KP Vt + j (KI + KP XL) It| with KP at the angle THETAP. With no source it is 1.
struct CompoundSource {
    struct Data {
        double kp, ki, kc, xl = 0, degrees = 0, ceiling = unlimited;
    };

    CompoundSource(Device& device, const Data& data)
        : by_voltage(data.kp * std::polar(1.0, data.degrees * std::numbers::pi / 180)),
          by_current(std::complex<double>(0, 1) * (data.ki + by_voltage * data.xl)),
          kp(std::abs(data.kp)),
          kc(data.kc),
          ceiling(data.ceiling) {
        device.require(ceiling > 0, "VBMAX is not positive");
        if (by_current != 0.0) {
            phasors = {device.input(Signal::vd), device.input(Signal::vq), device.input(Signal::id),
                       device.input(Signal::iq)};
        } else if (kp != 0) {
            vt = device.input(Signal::terminal_voltage);
        }
        if (kc != 0 && present()) ifd = device.input(Signal::field_current);
    }

    bool present() const { return vt || phasors[0]; }

    template <class S>
    S operator()(Frame<S>& x) const {
        if (!present()) return S(1.0);
        const auto [vd, vq, id, iq] = phasors;
        const S ve =
            vt ? S(kp * x[vt])
               : (by_voltage * Phasor<S>{x[vd], x[vq]} + by_current * Phasor<S>{x[id], x[iq]}).magnitude();
        return smaller(ifd ? rectified(ve, S(kc * x[ifd])) : ve, S(ceiling));
    }

    std::complex<double> by_voltage, by_current;
    double kp, kc, ceiling;
    std::array<Slot, 4> phasors;
    Slot vt, ifd;
};

}  // namespace stabopf::devices
