// Sparse LU on 2×2 blocks with a fixed pattern: the inner loop of the power flow, the integrator and
// shift-invert. A = L D U with unit block triangles L and U. Pivots are whole diagonal blocks, taken in the
// pattern's order; where that is unsafe, a general pivoting LU takes over.
#pragma once

#include <array>
#include <complex>
#include <memory>
#include <span>
#include <vector>

#include "numerics/block_pattern.hpp"

namespace stabopf {

template <class T>
using Block = std::array<T, 4>;  // row major

// T is double or std::complex<double>. One object serves one thread.
template <class T>
class BlockLu {
  public:
    explicit BlockLu(std::shared_ptr<const BlockPattern> pattern);
    BlockLu(BlockLu&&) noexcept;
    BlockLu& operator=(BlockLu&&) noexcept;
    ~BlockLu();

    const BlockPattern& pattern() const { return *pattern_; }

    // The matrix, indexed by BlockPattern::find. It starts at zero, and factorize leaves it as it is.
    std::span<Block<T>> values() { return std::span(values_).subspan(1); }
    std::span<const Block<T>> values() const { return std::span(values_).subspan(1); }

    // False if the matrix is singular or not finite; solves then give NaN.
    bool factorize();
    bool used_pivoting() const { return method_ == Method::pivoting; }

    // In place, on 2·size entries. The transpose is not conjugated.
    void solve(std::span<T> x) const { substitute(x, false); }
    void solve_transposed(std::span<T> x) const { substitute(x, true); }

    // The same, refined against values() until the residual is at rounding level; false if it never is.
    bool solve_refined(std::span<T> x) { return refine(x, false); }
    bool solve_transposed_refined(std::span<T> x) { return refine(x, true); }

  private:
    enum class Method { none, blocks, pivoting };
    struct Factors;

    bool factorize_with_pivoting();
    void substitute(std::span<T> x, bool transposed) const;
    bool refine(std::span<T> x, bool transposed);
    bool iterate(std::span<T> x, bool transposed);
    double backward_error(std::span<const T> x, bool transposed);

    std::shared_ptr<const BlockPattern> pattern_;
    std::vector<Block<T>> values_;  // after one zero block, which is what fill reads
    std::unique_ptr<Factors> factors_;
    Method method_ = Method::none;
    std::vector<T> right_side_, residual_;
};

extern template class BlockLu<double>;
extern template class BlockLu<std::complex<double>>;

}  // namespace stabopf
