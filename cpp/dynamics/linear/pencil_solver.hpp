// Solves with σE - A, or with any matrix diag(diagonal) - diag(scale) J of the same structure. Eliminating
// each plant leaves 2×2 blocks on the network's pattern. One object serves one thread.
#pragma once

#include "dynamics/linear/plant_factors.hpp"
#include "dynamics/model/system.hpp"
#include "numerics/block_lu.hpp"

namespace stabopf::dynamics {

template <class T>
struct PlantMatrix {
    const Jacobian& jacobian;
    std::span<const T> diagonal;
    std::span<const double> scale;
};

template <class T>
class PencilSolver {
  public:
    explicit PencilSolver(const System& system);

    // σE - A at the initial point. False if it is singular, or a plant's own block is.
    bool factorize(T shift);
    // The rows of the buses must have a zero diagonal and a scale of one.
    bool factorize(const PlantMatrix<T>& matrix, std::span<const Complex> admittances);
    // The same in two parts, of which the second can be repeated.
    void load(const Jacobian& jacobian);
    bool factorize(const RowScaling<T>& rows, std::span<const Complex> admittances);
    // Renews some plants and keeps the network's factors, which is good enough for Newton's method.
    bool refactorize(std::span<const int> plants, const PlantMatrix<T>& matrix);

    // In place, on all the unknowns. The transpose is not conjugated.
    void solve(std::span<T> x) const { solve_all(x, false); }
    void solve_transposed(std::span<T> x) const { solve_all(x, true); }
    // Solves for one plant's variables with the voltages held. Adds to the entries of its buses the change
    // that this makes to their currents.
    void solve_plant(int plant, std::span<T> x) const;

  private:
    struct Seat {
        int batch = -1, lane = 0;
    };

    void solve_all(std::span<T> x, bool transposed) const;

    const System& system_;
    std::vector<PlantFactors<T>> batches_;
    std::size_t with_variables_ = 0;  // the batches that come first
    std::vector<Seat> seats_;         // by plant
    bool at_rest_ = false;            // whether the derivatives are those of the initial point
    BlockLu<T> network_;
    BatchRows<T> rows_;
    std::vector<Lanes<T>> work_;
    std::vector<T> diagonal_;
    std::vector<double> ones_;
    std::vector<int> renewed_;  // batches
};

extern template class PencilSolver<double>;
extern template class PencilSolver<Complex>;

}  // namespace stabopf::dynamics
