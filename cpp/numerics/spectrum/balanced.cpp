#include "numerics/spectrum/balanced.hpp"

#include <algorithm>
#include <cmath>
#include <random>

#include "numerics/vectorized.hpp"

namespace stabopf {
namespace {

constexpr int quick_samples = 2;
constexpr double largest_change = 32.0;  // in one round

STABOPF_VECTORIZED void multiply(std::span<Complex> x, const std::vector<double>& factors) {
    for (std::size_t i = 0; i < x.size(); ++i) x[i] *= factors[i];
}

std::vector<double> inverses_of(std::vector<double> scales) {
    for (double& scale : scales) scale = 1.0 / scale;
    return scales;
}

}  // namespace

std::vector<double> balancing(const Resolvent& matrix, std::span<const Complex> shifts, int samples,
                              int rounds) {
    std::vector<std::unique_ptr<Resolvent>> resolvents;
    for (const Complex shift : shifts) set_shift_near(*resolvents.emplace_back(matrix.clone()), shift);
    const std::size_t size = matrix.size();
    std::vector<double> scales(size, 1.0), inverses = scales;
    std::vector<Complex> right(size), left;
    std::mt19937 random;
    const auto sign = [&random] { return random() & 1 ? 1.0 : -1.0; };
    for (int round = 0; round < rounds; ++round) {
        std::vector<double> rows(size), columns(size);  // their squared lengths, roughly
        for (std::size_t k = 0; k < samples * shifts.size(); ++k) {
            for (Complex& entry : right) entry = {sign(), sign()};
            multiply(left = right, inverses);
            multiply(right, scales);
            resolvents[k / samples]->apply_transposed(left);
            resolvents[k / samples]->apply(right);
            const double weight = std::norm(shifts[k / samples]);
            for (std::size_t i = 0; i < size; ++i) {
                rows[i] += weight * std::norm(inverses[i] * right[i]);
                columns[i] += weight * std::norm(scales[i] * left[i]);
            }
        }
        for (std::size_t i = 0; i < size; ++i) {
            const double change = std::sqrt(std::sqrt(rows[i] / columns[i]));
            if (!std::isnan(change)) scales[i] *= std::clamp(change, 1.0 / largest_change, largest_change);
            inverses[i] = 1.0 / scales[i];
        }
    }
    return scales;
}

Balanced::Balanced(const Resolvent& matrix, Complex shift)
    : own_(matrix.clone()),
      matrix_(own_.get()),
      scales_(balancing(matrix, {&shift, 1}, quick_samples, solves / (2 * quick_samples))),
      inverses_(inverses_of(scales_)) {}

Balanced::Balanced(Resolvent& matrix, std::span<const double> scales)
    : matrix_(&matrix), scales_(scales.begin(), scales.end()), inverses_(inverses_of(scales_)) {}

void Balanced::apply(std::span<Complex> x) {
    multiply(x, scales_);
    matrix_->apply(x);
    multiply(x, inverses_);
}

void Balanced::apply_transposed(std::span<Complex> x) {
    multiply(x, inverses_);
    matrix_->apply_transposed(x);
    multiply(x, scales_);
}

}  // namespace stabopf
