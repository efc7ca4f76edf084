# The programs that run.py drives. The target `benchmarks` builds them all.

add_library(bench_shared STATIC c/measure.c c/subject.c c/highs_peers.c c/work_count.c)
target_link_libraries(bench_shared PUBLIC dipol_internals)

add_custom_target(benchmarks)
foreach(name limits products reading speed stages)
    add_executable(bench_${name} c/${name}.c)
    target_link_libraries(bench_${name} PRIVATE bench_shared)
    add_dependencies(benchmarks bench_${name})
endforeach()

set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS c/stages.c)
file(READ c/stages.c source)
string(REGEX MATCHALL "\nPROBE\\([a-z_]+" probes "${source}")
list(TRANSFORM probes REPLACE "\nPROBE\\(" "LINKER:--wrap=")
target_link_options(bench_stages PRIVATE ${probes} LINKER:--wrap=kernels_choose)

# Compares our products with a library's, if that is installed.
function(compare_products name header)
    find_path(${name}_INCLUDE_DIR ${header} PATH_SUFFIXES ${name})
    find_library(${name}_LIBRARY ${name})
    if(${name}_INCLUDE_DIR AND ${name}_LIBRARY)
        target_compile_definitions(bench_products PRIVATE WITH_${name})
        target_include_directories(bench_products SYSTEM PRIVATE ${${name}_INCLUDE_DIR})
        target_link_libraries(bench_products PRIVATE ${${name}_LIBRARY} ${ARGN})
    endif()
endfunction()

compare_products(dnnl dnnl.h)
compare_products(xsmm libxsmm.h xsmmnoblas m)
compare_products(openblas openblas_config.h)
