// IEEE type ST1A: VA = KA / (1 + s TA) of two lead-lags of the limited error. Less the field current
// limiter's KLR (Ifd - ILR), it is the demand that the rate feedback sees, and Efd is that within the
// bridge's limits.
#include "devices/exciters/exciter.hpp"
#include "devices/registry.hpp"

namespace stabopf::devices {
namespace {

struct Esst1a : Device {
    using Device::Device;
    int uel = code("UEL");                    // where an under-excitation limiter would enter
    bool late_stabilizer = code("VOS") == 2;  // it enters after the regulator
    double tr = seconds("TR"), vimax = number("VIMAX"), vimin = number("VIMIN");
    LeadLag lead1{*this, "lead_lag1", number("TC"), seconds("TB")};
    LeadLag lead2{*this, "lead_lag2", number("TC1"), seconds("TB1")};
    double ka = divisor("KA"), ta = seconds("TA"), vamax = number("VAMAX"), vamin = number("VAMIN");
    double vrmax = number("VRMAX"), vrmin = number("VRMIN"), kc = number("KC");
    Derivative feedback{*this, "feedback", number("KF"), seconds("TF")};
    double klr = number("KLR"), ilr = number("ILR");

    VoltageError error{*this, tr};
    Slot va = variable("va", ta), efd = output(Signal::field_voltage, "efd");
    Slot vt = input(Signal::terminal_voltage), ifd = input(Signal::field_current);
    Limit input_range = limit("VIMIN", "VIMAX"), regulator_range = limit("VAMIN", "VAMAX");
    Limit ceiling = limit("VRMIN", "VRMAX");

    template <class S>
    S diverted(Frame<S>& x) const {
        return late_stabilizer ? x[error.stabilizer] : S(0.0);
    }

    // What is added to VA.
    template <class S>
    S bias(Frame<S>& x) const {
        return diverted(x) - larger(S(0.0), S(klr * (x[ifd] - ilr)));
    }

    template <class S>
    void equations(Frame<S>& x) const {
        const S demand = x[va] + bias(x);
        const S vi = x.clamp(error(x) - diverted(x) - feedback(x, demand), input_range, vimin, vimax);
        x.follow(va, ka * lead2(x, lead1(x, vi)), regulator_range, vamin, vamax);
        x.follow(efd, x.clamp(demand, ceiling, vrmin * x[vt], vrmax * x[vt] - kc * x[ifd]));
    }

    template <class S>
    void initialise(Frame<S>& x) const {
        x.set(va, x[efd] - bias(x));
        feedback.settle(x, x[efd]);
        lead1.settle(x, x[va] / ka);
        lead2.settle(x, x[va] / ka);
        error.settle(x, x[va] / ka + diverted(x));
    }
};

const Registration<Esst1a> esst1a{"ESST1A", Role::exciter, Origin::dyr, "IEEE type ST1A exciter"};

}  // namespace
}  // namespace stabopf::devices
