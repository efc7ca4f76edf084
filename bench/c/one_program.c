/* Seconds to solve one LP file, by dipol without a model and by HiGHS with its
 * default options. They take turns, on one thread. */
#include "base/highs.h"
#include "measure.h"

#include <math.h>

/* Returns the optimum. */
static double by_dipol(const char *path)
{
    dipol_options *options = NULL;
    dipol_problem *problem = NULL;
    dipol_workspace *workspace = NULL;
    double optimum = NAN;
    dipol_results results = {.size = sizeof results, .objective = &optimum};
    must(dipol_options_create(&options, &failure));
    must(dipol_options_set(options, "threads", "1", &failure));
    must(dipol_problem_read(path, options, &problem, &failure));
    const double read = seconds_now();
    must(dipol_workspace_for_problem(problem, options, &workspace, &failure));
    must(dipol_solve(workspace, NULL, &results, &failure));
    emit("dipol", "solve", seconds_now() - read);
    dipol_workspace_free(workspace);
    dipol_problem_free(problem);
    dipol_options_free(options);
    return optimum;
}

static double by_highs(const char *path)
{
    void *highs = Highs_create();
    Highs_setBoolOptionValue(highs, "output_flag", 0);
    Highs_setIntOptionValue(highs, "threads", 1);
    Highs_readModel(highs, path);
    const double read = seconds_now();
    Highs_run(highs);
    emit("highs", "solve", seconds_now() - read);
    if (Highs_getModelStatus(highs) != kHighsModelStatusOptimal)
        quit("HiGHS found no optimum of ", path);
    emit("rows", "", Highs_getNumRow(highs));
    emit("columns", "", Highs_getNumCol(highs));
    const double optimum = Highs_getObjectiveValue(highs);
    Highs_destroy(highs);
    return optimum;
}

int main(int argc, char **argv)
{
    if (argc != 3)
        quit("usage: bench_one_program REPEATS FILE", "");
    for (size_t r = (size_t)positive(argv[1]); r > 0; r--) {
        const double theirs = by_highs(argv[2]), ours = by_dipol(argv[2]);
        if (!(fabs(ours - theirs) <= AGREEMENT * MAX(1, fabs(theirs))))
            quit("the two optima differ for ", argv[2]);
    }
    return 0;
}
