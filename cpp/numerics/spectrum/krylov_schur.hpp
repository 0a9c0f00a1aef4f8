// Shift-invert Arnoldi with Krylov-Schur restarts (Stewart, 2001) and locking.
//
// With the locked Schur vectors Q taken out of R, it keeps R V = V H + v bᴴ. A Krylov space holds one copy
// of a repeated eigenvalue, so the others are found by locking and starting again from a new random vector.
#pragma once

#include <cstdint>
#include <random>
#include <vector>

#include "numerics/spectrum/basis.hpp"
#include "numerics/spectrum/filter.hpp"
#include "numerics/spectrum/schur.hpp"

namespace stabopf {

struct RitzValue {
    Complex value;    // an estimate of an eigenvalue of S
    double residual;  // in R, relative to θ
    bool converged;
};

class KrylovSchur {
  public:
    explicit KrylovSchur(Resolvent& resolvent);

    // Sets the shift, or one beside it, and forgets all that was locked. Then start().
    void move_to(Complex shift, std::uint64_t seed);
    void start(int space);  // the most steps that will be held at once

    void expand(int steps);
    void restart(int keep);  // with the Ritz values nearest the shift
    int lock();              // those that have converged, and gives their number; then start()

    Complex shift() const { return shift_; }
    int size() const { return size_; }
    int solves() const { return solves_; }
    bool exhausted() const { return exhausted_; }  // the space is invariant, and cannot grow
    const std::vector<RitzValue>& ritz_values();   // dearer than the filter, so found on first use
    const std::vector<Complex>& locked() const { return locked_; }

    // What all the steps since start() show of the eigenvalues that are not locked.
    Filter filter() const;

  private:
    void step();
    std::vector<Complex> small_matrix() const;
    Complex coupling(int k) const { return last_length_ * schur_.u(size_ - 1, k); }

    Resolvent& resolvent_;
    Complex shift_;
    std::mt19937_64 random_;
    Basis basis_;                                // Q, V and v
    std::vector<std::vector<Complex>> columns_;  // of H, each down to its last entry that is not zero
    Schur schur_;
    std::vector<RitzValue> ritz_values_;
    std::vector<Complex> roots_, locked_, discarded_, work_, weights_;
    int size_ = 0, solves_ = 0;
    double last_length_ = 0.0, log_scale_ = 0.0;
    bool exhausted_ = false;
};

struct NearestEigenvalues {
    std::vector<Complex> values;  // nearest first, each as often as it is repeated
    bool converged;
};

NearestEigenvalues nearest_eigenvalues(const Resolvent& matrix, Complex shift, int count);

}  // namespace stabopf
