#include "dynamics/pencil_solver.hpp"

#include <utility>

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
    std::ranges::stable_sort(plants_with_variables_, {},
                             [&](int i) { return system.layout().plants[i].size; });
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
template <Direction pass, bool transposed>
void PencilSolver<T>::sweep_plants(T* x) const {
    const auto plant = [this](std::size_t i) -> const auto& { return plants_[plants_with_variables_[i]]; };
    std::size_t i = 0;
    for (; i + 4 <= plants_with_variables_.size(); i += 4) {
        PlantFactors<T>::template sweep<pass, transposed>(x, plant(i), plant(i + 1), plant(i + 2),
                                                          plant(i + 3));
    }
    for (; i < plants_with_variables_.size(); ++i)
        PlantFactors<T>::template sweep<pass, transposed>(x, plant(i));
}

template <class T>
template <bool transposed>
void PencilSolver<T>::solve_all(std::span<T> x) const {
    const int voltages = 2 * system_.layout().buses, size = system_.size();
    sweep_plants<Direction::forward, transposed>(x.data());
    for (int i = voltages; i < size; ++i) x[i] *= inverse_pivots_[i];
    transposed ? network_.solve_transposed(x.first(voltages)) : network_.solve(x.first(voltages));
    sweep_plants<Direction::backward, transposed>(x.data());
}

template <class T>
void PencilSolver<T>::solve(std::span<T> x) const {
    solve_all<false>(x);
}

template <class T>
void PencilSolver<T>::solve_transposed(std::span<T> x) const {
    solve_all<true>(x);
}

template <class T>
void PencilSolver<T>::solve_plant(int index, std::span<T> x) const {
    const Plant& plant = system_.layout().plants[index];
    PlantFactors<T>::template sweep<Direction::forward, false>(x.data(), plants_[index]);
    for (int i = plant.first; i < plant.first + plant.size; ++i) x[i] *= inverse_pivots_[i];
    std::array<T, Layout::widest_plant> currents;
    for (int place = plant.size; place < plant.width(); ++place)
        currents[place] = std::exchange(x[plant.slot(place)], T{});
    PlantFactors<T>::template sweep<Direction::backward, false>(x.data(), plants_[index]);
    for (int place = plant.size; place < plant.width(); ++place) x[plant.slot(place)] = currents[place];
}

template class PencilSolver<double>;
template class PencilSolver<Complex>;

}  // namespace stabopf::dynamics
