// How far apart the machines of a run are, at each time.
#pragma once

#include <span>
#include <vector>

namespace stabopf::dynamics {

// By row: the largest less the least of row - origin, over these columns. NaN if there is one among them.
std::vector<double> spreads(const double* series, std::ptrdiff_t rows, std::ptrdiff_t stride,
                            const double* origin, std::span<const int> columns);

}  // namespace stabopf::dynamics
