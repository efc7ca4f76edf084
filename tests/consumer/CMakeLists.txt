# A project of its own, which tests/cli/test_install.py builds against an installed dipol.
cmake_minimum_required(VERSION 3.18)
project(consumer C CXX)

find_package(dipol 0.1 REQUIRED)

foreach(library dipol static)
    add_executable(bound_${library} ../../examples/bound.c)
    target_link_libraries(bound_${library} PRIVATE dipol::${library})
endforeach()

add_executable(version version.cpp)
target_link_libraries(version PRIVATE dipol::dipol)
target_compile_options(version PRIVATE -Wall -Wextra -Wpedantic -Werror)
