// Random vectors that Cayley factors shrink together.
//
// Their entries are complex normal, so for a unit vector y the squares |yᴴv|² of b of them sum to less than ε
// with a probability below εᵇ / b!. For a risk of 1e-9 one vector must shrink to 3e-5, and four only to 0.1.
#pragma once

#include <memory>
#include <vector>

#include "numerics/spectrum/bundle.hpp"
#include "numerics/spectrum/deflation.hpp"

namespace stabopf {

class Probes {
  public:
    // A length below this shows that no left eigenvector has kept its part of them, but for Filter::risk.
    static double goal();

    // Lengths are those of the balanced space, without its locked vectors.
    Probes(const Resolvent& matrix, Deflation& space);

    // Multiplies by ((S - zero) / (S - pole)) to a power and, if `mirrored`, by its conjugate too, which
    // needs no other factorisation. False if the pole is an eigenvalue.
    bool apply_factor(Complex zero, Complex pole, int power, bool mirrored);

    struct Remainder {
        double length;             // of the longest combination with weights of unit length
        Deflation::Vector vector;  // holds every direction that is left in them; empty below the goal
    };
    Remainder remainder();

  private:
    void multiply_singly(Complex weight, int power);
    void conjugate();
    void deflate();

    Deflation& space_;
    std::unique_ptr<BundleResolvent> solver_;
    std::vector<int> rows_;
    std::vector<Bundle> x_;                            // not balanced
    std::vector<Lanes<double>> weights_;               // of the rows in a squared length
    std::vector<std::vector<Lanes<Complex>>> locked_;  // in the same rows
    double grown_ = 1.0;  // how much the locked vectors may have, since they were taken out
    bool is_conjugated_ = false;
};

}  // namespace stabopf
