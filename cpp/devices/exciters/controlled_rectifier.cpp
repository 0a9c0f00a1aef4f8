// Two controlled rectifiers: VR = KA (1 + s TC) / ((1 + s TB)(1 + s TA)) of the limited error, and Efd is VR
// within limits that fall by KC Ifd. EXST1 is fed from the terminals, so its limits scale with Vt, and has
// the rate feedback s KF / (1 + s TF) of VR. EXAC4 is fed from an alternator.
#include "devices/exciters/exciter.hpp"
#include "devices/registry.hpp"

namespace stabopf::devices {
namespace {

template <bool bus_fed>
struct ControlledRectifier : Device {
    using Device::Device;
    double tr = seconds("TR"), vimax = number("VIMAX"), vimin = number("VIMIN");
    double tc = number("TC"), tb = seconds("TB"), ka = divisor("KA"), ta = seconds("TA");
    double vrmax = number("VRMAX"), vrmin = number("VRMIN"), kc = number("KC");
    Derivative feedback{*this, "feedback", bus_fed ? number("KF") : 0, bus_fed ? seconds("TF") : 0};

    VoltageError error{*this, tr};
    LeadLag lead{*this, "lead_lag", tc, tb};
    Slot vr = variable("vr", ta), efd = output(Signal::field_voltage, "efd");
    Slot vt = bus_fed ? input(Signal::terminal_voltage) : Slot{};
    Slot ifd = kc != 0 ? input(Signal::field_current) : Slot{};
    Limit input_range = limit("VIMIN", "VIMAX"), ceiling = limit("VRMIN", "VRMAX");

    template <class S>
    void equations(Frame<S>& x) const {
        x.follow(vr, ka * lead(x, x.clamp(error(x) - feedback(x, x[vr]), input_range, vimin, vimax)));
        const S supply = vt ? x[vt] : S(1.0), drop = ifd ? S(kc * x[ifd]) : S(0.0);
        x.follow(efd, x.clamp(x[vr], ceiling, vrmin * supply - drop, vrmax * supply - drop));
    }

    template <class S>
    void initialise(Frame<S>& x) const {
        x.set(vr, x[efd]);
        feedback.settle(x, x[efd]);
        lead.settle(x, x[efd] / ka);
        error.settle(x, x[efd] / ka);
    }
};

const Registration<ControlledRectifier<true>> exst1{"EXST1", Role::exciter, Origin::dyr,
                                                    "IEEE type ST1 exciter of 1981"};
const Registration<ControlledRectifier<false>> exac4{"EXAC4", Role::exciter, Origin::dyr,
                                                     "IEEE type AC4 exciter of 1981"};

}  // namespace
}  // namespace stabopf::devices
