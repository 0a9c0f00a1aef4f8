// All that the eigenvalue algorithms know of a matrix S: solves with σI - S.
#pragma once

#include <complex>
#include <memory>
#include <span>
#include <stdexcept>

namespace stabopf {

using Complex = std::complex<double>;

class BundleResolvent;

// R = (σI - S)⁻¹, which has the eigenvectors of S and the eigenvalues θ = 1 / (σ - λ).
// One object serves one thread.
class Resolvent {
  public:
    virtual ~Resolvent() = default;

    virtual int size() const = 0;
    virtual std::unique_ptr<Resolvent> clone() const = 0;  // of the same matrix, with no shift yet

    // False if σI - S is singular.
    virtual bool set_shift(Complex shift) = 0;

    // In place. The transpose is not conjugated.
    virtual void apply(std::span<Complex> x) = 0;
    virtual void apply_transposed(std::span<Complex> x) = 0;

    // Null if the matrix has no such form. This object must outlast it.
    virtual std::unique_ptr<BundleResolvent> for_bundles() const;
};

// Sets the shift or, where that is singular, one just beside it. Gives the shift that was set.
inline Complex set_shift_near(Resolvent& resolvent, Complex shift) {
    for (const double nudge : {0.0, 1e-10, 1e-7, 1e-4}) {
        const Complex tried = shift + nudge * (1.0 + std::abs(shift));
        if (resolvent.set_shift(tried)) return tried;
    }
    throw std::runtime_error("the matrix is singular at every shift that was tried");
}

}  // namespace stabopf
