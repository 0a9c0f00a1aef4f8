#include "numerics/spectrum/basis.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace stabopf {
namespace {

constexpr int granule = 64;  // sketches serve dimensions that are multiples of this

}  // namespace

Basis::Basis(int length)
    : length_(length), sketch_(length, granule), vectors_(length), sketches_(sketch_.size()) {}

void Basis::reset(int kept, int more) {
    vectors_.truncate(kept);
    sketches_.truncate(kept);
    const int dimension = std::max(1, (kept + more + granule / 2) / granule) * granule;
    if (dimension == sketch_.dimension()) return;

    sketch_ = Sketch(length_, dimension);
    sketches_ = Vectors(sketch_.size());
    const Vectors earlier = std::exchange(vectors_, Vectors(length_));
    std::vector<Complex> x(length_), unused(kept);
    for (int column = 0; column < kept; ++column) {
        earlier.read(column, x);
        if (append(x, unused) == 0.0)
            throw std::runtime_error("the eigenvectors have lost their independence");
    }
}

double Basis::sketch_last() {
    for (const int which : {0, 1})
        sketch_.apply(vectors_.part(size() - 1, which), sketches_.part(size() - 1, which));
    return sketches_.length();
}

// Classical Gram-Schmidt, again for as long as cancellation spoils it.
void Basis::orthogonalise_sketch(double length) {
    weights_.assign(size() - 1, 0.0);
    overlap_.resize(weights_.size());
    for (double before = 2.0 * length; length < 0.7 * before;) {
        sketches_.project(overlap_);
        sketches_.subtract(overlap_);
        std::ranges::transform(weights_, overlap_, weights_.begin(), std::plus{});
        before = std::exchange(length, sketches_.length());
    }
}

double Basis::append(std::span<const Complex> x, std::span<Complex> weights) {
    const int earlier = size();
    std::fill_n(weights.begin(), earlier, 0.0);
    vectors_.push(x);
    sketches_.push();
    const double original = sketch_last();
    if (!std::isfinite(original)) throw std::runtime_error("a solve at a shift gave no finite answer");

    // A second round is needed only where rounding error is a fair part of what the first one leaves.
    double length = original;
    for (int round = 0; round < 2 && (round == 0 || length < 1e-4 * original); ++round) {
        orthogonalise_sketch(length);
        vectors_.subtract(weights_);
        std::ranges::transform(weights_, weights, weights.begin(), std::plus{});
        length = sketch_last();
    }
    if (earlier == length_ || (length <= 1e-15 * original && vectors_.length() <= 1e-14 * original)) {
        vectors_.truncate(earlier);
        sketches_.truncate(earlier);
        return 0.0;
    }
    vectors_.scale(1.0 / length);
    sketches_.scale(1.0 / length);
    return length;
}

void Basis::combine(int first, int rows, int columns, std::span<const Complex> matrix) {
    vectors_.combine(first, rows, columns, matrix);
    sketches_.combine(first, rows, columns, matrix);
}

}  // namespace stabopf
