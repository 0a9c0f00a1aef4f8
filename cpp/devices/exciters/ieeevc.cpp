// The voltage that the regulator sees is |Vt + (RC + j XC) It|.
#include "devices/frame.hpp"
#include "devices/registry.hpp"

namespace stabopf::devices {
namespace {

struct Ieeevc : Device {
    using Device::Device;
    std::complex<double> impedance{number("RC"), number("XC")};

    Slot vd = input(Signal::vd), vq = input(Signal::vq), id = input(Signal::id), iq = input(Signal::iq);
    Slot vc = output(Signal::compensated_voltage, "vc");

    template <class S>
    S compensated(Frame<S>& x) const {
        return (Phasor<S>{x[vd], x[vq]} + impedance * Phasor<S>{x[id], x[iq]}).magnitude();
    }

    template <class S>
    void equations(Frame<S>& x) const {
        x.follow(vc, compensated(x));
    }

    template <class S>
    void initialise(Frame<S>& x) const {
        x.set(vc, compensated(x));
    }
};

const Registration<Ieeevc> ieeevc{"IEEEVC", Role::compensator, Origin::dyr,
                                  "Load compensator of a voltage regulator"};

}  // namespace
}  // namespace stabopf::devices
