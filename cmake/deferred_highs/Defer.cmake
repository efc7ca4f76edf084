# Makes the command load HiGHS on first use. loader.c says why. Both libraries link it as usual.

if(CMAKE_SYSROOT)
    set(sysroot --sysroot=${CMAKE_SYSROOT})
endif()
execute_process(
    COMMAND ${CMAKE_C_COMPILER} ${sysroot} -E -P -I${HIGHS_INCLUDE_DIR} -I${highs_includes}
            ${HIGHS_INCLUDE_DIR}/interfaces/highs_c_api.h
    COMMAND awk -f ${CMAKE_CURRENT_LIST_DIR}/forwarders.awk
    OUTPUT_VARIABLE forwarders RESULTS_VARIABLE results)
if(NOT results STREQUAL "0;0")
    message(FATAL_ERROR "The functions of HiGHS's C header could not be listed")
endif()
file(CONFIGURE OUTPUT generated/highs_forwarders.inc CONTENT "${forwarders}" @ONLY)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${CMAKE_CURRENT_LIST_DIR}/forwarders.awk
             ${HIGHS_INCLUDE_DIR}/interfaces/highs_c_api.h)

dipol_soname(soname HIGHS)
add_library(dipol_deferred_highs OBJECT ${CMAKE_CURRENT_LIST_DIR}/loader.c)
target_include_directories(dipol_deferred_highs PRIVATE src include)
target_include_directories(dipol_deferred_highs SYSTEM PRIVATE ${PROJECT_BINARY_DIR}/generated)
target_compile_definitions(dipol_deferred_highs PRIVATE DIPOL_HIGHS_SONAME="${soname}")
target_link_libraries(dipol_deferred_highs PRIVATE dipol_HIGHS)
# With its functions defined here, --as-needed drops HiGHS itself, and its folder stays in RUNPATH.
target_link_libraries(dipol PRIVATE dipol_deferred_highs)
