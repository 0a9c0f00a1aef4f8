// A DC commutator exciter, TE dEfd/dt = VR - (KE + SE(Efd)) Efd, and the range of its regulator.
#pragma once

#include <algorithm>

#include "devices/exciters/exciter.hpp"
#include "devices/saturation.hpp"

namespace stabopf::devices {

// Reads the four parameters E1, SE1, E2, SE2.
struct ExciterSaturation {
    explicit ExciterSaturation(Device& device)
        : e1(device.number("E1")),
          s1(device.number("SE1")),
          e2(device.number("E2")),
          s2(device.number("SE2")),
          curve(device, e1, s1, e2, s2) {}

    template <class S>
    S extra(const S& voltage) const {
        return curve.extra(voltage);
    }
    double ceiling() const { return std::max(e1, e2); }

    double e1, s1, e2, s2;
    QuadraticSaturation curve;
};

template <class Saturation>
struct DcExciter {
    // KE = 0 stands for a shunt field whose rheostat is trimmed so that the regulator starts at zero.
    DcExciter(Device& device, double field_constant, double te, const Saturation& curve)
        : ke(field_constant),
          saturation(curve),
          efd(device.output(Signal::field_voltage, "efd", te)),
          trimmed_ke(ke == 0 ? device.constant() : Slot{}) {
        device.require(te > 0 || ke > 0, "TE is zero and KE is not positive");
    }

    template <class S>
    void drive(Frame<S>& x, const S& regulator) const {
        x.rate(efd, regulator - field_current(x));
    }

    // Gives the regulator's output at rest.
    template <class S>
    S settle(Frame<S>& x) const {
        if (trimmed_ke) x.set(trimmed_ke, -saturation.extra(x[efd]) / x[efd]);
        return field_current(x);
    }

    template <class S>
    S field_current(Frame<S>& x) const {
        return (trimmed_ke ? S(x[trimmed_ke] * x[efd]) : S(ke * x[efd])) + saturation.extra(x[efd]);
    }

    double ke;
    Saturation saturation;
    Slot efd, trimmed_ke;
};

// VRMAX = 0 asks for the range that just lets the exciter reach its higher saturation point.
struct RegulatorRange {
    template <class Saturation>
    RegulatorRange(Device& device, double vrmin, double vrmax, const DcExciter<Saturation>& exciter)
        : lower(vrmin), upper(vrmax) {
        if (vrmax != 0) return;
        const double ceiling = exciter.saturation.ceiling();
        upper = exciter.saturation.extra(ceiling) + std::max(exciter.ke, 0.0) * ceiling;
        device.note(upper > 0, "VRMAX is zero, so the regulator's range is taken from the saturation data");
        device.note(upper <= 0, "VRMAX is zero with no saturation data, so the regulator is unlimited");
        if (upper <= 0) upper = unlimited;
        lower = -upper;
    }

    double lower, upper;
};

}  // namespace stabopf::devices
