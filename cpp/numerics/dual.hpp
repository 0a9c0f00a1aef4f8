// Forward differentiation: a value with its slopes in N directions. Duals of duals give second derivatives.
#pragma once

#include <array>
#include <cmath>

namespace stabopf {

template <class T, int N>
struct Dual {
    T value{};
    std::array<T, N> slope{};

    Dual() = default;
    Dual(double constant) : value(constant) {}

    // g(x), given g and its derivative at x's value.
    Dual chain(const T& result, const T& derivative) const {
        Dual out;
        out.value = result;
        for (int i = 0; i < N; ++i) out.slope[i] = derivative * slope[i];
        return out;
    }

    friend Dual operator+(Dual a, const Dual& b) {
        a.value = a.value + b.value;
        for (int i = 0; i < N; ++i) a.slope[i] = a.slope[i] + b.slope[i];
        return a;
    }
    friend Dual operator-(Dual a, const Dual& b) {
        a.value = a.value - b.value;
        for (int i = 0; i < N; ++i) a.slope[i] = a.slope[i] - b.slope[i];
        return a;
    }
    friend Dual operator*(const Dual& a, const Dual& b) {
        Dual out;
        out.value = a.value * b.value;
        for (int i = 0; i < N; ++i) out.slope[i] = a.slope[i] * b.value + a.value * b.slope[i];
        return out;
    }
    friend Dual operator+(Dual a, double b) {
        a.value = a.value + b;
        return a;
    }
    friend Dual operator*(Dual a, double b) {
        a.value = a.value * b;
        for (int i = 0; i < N; ++i) a.slope[i] = a.slope[i] * b;
        return a;
    }
    friend Dual operator/(double a, const Dual& b) {
        const T inverse = 1.0 / b.value;
        return b.chain(inverse * a, inverse * inverse * -a);
    }
    friend Dual operator-(const Dual& a) { return a * -1.0; }
    friend Dual operator+(double a, const Dual& b) { return b + a; }
    friend Dual operator-(const Dual& a, double b) { return a + -b; }
    friend Dual operator-(double a, const Dual& b) { return -b + a; }
    friend Dual operator*(double a, const Dual& b) { return b * a; }
    friend Dual operator/(const Dual& a, double b) { return a * (1.0 / b); }
    friend Dual operator/(const Dual& a, const Dual& b) { return a * (1.0 / b); }
};

using std::atan2, std::cos, std::exp, std::pow, std::sin, std::sqrt;

inline double value_of(double x) { return x; }

template <class T, int N>
double value_of(const Dual<T, N>& x) {
    return value_of(x.value);
}

template <class T, int N>
Dual<T, N> sqrt(const Dual<T, N>& x) {
    const T root = sqrt(x.value);
    return x.chain(root, 0.5 / root);
}

template <class T, int N>
Dual<T, N> exp(const Dual<T, N>& x) {
    const T result = exp(x.value);
    return x.chain(result, result);
}

template <class T, int N>
Dual<T, N> pow(const Dual<T, N>& x, double power) {
    const T lower = pow(x.value, power - 1.0);
    return x.chain(lower * x.value, lower * power);
}

template <class T, int N>
Dual<T, N> sin(const Dual<T, N>& x) {
    return x.chain(sin(x.value), cos(x.value));
}

template <class T, int N>
Dual<T, N> cos(const Dual<T, N>& x) {
    return x.chain(cos(x.value), -sin(x.value));
}

template <class T, int N>
Dual<T, N> atan2(const Dual<T, N>& y, const Dual<T, N>& x) {
    const T scale = 1.0 / (x.value * x.value + y.value * y.value);
    Dual<T, N> out;
    out.value = atan2(y.value, x.value);
    for (int i = 0; i < N; ++i) out.slope[i] = (x.value * y.slope[i] - y.value * x.slope[i]) * scale;
    return out;
}

// On a tie both give their first argument, so put there the one whose slope should count.
template <class S>
S smaller(const S& a, const S& b) {
    return value_of(b) < value_of(a) ? b : a;
}

template <class S>
S larger(const S& a, const S& b) {
    return value_of(b) > value_of(a) ? b : a;
}

constexpr int dual_lanes = 4;
using FirstOrder = Dual<double, dual_lanes>;
using SecondOrder = Dual<FirstOrder, 1>;  // a directional derivative, itself differentiated

}  // namespace stabopf
