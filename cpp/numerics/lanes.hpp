// Eight real or complex numbers that go through the same operations side by side.
#pragma once

#include "numerics/tile.hpp"

namespace stabopf {

constexpr int lane_count = 8;

template <class T>
struct Lanes;

template <>
struct alignas(64) Lanes<double> {
    static Lanes of(double x) { return {tile::Eight{x, x, x, x, x, x, x, x}}; }

    double get(int lane) const { return all[lane]; }
    void set(int lane, double value) { all[lane] = value; }

    Lanes squared() const { return {all * all}; }
    Lanes inverse() const { return {of(1).all / all}; }

    friend Lanes operator+(const Lanes& a, const Lanes& b) { return {a.all + b.all}; }
    friend Lanes operator-(const Lanes& a, const Lanes& b) { return {a.all - b.all}; }
    friend Lanes operator*(const Lanes& a, const Lanes& b) { return {a.all * b.all}; }

    tile::Eight all{};
};

template <>
struct Lanes<std::complex<double>> {
    using Real = Lanes<double>;

    std::complex<double> get(int lane) const { return {re.get(lane), im.get(lane)}; }
    void set(int lane, std::complex<double> value) {
        re.set(lane, value.real());
        im.set(lane, value.imag());
    }

    Real squared() const { return re * re + im * im; }  // of the magnitude
    Lanes inverse() const {
        const Real scale = squared().inverse();
        return {re * scale, Real{} - im * scale};
    }

    friend Lanes operator+(const Lanes& a, const Lanes& b) { return {a.re + b.re, a.im + b.im}; }
    friend Lanes operator-(const Lanes& a, const Real& b) { return {a.re - b, a.im}; }
    friend Lanes operator-(const Lanes& a, const Lanes& b) { return {a.re - b.re, a.im - b.im}; }
    friend Lanes operator*(const Lanes& a, const Lanes& b) {
        return {a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re};
    }

    Real re, im;
};

}  // namespace stabopf
