// The implicit trapezoidal rule on a grid of times, with every event met exactly.
#pragma once

#include <deque>
#include <functional>

#include "dynamics/integrate/step_control.hpp"
#include "dynamics/integrate/switching.hpp"

namespace stabopf::dynamics {

// Where a run ended, for another to go on from.
struct Checkpoint {
    double time = 0;
    std::vector<double> values;  // of every slot
    std::vector<std::int8_t> held;
    double lag_until = -1;
    StepControl::State control;
};

struct RunOptions {
    double until = 5;
    double step = 0.01;
    double tolerance = 1e-6;
    // Above zero, a step that is not taped may span several of the grid's, and add this error each second.
    double error_bound = 0;
    int thinning = 1;                  // inside such a step, one in so many of the grid's times is recorded
    std::vector<int> recorded;         // slots whose values are kept
    std::vector<int> recorded_slopes;  // states whose dz/dt is kept
    bool records_magnitudes = false;   // of every bus's voltage
    // Synchronism is lost when two angles of one group have moved apart by more than the spread.
    std::vector<int> watched_angles, watched_groups;
    double stop_spread = HUGE_VAL;
    // A run whose spread has passed this ends, completed, when that is back at half of its widest.
    double return_spread = HUGE_VAL;
    std::vector<int> watched_buses;     // for Trajectory::sag
    double tape_until = -1;             // keep what the adjoint needs up to this time
    const Checkpoint* start = nullptr;  // of the same system and events; null starts at rest
    std::function<void()> poll;         // called between steps; may throw to stop the run
};

// A solved point, as the adjoint needs it.
struct TapedPoint {
    double length;  // of the step that led here
    int segment;
    std::vector<double> values;  // unknowns and latches
    std::vector<std::int8_t> held;
};

struct Trajectory {
    enum class Status { completed, lost_synchronism, failed };

    Status status = Status::completed;
    std::vector<double> time;  // an event's time comes twice: before it and after
    std::vector<int> recorded, recorded_slopes;
    std::vector<double> values, slopes;  // by time, then as recorded
    std::vector<double> magnitudes;      // by time and bus
    std::vector<double> sag;  // by time: the least voltage of a watched bus, as a share of its first
    int weakest_bus = -1;     // where that is, at the last time
    double lagged = 0;        // seconds for which the layout's instants lagged
    Obstacle obstacle;        // of a run that failed
    Effort effort;
    Checkpoint end;

    std::vector<TapedPoint> tape;
    std::deque<Segment> segments;
    std::vector<std::vector<double>> constants;  // by segment
};

Trajectory integrate(const System& system, std::vector<Event> events, const RunOptions& options);

}  // namespace stabopf::dynamics
