#include "numerics/block_lu.hpp"

#include <cmath>
#include <limits>
#include <stdexcept>

#include "numerics/pivoting_lu.hpp"
#include "numerics/tile.hpp"
#include "numerics/vectorized.hpp"

namespace stabopf {
namespace {

using namespace tile;

// Multipliers this large may cost half the digits, which is the most that refinement wins back quickly.
constexpr double max_multiplier = 1e8;
constexpr double rounding_level = 1e-14;
constexpr int max_refinements = 4;

template <class T>
struct Triangles {
    std::vector<Tile<T>> lower, upper;  // by link
    std::vector<Tile<T>> diagonal;      // by step; D⁻¹ once factorised
};

template <class T>
void gather(std::span<const int> sources, const Block<T>* values, Tile<T>* tiles) {
    for (const int source : sources) *tiles++ = from_rows(values[source]);
}

// Right-looking elimination. False if a pivot was singular or a multiplier too large.
template <class T>
STABOPF_VECTORIZED bool eliminate(const Elimination& plan, const Block<T>* values, Triangles<T>& factors) {
    Tile<T>*const lower = factors.lower.data(), *const upper = factors.upper.data();
    Tile<T>* const diagonal = factors.diagonal.data();
    gather(plan.diagonal_source, values, diagonal);
    gather(plan.lower_source, values, lower);
    gather(plan.upper_source, values, upper);
    const int *target = plan.target.data(), *const first_link = plan.first_link.data();
    const int* const step = plan.step.data();
    Four squares{};  // of the multipliers; unlike a maximum, a sum keeps NaN
    for (int k = 0, steps = static_cast<int>(plan.pivot.size()); k < steps; ++k) {
        const Tile<T> pivot = inverse(diagonal[k]);
        diagonal[k] = pivot;
        for (const Four& entries : product(pivot, Tile<T>{})) squares = squares + entries;
        const int begin = first_link[k], end = first_link[k + 1];
        for (int a = begin; a < end; ++a) {
            const auto multiplier = product(lower[a], pivot);
            assign(lower[a], multiplier);
            for (const Four& entries : multiplier) squares = squares + entries * entries;
        }
        for (int a = begin; a < end; ++a) {
            const Tile<T> left = lower[a], right = upper[a];
            subtract(diagonal[step[a]], product(left, right));
            for (int b = a + 1; b < end; ++b) {
                const int link = *target++;
                subtract(lower[link], product(lower[b], right));
                subtract(upper[link], product(left, upper[b]));
            }
            assign(upper[a], product(pivot, right));
        }
    }
    return squares[0] + squares[1] + squares[2] + squares[3] < max_multiplier * max_multiplier;
}

// Solves L D U x = b, or Uᵀ Dᵀ Lᵀ x = b.
template <bool transposed, class T>
STABOPF_VECTORIZED void sweep(const Elimination& plan, const Triangles<T>& factors, T* x) {
    using Pair = Column<T>;
    const auto times = [](const Tile<T>& m, const Pair& v) {
        return transposed ? transposed_product(m, v) : product(m, v);
    };
    const Tile<T>* const forward = (transposed ? factors.upper : factors.lower).data();
    const Tile<T>* const backward = (transposed ? factors.lower : factors.upper).data();
    const Tile<T>* const diagonal = factors.diagonal.data();
    const int *const pivot = plan.pivot.data(), *const first_link = plan.first_link.data();
    const int* const row = plan.row.data();
    const int steps = static_cast<int>(plan.pivot.size());
    for (int k = 0; k < steps; ++k) {
        const auto known = load<Pair>(x + 2 * pivot[k]);
        for (int p = first_link[k], end = first_link[k + 1]; p < end; ++p) {
            T* const later = x + 2 * row[p];
            store(later, load<Pair>(later) - times(forward[p], known));
        }
    }
    for (int k = steps - 1; k >= 0; --k) {
        T* const unknown = x + 2 * pivot[k];
        Pair sum = times(diagonal[k], load<Pair>(unknown));
        for (int p = first_link[k + 1] - 1, begin = first_link[k]; p >= begin; --p) {
            sum = sum - times(backward[p], load<Pair>(x + 2 * row[p]));
        }
        store(unknown, sum);
    }
}

double magnitude(double x) { return std::abs(x); }
double magnitude(Complex x) { return std::abs(x.real()) + std::abs(x.imag()); }

}  // namespace

template <class T>
struct BlockLu<T>::Factors {
    Triangles<T> blocks;
    PivotingLu<T> pivoting;
};

template <class T>
BlockLu<T>::BlockLu(std::shared_ptr<const BlockPattern> pattern)
    : pattern_(std::move(pattern)), values_(pattern_->entries() + 1), factors_(std::make_unique<Factors>()) {
    const Elimination& plan = pattern_->elimination();
    factors_->blocks.lower.resize(plan.row.size());
    factors_->blocks.upper.resize(plan.row.size());
    factors_->blocks.diagonal.resize(plan.pivot.size());
}

template <class T>
BlockLu<T>::BlockLu(BlockLu&&) noexcept = default;

template <class T>
BlockLu<T>& BlockLu<T>::operator=(BlockLu&&) noexcept = default;

template <class T>
BlockLu<T>::~BlockLu() = default;

template <class T>
bool BlockLu<T>::factorize() {
    method_ = Method::blocks;
    return eliminate(pattern_->elimination(), values().data(), factors_->blocks) || factorize_with_pivoting();
}

template <class T>
bool BlockLu<T>::factorize_with_pivoting() {
    method_ = factors_->pivoting.factorize(*pattern_, values()) ? Method::pivoting : Method::none;
    return used_pivoting();
}

template <class T>
void BlockLu<T>::substitute(std::span<T> x, bool transposed) const {
    if (std::ssize(x) != 2 * pattern_->size())
        throw std::invalid_argument("the right side has the wrong size");
    if (method_ == Method::none) {
        std::ranges::fill(x, std::numeric_limits<double>::quiet_NaN());
    } else if (method_ == Method::pivoting) {
        factors_->pivoting.solve(x, transposed);
    } else if (transposed) {
        sweep<true>(pattern_->elimination(), factors_->blocks, x.data());
    } else {
        sweep<false>(pattern_->elimination(), factors_->blocks, x.data());
    }
}

template <class T>
bool BlockLu<T>::refine(std::span<T> x, bool transposed) {
    right_side_.assign(x.begin(), x.end());
    if (iterate(x, transposed)) return true;
    if (method_ != Method::blocks || !factorize_with_pivoting()) return false;
    std::ranges::copy(right_side_, x.begin());
    return iterate(x, transposed);
}

template <class T>
bool BlockLu<T>::iterate(std::span<T> x, bool transposed) {
    substitute(x, transposed);
    for (int refinements = 0; !(backward_error(x, transposed) <= rounding_level); ++refinements) {
        if (refinements == max_refinements) return false;
        substitute(residual_, transposed);
        for (std::size_t i = 0; i < x.size(); ++i) x[i] += residual_[i];
    }
    return true;
}

// Leaves b - A x in residual_, and returns its size beside that of the terms that it sums.
template <class T>
double BlockLu<T>::backward_error(std::span<const T> x, bool transposed) {
    residual_ = right_side_;
    const auto row_start = pattern_->row_start(), columns = pattern_->columns();
    const auto blocks = values();
    double terms = std::numeric_limits<double>::min();
    for (int row = 0; row < pattern_->size(); ++row) {
        for (int p = row_start[row]; p < row_start[row + 1]; ++p) {
            const Block<T>& m = blocks[p];
            const int to = 2 * (transposed ? columns[p] : row), from = 2 * (transposed ? row : columns[p]);
            const T a = m[0] * x[from], b = m[transposed ? 2 : 1] * x[from + 1];
            const T c = m[transposed ? 1 : 2] * x[from], d = m[3] * x[from + 1];
            residual_[to] -= a + b;
            residual_[to + 1] -= c + d;
            terms += magnitude(a) + magnitude(b) + magnitude(c) + magnitude(d);
        }
    }
    double left_over = 0;
    for (const T& entry : residual_) left_over += magnitude(entry);
    return left_over / terms;
}

template class BlockLu<double>;
template class BlockLu<std::complex<double>>;

}  // namespace stabopf
