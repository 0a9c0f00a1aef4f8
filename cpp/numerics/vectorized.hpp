// Vector instructions chosen at run time, so that one build runs on any CPU of its architecture.
#pragma once

#include <cstdlib>  // defines __GLIBC__, whose loader makes the choice

// Compiles a function, with all that it calls inlined, once for each instruction set. Scalar code gains
// only from fused multiplication and addition, and so takes one copy less.
#if defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__) && __GNUC__ >= 12
#define STABOPF_VECTORIZED [[gnu::flatten, gnu::target_clones("arch=x86-64-v4", "arch=x86-64-v3", "default")]]
#define STABOPF_FUSED [[gnu::flatten, gnu::target_clones("arch=x86-64-v3", "default")]]
#define STABOPF_HAS_WIDE_VECTORS __builtin_cpu_supports("x86-64-v4")
#else
#define STABOPF_VECTORIZED
#ifdef __GNUC__
#define STABOPF_FUSED [[gnu::flatten, gnu::noinline]]
#else
#define STABOPF_FUSED
#endif
#define STABOPF_HAS_WIDE_VECTORS false
#endif

namespace stabopf {

// Whether such a function holds eight doubles in a register. If not, they go through memory at every step.
inline bool has_wide_vectors() { return STABOPF_HAS_WIDE_VECTORS; }

}  // namespace stabopf
