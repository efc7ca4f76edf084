/* Making, saving and comparing problems of any kind. */
#include "kinds/kinds.h"

#include "base/random.h"
#include "grid/grid.h"
#include "lp/lp.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

static const problem_kind *const kinds[] = {&grid_kind, &lp_kind};

static dipol_status start(const problem_kind *kind, const dipol_options *options,
                          dipol_problem **started, dipol_error *error)
{
    dipol_problem *problem = *started = calloc(1, sizeof *problem);
    if (!problem)
        return FAIL_MEMORY(error);
    problem->kind = kind;
    problem->sense = 1;
    problem->names.by_name = options->names;
    const bool ranged = !isnan(options->load_range[0]);
    problem->sampling.load_range[0] = ranged ? options->load_range[0] : 0.6;
    problem->sampling.load_range[1] = ranged ? options->load_range[1] : 1.0;
    problem->sampling.noise = isnan(options->noise) ? 0.2 : options->noise;
    memcpy(problem->sampling.vary, options->vary, sizeof problem->sampling.vary);
    problem->limits.box = options->box;
    const bool is_for_grids = !isnan(options->shed_cost) || !isnan(options->spill_cost) ||
                              !isnan(options->overload_cost) || options->commitment ||
                              options->dclines || options->contingencies[0];
    if (is_for_grids && kind != &grid_kind)
        return FAIL(error, DIPOL_ERROR_ARGUMENT,
                    "shedding, spilling, overloads, commitment, DC lines and contingencies are "
                    "options of a grid, not of an LP");
    const bool names_units = options->storage[0] || options->ramps[0] || options->budgets[0] ||
                             options->constraints[0] || options->reserves[0] ||
                             !isnan(options->shortfall_cost) || options->candidates[0] ||
                             options->plan_limits[0];
    if ((names_units || !isnan(options->horizon) || options->look_ahead >= 0) && kind != &grid_kind)
        return FAIL(error, DIPOL_ERROR_ARGUMENT,
                    "storage, ramps, budgets, constraints, reserves, candidates and horizons are "
                    "options of a grid, not of an LP");
    return kernels_choose(&problem->kernels, error);
}

/* The loads, then each kind that varies, the requirements of reserves, and what is built. */
static dipol_status set_first_parameters(dipol_problem *problem, dipol_error *error)
{
    const size_t products = problem->names.of[ELEMENT_PRODUCT].count;
    const size_t built = problem->names.of[ELEMENT_CANDIDATE].count;
    size_t count = problem->kind->candidates(problem, PARAMETER_LOAD, NULL) + products + built;
    for (int kind = 0; kind < VARY_KINDS; kind++) {
        const size_t more =
            problem->sampling.vary[kind] > 0 ? problem->kind->candidates(problem, kind, NULL) : 0;
        if (problem->sampling.vary[kind] > 0 && more == 0)
            return FAIL(error, DIPOL_ERROR_INPUT,
                        "vary: %s has no finite, non-zero entry of the kind \"%s\"", problem->name,
                        vary_words[kind]);
        count += more;
    }
    parameter *list = calloc(count + 1, sizeof *list);
    if (!list)
        return FAIL_MEMORY(error);
    count = problem->kind->candidates(problem, PARAMETER_LOAD, list);
    for (int kind = 0; kind < VARY_KINDS; kind++)
        if (problem->sampling.vary[kind] > 0)
            count += problem->kind->candidates(problem, kind, list + count);
    for (size_t p = 0; p < products; p++)
        list[count++] = (parameter){PARAMETER_RESERVE, (int32_t)p, 0};
    for (size_t c = 0; c < built; c++)
        list[count++] = (parameter){PARAMETER_BUILT, (int32_t)c, 0};
    const dipol_status status = problem_set_parameters(problem, list, count, error);
    free(list);
    return status;
}

static dipol_status keep_or_free(dipol_status status, dipol_problem **problem)
{
    if (status != DIPOL_OK) {
        problem_free(*problem);
        *problem = NULL;
    }
    return status;
}

static dipol_status finish(dipol_status status, const dipol_options *options,
                           dipol_problem **problem, dipol_error *error)
{
    if (status == DIPOL_OK)
        status = set_first_parameters(*problem, error);
    if (status == DIPOL_OK && (*problem)->kind->advise_on_file)
        (*problem)->kind->advise_on_file(*problem, options);
    return keep_or_free(status, problem);
}

dipol_status problem_read(const char *path, const dipol_options *options, dipol_problem **problem,
                          dipol_error *error)
{
    for (size_t k = 0; k < COUNT_OF(kinds); k++) {
        if (!kinds[k]->has_ending(path))
            continue;
        dipol_status status = start(kinds[k], options, problem, error);
        if (status == DIPOL_OK)
            status = kinds[k]->read(*problem, path, options, error);
        return finish(status, options, problem, error);
    }
    return FAIL(error, DIPOL_ERROR_INPUT, "%s: a problem's name ends in .m, .mat, .mps or .lp",
                path);
}

dipol_status problem_from_spec(const problem_kind *kind, void *spec, const char *name,
                               dipol_problem **problem, dipol_error *error)
{
    const dipol_options *options = options_or_default(NULL);
    const dipol_status status = start(kind, options, problem, error);
    if (status == DIPOL_OK) {
        (*problem)->spec = spec;
        (*problem)->name = name;
    }
    return finish(status, options, problem, error);
}

dipol_status problem_from_case(const dipol_case *tables, const dipol_options *options,
                               dipol_problem **problem, dipol_error *error)
{
    const case_file file = {.tables = *tables};
    dipol_status status = start(&grid_kind, options, problem, error);
    if (status == DIPOL_OK)
        status = grid_from_case(*problem, &file, NULL, options, error);
    return finish(status, options, problem, error);
}

dipol_status problem_from_lp(const dipol_lp *lp, const dipol_options *options,
                             dipol_problem **problem, dipol_error *error)
{
    const lp_file file = {.lp = *lp};
    dipol_status status = start(&lp_kind, options, problem, error);
    if (status == DIPOL_OK)
        status = lp_from_file(*problem, &file, NULL, error);
    return finish(status, options, problem, error);
}

void problem_free(dipol_problem *problem)
{
    if (!problem)
        return;
    arena_free(&problem->built);
    arena_free(&problem->memory);
    free(problem);
}

enum { SAMPLING_VALUES = 3 + VARY_KINDS };

typedef enum saved_part { PROGRAM_ALONE, WITH_SAMPLING, EVERYTHING } saved_part;

static void save(const dipol_problem *problem, saved_part part, tensors *file)
{
    const sampling_plan *plan = &problem->sampling;
    double sampling[SAMPLING_VALUES] = {plan->load_range[0], plan->load_range[1], plan->noise};
    memcpy(sampling + 3, plan->vary, sizeof plan->vary);
    if (part != PROGRAM_ALONE) {
        tensors_put_text(file, "problem.name", problem->name);
        tensors_put(file, "problem.sampling", TENSOR_F64, 1, SAMPLING_VALUES, sampling);
    }
    tensors_put_text(file, "problem.kind", problem->kind->name);
    tensors_put(file, "problem.parameters", TENSOR_I32,
                problem->parameter_count - problem->link_costs, 3, problem->parameters);
    tensors_put(file, "problem.box", TENSOR_F64, 1, problem_is_boxed(problem),
                &problem->limits.box);
    problem->kind->save(problem, part != EVERYTHING, file);
}

void problem_save(const dipol_problem *problem, tensors *file)
{
    save(problem, EVERYTHING, file);
}

static dipol_status load_as(const problem_kind *kind, const tensors *file, dipol_problem **problem,
                            dipol_error *error)
{
    tensor sampling, box, parameters;
    TRY(tensors_get(file, "problem.sampling", TENSOR_F64, 1, SAMPLING_VALUES, &sampling, error));
    TRY(tensors_get(file, "problem.box", TENSOR_F64, 1, ANY_SIZE, &box, error));
    TRY(tensors_get(file, "problem.parameters", TENSOR_I32, ANY_SIZE, 3, &parameters, error));
    const double *values = sampling.data;
    dipol_options options = *options_or_default(NULL);
    memcpy(options.load_range, values, sizeof options.load_range);
    options.noise = values[2];
    memcpy(options.vary, values + 3, sizeof options.vary);
    options.box = box.columns ? *(const double *)box.data : NAN;
    for (size_t i = 0; i < SAMPLING_VALUES; i++)
        if (!(values[i] >= 0 && values[i] <= 1e6))
            return FAIL(error, DIPOL_ERROR_INPUT, "problem.sampling is out of range");
    TRY(start(kind, &options, problem, error));
    TRY(kind->load(*problem, file, error));
    return problem_set_parameters(*problem, parameters.data, parameters.rows, error);
}

dipol_status problem_load(const tensors *file, dipol_problem **problem, dipol_error *error)
{
    const char *kind = tensors_text(file, "problem.kind");
    *problem = NULL;
    for (size_t k = 0; kind && k < COUNT_OF(kinds); k++)
        if (strcmp(kind, kinds[k]->name) == 0)
            return keep_or_free(load_as(kinds[k], file, problem, error), problem);
    return FAIL(error, DIPOL_ERROR_INPUT, "it holds no problem of a known kind");
}

static dipol_status saved_bytes(const dipol_problem *problem, saved_part part, void **bytes,
                                size_t *size, dipol_error *error)
{
    tensors *file = tensors_create();
    save(problem, part, file);
    const dipol_status status = tensors_to_bytes(file, bytes, size, error);
    tensors_free(file);
    return status;
}

dipol_status problem_copy_as_saved(const dipol_problem *problem, dipol_problem **copy,
                                   dipol_error *error)
{
    void *bytes = NULL;
    size_t size = 0;
    tensors *file = NULL;
    TRY(saved_bytes(problem, EVERYTHING, &bytes, &size, error));
    dipol_status status = tensors_from_bytes(bytes, size, &file, error);
    *copy = NULL;
    if (status == DIPOL_OK)
        status = keep_or_free(load_as(problem->kind, file, copy, error), copy);
    if (status == DIPOL_OK)
        (*copy)->names.by_name = problem->names.by_name;
    tensors_free(file);
    free(bytes);
    return status;
}

dipol_status problem_copy(const dipol_problem *problem, dipol_problem **copy, dipol_error *error)
{
    TRY(problem_copy_as_saved(problem, copy, error));
    return problem->link_costs > 0 ? keep_or_free(problem_add_link_costs(*copy, error), copy)
                                   : DIPOL_OK;
}

dipol_status problem_digest(const dipol_problem *problem, bool with_sampling, uint64_t *digest,
                            dipol_error *error)
{
    void *bytes = NULL;
    size_t size = 0;
    TRY(saved_bytes(problem, with_sampling ? WITH_SAMPLING : PROGRAM_ALONE, &bytes, &size, error));
    *digest = random_digest(0, bytes, size);
    free(bytes);
    return DIPOL_OK;
}
