// Pm = (1 + s T2) / ((1 + s T1)(1 + s T3)) · (Pref - Δω / R) - Dt Δω, the valve within VMIN and VMAX.
#include "devices/governors/governor.hpp"
#include "devices/registry.hpp"

namespace stabopf::devices {
namespace {

struct Tgov1 : Governor {
    using Governor::Governor;
    double gain = 1 / divisor("R"), t1 = seconds("T1"), vmax = number("VMAX"), vmin = number("VMIN");
    double t2 = number("T2"), t3 = seconds("T3"), dt = number("Dt");

    LimitedLag valve{*this, "valve", t1, "VMIN", "VMAX"};
    LeadLag reheater{*this, "reheater", t2, t3};

    template <class S>
    void equations(Frame<S>& x) const {
        const S steam = valve(x, x[reference] - gain * x[speed], vmin, vmax);
        x.follow(power, reheater(x, steam) - dt * x[speed]);
    }

    template <class S>
    void initialise(Frame<S>& x) const {
        reheater.settle(x, x[power]);
        valve.settle(x, x[power]);
        x.set(reference, x[power]);
    }
};

const Registration<Tgov1> tgov1{"TGOV1", Role::governor, Origin::dyr, "Steam turbine and governor"};

}  // namespace
}  // namespace stabopf::devices
