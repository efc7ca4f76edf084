/* The host's side of a device, on a back end that is as strict as a GPU may be, and that fails on
 * request. Its memory cannot be read from the host, and starts as NaN. It does nothing until it is
 * waited for. This program is linked so that device_find comes here. */
#include "base/list.h"
#include "device/devices.h"
#include "device/tasks.h"
#include "proxy/model.h"
#include "support_device.h"

#include <math.h>
#include <sys/mman.h>

enum { SCENARIOS = 200 };
#define REGION_BYTES ((size_t)1 << 30)

typedef struct order {
    enum { COPYING, LAUNCH, MULTIPLY } kind;
    void *to;
    const void *from;
    size_t bytes;
    int kernel, blocks;
    blas_product product;
    batch_task task; /* the largest that a kernel takes */
} order;

typedef struct strict_queue {
    device_queue *inner;
    LIST_OF(order) orders;
    bool failed;
} strict_queue;

static struct {
    char *region;
    size_t used, held; /* bytes that were ever handed out, and that are now */
    int queues;
    size_t most_at_once; /* queues that had work waiting at one time */
    size_t busy;
    /* What the tests set. */
    size_t capacity, batch_bytes;
    long until_fault;
    double skew[2];   /* a factor on the products of each dipol_type, */
    double cost_skew; /* and on the costs that it certifies */
} gpu;

enum { HEADER = 64 };

static bool is_there(const void *memory)
{
    return (const char *)memory >= gpu.region && (const char *)memory < gpu.region + gpu.used;
}

static void open_region(bool open)
{
    assert_int_equal(mprotect(gpu.region, REGION_BYTES, open ? PROT_READ | PROT_WRITE : PROT_NONE),
                     0);
}

static dipol_status allocate(int index, memory_kind kind, size_t bytes, void **memory,
                             dipol_error *error)
{
    if (kind == PINNED)
        return emulated_backend.allocate(index, kind, bytes, memory, error);
    if (gpu.held + bytes > gpu.capacity)
        return FAIL(error, DIPOL_ERROR_MEMORY, "the GPU is out of memory");
    assert_true(gpu.used + bytes + 2 * HEADER < REGION_BYTES);
    open_region(true);
    memcpy(gpu.region + gpu.used, &bytes, sizeof bytes);
    *memory = memset(gpu.region + gpu.used + HEADER, 0xff, round_up(bytes, HEADER));
    open_region(false);
    gpu.used += HEADER + round_up(bytes, HEADER);
    gpu.held += bytes;
    return DIPOL_OK;
}

static void release_memory(int index, memory_kind kind, void *memory)
{
    assert_int_equal(gpu.busy, 0);
    if (kind == PINNED) {
        emulated_backend.release_memory(index, kind, memory);
        return;
    }
    size_t bytes;
    open_region(true);
    memcpy(&bytes, (char *)memory - HEADER, sizeof bytes);
    memset(memory, 0xff, bytes);
    open_region(false);
    gpu.held -= bytes;
}

static bool holds(int index, const void *memory)
{
    (void)index;
    return is_there(memory);
}

static dipol_status open_queue(int index, int threads, device_queue **out, dipol_error *error)
{
    strict_queue *queue = calloc(1, sizeof *queue);
    *out = (device_queue *)queue;
    gpu.queues++;
    return emulated_backend.open(index, threads, &queue->inner, error);
}

static void close_queue(device_queue *handle)
{
    strict_queue *queue = (strict_queue *)handle;
    assert_int_equal(queue->orders.count, 0);
    emulated_backend.close(queue->inner);
    free(queue->orders.items);
    free(queue);
    gpu.queues--;
}

static void enqueue(device_queue *handle, const order *next)
{
    strict_queue *queue = (strict_queue *)handle;
    gpu.busy += queue->orders.count == 0;
    gpu.most_at_once = MAX(gpu.most_at_once, gpu.busy);
    assert_true(LIST_APPEND(queue->orders, *next));
}

static void copy(device_queue *queue, copy_way way, void *to, const void *from, size_t bytes)
{
    assert_int_equal(is_there(to), way != TO_HOST);
    assert_int_equal(is_there(from), way != TO_DEVICE);
    enqueue(queue, &(order){COPYING, to, from, .bytes = bytes});
}

/* A word that is an address of the host's must be one, by mistake. That does not hold under
 * AddressSanitizer, whose shadow memory covers most pairs of small integers. */
static void refuse_host_pointers(const void *task, size_t bytes)
{
#ifdef __SANITIZE_ADDRESS__
    bytes = 0;
#endif
    for (size_t at = 0; at + sizeof(char *) <= bytes; at += sizeof(char *)) {
        char *address;
        unsigned char resident;
        memcpy(&address, (const char *)task + at, sizeof address);
        if (address && !is_there(address) && (uintptr_t)address % sizeof(int32_t) == 0 &&
            (uint32_t)(uintptr_t)address > UINT16_MAX)
            assert_int_not_equal(mincore(address - (uintptr_t)address % 4096, 1, &resident), 0);
    }
}

static void launch(device_queue *queue, int kernel, const void *arguments, int blocks)
{
#define TASK_SIZE(name, type) sizeof(type),
    static const size_t sizes[KERNEL_COUNT] = {DEVICE_KERNELS(TASK_SIZE)};
    order next = {LAUNCH, .kernel = kernel, .blocks = blocks};
    assert_true(blocks > 0 && sizes[kernel] <= sizeof next.task);
    refuse_host_pointers(arguments, sizes[kernel]);
    memcpy(&next.task, arguments, sizes[kernel]);
    enqueue(queue, &next);
}

/* What cuBLAS asks of its arguments. */
static void multiply(device_queue *queue, const blas_product *p)
{
    assert_true(is_there(p->a) && is_there(p->b) && is_there(p->c));
    assert_true(p->m > 0 && p->n > 0 && p->k > 0);
    assert_true(p->lda >= (p->transpose_a ? p->k : p->m));
    assert_true(p->ldb >= (p->transpose_b ? p->n : p->k) && p->ldc >= p->m);
    enqueue(queue, &(order){MULTIPLY, .product = *p});
}

static void carry_out(strict_queue *queue, const order *next)
{
    const blas_product *p = &next->product;
    if (next->kind == COPYING)
        memcpy(next->to, next->from, next->bytes);
    else if (next->kind == LAUNCH)
        emulated_backend.launch(queue->inner, next->kernel, &next->task, next->blocks);
    else
        emulated_backend.multiply(queue->inner, p);
    const bool certified = next->kind == LAUNCH && next->kernel == KERNEL_certify_claim;
    for (int s = 0; certified && s < next->task.count; s++)
        next->task.out.objective[s] *= gpu.cost_skew;
    for (int e = 0; next->kind == MULTIPLY && e < p->m * p->n; e++) {
        const int at = e / p->m * p->ldc + e % p->m;
        if (p->type == DIPOL_FLOAT64)
            ((double *)p->c)[at] *= gpu.skew[p->type];
        else
            ((float *)p->c)[at] *= (float)gpu.skew[p->type];
    }
}

static dipol_status wait_for(device_queue *handle, dipol_error *error)
{
    strict_queue *queue = (strict_queue *)handle;
    open_region(true);
    for (size_t i = 0; i < queue->orders.count && !queue->failed; i++) {
        queue->failed = gpu.until_fault >= 0 && gpu.until_fault-- == 0;
        if (!queue->failed)
            carry_out(queue, queue->orders.items + i);
    }
    open_region(false);
    gpu.busy -= queue->orders.count > 0;
    queue->orders.count = 0;
    return queue->failed ? FAIL(error, DIPOL_ERROR_DEVICE, "the GPU fell off the bus") : DIPOL_OK;
}

dipol_status __wrap_device_find(device_choice choice, device *out, dipol_error *error)
{
    (void)choice;
    (void)error;
    static device_backend strict;
    strict = emulated_backend;
    strict.allocate = allocate;
    strict.release_memory = release_memory;
    strict.holds = holds;
    strict.open = open_queue;
    strict.close = close_queue;
    strict.copy = copy;
    strict.launch = launch;
    strict.multiply = multiply;
    strict.wait = wait_for;
    *out = (device){&strict, 0, {"strict", gpu.capacity, gpu.batch_bytes, 3}};
    return DIPOL_OK;
}

/* ---- The tests ---- */

static struct {
    specimen *grid;
    dipol_model *model;
    dipol_scenarios scenarios;
    dipol_results solved, bounded;
} given;

static int set_up(void **state)
{
    (void)state;
    gpu.region = mmap(NULL, REGION_BYTES, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    given.grid = linear_grid(1, 25, true, "shed-cost=500 vary=cost=0.2");
    given.model = train_briefly(given.grid, "steps=1 pool=8");
    given.model->finishing = (finishing_plan){INFINITY, -INFINITY, 0, 1};
    given.scenarios = draw_scenarios(given.grid, SCENARIOS, 0.2);
    given.solved = solve_all(given.grid, NULL, "", &given.scenarios);
    given.bounded = bound_all(&given.grid->memory, given.model, "finish=off", &given.scenarios);
    return gpu.region == MAP_FAILED;
}

static int tear_down(void **state)
{
    (void)state;
    dipol_model_free(given.model);
    specimen_free(given.grid);
    return munmap(gpu.region, REGION_BYTES);
}

static int mend_gpu(void **state)
{
    (void)state;
    gpu.used = gpu.most_at_once = 0;
    gpu.capacity = SIZE_MAX;
    gpu.batch_bytes = 200000;
    gpu.until_fault = -1;
    gpu.skew[DIPOL_FLOAT64] = gpu.skew[DIPOL_FLOAT32] = gpu.cost_skew = 1;
    return 0;
}

typedef enum job { SOLVE_ALONE, SOLVE, BOUND_BY_PIVOTS, BOUND_AS_PREDICTED, JOBS } job;

/* Whatever becomes of it, it leaves nothing on the device. A success must be right. */
static dipol_status run_job(job which, dipol_error *cause)
{
    const dipol_options options =
        options_from(which == BOUND_AS_PREDICTED ? "device=cuda finish=off" : "device=cuda");
    arena memory = {0};
    dipol_results got = results_for(&memory, given.grid->problem, SCENARIOS);
    dipol_workspace *workspace = NULL;
    EXPECT_OK(dipol_binding_create(&got.binding, &error));
    EXPECT_OK(which == SOLVE_ALONE
                  ? dipol_workspace_for_problem(given.grid->problem, &options, &workspace, &error)
                  : dipol_workspace_for_model(given.model, &options, &workspace, &error));
    const dipol_status status =
        (which <= SOLVE ? dipol_solve : dipol_bound)(workspace, &given.scenarios, &got, cause);
    dipol_workspace_free(workspace);
    assert_true(gpu.held == 0 && gpu.queues == 0);
    for (size_t s = 0; s < SCENARIOS && status == DIPOL_OK; s++) {
        const double optimum = given.solved.objective[s];
        const double expected = (which <= SOLVE ? given.solved : given.bounded).bound[s];
        assert_true(got.bound[s] <= optimum + 1e-9 * fabs(optimum));
        /* Learned steps magnify the noise of float32, though not to much of their gap. */
        assert_true(got.bound[s] >= expected - 2e-6 * fabs(expected) - 0.05 * (optimum - expected));
    }
    assert_true(status != DIPOL_OK || got.cpu_scenarios < SCENARIOS / 10);
    assert_true(status == DIPOL_OK || dipol_binding_count(got.binding) == 0);
    dipol_binding_free(got.binding);
    arena_free(&memory);
    gpu.used = 0;
    return status;
}

static void batches_overlap_and_the_host_waits_for_all_that_it_reads(void **state)
{
    for (job which = 0; which < JOBS; which++) {
        mend_gpu(state);
        EXPECT_OK(run_job(which, &error));
        assert_int_equal(gpu.most_at_once, 2);
    }
}

static void a_gpu_that_is_short_of_memory_gets_smaller_batches(void **state)
{
    for (job which = 0; which < JOBS; which++) {
        mend_gpu(state);
        gpu.batch_bytes = SIZE_MAX;
        gpu.capacity = 400000;
        EXPECT_OK(run_job(which, &error));
        assert_int_equal(gpu.most_at_once, 2);
        dipol_error error;
        gpu.capacity = 20000;
        assert_int_equal(run_job(which, &error), DIPOL_ERROR_MEMORY);
        assert_string_equal(error.message, "the GPU is out of memory");
    }
}

static void a_fault_at_any_time_ends_the_call_with_its_cause(void **state)
{
    (void)state;
    for (job which = 0; which < JOBS; which++) {
        long turn = 0;
        for (dipol_error error;; turn += 1 + turn / 4) {
            gpu.until_fault = turn;
            const dipol_status status = run_job(which, &error);
            if (gpu.until_fault >= 0)
                break;
            assert_int_equal(status, DIPOL_ERROR_DEVICE);
            assert_string_equal(error.message, "the GPU fell off the bus");
        }
        assert_true(turn > 100);
    }
}

static void expect_disagreement(job which)
{
    dipol_error error;
    assert_int_equal(run_job(which, &error), DIPOL_ERROR_DEVICE);
    assert_non_null(strstr(error.message, "the GPU (strict) disagrees with the CPU"));
}

static void a_gpu_that_computes_wrongly_is_refused(void **state)
{
    (void)state;
    gpu.skew[DIPOL_FLOAT64] = 1 + 1e-7; /* as if they were made in float32 */
    expect_disagreement(BOUND_BY_PIVOTS);
    expect_disagreement(BOUND_AS_PREDICTED);
    gpu.skew[DIPOL_FLOAT64] = 1;
    gpu.skew[DIPOL_FLOAT32] = NAN; /* the networks then give a y of 0, whose bound is valid */
    const size_t vertices = given.model->pool.count;
    given.model->pool.count = 0;
    expect_disagreement(BOUND_AS_PREDICTED);
    given.model->pool.count = vertices;
    gpu.skew[DIPOL_FLOAT32] = 1;
    gpu.cost_skew = 1.0001;
    expect_disagreement(SOLVE);
    expect_disagreement(SOLVE_ALONE);
}

static dipol_status train_there(const char *settings, dipol_error *error)
{
    const dipol_options options = options_from(settings);
    dipol_model *model = NULL;
    const dipol_status status =
        dipol_train(given.grid->problem, &given.scenarios, &options, &model, error);
    for (size_t n = 0; model && n < model->network_count; n++)
        for (size_t i = 0; i < model->networks[n].parameter_count; i++)
            assert_true(isfinite(model->networks[n].parameters[i]));
    dipol_model_free(model);
    assert_true(gpu.held == 0 && gpu.queues == 0);
    return status;
}

static void training_keeps_to_the_same_rules(void **state)
{
    (void)state;
    static const char settings[] = "device=cuda epochs=2 steps=1 pool=0 row-steps=on";
    EXPECT_OK(train_there(settings, &error));
    dipol_error error;
    gpu.until_fault = 70;
    assert_int_equal(train_there(settings, &error), DIPOL_ERROR_DEVICE);
    gpu.capacity = 100000;
    assert_int_equal(train_there(settings, &error), DIPOL_ERROR_MEMORY);
    assert_non_null(strstr(error.message, "try fewer samples"));
}

#define WITH_A_NEW_GPU(test) cmocka_unit_test_setup(test, mend_gpu)

int main(void)
{
    const struct CMUnitTest tests[] = {
        WITH_A_NEW_GPU(batches_overlap_and_the_host_waits_for_all_that_it_reads),
        WITH_A_NEW_GPU(a_gpu_that_is_short_of_memory_gets_smaller_batches),
        WITH_A_NEW_GPU(a_fault_at_any_time_ends_the_call_with_its_cause),
        WITH_A_NEW_GPU(a_gpu_that_computes_wrongly_is_refused),
        WITH_A_NEW_GPU(training_keeps_to_the_same_rules),
    };
    return cmocka_run_group_tests(tests, set_up, tear_down);
}
