#include "numerics/spectrum/vectors.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "numerics/vectorized.hpp"

namespace stabopf {
namespace {

constexpr std::size_t lanes = Vectors::lanes;
constexpr std::size_t strip = 256;  // rows that are worked on together, to stay in the cache

// Each vector holds `padded` real parts, then as many imaginary parts.
STABOPF_VECTORIZED Complex dot(const double* __restrict v, const double* __restrict x, std::size_t padded) {
    double rr[lanes] = {}, ii[lanes] = {}, ri[lanes] = {}, ir[lanes] = {};
    for (std::size_t i = 0; i < padded; i += lanes) {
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

template <int count>
inline void add_multiples(const Complex* weights, double sign, const double* __restrict v, std::size_t padded,
                          double* __restrict real, double* __restrict imag, std::size_t rows) {
    std::array<double, count> re, im;
    for (int j = 0; j < count; ++j) re[j] = sign * weights[j].real(), im[j] = sign * weights[j].imag();
    for (std::size_t i = 0; i < rows; ++i) {
        double x = real[i], y = imag[i];
        for (int j = 0; j < count; ++j) {
            const double a = v[2 * j * padded + i], b = v[(2 * j + 1) * padded + i];
            x = x + re[j] * a - im[j] * b;
            y = y + re[j] * b + im[j] * a;
        }
        real[i] = x;
        imag[i] = y;
    }
}

// Several vectors in each pass, which spares most of the loads and stores of the sum.
STABOPF_VECTORIZED void add_combination(std::span<const Complex> weights, double sign, const double* v,
                                        std::size_t padded, double* real, double* imag, std::size_t rows) {
    constexpr int together = 4;
    std::size_t j = 0;
    for (; j + together <= weights.size(); j += together)
        add_multiples<together>(&weights[j], sign, v + 2 * padded * j, padded, real, imag, rows);
    for (; j < weights.size(); ++j)
        add_multiples<1>(&weights[j], sign, v + 2 * padded * j, padded, real, imag, rows);
}

}  // namespace

Vectors::Vectors(int length) : length_(length), padded_((length + lanes - 1) / lanes * lanes) {}

void Vectors::push() { values_.resize(std::max(values_.size(), 2 * padded_ * ++size_)); }

void Vectors::push(std::span<const Complex> x) {
    push();
    double* v = data(size_ - 1);
    for (int i = 0; i < length_; ++i) {
        v[i] = x[i].real();
        v[padded_ + i] = x[i].imag();
    }
}

void Vectors::read(int column, std::span<Complex> x) const {
    const double* v = data(column);
    for (int i = 0; i < length_; ++i) x[i] = {v[i], v[padded_ + i]};
}

double Vectors::length() const { return std::sqrt(dot(data(size_ - 1), data(size_ - 1), padded_).real()); }

void Vectors::scale(double factor) {
    for (double& entry : std::span(data(size_ - 1), 2 * padded_)) entry *= factor;
}

void Vectors::project(std::span<Complex> weights) const {
    for (int j = 0; j < size_ - 1; ++j) weights[j] = dot(data(j), data(size_ - 1), padded_);
}

void Vectors::subtract(std::span<const Complex> weights) {
    double* last = data(size_ - 1);
    add_combination(weights.first(size_ - 1), -1.0, data(0), padded_, last, last + padded_, padded_);
}

void Vectors::combine(int first, int rows, int columns, std::span<const Complex> matrix) {
    for (std::size_t start = 0; start < padded_; start += strip) {
        const std::size_t height = std::min(strip, padded_ - start);
        scratch_.assign(2 * strip * columns, 0.0);
        for (int k = 0; k < columns; ++k) {
            double* sum = &scratch_[2 * strip * k];
            add_combination(matrix.subspan(k * rows, rows), 1.0, data(first) + start, padded_, sum,
                            sum + strip, height);
        }
        for (int half = 0; half < 2 * columns; ++half)
            std::copy_n(&scratch_[strip * half], height, data(first) + padded_ * half + start);
    }
    if (columns < rows) std::copy(data(first + rows), data(size_), data(first + columns));
    size_ -= rows - columns;
}

}  // namespace stabopf
