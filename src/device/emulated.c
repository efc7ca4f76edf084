/* The back end that runs a GPU's kernels on the processor. A block is one thread, so this finds
 * wrong arithmetic but no missing barrier; tests/unit/test_device_threads.c finds those. */
#include "base/random.h"
#include "base/threads.h"
#include "device/devices.h"
#include "device/tasks.h"
#include "verify/rounding.h"

#include <stdlib.h>

#define DEVICE static inline
#define SHARED
#define THREAD 0
#define THREADS 1
#define WARP 1
#define SHUFFLE(value, mask) (value)
#define SYNC (void)0
#define COUNT_UP(counter) __atomic_fetch_add((counter), 1, __ATOMIC_RELAXED)
#define PLAIN_PRODUCT(a, b) ((a) * (b))
#include "device/kernels/all.inc"

enum { BATCH_BYTES = 64 << 20, RESIDENT_BLOCKS = 16 };

struct device_queue {
    int threads;
    const kernel_table *kernels;
    bool failed; /* for lack of memory, since the last wait */
};

static dipol_status describe(int index, int *count, device_facts *out, dipol_error *error)
{
    (void)index;
    (void)error;
    *count = 1;
    *out = (device_facts){"emulated", 0, BATCH_BYTES, RESIDENT_BLOCKS};
    return DIPOL_OK;
}

static dipol_status allocate(int index, memory_kind kind, size_t bytes, void **memory,
                             dipol_error *error)
{
    (void)index;
    (void)kind;
    *memory = malloc(bytes);
    return *memory ? DIPOL_OK : FAIL_MEMORY(error);
}

static void release_memory(int index, memory_kind kind, void *memory)
{
    (void)index;
    (void)kind;
    free(memory);
}

static bool holds(int index, const void *memory)
{
    (void)index;
    return memory != NULL;
}

static dipol_status open_queue(int index, int threads, device_queue **queue, dipol_error *error)
{
    (void)index;
    const kernel_table *kernels;
    TRY(kernels_choose(&kernels, error));
    *queue = malloc(sizeof **queue);
    if (!*queue)
        return FAIL_MEMORY(error);
    **queue = (device_queue){threads, kernels, false};
    return DIPOL_OK;
}

static void close_queue(device_queue *queue)
{
    free(queue);
}

static void copy(device_queue *queue, copy_way way, void *to, const void *from, size_t bytes)
{
    (void)way;
    if (!queue->failed)
        memcpy(to, from, bytes);
}

#define ON_THE_HOST(name, type)                                                                    \
    static dipol_status name##_block(void *task, int thread, size_t block, dipol_error *error)     \
    {                                                                                              \
        (void)thread;                                                                              \
        (void)error;                                                                               \
        name(task, (int)block);                                                                    \
        return DIPOL_OK;                                                                           \
    }
DEVICE_KERNELS(ON_THE_HOST)

static void launch(device_queue *queue, int kernel, const void *arguments, int blocks)
{
#define ENTRY(name, type) name##_block,
    static const parallel_task entries[KERNEL_COUNT] = {DEVICE_KERNELS(ENTRY)};
    if (!queue->failed)
        parallel_for(queue->threads, 0, (size_t)blocks, entries[kernel], (void *)arguments, NULL);
}

/* By rows, c' [n][m] = op(b)' op(a)'. The processor's kernel wants those last two padded. */
#define MULTIPLY(real, product)                                                                    \
    static void multiply_##real(device_queue *queue, const blas_product *p)                        \
    {                                                                                              \
        const size_t m = (size_t)p->m, n = (size_t)p->n, k = (size_t)p->k;                         \
        const size_t lda = (size_t)p->lda, ldb = (size_t)p->ldb, padded = round_up(m, PAD);        \
        arena memory = {0};                                                                        \
        real *right = NEW(&memory, real, k * padded), *out = NEW(&memory, real, n * padded);       \
        queue->failed |= memory.failed;                                                            \
        for (size_t l = 0; l < k && !queue->failed; l++)                                           \
            for (size_t i = 0; i < m; i++)                                                         \
                right[l * padded + i] =                                                            \
                    ((const real *)p->a)[p->transpose_a ? i * lda + l : l * lda + i];              \
        if (!queue->failed)                                                                        \
            queue->kernels->product(&(product){n, padded, k, p->b, p->transpose_b ? 1 : ldb,       \
                                               p->transpose_b ? ldb : 1, right, padded, out,       \
                                               padded, NULL, false, false});                       \
        for (size_t j = 0; j < n && !queue->failed; j++)                                           \
            memcpy((real *)p->c + j * (size_t)p->ldc, out + j * padded, m * sizeof(real));         \
        arena_free(&memory);                                                                       \
    }
MULTIPLY(float, product32)
MULTIPLY(double, product64)

static void multiply(device_queue *queue, const blas_product *product)
{
    (product->type == DIPOL_FLOAT32 ? multiply_float : multiply_double)(queue, product);
}

static void follow(device_queue *queue, void *stream)
{
    (void)queue;
    (void)stream;
}

static dipol_status wait_for(device_queue *queue, dipol_error *error)
{
    const bool failed = queue->failed;
    queue->failed = false;
    return failed ? FAIL_MEMORY(error) : DIPOL_OK;
}

const device_backend emulated_backend = {
    BACKEND_VERSION, DIPOL_VERSION, describe, allocate, release_memory, holds,   open_queue,
    close_queue,     copy,          launch,   multiply, follow,         wait_for};
