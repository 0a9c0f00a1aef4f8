// The compound-source exciter ST3 of 1981:
//   VR = KA / (1 + s TA) · (KJ (1 + s TC) / (1 + s TB) · error - min(KG Efd, VGMAX)),
//   Efd = min(VR VB, EFDMAX), with the error between VIMIN and VIMAX.
#include "devices/exciters/exciter.hpp"
#include "devices/exciters/rectifier.hpp"
#include "devices/registry.hpp"

namespace stabopf::devices {
namespace {

struct ToolboxCompound : Device {
    using Device::Device;
    double tr = seconds("TR"), ka = divisor("KA"), ta = seconds("TA");
    double tb = seconds("TB"), tc = number("TC"), vrmax = number("VRMAX"), vrmin = number("VRMIN");
    double vimax = number("VIMAX"), vimin = number("VIMIN"), kj = divisor("KJ");
    double kp = number("KP"), thetap = number("THETAP"), ki = number("KI"), xl = number("XL");
    double kc = number("KC"), efdmax = number("EFDMAX"), kg = number("KG"), vgmax = number("VGMAX");

    VoltageError error{*this, tr};
    Limit input_range = limit("VIMIN", "VIMAX");
    LeadLag lead{*this, "lead_lag", tc, tb};
    LimitedLag regulator{*this, "vr", ta, "VRMIN", "VRMAX"};
    CompoundSource supply{*this, {kp, ki, kc, xl, thetap}};
    Slot efd = output(Signal::field_voltage, "efd");
    Limit ceiling = limit("", "EFDMAX");

    template <class S>
    S feedback(Frame<S>& x) const {
        return smaller(S(kg * x[efd]), S(vgmax));
    }

    template <class S>
    void equations(Frame<S>& x) const {
        const S demand = kj * lead(x, x.clamp(error(x), input_range, vimin, vimax));
        const S vr = regulator(x, S(ka * (demand - feedback(x))), vrmin, vrmax);
        x.follow(efd, x.clamp(vr * supply(x), ceiling, -unlimited, efdmax));
    }

    template <class S>
    void initialise(Frame<S>& x) const {
        const S vr = x[efd] / supply(x);
        const S steady = (vr / ka + feedback(x)) / kj;
        regulator.settle(x, vr);
        lead.settle(x, steady);
        error.settle(x, steady);
    }
};

const Registration<ToolboxCompound> compound{"PSTST3", Role::exciter, Origin::other,
                                             "Toolbox compound-source static exciter, type ST3"};

}  // namespace
}  // namespace stabopf::devices
