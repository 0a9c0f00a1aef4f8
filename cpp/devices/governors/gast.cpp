// A fuel valve follows the lesser of Pref - Δω / R and the temperature limit AT + KT (AT - exhaust).
#include "devices/governors/governor.hpp"
#include "devices/registry.hpp"

namespace stabopf::devices {
namespace {

struct Gast : Governor {
    using Governor::Governor;
    double gain = 1 / divisor("R");
    LimitedLag valve{*this, "valve", seconds("T1"), "VMIN", "VMAX"};
    Lag fuel{*this, "fuel", seconds("T2")};
    Slot exhaust = variable("exhaust", seconds("T3"));
    double at = number("AT"), kt = number("KT"), vmax = number("VMAX"), vmin = number("VMIN");
    double dturb = number("Dturb");
    Limit temperature = limit("", "AT");

    template <class S>
    void equations(Frame<S>& x) const {
        const S demand =
            x.clamp(x[reference] - gain * x[speed], temperature, -unlimited, at + kt * (at - x[exhaust]));
        const S burnt = fuel(x, valve(x, demand, vmin, vmax));
        x.follow(exhaust, burnt);
        x.follow(power, burnt - dturb * x[speed]);
    }

    template <class S>
    void initialise(Frame<S>& x) const {
        for (const Slot slot : {valve.state, fuel.state, exhaust, reference}) x.set(slot, x[power]);
    }
};

const Registration<Gast> gast{"GAST", Role::governor, Origin::dyr, "Gas turbine and governor"};

}  // namespace
}  // namespace stabopf::devices
