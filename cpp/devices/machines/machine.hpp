// The parts that all synchronous machines share.
//
// A phasor in the rotor's frame is d + jq = (network phasor) · j exp(-jδ). The stator is
//   ed - vd = r id - xq iq,   eq - vq = r iq + xd id,   te = ed id + eq iq + (xq - xd) id iq,
// with any step-up transformer added to r, xd and xq.
#pragma once

#include <numbers>

#include "devices/blocks.hpp"

namespace stabopf::devices {

// dδ/dt = ω₀ Δω and 2H dΔω/dt = Tm - Te. With H = 0 neither moves, which makes an infinite bus.
struct Shaft {
    Shaft(Device& device, double h, double d)
        : omega(device.rating().omega),
          damping(d),
          divides_by_speed(device.rating().speed_in_equations),
          angle(device.output(Signal::angle, "delta", h > 0 ? 1 : 0)),
          speed(device.output(Signal::speed, "speed", h > 0 ? 2 * h : 0)),
          power(device.input(Signal::mechanical_power)),
          fixed_angle(h > 0 ? Slot{} : device.constant()) {
        device.require(h >= 0, "H is negative");
        device.mark(Trait::anchors_angle, h == 0);
        device.mark(Trait::responds_to_frequency, d != 0 || divides_by_speed);
    }

    template <class S>
    void equations(Frame<S>& x, const S& torque) const {
        if (fixed_angle) {
            x.follow(angle, x[fixed_angle]);
            x.follow(speed, S(0.0));
            return;
        }
        const S drive = x[power] - damping * x[speed];
        x.rate(angle, omega * x[speed]);
        x.rate(speed, (divides_by_speed ? S(drive / (1.0 + x[speed])) : drive) - torque);
    }

    template <class S>
    void initialise(Frame<S>& x, const S& delta, const S& torque) const {
        x.set(angle, delta);
        x.set(fixed_angle, delta);
        x.set(speed, S(0.0));
        x.set(power, torque);
    }

    double omega, damping;
    bool divides_by_speed;
    Slot angle, speed, power, fixed_angle;
};

template <class S>
struct StatorState {
    Phasor<S> voltage;  // at the machine's terminals
    Phasor<S> current;
};

struct Stator {
    Stator(Device& device, double xd, double xq)
        : resistance(device.rating().source_impedance.real()),
          saliency(xq - xd),
          step_up(device.rating().step_up_impedance),
          inverse_tap(1 / device.rating().step_up_tap),
          base_ratio(device.rating().base_ratio),
          bus(device.terminal()),
          p(device.input(Signal::p)),
          q(device.input(Signal::q)),
          bus_angle(device.input(Signal::bus_angle)),
          online(device.input(Signal::online)),
          vt(device.offer(Signal::terminal_voltage, "vt")),
          it(device.offer(Signal::terminal_current, "it")),
          pe(device.offer(Signal::electrical_power, "pe")),
          qe(device.offer(Signal::reactive_power, "qe")),
          vd(device.offer(Signal::vd, "vd")),
          vq(device.offer(Signal::vq, "vq")),
          id(device.offer(Signal::id, "id")),
          iq(device.offer(Signal::iq, "iq")) {
        const double r = resistance + step_up.real();
        const double determinant = r * r + (xd + step_up.imag()) * (xq + step_up.imag());
        device.require(determinant > 0, "the machine has no impedance behind its terminals");
        g = r / determinant;
        bd = (xd + step_up.imag()) / determinant;
        bq = (xq + step_up.imag()) / determinant;
    }

    // Injects the current that this internal voltage drives, and gives it in the rotor's frame.
    template <class S>
    Phasor<S> connect(Frame<S>& x, const S& delta, const Phasor<S>& internal) const {
        const Phasor<S> to_rotor = rotor_frame(delta);
        const Phasor<S> outside = inverse_tap * (x[bus] * to_rotor);
        const Phasor<S> drop = value_of(x[online]) * (internal - outside);
        const Phasor<S> current{g * drop.re + bq * drop.im, g * drop.im - bd * drop.re};
        x.inject(bus, (base_ratio * inverse_tap) * (current * to_rotor.conjugate()));
        measure(StatorState<S>{outside + step_up * current, current},
                [&x](Slot slot, const S& value) { x.follow(slot, value); });
        return current;
    }

    template <class S>
    S torque(const Phasor<S>& internal, const Phasor<S>& current) const {
        return internal.re * current.re + (internal.im + saliency * current.re) * current.im;
    }

    // The operating point at the terminals, in the network's frame.
    template <class S>
    StatorState<S> dispatched(Frame<S>& x) const {
        const Phasor<S> outside = inverse_tap * x[bus];
        const Phasor<S> current = (Phasor<S>{x[p], x[q]} / outside).conjugate();
        return {outside + step_up * current, current};
    }

    // The voltage behind the stator resistance and this reactance.
    template <class S>
    Phasor<S> behind(const StatorState<S>& state, double reactance) const {
        return state.voltage + std::complex<double>(resistance, reactance) * state.current;
    }

    // The angle of this q axis, on the same turn as the bus angle.
    template <class S>
    S rotor_angle(Frame<S>& x, const Phasor<S>& q_axis) const {
        constexpr double turn = 2 * std::numbers::pi;
        const S angle = q_axis.angle();
        return angle + turn * std::round(value_of(x[bus_angle] - angle) / turn);
    }

    // Sets the measurements, and gives the state in the rotor's frame.
    template <class S>
    StatorState<S> settle(Frame<S>& x, const StatorState<S>& state, const S& delta) const {
        const Phasor<S> to_rotor = rotor_frame(delta);
        const StatorState<S> turned{state.voltage * to_rotor, state.current * to_rotor};
        measure(turned, [&x](Slot slot, const S& value) { x.set(slot, value); });
        return turned;
    }

    double resistance, saliency, g = 0, bd = 0, bq = 0;
    std::complex<double> step_up;
    double inverse_tap, base_ratio;
    Bus bus;
    Slot p, q, bus_angle, online, vt, it, pe, qe, vd, vq, id, iq;

  private:
    template <class S>
    static Phasor<S> rotor_frame(const S& delta) {
        const auto [cosine, sine] = unit_phasor(delta);
        return {sine, cosine};
    }

    template <class S, class Put>
    void measure(const StatorState<S>& state, Put put) const {
        const auto& [v, i] = state;
        if (vt) put(vt, v.magnitude());
        if (it) put(it, i.magnitude());
        if (pe) put(pe, v.re * i.re + v.im * i.im);
        if (qe) put(qe, v.im * i.re - v.re * i.im);
        put(vd, v.re);
        put(vq, v.im);
        put(id, i.re);
        put(iq, i.im);
    }
};

}  // namespace stabopf::devices
