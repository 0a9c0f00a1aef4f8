// What every binding file shares: its registration as a submodule, and views of NumPy arrays.
#pragma once

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>

#include <span>
#include <stdexcept>
#include <string>
#include <vector>

namespace stabopf::bindings {

namespace py = pybind11;

// A static Area in a binding file becomes the submodule stabopf._core.<name>.
struct Area {
    Area(const char* area_name, void (*define_area)(py::module_&)) : name(area_name), define(define_area) {
        all().push_back(*this);
    }
    static std::vector<Area>& all() {
        static std::vector<Area> areas;
        return areas;
    }
    const char* name;
    void (*define)(py::module_&);
};

template <class T>
using Array = py::array_t<T, py::array::c_style | py::array::forcecast>;

template <class T>
std::span<const T> view(const Array<T>& array) {
    return {array.data(), static_cast<std::size_t>(array.size())};
}

template <class T>
std::span<const T> view(const Array<T>& array, std::size_t size, const char* name) {
    if (static_cast<std::size_t>(array.size()) != size) {
        throw std::invalid_argument(std::string(name) + " has " + std::to_string(array.size()) +
                                    " entries, expected " + std::to_string(size));
    }
    return view(array);
}

template <class T>
std::vector<T> to_vector(const Array<T>& array) {
    return {array.data(), array.data() + array.size()};
}

template <class T>
Array<T> to_array(const std::vector<T>& values) {
    return Array<T>(static_cast<py::ssize_t>(values.size()), values.data());
}

}  // namespace stabopf::bindings
