// T'do dE'q/dt = Efd - E'q - saturation(E'q) - (Xd - X'd) id,   T'qo dE'd/dt = -E'd + (Xq - X'q) iq.
#include "devices/machines/field_saturation.hpp"
#include "devices/machines/machine.hpp"
#include "devices/registry.hpp"

namespace stabopf::devices {
namespace {

struct Unsaturated {
    explicit Unsaturated(Device&) {}

    template <class S>
    double operator()(const S&) const {
        return 0;
    }
};

template <class Saturation>
struct TwoAxis : Device {
    using Device::Device;
    double td1 = seconds("T'do"), tq1 = seconds("T'qo"), h = number("H"), d = number("D");
    double xd = number("Xd"), xq = number("Xq"), xd1 = number("X'd"), xq1 = number("X'q");
    Saturation saturation{*this};

    Shaft shaft{*this, h, d};
    Stator stator{*this, xd1, xq1};
    Slot eq1 = variable("e1q", td1), ed1 = variable("e1d", tq1);
    Slot efd = input(Signal::field_voltage), ifd = offer(Signal::field_current, "ifd");

    template <class S>
    void equations(Frame<S>& x) const {
        const Phasor<S> internal{x[ed1], x[eq1]};
        const Phasor<S> i = stator.connect(x, x[shaft.angle], internal);
        const S field = x[eq1] + saturation(x[eq1]) + (xd - xd1) * i.re;
        x.rate(eq1, x[efd] - field);
        x.follow(ed1, (xq - xq1) * i.im);
        x.follow(ifd, field);
        shaft.equations(x, stator.torque(internal, i));
    }

    template <class S>
    void initialise(Frame<S>& x) const {
        const StatorState<S> start = stator.dispatched(x);
        const S delta = stator.rotor_angle(x, stator.behind(start, xq));
        const StatorState<S> state = stator.settle(x, start, delta);
        const Phasor<S> internal{(xq - xq1) * state.current.im, stator.behind(state, xd1).im};
        x.set(ed1, internal.re);
        x.set(eq1, internal.im);
        x.set(efd, internal.im + saturation(internal.im) + (xd - xd1) * state.current.re);
        x.set(ifd, x[efd]);
        shaft.initialise(x, delta, stator.torque(internal, state.current));
    }
};

const Registration<TwoAxis<Unsaturated>> two_axis{
    "TWOAXIS", Role::machine, Origin::other, "Two-axis machine, with transient but no subtransient dynamics"};
const Registration<TwoAxis<FieldSaturation>> toolbox{"PSTTRA", Role::machine, Origin::other,
                                                     "Toolbox two-axis machine, saturation of E'q"};

}  // namespace
}  // namespace stabopf::devices
