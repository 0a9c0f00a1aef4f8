#include "dynamics/model/system.hpp"

#include <stdexcept>

#include "dynamics/model/sensitivity.hpp"
#include "numerics/tile.hpp"
#include "numerics/vectorized.hpp"

namespace stabopf::dynamics {
namespace {

// Keeps rounding from flicking a variable that starts on its limit between held and free.
constexpr double limit_clearance = 1e-9;
// An optimiser that closes in on a limit, and a file that rounds its answer, exceed it by less than this.
constexpr double clear_excess = 0.01;

void check(const Layout& layout, const Network& network, const OperatingPoint& point) {
    if (std::ranges::any_of(layout.reports, &Report::fatal)) {
        throw std::invalid_argument("the layout holds a device whose data were refused");
    }
    const auto buses = static_cast<std::size_t>(layout.buses);
    if (network.branches.size() != layout.branch_entries.size() || network.shunts.size() != buses ||
        point.vm.size() != buses || point.va.size() != buses || point.p.size() != layout.units.size() ||
        point.q.size() != layout.units.size()) {
        throw std::invalid_argument("the network or the operating point does not fit the layout");
    }
}

// currents = -Y voltages
STABOPF_VECTORIZED void draw_into_network(const BlockPattern& pattern, const Complex* admittances,
                                          const double* voltages, double* currents) {
    using tile::Two;
    const int *const row_start = pattern.row_start().data(), *const columns = pattern.columns().data();
    for (int bus = 0, buses = pattern.size(), entry = 0; bus < buses; ++bus) {
        Two by_real{}, by_imaginary{};
        for (const int end = row_start[bus + 1]; entry < end; ++entry) {
            const Two y = tile::load<Two>(admittances + entry);
            by_real = by_real + y * voltages[2 * columns[entry]];
            by_imaginary = by_imaginary + y * voltages[2 * columns[entry] + 1];
        }
        currents[2 * bus] = by_imaginary[1] - by_real[0];
        currents[2 * bus + 1] = -by_imaginary[0] - by_real[1];
    }
}

}  // namespace

std::vector<Complex> Network::admittances(const Layout& layout) const {
    std::vector<Complex> values(layout.pattern->entries());
    for (std::size_t branch = 0; branch < branches.size(); ++branch) {
        for (std::size_t i = 0; i < 4; ++i) values[layout.branch_entries[branch][i]] += branches[branch][i];
    }
    for (std::size_t bus = 0; bus < shunts.size(); ++bus) values[layout.diagonal_entries[bus]] += shunts[bus];
    return values;
}

void evaluate(const Layout& layout, std::span<const Complex> admittances, devices::Frame<double>& frame) {
    draw_into_network(*layout.pattern, admittances.data(), frame.values, frame.rates);
    for (const auto& group : layout.groups) group->equations(frame);
}

System::System(std::shared_ptr<const Layout> layout, Network network, OperatingPoint point, bool hold)
    : layout_(std::move(layout)), network_(std::move(network)), point_(std::move(point)), hold_(hold) {
    check(*layout_, network_, point_);
    admittances_ = network_.admittances(*layout_);
    values_ = initial_values(*layout_, network_, point_);
    rates_.resize(layout_->unknowns);
    limits_.assign(layout_->limits.size(), {0, -HUGE_VAL, HUGE_VAL});
    widening_.resize(limits_.size());
    devices::Frame<double> frame{.values = values_.data(), .rates = rates_.data(), .survey = limits_.data()};
    evaluate(*layout_, admittances_, frame);
    for (std::size_t i = 0; i < limits_.size(); ++i) {
        const auto& limit = limits_[i];
        widening_[i] = {std::max(0.0, limit.lower - limit.value + limit_clearance),
                        std::max(0.0, limit.value - limit.upper + limit_clearance)};
        if (limit.slot < 0) continue;
        double& rate = rates_[limit.slot];
        if (std::abs(rate) > limit_clearance && limit.value == (rate > 0 ? limit.upper : limit.lower)) {
            rate = 0;  // it is pressed against that end
            widening_[i] = {};
        }
    }
}

// A limiter is held if the point clearly exceeds it, or if it rests on it at any dispatch. One that a
// dispatch has just reached stays free, so that the modes do not jump at the edge of what an optimiser may
// choose.
std::vector<std::int8_t> System::held_at_rest() const {
    std::vector<std::int8_t> held(limits_.size());
    std::vector<devices::LimitReading<FirstOrder>> tangents;
    for (std::size_t i = 0; i < held.size(); ++i) {
        for (const std::int8_t side : {-1, 1}) {
            const double excess =
                side * (limits_[i].value - (side > 0 ? limits_[i].upper : limits_[i].lower));
            if (excess == 0) {
                if (tangents.empty()) tangents = limit_tangents(*this);
                const FirstOrder gap = tangents[i].value - (side > 0 ? tangents[i].upper : tangents[i].lower);
                if (gap.slope == FirstOrder().slope) held[i] = side;
            } else if (hold_ && excess > clear_excess) {
                held[i] = side;
            }
        }
    }
    return held;
}

const Linearisation& System::linearisation() const {
    std::call_once(linearised_, [this] {
        Jacobian jacobian(*layout_);
        std::vector<std::int8_t> held = held_at_rest();
        jacobian.update({values_, widening_, held});
        linearisation_.emplace(Linearisation{std::move(jacobian), std::move(held)});
    });
    return *linearisation_;
}

std::span<const double> System::rotation() const {
    std::call_once(rotated_, [this] {
        const std::vector<FirstOrder> values = initial_tangents(*layout_, network_, point_);
        for (int i = 0; i < size(); ++i) rotation_.push_back(values[i].slope[va_lane]);
    });
    return rotation_;
}

const LinearInitialisation& System::linear_initialisation() const {
    std::call_once(initialisation_linearised_,
                   [this] { linear_initialisation_.emplace(*layout_, network_, point_); });
    return *linear_initialisation_;
}

}  // namespace stabopf::dynamics
