// A sine and cosine that inline. Every machine needs a pair in each iteration of a step, where the library's
// call took a tenth of the time.
#pragma once

#include <array>
#include <bit>
#include <cmath>
#include <cstdint>

#include "numerics/phasor.hpp"

namespace stabopf {

// Within an ulp or two of the library's.
inline Phasor<double> unit_phasor(double angle) {
    if (!(std::abs(angle) < 1e6)) [[unlikely]]
        return {std::cos(angle), std::sin(angle)};
    // π/2 in two parts, of which the first has few enough bits for its multiples to be exact.
    constexpr double quarter = 0x1.921fb544p0, rest_of_quarter = 0x1.0b4611a626331p-34;
    constexpr double rounder = 0x1.8p52;  // a sum with it has the nearest integer in its last bits
    const double shifted = angle * (1 / quarter) + rounder, quarters = shifted - rounder;
    const double x = angle - quarters * quarter - quarters * rest_of_quarter, z = x * x;
    // Taylor's series by Estrin's scheme, for |x| ≤ π/4.
    constexpr auto terms = [] {
        std::array<double, 18> c{1, 1};
        for (int n = 2; n < 18; ++n) c[n] = -c[n - 2] / (n * (n - 1));
        return c;
    }();
    const auto series = [&, z2 = z * z](int n) {
        const auto pair = [&](int k) { return terms[n + k] + z * terms[n + k + 2]; };
        return pair(0) + z2 * pair(4) + (z2 * z2) * (pair(8) + z2 * pair(12));
    };
    const double cosine = 1 + z * series(2), sine = x + (x * z) * series(3);
    const std::array<double, 4> turned{cosine, -sine, -cosine, sine};
    const auto turns = std::bit_cast<std::uint64_t>(shifted);
    return {turned[turns % 4], turned[(turns + 3) % 4]};
}

template <class T, int N>
Phasor<Dual<T, N>> unit_phasor(const Dual<T, N>& angle) {
    const auto [cosine, sine] = unit_phasor(angle.value);
    return {angle.chain(cosine, -sine), angle.chain(sine, cosine)};
}

}  // namespace stabopf
