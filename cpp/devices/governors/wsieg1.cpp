// IEEEG1 with a dead band on the speed, backlash in the valve, and a curve from its opening to the flow of
// steam.
#include <vector>

#include "devices/governors/steam_turbine.hpp"
#include "devices/registry.hpp"

namespace stabopf::devices {
namespace {

// Reads DB1 and ERR. The output is zero until the input passes DB1, and then ERR short of it until it is back
// at ERR.
struct DeadBand {
    explicit DeadBand(Device& device)
        : width(std::abs(device.number("DB1"))),
          release(release_of(std::abs(device.number("ERR")), width)),
          side(width > release ? device.latch() : Slot{}) {
        device.note(width > 0, "the speed rests in its dead band, so the modes have no governor action");
    }

    // With no ERR it has no hysteresis, as in OpenIPSL and GridPACK.
    static double release_of(double err, double width) { return err > 0 ? std::min(err, width) : width; }

    template <class S>
    S operator()(Frame<S>& x, const S& input) const {
        if (!side) return dead_band(input, -width, width);
        return value_of(x[side]) == 0 ? S(0.0) : S(input - value_of(x[side]) * release);
    }

    void update(Frame<double>& x, double input) const {
        if (!side || x[side] * input > release) return;
        x.set(side, input > width ? 1.0 : input < -width ? -1.0 : 0.0);
    }

    double width, release;
    Slot side;
};

// Reads DB2. The slack is taken up between time steps, so that the linearised valve has no backlash: inside
// it the servo would have no feedback, and a mode at zero.
struct Backlash {
    explicit Backlash(Device& device)
        : play(std::abs(device.number("DB2"))),
          slack(play > 0 ? device.latch() : Slot{}),
          last_output(play > 0 ? device.latch() : Slot{}) {
        device.note(play > 0, "the modes leave out the backlash DB2");
    }

    template <class S>
    S taken_up(Frame<S>& x) const {
        return slack ? value_of(x[slack]) : 0.0;
    }

    void update(Frame<double>& x, double input) const {
        if (!slack) return;
        x.set(slack, within(input - x[last_output], -play, play));
        x.set(last_output, input - x[slack]);
    }

    double play;
    Slot slack, last_output;
};

// Reads five points, of which unused ones are zero. It goes on straight beyond its ends.
struct ValveCurve {
    explicit ValveCurve(Device& device) {
        constexpr const char* names[][2] = {
            {"GV1", "PGV1"}, {"GV2", "PGV2"}, {"GV3", "PGV3"}, {"GV4", "PGV4"}, {"GV5", "PGV5"}};
        bool rises = true;
        for (const auto& [opening_name, flow_name] : names) {
            const double opening = device.number(opening_name), flow = device.number(flow_name);
            if (!openings.empty()) {
                if ((opening == 0 && flow == 0) || (opening == openings.back() && flow == flows.back()))
                    continue;
                rises = rises && opening > openings.back() && flow >= flows.back();
            }
            openings.push_back(opening);
            flows.push_back(flow);
        }
        device.require(rises, "the points GV1, PGV1 to GV5, PGV5 do not rise");
        if (openings.size() < 2) openings = flows = {0, 1};
    }

    template <class S>
    static S interpolate(const S& at, const std::vector<double>& from, const std::vector<double>& to) {
        std::size_t i = 1;
        while (i + 1 < from.size() && (value_of(at) > from[i] || from[i] == from[i - 1])) ++i;
        return to[i - 1] + (at - from[i - 1]) * ((to[i] - to[i - 1]) / (from[i] - from[i - 1]));
    }

    std::vector<double> openings, flows;
};

struct Wsieg1 : Governor {
    using Governor::Governor;
    int second_bus = bus_row("BUS2");
    bool cross_compound = names_element("ID2");
    double k = number("K"), t1 = seconds("T1"), t2 = number("T2"), t3 = seconds("T3");
    double uo = number("UO"), uc = number("UC"), pmax = number("PMAX"), pmin = number("PMIN");
    SteamTurbine turbine{*this, cross_compound};
    DeadBand band{*this};
    Backlash backlash{*this};
    ValveCurve curve{*this};
    // IBLOCK 1, 2 and 3 move a PMIN of zero, a PMAX of zero, or both, to the initial opening.
    int block = code("IBLOCK");
    bool cannot_close = (block == 1 || block == 3) && pmin == 0;
    bool cannot_open = (block == 2 || block == 3) && pmax == 0;

    LeadLag lead{*this, "lead_lag", t2, t1};
    Servo valve{*this, "valve", t3, uc, uo, "PMIN", "PMAX"};
    Slot first_opening = constant();

    template <class S>
    void equations(Frame<S>& x) const {
        const S slack = backlash.taken_up(x), demand = x[reference] - k * lead(x, band(x, x[speed]));
        const S position = valve(x, S(demand + slack), cannot_close ? x[first_opening] : S(pmin),
                                 cannot_open ? x[first_opening] : S(pmax));
        turbine.drive(x, curve.interpolate(S(position - slack), curve.openings, curve.flows));
    }

    template <class S>
    void initialise(Frame<S>& x) const {
        const S opening = curve.interpolate(turbine.settle(x), curve.flows, curve.openings);
        for (const Slot slot : {valve.position, reference, first_opening, backlash.last_output})
            x.set(slot, opening);
    }

    void update(Frame<double>& x, double) const {
        band.update(x, x[speed]);
        backlash.update(x, x[valve.position]);
    }
};

const Registration<Wsieg1> wsieg1{"WSIEG1", Role::governor, Origin::dyr,
                                  "WECC steam turbine, with dead bands and a valve curve"};

}  // namespace
}  // namespace stabopf::devices
