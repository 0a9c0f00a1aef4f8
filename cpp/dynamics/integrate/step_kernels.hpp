// The loops of a time step over all the unknowns, in the widest vector instructions that the CPU has.
#pragma once

#include <array>
#include <span>

namespace stabopf::dynamics {

// A weighted sum of four vectors.
struct Combination {
    double at(int i) const {
        return rule[0] * points[0][i] + rule[1] * points[1][i] + rule[2] * points[2][i] +
               rule[3] * points[3][i];
    }

    std::array<double, 4> rule;
    std::array<const double*, 4> points;
};

// out = x + factor y
void add_scaled(int size, const double* x, double factor, const double* y, double* out);
void combine(int size, const Combination& sum, double* out);
// out = diagonal (base - values) + scale rates
void find_residuals(int size, const double* diagonal, const double* scale, const double* base,
                    const double* values, const double* rates, double* out);
// out = factor diagonal (values - base)
void find_slopes(int size, double factor, const double* diagonal, const double* base, const double* values,
                 double* out);
// values += damping correction. Gives the largest |weight correction|, or NaN if there is one.
double add_correction(int size, double damping, const double* correction, const float* weights,
                      double* values);
// Multiplies each of `count` pairs by cosine + j sine.
void turn_phasors(int count, double cosine, double sine, double* pairs);
// Lowers each weight that is above its cap over |value|.
void cap_weights(std::span<const float> caps, const double* values, float* weights);
// The largest |weight value|.
double largest_weighted(const Combination& values, std::span<const float> weights);
// The largest |Re(conj(phasor) change)| of `count` pairs: how much a change alters a size near one.
double largest_radial(int count, const Combination& changes, const double* phasors);
// The first index from `first` at which |weight correction| is above the threshold, or else `size`.
int first_above(int first, int size, const double* correction, const float* weights, double threshold);

}  // namespace stabopf::dynamics
