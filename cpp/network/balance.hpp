// The power balance of every bus, and its Jacobian in polar form.
//
// Bus i needs generation S_i = V_i conj(Σ Y_ij V_j) + power_i + current_i |V_i|. With s_ij = V_i conj(Y_ij
// V_j), dS_i/dθ_j = -j s_ij and dS_i/dln|V_j| = s_ij off the diagonal. A block has rows (P, Q) and columns
// (θ, ln|V|).
#pragma once

#include <array>
#include <complex>
#include <cstdint>
#include <memory>
#include <span>
#include <vector>

#include "numerics/block_lu.hpp"

namespace stabopf::network {

using Complex = std::complex<double>;

// What stays the same through outages and changes of load: the pattern, and where each branch lies in it.
struct Layout {
    struct Branch {
        int from, to;
        std::array<int, 4> entries;  // ff, ft, tf, tt
    };

    // The edges are the branches, then the pairs of a plant and a remote bus that it may regulate.
    Layout(int buses, std::span<const std::pair<int, int>> edges, std::size_t branch_count);

    int buses() const { return pattern->size(); }

    std::shared_ptr<const BlockPattern> pattern;
    std::vector<Branch> branches;
    std::vector<int> diagonal;
};

struct NetworkValues {
    std::array<std::span<const Complex>, 4> admittances;  // ff, ft, tf, tt by branch
    std::span<const Complex> shunt;                       // by bus, with the loads of constant admittance
    std::span<const Complex> power;                       // constant demand, less scheduled generation
    std::span<const Complex> current;                     // demand in proportion to |V|
};

class Balance {
  public:
    explicit Balance(std::shared_ptr<const Layout> layout);

    // The values must outlive the calls that follow.
    void load(const NetworkValues& values);

    // Fills need and the matrix of lu. Column c of bus j is scaled by weights[j][c].
    void evaluate(std::span<const double> vm, std::span<const double> va);

    // The mismatch at a bus that rounding alone can cause.
    double noise(int bus) const;

    const Layout& layout() const { return *layout_; }
    Block<double>& diagonal_block(int bus) { return lu.values()[layout_->diagonal[bus]]; }

    std::vector<std::array<double, 2>> weights;
    std::vector<Complex> need;
    BlockLu<double> lu;

  private:
    std::shared_ptr<const Layout> layout_;
    NetworkValues values_;
    std::vector<Complex> admittance_, voltage_;
};

}  // namespace stabopf::network
