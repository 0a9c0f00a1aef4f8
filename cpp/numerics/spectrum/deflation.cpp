#include "numerics/spectrum/deflation.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "numerics/spectrum/schur.hpp"
#include "numerics/vectorized.hpp"

namespace stabopf {
namespace {

using Vector = Deflation::Vector;

constexpr double tolerance = 1e-11;
constexpr int most_steps = 60, ritz_steps = 8;

// aᴴ b, as several sums so that it vectorises.
STABOPF_VECTORIZED Complex dot(const Vector& a, const Vector& b) {
    constexpr std::size_t lanes = 8;
    double real[lanes] = {}, imag[lanes] = {};
    const auto *x = reinterpret_cast<const double*>(a.data()), *y = reinterpret_cast<const double*>(b.data());
    const std::size_t whole = 2 * a.size() / lanes * lanes;
    for (std::size_t i = 0; i < whole; i += lanes) {
        for (std::size_t l = 0; l < lanes; ++l) {
            real[l] += x[i + l] * y[i + l];
            imag[l] += x[i + l] * y[i + (l ^ 1)];
        }
    }
    Complex sum = 0.0;
    for (std::size_t l = 0; l < lanes; ++l) sum += Complex(real[l], l % 2 ? -imag[l] : imag[l]);
    for (std::size_t i = whole / 2; i < a.size(); ++i) sum += std::conj(a[i]) * b[i];
    return sum;
}

STABOPF_VECTORIZED void subtract(Vector& x, Complex weight, const Vector& y) {
    for (std::size_t i = 0; i < x.size(); ++i) x[i] -= weight * y[i];
}

double length(const Vector& x) { return std::sqrt(dot(x, x).real()); }

void scale(Vector& x, double factor) {
    for (Complex& entry : x) entry *= factor;
}

}  // namespace

Deflation::Deflation(Resolvent& matrix, std::span<const double> scales, std::function<void()> between_shifts)
    : matrix_(matrix, scales), between_shifts_(std::move(between_shifts)) {}

Vector Deflation::random_vector() {
    Vector x(matrix_.size());
    for (Complex& entry : x) {
        const std::uint64_t bits = random_();
        entry = 0x1p-31 * Complex(static_cast<std::int32_t>(bits), static_cast<std::int32_t>(bits >> 32));
    }
    return x;
}

Complex Deflation::move_to(Complex shift) {
    between_shifts_();
    return shifts_.emplace_back(set_shift_near(matrix_, shift));
}

void Deflation::solve(const Vector& x) {
    matrix_.apply(image_ = x);
    ++solves_;
}

// Again for as long as cancellation spoils it.
double Deflation::deflate(Vector& x) const {
    double now = length(x);
    for (double before = std::numeric_limits<double>::infinity(); now < 1e-3 * before && !vectors_.empty();) {
        for (const Vector& locked : vectors_) subtract(x, dot(locked, x), locked);
        before = std::exchange(now, length(x));
    }
    return now;
}

std::vector<Component> Deflation::components(Vector x) {
    const double whole = length(x);
    scale(x, 1.0 / whole);
    std::vector<Vector> basis{std::move(x)};
    std::vector<Vector> columns;
    double last = 0.0;
    while (std::ssize(columns) < ritz_steps) {
        solve(basis.back());
        const double before = deflate(image_);
        Vector& column = columns.emplace_back(basis.size());
        for (int pass = 0; pass < 2; ++pass) {
            for (std::size_t j = 0; j < basis.size(); ++j) {
                const Complex weight = dot(basis[j], image_);
                subtract(image_, weight, basis[j]);
                column[j] += weight;
            }
        }
        column.push_back(last = length(image_));
        if (!std::isfinite(last)) return {};
        if (last <= 1e-9 * before) break;
        scale(basis.emplace_back(image_), 1.0 / last);
    }
    const int size = static_cast<int>(columns.size());
    std::vector<Complex> small(size * size);
    for (int j = 0; j < size; ++j) std::copy_n(columns[j].begin(), std::min(j + 2, size), &small[j * size]);
    const Schur schur(size, std::move(small));
    const std::vector<double> weights = schur.shares_of_first();
    std::vector<Component> parts;
    for (int k = 0; k < size; ++k) {
        const Complex theta = schur.value(k);
        const Component part{shifts_.back() - 1.0 / theta,
                             last * schur.eigenvector_tail(k) / std::norm(theta), whole * weights[k]};
        if (std::isfinite(std::norm(part.value) + part.error + part.weight)) parts.push_back(part);
    }
    return parts;
}

std::optional<Complex> Deflation::lock(Complex estimate) {
    // A start that the caller's vector had a part in could leave that vector blind to a second copy.
    Vector x = random_vector();
    scale(x, 1.0 / deflate(x));
    double residual = std::numeric_limits<double>::infinity();
    for (int step = 0, at_this_shift = 0; step < most_steps; ++step) {
        // Too near a locked eigenvalue, the shift would magnify the error of its vector.
        if (at_this_shift++ == 0) move_to(estimate + 1e-4 * std::abs(estimate) + 1e-7);
        solve(x);
        const double size = deflate(image_);
        if (!(size > 0.0 && std::isfinite(size))) break;
        // With u = R x, S u = σ u - x, so the residual costs no product with S.
        const Complex gap = dot(image_, x) / (size * size);
        subtract(x, gap, image_);
        const double before = std::exchange(residual, length(x) / size);
        estimate = shifts_.back() - gap;
        x.swap(image_);
        scale(x, 1.0 / size);
        if (residual <= tolerance * (1.0 + std::abs(estimate))) {
            vectors_.push_back(std::move(x));
            return values_.emplace_back(estimate);
        }
        // A solve is far cheaper than a factorisation, so a shift stays while it gains a digit a step.
        if (at_this_shift > 2 && residual > 0.1 * before) at_this_shift = 0;
    }
    return std::nullopt;
}

}  // namespace stabopf
