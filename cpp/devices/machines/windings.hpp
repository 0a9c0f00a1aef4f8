// Two rotor windings on one axis: a transient one with flux e and a damper with flux ψ. For a stator
// current i that opposes them,
//   flux'' = γ₁ e + (1 - γ₁) ψ,   T'' dψ/dt = e - ψ - (X' - Xl) i,
// and the current of the transient winding, before saturation, is e + (X - X')(γ₁ i + γ₂ (e - ψ)).
#pragma once

#include "devices/frame.hpp"

namespace stabopf::devices {

struct Reactances {
    double synchronous, transient, subtransient, leakage;
};

struct Windings {
    Windings(Device& device, const char* transient_name, double t1, const char* damper_name, double t2,
             const Reactances& x)
        : transient(device.variable(transient_name, t1)),
          damper(device.variable(damper_name, t2)),
          outer(x.synchronous - x.transient),
          inner(x.transient - x.subtransient),
          coupling(x.transient - x.leakage),
          gamma1((x.subtransient - x.leakage) / coupling),
          gamma2(inner / (coupling * coupling)) {
        device.require(coupling != 0, "a transient reactance equals the leakage reactance");
    }

    template <class S>
    S flux(Frame<S>& x) const {
        return gamma1 * x[transient] + (1 - gamma1) * x[damper];
    }

    // States both equations, and gives the current of the transient winding.
    template <class S>
    S drive(Frame<S>& x, const S& voltage, const S& current, const S& saturation) const {
        const S winding =
            x[transient] + outer * (gamma1 * current + gamma2 * (x[transient] - x[damper])) + saturation;
        x.rate(transient, voltage - winding);
        x.follow(damper, x[transient] - coupling * current);
        return winding;
    }

    // Rests at this subtransient flux, and gives the current of the transient winding before saturation.
    template <class S>
    S settle(Frame<S>& x, const S& subtransient_flux, const S& current) const {
        x.set(transient, subtransient_flux + inner * current);
        x.set(damper, x[transient] - coupling * current);
        return x[transient] + outer * current;
    }

    Slot transient, damper;
    double outer, inner, coupling, gamma1, gamma2;
};

}  // namespace stabopf::devices
