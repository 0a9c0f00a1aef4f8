#include "numerics/spectrum/probes.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "numerics/spectrum/filter.hpp"
#include "numerics/spectrum/schur.hpp"
#include "numerics/vectorized.hpp"

namespace stabopf {
namespace {

using Vector = Deflation::Vector;
using Reals = std::span<const Lanes<double>>;

constexpr int width = bundle_width;
constexpr double most_growth = 1e4;   // of the locked vectors, whose rounding errors would swamp the rest
constexpr double least_slant = 0.05;  // of the pole of a pair, which cannot be real

// To draw them costs as much as many solves, so they are kept.
std::span<const Complex> normal_numbers(std::size_t count) {
    thread_local std::mt19937_64 random(1);
    thread_local std::normal_distribution<double> normal(0.0, std::sqrt(0.5));
    thread_local std::vector<Complex> numbers;
    while (numbers.size() < count) numbers.push_back({normal(random), normal(random)});
    return std::span(numbers).first(count);
}

Complex sum_of(const Lanes<Complex>& terms) {
    Complex sum;
    for (int lane = 0; lane < lane_count; ++lane) sum += terms.get(lane);
    return sum;
}

// Adds conj(a) · weight · b.
void add_products(Bundle& sums, const Lanes<Complex>& a, const Lanes<double>& weight, const Bundle& b) {
    const Lanes<Complex> negative{Lanes<double>{} - weight * a.re, weight * a.im};
    for (int v = 0; v < width; ++v) sums[v] = sums[v] - negative * b[v];
}

STABOPF_VECTORIZED void take_out(const Lanes<Complex>* locked, Reals weights, Bundle* x) {
    Bundle parts{};
    for (std::size_t i = 0; i < weights.size(); ++i) add_products(parts, locked[i], weights[i], x[i]);
    for (Lanes<Complex>& part : parts) part = in_every_lane(sum_of(part));
    for (std::size_t i = 0; i < weights.size(); ++i) {
        for (int v = 0; v < width; ++v) x[i][v] = x[i][v] - parts[v] * locked[i];
    }
}

// The products of each vector with all, by column.
STABOPF_VECTORIZED std::vector<Complex> gram_matrix(const Bundle* x, Reals weights) {
    std::array<Bundle, width> sums{};
    for (std::size_t i = 0; i < weights.size(); ++i) {
        for (int v = 0; v < width; ++v) add_products(sums[v], x[i][v], weights[i], x[i]);
    }
    std::vector<Complex> gram;
    for (int i = 0; i < width * width; ++i) gram.push_back(sum_of(sums[i % width][i / width]));
    return gram;
}

double goal_for(double count) { return std::pow(Filter::risk * std::tgamma(count + 1.0), 0.5 / count); }

}  // namespace

Probes::Probes(const Resolvent& matrix, Deflation& space, bool are_real)
    : space_(space), solver_(matrix.for_bundles()), goal_(goal_for(are_real ? width / 2 : width)) {
    rows_ = solver_ ? solver_->rows() : std::vector<int>(matrix.size());
    if (!solver_) std::iota(rows_.begin(), rows_.end(), 0);
    x_.resize(solver_ ? solver_->length() : matrix.size() / lane_count + 1);
    weights_.resize(x_.size());
    const Complex* number = normal_numbers(width * rows_.size()).data();
    for (const double* scale = space.scales().data(); const int row : rows_) {
        for (int v = 0; v < width; ++v, ++number)
            set_entry(x_.data(), row, v, *scale * (are_real ? number->real() : *number));
        weights_[row / lane_count].set(row % lane_count, 1.0 / (*scale * *scale));
        ++scale;
    }
}

bool Probes::apply_factor(Complex zero, Complex pole, int power) {
    if (!move_to(pole)) return false;
    double growth = 1.0;
    for (const Complex value : space_.locked())
        growth = std::max(growth, std::abs((value - zero) / (value - pole)));
    while (power > 0) {
        int count = 0;
        for (; power > 0 && !(grown_ > most_growth); --power, ++count) grown_ *= growth;
        multiply({pole - zero, false}, count);
        if (grown_ > most_growth) deflate();
    }
    return true;
}

// The pair is 1 + 4 Re p · z / ((z - p) (z - p̄)), whose partial fractions are conjugates.
bool Probes::apply_pair(Complex pole, int power) {
    if (std::abs(pole.imag()) < least_slant * pole.real()) pole.imag(least_slant * pole.real());
    if (!move_to(pole)) return false;
    multiply({Complex(0.0, -4.0) * pole * pole.real() / pole.imag(), true}, power);
    return true;
}

bool Probes::move_to(Complex pole) {
    together_ = solver_ && solver_->set_shift(pole);
    return together_ || space_.move_to(pole) == pole;
}

void Probes::multiply(Step step, int power) {
    if (together_) return solver_->multiply(x_, step, power);
    const std::span<const double> scales = space_.scales();
    Vector one(rows_.size()), image;
    for (int v = 0; v < width; ++v) {
        for (std::size_t i = 0; i < one.size(); ++i) one[i] = entry_of(x_.data(), rows_[i], v) / scales[i];
        for (int k = 0; k < power; ++k) {
            space_.solve_in_place(image = one);
            for (std::size_t i = 0; i < one.size(); ++i) {
                one[i] -= step.weight * image[i];
                if (step.is_real) one[i].imag(0.0);
            }
        }
        for (std::size_t i = 0; i < one.size(); ++i) set_entry(x_.data(), rows_[i], v, scales[i] * one[i]);
    }
}

void Probes::deflate() {
    const std::span<const double> scales = space_.scales();
    while (locked_.size() < space_.vectors().size()) {
        const Vector& vector = space_.vectors()[locked_.size()];
        Lanes<Complex>* const copy = locked_.emplace_back(x_.size()).data();
        for (std::size_t i = 0; i < rows_.size(); ++i)
            copy[rows_[i] / lane_count].set(rows_[i] % lane_count, scales[i] * vector[i]);
    }
    for (const auto& vector : locked_) take_out(vector.data(), weights_, x_.data());
    grown_ = 1.0;
}

Probes::Remainder Probes::remainder() {
    // A vector that was locked late may have grown so much that one pass leaves its rounding error.
    deflate();
    deflate();
    std::vector<Complex> gram = gram_matrix(x_.data(), weights_);
    if (!std::ranges::all_of(gram, [](Complex entry) { return std::abs(entry) < 1e150; }))
        return {HUGE_VAL, {}};
    const Schur principal(width, std::move(gram));
    Remainder left{0.0, {}};
    for (int k = 0; k < width; ++k)
        left.length = std::max(left.length, std::sqrt(std::abs(principal.value(k))));
    if (left.length < goal()) return left;
    left.vector.resize(rows_.size());
    for (int v = 0; v < width; ++v) {
        Complex share;
        for (int k = 0; k < width; ++k) share += principal.u(v, k);
        for (std::size_t i = 0; i < rows_.size(); ++i)
            left.vector[i] += share * entry_of(x_.data(), rows_[i], v) / space_.scales()[i];
    }
    return left;
}

}  // namespace stabopf
