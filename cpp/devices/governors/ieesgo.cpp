// Pref - K1 (1 + s T2) / ((1 + s T1)(1 + s T3)) · Δω, within PMIN and PMAX, passes the lags T4, T5 and T6,
// which give the shares 1 - K2, K2 (1 - K3) and K2 K3 of the power.
#include "devices/governors/governor.hpp"
#include "devices/registry.hpp"

namespace stabopf::devices {
namespace {

struct Ieesgo : Governor {
    using Governor::Governor;
    double t1 = seconds("T1"), t2 = number("T2"), t3 = seconds("T3");
    Lag chest{*this, "chest", seconds("T4")}, reheater{*this, "reheater", seconds("T5")};
    Lag crossover{*this, "crossover", seconds("T6")};
    double k1 = number("K1"), k2 = number("K2"), k3 = number("K3"), pmax = number("PMAX"),
           pmin = number("PMIN");

    LeadLag lead{*this, "lead_lag", t2, t1 > 0 ? t1 : t3};
    Lag servo{*this, "servo", t1 > 0 ? t3 : 0};
    Limit range = limit("PMIN", "PMAX");

    template <class S>
    void equations(Frame<S>& x) const {
        const S high = chest(x, x.clamp(x[reference] - k1 * servo(x, lead(x, x[speed])), range, pmin, pmax));
        const S middle = reheater(x, high);
        x.follow(power, (1 - k2) * high + (k2 * (1 - k3)) * middle + (k2 * k3) * crossover(x, middle));
    }

    template <class S>
    void initialise(Frame<S>& x) const {
        for (const Slot slot : {chest.state, reheater.state, crossover.state, reference})
            x.set(slot, x[power]);
    }
};

const Registration<Ieesgo> ieesgo{"IEESGO", Role::governor, Origin::dyr, "IEEE standard governor of 1973"};

}  // namespace
}  // namespace stabopf::devices
