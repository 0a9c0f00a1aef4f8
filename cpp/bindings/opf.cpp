#include <pybind11/complex.h>

#include "bindings/gil.hpp"
#include "network/opf_functions.hpp"
#include "numerics/sparse_sum.hpp"

namespace stabopf::bindings {
namespace {

using opf::Complex;

std::vector<opf::Link> to_links(py::ssize_t buses, const Array<int>& near, const Array<int>& far,
                                const Array<Complex>& self, const Array<Complex>& mutual) {
    const auto nears = view(near), fars = view(far, nears.size(), "far");
    const auto selves = view(self, nears.size(), "own"), mutuals = view(mutual, nears.size(), "mutual");
    std::vector<opf::Link> links;
    for (std::size_t i = 0; i < nears.size(); ++i) {
        if (std::min(nears[i], fars[i]) < 0 || std::max(nears[i], fars[i]) >= buses) {
            throw std::invalid_argument("branch end " + std::to_string(i) + " names a bus out of range");
        }
        links.push_back({nears[i], fars[i], selves[i], mutuals[i]});
    }
    return links;
}

opf::BusPowers make_bus_powers(const Array<Complex>& demand, const Array<int>& near, const Array<int>& far,
                               const Array<Complex>& self, const Array<Complex>& mutual) {
    if (demand.ndim() != 2 || demand.shape(1) != 4) throw std::invalid_argument("demand needs four columns");
    std::vector<opf::Demand> demands;
    for (py::ssize_t i = 0; i < demand.shape(0); ++i) {
        demands.push_back({demand.at(i, 0), demand.at(i, 1), demand.at(i, 2), demand.at(i, 3)});
    }
    return {std::move(demands), to_links(demand.shape(0), near, far, self, mutual)};
}

opf::BranchFlows make_branch_flows(int buses, const std::string& kind, const Array<double>& scales,
                                   const Array<int>& near, const Array<int>& far, const Array<Complex>& self,
                                   const Array<Complex>& mutual) {
    if (buses < 0 || buses > std::numeric_limits<int>::max() / 2)
        throw std::invalid_argument("bad bus count");
    if (kind != "apparent" && kind != "active" && kind != "current") {
        throw std::invalid_argument("unknown kind of flow: " + kind);
    }
    using enum opf::Flow;
    const opf::Flow flow = kind == "apparent" ? apparent : kind == "active" ? active : current;
    return {buses, flow, to_links(buses, near, far, self, mutual), to_vector(scales)};
}

py::tuple coordinates(const opf::Pattern& pattern) {
    return py::make_tuple(to_array(pattern.rows), to_array(pattern.columns));
}

template <class F>
py::class_<F> define_function(py::module_& module, const char* name) {
    return py::class_<F>(module, name)
        .def_property_readonly("jacobian_pattern", [](const F& f) { return coordinates(f.shape().jacobian); })
        .def_property_readonly("hessian_pattern", [](const F& f) { return coordinates(f.shape().hessian); })
        .def("values",
             [](const F& f, const Array<double>& x) {
                 const auto at = view(x, f.shape().variables, "x");
                 return filled(f.shape().functions, [&](auto out) { f.values(at, out); });
             })
        .def("jacobian",
             [](const F& f, const Array<double>& x) {
                 const auto at = view(x, f.shape().variables, "x");
                 return filled(f.shape().jacobian.size(), [&](auto out) { f.jacobian(at, out); });
             })
        .def("hessian", [](const F& f, const Array<double>& x, const Array<double>& weights) {
            const auto at = view(x, f.shape().variables, "x");
            const auto by = view(weights, f.shape().functions, "weights");
            return filled(f.shape().hessian.size(), [&](auto out) { f.hessian(at, by, out); });
        });
}

Array<double> total(const SparseSum& sum, const py::list& parts) {
    std::vector<Array<double>> arrays;
    std::vector<std::span<const double>> views;
    for (const py::handle part : parts)
        views.push_back(view(arrays.emplace_back(part.cast<Array<double>>())));
    Array<double> result(std::ssize(sum.rows()));
    sum.total(views, {result.mutable_data(), sum.rows().size()});
    return result;
}

const Area area("opf", [](py::module_& module) {
    define_function<opf::BusPowers>(module, "BusPowers").def(py::init(&make_bus_powers));
    define_function<opf::BranchFlows>(module, "BranchFlows")
        .def(py::init(&make_branch_flows))
        .def("only",
             [](const opf::BranchFlows& flows, const Array<int>& rows) { return flows.only(view(rows)); });
    py::class_<SparseSum>(module, "SparseSum")
        .def(py::init([](const Array<int>& rows, const Array<int>& columns, const Array<double>& constants) {
            return SparseSum(view(rows), view(columns), view(constants));
        }))
        .def_property_readonly("pattern",
                               [](const SparseSum& sum) {
                                   return py::make_tuple(to_array(sum.rows()), to_array(sum.columns()));
                               })
        .def("total", &total);
});

}  // namespace
}  // namespace stabopf::bindings
