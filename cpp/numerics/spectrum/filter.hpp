// Evidence that a disc holds no eigenvalue, from a Krylov space with a random start.
//
// The newest basis vector is p(R) v, where v is the start and p(θ) = Π (θ - θᵢ) / Π hⱼ has the Ritz values
// for roots and the lengths of Arnoldi's new vectors for scale. It has unit length, so a unit left
// eigenvector y with eigenvalue θ has |yᴴv| |p(θ)| ≤ 1, however far from normal the matrix is. For v uniform
// on the sphere in n dimensions, |yᴴv|² < risk / n has a probability below `risk`. So, but for that risk,
// there is no eigenvalue wherever |p| > √(n / risk).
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

    Filter(Complex shift, std::vector<Complex> roots, double log_scale, int dimension);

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
