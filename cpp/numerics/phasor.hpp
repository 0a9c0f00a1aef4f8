// A complex number of any scalar; std::complex is defined for floating-point types only.
#pragma once

#include <complex>

#include "numerics/dual.hpp"

namespace stabopf {

template <class S>
struct Phasor {
    S re;
    S im;

    Phasor conjugate() const { return {re, -im}; }
    S squared() const { return re * re + im * im; }
    // The offset keeps the slope finite at a bolted fault.
    S magnitude() const { return sqrt(squared() + 1e-30); }
    S angle() const { return atan2(im, re); }
    Phasor scaled(const S& factor) const { return {re * factor, im * factor}; }

    friend Phasor operator+(const Phasor& a, const Phasor& b) { return {a.re + b.re, a.im + b.im}; }
    friend Phasor operator-(const Phasor& a, const Phasor& b) { return {a.re - b.re, a.im - b.im}; }
    friend Phasor operator*(const Phasor& a, const Phasor& b) {
        return {a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re};
    }
    friend Phasor operator*(std::complex<double> a, const Phasor& b) {
        return {a.real() * b.re - a.imag() * b.im, a.real() * b.im + a.imag() * b.re};
    }
    friend Phasor operator*(double a, const Phasor& b) { return {a * b.re, a * b.im}; }
    friend Phasor operator/(const Phasor& a, const Phasor& b) {
        return (a * b.conjugate()).scaled(1.0 / b.squared());
    }
};

}  // namespace stabopf
