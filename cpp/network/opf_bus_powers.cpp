// Each bus's own entries come first in the Jacobian and the Hessian, and the edges add to them.
#include <algorithm>
#include <stdexcept>

#include "network/opf_functions.hpp"

namespace stabopf::opf {
namespace {

// Jacobian entries come in pairs, P then Q.
enum BusSlope { by_vm = 0, by_va = 2, by_factor = 4, bus_slopes = 6 };
enum BusCurvature { vm_vm, va_vm, va_va, factor_vm, bus_curvatures };

void add(double* entry, Complex value) {
    entry[0] += value.real();
    entry[1] += value.imag();
}

Complex times_j(Complex value) { return {-value.imag(), value.real()}; }

}  // namespace

BusPowers::BusPowers(std::vector<Demand> demands, std::span<const Link> links)
    : demands_(std::move(demands)) {
    if (links.size() % 2 != 0) throw std::invalid_argument("every branch needs two ends");
    const int n = static_cast<int>(demands_.size());
    shape_.variables = 3 * demands_.size();
    shape_.functions = 2 * demands_.size();
    auto slopes = [&](int bus, std::initializer_list<int> variables) {
        for (int variable : variables) {
            shape_.jacobian.add(bus, variable);
            shape_.jacobian.add(n + bus, variable);
        }
    };
    for (int i = 0; i < n; ++i) {
        slopes(i, {i, n + i, 2 * n + i});
        for (auto [row, column] : {std::pair{i, i}, {n + i, i}, {n + i, n + i}, {2 * n + i, i}}) {
            shape_.hessian.add(row, column);
        }
    }
    for (std::size_t end = 0; end < links.size(); end += 2) {
        const Link &from = links[end], &to = links[end + 1];
        const int i = from.near, k = from.far;
        if (to.near != k || to.far != i) throw std::invalid_argument("the ends of a branch do not match");
        demands_[i].shunt += std::conj(from.self);
        demands_[k].shunt += std::conj(to.self);
        if (i == k) {
            demands_[i].shunt += std::conj(from.mutual + to.mutual);
            continue;
        }
        edges_.push_back({i, k, std::conj(from.mutual), std::conj(to.mutual)});
        slopes(i, {k, n + k});
        slopes(k, {i, n + i});
        for (auto [row, column] : {std::pair{i, k}, {n + i, k}, {n + k, i}, {n + i, n + k}}) {
            shape_.hessian.add(row, column);
        }
    }
}

void BusPowers::values(std::span<const double> x, std::span<double> out) const {
    const std::size_t n = demands_.size();
    const auto vm = x.first(n), va = x.subspan(n, n), factor = x.last(n);
    auto draw = [&](std::size_t bus, Complex power) {
        out[bus] += power.real();
        out[n + bus] += power.imag();
    };
    std::ranges::fill(out, 0.0);
    for (std::size_t i = 0; i < n; ++i) {
        const Demand& d = demands_[i];
        draw(i, d.shunt * vm[i] * vm[i] + factor[i] * (d.power + (d.current + d.admittance * vm[i]) * vm[i]));
    }
    for (const auto& [i, k, forward, backward] : edges_) {
        const Complex product = vm[i] * vm[k] * std::polar(1.0, va[i] - va[k]);
        draw(i, forward * product);
        draw(k, backward * std::conj(product));
    }
}

void BusPowers::jacobian(std::span<const double> x, std::span<double> out) const {
    const std::size_t n = demands_.size();
    const auto vm = x.first(n), va = x.subspan(n, n), factor = x.last(n);
    std::ranges::fill(out, 0.0);
    for (std::size_t i = 0; i < n; ++i) {
        const Demand& d = demands_[i];
        double* own = &out[bus_slopes * i];
        add(own + by_vm, 2 * vm[i] * d.shunt + factor[i] * (d.current + 2 * vm[i] * d.admittance));
        add(own + by_factor, d.power + (d.current + d.admittance * vm[i]) * vm[i]);
    }
    double* next = out.data() + bus_slopes * n;
    auto add_end = [&](int near, int far, Complex unit_power) {
        const Complex turned = times_j(vm[near] * vm[far] * unit_power);
        add(&out[bus_slopes * near + by_vm], vm[far] * unit_power);
        add(&out[bus_slopes * near + by_va], turned);
        add(next + by_vm, vm[near] * unit_power);
        add(next + by_va, -turned);
        next += 4;
    };
    for (const auto& [i, k, forward, backward] : edges_) {
        const Complex turn = std::polar(1.0, va[i] - va[k]);
        add_end(i, k, forward * turn);
        add_end(k, i, backward * std::conj(turn));
    }
}

void BusPowers::hessian(std::span<const double> x, std::span<const double> weights,
                        std::span<double> out) const {
    const std::size_t n = demands_.size();
    const auto vm = x.first(n), va = x.subspan(n, n), factor = x.last(n);
    // The real part of weight(i) S is the weighted sum of P and Q.
    auto weight = [&](std::size_t bus) { return Complex(weights[bus], -weights[n + bus]); };
    std::ranges::fill(out, 0.0);
    for (std::size_t i = 0; i < n; ++i) {
        const Demand& d = demands_[i];
        out[bus_curvatures * i + vm_vm] = 2 * (weight(i) * (d.shunt + factor[i] * d.admittance)).real();
        out[bus_curvatures * i + factor_vm] = (weight(i) * (d.current + 2 * vm[i] * d.admittance)).real();
    }
    double* next = out.data() + bus_curvatures * n;
    for (const auto& [i, k, forward, backward] : edges_) {
        // Both ends together add vm_i vm_k h(va_i - va_k), where h'' = -h.
        const Complex both =
            (weight(i) * forward + std::conj(weight(k) * backward)) * std::polar(1.0, va[i] - va[k]);
        const double h = both.real(), slope = -both.imag(), bend = vm[i] * vm[k] * h;
        out[bus_curvatures * i + va_vm] += vm[k] * slope;
        out[bus_curvatures * k + va_vm] -= vm[i] * slope;
        out[bus_curvatures * i + va_va] -= bend;
        out[bus_curvatures * k + va_va] -= bend;
        for (double entry : {h, vm[i] * slope, -vm[k] * slope, bend}) *next++ = entry;
    }
}

}  // namespace stabopf::opf
