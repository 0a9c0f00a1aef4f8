#include "dynamics/integrate/step_kernels.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <cstdint>

#include "numerics/vectorized.hpp"

namespace stabopf::dynamics {
namespace {

// Compared as integers, a maximum of magnitudes vectorises, and a NaN wins it.
std::int64_t ordinal(double value) { return std::bit_cast<std::int64_t>(std::abs(value)); }

}  // namespace

STABOPF_VECTORIZED void add_scaled(int size, const double* x, double factor, const double* y, double* out) {
    for (int i = 0; i < size; ++i) out[i] = x[i] + factor * y[i];
}

STABOPF_VECTORIZED void combine(int size, const Combination& sum, double* __restrict out) {
    const Combination copy = sum;
    for (int i = 0; i < size; ++i) out[i] = copy.at(i);
}

STABOPF_VECTORIZED void find_residuals(int size, const double* diagonal, const double* scale,
                                       const double* base, const double* values, const double* rates,
                                       double* out) {
    for (int i = 0; i < size; ++i) out[i] = diagonal[i] * (base[i] - values[i]) + scale[i] * rates[i];
}

STABOPF_VECTORIZED void find_slopes(int size, double factor, const double* diagonal, const double* base,
                                    const double* values, double* out) {
    for (int i = 0; i < size; ++i) out[i] = factor * diagonal[i] * (values[i] - base[i]);
}

STABOPF_VECTORIZED double add_correction(int size, double damping, const double* correction,
                                         const float* weights, double* values) {
    std::int64_t largest = 0;
    for (int i = 0; i < size; ++i) {
        values[i] += damping * correction[i];
        largest = std::max(largest, ordinal(correction[i] * weights[i]));
    }
    return std::bit_cast<double>(largest);
}

STABOPF_VECTORIZED void turn_phasors(int count, double cosine, double sine, double* pairs) {
    for (int i = 0; i < count; ++i) {
        const double real = pairs[2 * i], imaginary = pairs[2 * i + 1];
        pairs[2 * i] = cosine * real - sine * imaginary;
        pairs[2 * i + 1] = cosine * imaginary + sine * real;
    }
}

STABOPF_VECTORIZED void cap_weights(std::span<const float> caps, const double* values, float* weights) {
    for (std::size_t i = 0; i < caps.size(); ++i)
        weights[i] = std::min(weights[i], caps[i] / static_cast<float>(std::abs(values[i])));
}

STABOPF_VECTORIZED double largest_weighted(const Combination& values, std::span<const float> weights) {
    std::int64_t largest = 0;
    for (int i = 0, size = static_cast<int>(weights.size()); i < size; ++i)
        largest = std::max(largest, ordinal(values.at(i) * weights[i]));
    return std::bit_cast<double>(largest);
}

STABOPF_VECTORIZED double largest_radial(int count, const Combination& changes, const double* phasors) {
    std::int64_t largest = 0;
    for (int i = 0; i < count; ++i) {
        const double radial = changes.at(2 * i) * phasors[2 * i] + changes.at(2 * i + 1) * phasors[2 * i + 1];
        largest = std::max(largest, ordinal(radial));
    }
    return std::bit_cast<double>(largest);
}

STABOPF_VECTORIZED int first_above(int first, int size, const double* correction, const float* weights,
                                   double threshold) {
    constexpr int run = 32;
    const auto above = [&](int i) { return ordinal(correction[i] * weights[i]) > ordinal(threshold); };
    for (; first + run <= size; first += run) {
        std::int64_t found = 0;
        for (int i = 0; i < run; ++i) found += above(first + i);
        if (found != 0) break;
    }
    while (first < size && !above(first)) ++first;
    return first;
}

}  // namespace stabopf::dynamics
