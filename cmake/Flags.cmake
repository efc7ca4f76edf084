# Compiler and linker flags for all of the project's C.

if(CMAKE_C_FLAGS MATCHES "-Ofast|-ffast-math|-ffinite-math-only|-funsafe-math|-fassociative-math")
    message(FATAL_ERROR "The bound's rounding margin needs IEEE arithmetic: "
                        "take the fast-math flags out of CFLAGS (${CMAKE_C_FLAGS})")
endif()

add_compile_definitions(_GNU_SOURCE)
add_compile_options(-Wall -Wextra -fno-math-errno -fno-trapping-math -ffp-contract=fast)
add_link_options(LINKER:--as-needed)

# `omp simd` only permits reordering. Clang warns wherever it then leaves a loop as it is.
add_compile_options($<$<C_COMPILER_ID:Clang>:-Wno-pass-failed>)

if(DIPOL_WERROR)
    add_compile_options(-Werror)
endif()

add_compile_definitions($<$<OR:$<BOOL:${DIPOL_SANITIZE}>,$<CONFIG:Debug>>:DIPOL_CHECK_INVARIANTS>)

if(DIPOL_SANITIZE)
    # -g1 gives a report its lines. Tracking variables too would nearly double the time to compile.
    add_compile_options(-O1 -g1 -fno-omit-frame-pointer -fsanitize=address,undefined
                        -fno-sanitize-recover=all)
    add_link_options(-fsanitize=address,undefined)
else()
    add_compile_options($<$<NOT:$<CONFIG:Debug>>:-O3>)
endif()

# Only these two files may use the wider instructions, so that one build runs on any x86-64.
if(CMAKE_SYSTEM_PROCESSOR MATCHES "^(x86_64|amd64|AMD64)$")
    set_source_files_properties(src/kernels/avx2.c PROPERTIES COMPILE_OPTIONS "-mavx2;-mfma")
    set_source_files_properties(src/kernels/avx512.c PROPERTIES COMPILE_OPTIONS
        "-mavx512f;-mavx512dq;-mavx512vl;-mavx512bw;-mfma;-mprefer-vector-width=512")
endif()
