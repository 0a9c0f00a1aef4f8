#include "numerics/block_lu.hpp"

#include <pybind11/complex.h>

#include <algorithm>

#include "bindings/area.hpp"

namespace stabopf::bindings {
namespace {

// For tests and benchmarks. It keeps the GIL, which guards the one factorisation that it holds.
template <class T>
class Matrix {
  public:
    Matrix(int size, const Array<int>& rows, const Array<int>& columns, const Array<T>& blocks)
        : Matrix(size, positions(view(rows), view(columns, rows.size(), "columns")),
                 view(blocks, 4 * rows.size(), "blocks")) {}

    bool factorize() { return lu_.factorize(); }
    bool used_pivoting() const { return lu_.used_pivoting(); }

    Array<T> solve(const Array<T>& right_side, bool transposed, bool refined) {
        Array<T> result(right_side.size(), right_side.data());
        const std::span<T> x(result.mutable_data(), result.size());
        if (!refined) {
            transposed ? lu_.solve_transposed(x) : lu_.solve(x);
        } else if (!(transposed ? lu_.solve_transposed_refined(x) : lu_.solve_refined(x))) {
            throw std::domain_error("refinement left a large residual");
        }
        return result;
    }

  private:
    using Positions = std::vector<std::pair<int, int>>;

    static Positions positions(std::span<const int> rows, std::span<const int> columns) {
        Positions pairs;
        for (std::size_t i = 0; i < rows.size(); ++i) pairs.emplace_back(rows[i], columns[i]);
        return pairs;
    }

    Matrix(int size, const Positions& places, std::span<const T> entries)
        : lu_(std::make_shared<const BlockPattern>(size, places)) {
        for (std::size_t i = 0; i < entries.size(); ++i) {
            const auto [row, column] = places[i / 4];
            lu_.values()[lu_.pattern().find(row, column)][i % 4] += entries[i];
        }
    }

    BlockLu<T> lu_;
};

template <class T>
void define(py::module_& module, const char* name) {
    py::class_<Matrix<T>>(module, name)
        .def(py::init<int, const Array<int>&, const Array<int>&, const Array<T>&>())
        .def("factorize", &Matrix<T>::factorize)
        .def("used_pivoting", &Matrix<T>::used_pivoting)
        .def("solve", &Matrix<T>::solve, py::arg("right_side"), py::arg("transposed") = false,
             py::arg("refined") = false);
}

const Area area("block_lu", [](py::module_& module) {
    define<double>(module, "RealMatrix");
    define<std::complex<double>>(module, "ComplexMatrix");
});

}  // namespace
}  // namespace stabopf::bindings
