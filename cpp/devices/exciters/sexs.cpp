// Efd = K (1 + s TA) / ((1 + s TB)(1 + s TE)) · error, within EMIN and EMAX.
#include "devices/exciters/exciter.hpp"
#include "devices/registry.hpp"

namespace stabopf::devices {
namespace {

struct Sexs : Device {
    using Device::Device;
    double ratio = number("TA/TB"), tb = seconds("TB"), k = divisor("K"), te = seconds("TE");
    double emin = number("EMIN"), emax = number("EMAX");

    VoltageError error{*this, 0};
    LeadLag lead{*this, "lead_lag", ratio * tb, tb};
    Slot efd = output(Signal::field_voltage, "efd", te);
    Limit ceiling = limit("EMIN", "EMAX");

    template <class S>
    void equations(Frame<S>& x) const {
        x.follow(efd, k * lead(x, error(x)), ceiling, emin, emax);
    }

    template <class S>
    void initialise(Frame<S>& x) const {
        lead.settle(x, x[efd] / k);
        error.settle(x, x[efd] / k);
    }
};

const Registration<Sexs> sexs{"SEXS", Role::exciter, Origin::dyr, "Simplified excitation system"};

}  // namespace
}  // namespace stabopf::devices
