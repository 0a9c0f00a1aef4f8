#include "numerics/spectrum/filter.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

namespace stabopf {
namespace {

// θ = 1 / (σ - λ) maps circles to circles. The radius is negative when the inside goes to the outside.
Disc image_of(const Disc& disc, Complex shift) {
    const Complex gap = shift - disc.centre;
    const double power = std::norm(gap) - disc.radius * disc.radius;
    return {std::conj(gap) / power, disc.radius / power};
}

}  // namespace

Filter::Filter(Complex shift, std::vector<Complex> roots, double log_scale, int dimension)
    : shift_(shift),
      roots_(std::move(roots)),
      log_threshold_(log_scale + 0.5 * std::log(dimension / risk)),
      nearest_root_(std::numeric_limits<double>::infinity()) {
    for (const Complex root : roots_) nearest_root_ = std::min(nearest_root_, 1.0 / std::abs(root));
}

bool Filter::clears_side(const Disc& disc, double side) const {
    const Disc image = image_of(disc, shift_);
    return exceeds_threshold(image.centre, side * std::copysign(1.0, image.radius), -side * image.radius);
}

bool Filter::may_clear_part(const Disc& disc) const {
    const Disc image = image_of(disc, shift_);
    const bool holds_shift = !(image.radius > 0.0 && std::isfinite(image.radius));
    return holds_shift || exceeds_threshold(image.centre, 1.0, image.radius);
}

// Whether every sign·|root - centre| + offset is positive, and their product is above the threshold.
bool Filter::exceeds_threshold(Complex centre, double sign, double offset) const {
    double logarithm = 0.0, product = 1.0;
    for (const Complex root : roots_) {
        const double distance = sign * std::sqrt(std::norm(root - centre)) + offset;
        if (!(distance > 0.0)) return false;
        product *= distance;
        if (product > 1e100 || product < 1e-100) {
            logarithm += std::log(product);
            product = 1.0;
        }
    }
    return logarithm + std::log(product) > log_threshold_;
}

}  // namespace stabopf
