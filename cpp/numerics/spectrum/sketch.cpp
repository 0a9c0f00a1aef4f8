#include "numerics/spectrum/sketch.hpp"

#include <algorithm>
#include <random>

#include "numerics/vectorized.hpp"

namespace stabopf {
namespace {

constexpr int usual_folds = 4;
constexpr int oversampling = 6;

STABOPF_VECTORIZED void fold(const double* __restrict x, const float* __restrict signs, const int* offsets,
                             int length, int width, double* __restrict sum) {
    for (int start = 0; start < length; start += width) {
        double* turned = sum + *offsets++;
        const int count = std::min(width, length - start);
        for (int i = 0; i < count; ++i) turned[i] += signs[start + i] * x[start + i];
    }
}

}  // namespace

Sketch::Sketch(int length, int dimension) : length_(length), dimension_(dimension) {
    const bool shortens = length > 2 * oversampling * dimension;
    folds_ = shortens ? usual_folds : 1;
    width_ = shortens ? oversampling * dimension / usual_folds : length;
    std::mt19937 random;
    const float size = shortens ? 0.5f : 1.0f;  // 1 / √folds
    signs_.resize(static_cast<std::size_t>(folds_) * length);
    for (float& sign : signs_) sign = random() & 1 ? size : -size;
    offsets_.resize(folds_ * (length / std::max(width_, 1) + 1));
    for (int& offset : offsets_) offset = static_cast<int>(random() % std::max(width_, 1));
}

void Sketch::apply(std::span<const double> x, std::span<double> image) {
    const std::size_t pieces = offsets_.size() / folds_;
    for (std::size_t k = 0; k < static_cast<std::size_t>(folds_); ++k) {
        sum_.assign(2 * width_, 0.0);
        fold(x.data(), signs_.data() + k * length_, &offsets_[k * pieces], length_, width_, sum_.data());
        for (int i = 0; i < width_; ++i) image[k * width_ + i] = sum_[i] + sum_[width_ + i];
    }
}

}  // namespace stabopf
