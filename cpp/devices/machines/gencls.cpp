// A constant voltage behind the unit's source impedance. Where speed enters the equations, that voltage gives
// a power and not a torque, as PSS/E's trace shows.
#include "devices/machines/machine.hpp"
#include "devices/registry.hpp"

namespace stabopf::devices {
namespace {

struct Gencls : Device {
    using Device::Device;
    double h = number("H"), d = number("D");

    double reactance = rating().source_impedance.imag();
    Shaft shaft{*this, h, d};
    Stator stator{*this, reactance, reactance};
    Slot emf = constant();

    template <class S>
    void equations(Frame<S>& x) const {
        const Phasor<S> internal{0.0, x[emf]};
        const S power = stator.torque(internal, stator.connect(x, x[shaft.angle], internal));
        shaft.equations(x, shaft.divides_by_speed ? S(power / (1.0 + x[shaft.speed])) : power);
    }

    template <class S>
    void initialise(Frame<S>& x) const {
        const StatorState<S> start = stator.dispatched(x);
        const Phasor<S> internal = stator.behind(start, reactance);
        const S delta = stator.rotor_angle(x, internal);
        x.set(emf, internal.magnitude());
        shaft.initialise(x, delta, x[emf] * stator.settle(x, start, delta).current.im);
    }
};

const Registration<Gencls> gencls{"GENCLS", Role::machine, Origin::dyr,
                                  "Classical machine; H = 0 is an infinite bus"};

}  // namespace
}  // namespace stabopf::devices
