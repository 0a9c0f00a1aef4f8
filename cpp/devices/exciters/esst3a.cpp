// IEEE type ST3A: VR = KA (1 + s TC) / ((1 + s TB)(1 + s TA)) of the limited error sets an inner loop,
//   VM = KM / (1 + s TM) · (VR - min(KG Efd, VGMAX)),   Efd = VM VB.
#include "devices/exciters/exciter.hpp"
#include "devices/exciters/rectifier.hpp"
#include "devices/registry.hpp"

namespace stabopf::devices {
namespace {

struct Esst3a : Device {
    using Device::Device;
    double tr = seconds("TR"), vimax = number("VIMAX"), vimin = number("VIMIN"), km = divisor("KM");
    double tc = number("TC"), tb = seconds("TB"), ka = divisor("KA"), ta = seconds("TA");
    double vrmax = number("VRMAX"), vrmin = number("VRMIN"), kg = number("KG");
    double kp = number("KP"), ki = number("KI"), vbmax = number("VBMAX"), kc = number("KC"),
           xl = number("XL");
    double vgmax = number("VGMAX"), thetap = number("THETAP"), tm = seconds("TM");
    double vmmax = number("VMMAX"), vmmin = number("VMMIN");

    VoltageError error{*this, tr};
    LeadLag lead{*this, "lead_lag", tc, tb};
    LimitedLag regulator{*this, "vr", ta, "VRMIN", "VRMAX"}, inner{*this, "inner", tm, "VMMIN", "VMMAX"};
    CompoundSource source{*this, {kp, ki, kc, xl, thetap, vbmax}};
    Limit input_range = limit("VIMIN", "VIMAX");
    Slot efd = output(Signal::field_voltage, "efd");

    template <class S>
    S field_feedback(Frame<S>& x) const {
        return smaller(S(kg * x[efd]), S(vgmax));
    }

    template <class S>
    void equations(Frame<S>& x) const {
        const S vr = regulator(x, ka * lead(x, x.clamp(error(x), input_range, vimin, vimax)), vrmin, vrmax);
        x.follow(efd, source(x) * inner(x, km * (vr - field_feedback(x)), vmmin, vmmax));
    }

    template <class S>
    void initialise(Frame<S>& x) const {
        const S vm = x[efd] / source(x), vr = vm / km + field_feedback(x);
        inner.settle(x, vm);
        regulator.settle(x, vr);
        lead.settle(x, vr / ka);
        error.settle(x, vr / ka);
    }
};

const Registration<Esst3a> esst3a{"ESST3A", Role::exciter, Origin::dyr, "IEEE type ST3A exciter"};

}  // namespace
}  // namespace stabopf::devices
