cmake_minimum_required(VERSION 3.20...4.0)
project(stabopf LANGUAGES CXX)

option(STABOPF_WERROR "Treat compiler warnings as errors" OFF)
option(STABOPF_SANITIZE "Build with the address and undefined-behaviour sanitizers" OFF)

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_CXX_SCAN_FOR_MODULES OFF)

find_package(Python REQUIRED COMPONENTS Interpreter Development.Module)
find_package(pybind11 CONFIG REQUIRED)
find_package(Threads REQUIRED)

# Eigen comes from the cmeel-eigen wheel, or else from the system.
execute_process(
  COMMAND "${Python_EXECUTABLE}" -c "import sys; print(';'.join(p + '/cmeel.prefix/include' for p in sys.path))"
  OUTPUT_VARIABLE wheel_includes OUTPUT_STRIP_TRAILING_WHITESPACE)
find_path(EIGEN_INCLUDE_DIR Eigen/Core HINTS ${wheel_includes} PATH_SUFFIXES eigen3 NO_CACHE REQUIRED)

# Models and bindings register themselves, so a new file needs no line here.
file(GLOB_RECURSE sources CONFIGURE_DEPENDS cpp/*.cpp)
file(GLOB binding_sources CONFIGURE_DEPENDS cpp/bindings/*.cpp)

pybind11_add_module(_core MODULE NO_EXTRAS ${sources})
target_include_directories(_core PRIVATE cpp)
target_include_directories(_core SYSTEM PRIVATE "${EIGEN_INCLUDE_DIR}")
target_link_libraries(_core PRIVATE Threads::Threads)

if(MSVC)
  target_compile_options(_core PRIVATE /W3 /bigobj /utf-8)
else()
  target_compile_options(_core PRIVATE -Wall -Wextra -Wpedantic -fno-math-errno
                         $<$<BOOL:${STABOPF_WERROR}>:-Werror>
                         # Without it every complex product is a library call that looks for NaN.
                         $<$<CXX_COMPILER_ID:GNU>:-fcx-fortran-rules>)
  # Bindings hold no inner loops, and optimising them would double the build time.
  set_source_files_properties(${binding_sources} PROPERTIES COMPILE_OPTIONS -O1)
endif()

if(STABOPF_SANITIZE)
  set(sanitizers -fsanitize=address,undefined -fno-sanitize-recover=undefined -fno-omit-frame-pointer)
  target_compile_options(_core PRIVATE ${sanitizers} -O1 -g1)
  target_compile_definitions(_core PRIVATE _GLIBCXX_ASSERTIONS)
  target_link_options(_core PRIVATE ${sanitizers})
endif()

install(TARGETS _core LIBRARY DESTINATION stabopf)
install(DIRECTORY cases/ DESTINATION stabopf/cases)
