// Asks for memory before it is needed. On the largest grids a time step or a solve no longer fits the cache.
#pragma once

#include <cstddef>

namespace stabopf {

template <class T>
void prefetch([[maybe_unused]] const T& object) {
#ifdef __GNUC__
    constexpr std::size_t line = 64;
    for (std::size_t offset = 0; offset < sizeof(T); offset += line)
        __builtin_prefetch(reinterpret_cast<const char*>(&object) + offset);
#endif
}

}  // namespace stabopf
