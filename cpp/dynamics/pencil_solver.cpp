#include "dynamics/pencil_solver.hpp"

namespace stabopf::dynamics {

template <class T>
PencilSolver<T>::PencilSolver(const System& system)
    : system_(system),
      plants_(system.layout().plants.size()),
      network_(system.layout().pattern),
      inverse_pivots_(system.size()),
      diagonal_(system.size()),
      ones_(system.size(), 1.0) {
    int widest = 0;
    for (int index = 0; const Plant& plant : system.layout().plants) {
        widest = std::max(widest, plant.width());
        if (plant.size > 0) plants_with_variables_.push_back(index);
        ++index;
    }
    work_.resize(widest * widest);
}

template <class T>
bool PencilSolver<T>::factorize(T shift) {
    std::ranges::transform(system_.time_constants(), diagonal_.begin(),
                           [shift](double e) { return shift * e; });
    return factorize({system_.linearisation().jacobian, diagonal_, ones_}, system_.admittances());
}

template <class T>
bool PencilSolver<T>::refactorize(int plant, const PlantMatrix<T>& matrix) {
    const Layout& layout = system_.layout();
    return plants_[plant].factorize(layout, layout.plants[plant], matrix, system_.linearisation().pivot_ranks,
                                    inverse_pivots_, work_);
}

template <class T>
bool PencilSolver<T>::factorize(const PlantMatrix<T>& matrix, std::span<const Complex> admittances) {
    const std::span<Block<T>> blocks = network_.values();
    std::ranges::transform(admittances, blocks.begin(),
                           [](Complex y) { return Block<T>{y.real(), -y.imag(), y.imag(), y.real()}; });
    for (int index = 0; const Plant& plant : system_.layout().plants) {
        if (!refactorize(index++, matrix)) return false;
        const int width = plant.width();
        auto entry = plant.entries.begin();
        for (int row = plant.size; row < width; row += 2) {
            for (int column = plant.size; column < width; column += 2) {
                Block<T>& block = blocks[*entry++];
                for (int i = 0; i < 4; ++i) block[i] += work_[(row + i / 2) * width + column + i % 2];
            }
        }
    }
    return network_.factorize();
}

template <class T>
void PencilSolver<T>::scale_by_pivots(std::span<T> x) const {
    for (int i = 2 * system_.layout().buses; i < system_.size(); ++i) x[i] *= inverse_pivots_[i];
}

template <class T>
void PencilSolver<T>::solve(std::span<T> x) const {
    for (const int plant : plants_with_variables_) plants_[plant].forward(x.data());
    scale_by_pivots(x);
    network_.solve(x.first(2 * system_.layout().buses));
    for (const int plant : plants_with_variables_) plants_[plant].backward(x.data());
}

template <class T>
void PencilSolver<T>::solve_transposed(std::span<T> x) const {
    for (const int plant : plants_with_variables_) plants_[plant].forward_transposed(x.data());
    scale_by_pivots(x);
    network_.solve_transposed(x.first(2 * system_.layout().buses));
    for (const int plant : plants_with_variables_) plants_[plant].backward_transposed(x.data());
}

template class PencilSolver<double>;
template class PencilSolver<Complex>;

}  // namespace stabopf::dynamics
