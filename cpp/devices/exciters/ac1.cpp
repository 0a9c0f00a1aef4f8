// KA (1 + s TC) / ((1 + s TB)(1 + s TA)) · (error - s KF / (1 + s TF) · VFE) drives an alternator. The
// standard of 1992 limits that signal a second time.
#include "devices/exciters/ac_exciter.hpp"
#include "devices/registry.hpp"

namespace stabopf::devices {
namespace {

template <bool second_limit>
struct Ac1 : Device {
    using Device::Device;
    static constexpr const char *upper_name = second_limit ? "VAMAX" : "VRMAX",
                                *lower_name = second_limit ? "VAMIN" : "VRMIN";
    double tr = seconds("TR"), tb = seconds("TB"), tc = number("TC"), ka = divisor("KA"), ta = seconds("TA");
    double upper = number(upper_name), lower = number(lower_name), te = seconds("TE");
    Derivative feedback{*this, "feedback", number("KF"), seconds("TF")};
    AcExciter exciter{*this, te, number("KC"), number("KD"), number("KE"), ExciterSaturation(*this)};
    double vrmax = second_limit ? number("VRMAX") : 0, vrmin = second_limit ? number("VRMIN") : 0;

    VoltageError error{*this, tr};
    LeadLag lead{*this, "lead_lag", tc, tb};
    LimitedLag regulator{*this, "va", ta, lower_name, upper_name};
    Limit range = second_limit ? limit("VRMIN", "VRMAX") : Limit{};

    template <class S>
    void equations(Frame<S>& x) const {
        const S vfe = exciter.field_current(x);
        const S va = regulator(x, ka * lead(x, error(x) - feedback(x, vfe)), lower, upper);
        exciter.drive(x, (second_limit ? x.clamp(va, range, vrmin, vrmax) : va) - vfe);
    }

    template <class S>
    void initialise(Frame<S>& x) const {
        const S vfe = exciter.settle(x);
        feedback.settle(x, vfe);
        regulator.settle(x, vfe);
        lead.settle(x, vfe / ka);
        error.settle(x, vfe / ka);
    }
};

const Registration<Ac1<false>> exac1{"EXAC1", Role::exciter, Origin::dyr, "IEEE type AC1 exciter of 1981"};
const Registration<Ac1<true>> esac1a{"ESAC1A", Role::exciter, Origin::dyr, "IEEE type AC1A exciter"};

}  // namespace
}  // namespace stabopf::devices
