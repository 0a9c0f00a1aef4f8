// Four complex vectors side by side, so that one pass over a matrix's factors serves them all.
#pragma once

#include <array>
#include <span>
#include <vector>

#include "numerics/lanes.hpp"
#include "numerics/spectrum/resolvent.hpp"

namespace stabopf {

constexpr int bundle_width = 4;

// Eight rows of each vector.
using Bundle = std::array<Lanes<Complex>, bundle_width>;

inline Lanes<Complex> in_every_lane(Complex value) {
    return {Lanes<double>::of(value.real()), Lanes<double>::of(value.imag())};
}

inline Complex entry_of(const Bundle* x, int row, int vector) {
    return x[row / lane_count][vector].get(row % lane_count);
}

inline void set_entry(Bundle* x, int row, int vector, Complex value) {
    x[row / lane_count][vector].set(row % lane_count, value);
}

// x -= weight · R x.
struct Step {
    Complex weight;
    bool is_real;  // x keeps only its real part
};

// R = (σI - S)⁻¹ on a bundle, whose rows are in the order that suits the matrix.
class BundleResolvent {
  public:
    virtual ~BundleResolvent() = default;

    // The bundle's row for each of S. Its other rows are for this object's use, and start at zero.
    virtual std::vector<int> rows() const = 0;
    virtual int length() const = 0;  // in Bundles

    virtual bool set_shift(Complex shift) = 0;  // false if it cannot solve safely there
    virtual void multiply(std::span<Bundle> x, Step step, int power) = 0;
};

}  // namespace stabopf
