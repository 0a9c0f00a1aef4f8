#include "dynamics/model/sensitivity.hpp"

#include <algorithm>
#include <numeric>

namespace stabopf::dynamics {
namespace {

using Readings = std::vector<devices::LimitReading<FirstOrder>>;

Readings surveyed(const System& system, const OperatingPoint& point, std::span<const int> plants) {
    const Layout& layout = system.layout();
    std::vector<FirstOrder> values = initial_tangents(layout, system.network(), point, plants),
                            rates(layout.unknowns);
    Readings readings(layout.limits.size(), {0.0, -HUGE_VAL, HUGE_VAL});
    devices::Frame<FirstOrder> frame{
        .values = values.data(), .rates = rates.data(), .survey = readings.data()};
    for (const int plant : plants) {
        for (const int index : layout.plants[plant].members) {
            layout.members[index].group->equations(layout.members[index].instance, frame);
        }
    }
    return readings;
}

}  // namespace

Triplets pencil_entries(const System& system) {
    const Layout& layout = system.layout();
    Triplets matrix;
    const auto add = [&matrix](int row, int column, double value) {
        if (value == 0) return;
        matrix.rows.push_back(row);
        matrix.columns.push_back(column);
        matrix.values.push_back(value);
    };
    const std::span<const int> row_start = layout.pattern->row_start(), columns = layout.pattern->columns();
    for (int bus = 0; bus < layout.buses; ++bus) {
        for (int entry = row_start[bus]; entry < row_start[bus + 1]; ++entry) {
            const Complex y = system.admittances()[entry];
            const int row = 2 * bus, column = 2 * columns[entry];
            add(row, column, -y.real());
            add(row, column + 1, y.imag());
            add(row + 1, column, -y.imag());
            add(row + 1, column + 1, -y.real());
        }
    }
    for (const Member& member : layout.members) {
        const double* entry = system.linearisation().jacobian.block(member);
        for (std::size_t column = 0; column < member.plant_columns.size(); ++column) {
            for (const int row : member.rows) add(row, member.slots[column], *entry++);
        }
    }
    return matrix;
}

OperatingPoint jacobian_gradient(const System& system, std::span<const Complex> left,
                                 std::span<const Complex> right) {
    const Layout& layout = system.layout();
    std::vector<SecondOrder> values(system.values().begin(), system.values().end()), rates(layout.unknowns);
    std::vector<std::int8_t> held = system.linearisation().held;
    devices::Frame<SecondOrder> frame{values.data(), rates.data(), system.widening().data(), held.data()};
    std::vector<double> by_value(layout.slots);

    // Re(l A r) = Re l · A Re r - Im l · A Im r.
    for (const bool imaginary : {false, true}) {
        const auto part = [imaginary](Complex z) { return imaginary ? z.imag() : z.real(); };
        for (int i = 0; i < layout.unknowns; ++i) values[i].slope[0] = part(right[i]);
        for (const Member& member : layout.members) {
            for_each_run(member.slots.size(), [&](std::size_t first, std::size_t count) {
                const int* run = &member.slots[first];
                for (std::size_t lane = 0; lane < count; ++lane) values[run[lane]].value.slope[lane] = 1;
                for (const int row : member.rows) rates[row] = {};
                member.group->equations(member.instance, frame);
                FirstOrder product;
                for (const int row : member.rows)
                    product = product + part(std::conj(left[row])) * rates[row].slope[0];
                for (std::size_t lane = 0; lane < count; ++lane) {
                    values[run[lane]].value.slope[lane] = 0;
                    by_value[run[lane]] += product.slope[lane];
                }
            });
        }
    }
    return system.linear_initialisation().pull_back(std::move(by_value));
}

Readings limit_tangents(const System& system) {
    std::vector<int> plants(system.layout().plants.size());
    std::iota(plants.begin(), plants.end(), 0);
    return surveyed(system, system.point(), plants);
}

Readings limit_tangents(const System& system, const OperatingPoint& point, std::span<const int> limits) {
    const Layout& layout = system.layout();
    std::vector<int> plants;
    for (const int limit : limits) plants.push_back(layout.record_plants[layout.limits.at(limit).record]);
    std::ranges::sort(plants);
    plants.erase(std::unique(plants.begin(), plants.end()), plants.end());
    const Readings all = surveyed(system, point, plants);
    Readings chosen;
    for (const int limit : limits) chosen.push_back(all[limit]);
    return chosen;
}

}  // namespace stabopf::dynamics
