// Two windings on the d axis, one damper on the q axis, and X''q = X''d.
#include "devices/machines/machine.hpp"
#include "devices/machines/windings.hpp"
#include "devices/registry.hpp"
#include "devices/saturation.hpp"

namespace stabopf::devices {
namespace {

// GENSAL saturates E'q alone; GENSAE both axes, by the magnitude of the subtransient flux.
enum class Saturates { field, both_axes };

template <class Saturation, Saturates where>
struct SalientPole : Device {
    using Device::Device;
    double td1 = seconds("T'do"), td2 = seconds("T''do"), tq2 = seconds("T''qo");
    double h = number("H"), d = number("D"), xd = number("Xd"), xq = number("Xq");
    double xd1 = number("X'd"), x2 = number("X''d"), xl = number("Xl");
    Saturation saturation{*this, 1.0, number("S(1.0)"), 1.2, number("S(1.2)")};

    Shaft shaft{*this, h, d};
    Stator stator{*this, x2, x2};
    Windings d_axis{*this, "e1q", td1, "psi_kd", td2, {xd, xd1, x2, xl}};
    Slot damper = variable("e2d", tq2);
    double q_share = where == Saturates::both_axes ? (xq - xl) / (xd - xl) : 0;
    Slot efd = input(Signal::field_voltage), ifd = offer(Signal::field_current, "ifd");

    // The field current that saturation adds.
    template <class S>
    S added_current(Frame<S>& x, const S& flux_factor, const Phasor<S>& internal) const {
        const S eq1 = x[d_axis.transient];
        return where == Saturates::field ? S(saturation(eq1) * eq1) : S(flux_factor * internal.im);
    }

    template <class S>
    S flux_factor(const Phasor<S>& flux) const {
        return where == Saturates::both_axes ? saturation(flux.magnitude()) : S(0.0);
    }

    template <class S>
    void equations(Frame<S>& x) const {
        const Phasor<S> internal{x[damper], d_axis.flux(x)};
        const Phasor<S> i = stator.connect(x, x[shaft.angle], internal);
        const S factor = flux_factor(internal);
        x.follow(ifd, d_axis.drive(x, x[efd], i.re, added_current(x, factor, internal)));
        x.follow(damper, (xq - x2) * i.im - q_share * (factor * internal.re));
        shaft.equations(x, stator.torque(internal, i));
    }

    template <class S>
    void initialise(Frame<S>& x) const {
        const StatorState<S> start = stator.dispatched(x);
        const Phasor<S> flux = stator.behind(start, x2);
        const S factor = flux_factor(flux);
        const S delta = stator.rotor_angle(x, stator.behind(start, xq) + flux.scaled(q_share * factor));
        const StatorState<S> state = stator.settle(x, start, delta);
        const Phasor<S> internal = stator.behind(state, x2);
        const S unsaturated = d_axis.settle(x, internal.im, state.current.re);
        x.set(damper, internal.re);
        x.set(efd, unsaturated + added_current(x, factor, internal));
        x.set(ifd, x[efd]);
        shaft.initialise(x, delta, stator.torque(internal, state.current));
    }
};

const Registration<SalientPole<QuadraticSaturation, Saturates::field>> gensal{
    "GENSAL", Role::machine, Origin::dyr, "Salient-pole machine, quadratic saturation on the d axis"};
const Registration<SalientPole<PowerSaturation, Saturates::both_axes>> gensae{
    "GENSAE", Role::machine, Origin::dyr, "Salient-pole machine, exponential saturation on both axes"};

}  // namespace
}  // namespace stabopf::devices
