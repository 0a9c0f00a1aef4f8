// Pm = (1 + s T3)(1 + s T4) / ((1 + s TS)(1 + s TC)(1 + s T5)) · order,
// where the order, Pref - K Δω, is kept between 0 and TMAX.
#include "devices/governors/governor.hpp"
#include "devices/registry.hpp"

namespace stabopf::devices {
namespace {

struct ToolboxGovernor : Governor {
    using Governor::Governor;
    double gain = number("K"), tmax = number("TMAX"), ts = seconds("TS"), tc = seconds("TC");
    double t3 = number("T3"), t4 = number("T4"), t5 = seconds("T5");

    Limit range = limit("zero power", "TMAX");
    Lag servo{*this, "servo", ts};
    LeadLag transient{*this, "transient", t3, tc};
    LeadLag reheater{*this, "reheater", t4, t5};

    template <class S>
    void equations(Frame<S>& x) const {
        const S order = x.clamp(x[reference] - gain * x[speed], range, 0.0, tmax);
        x.follow(power, reheater(x, transient(x, servo(x, order))));
    }

    template <class S>
    void initialise(Frame<S>& x) const {
        x.set(reference, x[power]);
        servo.settle(x, x[power]);
        transient.settle(x, x[power]);
        reheater.settle(x, x[power]);
    }
};

const Registration<ToolboxGovernor> governor{"PSTGOV", Role::governor, Origin::other,
                                             "Toolbox turbine and governor"};

}  // namespace
}  // namespace stabopf::devices
