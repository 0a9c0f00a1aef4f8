#include "dynamics/integrate/spread.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <cstdint>
#include <limits>

#include "numerics/vectorized.hpp"

namespace stabopf::dynamics {
namespace {

using Limits = std::numeric_limits<std::int64_t>;

// Between the bits of a number and an integer of the same order, with NaN beyond either infinity. Unlike that
// of numbers, a minimum of integers vectorises.
std::int64_t reordered(std::int64_t bits) { return bits ^ ((bits >> 63) & Limits::max()); }

// `chosen` has all its bits set for a column that counts, and none for the others.
STABOPF_VECTORIZED double spread(const double* row, const double* origin,
                                 std::span<const std::int64_t> chosen) {
    std::int64_t least = Limits::max(), largest = Limits::min();
    for (std::size_t i = 0; i < chosen.size(); ++i) {
        const std::int64_t value = reordered(std::bit_cast<std::int64_t>(row[i] - origin[i])) & chosen[i];
        least = std::min(least, value | (Limits::max() & ~chosen[i]));
        largest = std::max(largest, value | (Limits::min() & ~chosen[i]));
    }
    return std::bit_cast<double>(reordered(largest)) - std::bit_cast<double>(reordered(least));
}

}  // namespace

std::vector<double> spreads(const double* series, std::ptrdiff_t rows, std::ptrdiff_t stride,
                            const double* origin, std::span<const int> columns) {
    const auto [first, last] = std::ranges::minmax(columns);
    std::vector<std::int64_t> chosen(last + 1 - first);
    for (const int column : columns) chosen[column - first] = -1;
    std::vector<double> found(rows);
    for (std::ptrdiff_t row = 0; row < rows; ++row)
        found[row] = spread(series + row * stride + first, origin + first, chosen);
    return found;
}

}  // namespace stabopf::dynamics
