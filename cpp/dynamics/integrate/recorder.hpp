// Writes a run's samples. Those inside a step that spans several points of the grid are interpolated.
#pragma once

#include "dynamics/integrate/integrator.hpp"

namespace stabopf::dynamics {

class Recorder {
  public:
    Recorder(const System& system, const RunOptions& options, Trajectory& out);

    // Whether the next point goes on the tape.
    bool taping() const { return (out_.time.empty() ? 0 : out_.time.back()) <= options_.tape_until; }
    // The stepper's point, which a step of this length over this many of the grid's has reached.
    void record(const Stepper& stepper, double time, double length, int multiple = 1);

  private:
    double sag(std::span<const double> values);
    void write(double time, std::span<const double> row);

    const Layout& layout_;
    const RunOptions& options_;
    Trajectory& out_;
    std::size_t magnitudes_;  // in a row
    std::vector<double> sag_scales_;
    std::vector<double> row_;  // the values, the slopes, the magnitudes and the sag
    History rows_;
};

}  // namespace stabopf::dynamics
