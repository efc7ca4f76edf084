#include "device/memory.h"

#include "program/sparse.h"

#include <string.h>

void *device_reserve(device_memory *self, memory_kind kind, size_t count, size_t size)
{
    struct reservation block = {kind, NULL};
    self->bytes += count * size;
    if (!self->queue || memory_failed(self))
        return NULL;
    if (!LIST_RESERVE(self->blocks, self->blocks.count + 1)) {
        self->scratch.failed = true;
        return NULL;
    }
    const device *on = self->queue->on;
    self->status =
        on->backend->allocate(on->index, kind, MAX(count * size, 1), &block.memory, &self->cause);
    if (self->status != DIPOL_OK)
        return NULL;
    self->blocks.items[self->blocks.count++] = block;
    return block.memory;
}

void *device_upload(device_memory *self, const void *from, size_t count, size_t size)
{
    void *copy = from ? device_reserve(self, ON_DEVICE, count, size) : NULL;
    if (copy) {
        queue_copy(self->queue, TO_DEVICE, copy, from, count * size);
        self->status = queue_wait(self->queue, &self->cause);
    }
    return copy;
}

sparse upload_sparse(device_memory *self, const sparse *matrix)
{
    if (!matrix->start)
        return (sparse){0};
    const size_t entries = sparse_entries(matrix);
    return (sparse){matrix->rows, UPLOAD(self, int32_t, matrix->start, matrix->rows + 1),
                    UPLOAD(self, int32_t, matrix->index, entries),
                    UPLOAD(self, double, matrix->value, entries),
                    UPLOAD(self, int32_t, matrix->tag, entries)};
}

dipol_status device_memory_check(device_memory *self, dipol_error *error)
{
    if (self->status == DIPOL_OK && self->scratch.failed)
        self->status = FAIL_MEMORY(&self->cause);
    arena_free(&self->scratch);
    return self->status == DIPOL_OK ? DIPOL_OK
                                    : FAIL(error, self->status, "%s", self->cause.message);
}

void device_memory_free(device_memory *self)
{
    for (size_t i = 0; i < self->blocks.count; i++) {
        const device *on = self->queue->on;
        on->backend->release_memory(on->index, self->blocks.items[i].kind,
                                    self->blocks.items[i].memory);
    }
    free(self->blocks.items);
    arena_free(&self->scratch);
    *self = (device_memory){0};
}

void add_triplet(device_memory *self, triplet_list *list, size_t row, size_t index, double value)
{
    const struct triplet entry = {(int32_t)row, (int32_t)index, value};
    self->scratch.failed |= !LIST_APPEND(*list, entry);
}

sparse upload_triplets(device_memory *self, triplet_list *list, size_t rows)
{
    sparse matrix = sparse_allocate(&self->scratch, rows, list->count, false);
    int32_t *filled = SCRATCH(self, int32_t, rows);
    const size_t count = memory_failed(self) ? 0 : list->count;
    for (size_t e = 0; e < count; e++)
        matrix.start[list->items[e].row + 1]++;
    for (size_t row = 0; row < rows && count > 0; row++)
        matrix.start[row + 1] += matrix.start[row];
    for (size_t e = 0; e < count; e++) {
        const struct triplet entry = list->items[e];
        const int32_t place = matrix.start[entry.row] + filled[entry.row]++;
        matrix.index[place] = entry.index;
        matrix.value[place] = entry.value;
    }
    free(list->items);
    *list = (triplet_list){0};
    return memory_failed(self) ? (sparse){0} : upload_sparse(self, &matrix);
}

dipol_status queue_open(const device *on, int threads, work_queue *out, dipol_error *error)
{
    *out = (work_queue){.on = on};
    return on->backend->open(on->index, threads, &out->handle, error);
}

void queue_close(work_queue *queue)
{
    if (queue->handle)
        queue->on->backend->close(queue->handle);
    queue->handle = NULL;
}

dipol_status queue_wait(const work_queue *queue, dipol_error *error)
{
    return queue->on->backend->wait(queue->handle, error);
}

void queue_copy(const work_queue *queue, copy_way way, void *to, const void *from, size_t bytes)
{
    if (bytes > 0)
        queue->on->backend->copy(queue->handle, way, to, from, bytes);
}

void queue_clear(const work_queue *queue, void *rows, size_t count, size_t width, size_t stride)
{
    const copy_task task = {(int)count, (int)width, .to = rows, .to_stride = stride};
    launch_copy_rows(queue, &task, blocks_for(count, width));
}

/* By rows, a matrix is what BLAS takes for its transpose. So this asks for out' = b' a'. */
void queue_multiply(const work_queue *queue, dense_product p)
{
    const size_t words = scenario_bytes(p.type, 1) / sizeof(uint32_t);
    const blas_product product = {.type = p.type,
                                  .transpose_a = p.b.transposed,
                                  .transpose_b = p.a.transposed,
                                  .m = (int)p.columns,
                                  .n = (int)p.rows,
                                  .k = (int)p.inner,
                                  .a = p.b.values,
                                  .b = p.a.values,
                                  .c = p.out,
                                  .lda = (int)p.b.stride,
                                  .ldb = (int)p.a.stride,
                                  .ldc = (int)p.out_stride};
    if (p.inner == 0)
        queue_clear(queue, p.out, p.rows, words * p.columns, words * p.out_stride);
    else if (p.rows > 0 && p.columns > 0)
        queue->on->backend->multiply(queue->handle, &product);
}
