/* Scenario files. A dipol_reader is a table under its public name. */
#include "formats/table.h"
#include "problem/problem.h"

typedef struct problem_access {
    const dipol_problem *problem;
    dipol_problem *growing; /* the same problem if columns may add to it, or NULL */
} problem_access;

static void describe(table_target *target)
{
    const problem_access *access = target->user;
    target->width = problem_count(access->problem, DIPOL_PARAMETERS);
    target->nominal = access->problem->nominal;
    target->per_unit = problem_per_unit_layout(access->problem);
}

static dipol_status locate(table_target *target, const char *const *names, size_t count,
                           size_t *positions, dipol_error *error)
{
    const problem_access *access = target->user;
    dipol_status status = DIPOL_OK;
    if (access->growing)
        status = problem_add_parameters(access->growing, names, count, error);
    describe(target);
    if (status == DIPOL_OK)
        status = problem_find_parameters(access->problem, names, count, positions, error);
    return status;
}

static dipol_status open_reader(const char *path, problem_access access,
                                const dipol_options *options, dipol_reader **reader,
                                dipol_error *error)
{
    if (reader)
        *reader = NULL;
    if (!path || !access.problem || !reader)
        return FAIL(error, DIPOL_ERROR_ARGUMENT,
                    "a reader needs a path, a problem and a place for itself");
    table_target target = {.locate = locate, .user = &access};
    describe(&target);
    table *source;
    TRY(table_open(path, &target, options, &source, error));
    *reader = (dipol_reader *)source;
    return DIPOL_OK;
}

dipol_status dipol_reader_open(const char *path, const dipol_problem *problem,
                               const dipol_options *options, dipol_reader **reader,
                               dipol_error *error)
{
    return open_reader(path, (problem_access){problem, NULL}, options, reader, error);
}

dipol_status dipol_reader_open_adding(const char *path, dipol_problem *problem,
                                      const dipol_options *options, dipol_reader **reader,
                                      dipol_error *error)
{
    return open_reader(path, (problem_access){problem, problem}, options, reader, error);
}

dipol_status dipol_reader_next(dipol_reader *reader, size_t limit, dipol_scenarios *scenarios,
                               dipol_error *error)
{
    if (!reader || limit == 0)
        return FAIL(error, DIPOL_ERROR_ARGUMENT,
                    "dipol_reader_next needs a reader and a limit of at least 1");
    if (!scenarios || scenarios->size < offsetof(dipol_scenarios, first) + sizeof scenarios->first)
        return FAIL(error, DIPOL_ERROR_ARGUMENT, "set scenarios->size to sizeof(dipol_scenarios)");
    return table_next((table *)reader, limit, scenarios, error);
}

void dipol_reader_free(dipol_reader *reader)
{
    table_free((table *)reader);
}
