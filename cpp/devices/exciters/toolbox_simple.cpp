// Efd = KA (1 + s TC) / ((1 + s TB)(1 + s TA)) · error, within VRMIN and VRMAX without windup.
#include "devices/exciters/exciter.hpp"
#include "devices/registry.hpp"

namespace stabopf::devices {
namespace {

struct ToolboxSimple : Device {
    using Device::Device;
    double tr = seconds("TR"), ka = divisor("KA"), ta = seconds("TA");
    double tb = seconds("TB"), tc = number("TC"), vrmax = number("VRMAX"), vrmin = number("VRMIN");

    VoltageError error{*this, tr};
    LeadLag lead{*this, "lead_lag", tc, tb};
    Slot efd = output(Signal::field_voltage, "efd", ta);
    Limit ceiling = limit("VRMIN", "VRMAX");

    template <class S>
    void equations(Frame<S>& x) const {
        x.follow(efd, ka * lead(x, error(x)), ceiling, vrmin, vrmax);
    }

    template <class S>
    void initialise(Frame<S>& x) const {
        const S steady = x[efd] / ka;
        lead.settle(x, steady);
        error.settle(x, steady);
    }
};

const Registration<ToolboxSimple> simple{"PSTEXC", Role::exciter, Origin::other,
                                         "Toolbox simple static exciter"};

}  // namespace
}  // namespace stabopf::devices
