cmake_minimum_required(VERSION 3.18...3.30)
project(pooltree LANGUAGES CXX)

find_package(Python 3.11 REQUIRED COMPONENTS Interpreter Development.Module)
find_package(nanobind CONFIG REQUIRED)
find_package(Threads REQUIRED)

function(add_kernel name source package)
  nanobind_add_module(${name} NOMINSIZE ${source})
  target_compile_features(${name} PRIVATE cxx_std_20)
  # No fused multiply-add, so that every processor rounds alike and picks the same tree or pools.
  target_compile_options(${name} PRIVATE -Wall -Wextra -ffp-contract=off)
  target_link_libraries(${name} PRIVATE Threads::Threads)
  install(TARGETS ${name} LIBRARY DESTINATION pooltree/${package})
endfunction()

add_kernel(_kernel solver/kernel/bindings.cpp exact)
add_kernel(_rounds solver/kernel/rounds/bindings.cpp batch)
add_kernel(_checker solver/checker/bindings.cpp certificates)
