// An alternator with a diode bridge:
//   TE dVE/dt = VR - VFE,   VFE = (KE + SE(VE)) VE + KD Ifd,   Efd = VE · FEX(KC Ifd / VE),   VE ≥ 0.
#pragma once

#include "devices/exciters/exciter.hpp"
#include "devices/exciters/exciter_saturation.hpp"
#include "devices/exciters/rectifier.hpp"

namespace stabopf::devices {

struct AcExciter {
    AcExciter(Device& device, double te, double commutation, double demagnetisation, double field_constant,
              const ExciterSaturation& curve)
        : kc(commutation),
          kd(demagnetisation),
          ke(field_constant),
          saturation(curve),
          ve(device.variable("ve", te)),
          efd(device.output(Signal::field_voltage, "efd")),
          ifd(device.input(Signal::field_current)),
          floor(device.limit("zero exciter voltage", "")) {
        device.require(te > 0 || ke > 0, "TE is zero and KE is not positive");
    }

    // VFE
    template <class S>
    S field_current(Frame<S>& x) const {
        return ke * x[ve] + saturation.extra(x[ve]) + kd * x[ifd];
    }

    // `surplus` is VR - VFE.
    template <class S>
    void drive(Frame<S>& x, const S& surplus) const {
        x.rate(ve, surplus, floor, 0.0, unlimited);
        x.follow(efd, rectified(x[ve], S(kc * x[ifd])));
    }

    // Gives VFE, which VR equals at rest.
    template <class S>
    S settle(Frame<S>& x) const {
        x.set(ve, unrectified(x[efd], S(kc * x[ifd])));
        return field_current(x);
    }

    double kc, kd, ke;
    ExciterSaturation saturation;
    Slot ve, efd, ifd;
    Limit floor;
};

}  // namespace stabopf::devices
