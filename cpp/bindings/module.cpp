#include "bindings/area.hpp"

PYBIND11_MODULE(_core, module) {
    module.doc() = "The compiled core of stabopf. Private: use the functions of the package.";
    for (const auto& area : stabopf::bindings::Area::all()) {
        auto submodule = module.def_submodule(area.name);
        area.define(submodule);
    }
}
