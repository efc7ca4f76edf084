/* Factors the susceptance matrix B with KLU (it is indefinite on real grids), turns the factor into
 * a solve plan, and bounds the error of solves through it. verify/factor_error.h derives the
 * bounds.
 */
#include "grid/grid.h"

#include "program/sparse.h"
#include "verify/factor_error.h"

#include <float.h>
#include <klu.h>
#include <math.h>
#include <string.h>

/* B(row_order, column_order) = L U, over the buses that are no reference. */
typedef struct factoring {
    arena scratch;
    size_t size;
    int32_t *unknown; /* [buses]: the row of B, or -1 */
    sparse matrix;
    sparse lower, upper; /* by columns */
    int32_t *row_order, *column_order;
    double *diagonal; /* [size], of U */
    double *assembly; /* [size]: what rounding may have changed in a row of B */
    double *degree;   /* [size] */
} factoring;

static void add_entry(sparse *matrix, int32_t *fill, int32_t row, int32_t column, double value)
{
    if (row < 0 || column < 0)
        return;
    int32_t place = matrix->start[row];
    while (place < fill[row] && matrix->index[place] != column)
        place++;
    fill[row] += place == fill[row];
    matrix->index[place] = column;
    matrix->value[place] += value;
}

static void assemble(const grid *net, factoring *f)
{
    sparse *b = &f->matrix;
    *b = sparse_allocate(&f->scratch, f->size, f->size + 2 * net->branch_count, false);
    int32_t *fill = NEW(&f->scratch, int32_t, f->size);
    f->assembly = NEW(&f->scratch, double, f->size);
    f->degree = NEW(&f->scratch, double, f->size);
    if (f->scratch.failed)
        return;
    for (size_t end = 0; end < 2 * net->branch_count; end++) {
        const grid_branch *branch = net->branches + end / 2;
        const int32_t row = f->unknown[end % 2 ? branch->to : branch->from];
        if (row >= 0 && branch->susceptance != 0) {
            f->degree[row]++;
            f->assembly[row] += 2 * fabs(branch->susceptance);
        }
    }
    for (size_t i = 0; i < f->size; i++) {
        fill[i] = b->start[i];
        b->start[i + 1] = b->start[i] + 1 + (int32_t)f->degree[i];
        f->assembly[i] *= f->degree[i] * DBL_EPSILON;
    }
    for (size_t end = 0; end < 2 * net->branch_count; end++) {
        const grid_branch *branch = net->branches + end / 2;
        if (branch->susceptance == 0 || branch->from == branch->to)
            continue;
        const int32_t here = f->unknown[end % 2 ? branch->to : branch->from];
        add_entry(b, fill, here, here, branch->susceptance);
        add_entry(b, fill, here, f->unknown[end % 2 ? branch->from : branch->to],
                  -branch->susceptance);
    }
    int32_t used = 0;
    for (size_t i = 0; i < f->size; i++) {
        const int32_t first = b->start[i];
        b->start[i] = used;
        for (int32_t e = first; e < fill[i]; e++, used++) {
            b->index[used] = b->index[e];
            b->value[used] = b->value[e];
        }
    }
    b->start[f->size] = used;
}

static dipol_status singular(dipol_error *error)
{
    return FAIL(error, DIPOL_ERROR_INPUT,
                "the grid's equations are singular, or too nearly so for a guaranteed bound; "
                "look for reactances that cancel or that differ enormously");
}

static dipol_status decompose(factoring *f, dipol_error *error)
{
    klu_common common;
    klu_defaults(&common);
    common.btf = 0;
    common.scale = 0;
    common.tol = 0.1;
    const sparse *b = &f->matrix;
    klu_symbolic *symbolic = klu_analyze((int)f->size, b->start, b->index, &common);
    klu_numeric *numeric =
        symbolic ? klu_factor(b->start, b->index, b->value, symbolic, &common) : NULL;
    const int outcome = common.status;
    if (numeric) {
        f->lower = sparse_allocate(&f->scratch, f->size, (size_t)numeric->lnz, false);
        f->upper = sparse_allocate(&f->scratch, f->size, (size_t)numeric->unz, false);
        if (!f->scratch.failed)
            klu_extract(numeric, symbolic, f->lower.start, f->lower.index, f->lower.value,
                        f->upper.start, f->upper.index, f->upper.value, NULL, NULL, NULL,
                        f->row_order, f->column_order, NULL, NULL, &common);
    }
    klu_free_numeric(&numeric, &common);
    klu_free_symbolic(&symbolic, &common);
    if (outcome == KLU_OUT_OF_MEMORY || outcome == KLU_TOO_LARGE || f->scratch.failed)
        return FAIL_MEMORY(error);
    return outcome == KLU_OK ? DIPOL_OK : singular(error);
}

static void make_plan(factoring *f, int32_t first, arena *memory, solve_plan *out)
{
    const sparse *l = &f->lower, *u = &f->upper;
    out->forward.steps = NEW(memory, elimination, sparse_entries(l));
    out->scale.steps = NEW(memory, elimination, f->size);
    out->backward.steps = NEW(memory, elimination, sparse_entries(u));
    if (memory->failed)
        return;
    for (int32_t k = 0; k < (int32_t)f->size; k++) {
        for (int32_t e = l->start[k]; e < l->start[k + 1]; e++)
            if (l->index[e] != k)
                out->forward.steps[out->forward.count++] =
                    (elimination){first + l->index[e], first + k, -l->value[e]};
        for (int32_t e = u->start[k]; e < u->start[k + 1]; e++)
            if (u->index[e] == k)
                f->diagonal[k] = u->value[e];
        out->scale.steps[out->scale.count++] =
            (elimination){first + k, first + k, 1 / f->diagonal[k]};
    }
    for (int32_t k = (int32_t)f->size; k-- > 0;)
        for (int32_t e = u->start[k]; e < u->start[k + 1]; e++)
            if (u->index[e] != k)
                out->backward.steps[out->backward.count++] = (elimination){
                    first + u->index[e], first + k, -u->value[e] / f->diagonal[u->index[e]]};
    plan_compile(out, (size_t)first + f->size, NULL, memory);
}

static dipol_status bound_errors(dipol_problem *problem, grid *net, factoring *f,
                                 dipol_error *error)
{
    const lu_factor factor = {f->size,         f->lower,    f->upper,           f->row_order,
                              f->column_order, f->assembly, &problem->map.plan, net->first_unknown};
    factor_error found = {.residual_weights = NEW(&problem->built, double, f->size)};
    if (!problem->built.failed)
        bound_factor_error(&factor, problem->kernels, &f->scratch, &found);
    if (problem->built.failed || f->scratch.failed)
        return FAIL_MEMORY(error);
    if (!isfinite(found.solve_error + found.inverse_norm))
        return singular(error);
    for (size_t k = 0; k < f->size; k++)
        net->degree = MAX(net->degree, f->degree[k]);
    net->residual_weights = found.residual_weights;
    net->solve_error += found.solve_error;
    net->inverse_norm = found.inverse_norm;
    return DIPOL_OK;
}

static dipol_status factor(dipol_problem *problem, grid *net, factoring *f, dipol_error *error)
{
    const size_t buses = net->bus_count;
    f->unknown = NEW(&f->scratch, int32_t, buses);
    f->row_order = NEW(&f->scratch, int32_t, buses);
    f->column_order = NEW(&f->scratch, int32_t, buses);
    f->diagonal = NEW(&f->scratch, double, buses);
    int32_t *bus_of = NEW(&f->scratch, int32_t, buses);
    net->nodes_of = NEW(&problem->built, bus_nodes, buses);
    if (f->scratch.failed || !net->nodes_of)
        return FAIL_MEMORY(error);
    for (size_t b = 0; b < buses; b++) {
        grid_bus *bus = net->buses + b;
        f->unknown[b] = bus->island < 0 || bus->reference ? -1 : (int32_t)f->size;
        if (f->unknown[b] >= 0)
            bus_of[f->size++] = (int32_t)b;
        bus->node =
            bus->reference ? balance_node((int32_t)net->island_count + bus->island) : NODE_SCRATCH;
    }
    net->first_unknown = FIRST_FREE_NODE + 2 * net->island_count;
    net->node_count = net->first_unknown + f->size;
    /* A balance adds up every load, and may take some away again. */
    net->solve_error = 4 * DBL_EPSILON * (double)(buses + 4);
    if (f->size == 0)
        return DIPOL_OK;

    assemble(net, f);
    if (f->scratch.failed)
        return FAIL_MEMORY(error);
    TRY(decompose(f, error));
    for (size_t k = 0; k < f->size; k++) {
        net->buses[bus_of[f->row_order[k]]].node = (int32_t)(net->first_unknown + k);
        net->buses[bus_of[f->column_order[k]]].angle_node = (int32_t)(net->first_unknown + k);
    }
    for (size_t b = 0; b < buses; b++)
        net->nodes_of[b] = (bus_nodes){net->buses[b].node, net->buses[b].angle_node};
    make_plan(f, (int32_t)net->first_unknown, &problem->built, &problem->map.plan);
    return bound_errors(problem, net, f, error);
}

dipol_status build_factor(dipol_problem *problem, grid *net, dipol_error *error)
{
    factoring f = {0};
    const dipol_status status = factor(problem, net, &f, error);
    if (status != DIPOL_OK)
        error_locate(error, "%s", net->spec->path);
    else
        path_solve_create(&problem->map.plan, net->node_count, &problem->built, &net->by_paths);
    arena_free(&f.scratch);
    return status == DIPOL_OK && problem->built.failed ? FAIL_MEMORY(error) : status;
}
