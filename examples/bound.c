/* Loads a model, draws a few scenarios, and bounds and solves them.
 *
 *   cc bound.c -o bound $(pkg-config --cflags --libs dipol)
 *   ./bound MODEL */
#include <dipol.h>

#include <stdio.h>
#include <stdlib.h>

enum { COUNT = 8 };

/*   values  [COUNT][width] */
static dipol_status study(dipol_workspace *workspace, const double *values, size_t width,
                          dipol_error *error)
{
    const dipol_scenarios scenarios = {
        .size = sizeof scenarios, .values = values, .count = COUNT, .width = width};
    double bound[COUNT], optimum[COUNT];
    int32_t outcome[COUNT];
    dipol_results bounds = {.size = sizeof bounds, .bound = bound};
    dipol_results solutions = {.size = sizeof solutions, .outcome = outcome, .objective = optimum};

    dipol_status status = dipol_bound(workspace, &scenarios, &bounds, error);
    if (status == DIPOL_OK)
        status = dipol_solve(workspace, &scenarios, &solutions, error);
    for (int s = 0; status == DIPOL_OK && s < COUNT; s++)
        if (outcome[s] == DIPOL_OPTIMAL)
            printf("scenario %d: bound %.2f, optimum %.2f\n", s, bound[s], optimum[s]);
        else
            printf("scenario %d: no optimum\n", s);
    return status;
}

static dipol_status run(const dipol_model *model, dipol_error *error)
{
    const dipol_problem *problem = dipol_model_problem(model);
    const size_t width = dipol_problem_count(problem, DIPOL_PARAMETERS);
    double *values = calloc(COUNT * width, sizeof *values);
    if (!values) {
        snprintf(error->message, sizeof error->message, "out of memory");
        return DIPOL_ERROR_MEMORY;
    }
    dipol_workspace *workspace = NULL;
    dipol_status status = dipol_sample(problem, NULL, 0, COUNT, values, error);
    if (status == DIPOL_OK)
        status = dipol_workspace_for_model(model, NULL, &workspace, error);
    if (status == DIPOL_OK)
        status = study(workspace, values, width, error);
    dipol_workspace_free(workspace);
    free(values);
    return status;
}

int main(int argc, char **argv)
{
    if (argc != 2) {
        fprintf(stderr, "usage: %s MODEL\n", argv[0]);
        return 2;
    }
    dipol_error error;
    dipol_model *model = NULL;
    dipol_status status = dipol_model_load(argv[1], NULL, &model, &error);
    if (status == DIPOL_OK)
        status = run(model, &error);
    if (status != DIPOL_OK)
        fprintf(stderr, "%s\n", error.message);
    dipol_model_free(model);
    return status != DIPOL_OK;
}
