// Two-sided Rayleigh quotient iteration (Ostrowski, 1959), which converges cubically to a simple eigenvalue.
#pragma once

#include <vector>

#include "numerics/spectrum/resolvent.hpp"

namespace stabopf {

// S right = value · right and leftᵀ S = value · leftᵀ, both of unit length.
struct Eigentriple {
    Complex value;
    std::vector<Complex> right, left;
};

struct Refinement {
    Eigentriple triple;
    bool converged;
};

Refinement rayleigh_iteration(Resolvent& resolvent, Eigentriple guess);

}  // namespace stabopf
