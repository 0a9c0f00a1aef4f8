// 2×2 real and complex matrices, and their columns, laid out for vector registers.
#pragma once

#include <algorithm>
#include <array>
#include <complex>
#include <cstring>

namespace stabopf::tile {

using Complex = std::complex<double>;

#if defined(__GNUC__)
#pragma GCC diagnostic ignored "-Wpsabi"  // wide vectors only pass between inlined functions
using Two = double __attribute__((vector_size(16)));
using Four = double __attribute__((vector_size(32)));
#else
template <std::size_t N>
struct Portable : std::array<double, N> {
    template <class Operation>
    Portable with(const Portable& other, Operation operation) const {
        Portable result;
        std::ranges::transform(*this, other, result.begin(), operation);
        return result;
    }
    Portable operator+(const Portable& other) const { return with(other, std::plus{}); }
    Portable operator-(const Portable& other) const { return with(other, std::minus{}); }
    Portable operator*(const Portable& other) const { return with(other, std::multiplies{}); }
    Portable operator/(const Portable& other) const { return with(other, std::divides{}); }
    Portable operator*(double factor) const {
        return with(*this, [&](double a, double) { return a * factor; });
    }
};
using Two = Portable<2>;
using Four = Portable<4>;
#endif

// In halves. One wide vector is no faster with AVX-512, and without it GCC passes each result through memory,
// at three times the cost.
struct Eight {
    Eight() = default;
    Eight(const Four& first, const Four& second) : low(first), high(second) {}
    Eight(double a, double b, double c, double d, double e, double f, double g, double h)
        : low{a, b, c, d}, high{e, f, g, h} {}
    Eight(const Eight& other) : low(other.low), high(other.high) {}
    Eight& operator=(const Eight& other) {
        low = other.low;
        high = other.high;
        return *this;
    }

    double operator[](int i) const { return reinterpret_cast<const double*>(this)[i]; }
    double& operator[](int i) { return reinterpret_cast<double*>(this)[i]; }

    friend Eight operator+(const Eight& a, const Eight& b) { return {a.low + b.low, a.high + b.high}; }
    friend Eight operator-(const Eight& a, const Eight& b) { return {a.low - b.low, a.high - b.high}; }
    friend Eight operator*(const Eight& a, const Eight& b) { return {a.low * b.low, a.high * b.high}; }
    friend Eight operator/(const Eight& a, const Eight& b) { return {a.low / b.low, a.high / b.high}; }
    friend Eight operator*(const Eight& a, double b) { return {a.low * b, a.high * b}; }

    Four low, high;
};

template <class T>
using Column = std::conditional_t<std::is_same_v<T, double>, Two, Four>;

template <class T>
struct alignas(4 * sizeof(T)) Tile {
    std::array<T, 4> entry;  // column major
};

template <class Vector, class T>
Vector load(const T* from) {
    Vector lanes;
    std::memcpy(static_cast<void*>(&lanes), from, sizeof lanes);
    return lanes;
}

template <class Vector, class T>
void store(T* to, const Vector& lanes) {
    std::memcpy(static_cast<void*>(to), &lanes, sizeof lanes);
}

template <class T>
Tile<T> from_rows(const std::array<T, 4>& m) {
    return {{m[0], m[2], m[1], m[3]}};
}

inline Two product(const Tile<double>& m, const Two& x) {
    return load<Two>(&m.entry[0]) * x[0] + load<Two>(&m.entry[2]) * x[1];
}

inline Four product(const Four& left, const Four& right, const Four& x) {
    const Four real = left * x[0] + right * x[2], imag = left * x[1] + right * x[3];
    return real + Four{imag[1], imag[0], imag[3], imag[2]} * Four{-1, 1, -1, 1};
}

inline Four product(const Tile<Complex>& m, const Four& x) {
    return product(load<Four>(&m.entry[0]), load<Four>(&m.entry[2]), x);
}

inline Two transposed_product(const Tile<double>& m, const Two& x) {
    const Two left = load<Two>(&m.entry[0]) * x, right = load<Two>(&m.entry[2]) * x;
    return Two{left[0], right[0]} + Two{left[1], right[1]};
}

inline Four transposed_product(const Tile<Complex>& m, const Four& x) {
    const Four a = load<Four>(&m.entry[0]), b = load<Four>(&m.entry[2]);
    return product(Four{a[0], a[1], b[0], b[1]}, Four{a[2], a[3], b[2], b[3]}, x);
}

// The entries of a tile as one or two vectors: the form in which products are summed.
template <class T>
using Wide = std::array<Four, sizeof(T) / sizeof(double)>;

inline Wide<double> product(const Tile<double>& left, const Tile<double>& right) {
    const Four a = load<Four>(&left.entry[0]), b = load<Four>(&right.entry[0]);
    return {Four{a[0], a[1], a[0], a[1]} * Four{b[0], b[0], b[2], b[2]} +
            Four{a[2], a[3], a[2], a[3]} * Four{b[1], b[1], b[3], b[3]}};
}

inline Wide<Complex> product(const Tile<Complex>& left, const Tile<Complex>& right) {
    return {product(left, load<Four>(&right.entry[0])), product(left, load<Four>(&right.entry[2]))};
}

template <class T>
void assign(Tile<T>& to, const Wide<T>& value) {
    for (std::size_t i = 0; i < value.size(); ++i) store(&to.entry[2 * i], value[i]);
}

template <class T>
void subtract(Tile<T>& from, const Wide<T>& value) {
    for (std::size_t i = 0; i < value.size(); ++i) {
        store(&from.entry[2 * i], load<Four>(&from.entry[2 * i]) - value[i]);
    }
}

inline double reciprocal(double x) { return 1 / x; }
inline Complex reciprocal(Complex x) {
    return std::conj(x) * (1 / (x.real() * x.real() + x.imag() * x.imag()));
}

// Not finite if the tile is singular.
template <class T>
Tile<T> inverse(const Tile<T>& m) {
    const auto& [a, c, b, d] = m.entry;
    const T scale = reciprocal(a * d - b * c);
    return {{d * scale, -c * scale, -b * scale, a * scale}};
}

}  // namespace stabopf::tile
