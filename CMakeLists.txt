cmake_minimum_required(VERSION 3.18...3.30)
project(pooltree LANGUAGES NONE)

include(CheckLanguage)
check_language(CXX)
if(NOT CMAKE_CXX_COMPILER)
  message(FATAL_ERROR "pooltree needs a C++20 compiler; docs/installing.md says which to install.")
endif()
enable_language(CXX)

find_package(Python 3.11 REQUIRED COMPONENTS Interpreter Development.Module ${SKBUILD_SABI_COMPONENT})
find_package(nanobind CONFIG REQUIRED)
find_package(Threads REQUIRED)

# The compiler is asked, as a build for another machine does not always name its processor.
include(CheckCXXSourceCompiles)
check_cxx_source_compiles([[
  #if !defined(__x86_64__) && !defined(_M_X64)
  #error
  #endif
  int main() {}
]] IS_X86_64)

function(add_module name source package)
  # Each module has a domain of its own, as twins bind the same types.
  nanobind_add_module(${name} NOMINSIZE STABLE_ABI NB_DOMAIN pooltree${name} ${source})
  target_include_directories(${name} PRIVATE solver/native)
  target_compile_features(${name} PRIVATE cxx_std_20)
  target_compile_definitions(${name} PRIVATE MODULE_NAME=${name})
  # No fused multiply-add, so that every processor rounds alike and picks the same tree or pools.
  if(MSVC)
    target_compile_options(${name} PRIVATE /fp:precise)
  else()
    target_compile_options(${name} PRIVATE -Wall -Wextra -ffp-contract=off)
  endif()
  if(MINGW)
    target_link_options(${name} PRIVATE -static)  # or Python would not find MinGW's own libraries
  endif()
  target_link_libraries(${name} PRIVATE Threads::Threads)
  install(TARGETS ${name} LIBRARY DESTINATION pooltree/${package})
endfunction()

# On x86-64 a kernel has a twin for AVX2. solver/native/cpu.hpp says at run time which one to load.
function(add_kernel name source package)
  add_module(${name} ${source} ${package})
  if(NOT IS_X86_64)
    return()
  endif()
  target_compile_definitions(${name} PRIVATE POOLTREE_HAS_AVX2_TWIN)
  add_module(${name}_avx2 ${source} ${package})
  if(MSVC)
    target_compile_options(${name}_avx2 PRIVATE /arch:AVX2)
  else()
    target_compile_options(${name}_avx2 PRIVATE -mavx2 -mbmi -mpopcnt)
  endif()
  if(MINGW AND CMAKE_CXX_COMPILER_ID STREQUAL GNU)  # it cannot align the stack for wide vectors
    target_compile_options(${name}_avx2 PRIVATE -Wa,-muse-unaligned-vector-move)
  endif()
endfunction()

add_kernel(_kernel solver/native/search/bindings.cpp exact)
add_kernel(_rounds solver/native/rounds/bindings.cpp batch/policy/searched)
add_module(_in_rounds solver/native/in_rounds/bindings.cpp exact/engines/rounds)
add_module(_checker solver/native/checker/bindings.cpp exact/certificates)
add_module(_errors solver/native/errors/bindings.cpp exact/engines/errors)
