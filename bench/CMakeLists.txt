# The programs that run.py drives. The target `benchmarks` builds them all.

set(DIPOL_DAQP_ROOT "" CACHE PATH "The folder that holds src/ and include/ of DAQP, for benchmarks")

add_library(bench_shared STATIC c/measure.c)
target_link_libraries(bench_shared PUBLIC dipol_internals)

add_custom_target(benchmarks)
foreach(name one_program products reading)
    add_executable(bench_${name} c/${name}.c)
    target_link_libraries(bench_${name} PRIVATE bench_shared)
    add_dependencies(benchmarks bench_${name})
endforeach()

# The command, with a clock around the work that threads share.
add_executable(bench_serial c/serial.c ${command_sources})
target_link_libraries(bench_serial PRIVATE dipol_internals)
target_link_options(bench_serial PRIVATE -Wl,--wrap=workers_run)
add_dependencies(benchmarks bench_serial)

add_library(bench_subjects OBJECT c/speed.c c/subject.c c/workload.c c/scenario_loop.c
            c/working_set_peers.c c/transfer_peer.c c/angle_peer.c c/daqp.c c/device_copies.c)
target_link_libraries(bench_subjects PUBLIC bench_shared)

# Only the benchmarks need Clp, DAQP and a C++ compiler. `make bench` installs them.
if(EXISTS "${DIPOL_DAQP_ROOT}/include/daqp.h")
    enable_language(CXX)
    find_package(PkgConfig REQUIRED)
    pkg_check_modules(CLP REQUIRED IMPORTED_TARGET clp)

    file(GLOB daqp_sources ${DIPOL_DAQP_ROOT}/src/*.c)
    add_library(bench_daqp STATIC ${daqp_sources})
    target_include_directories(bench_daqp SYSTEM PUBLIC ${DIPOL_DAQP_ROOT}/include)
    target_compile_definitions(bench_daqp INTERFACE WITH_DAQP)
    # The flags of DAQP's own build, and every instruction that this machine has.
    target_compile_options(bench_daqp PRIVATE -w -fassociative-math -fno-signed-zeros -march=native)
    target_link_libraries(bench_subjects PUBLIC bench_daqp)

    add_executable(bench_speed c/clp.cpp)
    target_link_libraries(bench_speed PRIVATE bench_subjects PkgConfig::CLP)
    add_dependencies(benchmarks bench_speed)
endif()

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
