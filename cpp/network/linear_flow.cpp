#include "network/linear_flow.hpp"

#include <algorithm>
#include <cmath>

namespace stabopf::network {

void estimate_voltages(Balance& balance, const NetworkValues& values, const LinearFlow& flow,
                       std::span<double> vm, std::span<double> va) {
    const Layout& layout = balance.layout();
    const auto blocks = balance.lu.values();
    std::ranges::fill(blocks, Block<double>{});
    std::vector<double> x(2 * va.size());  // θ and ln|V|
    for (int bus = 0; bus < layout.buses(); ++bus) {
        balance.diagonal_block(bus) = {flow.slack[bus] ? 1.0 : 0.0, 0, 0, flow.held[bus] ? 1.0 : 0.0};
        x[2 * bus] = flow.slack[bus] ? va[bus] : flow.surplus[bus];
        x[2 * bus + 1] = flow.held[bus] ? std::log(vm[bus]) : 0;
    }
    // Adds stiffness·(x at the bus - x at the other end - offset) to one of the bus's two equations.
    const auto couple = [&](int bus, int own, int other, int equation, double stiffness, double offset) {
        if ((equation == 0 ? flow.slack : flow.held)[bus]) return;
        blocks[own][3 * equation] += stiffness;
        blocks[other][3 * equation] -= stiffness;
        x[2 * bus + equation] += stiffness * offset;
    };
    for (std::size_t k = 0; k < layout.branches.size(); ++k) {
        const auto& [from, to, entries] = layout.branches[k];
        // The whole admittance, not its susceptance: a feeder may have lines that are resistors.
        const double stiffness = std::sqrt(std::norm(values.admittances[1][k]));
        if (stiffness == 0) continue;
        const double sign = (values.admittances[1][k] * std::polar(1.0, -flow.shift[k])).imag() < 0 ? -1 : 1;
        const double ratio = std::log(std::abs(flow.tap[k]));
        couple(from, entries[0], entries[1], 0, sign * stiffness, flow.shift[k]);
        couple(to, entries[3], entries[2], 0, sign * stiffness, -flow.shift[k]);
        couple(from, entries[0], entries[1], 1, stiffness, ratio);
        couple(to, entries[3], entries[2], 1, stiffness, -ratio);
    }
    const bool solved = balance.lu.factorize();
    balance.lu.solve(x);
    for (int bus = 0; bus < layout.buses(); ++bus) {
        va[bus] = solved ? x[2 * bus] : va[bus];
        vm[bus] = solved ? std::exp(x[2 * bus + 1]) : 1;
    }
}

bool solve_multipliers(Balance& balance, std::span<const bool> slack, std::span<const bool> plant,
                       std::span<const double> vm, std::span<const double> va, std::span<double> gradients,
                       std::span<double> by_voltage) {
    const BlockPattern& pattern = balance.lu.pattern();
    const std::size_t buses = vm.size();
    std::ranges::fill(balance.weights, std::array{1.0, 1.0});
    balance.evaluate(vm, va);
    const auto blocks = balance.lu.values();
    const std::vector<Block<double>> whole(blocks.begin(), blocks.end());
    for (int p = 0; p < pattern.entries(); ++p) {
        if (slack[pattern.columns()[p]]) blocks[p][0] = blocks[p][2] = 0;
        if (plant[pattern.columns()[p]]) blocks[p][1] = blocks[p][3] = 0;
    }
    for (int bus = 0; bus < pattern.size(); ++bus) {
        if (slack[bus]) balance.diagonal_block(bus)[0] = -1;
        if (plant[bus]) balance.diagonal_block(bus)[3] = -1;
    }
    if (!balance.lu.factorize()) return false;
    std::ranges::fill(by_voltage, 0.0);
    for (std::size_t first = 0; first < by_voltage.size(); first += buses) {
        const auto x = gradients.subspan(2 * first, 2 * buses), sums = by_voltage.subspan(first, buses);
        for (std::size_t bus = 0; bus < buses; ++bus) x[2 * bus + 1] *= plant[bus] ? 1 : vm[bus];
        if (!balance.lu.solve_transposed_refined(x)) return false;
        for (std::size_t row = 0; row < buses; ++row) {
            for (int p = pattern.row_start()[row]; p < pattern.row_start()[row + 1]; ++p) {
                sums[pattern.columns()[p]] += whole[p][1] * x[2 * row] + whole[p][3] * x[2 * row + 1];
            }
        }
        for (std::size_t bus = 0; bus < buses; ++bus) sums[bus] /= vm[bus];
    }
    return true;
}

}  // namespace stabopf::network
