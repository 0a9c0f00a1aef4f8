// Every eigenvalue of a real matrix that has less than a given damping ratio, the right half plane included.
//
// Shifts are placed in what is left of the region until overlapping discs cover all of it. Each disc is shown
// by a filter (filter.hpp) to hold no eigenvalue but those that were locked, repeated ones included.
#pragma once

#include <functional>
#include <vector>

#include "numerics/spectrum/filter.hpp"

namespace stabopf {

struct SectorOptions {
    double damping = 0.0;  // from 0, the imaginary axis, to below 1
    double scale = 1.0;    // roughly the size of the smaller eigenvalues; it affects only the speed
    int threads = 1;       // the answer does not depend on them
    int most_shifts = 5000;
    std::function<void()> between_shifts = [] {};  // on the calling thread; it may throw to stop the search
};

struct SectorSpectrum {
    std::vector<Complex> values;  // imag ≥ 0; a few may lie just outside the region
    std::vector<Complex> hints;   // estimates of other eigenvalues, met on the way
    std::vector<Disc> discs;
    std::vector<Complex> shifts;
    double radius = 0.0;   // how far out the discs reach
    bool bounded = false;  // whether a filter also shows that nothing lies beyond the radius
    bool covered = false;  // false if the search gave up, and eigenvalues may be missing
    int solves = 0;
};

SectorSpectrum search_sector(const Resolvent& matrix, const SectorOptions& options);

}  // namespace stabopf
