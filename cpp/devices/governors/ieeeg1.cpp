// A valve follows Pref - K (1 + s T2) / (1 + s T1) · Δω through T3, and its steam passes the lags T4 to T7.
// The odd K are the stages' shares on the unit's own shaft, the even K those on a second machine's.
#include "devices/governors/governor.hpp"
#include "devices/registry.hpp"

namespace stabopf::devices {
namespace {

struct Stage {
    double time, high, low;
};

struct Ieeeg1 : Governor {
    using Governor::Governor;
    int second_bus = bus_row("BUS2");
    bool cross_compound = names_element("ID2");
    double k = number("K"), t1 = seconds("T1"), t2 = number("T2"), t3 = seconds("T3");
    double uo = number("UO"), uc = number("UC"), pmax = number("PMAX"), pmin = number("PMIN");
    std::array<Stage, 4> stages{
        Stage{seconds("T4"), number("K1"), number("K2")}, Stage{seconds("T5"), number("K3"), number("K4")},
        Stage{seconds("T6"), number("K5"), number("K6")}, Stage{seconds("T7"), number("K7"), number("K8")}};

    LeadLag lead{*this, "lead_lag", t2, t1};
    Servo valve{*this, "valve", t3, uc, uo, "PMIN", "PMAX"};
    std::array<Lag, 4> lags{Lag{*this, "steam1", stages[0].time}, Lag{*this, "steam2", stages[1].time},
                            Lag{*this, "steam3", stages[2].time}, Lag{*this, "steam4", stages[3].time}};
    double high_share = normalise_shares();
    Slot second_power = cross_compound ? output(Signal::mechanical_power, "pm2", 0, Whose::partner) : Slot{};
    // The power flow need not split the power as the shares do.
    Slot second_offset = cross_compound ? constant() : Slot{};
    double to_second_base = rating().base_mva / rating(Whose::partner).base_mva;

    double total(double Stage::* share) const {
        double sum = 0;
        for (const Stage& stage : stages) sum += stage.*share;
        return sum;
    }

    // Gives the share of the unit's own shaft.
    double normalise_shares() {
        const double high = total(&Stage::high), low = total(&Stage::low);
        const double whole = high + (cross_compound ? low : 0);
        require(high > 0 && whole > 0, "K1, K3, K5 and K7 give the turbine no power");
        note(!cross_compound && low != 0, "there is no second machine, so K2, K4, K6 and K8 are left out");
        note(std::abs(whole - 1) > 1e-3, "the shares K1 to K8 do not sum to 1, and are scaled to do so");
        for (Stage& stage : stages) stage = {stage.time, stage.high / whole, stage.low / whole};
        return high / whole;
    }

    template <class S>
    void equations(Frame<S>& x) const {
        S steam = valve(x, x[reference] - k * lead(x, x[speed]), pmin, pmax), high = 0.0, low = 0.0;
        for (std::size_t i = 0; i < lags.size(); ++i) {
            steam = lags[i](x, steam);
            high = high + stages[i].high * steam;
            low = low + stages[i].low * steam;
        }
        x.follow(power, high);
        if (second_power) x.follow(second_power, to_second_base * low + x[second_offset]);
    }

    template <class S>
    void initialise(Frame<S>& x) const {
        const S steam = x[power] / high_share;
        for (const Lag& lag : lags) lag.settle(x, steam);
        x.set(valve.position, steam);
        x.set(reference, steam);
        if (second_power) x.set(second_offset, x[second_power] - to_second_base * total(&Stage::low) * steam);
    }
};

const Registration<Ieeeg1> ieeeg1{"IEEEG1", Role::governor, Origin::dyr,
                                  "IEEE steam turbine, tandem or cross-compound"};

}  // namespace
}  // namespace stabopf::devices
