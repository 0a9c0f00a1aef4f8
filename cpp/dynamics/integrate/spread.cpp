#include "dynamics/integrate/spread.hpp"

#include <algorithm>
#include <cmath>

namespace stabopf::dynamics {

double spread(const double* row, const double* origin, std::span<const int> columns) {
    struct Range {
        double least = HUGE_VAL, largest = -HUGE_VAL, sum = 0;  // only a sum keeps a NaN
    };
    const auto take = [&](Range& range, int column) {
        const double value = row[column] - origin[column];
        range = {std::min(range.least, value), std::max(range.largest, value), range.sum + value};
    };
    Range even, odd;  // two chains that do not wait for each other
    std::size_t i = 0;
    for (; i + 1 < columns.size(); i += 2) {
        take(even, columns[i]);
        take(odd, columns[i + 1]);
    }
    if (i < columns.size()) take(even, columns[i]);
    if (std::isnan(even.sum + odd.sum)) return NAN;
    return std::max(even.largest, odd.largest) - std::min(even.least, odd.least);
}

}  // namespace stabopf::dynamics
