#include "network/power_flow.hpp"

#include <pybind11/complex.h>

#include <algorithm>
#include <mutex>

#include "bindings/area.hpp"
#include "network/linear_flow.hpp"

namespace stabopf::bindings {
namespace {

using namespace network;
using Reals = const Array<double>&;
using Flags = const Array<bool>&;
using Rows = const Array<std::int64_t>&;

// A Python sequence of ff, ft, tf, tt, shunt, power and current, kept alive while the core reads it.
class Values {
  public:
    Values(const Layout& layout, const py::sequence& parts) {
        for (std::size_t i = 0; i < arrays_.size(); ++i) arrays_[i] = parts[i].cast<Array<Complex>>();
        for (std::size_t i = 0; i < 4; ++i) {
            views.admittances[i] = view(arrays_[i], layout.branches.size(), "an admittance");
        }
        views.shunt = view(arrays_[4], layout.buses(), "shunt");
        views.power = view(arrays_[5], layout.buses(), "power");
        views.current = view(arrays_[6], layout.buses(), "current");
    }

    NetworkValues views;

  private:
    std::array<Array<Complex>, 7> arrays_;
};

class Network {
  public:
    Network(int buses, Rows edges, std::size_t branches) {
        std::vector<std::pair<int, int>> pairs;
        const auto ends = view(edges);
        const auto narrowed = [&](std::int64_t bus) {
            return bus >= 0 && bus < buses ? static_cast<int>(bus) : -1;
        };
        for (std::size_t i = 0; i + 1 < ends.size(); i += 2)
            pairs.emplace_back(narrowed(ends[i]), narrowed(ends[i + 1]));
        py::gil_scoped_release release;
        layout_ = std::make_shared<const Layout>(buses, pairs, branches);
    }

    py::tuple solve(const py::sequence& values, Flags slack, Rows regulates, Reals vm_set, Reals share,
                    Reals q_min, Reals q_max, Rows starts_at, Reals vm, Reals va, double tolerance) {
        const Controls controls{by_bus(slack), by_bus(regulates), by_bus(vm_set),   by_bus(share),
                                by_bus(q_min), by_bus(q_max),     by_bus(starts_at)};
        const auto magnitudes = by_bus(vm), angles = by_bus(va);
        FlowResult flow;
        run(values, [&](Balance& balance, const NetworkValues&) {
            flow = solve_power_flow(balance, controls, magnitudes, angles, tolerance);
        });
        return py::make_tuple(static_cast<int>(flow.ending), flow.iterations, flow.mismatch, flow.worst_bus,
                              to_array(flow.vm), to_array(flow.va), to_array(flow.generation),
                              to_array(flow.at_limit));
    }

    py::tuple estimate(const py::sequence& values, Reals tap, Reals shift, Reals surplus, Flags slack,
                       Flags held, Reals vm, Reals va) {
        const std::size_t branches = layout_->branches.size();
        const LinearFlow flow{view(tap, branches, "tap"), view(shift, branches, "shift"), by_bus(surplus),
                              by_bus(slack), by_bus(held)};
        std::vector<double> magnitudes(by_bus(vm).begin(), by_bus(vm).end()),
            angles(by_bus(va).begin(), by_bus(va).end());
        run(values, [&](Balance& balance, const NetworkValues& views) {
            estimate_voltages(balance, views, flow, magnitudes, angles);
        });
        return py::make_tuple(to_array(magnitudes), to_array(angles));
    }

    py::tuple multipliers(const py::sequence& values, Flags slack, Flags plant, Reals vm, Reals va,
                          Reals gradients) {
        if (gradients.ndim() != 3 || gradients.shape(1) != layout_->buses() || gradients.shape(2) != 2) {
            throw std::invalid_argument("the gradients must have the shape (count, buses, 2)");
        }
        const auto slacks = by_bus(slack), plants = by_bus(plant);
        const auto magnitudes = by_bus(vm), angles = by_bus(va);
        std::vector<double> result = to_vector(gradients), by_voltage(result.size() / 2);
        bool solved = false;
        run(values, [&](Balance& balance, const NetworkValues&) {
            solved = solve_multipliers(balance, slacks, plants, magnitudes, angles, result, by_voltage);
        });
        return py::make_tuple(solved, to_array(result), to_array(by_voltage));
    }

  private:
    template <class T>
    std::span<const T> by_bus(const Array<T>& array) const {
        return view(array, layout_->buses(), "an array by bus");
    }

    // Runs without the GIL, on a workspace of its own. Reusing them spares a large grid its page faults.
    template <class Work>
    void run(const py::sequence& parts, Work work) {
        const Values values(*layout_, parts);
        py::gil_scoped_release release;
        auto balance = borrow();
        balance->load(values.views);
        work(*balance, values.views);
        const std::scoped_lock lock(mutex_);
        idle_.push_back(std::move(balance));
    }

    std::unique_ptr<Balance> borrow() {
        const std::scoped_lock lock(mutex_);
        if (idle_.empty()) return std::make_unique<Balance>(layout_);
        auto balance = std::move(idle_.back());
        idle_.pop_back();
        return balance;
    }

    std::shared_ptr<const Layout> layout_;
    std::mutex mutex_;
    std::vector<std::unique_ptr<Balance>> idle_;
};

const Area area("power_flow", [](py::module_& module) {
    py::class_<Network>(module, "Network")
        .def(py::init<int, Rows, std::size_t>())
        .def("solve", &Network::solve)
        .def("estimate", &Network::estimate)
        .def("multipliers", &Network::multipliers);
});

}  // namespace
}  // namespace stabopf::bindings
