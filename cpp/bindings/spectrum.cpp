#include <pybind11/complex.h>
#include <pybind11/stl.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "bindings/gil.hpp"
#include "bindings/interrupt.hpp"
#include "dynamics/linear/state_resolvent.hpp"
#include "numerics/spectrum/balanced.hpp"
#include "numerics/spectrum/half_plane_search.hpp"
#include "numerics/spectrum/krylov_schur.hpp"
#include "numerics/spectrum/rayleigh.hpp"
#include "numerics/spectrum/sector_search.hpp"

namespace stabopf::bindings {
namespace {

// A matrix that Python solves with: factorize(shift) gives solve(x, transposed), or None if singular.
class PythonResolvent : public Resolvent {
  public:
    PythonResolvent(int size, py::object factorize) : size_(size), factorize_(std::move(factorize)) {
        if (size < 0) throw std::invalid_argument("the size cannot be negative");
    }
    ~PythonResolvent() override {
        const py::gil_scoped_acquire gil;
        factorize_ = solve_ = py::object();
    }

    int size() const override { return size_; }
    std::unique_ptr<Resolvent> clone() const override {
        const py::gil_scoped_acquire gil;
        return std::make_unique<PythonResolvent>(size_, factorize_);
    }
    bool set_shift(Complex shift) override {
        const py::gil_scoped_acquire gil;
        solve_ = factorize_(shift);
        return !solve_.is_none();
    }
    void apply(std::span<Complex> x) override { solve(x, false); }
    void apply_transposed(std::span<Complex> x) override { solve(x, true); }

  private:
    void solve(std::span<Complex> x, bool transposed) {
        const py::gil_scoped_acquire gil;
        const Array<Complex> image = solve_(Array<Complex>(size_, x.data()), transposed);
        std::ranges::copy(view(image, x.size(), "the solution"), x.begin());
    }

    int size_;
    py::object factorize_, solve_ = py::none();
};

Complex finite(Complex value) {
    if (!std::isfinite(value.real() + value.imag()))
        throw std::invalid_argument("a shift or a vector is not finite");
    return value;
}

std::vector<Complex> checked(const Resolvent& resolvent, const Array<Complex>& x) {
    const std::span<const Complex> entries = view(x, resolvent.size(), "the vector");
    finite(std::accumulate(entries.begin(), entries.end(), Complex()));
    return to_vector(x);
}

template <void (Resolvent::*apply)(std::span<Complex>)>
Array<Complex> solve(Resolvent& resolvent, const Array<Complex>& right_side) {
    std::vector<Complex> x = checked(resolvent, right_side);
    without_gil([&] { (resolvent.*apply)(x); });
    return to_array(x);
}

py::tuple nearest(const Resolvent& matrix, Complex shift, int count) {
    if (count < 1 || count > matrix.size()) throw std::invalid_argument("count must be from 1 to the size");
    const NearestEigenvalues found =
        without_gil([&] { return nearest_eigenvalues(matrix, finite(shift), count); });
    return py::make_tuple(to_array(found.values), found.converged);
}

py::tuple rayleigh(Resolvent& matrix, Complex value, const Array<Complex>& right,
                   const Array<Complex>& left) {
    Eigentriple guess{finite(value), checked(matrix, right), checked(matrix, left)};
    const Refinement found = without_gil([&] { return rayleigh_iteration(matrix, std::move(guess)); });
    return py::make_tuple(found.triple.value, to_array(found.triple.right), to_array(found.triple.left),
                          found.converged);
}

void check_damping(double damping) {
    if (!(damping >= 0.0 && damping < 1.0)) throw std::invalid_argument("damping must be from 0 to below 1");
}

py::dict cover(SectorSearch& search, double damping, int threads, int most_shifts) {
    check_damping(damping);
    SectorOptions options{
        .damping = damping, .threads = std::clamp(threads, 1, 64), .most_shifts = most_shifts};
    options.between_shifts = interrupt_poll();
    const SectorSpectrum found = without_gil([&] { return search.cover(options); });
    std::vector<Complex> centres;
    std::vector<double> radii;
    for (const Disc& disc : found.discs) {
        centres.push_back(disc.centre);
        radii.push_back(disc.radius);
    }
    using namespace py::literals;
    return py::dict("values"_a = to_array(found.values), "hints"_a = to_array(found.hints),
                    "outline"_a = to_array(found.outline), "centres"_a = to_array(centres),
                    "radii"_a = to_array(radii), "shifts"_a = to_array(found.shifts),
                    "radius"_a = found.radius, "bounded"_a = found.bounded, "covered"_a = found.covered,
                    "solves"_a = found.solves, "risk"_a = Filter::risk);
}

py::dict half_plane(Resolvent& matrix, double damping, bool widen, const Array<Complex>& estimates,
                    const Array<double>& scales) {
    check_damping(damping);
    std::ranges::for_each(view(estimates), finite);
    const HalfPlaneOptions options{damping, widen, view(estimates), view(scales, matrix.size(), "scales"),
                                   interrupt_poll()};
    if (!std::ranges::all_of(options.scales, [](double scale) { return scale > 1e-50 && scale < 1e50; }))
        throw std::invalid_argument("scales must be positive, and neither tiny nor huge");
    const HalfPlaneSpectrum found = without_gil([&] { return search_half_plane(matrix, options); });
    using namespace py::literals;
    return py::dict("damping"_a = found.damping, "values"_a = to_array(found.values),
                    "hints"_a = to_array(found.hints), "shifts"_a = to_array(found.shifts),
                    "covered"_a = found.covered, "solves"_a = found.solves, "risk"_a = Filter::risk);
}

Array<double> balance(const Resolvent& matrix, const Array<Complex>& shifts, int samples, int rounds) {
    std::ranges::for_each(view(shifts), finite);
    const std::span<const Complex> at = view(shifts);
    return to_array(without_gil([&] { return balancing(matrix, at, std::max(samples, 1), rounds); }));
}

using dynamics::Reduction, dynamics::StateResolvent, dynamics::System;

std::shared_ptr<Reduction> make_reduction(const System& system, const Array<int>& references,
                                          const Array<double>& symmetries) {
    std::ranges::for_each(view(symmetries), finite);
    const py::gil_scoped_release released;
    return std::make_shared<Reduction>(system, view(references), view(symmetries));
}

// Targets, sources and factors.
template <std::vector<Reduction::Update> Reduction::* list>
py::tuple updates(const Reduction& reduction) {
    std::vector<int> targets, sources;
    std::vector<double> factors;
    for (const auto& [target, source, factor] : reduction.*list) {
        targets.push_back(target);
        sources.push_back(source);
        factors.push_back(factor);
    }
    return py::make_tuple(to_array(targets), to_array(sources), to_array(factors));
}

Array<Complex> solve_whole(StateResolvent& resolvent, const Array<Complex>& right_side, bool transposed) {
    const std::vector<Complex> x = checked(resolvent, right_side);
    const std::span<const Complex> whole = without_gil(
        [&] { return transposed ? resolvent.solve_whole_transposed(x) : resolvent.solve_whole(x); });
    return Array<Complex>(std::ssize(whole), whole.data());
}

const Area area("spectrum", [](py::module_& module) {
    py::class_<Resolvent>(module, "Resolvent")
        .def(py::init([](int size, py::object factorize) -> std::unique_ptr<Resolvent> {
            return std::make_unique<PythonResolvent>(size, std::move(factorize));
        }))
        .def_property_readonly("size", &Resolvent::size)
        .def(
            "set_shift", [](Resolvent& self, Complex shift) { return self.set_shift(finite(shift)); },
            py::call_guard<py::gil_scoped_release>())
        .def(
            "set_shift_near",
            [](Resolvent& self, Complex shift) { return set_shift_near(self, finite(shift)); },
            py::call_guard<py::gil_scoped_release>())
        .def("solve", &solve<&Resolvent::apply>)
        .def("solve_transposed", &solve<&Resolvent::apply_transposed>);
    py::class_<Reduction, std::shared_ptr<Reduction>>(module, "Reduction")
        .def(py::init<const System&>())
        .def(py::init(&make_reduction))
        .def("kept", [](const Reduction& self) { return to_array(self.kept); })
        .def("lift", &updates<&Reduction::lift>)
        .def("projection", &updates<&Reduction::projection>);
    py::class_<StateResolvent, Resolvent>(module, "StateResolvent")
        .def(py::init<std::shared_ptr<System>, std::shared_ptr<Reduction>>(), py::arg("system").none(false),
             py::arg("reduction").none(false))
        .def("solve_whole", &solve_whole);
    module.def("nearest", &nearest);
    module.def("balancing", &balance);
    module.def("half_plane", &half_plane);
    module.def("rayleigh", &rayleigh);
    py::class_<SectorSearch>(module, "SectorSearch")
        .def(py::init([](const Resolvent& matrix) {
            const py::gil_scoped_release released;
            return std::make_unique<SectorSearch>(matrix);
        }))
        .def("cover", &cover);
});

}  // namespace
}  // namespace stabopf::bindings
