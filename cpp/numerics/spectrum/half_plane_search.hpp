// Every eigenvalue of a real matrix with less than a damping ratio, given estimates from a matrix like it.
//
// The line through the origin along the sector's edge bounds a half plane that holds the sector's upper half.
// A product r of Cayley factors has |r| ≥ 1 all over that half plane. So for a unit left eigenvector y whose
// eigenvalue lies there, |yᴴV| ≤ |r(S) V|, where V holds a few random vectors. Once r(S) V, with the locked
// eigenvectors taken out, is so short that |yᴴV| can hardly be shorter, no other eigenvalue is in the half
// plane, however far out, and however far from normal the matrix is.
//
// The estimates and the scales only guide the factors. Wrong ones cost time, and cannot hide an eigenvalue.
#pragma once

#include <functional>
#include <span>
#include <vector>

#include "numerics/spectrum/resolvent.hpp"

namespace stabopf {

struct HalfPlaneSpectrum {
    double damping = 0.0;         // of the edge: as asked for, or more so as to hold the least damped mode
    std::vector<Complex> values;  // imag ≥ 0; a few may lie outside the region
    std::vector<Complex> hints;   // eigenvalues that the estimates had not foretold, roughly
    std::vector<Complex> shifts;
    bool covered = false;  // false if the search gave up, and eigenvalues may be missing
    int solves = 0;        // one with all the random vectors counts once
};

struct HalfPlaneOptions {
    double damping = 0.0;
    bool widen = true;                     // move the edge so as to hold the least damped eigenvalue
    std::span<const Complex> estimates;    // with imag ≥ 0; they outline the whole spectrum
    std::span<const double> scales;        // that balance a matrix like this one
    std::function<void()> between_shifts;  // may throw to stop the search
};

// It may move the shift of the matrix.
HalfPlaneSpectrum search_half_plane(Resolvent& matrix, const HalfPlaneOptions& options);

}  // namespace stabopf
