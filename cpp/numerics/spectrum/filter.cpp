#include "numerics/spectrum/filter.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

namespace stabopf {
namespace {

// θ = 1 / (σ - λ) maps a circle to one with centre conj(gap) / power and radius |radius / power|.
struct Image {
    Image(const Disc& disc, Complex shift)
        : gap(shift - disc.centre), radius(disc.radius), power(std::norm(gap) - radius * radius) {}

    // From θ to the circle; negative if λ is in the disc. It holds too where the image is a straight line.
    double nearest(Complex theta) const {
        return (std::norm(theta * gap - 1.0) - std::norm(theta * radius)) / scaled_farthest(theta);
    }
    double farthest(Complex theta) const { return scaled_farthest(theta) / power; }
    double scaled_farthest(Complex theta) const {
        return std::sqrt(std::norm(theta * power - std::conj(gap))) + radius;
    }

    Complex gap;
    double radius, power;
};

// The logarithm of the product of the distances to the roots; -∞ if one is not positive.
double log_product(const std::vector<Complex>& roots, auto distance_to) {
    double logarithm = 0.0, product = 1.0;
    for (const Complex root : roots) {
        const double distance = distance_to(root);
        if (!(distance > 0.0)) return -std::numeric_limits<double>::infinity();
        product *= distance;
        if (product > 1e100 || product < 1e-100) {
            logarithm += std::log(product);
            product = 1.0;
        }
    }
    return logarithm + std::log(product);
}

}  // namespace

Filter::Filter(Complex shift, std::vector<Complex> roots, double log_scale)
    : shift_(shift),
      roots_(std::move(roots)),
      log_threshold_(log_scale - 0.5 * std::log(risk)),
      nearest_root_(std::numeric_limits<double>::infinity()) {
    for (const Complex root : roots_) nearest_root_ = std::min(nearest_root_, 1.0 / std::abs(root));
}

bool Filter::clears_side(const Disc& disc, double side) const {
    const Image image(disc, shift_);
    return log_product(roots_, [&](Complex root) { return side * image.nearest(root); }) > log_threshold_;
}

bool Filter::may_clear_part(const Disc& disc) const {
    const Image image(disc, shift_);
    return image.power <= 0.0 ||
           log_product(roots_, [&](Complex root) { return image.farthest(root); }) > log_threshold_;
}

}  // namespace stabopf
