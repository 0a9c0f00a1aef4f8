#include "network/balance.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <stdexcept>

#include "numerics/vectorized.hpp"

namespace stabopf::network {
namespace {

STABOPF_VECTORIZED void differentiate(const Layout& layout, const Complex* admittance, const Complex* voltage,
                                      const std::array<double, 2>* weights, Block<double>* blocks,
                                      Complex* sent) {
    const int *const row_start = layout.pattern->row_start().data(), *const columns =
                                                                         layout.pattern->columns().data();
    for (int bus = 0, buses = layout.buses(); bus < buses; ++bus) {
        const Complex own = voltage[bus];
        Complex sum;
        for (int p = row_start[bus], end = row_start[bus + 1]; p < end; ++p) {
            const auto [by_angle, by_size] = weights[columns[p]];
            const Complex s = own * std::conj(admittance[p] * voltage[columns[p]]);
            blocks[p] = {s.imag() * by_angle, s.real() * by_size, -s.real() * by_angle, s.imag() * by_size};
            sum += s;
        }
        sent[bus] = sum;
    }
}

}  // namespace

Layout::Layout(int buses, std::span<const std::pair<int, int>> edges, std::size_t branch_count)
    : pattern(std::make_shared<const BlockPattern>(buses, edges)) {
    if (branch_count > edges.size()) throw std::invalid_argument("there are more branches than edges");
    for (int bus = 0; bus < buses; ++bus) diagonal.push_back(pattern->find(bus, bus));
    for (const auto& [from, to] : edges.first(branch_count)) {
        branches.push_back(
            {from, to, {diagonal[from], pattern->find(from, to), pattern->find(to, from), diagonal[to]}});
    }
}

Balance::Balance(std::shared_ptr<const Layout> layout)
    : weights(layout->buses()),
      need(layout->buses()),
      lu(layout->pattern),
      layout_(std::move(layout)),
      admittance_(layout_->pattern->entries()),
      voltage_(layout_->buses()) {}

void Balance::load(const NetworkValues& values) {
    values_ = values;
    std::ranges::fill(admittance_, Complex{});
    for (int bus = 0; bus < layout_->buses(); ++bus) admittance_[layout_->diagonal[bus]] = values.shunt[bus];
    for (std::size_t branch = 0; branch < layout_->branches.size(); ++branch) {
        for (int part = 0; part < 4; ++part) {
            admittance_[layout_->branches[branch].entries[part]] += values.admittances[part][branch];
        }
    }
}

void Balance::evaluate(std::span<const double> vm, std::span<const double> va) {
    const int buses = layout_->buses();
    for (int bus = 0; bus < buses; ++bus)
        voltage_[bus] = {vm[bus] * std::cos(va[bus]), vm[bus] * std::sin(va[bus])};
    differentiate(*layout_, admittance_.data(), voltage_.data(), weights.data(), lu.values().data(),
                  need.data());
    for (int bus = 0; bus < buses; ++bus) {
        const auto [by_angle, by_size] = weights[bus];
        const Complex sent = need[bus], linear = sent + values_.current[bus] * vm[bus];
        Block<double>& block = diagonal_block(bus);
        block[0] -= sent.imag() * by_angle;
        block[1] += linear.real() * by_size;
        block[2] += sent.real() * by_angle;
        block[3] += linear.imag() * by_size;
        need[bus] = linear + values_.power[bus];
    }
}

double Balance::noise(int bus) const {
    const Complex own = admittance_[layout_->diagonal[bus]];
    return 16 * std::numeric_limits<double>::epsilon() * (std::abs(own.real()) + std::abs(own.imag()));
}

}  // namespace stabopf::network
