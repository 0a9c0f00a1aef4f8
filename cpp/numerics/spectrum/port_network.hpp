// A real matrix of 2×2 blocks whose entries among a few rows, its ports, get other complex terms at each
// shift. Only the ports have a right-hand side, and only their unknowns are wanted.
//
// So the steps of elimination that no port leads to are done once, and take no part in a solve.
#pragma once

#include <span>
#include <vector>

#include "numerics/block_lu.hpp"
#include "numerics/tile.hpp"

namespace stabopf {

// One entry of each of four complex vectors: the real parts, then the imaginary ones.
struct alignas(64) Across {
    std::array<double, 8> parts;
};

class PortNetwork {
  public:
    using Complex = tile::Complex;

    PortNetwork(const BlockPattern& pattern, std::span<const Block<double>> values,
                std::vector<bool> is_port);

    int size() const { return static_cast<int>(first_link_.size()) - 1; }
    int place(int port) const { return places_[port]; }  // its unknowns are at twice this in a solve

    void reset();  // to the real matrix
    void add(int entry, int row, int column, Complex term) {
        tiles_[tile_of_entry_[entry]].entry[row + 2 * column] += term;
    }
    bool factorize();  // false where pivots on the diagonal are unsafe
    void solve(std::span<Across> x) const;

  private:
    std::vector<int> places_, tile_of_entry_;
    std::vector<int> first_link_, step_, target_;  // as in an Elimination, for the steps that are left
    // The diagonal by step, then the lower and the upper tile of each link in turn.
    std::vector<tile::Tile<double>> start_;
    std::vector<tile::Tile<Complex>> tiles_;
    double squares_ = 0.0;  // of the multipliers of the steps that are done
};

}  // namespace stabopf
