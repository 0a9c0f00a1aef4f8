// The derivatives of each device's equations by its slots, found with dual numbers.
#pragma once

#include <algorithm>

#include "dynamics/model/layout.hpp"

namespace stabopf::dynamics {

// Calls pass(first, count) for each run of a device's slots that fits the lanes of a dual number.
template <class Pass>
void for_each_run(std::size_t slots, Pass pass) {
    constexpr std::size_t lanes = dual_lanes;
    for (std::size_t first = 0; first < slots; first += lanes) pass(first, std::min(lanes, slots - first));
}

class Jacobian {
  public:
    enum class Columns { unknowns, all };

    // Where the derivatives are taken. The row of a held variable is that of x = limit.
    struct Point {
        std::span<const double> values;
        std::span<const devices::Widening> widening;
        std::span<std::int8_t> held;
    };

    explicit Jacobian(const Layout& layout);

    void update(const Point& point, Columns columns = Columns::unknowns);
    void update(const Member& member, const Point& point, Columns columns = Columns::unknowns);

    // Column major, by the member's rows and slots.
    const double* block(const Member& member) const { return entries_.data() + member.jacobian_start; }
    double* block(const Member& member) { return entries_.data() + member.jacobian_start; }

    const double* entries() const { return entries_.data(); }  // every block, each from its jacobian_start

    // Adds the devices' part of Jᵀ weights to the entries of `sum` from `first` up to `last`.
    void add_transposed_product(std::span<const double> weights, std::span<double> sum, int first,
                                int last) const;

  private:
    const Layout* layout_;
    std::vector<double> entries_;
    std::vector<FirstOrder> values_, rates_;
};

}  // namespace stabopf::dynamics
