// The two-axis machine with saturation of the field winding:
//   T'do dE'q/dt = Efd - E'q - saturation(E'q) - (Xd - X'd) id,   T'qo dE'd/dt = -E'd + (Xq - X'q) iq.
#include "devices/machines/field_saturation.hpp"
#include "devices/machines/machine.hpp"
#include "devices/registry.hpp"

namespace stabopf::devices {
namespace {

struct ToolboxTransient : Device {
    using Device::Device;
    double td1 = seconds("T'do"), tq1 = seconds("T'qo"), h = number("H"), d = number("D");
    double xd = number("Xd"), xq = number("Xq"), xd1 = number("X'd"), xq1 = number("X'q");
    FieldSaturation saturation{*this};

    Shaft shaft{*this, h, d};
    Stator stator{*this, xd1, xq1};
    Slot eq1 = variable("e1q", td1), ed1 = variable("e1d", tq1);
    Slot efd = input(Signal::field_voltage), ifd = offer(Signal::field_current, "ifd");

    template <class S>
    S field_current(const S& flux, const S& id) const {
        return flux + saturation(flux) + (xd - xd1) * id;
    }

    template <class S>
    void equations(Frame<S>& x) const {
        const Phasor<S> internal{x[ed1], x[eq1]};
        const Phasor<S> i = stator.connect(x, x[shaft.angle], internal);
        const S field = field_current(x[eq1], i.re);
        x.follow(ifd, field);
        x.rate(eq1, x[efd] - field);
        x.follow(ed1, (xq - xq1) * i.im);
        shaft.equations(x, stator.torque(internal, i));
    }

    template <class S>
    void initialise(Frame<S>& x) const {
        const StatorState<S> start = stator.dispatched(x);
        const S delta = stator.rotor_angle(x, stator.behind(start, xq));
        const StatorState<S> state = stator.settle(x, start, delta);
        x.set(ed1, (xq - xq1) * state.current.im);
        x.set(eq1, stator.behind(state, xd1).im);
        x.set(efd, field_current(x[eq1], state.current.re));
        x.set(ifd, x[efd]);
        shaft.initialise(x, delta, stator.torque(Phasor<S>{x[ed1], x[eq1]}, state.current));
    }
};

const Registration<ToolboxTransient> transient{"PSTTRA", Role::machine, Origin::other,
                                               "Toolbox two-axis machine, saturation of E'q"};

}  // namespace
}  // namespace stabopf::devices
