// e = (R (Pref - c) - Δω) / (1 + s Tf),   c = (1 + s Tr) / (r Tr s) · e,   the gate g = c / (1 + s Tg),
// TW dq/dt = 1 - h with the head h = (q / g)²,   Pm = At h (q - qNL) - Dturb g Δω.
#include "devices/governors/governor.hpp"
#include "devices/registry.hpp"

namespace stabopf::devices {
namespace {

struct Hygov : Governor {
    static constexpr double least_gate = 0.01;  // below it the head would be singular

    using Governor::Governor;
    double droop = number("R"), temporary_droop = divisor("r"), tr = divisor("Tr"), tf = seconds("Tf");
    Lag gate{*this, "gate", seconds("Tg")};
    double velm = rate_limit(), gmax = number("GMAX"), gmin = number("GMIN"), tw = seconds("TW");
    double at = divisor("At"), dturb = number("Dturb"), qnl = number("qNL");

    Lag filter{*this, "filter", tf};
    // With no filter the error has no derivative to integrate, so this holds only the integral part of c.
    Slot wanted_gate = variable("wanted_gate", 1), flow = variable("flow", tw);
    Limit travel = limit("GMIN", "GMAX"), unfiltered_travel = tf > 0 ? Limit{} : limit("GMIN", "GMAX");

    double rate_limit() {
        const double fastest = number("VELM");
        note(fastest == 0, "a rate limit of zero keeps the gate from moving");
        return fastest;
    }

    template <class S>
    S regulate(Frame<S>& x) const {
        const S input = droop * (x[reference] - x[wanted_gate]) - x[speed];
        const S error = tf > 0 ? filter(x, input) : S(input / (1 + droop / temporary_droop));
        const S rate = (error / tr + (tf > 0 ? S((input - error) / tf) : S(0.0))) / temporary_droop;
        x.rate(wanted_gate, within(rate, -velm, velm), travel, gmin, gmax);
        return tf > 0 ? x[wanted_gate]
                      : x.clamp(x[wanted_gate] + error / temporary_droop, unfiltered_travel, gmin, gmax);
    }

    template <class S>
    void equations(Frame<S>& x) const {
        const S opening = gate(x, regulate(x));
        const S ratio = 1.0 + (x[flow] - opening) / larger(larger(opening, S(-opening)), S(least_gate));
        const S head = ratio * larger(ratio, S(-ratio));
        x.rate(flow, 1.0 - head);
        x.follow(power, at * head * (x[flow] - qnl) - dturb * opening * x[speed]);
    }

    template <class S>
    void initialise(Frame<S>& x) const {
        const S opening = x[power] / at + qnl;
        gate.settle(x, opening);
        for (const Slot slot : {flow, wanted_gate, reference}) x.set(slot, opening);
    }
};

const Registration<Hygov> hygov{"HYGOV", Role::governor, Origin::dyr, "Hydro turbine and governor"};

}  // namespace
}  // namespace stabopf::devices
