// The fuel demand fsr is the least of three: a PID governor's, a load limiter's and an acceleration
// limiter's. Each tracks fsr while another is chosen. An actuator passes it to the turbine, which gives Kturb
// (fuel - Wfnl)(1 + s Tc) / (1 + s Tb). Powers inside are on the turbine's rating.
#include "devices/biquad.hpp"
#include "devices/governors/governor.hpp"
#include "devices/registry.hpp"

namespace stabopf::devices {
namespace {

struct Ggov1 : Governor {
    // The acceleration limiter is defined on the last time step's demand. This lag stands for that step.
    static constexpr double tracking_time = 0.02;

    using Governor::Governor;
    double rselect = number("Rselect");
    bool fuel_follows_speed = flag("Flag");
    double droop = number("R"), tpelec = seconds("Tpelec"), maxerr = number("maxerr"),
           minerr = number("minerr");
    double kp = number("Kpgov"), ki = number("Kigov");
    Derivative derivative{*this, "derivative", number("Kdgov"), seconds("Tdgov")};
    double vmax = number("Vmax"), vmin = number("Vmin"), tact = seconds("Tact"), kturb = divisor("Kturb");
    double wfnl = number("Wfnl"), tb = seconds("Tb"), tc = number("Tc"), teng = seconds("Teng");
    double tfload = seconds("Tfload"), kpload = number("Kpload"), kiload = number("Kiload");
    double ldref = number("Ldref"), dm = number("Dm"), ropen = number("Ropen"), rclose = number("Rclose");
    double kimw = number("Kimw"), aset = number("Aset"), ka = number("Ka"), ta = seconds("Ta");
    double trate = number("Trate"), db = number("db"), tsa = number("Tsa"), tsb = seconds("Tsb");
    double rup = number("Rup"), rdown = number("Rdown");  // they act only while Ldref is being changed

    double to_unit_base = checked_base();
    Slot pe = rselect == 1 || kimw != 0 ? input(Signal::electrical_power) : Slot{};
    Lag meter{*this, "pelec", pe ? tpelec : 0};
    Slot setpoint = kimw != 0 ? constant() : Slot{}, reset = kimw != 0 ? variable("reset", 1) : Slot{};
    Slot integral = ki != 0 ? variable("integral", 1) : constant();
    bool limits_load = kpload != 0 || kiload != 0, limits_acceleration = ka > 0 && ta > 0 && aset > 0;
    Slot load_integral = kiload != 0 ? variable("load_integral", 1) : constant();
    LeadLag sensor{*this, "temperature_sensor", limits_load ? tsa : 0, limits_load ? tsb : 0};
    Lag temperature{*this, "temperature", limits_load ? tfload : 0};
    Derivative acceleration{*this, "acceleration", limits_acceleration ? 1.0 : 0.0, ta};
    Lag last_demand{*this, "last_demand", limits_acceleration ? tracking_time : 0};
    Slot fed_back_demand = rselect == -2 ? variable("fsr") : Slot{};
    Servo valve{*this, "valve", tact, rclose, ropen, "", ""};
    Biquad delay{*this, "delay", "delay_rate", {-teng / 2, teng * teng / 12}, {teng / 2, teng * teng / 12}};
    LeadLag turbine{*this, "turbine", tc, tb};
    Limit reset_range = reset ? limit("", "") : Limit{}, load_limit = limit("", "Ldref");
    bool capped = limits_load && vmax > 1;  // the load limiter's output is at most 1
    Limit stroke = limit("Vmin", capped ? "the load limiter's cap" : "Vmax");
    double tracking = kp > 0 ? ki / kp : 1 / tracking_time;
    double load_tracking = kpload > 0 ? kiload / kpload : 1 / tracking_time;

    double checked_base() {
        require(rselect == 1 || rselect == 0 || rselect == -1 || rselect == -2,
                "Rselect is not 1, 0, -1 or -2");
        require(minerr <= 0 && maxerr >= 0, "minerr to maxerr does not hold zero");
        note(teng > 0, "the delay Teng is approximated by a filter of the second order");
        return trate > 0 ? trate / rating().base_mva : 1;
    }

    template <class S>
    S droop_signal(Frame<S>& x, const S& measured) const {
        return rselect == 1 ? measured : x[fed_back_demand ? fed_back_demand : valve.position];
    }

    template <class S>
    S speed_error(Frame<S>& x) const {
        const S measured = pe ? meter(x, x[pe] / to_unit_base) : S(0.0);
        S error = -x[speed];
        if (rselect != 0) error = error + droop * (x[reference] / to_unit_base - droop_signal(x, measured));
        if (reset) {
            x.rate(reset, kimw * (x[setpoint] - measured), reset_range, -1.1 * droop, 1.1 * droop);
            error = error + x[reset];
        }
        return within(dead_band(error, -db, db), minerr, maxerr);
    }

    template <class S>
    S fuel_demand(Frame<S>& x, const S& fuel) const {
        const S error = speed_error(x);
        const S governed = kp * error + derivative(x, error) + x[integral];
        S demand = governed, coolness = 0.0, permitted = 0.0;
        if (limits_load) {
            const S heat = dm < 0 ? S(fuel * pow(1.0 + x[speed], dm)) : fuel;
            coolness = ldref / kturb + wfnl - temperature(x, sensor(x, heat));
            permitted = kpload * coolness + x[load_integral];
            demand = x.clamp(demand, load_limit, -unlimited, permitted);
        }
        if (limits_acceleration) {
            const S rise = ka * (aset - acceleration(x, x[speed]));
            demand = smaller(demand, S(x[last_demand.state] + tracking_time * rise));
        }
        demand = x.clamp(demand, stroke, vmin, capped ? 1.0 : vmax);
        if (ki != 0) x.rate(integral, ki * error + tracking * (demand - governed));
        if (kiload != 0) x.rate(load_integral, kiload * coolness + load_tracking * (demand - permitted));
        x.follow(last_demand.state, demand);
        x.follow(fed_back_demand, demand);
        return demand;
    }

    template <class S>
    void equations(Frame<S>& x) const {
        const S fuel = fuel_follows_speed ? S(x[valve.position] * (1.0 + x[speed])) : x[valve.position];
        valve(x, fuel_demand(x, fuel), -unlimited, unlimited);
        const S made = turbine(x, delay(x, kturb * (fuel - wfnl)));
        x.follow(power, to_unit_base * (dm > 0 ? S(made - dm * x[speed]) : made));
    }

    template <class S>
    void initialise(Frame<S>& x) const {
        const S made = x[power] / to_unit_base, fuel = made / kturb + wfnl;
        const S measured = pe ? S(x[pe] / to_unit_base) : S(0.0);
        turbine.settle(x, made);
        delay.settle(x, made);
        for (const Slot slot : {valve.position, integral, load_integral, sensor.state, temperature.state,
                                last_demand.state, fed_back_demand}) {
            x.set(slot, fuel);
        }
        if (kiload != 0 && kpload <= 0) {
            x.set(load_integral, fuel + kiload / load_tracking * (ldref / kturb + wfnl - fuel));
        }
        meter.settle(x, measured);
        x.set(setpoint, measured);
        x.set(reference, to_unit_base * droop_signal(x, measured));
    }
};

const Registration<Ggov1> ggov1{"GGOV1", Role::governor, Origin::dyr, "General governor and turbine"};

}  // namespace
}  // namespace stabopf::devices
