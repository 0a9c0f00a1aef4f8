#include "dynamics/integrate/angle_rule.hpp"

namespace stabopf::dynamics {
namespace {

constexpr double stability_share = 0.5;  // leaves room for a rotor to stiffen as the voltages move

}  // namespace

AngleRule::AngleRule(const System& system, Jacobian& scratch) {
    const Layout& layout = system.layout();
    std::vector<std::int8_t> none_held(layout.limits.size());
    for (const Member& member : layout.members) {
        const int unit = layout.record_units[member.record];
        const int angle = layout.signal_slot(unit, devices::Signal::angle);
        const int speed = layout.signal_slot(unit, devices::Signal::speed);
        const auto row = std::ranges::find(member.rows, speed),
                   column = std::ranges::find(member.slots, angle);
        if (row == member.rows.end() || column == member.slots.end() || layout.time_constants[speed] == 0)
            continue;
        scratch.update(member, {system.values(), system.widening(), none_held});
        const double synchronising = scratch.block(
            member)[(column - member.slots.begin()) * std::ssize(member.rows) + (row - member.rows.begin())];
        const double omega = layout.units[unit].rating.omega;
        rotors_.push_back(
            {angle, speed, omega, omega * std::abs(synchronising) / layout.time_constants[speed]});
    }
}

void AngleRule::set_length(double length) {
    if (length == length_) return;
    length_ = length;
    for (Rotor& rotor : rotors_)
        rotor.share = std::max(1.0 / 3, 1 - 4 * stability_share / (rotor.stiffness * length * length));
}

void AngleRule::adjust_base(std::span<const double> slopes, std::span<double> base) const {
    for (const Rotor& rotor : adjusted()) {
        const double acceleration = rotor.omega * slopes[rotor.speed];
        base[rotor.angle] += (1 - rotor.share) * length_ / 2 * (slopes[rotor.angle] + length_ * acceleration);
    }
}

void AngleRule::adjust(StepEquations& equations) const {
    for (const Rotor& rotor : adjusted())
        equations.scale[rotor.angle] = equations.gain[rotor.angle] *= rotor.share;
}

void AngleRule::adjust_slopes(std::span<double> slopes) const {
    for (const Rotor& rotor : adjusted()) slopes[rotor.angle] /= rotor.share;
}

}  // namespace stabopf::dynamics
