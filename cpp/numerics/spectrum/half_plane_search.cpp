#include "numerics/spectrum/half_plane_search.hpp"

#include <algorithm>
#include <cmath>
#include <optional>

#include "numerics/spectrum/cayley_plan.hpp"
#include "numerics/spectrum/deflation.hpp"
#include "numerics/spectrum/probes.hpp"

namespace stabopf {
namespace {

constexpr double spare_need = 1.5;    // for the condition of the eigenvalues in a blot,
constexpr double crowd_need = 2.0;    // and for their number,
constexpr double crowd_depth = 0.03;  // half of it at this much damping beyond the edge
constexpr double blur = 0.1;          // of an estimate, over its distance from the edge
constexpr double hairline = 2e-3;     // of damping: an eigenvalue this near the edge is locked
constexpr double widest_move = 0.1;   // of the edge, beyond the least damping that was estimated
constexpr int most_locked = 80, most_rounds = 16, most_solves = 5000;

double damping_of(Complex value) { return -value.real() / std::max(std::abs(value), 1e-300); }

class Search {
  public:
    Search(Resolvent& matrix, const HalfPlaneOptions& options)
        : matrix_(matrix),
          options_(options),
          space_(matrix, options.scales, options.between_shifts),
          estimates_(options.estimates.begin(), options.estimates.end()) {
        std::ranges::sort(estimates_, {}, damping_of);
    }

    HalfPlaneSpectrum run() {
        found_.damping = options_.widen ? std::max(options_.damping, least_damping()) : options_.damping;
        edge_ = {-found_.damping, std::sqrt(1.0 - found_.damping * found_.damping)};
        found_.covered = lock_estimates() && reduce();
        for (const Complex value : space_.locked()) {
            const double resolution = 1e-7 * (1.0 + std::abs(value));
            if (value.imag() >= -resolution)
                found_.values.push_back(value.imag() > resolution ? value : value.real());
        }
        found_.shifts.insert(found_.shifts.end(), space_.shifts().begin(), space_.shifts().end());
        found_.solves += space_.solves();
        return std::move(found_);
    }

  private:
    // Turned so that the edge is the real axis, and the half plane that is searched lies below it.
    Complex turned(Complex value) const { return value * std::conj(edge_); }
    bool is_in_the_way(Complex value) const { return turned(value).imag() <= hairline * std::abs(value); }

    // Just beyond that of the eigenvalue which the least damped estimate leads to.
    double least_damping() {
        const Complex least = estimates_.front();
        const std::optional<Complex> value = lock_estimate(0);
        const double own = std::min(damping_of(value.value_or(least)), damping_of(least) + widest_move);
        return std::min(own + 1e-9, 0.99);
    }

    std::optional<Complex> lock_estimate(std::size_t index) {
        const Complex estimate = estimates_[index];
        estimates_.erase(estimates_.begin() + static_cast<std::ptrdiff_t>(index));
        const std::optional<Complex> value = space_.lock(estimate);
        if (value && estimate.imag() > 0.0) estimates_.push_back(std::conj(*value));
        return value;
    }

    bool lock_estimates() {
        const auto in_the_way = [this](Complex value) { return is_in_the_way(value); };
        if (std::ranges::count_if(estimates_, in_the_way) > most_locked) return false;
        for (std::size_t k = 0; k < estimates_.size();) {
            if (is_in_the_way(estimates_[k])) {
                lock_estimate(k);
            } else {
                ++k;
            }
        }
        return true;
    }

    bool reduce() {
        // The right half plane is its own conjugate, so real vectors take two factors for one solve.
        const bool in_pairs = found_.damping == 0.0 && space_.locked().empty();
        Probes probes(matrix_, space_, in_pairs);
        const double goal = probes.goal();
        std::vector<Blot> blots;
        for (const Complex estimate : estimates_) {
            for (const Complex z : {turned(estimate), turned(std::conj(estimate))}) {
                const double depth = z.imag() / std::abs(z),
                             crowd = crowd_need * depth / (depth + crowd_depth);
                if (depth > hairline)
                    blots.push_back({z, blur * z.imag(), spare_need + crowd - std::log(goal)});
                if (estimate.imag() <= 0.0) break;
            }
        }
        for (int round = 0; round < most_rounds && std::ssize(space_.locked()) <= most_locked; ++round) {
            const bool mirrored = in_pairs && round == 0;
            if (!apply(plan_factors(std::move(blots), mirrored), mirrored, probes)) return false;
            Probes::Remainder left = probes.remainder();
            if (left.length < goal) return true;
            if (!std::isfinite(left.length)) return false;
            blots = what_is_left(std::move(left.vector), goal);
        }
        return false;
    }

    bool apply(std::vector<CayleyFactor> factors, bool mirrored, Probes& probes) {
        if (!factors.empty()) hardest_pole_ = std::conj(factors.front().zero) * edge_;
        // Slow shifts come last, since their weak pivots make the factors fuller.
        std::ranges::sort(factors, std::greater{},
                          [](const CayleyFactor& factor) { return std::abs(factor.zero); });
        for (const auto& [zero, power] : factors) {
            options_.between_shifts();
            if ((found_.solves += power) > most_solves) return false;
            const Complex pole = found_.shifts.emplace_back(std::conj(zero) * edge_);
            if (!(mirrored ? probes.apply_pair(pole, power) : probes.apply_factor(zero * edge_, pole, power)))
                return false;
        }
        return true;
    }

    // Locks the eigenvalues that no factor can reduce, and gives the others that the vector still holds.
    std::vector<Blot> what_is_left(Deflation::Vector vector, double goal) {
        space_.move_to(hardest_pole_);
        std::vector<Blot> blots;
        std::vector<Component> parts = space_.components(std::move(vector));
        std::ranges::sort(parts, std::greater{}, &Component::weight);
        for (const auto& [value, error, weight] : parts) {
            if (weight < std::max(0.2 * goal, 1e-6 * parts.front().weight)) break;
            const Complex z = turned(value);
            const bool is_sharp = error < 0.01 * std::abs(value);
            if (is_sharp) found_.hints.push_back(value);
            if (is_sharp && z.imag() < error + hairline * std::abs(z) && space_.lock(value)) continue;
            const double depth = std::max({std::abs(z.imag()), error, hairline * std::abs(z)});
            blots.push_back({{z.real(), depth},
                             std::max(0.5 * error, 0.02 * depth),
                             1.5 + std::log(weight / (0.5 * goal))});
        }
        return blots;
    }

    const Resolvent& matrix_;
    const HalfPlaneOptions& options_;
    Deflation space_;
    std::vector<Complex> estimates_;
    Complex edge_;
    Complex hardest_pole_{2.0, 1.0};  // what a round leaves is likely to be near it
    HalfPlaneSpectrum found_;
};

}  // namespace

HalfPlaneSpectrum search_half_plane(Resolvent& matrix, const HalfPlaneOptions& options) {
    if (options.estimates.empty() || matrix.size() == 0) return {};
    return Search(matrix, options).run();
}

}  // namespace stabopf
