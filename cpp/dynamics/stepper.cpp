#include "dynamics/stepper.hpp"

#include <bit>

namespace stabopf::dynamics {
namespace {

constexpr int most_iterations = 40;
constexpr int usual_iterations = 2;
constexpr double refresh_cost = 12;  // in iterations
constexpr double slow_contraction = 0.4;
constexpr double best_contraction = 0.02;  // trust no faster rate than this without measuring it again
constexpr double speed_weight = 100;       // an error in speed grows into a far larger one in angle

}  // namespace

Stepper::Stepper(const System& system, double tolerance)
    : system_(system),
      layout_(system.layout()),
      tolerance_(tolerance),
      values_(system.values().begin(), system.values().end()),
      rates_(system.size()),
      slopes_(system.size()),
      base_(system.size()),
      correction_(system.size()),
      weights_(system.size()),
      held_(layout_.limits.size()),
      factored_held_(held_),
      accepted_held_(held_),
      equations_(system.size()),
      jacobian_(layout_),
      solver_(system) {
    for (auto& point : past_) point.assign(values_.begin(), values_.begin() + system.size());
    for (int i = 0; i < system.size(); ++i) weights_[i] = 1 / std::max(1.0, std::abs(values_[i]));
    for (int unit = 0; unit < std::ssize(layout_.units); ++unit) {
        const int speed = layout_.signal_slot(unit, devices::Signal::speed);
        if (speed >= 0 && speed < system.size()) weights_[speed] = speed_weight;
    }
}

void Stepper::enter(const Segment& segment) {
    segment_ = &segment;
    length_ = -1;
}

bool Stepper::step(double length) {
    if (length != length_) {
        length_ = length;
        even_points_ = 1;
        stale_ = true;
    }
    predict();
    if (converge()) {
        accept();
        return true;
    }
    std::ranges::copy(past_[0], values_.begin());
    held_ = accepted_held_;
    length_ = -1;
    return false;
}

void Stepper::predict() {
    const int size = system_.size();
    const double half = length_ / 2;
    for (int i = 0; i < size; ++i) base_[i] = past_[0][i] + half * slopes_[i];
    if (length_ == 0) return;
    if (even_points_ == 1) {
        for (int i = 0; i < size; ++i) values_[i] = base_[i] + half * slopes_[i];
        return;
    }
    // The polynomial through the last points.
    constexpr std::array<std::array<double, predictor_points>, 3> rules{
        {{2, -1}, {3, -3, 1}, {4, -6, 4, -1}}};
    const auto [a, b, c, d] = rules[even_points_ - 2];
    for (int i = 0; i < size; ++i)
        values_[i] = a * past_[0][i] + b * past_[1][i] + c * past_[2][i] + d * past_[3][i];
}

void Stepper::evaluate_rates() {
    devices::Frame<double> frame{values_.data(), rates_.data(), system_.widening().data(),
                                 held_.data(),   base_.data(),  equations_.gain.data()};
    evaluate(layout_, segment_->admittances, frame);
}

bool Stepper::converge() {
    if (stale_) equations_.set(system_, *segment_, length_, held_);  // the limiters need the new gains
    double previous = HUGE_VAL, damping = 1;
    bool tried_plants = false;
    for (int iteration = 1; iteration <= most_iterations; ++iteration) {
        evaluate_rates();
        const bool fresh = stale_, switched = held_ != factored_held_;
        if (!(stale_ ? refresh() : !switched || refresh_changed_limits())) return false;
        const double change = correct(damping);
        if (!std::isfinite(change)) return false;

        // A rate that is not measured drifts up, so that it is measured again before long.
        const bool measured = iteration > 1 && !switched;
        contraction_ =
            measured ? std::max(change / previous, best_contraction) : std::min(1.0, 1.1 * contraction_);
        const double rate = switched || fresh ? std::max(contraction_, 0.5) : contraction_;
        if (change < 0.1 * tolerance_ || (rate < 0.9 && change * rate / (1 - rate) < tolerance_)) {
            waste_ += std::max(0, iteration - usual_iterations);
            stale_ = waste_ > refresh_cost;
            return true;
        }
        if (iteration > 1 && change > slow_contraction * previous) {
            // Fresh factors that fail as well are cycling across a limiter's corner.
            if (fresh && change > 0.9 * previous) damping = std::max(damping / 2, 0.1);
            stale_ = tried_plants || fresh || !refresh_lagging_plants(0.1 * change);
            tried_plants = true;
        } else if (change < slow_contraction * previous) {
            damping = 1;
        }
        previous = change;
    }
    return false;
}

double Stepper::correct(double damping) {
    ++effort_.iterations;
    const int size = system_.size();
    for (int i = 0; i < size; ++i) {
        correction_[i] = equations_.diagonal[i] * (base_[i] - values_[i]) + equations_.scale[i] * rates_[i];
    }
    solver_.solve(correction_);
    for (int i = 0; i < size; ++i) values_[i] += damping * correction_[i];
    // Compared as integers, the maximum vectorises and a NaN wins it.
    std::int64_t largest = 0;
    for (int i = 0; i < size; ++i) {
        largest = std::max(largest, std::bit_cast<std::int64_t>(std::abs(correction_[i] * weights_[i])));
    }
    return std::bit_cast<double>(largest);
}

bool Stepper::refresh() {
    ++effort_.factorizations;
    stale_ = false;
    waste_ = 0;
    factored_held_ = held_;
    equations_.set(system_, *segment_, length_, held_);
    jacobian_.update({values_, system_.widening(), held_});
    return solver_.factorize({jacobian_, equations_.diagonal, equations_.scale}, segment_->admittances);
}

bool Stepper::refresh_plant(int plant) {
    ++effort_.plant_factorizations;
    for (const int member : layout_.plants[plant].members) {
        jacobian_.update(layout_.members[member], {values_, system_.widening(), factored_held_});
    }
    return solver_.refactorize(plant, {jacobian_, equations_.diagonal, equations_.scale});
}

bool Stepper::refresh_changed_limits() {
    for (std::size_t limit = 0; limit < held_.size(); ++limit) {
        if (held_[limit] == factored_held_[limit]) continue;
        factored_held_[limit] = held_[limit];
        equations_.hold(system_.limits()[limit].slot, held_[limit] != 0);
        if (!refresh_plant(layout_.record_plants[layout_.limits[limit].record])) return false;
    }
    return true;
}

// When a few plants hold up convergence, as after a signal meets its limit, only they need new factors.
bool Stepper::refresh_lagging_plants(double threshold) {
    const auto lags = [&](int first, int size) {
        for (int i = first; i < first + size; ++i) {
            if (std::abs(correction_[i] * weights_[i]) > threshold) return true;
        }
        return false;
    };
    if (lags(0, 2 * layout_.buses)) return false;
    for (int plant = 0; plant < std::ssize(layout_.plants); ++plant) {
        if (lags(layout_.plants[plant].first, layout_.plants[plant].size) && !refresh_plant(plant))
            return false;
    }
    return true;
}

void Stepper::accept() {
    const int size = system_.size();
    if (length_ > 0) {
        // The step's own equation gives the slope, with no further evaluation.
        const double factor = 2 / length_;
        for (int i = 0; i < size; ++i) slopes_[i] = equations_.diagonal[i] * factor * (values_[i] - base_[i]);
    } else {
        evaluate_rates();
        held_ = factored_held_;
        for (int i = 0; i < size; ++i)
            slopes_[i] = equations_.diagonal[i] * segment_->inverse_times[i] * rates_[i];
    }
    std::ranges::rotate(past_, past_.end() - 1);
    std::copy_n(values_.begin(), size, past_[0].begin());
    accepted_held_ = held_;
    even_points_ = std::min(even_points_ + 1, predictor_points);
}

void Stepper::update_latches(double time) {
    if (layout_.changing == layout_.unknowns) return;
    devices::Frame<double> frame{values_.data()};
    for (const auto& group : layout_.groups) group->update(frame, time);
}

}  // namespace stabopf::dynamics
