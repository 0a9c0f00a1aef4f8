#pragma once

#include <pybind11/pybind11.h>

#include <chrono>
#include <functional>

namespace stabopf::bindings {

// For a long call to make often while it has released the GIL. Throws at Ctrl-C or a time limit.
inline std::function<void()> interrupt_poll() {
    using Clock = std::chrono::steady_clock;
    return [last = Clock::now()]() mutable {
        if (Clock::now() - last < std::chrono::milliseconds(100)) return;
        last = Clock::now();
        const pybind11::gil_scoped_acquire gil;
        if (PyErr_CheckSignals() != 0) throw pybind11::error_already_set();
        pybind11::module_::import("stabopf.support.stopping").attr("check")();
    };
}

}  // namespace stabopf::bindings
