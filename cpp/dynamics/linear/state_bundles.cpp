#include "dynamics/linear/state_bundles.hpp"

#include <utility>

#include "dynamics/linear/bundled_plants.hpp"

namespace stabopf::dynamics {
namespace {

using Updates = std::vector<Reduction::Update>;

// A plant that has no variables is the same at every shift, and so part of the network.
PortNetwork network_of(const System& system) {
    const Layout& layout = system.layout();
    std::vector<Block<double>> blocks;
    blocks.reserve(system.admittances().size());
    for (const Complex y : system.admittances()) blocks.push_back({y.real(), -y.imag(), y.imag(), y.real()});
    std::vector<bool> is_port(layout.buses);
    for (const Plant& plant : layout.plants) {
        if (plant.size > 0) {
            for (const int bus : plant.buses) is_port[bus] = true;
            continue;
        }
        for (const int index : plant.members) {
            const Member& member = layout.members[index];
            const double* derivative = system.linearisation().jacobian.block(member);
            for (const int column : member.plant_columns) {
                for (const int row : member.plant_rows) {
                    Block<double>& block = blocks[plant.entries[row / 2 * plant.buses.size() + column / 2]];
                    block[row % 2 * 2 + column % 2] -= *derivative++;
                }
            }
        }
    }
    return {*layout.pattern, blocks, std::move(is_port)};
}

void run(const Updates& updates, Bundle* x) {
    for (const auto& [target, source, factor] : updates) {
        for (int v = 0; v < bundle_width; ++v)
            set_entry(x, target, v, entry_of(x, target, v) - factor * entry_of(x, source, v));
    }
}

class StateBundles : public BundleResolvent {
  public:
    StateBundles(const System& system, const Reduction& reduction)
        : network_(network_of(system)),
          plants_(system, network_),
          currents_(2 * network_.size()),
          voltages_(2 * network_.size()) {
        std::vector<int> rows = plants_.rows();
        for (const auto& [target, source, factor] : reduction.lift)
            lift_.push_back({rows[target], rows[source], factor});
        for (const auto& [target, source, factor] : reduction.projection)
            projection_.push_back({rows[target], rows[source], factor});
        for (const int state : reduction.kept) kept_.push_back(std::exchange(rows[state], -1));
        std::ranges::copy_if(rows, std::back_inserter(removed_), [](int row) { return row >= 0; });
    }

    std::vector<int> rows() const override { return kept_; }
    int length() const override { return plants_.length(); }

    bool set_shift(Complex shift) override {
        network_.reset();
        return plants_.factorize(shift, network_) && network_.factorize();
    }

    // In between, the vectors hold all the states: what is conserved stays so, and the zeros move no other.
    void multiply(std::span<Bundle> x, Step step, int power) override {
        run(lift_, x.data());
        std::ranges::fill(currents_, Across{});
        plants_.add_currents(x, currents_);
        for (int k = 1; k <= power; ++k) {
            voltages_.swap(currents_);
            network_.solve(voltages_);
            std::ranges::fill(currents_, Across{});
            plants_.subtract_response(x, step, voltages_, k < power ? currents_ : std::span<Across>());
        }
        run(projection_, x.data());
        for (const int row : removed_) {
            for (int v = 0; v < bundle_width; ++v) set_entry(x.data(), row, v, 0.0);
        }
    }

  private:
    PortNetwork network_;
    BundledPlants plants_;
    std::vector<int> kept_, removed_;  // the rows of the states
    Updates lift_, projection_;
    std::vector<Across> currents_, voltages_;
};

}  // namespace

std::unique_ptr<BundleResolvent> state_bundles(const System& system, const Reduction& reduction) {
    return std::make_unique<StateBundles>(system, reduction);
}

}  // namespace stabopf::dynamics
