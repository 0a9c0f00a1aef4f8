// Two windings on each axis and X''q = X''d. Saturation follows the magnitude of the subtransient flux.
#include "devices/machines/machine.hpp"
#include "devices/machines/windings.hpp"
#include "devices/registry.hpp"
#include "devices/saturation.hpp"

namespace stabopf::devices {
namespace {

template <class Saturation>
struct RoundRotor : Device {
    using Device::Device;
    double td1 = seconds("T'do"), td2 = seconds("T''do"), tq1 = seconds("T'qo"), tq2 = seconds("T''qo");
    double h = number("H"), d = number("D"), xd = number("Xd"), xq = number("Xq");
    double xd1 = number("X'd"), xq1 = number("X'q"), x2 = number("X''d"), xl = number("Xl");
    double s10 = number("S(1.0)"), s12 = number("S(1.2)");

    Shaft shaft{*this, h, d};
    Stator stator{*this, x2, x2};
    Windings d_axis{*this, "e1q", td1, "psi_kd", td2, {xd, xd1, x2, xl}};
    Windings q_axis{*this, "e1d", tq1, "psi_kq", tq2, {xq, xq1, x2, xl}};
    Saturation saturation{*this, 1.0, s10, 1.2, s12};
    double q_share = (xq - xl) / (xd - xl);
    Slot efd = input(Signal::field_voltage), ifd = offer(Signal::field_current, "ifd");

    template <class S>
    void equations(Frame<S>& x) const {
        const Phasor<S> internal{q_axis.flux(x), d_axis.flux(x)};
        const Phasor<S> i = stator.connect(x, x[shaft.angle], internal);
        const S factor = saturation.active() ? saturation(internal.magnitude()) : S(0.0);
        x.follow(ifd, d_axis.drive(x, x[efd], i.re, factor * internal.im));
        q_axis.drive(x, S(0.0), -i.im, q_share * (factor * internal.re));
        shaft.equations(x, stator.torque(internal, i));
    }

    template <class S>
    void initialise(Frame<S>& x) const {
        const StatorState<S> start = stator.dispatched(x);
        const Phasor<S> flux = stator.behind(start, x2);
        const S factor = saturation(flux.magnitude());
        const Phasor<S> along_q = stator.behind(start, xq) + flux.scaled(q_share * factor);
        const S delta = stator.rotor_angle(x, along_q);
        const StatorState<S> state = stator.settle(x, start, delta);
        const Phasor<S> internal = stator.behind(state, x2);
        q_axis.settle(x, internal.re, -state.current.im);
        x.set(efd, d_axis.settle(x, internal.im, state.current.re) + factor * internal.im);
        x.set(ifd, x[efd]);
        shaft.initialise(x, delta, stator.torque(internal, state.current));
    }
};

const Registration<RoundRotor<QuadraticSaturation>> genrou{"GENROU", Role::machine, Origin::dyr,
                                                           "Round-rotor machine, quadratic saturation"};
const Registration<RoundRotor<PowerSaturation>> genroe{"GENROE", Role::machine, Origin::dyr,
                                                       "Round-rotor machine, exponential saturation"};

}  // namespace
}  // namespace stabopf::devices
