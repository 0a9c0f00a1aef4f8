// A dynamic system E dz/dt = f(z) at rest in an operating point. For a bus, f is the current that the
// devices inject less Y V. Immutable, so threads may share it.
#pragma once

#include <mutex>
#include <optional>

#include "dynamics/model/initialisation.hpp"
#include "dynamics/model/jacobian.hpp"

namespace stabopf::dynamics {

// Writes f into frame.rates.
void evaluate(const Layout& layout, std::span<const Complex> admittances, devices::Frame<double>& frame);

// A = df/dz at the initial point. A state that is held there obeys T dx/dt = limit - x.
struct Linearisation {
    Jacobian jacobian;
    std::vector<std::int8_t> held;  // by limit, as in a Frame
};

class System {
  public:
    // Without `hold`, a limiter that the point exceeds is free in the linearisation.
    System(std::shared_ptr<const Layout> layout, Network network, OperatingPoint point, bool hold);

    const Layout& layout() const { return *layout_; }
    int size() const { return layout_->unknowns; }
    std::span<const double> time_constants() const { return layout_->time_constants; }  // E's diagonal

    const Network& network() const { return network_; }
    const OperatingPoint& point() const { return point_; }
    std::span<const Complex> admittances() const { return admittances_; }
    std::span<const double> values() const { return values_; }
    std::span<const double> rates() const { return rates_; }  // zero, if the point solves the power flow
    std::span<const devices::Widening> widening() const { return widening_; }
    std::span<const devices::LimitReading<double>> limits() const { return limits_; }

    // Each is computed when first asked for.
    const Linearisation& linearisation() const;
    const LinearInitialisation& linear_initialisation() const;
    std::span<const double> rotation() const;  // the change of the unknowns as every angle rises by one

  private:
    std::vector<std::int8_t> held_at_rest() const;

    std::shared_ptr<const Layout> layout_;
    Network network_;
    OperatingPoint point_;
    bool hold_;
    std::vector<Complex> admittances_;
    std::vector<double> values_, rates_;
    std::vector<devices::Widening> widening_;
    std::vector<devices::LimitReading<double>> limits_;

    mutable std::once_flag linearised_, initialisation_linearised_, rotated_;
    mutable std::vector<double> rotation_;
    mutable std::optional<Linearisation> linearisation_;
    mutable std::optional<LinearInitialisation> linear_initialisation_;
};

}  // namespace stabopf::dynamics
