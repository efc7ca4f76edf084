/* What a device must do: hold memory, copy, run a kernel, and multiply dense matrices. cuda.cu is
 * the plug-in for GPUs, and emulated.c does the same on the processor. All else in this folder
 * serves both. This header is also read as CUDA C++. */
#ifndef DIPOL_DEVICE_BACKEND_H
#define DIPOL_DEVICE_BACKEND_H

#include "dipol.h"

#include <stdbool.h>

/* Goes up with any change to this file, or to what a kernel takes or does. */
enum { BACKEND_VERSION = 1 };

/* Work that runs in order, while the caller goes on. A failure sticks: what follows is passed over
 * until a `wait` has reported it, or for good if the device cannot go on. */
typedef struct device_queue device_queue;

typedef struct device_facts {
    char name[256];
    size_t memory;      /* in bytes, or 0 if it is the host's */
    size_t batch_bytes; /* a batch of this size keeps it busy */
    int blocks;         /* that run at a time */
} device_facts;

typedef enum memory_kind {
    ON_DEVICE,
    PINNED, /* on the host, where the device can copy from it while the caller goes on */
} memory_kind;

typedef enum copy_way { TO_DEVICE, TO_HOST, WITHIN_DEVICE } copy_way;

/* BLAS's gemm, so by columns:  c [m by n] = op(a) [m by k] times op(b) [k by n]. In float64 it is
 * IEEE arithmetic, in any order and with or without fused multiply-adds. */
typedef struct blas_product {
    dipol_type type;
    bool transpose_a, transpose_b;
    int m, n, k;
    const void *a, *b;
    void *c;
    int lda, ldb, ldc;
} blas_product;

typedef struct device_backend {
    int version;
    const char *release; /* DIPOL_VERSION */

    /* Fails with the cause if the device with that index cannot be used. *count is set anyway. */
    dipol_status (*describe)(int index, int *count, device_facts *out, dipol_error *error);
    /* Gives DIPOL_ERROR_MEMORY if there is too little, which leaves the device usable. */
    dipol_status (*allocate)(int index, memory_kind kind, size_t bytes, void **memory,
                             dipol_error *error);
    void (*release_memory)(int index, memory_kind kind, void *memory);
    /* Whether a caller's array lies on that device. */
    bool (*holds)(int index, const void *memory);

    /* `threads` is how many the host may use. */
    dipol_status (*open)(int index, int threads, device_queue **queue, dipol_error *error);
    void (*close)(device_queue *queue);
    /* Both arrays must stay as they are until the next `wait`. */
    void (*copy)(device_queue *queue, copy_way way, void *to, const void *from, size_t bytes);
    /* `kernel` is a kernel_id, and the arguments are copied at once. */
    void (*launch)(device_queue *queue, int kernel, const void *arguments, int blocks);
    void (*multiply)(device_queue *queue, const blas_product *product);
    /* Waits for a stream of the caller's own. */
    void (*follow)(device_queue *queue, void *stream);
    dipol_status (*wait)(device_queue *queue, dipol_error *error);
} device_backend;

/* The plug-in, and the one symbol that it exports. */
#define CUDA_PLUG_IN "libdipol_cuda.so"
#define CUDA_BACKEND_SYMBOL "dipol_cuda_backend"

#endif
