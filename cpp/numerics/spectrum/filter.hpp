// Evidence that a disc holds no eigenvalue, from a Krylov space with a random start.
//
// The newest basis vector is w = p(R) v / s. Here v is the start, p(θ) = Π (θ - θᵢ) has the Ritz values for
// roots, and s is the product of all the lengths that vectors were divided by. So a unit left eigenvector y
// with eigenvalue θ has |yᴴv| |p(θ)| ≤ s |w|, however far from normal the matrix is. The entries of v are
// complex normal, so |yᴴv|² < risk has a probability below `risk`. But for that risk, there is no eigenvalue
// wherever |p| > s |w| / √risk.
#pragma once

#include <vector>

#include "numerics/spectrum/resolvent.hpp"

namespace stabopf {

struct Disc {
    Complex centre;
    double radius;
};

class Filter {
  public:
    static constexpr double risk = 1e-9;  // that one filter clears the place of a given eigenvalue

    Filter(Complex shift, std::vector<Complex> roots, double log_scale);  // the logarithm of s |w|

    Complex shift() const { return shift_; }
    double nearest_root() const { return nearest_root_; }  // its distance from the shift

    bool clears(const Disc& disc) const { return clears_side(disc, 1.0); }
    bool clears_outside(const Disc& disc) const { return clears_side(disc, -1.0); }
    bool may_clear_part(const Disc& disc) const;

  private:
    bool clears_side(const Disc& disc, double side) const;

    Complex shift_;
    std::vector<Complex> roots_;
    double log_threshold_, nearest_root_;
};

}  // namespace stabopf
