// Forward differentiation: a value with its slopes in N directions. Duals of duals give second derivatives.
#pragma once

#include <array>
#include <cmath>

namespace stabopf {

template <class T, int N>
struct Slopes : std::array<T, N> {
    friend Slopes operator+(Slopes a, const Slopes& b) {
        for (int i = 0; i < N; ++i) a[i] = a[i] + b[i];
        return a;
    }
    friend Slopes operator-(Slopes a, const Slopes& b) {
        for (int i = 0; i < N; ++i) a[i] = a[i] - b[i];
        return a;
    }
    template <class Factor>
    friend Slopes operator*(Slopes a, const Factor& factor) {
        for (int i = 0; i < N; ++i) a[i] = a[i] * factor;
        return a;
    }
};

#ifdef __GNUC__
// Left to themselves, compilers pair the value with a slope and pass such pairs through memory, at several
// times the cost.
template <>
struct Slopes<double, 4> {
    using Two = double __attribute__((vector_size(16)));

    double operator[](std::size_t i) const { return reinterpret_cast<const double*>(this)[i]; }
    double& operator[](std::size_t i) { return reinterpret_cast<double*>(this)[i]; }

    friend bool operator==(const Slopes& a, const Slopes& b) {
        return a[0] == b[0] && a[1] == b[1] && a[2] == b[2] && a[3] == b[3];
    }
    friend Slopes operator+(const Slopes& a, const Slopes& b) { return {a.low + b.low, a.high + b.high}; }
    friend Slopes operator-(const Slopes& a, const Slopes& b) { return {a.low - b.low, a.high - b.high}; }
    friend Slopes operator*(const Slopes& a, double factor) { return {a.low * factor, a.high * factor}; }

    Two low, high;
};
#endif

template <class T, int N>
struct Dual {
    T value{};
    Slopes<T, N> slope{};

    Dual() = default;
    Dual(double constant) : value(constant) {}
    Dual(const T& at, const Slopes<T, N>& slopes) : value(at), slope(slopes) {}

    // g(x), given g and its derivative at x's value.
    Dual chain(const T& result, const T& derivative) const { return {result, slope * derivative}; }

    friend Dual operator+(const Dual& a, const Dual& b) { return {a.value + b.value, a.slope + b.slope}; }
    friend Dual operator-(const Dual& a, const Dual& b) { return {a.value - b.value, a.slope - b.slope}; }
    friend Dual operator*(const Dual& a, const Dual& b) {
        return {a.value * b.value, a.slope * b.value + b.slope * a.value};
    }
    friend Dual operator+(const Dual& a, double b) { return {a.value + b, a.slope}; }
    friend Dual operator*(const Dual& a, double b) { return {a.value * b, a.slope * b}; }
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
    return {atan2(y.value, x.value), (y.slope * x.value - x.slope * y.value) * scale};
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
