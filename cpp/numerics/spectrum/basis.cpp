#include "numerics/spectrum/basis.hpp"

#include <algorithm>
#include <cmath>

#include "numerics/vectorized.hpp"

namespace stabopf {
namespace {

constexpr std::size_t lanes = 8;
constexpr std::size_t strip = 256;  // rows that are worked on together, to stay in the cache

// Each vector holds `padded` real parts, then as many imaginary parts.
inline Complex dot(const double* __restrict v, const double* __restrict x, std::size_t rows,
                   std::size_t padded) {
    double rr[lanes] = {}, ii[lanes] = {}, ri[lanes] = {}, ir[lanes] = {};
    for (std::size_t i = 0; i < rows; i += lanes) {
#pragma GCC unroll 1
        for (std::size_t l = 0; l < lanes; ++l) {
            rr[l] += v[i + l] * x[i + l];
            ii[l] += v[padded + i + l] * x[padded + i + l];
            ri[l] += v[i + l] * x[padded + i + l];
            ir[l] += v[padded + i + l] * x[i + l];
        }
    }
    Complex sum = 0.0;
    for (std::size_t l = 0; l < lanes; ++l) sum += Complex(rr[l] + ii[l], ri[l] - ir[l]);
    return sum;
}

inline void add_multiple(Complex factor, const double* __restrict v, std::size_t padded,
                         double* __restrict real, double* __restrict imag, std::size_t rows) {
    for (std::size_t i = 0; i < rows; ++i) {
        real[i] += factor.real() * v[i] - factor.imag() * v[padded + i];
        imag[i] += factor.real() * v[padded + i] + factor.imag() * v[i];
    }
}

STABOPF_VECTORIZED void project(const double* basis, int count, std::size_t padded, const double* x,
                                Complex* weights) {
    for (int j = 0; j < count; ++j) weights[j] = dot(basis + 2 * padded * j, x, padded, padded);
}

STABOPF_VECTORIZED void subtract(const double* basis, int count, std::size_t padded, const Complex* weights,
                                 double* x) {
    // Backwards, since projecting left the last vectors in the cache.
    for (int j = count - 1; j >= 0; --j)
        add_multiple(-weights[j], basis + 2 * padded * j, padded, x, x + padded, padded);
}

STABOPF_VECTORIZED double length_of(const double* x, std::size_t padded) {
    return std::sqrt(dot(x, x, padded, padded).real());
}

STABOPF_VECTORIZED void multiply(double* basis, int count, std::size_t padded, const Complex* matrix,
                                 int columns, double* scratch) {
    for (std::size_t start = 0; start < padded; start += strip) {
        const std::size_t rows = std::min(strip, padded - start);
        std::fill_n(scratch, 2 * strip * columns, 0.0);
        for (int k = 0; k < columns; ++k) {
            double* sum = scratch + 2 * strip * k;
            for (int j = 0; j < count; ++j) {
                add_multiple(matrix[k * count + j], basis + 2 * padded * j + start, padded, sum, sum + strip,
                             rows);
            }
        }
        for (int part = 0; part < 2 * columns; ++part) {
            std::copy_n(scratch + strip * part, rows, basis + padded * part + start);
        }
    }
}

}  // namespace

Basis::Basis(int length) : length_(length), padded_((length + lanes - 1) / lanes * lanes) {}

void Basis::read(int column, std::span<Complex> x) const {
    const double* v = values_.data() + 2 * padded_ * column;
    for (int i = 0; i < length_; ++i) x[i] = {v[i], v[padded_ + i]};
}

double Basis::append(std::span<const Complex> x, std::span<Complex> weights) {
    values_.resize(std::max(values_.size(), 2 * padded_ * (size_ + 1)));
    overlap_.resize(size_);
    double* v = vector(size_);
    for (int i = 0; i < length_; ++i) {
        v[i] = x[i].real();
        v[padded_ + i] = x[i].imag();
    }
    std::fill_n(weights.begin(), size_, 0.0);

    const double original = length_of(v, padded_);
    if (!std::isfinite(original)) throw std::runtime_error("a solve at a shift gave no finite answer");
    double length = original;
    // Classical Gram-Schmidt, again for as long as cancellation spoils it.
    for (double before = 2.0 * length; length < 0.7 * before;) {
        before = length;
        project(values_.data(), size_, padded_, v, overlap_.data());
        subtract(values_.data(), size_, padded_, overlap_.data(), v);
        for (int j = 0; j < size_; ++j) weights[j] += overlap_[j];
        length = length_of(v, padded_);
    }
    if (size_ == length_ || length <= 1e-15 * original) return 0.0;
    std::transform(v, v + 2 * padded_, v, [scale = 1.0 / length](double part) { return scale * part; });
    ++size_;
    return length;
}

void Basis::combine(int first, int rows, int columns, std::span<const Complex> matrix) {
    scratch_.resize(2 * strip * columns);
    multiply(vector(first), rows, padded_, matrix.data(), columns, scratch_.data());
    if (columns < rows) std::copy(vector(first + rows), vector(size_), vector(first + columns));
    size_ -= rows - columns;
}

}  // namespace stabopf
