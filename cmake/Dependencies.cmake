# Finds the outside libraries, and gives:
#   DIPOL_LINKED   what the library links, beside OpenMP
#   dipol_loaded   headers and file names of HDF5 and matio, which are loaded when first needed
#   HIGHS_BUNDLED  whether HiGHS is not the system's, so that an installation must carry it

find_package(OpenMP REQUIRED COMPONENTS C)
find_package(Threads REQUIRED)
find_package(PkgConfig QUIET)

# Sets `result` to the folder of a Python package, or to nothing.
function(dipol_python_package result package)
    set(python ${DIPOL_PYTHON} ${Python_EXECUTABLE} ${PROJECT_SOURCE_DIR}/.deps/venv/bin/python
               python3)
    set(${result} "" PARENT_SCOPE)
    foreach(candidate ${python})
        execute_process(COMMAND ${candidate} -c
            "import importlib.util as u; print(*u.find_spec('${package}').submodule_search_locations)"
            OUTPUT_VARIABLE folder OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_QUIET)
        if(folder)
            set(${result} ${folder} PARENT_SCOPE)
            return()
        endif()
    endforeach()
endfunction()

# Defines the target dipol_<name>, and <name>_LIBRARY and <name>_INCLUDE_DIR in the cache.
function(dipol_find name)
    cmake_parse_arguments(PARSE_ARGV 1 arg "" "HEADER;ADVICE" "LIBRARY;SUFFIXES;ROOT")
    find_path(${name}_INCLUDE_DIR ${arg_HEADER} HINTS ${arg_ROOT}/include
              PATH_SUFFIXES ${arg_SUFFIXES})
    find_library(${name}_LIBRARY NAMES ${arg_LIBRARY} HINTS ${arg_ROOT}/lib ${arg_ROOT}/lib64)
    if(NOT ${name}_INCLUDE_DIR OR NOT ${name}_LIBRARY)
        message(FATAL_ERROR "dipol needs ${name}, with its header ${arg_HEADER}: ${arg_ADVICE}")
    endif()
    add_library(dipol_${name} UNKNOWN IMPORTED GLOBAL)
    set_target_properties(dipol_${name} PROPERTIES IMPORTED_LOCATION ${${name}_LIBRARY}
                          INTERFACE_INCLUDE_DIRECTORIES ${${name}_INCLUDE_DIR})
endfunction()

# Sets `result` to the name by which the loader knows a library that dipol_find has found.
function(dipol_soname result name)
    execute_process(COMMAND ${CMAKE_OBJDUMP} -p ${${name}_LIBRARY} OUTPUT_VARIABLE headers)
    if(NOT headers MATCHES "SONAME +([^\n]+)")
        message(FATAL_ERROR "dipol needs ${name} as a shared library: ${${name}_LIBRARY} is not one")
    endif()
    set(${result} ${CMAKE_MATCH_1} PARENT_SCOPE)
endfunction()

dipol_find(KLU HEADER klu.h LIBRARY klu SUFFIXES suitesparse
           ADVICE "install libsuitesparse-dev (Debian, Ubuntu) or suitesparse-devel (Fedora)")
dipol_find(CJSON HEADER cjson/cJSON.h LIBRARY cjson
           ADVICE "install libcjson-dev (Debian, Ubuntu) or cjson-devel (Fedora)")
dipol_find(ZLIB HEADER zlib.h LIBRARY z
           ADVICE "install zlib1g-dev (Debian, Ubuntu) or zlib-devel (Fedora)")
dipol_find(HDF5 HEADER hdf5.h LIBRARY hdf5_serial hdf5 SUFFIXES hdf5/serial
           ADVICE "install libhdf5-dev (Debian, Ubuntu) or hdf5-devel (Fedora)")
dipol_find(MATIO HEADER matio.h LIBRARY matio
           ADVICE "install libmatio-dev (Debian, Ubuntu) or matio-devel (Fedora)")

# HiGHS: the folder that was named, else the system's, else the one in the highsbox wheel.
set(HIGHS_BUNDLED ON)
set(highs_root ${DIPOL_HIGHS_ROOT})
if(NOT highs_root AND PKG_CONFIG_FOUND)
    pkg_check_modules(SYSTEM_HIGHS QUIET highs>=1.15)
endif()
if(NOT highs_root AND SYSTEM_HIGHS_FOUND)
    set(HIGHS_BUNDLED OFF)
    set(highs_root ${SYSTEM_HIGHS_PREFIX})
elseif(NOT highs_root)
    dipol_python_package(highsbox highsbox)
    set(highs_root ${highsbox}/highs_dist)
endif()
dipol_find(HIGHS HEADER interfaces/highs_c_api.h LIBRARY highs SUFFIXES highs ROOT ${highs_root}
           ADVICE "run `pip install highsbox==1.15.1`, or set DIPOL_HIGHS_ROOT")
# Some of its headers include one from the folder above.
get_filename_component(highs_includes ${HIGHS_INCLUDE_DIR} DIRECTORY)
target_include_directories(dipol_HIGHS INTERFACE ${highs_includes})

set(DIPOL_LINKED dipol_HIGHS dipol_KLU dipol_CJSON dipol_ZLIB Threads::Threads ${CMAKE_DL_LIBS} m)

# iconv is part of the C library. But where GNU libiconv's header stands beside the other
# libraries', it hides the C library's own.
find_library(ICONV_LIBRARY iconv)
if(ICONV_LIBRARY)
    list(APPEND DIPOL_LINKED ${ICONV_LIBRARY})
endif()

add_library(dipol_loaded INTERFACE)
foreach(name HDF5 MATIO)
    dipol_soname(soname ${name})
    target_compile_definitions(dipol_loaded INTERFACE DIPOL_${name}_SONAME="${soname}")
    target_include_directories(dipol_loaded SYSTEM INTERFACE ${${name}_INCLUDE_DIR})
endforeach()
