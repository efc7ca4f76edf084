/* Where the time of bound, solve and a training step goes, on one thread.
 *
 * The linker sends the library's own calls through the probes below (CMakeLists.txt finds their
 * names here), so each stage runs as it does in use, with the cache as the last one left it. */
#include "subject.h"
#include "work_count.h"

#include "learn/loss.h"
#include "proxy/workspace.h"

#include <stdio.h>
#include <string.h>

typedef struct stage {
    const char *kind, *name;
    const char *functions; /* the time in these, less that in other stages; none for the rest */
    double seconds;
    work work;
} stage;

static stage stages[] = {
    {"bound", "scatter", " problem_scatter ", 0, {0, 0}},
    {"bound", "factor", " tile_load ", 0, {0, 0}},
    {"bound", "network", " predictor_load predictor_run ", 0, {0, 0}},
    {"bound", "pool", " bounder_run ", 0, {0, 0}},
    {"bound", "completion", " lagrangian_columns ", 0, {0, 0}},
    {"bound", "margin", " lagrangian_prepare lagrangian_finish ", 0, {0, 0}},
    {"bound", "other", "", 0, {0, 0}},
    {"solve", "load", " tile_load ", 0, {0, 0}},
    {"solve", "start", " predictor_run bounder_choose_vertices simplex_begin ", 0, {0, 0}},
    {"solve", "pivots", " simplex_solve ", 0, {0, 0}},
    {"solve", "flow_check", " checker_measure ", 0, {0, 0}},
    {"solve", "certificate", " certify_optimal ", 0, {0, 0}},
    {"solve", "other", "", 0, {0, 0}},
    {"step", "forward", " network_feed network_forward ", 0, {0, 0}},
    {"step", "loss", " loss_backward ", 0, {0, 0}},
    {"step", "backward", " network_backward ", 0, {0, 0}},
    {"step", "Adam", "", 0, {0, 0}},
};

static const char *kind = "";
static stage *current;
static double since;

static stage *find_stage(const char *function)
{
    for (stage *one = stages; one < stages + COUNT_OF(stages); one++)
        if (strcmp(one->kind, kind) == 0 &&
            (function ? !!strstr(one->functions, function) : !*one->functions))
            return one;
    return NULL;
}

/* Returns the stage that it leaves. With NULL it stays. */
static stage *enter(stage *next)
{
    stage *last = current;
    if (!next || !last)
        return NULL;
    const double now = seconds_now();
    last->seconds += now - since;
    since = now;
    current = next;
    work_tally = &next->work;
    return last;
}

static void leave(stage **outer)
{
    enter(*outer);
}

#define PROBE(name, type, parameters, arguments)                                                   \
    __typeof__(name) __real_##name, __wrap_##name;                                                 \
    type __wrap_##name parameters                                                                  \
    {                                                                                              \
        static const char *found_for;                                                              \
        static stage *own;                                                                         \
        if (found_for != kind)                                                                     \
            own = find_stage(" " #name " ");                                                       \
        found_for = kind;                                                                          \
        __attribute__((cleanup(leave), unused)) stage *outer = enter(own);                         \
        RETURN_##type __real_##name arguments;                                                     \
    }
typedef float *floats;
#define RETURN_void
#define RETURN__Bool return
#define RETURN_floats return
#define RETURN_dipol_status return

// clang-format off
PROBE(problem_scatter, void, (const dipol_problem *p, const scenario_group *g, const step_list *l,
      double *n, double *s), (p, g, l, n, s))
PROBE(tile_load, dipol_status, (tile *t, const scenario_rows *r, dipol_error *e), (t, r, e))
PROBE(predictor_load, void, (predictor *p, const double *r), (p, r))
PROBE(predictor_run, void, (predictor *p, const float *r, size_t n), (p, r, n))
PROBE(bounder_run, dipol_status, (bounder *b, const scenario_rows *r, dipol_error *e), (b, r, e))
PROBE(bounder_choose_vertices, void, (bounder *b), (b))
PROBE(lagrangian_prepare, void, (lagrangian *l), (l))
PROBE(lagrangian_columns, void, (lagrangian *l, const double *y, double *t), (l, y, t))
PROBE(lagrangian_finish, void, (const lagrangian *l, const double *y, double *t), (l, y, t))
PROBE(simplex_begin, void, (simplex *s, const instance *d, const start *f), (s, d, f))
PROBE(simplex_solve, _Bool, (simplex *s, const instance *d, const start *f, candidate *c),
      (s, d, f, c))
PROBE(checker_measure, void, (checker *c, const scenario_group *g, const double *const *x),
      (c, g, x))
PROBE(certify_optimal, _Bool, (checker *k, const instance *d, candidate *c, size_t l, double g,
      verdict *v), (k, d, c, l, g, v))
PROBE(network_feed, void, (network_pass *p, const float *i, size_t f), (p, i, f))
PROBE(network_forward, floats, (network_pass *p), (p))
PROBE(network_backward, void, (network_pass *p, float *g), (p, g))
PROBE(loss_backward, void, (const loss *l, predictor *p, const float *r, size_t n, const float *b,
      float m, float *o, size_t s, float *g, float *d), (l, p, r, n, b, m, o, s, g, d))
// clang-format on

/* Every problem gets this one table, so that counting can be turned on and off under it. */
static kernel_table shared_kernels;

__typeof__(kernels_choose) __real_kernels_choose, __wrap_kernels_choose;
dipol_status __wrap_kernels_choose(const kernel_table **table, dipol_error *error)
{
    TRY(__real_kernels_choose(table, error));
    shared_kernels = **table;
    *table = &shared_kernels;
    return DIPOL_OK;
}

static void sample_stages(subject *one, double seconds, bool counting)
{
    const kernel_table plain = shared_kernels;
    if (counting)
        work_count_calls(&shared_kernels);
    kind = one->kind->name;
    current = find_stage(NULL);
    if (!current)
        quit("there are no stages of ", kind);
    work_tally = &current->work;
    since = seconds_now();
    const double count = (double)subject_sample(one, seconds);
    enter(current);
    current = NULL;
    shared_kernels = plain;
    for (stage *part = stages; part < stages + COUNT_OF(stages); part++) {
        if (strcmp(part->kind, kind) != 0)
            continue;
        char name[64];
        snprintf(name, sizeof name, "%s/%s", kind, part->name);
        if (part->seconds == 0)
            quit("no probe has seen the stage ", name);
        emit(name, counting ? "operations" : "seconds",
             (counting ? part->work.operations : part->seconds) / count);
        if (counting)
            emit(name, "bytes", part->work.bytes / count);
        *part = (stage){part->kind, part->name, part->functions, 0, {0, 0}};
    }
}

int main(int argc, char **argv)
{
    if (argc != 5)
        quit("usage: bench_stages SECONDS REPEATS MODEL SCENARIO_COUNT", "");
    static const char *const names[] = {"bound,threads=1", "solve,threads=1", "step,threads=1"};
    static subject subjects[COUNT_OF(names)];
    const double seconds = positive(argv[1]);
    for (size_t s = 0; s < COUNT_OF(names); s++) {
        subject_create(names[s], argv[3], (size_t)positive(argv[4]), subjects + s);
        sample_stages(subjects + s, seconds, true);
        for (size_t r = (size_t)positive(argv[2]); r > 0; r--)
            sample_stages(subjects + s, seconds, false);
    }
    emit("scenario_bytes", "", (double)scenario_bytes(subjects->table.type, subjects->table.width));
    return 0;
}
