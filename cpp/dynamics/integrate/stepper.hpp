// Solves time steps by Newton's method, keeping the factors for as long as they make it converge quickly.
// Where only a few plants have not converged, as when a signal meets its limit, they iterate alone.
#pragma once

#include "dynamics/integrate/angle_rule.hpp"
#include "dynamics/integrate/history.hpp"
#include "dynamics/integrate/island_frames.hpp"
#include "dynamics/linear/pencil_solver.hpp"

namespace stabopf::dynamics {

struct Effort {
    long iterations = 0;
    long factorizations = 0;
    long plant_factorizations = 0;
};

// Why Newton's method failed.
struct Obstacle {
    bool singular = false;
    int unknown = -1;  // the one that its last correction moved most
};

class Stepper {
  public:
    enum class Rule { trapezoidal, closer_in_angles };  // the second is the AngleRule

    explicit Stepper(const System& system);

    // The segment must outlive its steps. After an event the first of them should have length zero.
    void enter(const Segment& segment);
    // Takes the state that another stepper reached. A step of length zero must follow.
    void restore(std::span<const double> values, std::span<const std::int8_t> held);
    // `tolerance` bounds the error that Newton's method leaves, in p.u. and radians. False, with the state
    // unchanged, if it fails. A step that is solved must then be accepted or rejected.
    bool solve(double length, double tolerance, int most_refreshes, Rule rule = Rule::trapezoidal);
    void accept();
    void reject();
    void update_latches(double time);

    std::span<double> values() { return values_; }
    std::span<const double> values() const { return values_; }
    // The accepted points, and the one just solved, in the frames of the islands.
    const History& history() const { return past_; }
    std::span<const double> solved() const { return solved_; }
    const IslandFrames& frames() const { return frames_; }
    // By how much the island that turns fastest has turned in the step just solved.
    double turn() const;
    const Obstacle& obstacle() const { return obstacle_; }
    std::span<const double> slopes() const { return slopes_; }  // dz/dt of the states
    std::span<const std::int8_t> held() const { return held_; }
    const Effort& effort() const { return effort_; }

  private:
    void set_equations(std::span<const std::int8_t> held);
    void predict();
    bool converge(int most_refreshes);
    void evaluate_rates();
    bool refresh();
    bool factorize();
    bool refresh_plants(std::span<const int> plants);
    void free_reversed_limits();
    std::size_t next_switched(std::size_t limit) const;  // from this one on, or else their number
    bool refresh_changed_limits();
    double correct(int first, int last, double damping);
    void set_residuals(int first, int last);
    bool settle_lagging_plants(double threshold);
    bool settle_plant(int plant);
    devices::Frame<double> frame();
    void update_instants();
    void find_obstacle();

    const System& system_;
    const Layout& layout_;
    const Segment* segment_ = nullptr;
    double tolerance_ = 0;
    double length_ = -1;
    Rule rule_ = Rule::trapezoidal;

    std::vector<double> values_, rates_, slopes_, base_, correction_;
    std::vector<float> weights_;
    std::vector<std::int8_t> held_, factored_held_, accepted_held_;
    std::vector<int> switched_plants_;
    std::vector<double> last_, solved_, scratch_;
    History past_;
    IslandFrames frames_;
    IslandFrames::Angles angles_, last_angles_, factored_angles_,
        turned_;  // the last since the factors were made

    StepEquations equations_;
    Jacobian jacobian_;
    AngleRule angle_rule_;
    PencilSolver<double> solver_;
    bool stale_ = true;
    double contraction_ = 1;  // by how much an iteration has lately shrunk the error
    double waste_ = 0;        // iterations that fresh factors would have saved
    Effort effort_;
    Obstacle obstacle_;
};

}  // namespace stabopf::dynamics
