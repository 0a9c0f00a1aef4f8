// A valve follows Pref - K (1 + s T2) / (1 + s T1) · Δω through T3, and admits steam to the turbine.
#include "devices/governors/steam_turbine.hpp"
#include "devices/registry.hpp"

namespace stabopf::devices {
namespace {

struct Ieeeg1 : Governor {
    using Governor::Governor;
    int second_bus = bus_row("BUS2");
    bool cross_compound = names_element("ID2");
    double k = number("K"), t1 = seconds("T1"), t2 = number("T2"), t3 = seconds("T3");
    double uo = number("UO"), uc = number("UC"), pmax = number("PMAX"), pmin = number("PMIN");

    LeadLag lead{*this, "lead_lag", t2, t1};
    Servo valve{*this, "valve", t3, uc, uo, "PMIN", "PMAX"};
    SteamTurbine turbine{*this, cross_compound};

    template <class S>
    void equations(Frame<S>& x) const {
        turbine.drive(x, valve(x, x[reference] - k * lead(x, x[speed]), pmin, pmax));
    }

    template <class S>
    void initialise(Frame<S>& x) const {
        x.set(valve.position, turbine.settle(x));
        x.set(reference, x[valve.position]);
    }
};

const Registration<Ieeeg1> ieeeg1{"IEEEG1", Role::governor, Origin::dyr,
                                  "IEEE steam turbine, tandem or cross-compound"};

}  // namespace
}  // namespace stabopf::devices
