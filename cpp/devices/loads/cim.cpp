// An induction motor of one or two cages, as a voltage E'' = k1 E' + k2 Ek behind RA + jX'', at the slip s:
//   T'' dEk/dt = D - j ω₀ T'' s Ek,   D = E' - Ek + j (X' - Xl) I,
//   T' dE'/dt = (X - X')(jI - k3 D) - E' - j ω₀ T' s E' - j E'' S(|E''|) / |E''|,
//   2H ds/dt = load torque - Re(E'' I*).
// It starts at the slip that draws its load's P. A shunt makes up that load's Q.
#include <limits>
#include <numbers>

#include "devices/loads/load_share.hpp"
#include "devices/registry.hpp"
#include "devices/saturation.hpp"

namespace stabopf::devices {
namespace {

double parallel(double a, double b) { return a * b / (a + b); }

// Type 1 has R1 / s + jX1 beside R2 / s + jX2. Type 2 has jX1, and then R1 / s beside R2 / s + jX2.
struct Cages {
    explicit Cages(Device& device) {
        const int type = device.code("IT");
        ra = device.number("RA");
        const double xa = device.number("XA"), xm = device.number("XM");
        const double r1 = device.number("R1"), x1 = device.number("X1");
        const double r2 = device.number("R2"), x2 = device.number("X2");
        two = r2 != 0 && x2 != 0;
        const bool physical = xm > 0 && r1 > 0 && ra >= 0 && xa >= 0 && x1 >= 0 && r2 >= 0 && x2 >= 0;
        device.require(type == 1 || type == 2, "IT is not 1 or 2");
        device.require(physical && xa + x1 > 0 && (x1 > 0 || type == 2 || !two),
                       "XM and R1 must be positive, no impedance negative, and there must be leakage");
        device.note(!two && (r2 != 0 || x2 != 0), "one of R2 and X2 is zero, so there is no second cage");

        double transient = xa + parallel(xm, x1), leakage = xa;
        subtransient = transient;
        slow = (xm + x1) / r1;
        if (two && type == 1) {
            subtransient = xa + parallel(parallel(xm, x1), x2);
            fast = (x2 + parallel(xm, x1)) / r2;
        } else if (two) {
            transient = xa + parallel(xm, x1 + x2);
            leakage = subtransient;
            slow = (xm + x1 + x2) / r2;
            fast = parallel(xm + x1, x2) / r1;
        }
        outer = xa + xm - transient;
        inner = transient - leakage;
        k2 = two ? (transient - subtransient) / inner : 0;
        k3 = two ? k2 / inner : 0;
    }

    bool two;
    double ra, subtransient;
    double outer, inner;    // X - X' and X' - Xl
    double slow, fast = 0;  // ω₀ T' and ω₀ T''
    double k2, k3;          // k1 is 1 - k2
};

// Trips the motor TB cycles after its voltage has stayed below VI for TI cycles.
struct UndervoltageRelay {
    explicit UndervoltageRelay(Device& device)
        : threshold(device.number("VI")),
          cycle(2 * std::numbers::pi / device.rating().omega),
          pickup(cycle * device.seconds("TI")),
          breaker(cycle * device.seconds("TB")) {
        if (threshold <= 0) return;
        low = device.latch();
        since = device.latch();
        tripped = device.latch();
        drawn = device.constant();
        lost = device.variable("tripped_load");
    }

    template <class S>
    void initialise(Frame<S>& x, const S& power) const {
        x.set(drawn, power);
        x.set(lost, S(0.0));
    }

    // For the account of lost load. `online` is the share that other events have left.
    template <class S>
    void report(Frame<S>& x, double online) const {
        if (tripped) x.follow(lost, S(online * (1 - closed(x)) * x[drawn]));
    }

    template <class S>
    double closed(Frame<S>& x) const {
        return tripped ? 1 - value_of(x[tripped]) : 1;
    }

    void update(Frame<double>& x, double voltage, double time) const {
        if (!tripped) return;
        const auto lasted = [&](double span) { return x[low] != 0 && time - x[since] >= span - 1e-9; };
        if (!lasted(pickup) && (voltage < threshold) != (x[low] != 0)) {
            x.set(low, 1 - x[low]);
            x.set(since, time);
        }
        if (lasted(pickup + breaker)) x.set(tripped, 1.0);
    }

    double threshold, cycle, pickup, breaker;
    Slot low, since, tripped, drawn, lost;
};

// The load's torque goes as A ω² + B ω + C0 + D ω^E. CIM5 has the last term alone, and calls its exponent D.
struct LoadTorque {
    LoadTorque(Device& device, bool polynomial)
        : a(polynomial ? device.number("A") : 0),
          b(polynomial ? device.number("B") : 0),
          d(polynomial ? device.number("D") : 1),
          e(device.number(polynomial ? "E" : "D")),
          c(polynomial ? device.number("C0") : 0) {
        device.number("TNOM");  // only for a motor that is being started
        device.require(a + b + c + d > 0 && e >= 0, "the load has no torque, or a negative exponent");
    }

    // Powers of the speed go on as odd functions, so that the load brakes a motor that turns backward.
    template <class S>
    S operator()(const S& speed) const {
        const S size = larger(larger(speed, S(-speed)), S(1e-6));
        return (a * size + b) * speed + c + (e == 0 ? S(d) : S(d * speed * pow(size, e - 1)));
    }

    double a, b, d, e, c;
};

template <class S>
struct Running {
    Phasor<S> current, transient, damper, internal;
};

template <bool polynomial>
struct Cim : Device {
    static constexpr int settling_rounds = 30;

    explicit Cim(Setup& setup) : Device(setup) {
        require(h > 0 && (mbase > 0 || pmult > 0), "H, and one of MBASE and PMULT, must be positive");
        mark(Trait::responds_to_frequency);
    }

    Cages cages{*this};
    double e1 = number("E1"), s1 = number("SE1"), e2 = number("E2"), s2 = number("SE2");
    double mbase = number("MBASE"), pmult = number("PMULT"), h = number("H");
    UndervoltageRelay relay{*this};
    LoadTorque load{*this, polynomial};
    LoadShare share{*this};

    QuadraticSaturation saturation{*this, e1, s1, e2, s2};
    double omega = rating().omega, given_size = mbase / rating().base_mva;
    Bus bus = terminal();
    Slot online = input(Signal::online);
    Slot er = variable("e1r", cages.slow / omega), ei = variable("e1i", cages.slow / omega);
    Slot kr = cages.two ? variable("ekr", cages.fast / omega) : Slot{};
    Slot ki = cages.two ? variable("eki", cages.fast / omega) : Slot{};
    Slot slip = variable("slip", 2 * h);
    Slot size = constant(), torque_scale = constant(), shunt = constant();

    template <class S>
    static Phasor<S> times_j(const S& factor, const Phasor<S>& phasor) {
        return {-(factor * phasor.im), factor * phasor.re};
    }

    // S(|E''|) / |E''|
    template <class S>
    S saturation_slip(const Phasor<S>& internal) const {
        if (!saturation.active()) return 0.0;
        const S magnitude = sqrt(internal.squared() + 1e-6);
        return saturation(magnitude) / magnitude;
    }

    template <class S>
    void equations(Frame<S>& x) const {
        // Losing a share of the load leaves fewer motors, each running as before.
        const double left = value_of(x[online]) * relay.closed(x), closed = left > 0 ? 1 : 0;
        const Phasor<S> e{x[er], x[ei]}, k = kr ? Phasor<S>{x[kr], x[ki]} : e;
        const Phasor<S> internal = e + cages.k2 * (k - e);
        const Phasor<S> i =
            (closed / std::complex<double>(cages.ra, cages.subtransient)) * (x[bus] - internal);
        const Phasor<S> d = e - k + times_j(S(cages.inner), i);
        const Phasor<S> slow = cages.outer * (times_j(S(1.0), i) - cages.k3 * d) - e -
                               times_j(S(cages.slow * x[slip]), e) -
                               times_j(saturation_slip(internal), internal);
        x.rate(er, slow.re);
        x.rate(ei, slow.im);
        if (kr) {
            const Phasor<S> fast = d - times_j(S(cages.fast * x[slip]), k);
            x.rate(kr, fast.re);
            x.rate(ki, fast.im);
        }
        x.rate(slip, x[torque_scale] * load(S(1.0 - x[slip])) - (internal * i.conjugate()).re);
        relay.report(x, value_of(x[online]));
        x.inject(bus, left * (times_j(x[shunt], x[bus]) - i.scaled(x[size])));
    }

    // The equations at rest, which are linear for a given slip and saturation.
    template <class S>
    Running<S> running(const Phasor<S>& voltage, const S& s, const S& saturated) const {
        const Phasor<S> one{1.0, 0.0}, lagging = one / Phasor<S>{1.0, cages.fast * s};
        const Phasor<S> coupling =
            (cages.outer * cages.k3) * (one - lagging) + times_j(S(cages.k2 * saturated), lagging);
        const Phasor<S> e = times_j(S(1.0), cages.outer * one - cages.inner * coupling) /
                            (Phasor<S>{1.0, cages.slow * s + (1 - cages.k2) * saturated} + coupling);
        const Phasor<S> k = lagging * (e + Phasor<S>{0.0, cages.inner}), internal = e + cages.k2 * (k - e);
        const Phasor<S> i = voltage / (Phasor<S>{cages.ra, cages.subtransient} + internal);
        return {i, e * i, k * i, internal * i};
    }

    // Newton's method from no slip climbs the power's concave curve to the running slip. A load that would
    // stall the motor has none, and leaves a slip that is not a number.
    template <class S>
    void initialise(Frame<S>& x) const {
        const Phasor<S> v = x[bus], taken = share.take(x);
        const S own_base = mbase > 0 ? S(given_size) : S(pmult * taken.re);
        const S power = mbase > 0 ? S(taken.re / given_size) : S(1 / pmult);
        S s = 0.0, saturated = 0.0;
        const auto lacking = [&](const S& at) {
            return power - (v * running(v, at, saturated).current.conjugate()).re;
        };
        bool rising = true;
        for (int round = 0; round < settling_rounds; ++round) {
            const S gap = lacking(s);
            const double nudge = 1e-6 / cages.slow, slope = value_of(gap - lacking(S(s + nudge))) / nudge;
            rising = rising && slope > 0;
            s = s + gap / slope;
            saturated = saturation_slip(running(v, s, saturated).internal);
        }
        const bool runs = rising && std::abs(value_of(lacking(s))) < 1e-9;
        const Running<S> state = running(v, s, saturated);
        x.set(er, state.transient.re);
        x.set(ei, state.transient.im);
        x.set(kr, state.damper.re);
        x.set(ki, state.damper.im);
        x.set(slip, runs ? s : S(std::numeric_limits<double>::quiet_NaN()));
        x.set(size, own_base);
        relay.initialise(x, taken.re);
        x.set(torque_scale, (state.internal * state.current.conjugate()).re / load(S(1.0 - s)));
        x.set(shunt, (taken.im - own_base * (v * state.current.conjugate()).im) / v.squared());
    }

    void update(Frame<double>& x, double time) const { relay.update(x, std::sqrt(x[bus].squared()), time); }
};

const Registration<Cim<false>> cim5{"CIM5BL", Role::motor, Origin::dyr,
                                    "Induction motor of one or two cages"};
const Registration<Cim<true>> cim6{"CIM6BL", Role::motor, Origin::dyr,
                                   "Induction motor of one or two cages, with a polynomial load torque"};

}  // namespace
}  // namespace stabopf::devices
