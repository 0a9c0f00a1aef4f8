// Gaussian elimination of the variables of a batch of plants from M = diag(diagonal) - diag(scale) J.
//
// The blocks are small but mostly zeros, so the factors are kept as lists of the updates that they make to a
// right-hand side. The transposed solve runs the same lists backwards.
#pragma once

#include "dynamics/linear/plant_batch.hpp"

namespace stabopf::dynamics {

// By unknown. The rows of the buses are taken to have a zero diagonal and a scale of one.
template <class T>
struct RowScaling {
    std::span<const T> diagonal;
    std::span<const double> scale;
};

// The same by the places of a batch. One that a plant lacks gets a pivot of one.
template <class T>
struct BatchRows {
    void gather(const PlantBatch& batch, const RowScaling<T>& rows);

    std::vector<Lanes<T>> diagonal;
    std::vector<Lanes<double>> scale;
};

template <class T>
struct PlantFactors {
    explicit PlantFactors(PlantBatch plants) : batch(std::move(plants)), side(batch.width()) {}

    // Leaves the plants' contributions to the network in the last rows and columns of `work`, which is row
    // major and as wide as the batch. False if a block is singular.
    bool factorize(const BatchRows<T>& rows, std::span<Lanes<T>> work);
    // Solves for one plant's variables with the voltages held, and adds to its buses' entries.
    void solve_alone(int lane, T* x) const;

    PlantBatch batch;
    std::vector<Lanes<T>> lower, upper, inverse_pivots;
    mutable std::vector<Lanes<T>> side;  // the right-hand side, from one half of a solve to the other
};

// The halves of a solve, before and after the network's. The first changes only the entries of the buses.
template <class T>
void reduce_to_buses(std::span<const PlantFactors<T>> all, T* x, bool transposed);
template <class T>
void expand_from_buses(std::span<const PlantFactors<T>> all, T* x, bool transposed);

}  // namespace stabopf::dynamics
