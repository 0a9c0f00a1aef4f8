#include "numerics/pivoting_lu.hpp"

#include <Eigen/SparseLU>

namespace stabopf {

template <class T>
struct PivotingLu<T>::Solver {
    Eigen::SparseLU<Eigen::SparseMatrix<T>> lu;  // of the transpose: compressed rows read as columns
};

template <class T>
PivotingLu<T>::PivotingLu() = default;

template <class T>
PivotingLu<T>::~PivotingLu() = default;

template <class T>
bool PivotingLu<T>::factorize(const BlockPattern& pattern, std::span<const Block<T>> values) {
    const int size = 2 * pattern.size();
    Eigen::SparseMatrix<T> transpose(size, size);
    transpose.reserve(4 * pattern.entries());
    for (int row = 0; row < size; ++row) {
        transpose.startVec(row);
        for (int p = pattern.row_start()[row / 2]; p < pattern.row_start()[row / 2 + 1]; ++p) {
            for (const int side : {0, 1}) {
                const T value = values[p][2 * (row % 2) + side];
                if (!std::isfinite(std::abs(value))) return false;
                transpose.insertBack(2 * pattern.columns()[p] + side, row) = value;
            }
        }
    }
    transpose.finalize();
    solver_ = std::make_unique<Solver>();
    solver_->lu.compute(transpose);
    return solver_->lu.info() == Eigen::Success;
}

template <class T>
void PivotingLu<T>::solve(std::span<T> x, bool transposed) const {
    using Vector = Eigen::Matrix<T, Eigen::Dynamic, 1>;
    Eigen::Map<Vector> in_place(x.data(), static_cast<Eigen::Index>(x.size()));
    const Vector right_side = in_place;
    in_place = transposed ? Vector(solver_->lu.solve(right_side))
                          : Vector(solver_->lu.transpose().solve(right_side));
}

template class PivotingLu<double>;
template class PivotingLu<std::complex<double>>;

}  // namespace stabopf
