// The part of a sector that is still to be searched, as squares that are split until a filter clears them.
//
// The sector holds the upper half of the region with less than a given damping ratio, -Re λ / |λ|. The
// squares line up with its edge, where nearly all the work is.
#pragma once

#include <vector>

#include "numerics/spectrum/filter.hpp"

namespace stabopf {

struct Square {
    Complex centre;
    Complex corner;  // from the centre

    Disc disc() const { return {centre, std::abs(corner)}; }
    Complex nearest_to(Complex point) const;
    bool holds(Complex point, double slack = 0.0) const {
        return std::abs(nearest_to(point) - point) <= slack;
    }
};

class SectorCover {
  public:
    SectorCover(double damping, double radius);

    bool done() const { return pending_.empty(); }
    bool holds(Complex point) const;

    // Takes out what the filter clears, and gives it.
    std::vector<Square> clear(const Filter& filter);

    // The parts that lie at separate distances from the origin, nearest first. The edge comes first, since
    // its shifts clear most of the rest too.
    std::vector<SectorCover> gaps() const;

    // A point in the middle of what is left, near the edge. Below one, distances count as they are;
    // above it, by their logarithm.
    Complex middle() const;

  private:
    SectorCover(Complex edge, double radius) : edge_(edge), radius_(radius) {}
    bool is_near_edge(const Square& square) const;
    bool clear(const Filter& filter, const Square& square, std::vector<Square>& cleared);

    Complex edge_;  // its direction
    double radius_;
    std::vector<Square> pending_;
};

}  // namespace stabopf
