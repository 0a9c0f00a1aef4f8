#include "dynamics/integrate/stepper.hpp"

#include <cstring>
#include <utility>

#include "dynamics/integrate/step_kernels.hpp"

namespace stabopf::dynamics {
namespace {

constexpr int most_iterations = 40;
constexpr int most_local_iterations = 20;
constexpr int most_local_tries = 2;
constexpr double blame_ratio = 100;
constexpr int usual_iterations = 2;
constexpr double refresh_cost = 12;  // in iterations
constexpr double slow_contraction = 0.4, slow_in_plant = 0.1;
constexpr double best_contraction = 0.02;  // trust no faster rate than this without measuring it again
constexpr float speed_weight = 100;        // an error in speed grows into a far larger one in angle

bool same(const std::vector<std::int8_t>& a, const std::vector<std::int8_t>& b) {
    return a.empty() || std::memcmp(a.data(), b.data(), a.size()) == 0;
}

}  // namespace

Stepper::Stepper(const System& system)
    : system_(system),
      layout_(system.layout()),
      values_(system.values().begin(), system.values().end()),
      rates_(system.size()),
      slopes_(system.size()),
      base_(system.size()),
      correction_(system.size()),
      weights_(system.size()),
      held_(layout_.limits.size()),
      factored_held_(held_),
      accepted_held_(held_),
      last_(values_.begin(), values_.begin() + system.size()),
      solved_(last_),
      scratch_(values_.size()),
      past_(last_),
      frames_(system),
      equations_(system.size()),
      jacobian_(layout_),
      angle_rule_(system, jacobian_),
      solver_(system) {
    for (int i = 0; i < system.size(); ++i)
        weights_[i] = static_cast<float>(1 / std::max(1.0, std::abs(values_[i])));
    for (int unit = 0; unit < std::ssize(layout_.units); ++unit) {
        const int speed = layout_.signal_slot(unit, devices::Signal::speed);
        if (speed >= 0 && speed < system.size()) weights_[speed] = speed_weight;
    }
}

void Stepper::enter(const Segment& segment) {
    segment_ = &segment;
    frames_.enter(segment);
    length_ = -1;
}

void Stepper::restore(std::span<const double> values, std::span<const std::int8_t> held) {
    std::ranges::copy(values, values_.begin());
    std::copy_n(values.begin(), system_.size(), last_.begin());
    held_.assign(held.begin(), held.end());
    accepted_held_ = held_;
}

bool Stepper::solve(double length, double tolerance, int most_refreshes, Rule rule) {
    tolerance_ = tolerance;
    if (length_ < 0 || length == 0) stale_ = true;
    const bool rescaled = length != length_ || rule != rule_;
    length_ = length;
    rule_ = rule;
    angle_rule_.set_length(rule == Rule::trapezoidal ? 0 : length);
    if (rescaled && !stale_) stale_ = !factorize();  // the Jacobian serves at any length
    predict();
    if (converge(most_refreshes)) {
        std::copy_n(values_.begin(), system_.size(), solved_.begin());
        frames_.measure(values_, angles_);
        frames_.turn(solved_, angles_, -1, 0, system_.size());
        return true;
    }
    find_obstacle();
    reject();
    length_ = -1;
    past_.forget();  // the polynomial may have misled it
    return false;
}

void Stepper::reject() {
    std::ranges::copy(last_, values_.begin());
    held_ = accepted_held_;
}

double Stepper::turn() const {
    double most = 0;
    for (std::size_t i = 0; i < angles_.size(); ++i)
        most = std::max(most, std::abs(angles_[i] - last_angles_[i]));
    return most;
}

void Stepper::find_obstacle() {
    double largest = -1;
    for (int i = 0; i < system_.size(); ++i) {
        if (const double change = std::abs(correction_[i]) * weights_[i]; change > largest) {
            largest = change;
            obstacle_.unknown = i;
        }
    }
}

void Stepper::set_equations(std::span<const std::int8_t> held) {
    equations_.set(system_, *segment_, length_, held);
    angle_rule_.adjust(equations_);
}

void Stepper::predict() {
    const int size = system_.size();
    const int voltages = 2 * layout_.buses;  // they have no slope
    const double* last = last_.data();
    add_scaled(size - voltages, last + voltages, length_ / 2, slopes_.data() + voltages,
               base_.data() + voltages);
    angle_rule_.adjust_base(slopes_, base_);
    if (length_ == 0) return;
    // A polynomial through points that lie close together says little about a far one.
    if (length_ > 2.5 * past_.last_distance()) past_.forget();
    if (past_.count() == 1) {
        add_scaled(size, last, length_, slopes_.data(), values_.data());
    } else {
        past_.evaluate(length_, values_.data());
    }
    frames_.measure(values_, angles_);
    if (past_.count() > 1) frames_.turn(values_, angles_, 1, 0, size);
    if (!stale_) std::ranges::transform(angles_, factored_angles_, turned_.begin(), std::minus());
}

// Brings what follows the voltages at once into line with them. After a large correction, Newton's linear
// guess of it can be far off.
void Stepper::update_instants() {
    if (layout_.instants.empty()) return;
    evaluate_rates();
    for (const int unknown : layout_.instants) {
        if (equations_.gain[unknown] < 0) values_[unknown] += rates_[unknown];
    }
}

devices::Frame<double> Stepper::frame() {
    return {values_.data(), rates_.data(), system_.widening().data(),
            held_.data(),   base_.data(),  equations_.gain.data()};
}

void Stepper::evaluate_rates() {
    devices::Frame<double> all = frame();
    evaluate(layout_, segment_->admittances, all);
}

bool Stepper::converge(int most_refreshes) {
    if (stale_) set_equations(held_);  // the limiters need the new gains
    const int voltages = 2 * layout_.buses, size = system_.size();
    double previous = HUGE_VAL, previous_in_network = HUGE_VAL, damping = 1;
    int local_tries = 0;
    for (int iteration = 1; iteration <= most_iterations; ++iteration) {
        if (stale_ && most_refreshes-- == 0) return false;
        ++effort_.iterations;
        if (length_ == 0 || (stale_ && iteration > 1)) update_instants();
        evaluate_rates();
        const bool fresh = stale_, switched = !same(held_, factored_held_);
        if (switched) free_reversed_limits();
        obstacle_.singular = !(stale_ ? refresh() : !switched || refresh_changed_limits());
        if (obstacle_.singular) return false;
        std::copy_n(rates_.begin(), voltages, correction_.begin());
        set_residuals(voltages, size);
        frames_.turn(correction_, turned_, -1, 0, size);
        solver_.solve(correction_);
        frames_.turn(correction_, turned_, 1, 0, size);
        const double in_network = correct(0, voltages, damping), in_plants = correct(voltages, size, damping);
        if (!std::isfinite(in_network + in_plants)) return false;
        const double change = std::max(in_network, in_plants);

        // A rate that is not measured drifts up, so that it is measured again before long.
        const bool measured = iteration > 1 && !switched && previous_in_network > 0.1 * tolerance_;
        contraction_ = measured ? std::max(in_network / previous_in_network, best_contraction)
                                : std::min(1.0, 1.1 * contraction_);
        const double rate = switched || fresh ? std::max(contraction_, 0.5) : contraction_;
        const double enough = tolerance_ * std::max(0.1, (1 - rate) / rate);
        const bool local =
            change >= enough && in_network < enough && damping == 1 && ++local_tries <= most_local_tries;
        if (change < enough || (local && settle_lagging_plants(enough))) {
            waste_ += std::max(0, iteration - usual_iterations);
            stale_ = waste_ > refresh_cost;
            return true;
        }
        const bool slow = !local && iteration > 1 && change > slow_contraction * previous;
        // Where the plants alone are to blame, settling the worst of them costs far less than new factors.
        if (slow && in_plants > blame_ratio * in_network && damping == 1 &&
            ++local_tries <= most_local_tries) {
            settle_lagging_plants(slow_contraction * std::min(previous, change));
            previous = HUGE_VAL;
            previous_in_network = 0;
            continue;
        }
        if (slow) {
            // Fresh factors that fail as well are cycling across a limiter's corner.
            if (fresh && change > 0.9 * previous) damping = std::max(damping / 2, 0.1);
            stale_ = true;
        } else if (change < slow_contraction * previous) {
            damping = 1;
        }
        previous = change;
        previous_in_network = local ? 0 : in_network;
    }
    return false;
}

void Stepper::set_residuals(int first, int last) {
    find_residuals(last - first, equations_.diagonal.data() + first, equations_.scale.data() + first,
                   base_.data() + first, values_.data() + first, rates_.data() + first,
                   correction_.data() + first);
}

// Gives the largest weighted correction.
double Stepper::correct(int first, int last, double damping) {
    return add_correction(last - first, damping, correction_.data() + first, weights_.data() + first,
                          values_.data() + first);
}

// False if the whole system must iterate again.
bool Stepper::settle_lagging_plants(double threshold) {
    const int size = system_.size();
    bool settled = true;
    for (int i = 2 * layout_.buses;
         (i = first_above(i, size, correction_.data(), weights_.data(), threshold)) < size;) {
        const int plant = layout_.record_plants[layout_.owners[i]];
        settled = settle_plant(plant) && settled;
        i = layout_.plants[plant].first + layout_.plants[plant].size;
    }
    return settled;
}

// Newton's method on one plant, with the voltages held. False if it fails, or changes the plant's current.
bool Stepper::settle_plant(int index) {
    const Plant& plant = layout_.plants[index];
    const int last = plant.first + plant.size;
    for (int place = plant.size; place < plant.width(); ++place) correction_[plant.slot(place)] = 0;
    // A loop of high gain with a clamp in it makes Newton's method leap to and fro across the narrow band in
    // which the clamp is free. Halving the reach at each turn finds that band.
    double change = HUGE_VAL, before = 0, reach = HUGE_VAL, moved = 0;
    int leading = plant.first;  // the unknown that moved most
    const auto weighted = [this](int i) { return correction_[i] * weights_[i]; };
    for (int i = plant.first; i < last; ++i) before = std::max(before, std::abs(weighted(i)));
    for (int iteration = 1; change >= tolerance_; ++iteration) {
        if (iteration > most_local_iterations) return false;
        const bool slow = iteration > 1 && change > slow_in_plant * std::exchange(before, change);
        devices::Frame<double> own = frame();
        for (const int member : plant.members) {
            layout_.members[member].group->equations(layout_.members[member].instance, own);
        }
        const bool switched = !same(held_, factored_held_);
        if (switched) free_reversed_limits();
        if (switched ? !refresh_changed_limits() : slow && !refresh_plants({&index, 1})) return false;
        set_residuals(plant.first, last);
        frames_.turn(correction_, turned_, -1, plant.first, last);
        solver_.solve_plant(index, correction_);
        frames_.turn(correction_, turned_, 1, plant.first, last);
        if (iteration > 2 && weighted(leading) / moved < -slow_contraction) reach = std::abs(moved) / 2;
        for (int i = plant.first; i < last; ++i) {
            if (std::abs(weighted(i)) > std::abs(weighted(leading))) leading = i;
        }
        const double damping = std::min(1.0, reach / std::abs(weighted(leading)));
        moved = damping * weighted(leading);
        change = correct(plant.first, last, damping);
        if (!std::isfinite(change)) return false;
    }
    if (reach < HUGE_VAL) return false;  // the currents were summed over whole corrections
    const double rating = layout_.units[index].rating.base_ratio;
    for (int place = plant.size; place < plant.width(); ++place) {
        if (std::abs(correction_[plant.slot(place)]) > tolerance_ * rating) return false;
    }
    return true;
}

bool Stepper::refresh() {
    stale_ = false;
    waste_ = 0;
    frames_.measure(values_, factored_angles_);
    turned_.assign(factored_angles_.size(), 0);
    factored_held_ = held_;
    jacobian_.update({values_, system_.widening(), held_});
    solver_.load(jacobian_);
    return factorize();
}

bool Stepper::factorize() {
    ++effort_.factorizations;
    set_equations(factored_held_);
    return solver_.factorize(RowScaling<double>{equations_.diagonal, equations_.scale},
                             segment_->admittances);
}

bool Stepper::refresh_plants(std::span<const int> plants) {
    effort_.plant_factorizations += std::ssize(plants);
    for (const int plant : plants) {
        for (const int member : layout_.plants[plant].members) {
            frames_.copy_turned_back(layout_.members[member], values_, turned_, scratch_);
            jacobian_.update(layout_.members[member], {scratch_, system_.widening(), factored_held_});
        }
    }
    return solver_.refactorize(plants, {jacobian_, equations_.diagonal, equations_.scale});
}

// A state in a loop of high gain, held at one end, overshoots the other, and so on for ever. The solution
// lies between, so it must be free for an iteration before it is held again.
void Stepper::free_reversed_limits() {
    for (std::size_t limit = next_switched(0); limit < held_.size(); limit = next_switched(limit + 1)) {
        if (held_[limit] != -factored_held_[limit]) continue;
        held_[limit] = 0;
        const int record = layout_.limits[limit].record, slot = system_.limits()[limit].slot;
        devices::Frame<double> as_held{values_.data(), scratch_.data(), system_.widening().data(),
                                       held_.data()};
        for (const int index : layout_.plants[layout_.record_plants[record]].members) {
            const Member& member = layout_.members[index];
            if (member.record == record) member.group->equations(member.instance, as_held);
        }
        rates_[slot] = scratch_[slot];
    }
}

std::size_t Stepper::next_switched(std::size_t limit) const {
    constexpr std::size_t run = 32;
    while (limit + run <= held_.size() && std::memcmp(&held_[limit], &factored_held_[limit], run) == 0)
        limit += run;
    while (limit < held_.size() && held_[limit] == factored_held_[limit]) ++limit;
    return limit;
}

bool Stepper::refresh_changed_limits() {
    switched_plants_.clear();
    for (std::size_t limit = next_switched(0); limit < held_.size(); limit = next_switched(limit + 1)) {
        factored_held_[limit] = held_[limit];
        equations_.hold(system_.limits()[limit].slot, held_[limit] != 0);
        const int plant = layout_.record_plants[layout_.limits[limit].record];
        if (switched_plants_.empty() || switched_plants_.back() != plant) switched_plants_.push_back(plant);
    }
    return refresh_plants(switched_plants_);
}

void Stepper::accept() {
    const int size = system_.size();
    if (length_ > 0) {
        // The step's own equation gives the slope, with no further evaluation.
        const int first = 2 * layout_.buses;
        find_slopes(size - first, 2 / length_, equations_.diagonal.data() + first, base_.data() + first,
                    values_.data() + first, slopes_.data() + first);
        angle_rule_.adjust_slopes(slopes_);
    } else {
        evaluate_rates();
        held_ = factored_held_;
        for (int i = 0; i < size; ++i)
            slopes_[i] = equations_.diagonal[i] * segment_->inverse_times[i] * rates_[i];
    }
    std::copy_n(values_.begin(), size, last_.begin());
    past_.push(length_, solved_);
    last_angles_ = angles_;
    accepted_held_ = held_;
}

void Stepper::update_latches(double time) {
    if (layout_.changing == layout_.unknowns) return;
    devices::Frame<double> frame{values_.data()};
    for (const auto& group : layout_.groups) group->update(frame, time);
}

}  // namespace stabopf::dynamics
