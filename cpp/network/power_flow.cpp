#include "network/power_flow.hpp"

#include <algorithm>
#include <cmath>
#include <stdexcept>

namespace stabopf::network {
namespace {

constexpr int max_iterations = 30;  // between two changes of limits
constexpr int max_limit_rounds = 60;
constexpr int max_halvings = 6;
constexpr double max_voltage_step = 0.5;  // relative, so a magnitude stays positive
constexpr double limit_slack = 1e-9;
// Most plants find their limits on rough solutions, which take a step or two each.
constexpr double rough_tolerance = 1e-4;
// A plant that has left a limit this often stays at the next one that it meets.
constexpr int max_releases = 3;
// A bus held from afar would have a singular diagonal block. This much of its own column, in the Jacobian
// only, makes it a pivot; the solution stays exact.
constexpr double droop = 1e-7;

struct Plant {
    int bus, regulated;
    int entry;  // of the block (bus, regulated)
    double share;
    int releases = 0;
};

double squared_norm(std::span<const double> x) {
    double sum = 0;
    for (const double entry : x) sum += entry * entry;
    return sum;
}

class Newton {
  public:
    Newton(Balance& balance, const Controls& controls, std::span<const double> vm, std::span<const double> va,
           double tolerance)
        : balance_(balance), controls_(controls), buses_(balance.layout().buses()), tolerance_(tolerance) {
        result_.vm.assign(vm.begin(), vm.end());
        result_.va.assign(va.begin(), va.end());
        result_.generation.resize(buses_);
        result_.at_limit.resize(buses_);
        for (int bus = 0; bus < buses_; ++bus) {
            if (controls.regulates[bus] >= 0) add_plant(bus);
        }
    }

    FlowResult solve() && {
        const auto is_limited = [&](const Plant& plant) {
            return std::isfinite(controls_.q_min[plant.bus]) || std::isfinite(controls_.q_max[plant.bus]);
        };
        const double final_tolerance = tolerance_;
        if (std::ranges::any_of(plants_, is_limited)) tolerance_ = std::max(tolerance_, rough_tolerance);
        for (int round = 0; round < max_limit_rounds; ++round) {
            assign_columns();
            result_.ending = iterate();
            if (result_.ending != Ending::converged) return std::move(result_);
            const bool is_rough = tolerance_ > final_tolerance;
            if (switch_limits(is_rough ? std::max(result_.mismatch, limit_slack) : limit_slack)) continue;
            if (!is_rough) return std::move(result_);
            tolerance_ = final_tolerance;
        }
        result_.ending = Ending::limits_cycle;
        return std::move(result_);
    }

  private:
    void add_plant(int bus) {
        const int regulated = static_cast<int>(std::min<std::int64_t>(controls_.regulates[bus], buses_));
        const int entry = balance_.lu.pattern().find(bus, regulated);
        if (entry < 0)
            throw std::invalid_argument("a plant regulates a bus that the layout does not link to it");
        plants_.push_back({bus, regulated, entry, controls_.share[bus]});
        const double limit = controls_.starts_at[bus] > 0 ? controls_.q_max[bus] : controls_.q_min[bus];
        if (controls_.starts_at[bus] == 0 || !std::isfinite(limit)) return;
        result_.at_limit[bus] = controls_.starts_at[bus] > 0 ? 1 : -1;
        result_.generation[bus].imag(limit);
    }

    bool is_free(const Plant& plant) const { return result_.at_limit[plant.bus] == 0; }
    bool is_held(int bus) const { return balance_.weights[bus][1] != 1; }

    void assign_columns() {
        for (int bus = 0; bus < buses_; ++bus)
            balance_.weights[bus] = {controls_.slack[bus] ? 0.0 : 1.0, 1.0};
        for (const Plant& plant : plants_) {
            if (!is_free(plant)) continue;
            double& weight = balance_.weights[plant.regulated][1];
            weight = std::min(weight, plant.bus == plant.regulated ? 0 : droop);
            result_.vm[plant.regulated] = controls_.vm_set[plant.regulated];
        }
    }

    // Fills the Jacobian and the mismatches; true if they are all within the tolerance.
    bool evaluate() {
        balance_.evaluate(result_.vm, result_.va);
        for (const Plant& plant : plants_) {
            if (!is_free(plant)) continue;
            balance_.lu.values()[plant.entry][3] -= plant.share;
            if (plant.bus == plant.regulated)
                level_[plant.bus] = balance_.need[plant.bus].imag() / plant.share;
        }
        for (const Plant& plant : plants_) {
            if (is_free(plant)) result_.generation[plant.bus].imag(plant.share * level_[plant.regulated]);
        }
        bool within = true;
        result_.mismatch = 0;
        for (int bus = 0; bus < buses_; ++bus) {
            if (controls_.slack[bus]) {
                balance_.diagonal_block(bus)[0] = -1;
                result_.generation[bus].real(balance_.need[bus].real());
            }
            const Complex surplus = result_.generation[bus] - balance_.need[bus];
            mismatch_[2 * bus] = surplus.real();
            mismatch_[2 * bus + 1] = surplus.imag();
            const double size = std::abs(surplus.real()) + std::abs(surplus.imag());
            if (size > result_.mismatch) result_.mismatch = size, result_.worst_bus = bus;
            within = within && (size <= tolerance_ || size <= balance_.noise(bus));
        }
        return within;
    }

    // The change of the voltages, and of the levels, that the present factors give for the present mismatch.
    // Returns the squared size of its voltage part.
    double correct(std::vector<double>& step) const {
        step = mismatch_;
        balance_.lu.solve(step);
        double size = 0;
        for (int bus = 0; bus < buses_; ++bus) {
            const auto [by_angle, by_size] = balance_.weights[bus];
            const double angle = by_angle * step[2 * bus], magnitude = by_size * step[2 * bus + 1];
            size += angle * angle + magnitude * magnitude;
        }
        return size;
    }

    double longest_step() const {
        double largest = max_voltage_step;
        for (int bus = 0; bus < buses_; ++bus) {
            largest = std::max(largest, std::abs(balance_.weights[bus][1] * step_[2 * bus + 1]));
        }
        return max_voltage_step / largest;
    }

    // Moves along the step, from one multiple of it to another.
    void move(double from, double to) {
        for (int bus = 0; bus < buses_; ++bus) {
            const double change = step_[2 * bus + 1];
            result_.va[bus] += (to - from) * balance_.weights[bus][0] * step_[2 * bus];
            if (is_held(bus)) {
                level_[bus] += (to - from) * change;
            } else {
                result_.vm[bus] *= (1 + to * change) / (1 + from * change);
            }
        }
    }

    Ending iterate() {
        if (evaluate()) return Ending::converged;
        for (int iteration = 0; iteration < max_iterations; ++iteration) {
            if (!balance_.lu.factorize()) return Ending::singular;
            ++result_.iterations;
            const double mismatch_before = squared_norm(mismatch_), step_size = correct(step_);
            double taken = 0, length = longest_step();
            for (int halvings = 0;; ++halvings, taken = length, length /= 2) {
                if (halvings > max_halvings) return Ending::stalled;
                move(taken, length);
                if (evaluate()) return Ending::converged;
                // A very short line can raise the mismatch on a good step; a shorter next step shows that.
                if (squared_norm(mismatch_) < mismatch_before || correct(next_step_) < step_size) break;
            }
        }
        return Ending::out_of_iterations;
    }

    // Whether a plant at a limit would now move back inside its range.
    bool wants_release(const Plant& plant, double slack) const {
        const int bus = plant.regulated;
        const double push = is_held(bus) ? plant.share * level_[bus] - result_.generation[plant.bus].imag()
                                         : controls_.vm_set[bus] - result_.vm[bus];
        return push * result_.at_limit[plant.bus] < -slack;
    }

    bool switch_limits(double slack) {
        bool switched = false;
        for (Plant& plant : plants_) {
            const double q = result_.generation[plant.bus].imag();
            const double low = controls_.q_min[plant.bus], high = controls_.q_max[plant.bus];
            std::int8_t& side = result_.at_limit[plant.bus];
            if (side == 0 && (q > high + slack || q < low - slack)) {
                side = q > high ? 1 : -1;
                result_.generation[plant.bus].imag(q > high ? high : low);
                switched = true;
            } else if (side != 0 && low < high && plant.releases < max_releases &&
                       wants_release(plant, slack)) {
                side = 0;
                ++plant.releases;
                switched = true;
            }
        }
        return switched;
    }

    Balance& balance_;
    const Controls& controls_;
    const int buses_;
    double tolerance_;
    FlowResult result_;
    std::vector<Plant> plants_;
    std::vector<double> level_ = std::vector<double>(buses_);  // by regulated bus
    std::vector<double> mismatch_ = std::vector<double>(2 * buses_), step_, next_step_;
};

}  // namespace

FlowResult solve_power_flow(Balance& balance, const Controls& controls, std::span<const double> vm,
                            std::span<const double> va, double tolerance) {
    return Newton(balance, controls, vm, va, tolerance).solve();
}

}  // namespace stabopf::network
