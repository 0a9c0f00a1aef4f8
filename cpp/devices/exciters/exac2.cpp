// IEEE type AC2: VA as in type AC1, and VR = KB · min(VA - KH VFE, KL (VLR - VFE)) within VRMIN and VRMAX.
#include "devices/exciters/ac_exciter.hpp"
#include "devices/registry.hpp"

namespace stabopf::devices {
namespace {

struct Exac2 : Device {
    using Device::Device;
    double tr = seconds("TR"), tb = seconds("TB"), tc = number("TC"), ka = divisor("KA"), ta = seconds("TA");
    double vamax = number("VAMAX"), vamin = number("VAMIN"), kb = divisor("KB");
    double vrmax = number("VRMAX"), vrmin = number("VRMIN"), te = seconds("TE"), kl = number("KL"),
           kh = number("KH");
    Derivative feedback{*this, "feedback", number("KF"), seconds("TF")};
    double kc = number("KC"), kd = number("KD"), ke = number("KE"), vlr = number("VLR");
    AcExciter exciter{*this, te, kc, kd, ke, ExciterSaturation(*this)};

    VoltageError error{*this, tr};
    LeadLag lead{*this, "lead_lag", tc, tb};
    LimitedLag regulator{*this, "va", ta, "VAMIN", "VAMAX"};
    Limit current_limiter = limit("", "VLR"), range = limit("VRMIN", "VRMAX");

    template <class S>
    void equations(Frame<S>& x) const {
        const S vfe = exciter.field_current(x);
        const S va = regulator(x, ka * lead(x, error(x) - feedback(x, vfe)), vamin, vamax);
        const S gated = x.clamp(va - kh * vfe, current_limiter, -unlimited, kl * (vlr - vfe));
        exciter.drive(x, x.clamp(kb * gated, range, vrmin, vrmax) - vfe);
    }

    template <class S>
    void initialise(Frame<S>& x) const {
        const S vfe = exciter.settle(x), va = (1 / kb + kh) * vfe;
        feedback.settle(x, vfe);
        regulator.settle(x, va);
        lead.settle(x, va / ka);
        error.settle(x, va / ka);
    }
};

const Registration<Exac2> exac2{"EXAC2", Role::exciter, Origin::dyr, "IEEE type AC2 exciter of 1981"};

}  // namespace
}  // namespace stabopf::devices
