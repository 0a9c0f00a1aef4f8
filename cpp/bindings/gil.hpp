#pragma once

#include "bindings/area.hpp"

namespace stabopf::bindings {

template <class Function>
auto without_gil(Function function) {
    const py::gil_scoped_release release;
    return function();
}

// A new array that `fill` writes without the GIL.
template <class Fill>
Array<double> filled(std::size_t size, Fill fill) {
    Array<double> array(static_cast<py::ssize_t>(size));
    without_gil([&fill, values = std::span(array.mutable_data(), size)] { fill(values); });
    return array;
}

}  // namespace stabopf::bindings
