// Vs = K s / (1 + s T) · (1 + s T1)(1 + s T2) / ((1 + s T3)(1 + s T4)) · Δω, within ±HLIM.
#include "devices/blocks.hpp"
#include "devices/registry.hpp"

namespace stabopf::devices {
namespace {

struct Stab1 : Device {
    using Device::Device;
    double gain = number("K/T"), t = seconds("T"), ratio1 = number("T1/T3"), t3 = seconds("T3");
    double ratio2 = number("T2/T4"), t4 = seconds("T4"), hlim = number("HLIM");

    Slot speed = input(Signal::speed), vs = output(Signal::stabilizer, "vs");
    Washout washout{*this, "washout", t, t};
    LeadLag lead1{*this, "lead_lag1", ratio1 * t3, t3}, lead2{*this, "lead_lag2", ratio2 * t4, t4};
    Limit range = limit("-HLIM", "HLIM");

    template <class S>
    void equations(Frame<S>& x) const {
        x.follow(vs, x.clamp(lead2(x, lead1(x, gain * washout(x, x[speed]))), range, -hlim, hlim));
    }

    // Every signal in it rests at zero.
    template <class S>
    void initialise(Frame<S>&) const {}
};

const Registration<Stab1> stab1{"STAB1", Role::stabilizer, Origin::dyr, "Speed-sensitive stabiliser"};

}  // namespace
}  // namespace stabopf::devices
