// A general sparse LU with row pivoting, for the matrices that block elimination cannot take.
#pragma once

#include <memory>
#include <span>

#include "numerics/block_lu.hpp"

namespace stabopf {

template <class T>
class PivotingLu {
  public:
    PivotingLu();
    ~PivotingLu();

    bool factorize(const BlockPattern& pattern, std::span<const Block<T>> values);
    void solve(std::span<T> x, bool transposed) const;

  private:
    struct Solver;
    std::unique_ptr<Solver> solver_;
};

}  // namespace stabopf
