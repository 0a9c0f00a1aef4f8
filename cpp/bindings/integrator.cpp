#include <pybind11/complex.h>
#include <pybind11/stl.h>

#include "bindings/interrupt.hpp"
#include "bindings/operating_point.hpp"
#include "dynamics/integrate/adjoint.hpp"
#include "dynamics/integrate/spread.hpp"

namespace stabopf::bindings {
namespace {

using dynamics::Complex, dynamics::Event, dynamics::System, dynamics::Trajectory;

// A trajectory with the system that it belongs to.
struct Run {
    std::shared_ptr<const System> system;
    Trajectory trajectory;
};

Run make_run(const std::shared_ptr<System>& system,
             const std::vector<std::tuple<double, Event::Kind, int, Complex>>& listed, double until,
             double step, double tolerance, double error_bound, int thinning, const Array<int>& recorded,
             const Array<int>& recorded_slopes, bool records_magnitudes, const Array<int>& watched_angles,
             const Array<int>& watched_groups, double stop_spread, double return_spread,
             const Array<int>& watched_buses, double tape_until, const Run* earlier) {
    if (!system) throw std::invalid_argument("a run needs a system");
    std::vector<Event> events;
    for (const auto& [time, kind, index, amount] : listed) events.push_back({time, kind, index, amount});
    const dynamics::RunOptions options{until,
                                       step,
                                       tolerance,
                                       error_bound,
                                       thinning,
                                       to_vector(recorded),
                                       to_vector(recorded_slopes),
                                       records_magnitudes,
                                       to_vector(watched_angles),
                                       to_vector(watched_groups),
                                       stop_spread,
                                       return_spread,
                                       to_vector(watched_buses),
                                       tape_until,
                                       earlier ? &earlier->trajectory.end : nullptr,
                                       interrupt_poll()};
    const py::gil_scoped_release release;
    return {system, integrate(*system, std::move(events), options)};
}

// A view that keeps the run alive.
py::array_t<double> table(const py::object& run, const std::vector<double>& entries, std::size_t columns) {
    const std::size_t rows = run.cast<const Run&>().trajectory.time.size();
    return py::array_t<double>({rows, columns}, entries.data(), run);
}

py::object gradient(const Run& run, int points, const Array<double>& values, const Array<double>& slopes) {
    std::optional<dynamics::TrajectoryGradient> found;
    {
        const py::gil_scoped_release release;
        found = trajectory_gradient(*run.system, run.trajectory, points, view(values), view(slopes),
                                    interrupt_poll());
    }
    return found ? py::object(py::make_tuple(to_tuple(found->by_point), to_array(found->by_length)))
                 : py::none();
}

// A run's series are views with gaps between their rows, and too large to copy.
Array<double> spreads(py::array_t<double> series, const Array<double>& origin, const Array<int>& columns) {
    if (series.ndim() != 2) throw std::invalid_argument("the series must be by time and machine");
    constexpr py::ssize_t width = sizeof(double);
    if (series.strides(1) != width || series.strides(0) % width != 0) series = Array<double>(series);
    const double* const from = view(origin, series.shape(1), "the origin").data();
    const std::span<const int> chosen = view(columns);
    if (chosen.empty() || std::ranges::min(chosen) < 0 || std::ranges::max(chosen) >= series.shape(1))
        throw std::invalid_argument("a spread needs machines that are in the series");
    return to_array(
        dynamics::spreads(series.data(), series.shape(0), series.strides(0) / width, from, chosen));
}

void define(py::module_& module) {
    module.def("spreads", &spreads);
    py::enum_<Event::Kind>(module, "EventKind")
        .value("set_fault", Event::Kind::set_fault)
        .value("open_branch", Event::Kind::open_branch)
        .value("trip_unit", Event::Kind::trip_unit)
        .value("add_to_slot", Event::Kind::add_to_slot)
        .value("set_branch_entry", Event::Kind::set_branch_entry)
        .value("add_shunt", Event::Kind::add_shunt);
    py::class_<Run>(module, "Run")
        .def(py::init(&make_run))
        .def("status",
             [](const Run& run) {
                 constexpr std::array names{"completed", "lost_synchronism", "failed"};
                 return names[static_cast<std::size_t>(run.trajectory.status)];
             })
        .def("time", [](const Run& run) { return to_array(run.trajectory.time); })
        .def("sag", [](const Run& run) { return to_array(run.trajectory.sag); })
        .def("weakest_bus", [](const Run& run) { return run.trajectory.weakest_bus; })
        .def("lagged", [](const Run& run) { return run.trajectory.lagged; })
        .def("obstacle",
             [](const Run& run) {
                 return std::pair(run.trajectory.obstacle.singular, run.trajectory.obstacle.unknown);
             })
        .def("values",
             [](const py::object& self) {
                 const Trajectory& trajectory = self.cast<const Run&>().trajectory;
                 return table(self, trajectory.values, trajectory.recorded.size());
             })
        .def("slopes",
             [](const py::object& self) {
                 const Trajectory& trajectory = self.cast<const Run&>().trajectory;
                 return table(self, trajectory.slopes, trajectory.recorded_slopes.size());
             })
        .def("magnitudes",
             [](const py::object& self) {
                 const Trajectory& trajectory = self.cast<const Run&>().trajectory;
                 return table(self, trajectory.magnitudes,
                              trajectory.magnitudes.size() / trajectory.time.size());
             })
        .def("effort",
             [](const Run& run) {
                 const dynamics::Effort& effort = run.trajectory.effort;
                 return py::make_tuple(effort.iterations, effort.factorizations, effort.plant_factorizations);
             })
        .def("gradient", &gradient);
}

const Area area{"integrator", define};

}  // namespace
}  // namespace stabopf::bindings
