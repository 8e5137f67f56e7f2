cmake_minimum_required(VERSION 3.18...3.30)
project(pooltree LANGUAGES CXX)

find_package(Python 3.11 REQUIRED COMPONENTS Interpreter Development.Module)
find_package(nanobind CONFIG REQUIRED)
find_package(Threads REQUIRED)

nanobind_add_module(_kernel NOMINSIZE solver/kernel/bindings.cpp)
target_compile_features(_kernel PRIVATE cxx_std_20)
# No fused multiply-add, so that every processor rounds alike and picks the same tree.
target_compile_options(_kernel PRIVATE -Wall -Wextra -ffp-contract=off)
target_link_libraries(_kernel PRIVATE Threads::Threads)
install(TARGETS _kernel LIBRARY DESTINATION pooltree/exact)
