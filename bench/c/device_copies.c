/* A workload's scenarios in a device's memory, and plain copies of them: the limits that the link
 * and the device's memory set to any method. */
#include "device/devices.h"
#include "subject.h"

typedef struct copier {
    const device_backend *backend;
    device_queue *queue;
    copy_way way;
    void *from, *to;
} copier;

static size_t bytes_of(const dipol_scenarios *scenarios)
{
    return scenarios->count * scenario_bytes(scenarios->type, scenarios->width);
}

static void copy_now(const copier *self, copy_way way, void *to, const void *from, size_t bytes)
{
    self->backend->copy(self->queue, way, to, from, bytes);
    must(self->backend->wait(self->queue, &failure));
}

/* Puts the table into memory of that kind, at `from`. */
static copier *copier_create(subject *self, memory_kind kind)
{
    const dipol_scenarios *table = &self->work->table;
    copier *made = NEW(&self->memory, copier, 1);
    device on;
    must_fit(&self->memory);
    must(device_find(self->options->device, &on, &failure));
    made->backend = on.backend;
    made->way = kind == PINNED ? TO_DEVICE : WITHIN_DEVICE;
    must(on.backend->open(on.index, 1, &made->queue, &failure));
    must(on.backend->allocate(on.index, kind, bytes_of(table), &made->from, &failure));
    must(on.backend->allocate(on.index, ON_DEVICE, bytes_of(table), &made->to, &failure));
    copy_now(made, TO_DEVICE, made->to, table->values, bytes_of(table));
    copy_now(made, kind == PINNED ? TO_HOST : WITHIN_DEVICE, made->from, made->to, bytes_of(table));
    return made;
}

const void *table_on_device(subject *self)
{
    return copier_create(self, ON_DEVICE)->from;
}

bool link_begin(subject *self)
{
    self->state = copier_create(self, PINNED);
    return true;
}

bool memory_begin(subject *self)
{
    self->state = copier_create(self, ON_DEVICE);
    return true;
}

void copy_run(subject *self, const dipol_scenarios *slice)
{
    const copier *own = self->state;
    copy_now(own, own->way, own->to, own->from, bytes_of(slice));
}
