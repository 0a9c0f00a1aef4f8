#include "dynamics/integrate/integrator.hpp"

#include <stdexcept>
#include <utility>

#include "dynamics/integrate/recorder.hpp"

namespace stabopf::dynamics {
namespace {

constexpr int most_halvings = 6;
// Of Newton's matrix in one step: few where the run has something else to try.
constexpr int few_refreshes = 6, many_refreshes = 40;
constexpr double shortest_step = 0.01;  // as a share of the step: a grid point this near an event is skipped
// A current that is locked to the phase of a voltage that it mostly makes itself can leave the network with
// no solution. With a lag on that voltage there is always one, and the lock slips as a real one would.
constexpr double lag = 0.005;
constexpr double longest_lagged_step = lag / 3;
constexpr double lag_spell = 0.1;  // seconds, after which the run tries again without it
constexpr int halvings_before_lag = 1;

void require(bool holds, const char* cause) {
    if (!holds) throw std::invalid_argument(cause);
}

void check(const Layout& layout, const std::vector<Event>& events, const RunOptions& options) {
    require(std::isfinite(options.until) && options.until >= 0,
            "the end time must be finite and not negative");
    require(std::isfinite(options.step) && options.step > 0, "the step must be positive");
    require(options.thinning > 0, "the thinning must be positive");
    require(options.tolerance > 0, "the tolerance must be positive");
    const auto all_below = [](const std::vector<int>& indices, std::size_t end) {
        return std::ranges::all_of(indices,
                                   [end](int i) { return i >= 0 && static_cast<std::size_t>(i) < end; });
    };
    require(all_below(options.recorded, layout.slots) &&
                all_below(options.recorded_slopes, layout.unknowns) &&
                all_below(options.watched_angles, layout.unknowns) &&
                all_below(options.watched_groups, layout.buses) &&
                all_below(options.watched_buses, layout.buses) &&
                options.watched_groups.size() == options.watched_angles.size(),
            "a recorded or watched index is out of range");
    if (const Checkpoint* start = options.start) {
        require(std::ssize(start->values) == layout.slots && start->held.size() == layout.limits.size() &&
                    options.tape_until < 0,
                "a run goes on only from one of the same system, and with no tape");
    }
    for (const Event& event : events) {
        const std::ptrdiff_t branches = std::ssize(layout.branch_entries);
        const std::array<std::ptrdiff_t, 6> ends{layout.buses, branches,     std::ssize(layout.units),
                                                 layout.slots, 4 * branches, layout.buses};
        const int first = event.kind == Event::Kind::add_to_slot ? layout.changing : 0;
        require(event.index >= first && event.index < ends.at(static_cast<std::size_t>(event.kind)),
                "an event's element is out of range");
        require(event.time >= 0 && std::isfinite(std::abs(event.amount)),
                "an event's time or size is not valid");
    }
}

class Run {
  public:
    Run(const System& system, const RunOptions& options)
        : system_(system),
          layout_(system.layout()),
          options_(options),
          stepper_(system),
          switching_(system),
          control_(system, options.step, options.error_bound,
                   std::ranges::any_of(options.recorded,
                                       [this](int slot) { return stepper_.frames().is_phasor(slot); })),
          recorder_(system, options, out_) {
        const auto& groups = options.watched_groups;
        ranges_.resize(groups.empty() ? 0 : std::ranges::max(groups) + 1);
    }

    Trajectory go(std::span<const Event> events) && {
        const auto take_until = [&events](double time) {
            const auto count = std::ranges::upper_bound(events, time, {}, &Event::time) - events.begin();
            return std::exchange(events, events.subspan(count)).first(count);
        };
        last_event_ = events.empty() ? 0 : events.back().time;
        bool running = options_.start ? resume(*options_.start, take_until(options_.start->time)) : start();
        while (running && !events.empty() && events.front().time <= options_.until)
            running = advance_to(events.front().time) && apply(take_until(events.front().time));
        if (running) advance_to(options_.until);
        out_.effort = stepper_.effort();
        out_.end = {time_,
                    {stepper_.values().begin(), stepper_.values().end()},
                    {stepper_.held().begin(), stepper_.held().end()},
                    lag_until_,
                    control_.state()};
        return std::move(out_);
    }

  private:
    bool lagging() const { return lag_until_ >= 0; }
    bool may_lag() const { return !lagging() && !layout_.instants.empty(); }

    void start_segment(double lag_until) {
        lag_until_ = lag_until;
        const std::span<const double> values = stepper_.values();
        out_.segments.push_back(switching_.segment(values, lagging() ? lag : 0));
        out_.constants.emplace_back(values.begin() + layout_.changing, values.end());
        stepper_.enter(out_.segments.back());
        control_.restart();
    }

    bool start() {
        start_segment(-1);
        record(0);
        return true;
    }

    bool resume(const Checkpoint& start, std::span<const Event> past) {
        switching_.apply(past, stepper_.values());
        time_ = start.time;
        stepper_.restore(start.values, start.held);
        const bool solved = solve_network(start.lag_until, false);
        control_.restore(start.control);
        record(0);
        return solved;
    }

    bool apply(std::span<const Event> events) {
        if (!solve_network(-1, switching_.apply(events, stepper_.values()))) return false;
        record(0);
        return true;
    }

    bool solve_network(double lag_until, bool cleared) {
        start_segment(lag_until);
        if (cleared) restore_voltages();
        if (stepper_.solve(0, options_.tolerance, may_lag() ? 2 * few_refreshes : many_refreshes)) {
            stepper_.accept();
            return true;
        }
        return may_lag() ? solve_network(time_ + lag_spell, cleared) : fail();
    }

    // With constant-power loads the network has a low solution too. Starting high finds the one that a
    // grid recovers to.
    void restore_voltages() {
        const std::span<double> values = stepper_.values();
        for (int bus = 0; bus < layout_.buses; ++bus) {
            const double angle = std::atan2(values[2 * bus + 1], values[2 * bus]);
            values[2 * bus] = system_.point().vm[bus] * std::cos(angle);
            values[2 * bus + 1] = system_.point().vm[bus] * std::sin(angle);
        }
    }

    bool advance_to(double end) {
        const double step = options_.step;
        while (time_ < end) {
            if (lagging() && time_ >= lag_until_) start_segment(-1);
            const double passed = std::floor(time_ / step + shortest_step);
            const double left = std::floor(end / step + shortest_step) - passed;
            const int multiple = static_cast<int>(std::clamp<double>(left, 1, control_.multiple()));
            const double grid_point = (passed + multiple) * step;
            const double next = grid_point > end - shortest_step * step ? end : grid_point;
            // Lengths that differ by rounding alone would each ask for new factors.
            const double whole = multiple * step;
            const double length = std::abs(next - time_ - whole) < 1e-9 * step ? whole : next - time_;
            if (!(multiple > 1 ? stride(next, length, multiple) : advance(next, length, 0))) return false;
            if (options_.poll) options_.poll();
        }
        return true;
    }

    // Tries several of the grid's steps as one. If that will not do, the run stays where it is.
    bool stride(double next, double length, int multiple) {
        const double tolerance = std::max(multiple * options_.tolerance, control_.newton_tolerance(length));
        if (!stepper_.solve(length, tolerance, few_refreshes / 2, Stepper::Rule::closer_in_angles)) {
            control_.shorten();
            return true;
        }
        if (control_.judge(stepper_, length)) return accept(next, length, multiple);
        stepper_.reject();
        return true;
    }

    bool advance(double next, double length, int halvings) {
        if (lagging() && length > longest_lagged_step) return advance_in_halves(next, length, halvings);
        const double hidden = recorder_.taping() ? 0 : control_.newton_tolerance(length);
        if (stepper_.solve(length, std::max(options_.tolerance, hidden),
                           halvings < 3 ? few_refreshes : many_refreshes)) {
            if (options_.error_bound > 0 && halvings == 0) control_.judge(stepper_, length);
            if (halvings > 0 || lagging() || recorder_.taping()) control_.restart();
            return accept(next, length, 1);
        }
        if (halvings >= halvings_before_lag && may_lag()) {
            start_segment(time_ + lag_spell);
            return advance(next, length, halvings);
        }
        return halvings == most_halvings ? fail() : advance_in_halves(next, length, halvings + 1);
    }

    bool advance_in_halves(double next, double length, int halvings) {
        return advance(next - length / 2, length / 2, halvings) && advance(next, length / 2, halvings);
    }

    bool accept(double next, double length, int multiple) {
        stepper_.accept();
        time_ = next;
        if (lagging()) out_.lagged += length;
        record(length, multiple);
        const double apart = spread();
        control_.note_spread(apart, length);
        widest_ = std::max(widest_, apart);
        if (widest_ > options_.return_spread && apart < widest_ / 2 && time_ > last_event_) return false;
        if (apart <= options_.stop_spread) return true;
        out_.status = Trajectory::Status::lost_synchronism;
        return false;
    }

    bool fail() {
        out_.status = Trajectory::Status::failed;
        out_.obstacle = stepper_.obstacle();
        return false;
    }

    void record(double length, int multiple = 1) {
        recorder_.record(stepper_, time_, length, multiple);
        stepper_.update_latches(time_);
    }

    double spread() {
        std::ranges::fill(ranges_, std::pair(HUGE_VAL, -HUGE_VAL));
        for (std::size_t i = 0; i < options_.watched_angles.size(); ++i) {
            const int slot = options_.watched_angles[i];
            const double moved = stepper_.values()[slot] - system_.values()[slot];
            auto& [lowest, highest] = ranges_[options_.watched_groups[i]];
            lowest = std::min(lowest, moved);
            highest = std::max(highest, moved);
        }
        double widest = 0;
        for (const auto& [lowest, highest] : ranges_) widest = std::max(widest, highest - lowest);
        return widest;
    }

    const System& system_;
    const Layout& layout_;
    const RunOptions& options_;
    Stepper stepper_;
    Switching switching_;
    StepControl control_;
    Trajectory out_;
    Recorder recorder_;
    std::vector<std::pair<double, double>> ranges_;
    double time_ = 0;
    double lag_until_ = -1;
    double last_event_ = 0;
    double widest_ = 0;  // spread so far
};

}  // namespace

Trajectory integrate(const System& system, std::vector<Event> events, const RunOptions& options) {
    check(system.layout(), events, options);
    std::ranges::stable_sort(events, {}, &Event::time);
    return Run(system, options).go(events);
}

}  // namespace stabopf::dynamics
