// Two windings on each axis and X''q = X''d, with saturation of the field winding alone.
#include "devices/machines/field_saturation.hpp"
#include "devices/machines/machine.hpp"
#include "devices/machines/windings.hpp"
#include "devices/registry.hpp"

namespace stabopf::devices {
namespace {

struct ToolboxSubtransient : Device {
    using Device::Device;
    double td1 = seconds("T'do"), td2 = seconds("T''do"), tq1 = seconds("T'qo"), tq2 = seconds("T''qo");
    double h = number("H"), d = number("D"), xd = number("Xd"), xq = number("Xq");
    double xd1 = number("X'd"), xq1 = number("X'q"), x2 = number("X''d"), xl = number("Xl");
    FieldSaturation saturation{*this};

    Shaft shaft{*this, h, d};
    Stator stator{*this, x2, x2};
    Windings d_axis{*this, "e1q", td1, "psi_kd", td2, {xd, xd1, x2, xl}};
    Windings q_axis{*this, "e1d", tq1, "psi_kq", tq2, {xq, xq1, x2, xl}};
    Slot efd = input(Signal::field_voltage), ifd = offer(Signal::field_current, "ifd");

    template <class S>
    void equations(Frame<S>& x) const {
        const Phasor<S> internal{q_axis.flux(x), d_axis.flux(x)};
        const Phasor<S> i = stator.connect(x, x[shaft.angle], internal);
        x.follow(ifd, d_axis.drive(x, x[efd], i.re, saturation(x[d_axis.transient])));
        q_axis.drive(x, S(0.0), -i.im, S(0.0));
        shaft.equations(x, stator.torque(internal, i));
    }

    template <class S>
    void initialise(Frame<S>& x) const {
        const StatorState<S> start = stator.dispatched(x);
        const S delta = stator.rotor_angle(x, stator.behind(start, xq));
        const StatorState<S> state = stator.settle(x, start, delta);
        const Phasor<S> internal = stator.behind(state, x2);
        q_axis.settle(x, internal.re, -state.current.im);
        const S unsaturated = d_axis.settle(x, internal.im, state.current.re);
        x.set(efd, unsaturated + saturation(x[d_axis.transient]));
        x.set(ifd, x[efd]);
        shaft.initialise(x, delta, stator.torque(internal, state.current));
    }
};

const Registration<ToolboxSubtransient> subtransient{"PSTSUB", Role::machine, Origin::other,
                                                     "Toolbox subtransient machine, saturation of E'q"};

}  // namespace
}  // namespace stabopf::devices
