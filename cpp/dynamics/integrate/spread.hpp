// How far apart the machines of a run are, at each time.
#pragma once

#include <span>

namespace stabopf::dynamics {

// The largest less the least of row - origin, over these columns. NaN if there is one among them.
double spread(const double* row, const double* origin, std::span<const int> columns);

}  // namespace stabopf::dynamics
