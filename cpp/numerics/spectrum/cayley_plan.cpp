#include "numerics/spectrum/cayley_plan.hpp"

#include <algorithm>
#include <cmath>

namespace stabopf {
namespace {

constexpr double price_of_a_shift = 4.0;  // in solves
constexpr double alike = 0.12;            // blots that one factor tells apart by less are joined
constexpr int heights = 6, most_power = 200;
constexpr double height_ratio = 1.7;

// The logarithm of the reduction by one factor.
struct Gain {
    double operator()(Complex zero, const Blot& blot) const {
        const double blur = blot.radius * blot.radius;
        const auto ratio = [&](Complex a) {
            return (std::norm(blot.centre - std::conj(a)) + blur) / (std::norm(blot.centre - a) + blur);
        };
        return 0.5f *
               std::log(static_cast<float>(mirrored ? ratio(zero) * ratio(-std::conj(zero)) : ratio(zero)));
    }

    bool mirrored;
};

// Only a factor of its own, or very many others, will reduce a blot that is near the axis.
double hardness(const Blot& blot) { return std::abs(blot.centre) / blot.centre.imag(); }

std::vector<Blot> thinned(std::vector<Blot> blots) {
    std::ranges::sort(blots, {}, [](const Blot& blot) { return blot.centre.imag(); });
    std::vector<Blot> kept;
    for (const Blot& blot : blots) {
        const auto twin = std::find_if(kept.rbegin(), kept.rend(), [&](const Blot& other) {
            const double reach = 2.0 * alike * other.centre.imag();
            return std::norm(other.centre - blot.centre) < reach * reach;
        });
        if (twin == kept.rend()) {
            kept.push_back(blot);
        } else {
            twin->radius = std::max({twin->radius, blot.radius, std::abs(twin->centre - blot.centre)});
            twin->need = std::max(twin->need, blot.need);
        }
    }
    return kept;
}

// Of the factors that finish the hardest blot, the one that does most for its cost.
CayleyFactor best_factor(const std::vector<Blot>& blots, Gain gain) {
    std::vector<double> weights;
    for (const Blot& blot : blots) weights.push_back(std::pow(hardness(blot), 2));
    const Blot& hardest =
        *std::ranges::max_element(blots, {}, [](const Blot& blot) { return blot.need * hardness(blot); });
    CayleyFactor best{hardest.centre, 1};
    double best_worth = 0.0, height = hardest.centre.imag();
    for (int k = 0; k < heights; ++k, height *= height_ratio) {
        for (const double offset : {0.0, -0.5, 0.5}) {
            const Complex zero(hardest.centre.real() + offset * height, height);
            const double power = std::min<double>(std::ceil(hardest.need / gain(zero, hardest)), most_power);
            double worth = 0.0;
            for (std::size_t i = 0; i < blots.size(); ++i)
                worth += weights[i] * std::min(blots[i].need, power * gain(zero, blots[i]));
            worth /= power + price_of_a_shift;
            if (worth > best_worth) best = {zero, static_cast<int>(power)}, best_worth = worth;
        }
    }
    return best;
}

// Later factors do part of the work of earlier ones, whose powers can then be lowered.
void lower_powers(std::vector<CayleyFactor>& factors, const std::vector<Blot>& blots, Gain gain) {
    std::vector<double> gains, spare;
    for (const Blot& blot : blots) spare.push_back(-blot.need);
    for (const CayleyFactor& factor : factors) {
        for (std::size_t i = 0; i < blots.size(); ++i)
            spare[i] += factor.power * gains.emplace_back(gain(factor.zero, blots[i]));
    }
    const double* own = gains.data();
    for (CayleyFactor& factor : factors) {
        double cut = factor.power;
        for (std::size_t i = 0; i < blots.size(); ++i)
            cut = std::min(cut, std::floor(std::max(spare[i], 0.0) / std::max(own[i], 1e-9)));
        for (double& each : spare) each -= cut * *own++;
        factor.power -= static_cast<int>(cut);
    }
    std::erase_if(factors, [](const CayleyFactor& factor) { return factor.power == 0; });
}

}  // namespace

std::vector<CayleyFactor> plan_factors(std::vector<Blot> blots, bool mirrored) {
    const Gain gain{mirrored};
    for (Blot& blot : blots) {
        if (mirrored) blot.centre.real(std::abs(blot.centre.real()));
    }
    blots = thinned(std::move(blots));
    std::vector<CayleyFactor> factors;
    for (std::vector<Blot> left = blots; !left.empty() && factors.size() < 2 * blots.size();) {
        const CayleyFactor factor = factors.emplace_back(best_factor(left, gain));
        for (Blot& blot : left) blot.need -= factor.power * gain(factor.zero, blot);
        std::erase_if(left, [](const Blot& blot) { return blot.need <= 0.0; });
    }
    lower_powers(factors, blots, gain);
    return factors;
}

}  // namespace stabopf
