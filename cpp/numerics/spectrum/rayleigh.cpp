#include "numerics/spectrum/rayleigh.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>

namespace stabopf {
namespace {

using Vector = std::vector<Complex>;

constexpr double tolerance = 1e-11;
constexpr int most_steps = 40;

Complex product(const Vector& x, const Vector& y) {
    return std::inner_product(x.begin(), x.end(), y.begin(), Complex());
}

double length(const Vector& x) {
    return std::sqrt(
        std::accumulate(x.begin(), x.end(), 0.0, [](double sum, Complex z) { return sum + std::norm(z); }));
}

// Moves x on to its image u = R x. Since S u = σ u - x, the residual costs no product with S.
double advance(Vector& x, const Vector& image, Complex gap) {
    const double scale = 1.0 / length(image);
    double squares = 0.0;
    for (std::size_t i = 0; i < x.size(); ++i) {
        squares += std::norm(x[i] - gap * image[i]);
        x[i] = scale * image[i];
    }
    return scale * std::sqrt(squares);
}

}  // namespace

Refinement rayleigh_iteration(Resolvent& resolvent, Eigentriple guess) {
    Refinement result{std::move(guess), false};
    auto& [value, right, left] = result.triple;
    Vector right_image, left_image;
    Complex shift;
    double residual = std::numeric_limits<double>::infinity();
    bool slow = true;
    for (int step = 0; step < most_steps && !result.converged; ++step) {
        // A solve is far cheaper than a factorisation, so a shift stays while it gains a digit a step.
        if (slow) shift = set_shift_near(resolvent, value + 1e-8 * (1.0 + std::abs(value)));
        resolvent.apply(right_image = right);
        resolvent.apply_transposed(left_image = left);
        const Complex gap = product(left_image, right) / product(left_image, right_image);
        if (!std::isfinite(std::norm(gap))) break;
        value = shift - gap;
        const double before = residual;
        residual = std::max(advance(right, right_image, gap), advance(left, left_image, gap));
        slow = residual > 0.1 * before;
        result.converged = residual <= tolerance * (1.0 + std::abs(value));
    }
    return result;
}

}  // namespace stabopf
