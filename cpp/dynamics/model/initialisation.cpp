#include "dynamics/model/initialisation.hpp"

#include "dynamics/model/jacobian.hpp"

namespace stabopf::dynamics {
namespace {

using devices::Signal;

// The values before any device has been initialised. lift(value, lane) makes a scalar of an input.
template <class S, class Lift>
std::vector<S> seeded(const Layout& layout, const Network& network, const OperatingPoint& point, Lift lift) {
    std::vector<S> values(layout.slots);
    network.show_to_monitors(layout, std::span(values));
    for (int bus = 0; bus < layout.buses; ++bus) {
        const Phasor<S> voltage =
            unit_phasor(S(lift(point.va[bus], va_lane))).scaled(lift(point.vm[bus], vm_lane));
        values[2 * bus] = voltage.re;
        values[2 * bus + 1] = voltage.im;
    }
    for (int unit = 0; unit < std::ssize(layout.units); ++unit) {
        const auto put = [&](Signal signal, const S& value) {
            if (const int slot = layout.signal_slot(unit, signal); slot >= 0) values[slot] = value;
        };
        const double base = layout.units[unit].rating.base_ratio;
        put(Signal::p, lift(point.p[unit], p_lane) / base);
        put(Signal::q, lift(point.q[unit], q_lane) / base);
        put(Signal::bus_angle, point.va[layout.units[unit].bus]);
        put(Signal::online, 1.0);
    }
    return values;
}

template <class S, class Lift>
std::vector<S> initialised(const Layout& layout, const Network& network, const OperatingPoint& point,
                           Lift lift) {
    std::vector<S> values = seeded<S>(layout, network, point, lift);
    devices::Frame<S> frame{values.data()};
    for (const Member& member : layout.members) member.group->initialise(member.instance, frame);
    return values;
}

double plain(double value, Lane) { return value; }

FirstOrder in_its_lane(double value, Lane lane) {
    FirstOrder lifted = value;
    lifted.slope[lane] = 1;
    return lifted;
}

}  // namespace

std::vector<double> initial_values(const Layout& layout, const Network& network,
                                   const OperatingPoint& point) {
    return initialised<double>(layout, network, point, plain);
}

std::vector<FirstOrder> initial_tangents(const Layout& layout, const Network& network,
                                         const OperatingPoint& point) {
    return initialised<FirstOrder>(layout, network, point, in_its_lane);
}

std::vector<FirstOrder> initial_tangents(const Layout& layout, const Network& network,
                                         const OperatingPoint& point, std::span<const int> plants) {
    std::vector<FirstOrder> values = seeded<FirstOrder>(layout, network, point, in_its_lane);
    devices::Frame<FirstOrder> frame{values.data()};
    for (const int plant : plants) {
        for (const int index : layout.plants[plant].members) {
            layout.members[index].group->initialise(layout.members[index].instance, frame);
        }
    }
    return values;
}

LinearInitialisation::LinearInitialisation(const Layout& layout, const Network& network,
                                           const OperatingPoint& point)
    : layout_(layout), point_(point) {
    std::vector<FirstOrder> values = seeded<FirstOrder>(layout, network, point, plain);
    devices::Frame<FirstOrder> frame{values.data()};
    std::vector<double> before;
    for (const Member& member : layout.members) {
        before.clear();
        for (const int slot : member.slots) before.push_back(values[slot].value);
        for_each_run(before.size(), [&](std::size_t first, std::size_t count) {
            for (std::size_t i = 0; i < before.size(); ++i) values[member.slots[i]] = before[i];
            for (std::size_t lane = 0; lane < count; ++lane)
                values[member.slots[first + lane]].slope[lane] = 1;
            member.group->initialise(member.instance, frame);
            for (std::size_t lane = 0; lane < count; ++lane) {
                for (const int slot : member.slots) entries_.push_back(values[slot].slope[lane]);
            }
        });
    }
}

OperatingPoint LinearInitialisation::pull_back(std::vector<double> by_value) const {
    const double* block = entries_.data() + entries_.size();
    std::vector<double> after;
    for (auto member = layout_.members.rbegin(); member != layout_.members.rend(); ++member) {
        const std::size_t size = member->slots.size();
        block -= size * size;
        after.clear();
        for (const int slot : member->slots) after.push_back(by_value[slot]);
        for (std::size_t column = 0; column < size; ++column) {
            double total = 0;
            for (std::size_t row = 0; row < size; ++row) total += block[column * size + row] * after[row];
            by_value[member->slots[column]] = total;
        }
    }
    OperatingPoint gradient;
    for (int bus = 0; bus < layout_.buses; ++bus) {
        const Complex polar =
            Complex(by_value[2 * bus], by_value[2 * bus + 1]) * std::polar(1.0, -point_.va[bus]);
        gradient.vm.push_back(polar.real());
        gradient.va.push_back(polar.imag() * point_.vm[bus]);
    }
    for (int unit = 0; unit < std::ssize(layout_.units); ++unit) {
        const auto by = [&](Signal signal) {
            const int slot = layout_.signal_slot(unit, signal);
            return slot < 0 ? 0.0 : by_value[slot] / layout_.units[unit].rating.base_ratio;
        };
        gradient.p.push_back(by(Signal::p));
        gradient.q.push_back(by(Signal::q));
    }
    for (const SettingInfo& setting : layout_.settings) gradient.settings.push_back(by_value[setting.slot]);
    return gradient;
}

}  // namespace stabopf::dynamics
