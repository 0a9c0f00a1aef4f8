// Random vectors that Cayley factors shrink together.
//
// Their entries are complex normal, so for a unit vector y the squares |yᴴv|² of b of them sum to less than ε
// with a probability below εᵇ / b!. For a risk of 1e-9 one vector must shrink to 3e-5, and four only to 0.1.
// Real vectors count half, and must shrink to 0.007.
#pragma once

#include <memory>
#include <vector>

#include "numerics/spectrum/bundle.hpp"
#include "numerics/spectrum/deflation.hpp"

namespace stabopf {

class Probes {
  public:
    // Lengths are those of the balanced space, without its locked vectors.
    Probes(const Resolvent& matrix, Deflation& space, bool are_real);

    // A length below this shows that no left eigenvector has kept its part of them, but for Filter::risk.
    double goal() const { return goal_; }

    // Multiplies by ((S - zero) / (S - pole)) to a power. False if the pole is an eigenvalue.
    bool apply_factor(Complex zero, Complex pole, int power);
    // The same for the factor whose zero mirrors its pole in the imaginary axis, and its conjugate. One solve
    // serves both, but only while the vectors are real and nothing is locked.
    bool apply_pair(Complex pole, int power);

    struct Remainder {
        double length;             // of the longest combination with weights of unit length
        Deflation::Vector vector;  // holds every direction that is left in them; empty below the goal
    };
    Remainder remainder();

  private:
    bool move_to(Complex pole);
    void multiply(Step step, int power);
    void deflate();

    Deflation& space_;
    std::unique_ptr<BundleResolvent> solver_;
    std::vector<int> rows_;
    std::vector<Bundle> x_;                            // not balanced
    std::vector<Lanes<double>> weights_;               // of the rows in a squared length
    std::vector<std::vector<Lanes<Complex>>> locked_;  // in the same rows
    double grown_ = 1.0;  // how much the locked vectors may have, since they were taken out
    double goal_;
    bool together_ = false;  // whether solver_ has the shift, and not space_
};

}  // namespace stabopf
