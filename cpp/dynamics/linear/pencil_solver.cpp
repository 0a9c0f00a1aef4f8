#include "dynamics/linear/pencil_solver.hpp"

namespace stabopf::dynamics {

template <class T>
PencilSolver<T>::PencilSolver(const System& system)
    : system_(system), seats_(system.layout().plants.size()), network_(system.layout().pattern) {
    int widest = 0;
    for (const std::vector<int>& plants : batches_of(system.layout())) {
        for (int lane = 0; lane < std::ssize(plants); ++lane)
            seats_[plants[lane]] = {static_cast<int>(batches_.size()), lane};
        const PlantBatch& batch = batches_.emplace_back(PlantBatch(system.layout(), plants)).batch;
        widest = std::max(widest, batch.width());
        if (batch.size() > 0) with_variables_ = batches_.size();
    }
    work_.resize(widest * widest);
}

template <class T>
bool PencilSolver<T>::factorize(T shift) {
    if (!at_rest_) load(system_.linearisation().jacobian);
    at_rest_ = true;
    diagonal_.resize(system_.size());
    ones_.resize(system_.size(), 1.0);
    std::ranges::transform(system_.time_constants(), diagonal_.begin(),
                           [shift](double e) { return shift * e; });
    return factorize(RowScaling<T>{diagonal_, ones_}, system_.admittances());
}

template <class T>
bool PencilSolver<T>::factorize(const PlantMatrix<T>& matrix, std::span<const Complex> admittances) {
    load(matrix.jacobian);
    return factorize(RowScaling<T>{matrix.diagonal, matrix.scale}, admittances);
}

template <class T>
void PencilSolver<T>::load(const Jacobian& jacobian) {
    at_rest_ = false;
    for (PlantFactors<T>& factors : batches_) {
        for (int lane = 0; lane < factors.batch.count(); ++lane) factors.batch.load(lane, jacobian);
    }
}

template <class T>
bool PencilSolver<T>::factorize(const RowScaling<T>& rows, std::span<const Complex> admittances) {
    const std::span<Block<T>> blocks = network_.values();
    std::ranges::transform(admittances, blocks.begin(),
                           [](Complex y) { return Block<T>{y.real(), -y.imag(), y.imag(), y.real()}; });
    for (PlantFactors<T>& factors : batches_) {
        rows_.gather(factors.batch, rows);
        if (!factors.factorize(rows_, work_)) return false;
        const int size = factors.batch.size(), width = factors.batch.width();
        for (int lane = 0; lane < factors.batch.count(); ++lane) {
            auto entry = factors.batch.plant(lane).entries.begin();
            for (int row = size; row < width; row += 2) {
                for (int column = size; column < width; column += 2) {
                    Block<T>& block = blocks[*entry++];
                    for (int i = 0; i < 4; ++i)
                        block[i] += work_[(row + i / 2) * width + column + i % 2].get(lane);
                }
            }
        }
    }
    return network_.factorize();
}

template <class T>
bool PencilSolver<T>::refactorize(std::span<const int> plants, const PlantMatrix<T>& matrix) {
    at_rest_ = false;
    renewed_.clear();
    for (const int plant : plants) {
        const auto [batch, lane] = seats_[plant];
        batches_[batch].batch.load(lane, matrix.jacobian);
        if (std::ranges::find(renewed_, batch) == renewed_.end()) renewed_.push_back(batch);
    }
    return std::ranges::all_of(renewed_, [&](int batch) {
        rows_.gather(batches_[batch].batch, {matrix.diagonal, matrix.scale});
        return batches_[batch].factorize(rows_, work_);
    });
}

template <class T>
void PencilSolver<T>::solve_all(std::span<T> x, bool transposed) const {
    const auto plants = std::span(batches_).first(with_variables_);
    const std::span<T> voltages = x.first(2 * system_.layout().buses);
    reduce_to_buses(plants, x.data(), transposed);
    transposed ? network_.solve_transposed(voltages) : network_.solve(voltages);
    expand_from_buses(plants, x.data(), transposed);
}

template <class T>
void PencilSolver<T>::solve_plant(int plant, std::span<T> x) const {
    batches_[seats_[plant].batch].solve_alone(seats_[plant].lane, x.data());
}

template class PencilSolver<double>;
template class PencilSolver<Complex>;

}  // namespace stabopf::dynamics
