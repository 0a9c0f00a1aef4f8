#include "dynamics/integrate/step_control.hpp"

#include <bit>
#include <utility>

namespace stabopf::dynamics {
namespace {

constexpr double longest_step = 0.08;
constexpr double brief_step = 0.031, brief_bound = 1e-3;
constexpr double least_bound = 1e-7;  // above what rounding leaves in a system at rest
constexpr double rejected = 4;        // times the bound
constexpr double least_patience = 0.02, most_patience = 0.5;  // seconds
constexpr double usual_turn = 0.1;  // radians in a step, between whose ends phasors are interpolated
constexpr float phase_weight =
    0.3f;                         // of a voltage, which mostly follows the rotors; its size counts in full
constexpr double wide_swing = 1;  // radians
constexpr double longest_lull = 1.5;   // seconds between two such swings
constexpr float inner_weight = 1e-4f;  // a controller's states matter by what they do to the grid
constexpr float rotor_weight = 0.1f;   // what is left is the error in the damping of a swing

// 1, 2, 3, 4, 6, 8, 12 and so on. Each change costs new factors.
int next_multiple(int multiple) {
    return multiple + std::max(1, static_cast<int>(std::bit_floor(static_cast<unsigned>(multiple))) / 2);
}

}  // namespace

StepControl::StepControl(const System& system, double step, double bound, bool records_phasors)
    : step_(step),
      bound_(bound),
      buses_(system.layout().buses),
      records_phasors_(records_phasors),
      weights_(system.size()),
      caps_(system.size(), HUGE_VALF),
      state_{.step = step},
      patience_(least_patience) {
    const Layout& layout = system.layout();
    for (int i = 0; i < system.size(); ++i) {
        if (i < 2 * layout.buses) weights_[i] = phase_weight;
        if (layout.time_constants[i] > 0) weights_[i] = caps_[i] = inner_weight;
    }
    for (int unit = 0; unit < std::ssize(layout.units); ++unit) {
        const int angle = layout.signal_slot(unit, devices::Signal::angle);
        if (angle < 0) continue;
        const bool rotor = layout.time_constants[layout.signal_slot(unit, devices::Signal::speed)] > 0;
        weights_[angles_.emplace_back(angle)] = rotor ? rotor_weight : 1;
        caps_[angle] = HUGE_VALF;
    }
    cap_weights(caps_, system.values().data(), weights_.data());
}

double StepControl::bound() const { return std::min(bound_, least_bound + state_.worst_in_angles); }

// A brief step is predicted so well that what Newton's method leaves cannot damp or feed a swing.
double StepControl::newton_tolerance(double length) const {
    const double grown = length > 1.5 * step_ ? 2 * bound() : 0;
    const bool is_brief = length <= brief_step && state_.wary_for <= 0;
    return length * std::max(grown, is_brief ? 6 * std::min(bound(), brief_bound) : 0);
}

bool StepControl::judge(const Stepper& stepper, double length) {
    if (state_.multiple == 1) cap_weights(caps_, stepper.solved().data(), weights_.data());
    if (stepper.history().count() < History::depth - 1) return true;
    const Combination third = stepper.history().third_derivative(length, stepper.solved().data());
    double in_angles = 0;
    for (const int angle : angles_) in_angles = std::max(in_angles, std::abs(third.at(angle)));
    state_.worst_in_angles = std::max(state_.worst_in_angles, step_ * step_ / 12 * in_angles);
    const double largest =
        std::max({largest_weighted(third, weights_), largest_radial(buses_, third, stepper.solved().data()),
                  state_.wary_for > 0 ? in_angles : 0});
    const double planned = state_.multiple * step_;
    double share = planned * planned / 12 * largest / bound();
    if (records_phasors_)
        share = std::max(share, std::pow(stepper.turn() * planned / length / usual_turn, 2));
    if (resumed_ > 1 && state_.multiple == 1) {
        set(std::exchange(resumed_, 1));
        return true;
    }
    const int longer = next_multiple(state_.multiple);
    // A long wait has seen the peaks of the error, and so needs less to spare.
    const double room = patience_ < most_patience ? 1 : 0.4 * rejected;
    calm_ = std::pow(longer * step_ / planned, 2) * share < room ? calm_ + length : 0;
    if (share > rejected && length > 1.5 * step_) {
        shorten();
        return false;
    }
    if (share > rejected / 2) shorten();
    if (calm_ >= std::max(patience_, 3 * planned) && longer * step_ <= longest_step * (1 + 1e-9)) set(longer);
    return true;
}

void StepControl::note_spread(double spread, double length) {
    state_.wary_for = spread > wide_swing ? longest_lull : state_.wary_for - length;
}

// A swing passes through zero error on its way. A step that grew there each time would pump the swing.
void StepControl::shorten() {
    if (state_.multiple == 1) return;
    patience_ = std::min(3 * patience_, most_patience);
    too_long_ = state_.multiple;
    set(state_.multiple / 2);
}

void StepControl::restore(State state) {
    resumed_ = bound_ > 0 && state.step == step_ ? state.multiple : 1;
    state_ = {1, step_, state.worst_in_angles, state.wary_for};
}

void StepControl::restart() {
    resumed_ = 1;
    too_long_ = 0;
    set(1);
}

void StepControl::set(int multiple) {
    if (multiple > too_long_) patience_ = least_patience;
    state_.multiple = multiple;
    calm_ = 0;
}

}  // namespace stabopf::dynamics
