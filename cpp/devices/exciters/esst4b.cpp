// IEEE type ST4B: VR = (KPR + KIR / s) / (1 + s TA) · error,  VM = (KPM + KIM / s)(VR - KG Efd),  Efd = VM
// VB.
#include "devices/exciters/exciter.hpp"
#include "devices/exciters/rectifier.hpp"
#include "devices/registry.hpp"

namespace stabopf::devices {
namespace {

struct Esst4b : Device {
    using Device::Device;
    VoltageError error{*this, seconds("TR")};
    LimitedPi outer{*this, "outer", number("KPR"), number("KIR"), "VRMIN", "VRMAX"};
    double vrmax = number("VRMAX"), vrmin = number("VRMIN");
    Lag lag{*this, "vr", seconds("TA")};
    LimitedPi inner{*this, "inner", number("KPM"), number("KIM"), "VMMIN", "VMMAX"};
    double vmmax = number("VMMAX"), vmmin = number("VMMIN"), kg = number("KG");
    double kp = number("KP"), ki = number("KI"), vbmax = number("VBMAX"), kc = number("KC"),
           xl = number("XL");
    CompoundSource source{*this, {kp, ki, kc, xl, number("THETAP"), vbmax}};
    Slot efd = output(Signal::field_voltage, "efd");

    template <class S>
    void equations(Frame<S>& x) const {
        const S vr = lag(x, outer(x, error(x), vrmin, vrmax));
        x.follow(efd, source(x) * inner(x, vr - kg * x[efd], vmmin, vmmax));
    }

    template <class S>
    void initialise(Frame<S>& x) const {
        const S vr = inner.settle(x, x[efd] / source(x)) + kg * x[efd];
        lag.settle(x, vr);
        error.settle(x, outer.settle(x, vr));
    }
};

const Registration<Esst4b> esst4b{"ESST4B", Role::exciter, Origin::dyr, "IEEE type ST4B exciter"};

}  // namespace
}  // namespace stabopf::devices
