// The partial LDLᵀ of one dense symmetric front, with 1×1 and 2×2 pivots under a threshold test.
// Defined here, so that the caller can compile it for each instruction set.
#pragma once

#include <algorithm>
#include <bit>
#include <cmath>
#include <cstdint>
#include <limits>
#include <vector>

#include "numerics/tile.hpp"

namespace stabopf::ldl {

using tile::Four;

inline Four load(const double* from) { return tile::load<Four>(from); }
inline void store(double* to, const Four& lanes) { std::memcpy(to, &lanes, sizeof lanes); }
constexpr int round_up(int count) { return (count + 3) & ~3; }
constexpr int round_down(int count) { return count & ~3; }

template <class T>
void make_room(std::vector<T>& buffer, std::size_t size) {
    if (buffer.size() < size) buffer.resize(size + size / 2);
}

// Loops run over whole vectors of four, so they also touch entries above the diagonal and beyond the last
// row or column. There is room for those, and no result depends on them.
class Front {
  public:
    // All zero. The first `candidates` rows are fully summed, and so may be pivots.
    void reset(int rows, int candidates) {
        rows_ = rows;
        candidates_ = candidates;
        stride_ = round_up(rows);
        pivots_ = negatives_ = 0;
        const std::size_t size = static_cast<std::size_t>(stride_) * (rows + 3);
        make_room(entries_, size);
        make_room(unknowns_, rows);
        make_room(inverse_, 2 * static_cast<std::size_t>(candidates));
        std::fill_n(entries_.begin(), size, 0.0);
    }

    int rows() const { return rows_; }
    int pivots() const { return pivots_; }
    int delayed() const { return candidates_ - pivots_; }
    int negatives() const { return negatives_; }

    // The lower triangle: L in the first pivots() columns, and then what is left of the matrix.
    double* column(int k) { return entries_.data() + static_cast<std::size_t>(k) * stride_; }
    // The caller's names for the candidates, which move with their rows.
    int* unknowns() { return unknowns_.data(); }
    // For each pivot, the diagonal of D⁻¹ and the entry that couples it to the next.
    const double* inverse() const { return inverse_.data(); }

    // Eliminates all the candidates that can be, with no entry of L above most_growth.
    void eliminate(double most_growth) {
        for (int end = 0; end < candidates_;) {
            const int first = pivots_;
            end = candidates_ - end <= window + window / 2 ? candidates_ : end + window;
            make_room(saved_, static_cast<std::size_t>(stride_) * (end - first) + 4);
            for (int j = first; j < end; ++j) {
                for (int i = first; i < j; ++i) column(j)[i] = column(i)[j];
            }
            while (pivots_ < end) {
                const Pivot pivot = choose(end, most_growth);
                if (!(pivot.growth <= most_growth)) break;
                double* saved = saved_.data() + static_cast<std::size_t>(stride_) * (pivots_ - first);
                exchange(pivots_, pivot.one, end);
                if (pivot.other < 0) {
                    take_single(end, saved);
                } else {
                    exchange(pivots_ + 1, pivot.other == pivots_ ? pivot.one : pivot.other, end);
                    take_pair(end, saved);
                }
            }
            if (pivots_ > first) update_trailing(first, end);
        }
    }

  private:
    // Pivots are sought in a window of columns, which are kept whole and up to date. The other columns are
    // updated once for each window.
    static constexpr int window = 16;
    // Growth at which the search ends early: at once for a 1×1 pivot, or after a look at its 2×2.
    static constexpr double good = 10, fair = 100;
    static constexpr double negligible = 1e-30;
    static constexpr double unusable = std::numeric_limits<double>::infinity();

    struct Pivot {
        int one = -1, other = -1;
        double growth = unusable;  // the largest entry of L that it can give
    };

    // In column j, outside rows j and `other`. Magnitudes order as their bits do, with NaN above all.
    double largest(int j, int other) {
        const double* entries = column(j);
        std::int64_t top = 0;
        for (int i = pivots_; i < rows_; ++i) {
            const auto bits =
                std::bit_cast<std::int64_t>(entries[i]) & std::numeric_limits<std::int64_t>::max();
            top = std::max(top, ((i == j) | (i == other)) ? 0 : bits);
        }
        return std::bit_cast<double>(top);
    }

    Pivot single(int j) {
        const double size = std::abs(column(j)[j]);
        return {j, -1, size > negligible ? largest(j, j) / size : unusable};
    }

    Pivot pair(int j, int end) {
        int r = -1;
        double b = negligible;
        for (int i = pivots_; i < end; ++i) {
            if (i != j && std::abs(column(j)[i]) > b) b = std::abs(column(j)[r = i]);
        }
        if (r < 0) return {};
        const double a = column(j)[j], c = column(r)[r], determinant = std::abs(a * c - b * b);
        if (determinant < 0.1 * b * b) return {};  // it would be lost to cancellation
        const double x = largest(j, r), y = largest(r, j);
        return {j, r, std::max(std::abs(c) * x + b * y, b * x + std::abs(a) * y) / determinant};
    }

    Pivot choose(int end, double most_growth) {
        Pivot best;
        for (int j = pivots_; j < end; ++j) {
            if (const Pivot one = single(j); one.growth < best.growth) best = one;
            if (best.growth <= std::min(good, most_growth)) break;
            if (const Pivot two = pair(j, end); two.growth < best.growth) best = two;
            if (best.growth <= std::min(fair, most_growth)) break;
        }
        return best;
    }

    void exchange(int i, int j, int end) {
        if (i == j) return;
        std::swap(unknowns_[i], unknowns_[j]);
        std::swap_ranges(column(i) + pivots_, column(i) + rows_, column(j) + pivots_);
        for (int k = 0; k < end; ++k) std::swap(column(k)[i], column(k)[j]);
    }

    // These two leave the pivot's columns of L D in `saved`.
    void take_single(int end, double* saved) {
        const int k = pivots_++, top = round_down(pivots_), stride = stride_;
        double* l = column(k);
        const double inverse = 1 / l[k];
        negatives_ += inverse < 0;
        inverse_[2 * k] = inverse;
        inverse_[2 * k + 1] = 0;
        for (int i = top; i < stride; i += 4) {
            store(saved + i, load(l + i));
            store(l + i, load(saved + i) * inverse);
        }
        double* target = l + stride;
        for (int j = k + 1; j < end; ++j, target += stride) {
            const double w = saved[j];
            if (w == 0) continue;
            for (int i = top; i < stride; i += 4) store(target + i, load(target + i) - load(l + i) * w);
        }
    }

    void take_pair(int end, double* saved) {
        const int k = pivots_, top = round_down(pivots_ += 2), stride = stride_;
        double *l = column(k), *m = column(k + 1), *second = saved + stride;
        const double determinant = l[k] * m[k + 1] - l[k + 1] * l[k + 1], scale = 1 / determinant;
        const double a = m[k + 1] * scale, b = -l[k + 1] * scale, c = l[k] * scale;
        negatives_ += determinant < 0 ? 1 : l[k] < 0 ? 2 : 0;
        std::ranges::copy(std::array{a, b, c, 0.0}, inverse_.begin() + 2 * k);
        for (int i = top; i < stride; i += 4) {
            const Four x = load(l + i), y = load(m + i);
            store(saved + i, x);
            store(second + i, y);
            store(l + i, x * a + y * b);
            store(m + i, x * b + y * c);
        }
        double* target = m + stride;
        for (int j = k + 2; j < end; ++j, target += stride) {
            const double v = saved[j], w = second[j];
            for (int i = top; i < stride; i += 4) {
                store(target + i, load(target + i) - load(l + i) * v - load(m + i) * w);
            }
        }
        l[k + 1] = 0;
    }

    // Takes L (L D)ᵀ of the window's pivots from a tile of four columns.
    template <int vectors>
    void update_tile(int first, int i, int j) {
        const std::size_t stride = stride_;
        double* target = column(j) + i;
        Four sum[4][vectors];
        for (int c = 0; c < 4; ++c) {
            for (int v = 0; v < vectors; ++v) sum[c][v] = load(target + c * stride + 4 * v);
        }
        const double *l = column(first) + i, *w = saved_.data() + j;
        for (int k = first; k < pivots_; ++k, l += stride, w += stride) {
            for (int c = 0; c < 4; ++c) {
                for (int v = 0; v < vectors; ++v) sum[c][v] = sum[c][v] - load(l + 4 * v) * w[c];
            }
        }
        for (int c = 0; c < 4; ++c) {
            for (int v = 0; v < vectors; ++v) store(target + c * stride + 4 * v, sum[c][v]);
        }
    }

    void update_trailing(int first, int end) {
        for (int j = end; j < rows_; j += 4) {
            int i = round_down(j);
            for (; i + 8 <= stride_; i += 8) update_tile<2>(first, i, j);
            if (i < stride_) update_tile<1>(first, i, j);
        }
    }

    int rows_ = 0, candidates_ = 0, stride_ = 0, pivots_ = 0, negatives_ = 0;
    std::vector<double> entries_, saved_, inverse_;
    std::vector<int> unknowns_;
};

}  // namespace stabopf::ldl
