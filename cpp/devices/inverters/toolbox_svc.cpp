// A static var compensator: a susceptance B = K (1 + s TC) / ((1 + s TB)(1 + s T)) · error, within BMIN and
// BMAX without windup. Any active power of its unit is a constant conductance.
#include "devices/exciters/exciter.hpp"
#include "devices/registry.hpp"

namespace stabopf::devices {
namespace {

struct ToolboxSvc : Device {
    using Device::Device;
    double bmax = number("BMAX"), bmin = number("BMIN"), gain = divisor("K");
    double t = seconds("T"), tc = number("TC"), tb = seconds("TB");

    double base_ratio = rating().base_ratio;
    Bus bus = terminal();
    Slot p = input(Signal::p), q = input(Signal::q), online = input(Signal::online);
    Slot vt = output(Signal::terminal_voltage, "vt");
    VoltageError error{*this, 0};
    LeadLag lead{*this, "lead_lag", tc, tb};
    LimitedLag firing{*this, "susceptance", t, "BMIN", "BMAX"};
    Slot conductance = constant();

    template <class S>
    void equations(Frame<S>& x) const {
        x.follow(vt, x[bus].magnitude());
        const S susceptance = firing(x, S(gain * lead(x, error(x))), bmin, bmax);
        x.inject(bus,
                 (base_ratio * value_of(x[online])) * (Phasor<S>{x[conductance], -susceptance} * x[bus]));
    }

    template <class S>
    void initialise(Frame<S>& x) const {
        const S susceptance = x[q] / x[bus].squared();
        x.set(vt, x[bus].magnitude());
        x.set(conductance, x[p] / x[bus].squared());
        firing.settle(x, susceptance);
        lead.settle(x, S(susceptance / gain));
        error.settle(x, S(susceptance / gain));
    }
};

const Registration<ToolboxSvc> svc{"PSTSVC", Role::converter, Origin::other,
                                   "Toolbox static var compensator"};

}  // namespace
}  // namespace stabopf::devices
