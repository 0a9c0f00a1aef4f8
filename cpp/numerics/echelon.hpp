// Gaussian elimination of sparse vectors, one at a time, that tells which ones depend on those before.
//
// An entry is zero only if its terms cancel down to rounding error, so the verdict does not depend on how
// rows or columns are scaled: a small number that comes from no cancellation stays.
#pragma once

#include <cmath>
#include <vector>

namespace stabopf {

struct Term {
    int index = 0;
    double value = 0;
    double bulk = std::abs(value);  // the sum of the sizes of all that was added up to give it
};

using SparseVector = std::vector<Term>;

// In rising order, with repeated indices summed and zeros left out.
SparseVector consolidated(SparseVector terms);

class Echelon {
  public:
    // A row's pivot is its largest entry at a favoured index or, if it has none there, at any.
    explicit Echelon(std::vector<bool> favoured);

    // Takes a consolidated vector, and gives its pivot; -1 if it is a combination of the earlier ones.
    int add(SparseVector vector);

    // The weights, by order of adding, with which the vectors sum to zero, if the last was such a
    // combination.
    SparseVector dependence() const;

    // Clears each pivot's index from the other rows, and scales the pivots to one. Nothing may be added
    // after.
    void finish();

    struct Row {
        int pivot;
        SparseVector terms;
        SparseVector taken;  // the multiples of other rows that were subtracted
    };
    const std::vector<Row>& rows() const { return rows_; }

  private:
    void reduce(Row& row);

    std::vector<bool> favoured_;
    std::vector<int> row_of_pivot_;
    std::vector<Row> rows_;
    SparseVector merged_;
};

}  // namespace stabopf
