#include <pybind11/complex.h>

#include "bindings/gil.hpp"
#include "dynamics/integrate/swing_equations.hpp"

namespace stabopf::bindings {
namespace {

using dynamics::SwingEquations;

py::tuple to_tuple(const SwingEquations::Pattern& pattern) {
    return py::make_tuple(to_array(pattern.rows), to_array(pattern.columns));
}

void define(py::module_& module) {
    py::class_<SwingEquations>(module, "SwingEquations")
        .def(py::init([](const Array<double>& time, const Array<int>& network,
                         const Array<std::complex<double>>& admittance, const Array<double>& inertia,
                         const Array<double>& damping, double angular_frequency) {
            return SwingEquations({to_vector(time), to_vector(network), to_vector(admittance),
                                   to_vector(inertia), to_vector(damping), angular_frequency});
        }))
        .def_property_readonly("variables", &SwingEquations::variables)
        .def_property_readonly("equations", &SwingEquations::equations)
        .def("jacobian_pattern", [](const SwingEquations& self) { return to_tuple(self.jacobian_pattern()); })
        .def("hessian_pattern", [](const SwingEquations& self) { return to_tuple(self.hessian_pattern()); })
        .def("residuals",
             [](const SwingEquations& self, const Array<double>& variables) {
                 const auto x = view(variables, self.variables(), "x");
                 return filled(self.equations(), [&](auto values) { self.residuals(x, values); });
             })
        .def("jacobian",
             [](const SwingEquations& self, const Array<double>& variables) {
                 const auto x = view(variables, self.variables(), "x");
                 return filled(self.jacobian_entries(), [&](auto values) { self.jacobian(x, values); });
             })
        .def("hessian", [](const SwingEquations& self, const Array<double>& variables,
                           const Array<double>& weights) {
            const auto x = view(variables, self.variables(), "x");
            const auto multipliers = view(weights, self.equations(), "multipliers");
            return filled(self.hessian_entries(), [&](auto values) { self.hessian(x, multipliers, values); });
        });
}

const Area area("swing", define);

}  // namespace
}  // namespace stabopf::bindings
