// A thyristor bridge: K (1 + s TA) / ((1 + s TB)(1 + s TE)) · error, times Vt if it is fed from the bus.
// While the field current is negative, it flows in a crowbar resistor instead.
#include "devices/exciters/exciter.hpp"
#include "devices/registry.hpp"

namespace stabopf::devices {
namespace {

struct Scrx : Device {
    using Device::Device;
    double ratio = number("TA/TB"), tb = seconds("TB"), k = divisor("K"), te = seconds("TE");
    double emin = number("EMIN"), emax = number("EMAX");
    bool bus_fed = !flag("CSWITCH");
    double crowbar = number("rc/rfd");

    VoltageError error{*this, 0};
    LeadLag lead{*this, "lead_lag", ratio * tb, tb};
    LimitedLag bridge{*this, "bridge", te, "EMIN", "EMAX"};
    Slot efd = output(Signal::field_voltage, "efd");
    Slot vt = bus_fed ? input(Signal::terminal_voltage) : Slot{};
    Slot ifd = crowbar > 0 ? input(Signal::field_current) : Slot{}, reversed = ifd ? latch() : Slot{};

    template <class S>
    void equations(Frame<S>& x) const {
        const S firing = bridge(x, k * lead(x, error(x)), emin, emax);
        const S forward = vt ? S(firing * x[vt]) : firing;
        const bool diverted = reversed && value_of(x[reversed]) != 0;
        x.follow(efd, diverted ? S(-crowbar * x[ifd]) : forward);
    }

    template <class S>
    void initialise(Frame<S>& x) const {
        const S firing = vt ? S(x[efd] / x[vt]) : x[efd];
        bridge.settle(x, firing);
        lead.settle(x, firing / k);
        error.settle(x, firing / k);
    }

    void update(Frame<double>& x, double) const {
        if (reversed) x.set(reversed, x[ifd] < 0 ? 1.0 : 0.0);
    }
};

const Registration<Scrx> scrx{"SCRX", Role::exciter, Origin::dyr, "Bus-fed or separately fed static exciter"};

}  // namespace
}  // namespace stabopf::devices
