# One libFuzzer program for each fuzz_*.c. run.sh configures this with clang.
cmake_minimum_required(VERSION 3.18)
project(dipol_fuzz C)

set(DIPOL_SANITIZE ON CACHE BOOL "")
set(DIPOL_TESTS OFF CACHE BOOL "")
# The sanitizers keep the kernels' loops from being vectorised, which clang would warn of.
add_compile_options(-fsanitize=fuzzer-no-link -Wno-pass-failed)
add_compile_definitions(FUZZING_BUILD_MODE_UNSAFE_FOR_PRODUCTION)
add_subdirectory(../.. dipol EXCLUDE_FROM_ALL)

# The fuzzers spend their time in the readers. The rest compiles three times as fast unoptimised.
get_filename_component(root ../.. ABSOLUTE)
file(GLOB_RECURSE others RELATIVE ${root} ${root}/src/*.c)
list(FILTER others EXCLUDE REGEX "^src/(base|formats)/")
list(TRANSFORM others PREPEND ${root}/)
set_property(SOURCE ${others} DIRECTORY ${root} APPEND PROPERTY COMPILE_OPTIONS -O0)

# With every check in them, the unrolled kernels take minutes to compile. They keep AddressSanitizer.
file(GLOB kernels ${root}/src/kernels/*.c)
set_property(SOURCE ${kernels} DIRECTORY ${root} APPEND PROPERTY COMPILE_OPTIONS
             -fno-sanitize=fuzzer-no-link,undefined)

set(sanitizers -fsanitize=fuzzer,address,undefined -fno-sanitize-recover=all)
file(GLOB programs CONFIGURE_DEPENDS fuzz_*.c)
foreach(source ${programs})
    get_filename_component(name ${source} NAME_WE)
    add_executable(${name} ${source})
    target_compile_options(${name} PRIVATE -D_GNU_SOURCE -O1 -g -Wall -Wextra ${sanitizers})
    target_link_options(${name} PRIVATE ${sanitizers})
    target_link_libraries(${name} PRIVATE dipol_internals)
endforeach()
