/* A program written against release 0.1.0, whose header lies beside it. Neither may be changed.
 *
 *   program CASE TABLE
 *
 * Each size-tagged struct is followed by bytes that are no valid pointer or count, so a library
 * that reads past the struct's old size fails, and one that writes past it is caught. */
#include "dipol.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { FENCE = 256, POISON = 0xAB, MOST = 64, ROWS = 3 };

#define FENCED(type)                                                                               \
    struct {                                                                                       \
        type it;                                                                                   \
        unsigned char fence[FENCE];                                                                \
    }
#define RAISE_FENCE(fenced) memset((fenced).fence, POISON, FENCE)

static dipol_error error;

static void must(dipol_status status)
{
    if (status == DIPOL_OK)
        return;
    fprintf(stderr, "%s\n", error.message);
    exit(1);
}

static void check_fence(const unsigned char *fence)
{
    for (int k = 0; k < FENCE; k++)
        if (fence[k] != POISON)
            exit(2);
}

static void print_optimum(const char *name, dipol_problem *problem)
{
    dipol_workspace *workspace = NULL;
    double objective = 0;
    FENCED(dipol_results) results = {.it = {.size = sizeof results.it, .objective = &objective}};
    RAISE_FENCE(results);
    must(dipol_workspace_for_problem(problem, NULL, &workspace, &error));
    must(dipol_solve(workspace, NULL, &results.it, &error));
    check_fence(results.fence);
    printf("%s %.6f\n", name, objective);
    dipol_workspace_free(workspace);
    dipol_problem_free(problem);
}

/* The most of 3x + 2y with x + y <= 4 and x <= 3 is 11. */
static void solve_an_lp(void)
{
    const int32_t start[] = {0, 1, 2}, rows[] = {0, 0};
    const double ones[] = {1, 1}, cost[] = {3, 2}, lower[] = {0, 0}, upper[] = {3, 9}, room[] = {4};
    FENCED(dipol_lp)
    lp = {.it = {sizeof lp.it, "lp", 1, 2, start, rows, ones, cost, lower, upper, lower, room, NULL,
                 NULL, 0, 1}};
    RAISE_FENCE(lp);
    dipol_problem *problem = NULL;
    must(dipol_problem_from_lp(&lp.it, NULL, &problem, &error));
    print_optimum("lp", problem);
}

/* A line of 60 MW brings power at 10 $/MWh to a load of 100 MW, whose own unit asks 30: 1800 $/h.
 */
static void solve_a_case(void)
{
    const double bus[2][13] = {{1, 3, 0}, {2, 1, 100}};
    const double gen[2][10] = {{1, [7] = 1, 200}, {2, [7] = 1, 200}};
    const double branch[13] = {1, 2, 0, 0.1, 0, 60, [10] = 1, -360, 360};
    const double gencost[2][6] = {{2, 0, 0, 2, 10}, {2, 0, 0, 2, 30}};
    FENCED(dipol_case)
    tables = {.it = {sizeof tables.it,
                     "two",
                     100,
                     {bus[0], 2, 13},
                     {gen[0], 2, 10},
                     {branch, 1, 13},
                     {gencost[0], 2, 6}}};
    RAISE_FENCE(tables);
    dipol_problem *problem = NULL;
    must(dipol_problem_from_case(&tables.it, NULL, &problem, &error));
    print_optimum("case", problem);
}

static void bound_and_solve(const dipol_model *model, const dipol_scenarios *table)
{
    double bound[ROWS], objective[ROWS], primal[ROWS * MOST];
    int32_t outcome[ROWS];
    FENCED(dipol_results) bounds = {.it = {.size = sizeof bounds.it, .bound = bound}};
    FENCED(dipol_results)
    solutions = {.it = {.size = sizeof solutions.it,
                        .outcome = outcome,
                        .objective = objective,
                        .primal = primal}};
    RAISE_FENCE(bounds);
    RAISE_FENCE(solutions);
    dipol_workspace *workspace = NULL;
    must(dipol_workspace_for_model(model, NULL, &workspace, &error));
    must(dipol_bound(workspace, table, &bounds.it, &error));
    must(dipol_solve(workspace, table, &solutions.it, &error));
    check_fence(bounds.fence);
    check_fence(solutions.fence);
    dipol_workspace_free(workspace);

    const size_t units = dipol_problem_count(dipol_model_problem(model), DIPOL_PRIMAL);
    for (size_t s = 0; s < table->count; s++)
        if (outcome[s] == DIPOL_OPTIMAL && bound[s] <= objective[s])
            printf("%s %.6f %.6f\n", table->labels[s], objective[s], primal[s * units]);
    const char *const names[] = {"objective"};
    dipol_writer *writer = NULL;
    must(dipol_writer_open("costs.csv", names, 1, 1, &writer, &error));
    must(dipol_writer_append(writer, table->count, table->labels, outcome, objective, &error));
    must(dipol_writer_commit(&writer, 1, &error));
    dipol_writer_free(writer);
}

static void evaluate(const dipol_model *model, const dipol_scenarios *table)
{
    dipol_evaluation *evaluation = NULL;
    char *json = NULL;
    must(dipol_evaluate(&model, NULL, 1, table, NULL, &evaluation, &error));
    must(dipol_evaluation_render(evaluation, DIPOL_JSON, &json, &error));
    must(dipol_write_file("evaluation.json", json, strlen(json), &error));
    dipol_free(json);
    dipol_evaluation_free(evaluation);
}

static dipol_model *train(const dipol_problem *problem)
{
    dipol_options *options = NULL;
    dipol_model *model = NULL;
    must(dipol_options_create(&options, &error));
    must(dipol_options_set(options, "samples", "256", &error));
    must(dipol_options_set(options, "epochs", "2", &error));
    must(dipol_train(problem, NULL, options, &model, &error));
    must(dipol_model_save(model, "model.dipol", &error));
    dipol_model_free(model);
    must(dipol_model_load("model.dipol", options, &model, &error));
    dipol_options_free(options);
    return model;
}

int main(int argc, char **argv)
{
    if (argc != 3)
        return 1;
    solve_an_lp();
    solve_a_case();

    dipol_problem *problem = NULL;
    dipol_reader *reader = NULL;
    FENCED(dipol_scenarios) table = {.it.size = sizeof table.it};
    RAISE_FENCE(table);
    must(dipol_problem_read(argv[1], NULL, &problem, &error));
    must(dipol_reader_open_adding(argv[2], problem, NULL, &reader, &error));
    must(dipol_reader_next(reader, ROWS, &table.it, &error));
    check_fence(table.fence);

    dipol_model *model = train(problem);
    bound_and_solve(model, &table.it);
    evaluate(model, &table.it);
    dipol_model_free(model);
    dipol_reader_free(reader);
    dipol_problem_free(problem);
    return 0;
}
