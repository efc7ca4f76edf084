/* The kernels with real threads and barriers in each block, under ThreadSanitizer. That finds a
 * missing barrier, which one thread to a block cannot. This program is linked so that device_find
 * comes here. */
#include "device/devices.h"
#include "device/tasks.h"
#include "proxy/model.h"
#include "support_device.h"
#include "verify/rounding.h"

#include <fcntl.h>
#include <pthread.h>
#include <sys/wait.h>
#include <unistd.h>

enum { TEAM = 3, MOST_BARRIERS = 100, SCENARIOS = 4, RACE_FOUND = 66, PATIENCE = 60 };

static _Thread_local int own_number;
/* In turn: ThreadSanitizer would take a thread's arrival at a barrier for a part of its last use.
 */
static pthread_barrier_t meetings[2];
static _Thread_local unsigned meeting_count;

static void meet(void)
{
    pthread_barrier_wait(meetings + meeting_count++ % 2);
}

/* The kernels' barriers have numbers. The one that is `removed` lets the threads through. */
static struct {
    const char *file;
    int line;
} barriers[MOST_BARRIERS];
static int removed = -1;

static void pass_barrier(int number, const char *file, int line)
{
    if (own_number == 0) {
        barriers[number].file = file;
        barriers[number].line = line;
    }
    if (number != removed)
        meet();
}

#define DEVICE static inline
#define SHARED static
#define THREAD own_number
#define THREADS TEAM
#define WARP 1
#define SHUFFLE(value, mask) (value)
#define SYNC pass_barrier(__COUNTER__, __FILE__, __LINE__)
#define COUNT_UP(counter) __atomic_fetch_add((counter), 1, __ATOMIC_RELAXED)
#define PLAIN_PRODUCT(a, b) ((a) * (b))
#include "device/kernels/all.inc"
enum { BARRIERS = __COUNTER__ };

typedef struct member {
    int number, kernel, blocks;
    const void *task;
} member;

static void *run_blocks(void *context)
{
    const member *self = context;
    own_number = self->number;
    for (int block = 0; block < self->blocks; block++) {
#define RUN(name, type)                                                                            \
    if (self->kernel == KERNEL_##name)                                                             \
        name(self->task, block);
        DEVICE_KERNELS(RUN)
        meet();
    }
    return NULL;
}

static bool launched[KERNEL_COUNT];

static void launch(device_queue *queue, int kernel, const void *arguments, int blocks)
{
    (void)queue;
    pthread_t threads[TEAM];
    member members[TEAM];
    launched[kernel] = true;
    for (int t = 0; t < TEAM; t++) {
        members[t] = (member){t, kernel, blocks, arguments};
        assert_int_equal(pthread_create(threads + t, NULL, run_blocks, members + t), 0);
    }
    for (int t = 0; t < TEAM; t++)
        pthread_join(threads[t], NULL);
}

dipol_status __wrap_device_find(device_choice choice, device *out, dipol_error *error)
{
    (void)choice;
    (void)error;
    static device_backend threaded;
    threaded = emulated_backend;
    threaded.launch = launch;
    *out = (device){&threaded, 0, {"threaded", 0, SIZE_MAX, 1}};
    return DIPOL_OK;
}

const char *__tsan_default_options(void) __attribute__((visibility("default")));
const char *__tsan_default_options(void)
{
    return "halt_on_error=1 exitcode=66 symbolize=0";
}

/* ---- Work that reaches every kernel and every barrier ---- */

typedef struct job {
    specimen *source;
    dipol_model *model;
    dipol_scenarios scenarios;
    dipol_results solved, bounded;
    const char *settings;
} job;

enum { SHEDDING, INFEASIBLE, SOFT, PAPER, OPEN_LP, JOBS };
static job jobs[JOBS];

static void prepare(job *out, specimen *source, const char *training, const char *settings)
{
    const dipol_options options = options_from(training);
    const dipol_options sampling = options_from("load-range=0.2:5 noise=0.9");
    const size_t width = source->problem->parameter_count;
    double *values = NEW(&source->memory, double, SCENARIOS *width);
    *out = (job){source, .settings = settings,
                 .scenarios = {sizeof out->scenarios, values, .count = SCENARIOS, .width = width}};
    EXPECT_OK(dipol_train(source->problem, NULL, &options, &out->model, &error));
    EXPECT_OK(dipol_sample(source->problem, &sampling, 0, SCENARIOS, values, &error));
    if (out->model->pool.count > 0)
        out->model->finishing = (finishing_plan){INFINITY, -INFINITY, 0, 1};
    out->solved = solve_all(source, NULL, "", &out->scenarios);
    out->bounded = bound_all(&source->memory, out->model, settings, &out->scenarios);
}

/* Each row gives an open column the limit from which the next row gives another one its own. */
static specimen *chain_of_open_columns(void)
{
    static const int32_t start[] = {0, 1, 3, 5}, rows[] = {0, 0, 1, 1, 2};
    static const double values[] = {-1, 1, -2, 1, 1}, costs[] = {1, 1, -3};
    static const double lower[] = {0, 0, 0}, upper[] = {4, INFINITY, INFINITY};
    static const double row_lower[] = {-INFINITY, -INFINITY, 1}, row_upper[] = {2, 3, INFINITY};
    specimen *self = random_lp(0, true);
    dipol_problem_free(self->problem);
    self->lp = (dipol_lp){sizeof self->lp, NULL,  3,     3,         start,     rows,       values,
                          costs,           lower, upper, row_lower, row_upper, .offset = 0};
    self->options = options_from("vary=rhs=0.3");
    EXPECT_OK(dipol_problem_from_lp(&self->lp, &self->options, &self->problem, &error));
    return self;
}

#define BRIEFLY "samples=64 epochs=1 width=8 "

static int set_up(void **state)
{
    (void)state;
    for (size_t m = 0; m < COUNT_OF(meetings); m++)
        pthread_barrier_init(meetings + m, NULL, TEAM);
    prepare(jobs + SHEDDING, grid_with_standby(NULL), BRIEFLY "steps=0 pool=3", "");
    prepare(jobs + INFEASIBLE, linear_grid(5, 10, true, "vary=pmax=0.5"), BRIEFLY "steps=0 pool=3",
            "");
    prepare(jobs + SOFT, linear_grid(4, 8, true, "overload-cost=9"), BRIEFLY "steps=1 pool=2",
            "finish=off");
    prepare(jobs + PAPER, linear_grid(2, 6, true, ""), BRIEFLY "preset=paper method=dc3", "");
    prepare(jobs + OPEN_LP, chain_of_open_columns(), BRIEFLY "steps=0 pool=0", "");
    return 0;
}

static int tear_down(void **state)
{
    (void)state;
    for (job *one = jobs; one < jobs + JOBS; one++) {
        dipol_model_free(one->model);
        specimen_free(one->source);
    }
    return 0;
}

static void run_job(uint64_t number)
{
    const job *one = jobs + number;
    specimen *source = one->source;
    const dipol_results solved = solve_all(source, one->model, on_device(""), &one->scenarios);
    const dipol_results bounded =
        bound_all(&source->memory, one->model, on_device(one->settings), &one->scenarios);
    expect_same_solves(&solved, &one->solved, SCENARIOS);
    for (size_t s = 0; s < SCENARIOS; s++)
        if (solved.outcome[s] == DIPOL_OPTIMAL)
            expect_between("a bound", bounded.bound[s],
                           one->bounded.bound[s] - 1e-3 * fabs(one->bounded.bound[s]),
                           solved.objective[s] + 1e-6 * fabs(solved.objective[s]));
    if (number == SHEDDING) {
        dipol_results slopes = results_for(&source->memory, source->problem, SCENARIOS);
        slopes.gradient =
            NEW(&source->memory, double, SCENARIOS * source->problem->parameter_count);
        solve_into(slopes, source, one->model, on_device(""), &one->scenarios);
    }
    if (number != PAPER)
        return;
    const dipol_options sampling = options_from("");
    dipol_scenarios drawn = one->scenarios;
    drawn.samples = &sampling;
    solve_all(source, NULL, on_device(""), &drawn);
    dipol_model *model = NULL;
    const dipol_options training =
        options_from(on_device("preset=paper row-steps=on width=8 epochs=1"));
    EXPECT_OK(dipol_train(source->problem, &one->scenarios, &training, &model, &error));
    dipol_model_free(model);
}

static void blocks_of_real_threads_have_no_race_and_give_the_cpus_answers(void **state)
{
    (void)state;
    for_each_seed(JOBS, run_job);
    for (int kernel = 0; kernel < KERNEL_COUNT; kernel++)
        if (!launched[kernel])
            fail_msg("kernel %d was never launched", kernel);
    for (int number = 0; number < BARRIERS; number++)
        if (!barriers[number].file)
            fail_msg("barrier %d was never reached", number);
}

static bool races_without(int number)
{
    const pid_t child = fork();
    if (child == 0) {
        dup2(open("/dev/null", O_WRONLY), STDERR_FILENO);
        alarm(PATIENCE);
        removed = number;
        for (uint64_t one = 0; one < JOBS; one++)
            run_job(one);
        _exit(0);
    }
    int status = 0;
    assert_int_equal(waitpid(child, &status, 0), child);
    return WIFEXITED(status) && WEXITSTATUS(status) == RACE_FOUND;
}

static void without_any_one_of_the_barriers_a_race_is_found(void **state)
{
    (void)state;
    int needless = 0;
    for (int number = 0; number < BARRIERS; number++)
        if (!races_without(number)) {
            print_error("no race without %s:%d\n", barriers[number].file, barriers[number].line);
            needless++;
        }
    assert_int_equal(needless, 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(blocks_of_real_threads_have_no_race_and_give_the_cpus_answers),
        cmocka_unit_test(without_any_one_of_the_barriers_a_race_is_found),
    };
    return cmocka_run_group_tests(tests, set_up, tear_down);
}
