// The plants' part in x -= weight · (σE - A)⁻¹ E x, for a bundle of vectors of states.
//
// The vectors are laid out as the batches of plants are, so that no entry has to be gathered.
#pragma once

#include "dynamics/linear/plant_factors.hpp"
#include "dynamics/model/system.hpp"
#include "numerics/spectrum/bundle.hpp"
#include "numerics/spectrum/port_network.hpp"

namespace stabopf::dynamics {

class BundledPlants {
  public:
    // Of the plants that have variables, whose buses must be ports of the network.
    BundledPlants(const System& system, const PortNetwork& network);

    const std::vector<int>& rows() const { return rows_; }  // by unknown; -1 if it is not a state
    int length() const { return length_; }

    // Adds to the network what the plants leave it. False if a plant's block is singular.
    bool factorize(Complex shift, PortNetwork& network);

    // The halves before and after the network's solve. While x is at hand, the second adds the currents of
    // the next solve, unless those are empty.
    void add_currents(std::span<const Bundle> x, std::span<Across> currents) const;
    void subtract_response(std::span<Bundle> x, Step step, std::span<const Across> voltages,
                           std::span<Across> currents);

    struct Team {
        PlantFactors<Complex> factors;
        int first;                              // of its Bundles, which has one for each place
        std::vector<Lanes<double>> masks = {};  // by place: 1 for a state
        BatchRows<double> rows = {};  // at a shift of zero, scaled so that a state needs no product with E
        std::vector<int> ports = {};  // by part of a bus, then lane: the unknown of the network
        std::vector<Lanes<Complex>> outputs = {};  // by part of a bus, then place: the current that it causes
    };

  private:
    void add_team(const System& system, std::span<const int> plants, const PortNetwork& network);

    std::vector<Team> teams_;
    std::vector<int> rows_;
    int length_ = 0;
    std::vector<Bundle> work_;
    std::vector<Lanes<Complex>> square_;
    BatchRows<Complex> shifted_;
};

}  // namespace stabopf::dynamics
