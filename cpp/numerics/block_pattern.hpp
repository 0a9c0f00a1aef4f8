// The structure of a sparse matrix of 2×2 blocks, ordered and analysed once for any number of factorisations.
#pragma once

#include <span>
#include <utility>
#include <vector>

namespace stabopf {

// The steps of an elimination without pivoting. Step k eliminates block row pivot[k]; its links are the
// rows still coupled to it, fill included. Link p stands for the blocks (row[p], pivot) and (pivot, row[p]).
struct Elimination {
    std::vector<int> pivot;
    std::vector<int> first_link;  // by step, and one more
    std::vector<int> row;         // by link
    std::vector<int> step;        // by link: the step that eliminates its row
    std::vector<int> target;      // by step and pair of its links a < b: the link that the pair updates
    // The matrix entry that each block of the factors starts from; -1 for fill.
    std::vector<int> diagonal_source, lower_source, upper_source;
};

// A symmetric pattern with its diagonal. Immutable, so threads may share it.
class BlockPattern {
  public:
    // Edges may repeat, in either direction, and may join a row to itself.
    BlockPattern(int size, std::span<const std::pair<int, int>> edges);

    int size() const { return static_cast<int>(row_start_.size()) - 1; }
    int entries() const { return static_cast<int>(columns_.size()); }

    // The index of a block among the entries, or -1. It searches: look indices up once, outside inner loops.
    int find(int row, int col) const;

    // The entries are compressed rows, with rising columns.
    std::span<const int> row_start() const { return row_start_; }
    std::span<const int> columns() const { return columns_; }

    const Elimination& elimination() const { return elimination_; }

  private:
    std::vector<int> row_start_, columns_;
    Elimination elimination_;
};

}  // namespace stabopf
