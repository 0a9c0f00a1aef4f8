// A plant's controller. One PI loop holds a voltage (REFFLAG = 1) or the reactive power; with FFLAG = 1 a
// second holds the active power, with a droop on frequency. The powers are those of a branch, or else the
// unit's own.
#include "devices/blocks.hpp"
#include "devices/bus_frequency.hpp"
#include "devices/registry.hpp"

namespace stabopf::devices {
namespace {

struct Repca1 : Device {
    using Device::Device;
    int remote = bus_row("BUSR"), from = bus_row("FROM"), to = bus_row("TO");
    bool has_branch = names_element("CKT") && from >= 0;
    bool line_drop = flag("VCFLAG"), holds_voltage = flag("REFFLAG"), holds_power = flag("FFLAG");
    bool sets_reactive =
        wanted(Signal::reactive_command);  // a unit that holds its power factor takes no order
    Lag filter{*this, "filter", if_reactive(seconds("Tfltr"))};
    LimitedPi q_loop{*this, "q_integral", number("Kp"), if_reactive(number("Ki")), "Qmin", "Qmax"};
    LeadLag lead{*this, "lead_lag", if_reactive(number("Tft")), if_reactive(seconds("Tfv"))};
    double vfrz = number("Vfrz");
    std::complex<double> compensation{number("Rc"), number("Xc")};
    double kc = number("Kc"), emax = number("emax"), emin = number("emin"), dbd1 = number("dbd1");
    double dbd2 = number("dbd2"), qmax = number("Qmax"), qmin = number("Qmin");
    LimitedPi p_loop{*this, "p_integral", number("Kpg"), if_active(number("Kig")), "Pmin", "Pmax"};
    Lag meter{*this, "p_filter", if_active(seconds("Tp"))};
    double fdbd1 = number("fdbd1"), fdbd2 = number("fdbd2"), femax = number("femax"), femin = number("femin");
    double pmax = number("Pmax"), pmin = number("Pmin"), tg = seconds("Tg");
    double ddn = number("Ddn"), dup = number("Dup");

    Bus regulated = watch(remote), near = watch(has_branch ? from : -1), far = watch(has_branch ? to : -1);
    std::array<std::complex<double>, 2> admittances = monitored_admittances();
    double to_own_base = 1 / rating().base_ratio;
    Slot pe = has_branch ? Slot{} : input(Signal::electrical_power),
         qe = pe ? input(Signal::reactive_power) : Slot{};
    BusFrequency frequency = frequency_meter();
    Slot q_order = sets_reactive ? output(Signal::reactive_command, "q_order") : Slot{};
    Slot p_order = holds_power ? output(Signal::active_command, "p_order", tg) : Slot{};
    Slot q_reference = input(Signal::voltage_reference), p_reference = input(Signal::power_reference);
    Slot frozen = latch();

    double if_reactive(double value) const { return sets_reactive ? value : 0; }
    double if_active(double value) const { return holds_power ? value : 0; }

    BusFrequency frequency_meter() {
        if (!holds_power || (ddn == 0 && dup == 0)) return {};
        mark(Trait::responds_to_frequency, fdbd1 >= fdbd2 && dup != 0);
        return {*this, remote};
    }

    template <class S>
    Phasor<S> flow(Frame<S>& x) const {
        if (!has_branch) return {x[pe], x[qe]};
        return to_own_base * (x[near] * (admittances[0] * x[near] + admittances[1] * x[far]).conjugate());
    }

    // The voltage or reactive power that is held.
    template <class S>
    S controlled(Frame<S>& x, const Phasor<S>& power) const {
        if (!holds_voltage) return power.im;
        if (!line_drop) return x[regulated].magnitude() + kc * power.im;
        const Phasor<S> current = (power.conjugate() * x[near]).scaled(1.0 / (x[near].squared() + 1e-12));
        return (x[regulated] - compensation * current).magnitude();
    }

    template <class S>
    S droop(Frame<S>& x) const {
        if (!frequency.trailing) return S(0.0);
        const S shortfall = dead_band(-frequency(x), fdbd1, fdbd2);
        return (value_of(shortfall) < -1e-12 ? ddn : dup) * shortfall;
    }

    template <class S>
    void equations(Frame<S>& x) const {
        const Phasor<S> power = flow(x);
        if (q_order) {
            const S error =
                within(dead_band(x[q_reference] - filter(x, controlled(x, power)), dbd1, dbd2), emin, emax);
            x.follow(q_order, lead(x, q_loop(x, error, qmin, qmax, 1 - value_of(x[frozen]))));
        }
        if (p_order) {
            const S error = within(x[p_reference] - meter(x, power.re) + droop(x), femin, femax);
            x.follow(p_order, p_loop(x, error, pmin, pmax));
        }
    }

    // Each loop starts with no error. One with no integral gain keeps its output as a constant.
    template <class S>
    void initialise(Frame<S>& x) const {
        const Phasor<S> power = flow(x);
        x.set(q_reference, controlled(x, power));
        filter.settle(x, x[q_reference]);
        x.set(p_reference, power.re);
        meter.settle(x, power.re);
        if (frequency.trailing) frequency.settle(x);
        if (q_order) lead.settle(x, x[q_order]);
        if (q_order) x.set(q_loop.integral, x[q_order]);
        if (p_order) x.set(p_loop.integral, x[p_order]);
    }

    void update(Frame<double>& x, double) const {
        x.set(frozen, x[regulated].magnitude() < vfrz ? 1.0 : 0.0);
    }
};

const Registration<Repca1> repca1{"REPCA1", Role::plant_control, Origin::dyr,
                                  "Controller of a wind or solar plant"};

}  // namespace
}  // namespace stabopf::devices
