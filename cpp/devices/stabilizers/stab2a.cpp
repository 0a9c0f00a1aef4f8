// Vs = -(K2 s T2 / (1 + s T2))³ · (K3 / (1 + s T3) + K4) · (K5 / (1 + s T5))² · Pe, within ±HLIM.
#include "devices/blocks.hpp"
#include "devices/registry.hpp"

namespace stabopf::devices {
namespace {

struct Stab2a : Device {
    using Device::Device;
    double k2 = number("K2"), t2 = seconds("T2"), k3 = number("K3"), t3 = seconds("T3"), k4 = number("K4");
    double k5 = number("K5"), t5 = seconds("T5"), hlim = number("HLIM");

    Slot power = input(Signal::electrical_power), vs = output(Signal::stabilizer, "vs");
    Derivative washout1{*this, "washout1", k2 * t2, t2}, washout2{*this, "washout2", k2 * t2, t2};
    Derivative washout3{*this, "washout3", k2 * t2, t2};
    Lag lag{*this, "lag", k3 != 0 ? t3 : 0}, filter1{*this, "filter1", t5}, filter2{*this, "filter2", t5};
    Limit range = limit("-HLIM", "HLIM");

    template <class S>
    void equations(Frame<S>& x) const {
        const S swing = -washout3(x, washout2(x, washout1(x, x[power])));
        const S shaped = (k5 * k5) * filter2(x, filter1(x, k3 * lag(x, swing) + k4 * swing));
        x.follow(vs, x.clamp(shaped, range, -hlim, hlim));
    }

    template <class S>
    void initialise(Frame<S>& x) const {
        washout1.settle(x, x[power]);
    }
};

const Registration<Stab2a> stab2a{"STAB2A", Role::stabilizer, Origin::dyr, "Power-sensitive stabiliser"};

}  // namespace
}  // namespace stabopf::devices
