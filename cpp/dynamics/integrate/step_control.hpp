// Chooses how many of the grid's steps to take at once.
//
// The trapezoidal rule adds an error of h² z''' / 12 each second. That rate is kept under a bound, and under
// the worst that the grid's own step has made in the rotor angles. So a small disturbance is followed as
// closely, for its size, as a large one, and a swing that does not decay keeps a short step. The angles
// of rotors are allowed more, since in a long step they follow the AngleRule; but not during a wide swing,
// near which a small error decides whether synchronism is kept.
#pragma once

#include "dynamics/integrate/stepper.hpp"

namespace stabopf::dynamics {

class StepControl {
  public:
    // What a run that goes on from another takes over.
    struct State {
        int multiple = 1;
        double step = 0;  // that it is a multiple of
        double worst_in_angles = 0;
        double wary_for = 0;  // seconds more, after the machines were far apart
    };

    StepControl(const System& system, double step, double bound, bool records_phasors);

    int multiple() const { return state_.multiple; }
    // An error of Newton's method that the rule's own would hide, in a step of this length.
    double newton_tolerance(double length) const;
    // Judges the step that the stepper has just solved. False if it must be taken again, shorter.
    bool judge(const Stepper& stepper, double length);
    // Tells it how far the machines of an island have moved apart, after a step of this length.
    void note_spread(double spread, double length);
    void shorten();
    void restart();

    State state() const { return state_; }
    // It goes back to the state's multiple as soon as there are points enough to judge that.
    void restore(State state);

  private:
    double bound() const;
    void set(int multiple);

    double step_, bound_;
    int buses_;
    bool records_phasors_;
    std::vector<int> angles_;
    std::vector<float> weights_;
    std::vector<float> caps_;  // a controller's state is weighed against the largest size that it has had
    State state_;
    double calm_ = 0;   // seconds for which the next longer step would have done
    double patience_;   // how long that must last
    int resumed_ = 1;   // the multiple to go back to
    int too_long_ = 0;  // the multiple that last had to be given up
};

}  // namespace stabopf::dynamics
