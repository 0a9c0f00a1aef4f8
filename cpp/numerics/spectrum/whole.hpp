// Eight doubles in one register, for the kernels that run only where has_wide_vectors().
#pragma once

#include "numerics/tile.hpp"

namespace stabopf::tile {

#ifdef __GNUC__
using Whole = double __attribute__((vector_size(64)));
#else
using Whole = Eight;
#endif

}  // namespace stabopf::tile
