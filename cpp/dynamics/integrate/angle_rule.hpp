// How a long step moves the rotor angles. With the speed on the trapezoidal rule, Newmark's rules are
//   δ = δ₋ + (1 - 2β) h δ'₋ + (1/2 - 2β) h² δ''₋ + 2β h δ',
// and none adds damping. β = 1/4 is the trapezoidal rule, which slows a swing by a share of (ωh)² / 12. Fox
// and Goodwin's β = 1/12 errs by only (ωh)⁴ / 480, but is stable only while (1/4 - β)(ωh)² < 1. So each rotor
// comes as near to 1/12 as its fastest possible swing allows, which is that against a fixed terminal voltage.
#pragma once

#include "dynamics/integrate/step_equations.hpp"

namespace stabopf::dynamics {

class AngleRule {
  public:
    // Overwrites the machines' part of the Jacobian.
    AngleRule(const System& system, Jacobian& scratch);

    // The rest turn the parts of a trapezoidal step of this length into this rule's. Zero leaves them alone.
    void set_length(double length);
    void adjust_base(std::span<const double> slopes, std::span<double> base) const;
    void adjust(StepEquations& equations) const;
    void adjust_slopes(std::span<double> slopes) const;

  private:
    struct Rotor {
        int angle, speed;
        double omega;      // nominal
        double stiffness;  // ω² of its fastest swing
        double share = 1;  // 4β
    };

    std::span<const Rotor> adjusted() const {
        return std::span(rotors_).first(length_ > 0 ? rotors_.size() : 0);
    }

    std::vector<Rotor> rotors_;  // whose speed is a state
    double length_ = 0;
};

}  // namespace stabopf::dynamics
