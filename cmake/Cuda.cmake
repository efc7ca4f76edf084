# The plug-in for GPUs, and CUDA_PLUG_IN, its path, if it is built. nvcc is called as a plain command:
# CMake's own support fails where it is older than the toolkit.

# The command and the library look for it beside themselves.
set_property(TARGET dipol dipol_shared APPEND PROPERTY BUILD_RPATH ${PROJECT_BINARY_DIR})

if(NOT DIPOL_CUDA OR DIPOL_SANITIZE OR CMAKE_CROSSCOMPILING)
    return()
endif()
find_program(DIPOL_NVCC nvcc HINTS ENV CUDA_HOME ENV CUDA_PATH PATHS /usr/local/cuda
             PATH_SUFFIXES bin)
if(NOT DIPOL_NVCC)
    message(STATUS "No plug-in for GPUs: nvcc was not found")
    return()
endif()

# Machine code for each architecture, and for later ones the last one's PTX.
set(nvcc ${DIPOL_NVCC} -std=c++17 -O3 --shared -Xcompiler=-fPIC,-fvisibility=hidden,-Wall,-Wextra)
foreach(architecture ${DIPOL_CUDA_ARCHITECTURES})
    list(APPEND nvcc -gencode=arch=compute_${architecture},code=sm_${architecture})
endforeach()
list(GET DIPOL_CUDA_ARCHITECTURES -1 newest)
list(APPEND nvcc -gencode=arch=compute_${newest},code=compute_${newest})

get_filename_component(toolkit ${DIPOL_NVCC} DIRECTORY)
find_library(DIPOL_CUBLAS cublas HINTS ${toolkit}/../lib64 ${toolkit}/../lib)
get_filename_component(cublas_folder ${DIPOL_CUBLAS} DIRECTORY)
set(cublas -L${cublas_folder} -lcublas -Xlinker=-rpath,${cublas_folder})

# A toolkit that does not work with this compiler must not stop the rest of the build.
if(NOT "${nvcc};${cublas}" STREQUAL "${DIPOL_WORKING_NVCC}")
    file(WRITE ${PROJECT_BINARY_DIR}/probe.cu
         "#include <cublas_v2.h>\n__global__ void probe(const __grid_constant__ int) {}\n")
    execute_process(COMMAND ${nvcc} probe.cu ${cublas} -o probe.so
                    WORKING_DIRECTORY ${PROJECT_BINARY_DIR}
                    RESULT_VARIABLE failed OUTPUT_QUIET ERROR_VARIABLE cause)
    if(failed)
        message(WARNING "No plug-in for GPUs: it needs CUDA 11.8 or later with cuBLAS, and "
                        "${DIPOL_NVCC} says:\n${cause}")
        return()
    endif()
    set(DIPOL_WORKING_NVCC "${nvcc};${cublas}" CACHE INTERNAL "")
endif()

if(DIPOL_WERROR)
    list(APPEND nvcc -Werror=all-warnings -Xcompiler=-Werror)
endif()
set(CUDA_PLUG_IN ${PROJECT_BINARY_DIR}/libdipol_cuda.so)
file(GLOB_RECURSE included CONFIGURE_DEPENDS include/*.h src/*.h src/device/*.inc)
add_custom_command(OUTPUT ${CUDA_PLUG_IN}
    COMMAND ${nvcc} -I${PROJECT_SOURCE_DIR}/src -I${PROJECT_SOURCE_DIR}/include
            ${PROJECT_SOURCE_DIR}/src/device/cuda.cu ${cublas} -Xlinker=--exclude-libs,ALL
            -o ${CUDA_PLUG_IN}
    DEPENDS src/device/cuda.cu ${included} VERBATIM)
add_custom_target(dipol_cuda ALL DEPENDS ${CUDA_PLUG_IN})
