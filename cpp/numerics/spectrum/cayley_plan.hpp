// Chooses Cayley factors (z - a) / (z - ā) whose product is small at given points of the upper half plane.
//
// Each has size 1 on the real axis and more below it. This is the choice of shifts of the ADI iteration,
// with a price on each new shift.
#pragma once

#include <vector>

#include "numerics/spectrum/resolvent.hpp"

namespace stabopf {

struct Blot {
    Complex centre;  // above the real axis
    double radius;   // how far the eigenvalues that it stands for may lie from it
    double need;     // the logarithm of the reduction that is wanted there
};

struct CayleyFactor {
    Complex zero;
    int power;
};

// If `mirrored`, each factor stands for itself and for its mirror image in the imaginary axis.
std::vector<CayleyFactor> plan_factors(std::vector<Blot> blots, bool mirrored);

}  // namespace stabopf
