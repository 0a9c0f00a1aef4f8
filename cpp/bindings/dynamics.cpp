#include <pybind11/complex.h>
#include <pybind11/stl.h>

#include "bindings/gil.hpp"
#include "bindings/operating_point.hpp"
#include "dynamics/model/sensitivity.hpp"

namespace stabopf::bindings {
namespace {

using dynamics::Complex, dynamics::Layout, dynamics::System;
using Record = std::tuple<std::string, int, std::vector<double>, std::tuple<int, bool, double>>;

std::shared_ptr<Layout> make_layout(int buses, const Array<int>& from, const Array<int>& to,
                                    const Array<int>& unit_buses, const Array<double>& base_ratios,
                                    const Array<Complex>& source_impedances,
                                    const Array<Complex>& step_up_impedances,
                                    const Array<double>& step_up_taps, double base_mva, double omega,
                                    bool speed_in_equations, const std::vector<Record>& devices,
                                    bool observe) {
    std::vector<std::pair<int, int>> ends;
    const auto to_buses = view(to, from.size(), "to");
    for (const int bus : view(from)) ends.emplace_back(bus, to_buses[ends.size()]);
    const auto count = static_cast<std::size_t>(unit_buses.size());
    const auto ratios = view(base_ratios, count, "base_ratios"),
               taps = view(step_up_taps, count, "step_up_taps");
    const auto sources = view(source_impedances, count, "source_impedances");
    const auto step_ups = view(step_up_impedances, count, "step_up_impedances");
    std::vector<dynamics::Unit> units;
    for (std::size_t i = 0; i < count; ++i) {
        units.push_back(
            {view(unit_buses)[i],
             {ratios[i] * base_mva, ratios[i], omega, sources[i], step_ups[i], taps[i], speed_in_equations}});
    }
    std::vector<dynamics::DeviceRecord> records;
    for (const auto& [model, unit, values, monitored] : devices) {
        const auto& [branch, at_from_end, sign] = monitored;
        records.push_back({model, unit, values, {branch, at_from_end, sign}});
    }
    const py::gil_scoped_release release;
    return std::make_shared<Layout>(buses, ends, std::move(units), records, observe);
}

Array<int> signal_slots(const Layout& layout, const std::string& name) {
    using enum devices::Signal;
    static const std::map<std::string, devices::Signal> known{{"p", p},
                                                              {"q", q},
                                                              {"online", online},
                                                              {"angle", angle},
                                                              {"speed", speed},
                                                              {"inertial_speed", inertial_speed},
                                                              {"electrical_power", electrical_power},
                                                              {"reactive_power", reactive_power},
                                                              {"stabilizer", stabilizer},
                                                              {"field_voltage", field_voltage},
                                                              {"mechanical_power", mechanical_power},
                                                              {"voltage_reference", voltage_reference},
                                                              {"power_reference", power_reference}};
    std::vector<int> slots;
    for (int unit = 0; unit < std::ssize(layout.units); ++unit)
        slots.push_back(layout.signal_slot(unit, known.at(name)));
    return to_array(slots);
}

void define_layout(py::module_& module) {
    py::class_<Layout, std::shared_ptr<Layout>>(module, "Layout")
        .def(py::init(&make_layout))
        .def_readonly("unknowns", &Layout::unknowns)
        .def_readonly("names", &Layout::names)
        .def("signal_slots", &signal_slots)
        .def("time_constants", [](const Layout& layout) { return to_array(layout.time_constants); })
        .def("owners", [](const Layout& layout) { return to_array(layout.owners); })
        .def("traits", [](const Layout& layout) { return to_array(layout.traits); })
        .def("limits",
             [](const Layout& layout) {
                 py::list limits;
                 for (const auto& limit : layout.limits)
                     limits.append(py::make_tuple(limit.record, limit.lower, limit.upper));
                 return limits;
             })
        .def("settings",
             [](const Layout& layout) {
                 py::list settings;
                 for (const auto& setting : layout.settings)
                     settings.append(py::make_tuple(setting.record, setting.name));
                 return settings;
             })
        .def("reports", [](const Layout& layout) {
            py::list reports;
            for (const auto& report : layout.reports)
                reports.append(py::make_tuple(report.record, report.message, report.fatal));
            return reports;
        });
    module.attr("ANCHORS_ANGLE") = 1 << static_cast<int>(devices::Trait::anchors_angle);
    module.attr("RESPONDS_TO_FREQUENCY") = 1 << static_cast<int>(devices::Trait::responds_to_frequency);
}

std::shared_ptr<System> make_system(std::shared_ptr<Layout> layout, const Array<Complex>& branches,
                                    const Array<Complex>& shunts, const Array<double>& vm,
                                    const Array<double>& va, const Array<double>& p, const Array<double>& q,
                                    bool hold) {
    const std::size_t count = layout->branch_entries.size();
    const auto y = view(branches, 4 * count, "branches");
    dynamics::Network network{{}, to_vector(shunts)};
    for (std::size_t i = 0; i < count; ++i) {
        network.branches.push_back({y[i], y[count + i], y[2 * count + i], y[3 * count + i]});
    }
    dynamics::OperatingPoint point{to_vector(vm), to_vector(va), to_vector(p), to_vector(q)};
    const py::gil_scoped_release release;
    return std::make_shared<System>(std::move(layout), std::move(network), std::move(point), hold);
}

// By limit, side (lower, upper) and entry: the room left, then its slopes by vm, p and q.
Array<double> room_of(std::span<const devices::LimitReading<FirstOrder>> limits) {
    std::vector<double> room;
    for (const auto& limit : limits) {
        for (const FirstOrder& side : {limit.value - limit.lower, limit.upper - limit.value}) {
            room.insert(room.end(), {side.value, side.slope[dynamics::vm_lane], side.slope[dynamics::p_lane],
                                     side.slope[dynamics::q_lane]});
        }
    }
    return to_array(room).reshape({std::ssize(limits), py::ssize_t{2}, py::ssize_t{4}});
}

Array<double> limit_room(const System& system) {
    return room_of(without_gil([&] { return limit_tangents(system); }));
}

Array<double> limit_room_at(const System& system, const Array<int>& limits, const Array<double>& vm,
                            const Array<double>& p, const Array<double>& q) {
    dynamics::OperatingPoint point = system.point();
    std::ranges::copy(view(vm, point.vm.size(), "vm"), point.vm.begin());
    std::ranges::copy(view(p, point.p.size(), "p"), point.p.begin());
    std::ranges::copy(view(q, point.q.size(), "q"), point.q.begin());
    const std::vector<int> chosen = to_vector(limits);
    return room_of(without_gil([&] { return limit_tangents(system, point, chosen); }));
}

// f at other values of the unknowns, with the variables held that are held at rest.
Array<double> rates_at(const System& system, const Array<double>& unknowns) {
    std::vector<double> values(system.values().begin(), system.values().end()), rates(system.size());
    std::ranges::copy(view(unknowns, system.size(), "unknowns"), values.begin());
    std::vector<std::int8_t> held = system.linearisation().held;
    devices::Frame<double> frame{values.data(), rates.data(), system.widening().data(), held.data()};
    evaluate(system.layout(), system.admittances(), frame);
    return to_array(rates);
}

void define_system(py::module_& module) {
    py::class_<System, std::shared_ptr<System>>(module, "System")
        .def(py::init(&make_system), py::arg("layout").none(false), py::arg("branches"), py::arg("shunts"),
             py::arg("vm"), py::arg("va"), py::arg("p"), py::arg("q"), py::arg("hold"))
        .def("values",
             [](const System& system) {
                 return Array<double>(std::ssize(system.values()), system.values().data());
             })
        .def("rates",
             [](const System& system) { return Array<double>(system.size(), system.rates().data()); })
        .def("rates_at", &rates_at)
        .def("rotation",
             [](const System& system) {
                 return Array<double>(system.size(), without_gil([&] { return system.rotation(); }).data());
             })
        .def("limit_room", &limit_room)
        .def("limit_room_at", &limit_room_at)
        .def("held",
             [](const System& system) {
                 return to_array(without_gil([&] { return system.linearisation().held; }));
             })
        .def("pencil_entries",
             [](const System& system) {
                 const auto a = without_gil([&] { return pencil_entries(system); });
                 return py::make_tuple(to_array(a.values), to_array(a.rows), to_array(a.columns));
             })
        .def("jacobian_gradient",
             [](const System& system, const Array<Complex>& left, const Array<Complex>& right) {
                 const auto l = view(left, system.size(), "left"), r = view(right, system.size(), "right");
                 return to_tuple(without_gil([&] { return jacobian_gradient(system, l, r); }));
             });
}

const Area area{"dynamics", [](py::module_& module) {
                    define_layout(module);
                    define_system(module);
                }};

}  // namespace
}  // namespace stabopf::bindings
