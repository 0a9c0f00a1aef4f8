// Vector instructions chosen at run time, so that one build runs on any CPU of its architecture.
#pragma once

#include <cstdlib>  // defines __GLIBC__, whose loader makes the choice

// Compiles a function, with all that it calls inlined, once for each instruction set.
#if defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__) && __GNUC__ >= 12
#define STABOPF_VECTORIZED [[gnu::flatten, gnu::target_clones("arch=x86-64-v4", "arch=x86-64-v3", "default")]]
#else
#define STABOPF_VECTORIZED
#endif
