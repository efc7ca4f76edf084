/* Memory on a device that is freed all at once, and short forms of a queue's calls. */
#ifndef DIPOL_DEVICE_MEMORY_H
#define DIPOL_DEVICE_MEMORY_H

#include "base/list.h"
#include "device/devices.h"
#include "device/tasks.h"

/* A queue, with the device that it is of. */
typedef struct work_queue {
    const device *on;
    device_queue *handle;
} work_queue;

struct reservation {
    memory_kind kind;
    void *memory;
};

/* Failure sticks, as in an arena. Without a queue it only counts the bytes. */
typedef struct device_memory {
    const work_queue *queue;
    arena scratch; /* on the host, for what is about to be uploaded */
    LIST_OF(struct reservation) blocks;
    size_t bytes;
    dipol_status status;
    dipol_error cause;
} device_memory;

/* Memory that is not cleared. NULL on failure. */
void *device_reserve(device_memory *self, memory_kind kind, size_t count, size_t size);
/* A copy that is complete when the call returns. NULL for NULL, and on failure. */
void *device_upload(device_memory *self, const void *from, size_t count, size_t size);
sparse upload_sparse(device_memory *self, const sparse *matrix);

#define RESERVE(self, type, count)                                                                 \
    ((type *)device_reserve((self), ON_DEVICE, (size_t)(count), sizeof(type)))
#define UPLOAD(self, type, from, count)                                                            \
    ((type *)device_upload((self), (from), (size_t)(count), sizeof(type)))
#define SCRATCH(self, type, count) NEW(&(self)->scratch, type, count)

static inline bool memory_failed(const device_memory *self)
{
    return self->status != DIPOL_OK || self->scratch.failed;
}

/* Frees the scratch, and reports the first failure. */
dipol_status device_memory_check(device_memory *self, dipol_error *error);
/* No queue may still be working on it. */
void device_memory_free(device_memory *self);

/* A sparse matrix in the making. */
struct triplet {
    int32_t row, index;
    double value;
};
typedef LIST_OF(struct triplet) triplet_list;

void add_triplet(device_memory *self, triplet_list *list, size_t row, size_t index, double value);
/* Each row keeps the order in which its entries were added. Frees the list. */
sparse upload_triplets(device_memory *self, triplet_list *list, size_t rows);

/* ---- Queues ---- */

dipol_status queue_open(const device *on, int threads, work_queue *out, dipol_error *error);
/* Accepts a queue that is all zeros. */
void queue_close(work_queue *queue);
dipol_status queue_wait(const work_queue *queue, dipol_error *error);
void queue_copy(const work_queue *queue, copy_way way, void *to, const void *from, size_t bytes);
/* Sets rows [count][width] of 32-bit words, which lie `stride` apart, to 0. */
void queue_clear(const work_queue *queue, void *rows, size_t count, size_t width, size_t stride);

/* launch_NAME(queue, &task, blocks) for each kernel. */
#define LAUNCHER(name, type)                                                                       \
    static inline void launch_##name(const work_queue *queue, const type *task, size_t blocks)     \
    {                                                                                              \
        if (blocks > 0)                                                                            \
            queue->on->backend->launch(queue->handle, KERNEL_##name, task, (int)blocks);           \
    }
DEVICE_KERNELS(LAUNCHER)

/* For an element-wise kernel on [count][width]. */
static inline size_t blocks_for(size_t count, size_t width)
{
    return (count * width + BLOCK_ELEMENTS - 1) / BLOCK_ELEMENTS;
}

/* A matrix by rows that lie `stride` apart, or the transpose of one. */
typedef struct operand {
    const void *values;
    size_t stride;
    bool transposed;
} operand;

/* out [rows][columns] = a [rows][inner] times b [inner][columns] */
typedef struct dense_product {
    dipol_type type;
    size_t rows, columns, inner;
    operand a, b;
    void *out;
    size_t out_stride;
} dense_product;

void queue_multiply(const work_queue *queue, dense_product product);

#endif
