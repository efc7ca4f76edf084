/* What the tables beside a case must keep to. */
#include "grid/spec.h"

#include <string.h>

#define REFUSE(error, ...) FAIL((error), DIPOL_ERROR_INPUT, __VA_ARGS__)
/* For what no file of a user can lead to. */
#define OUT_OF_RANGE(error) REFUSE((error), "it is out of range")

static size_t entry_count(const grid_spec *spec)
{
    return first_entry_of(spec, ELEMENT_STORE) + spec->side.of[STORES].rows;
}

/* A store may start below its least level, and must then reach that in the first step. */
static dipol_status check_levels(const double *row, size_t *column, dipol_error *error)
{
    static const size_t levels[] = {STORAGE_MIN_LEVEL, STORAGE_INITIAL, STORAGE_FINAL};
    const double energy = row[STORAGE_ENERGY], lowest = MIN(0, row[STORAGE_MIN_LEVEL]);
    *column = STORAGE_ENERGY;
    if (lowest == 0)
        TRY(check_domain(energy, NOT_NEGATIVE, error));
    for (size_t k = 0; k < COUNT_OF(levels); k++) {
        *column = levels[k];
        if (row[*column] > energy)
            return REFUSE(error, "the level %.15g is above the store's energy, %.15g MWh",
                          row[*column], energy);
    }
    *column = STORAGE_INITIAL;
    if (row[STORAGE_INITIAL] < lowest)
        return REFUSE(error, "the level %.15g is below %.15g MWh", row[STORAGE_INITIAL], lowest);
    return isnan(row[STORAGE_FINAL]) ? OUT_OF_RANGE(error) : DIPOL_OK;
}

static dipol_status check_store(grid_spec *spec, const double *row, size_t index, size_t *column,
                                dipol_error *error)
{
    (void)index;
    *column = STORAGE_BUS;
    if (!is_index(row[STORAGE_BUS], spec->file.tables.bus.rows))
        return OUT_OF_RANGE(error);
    if (is_isolated(spec, (size_t)row[STORAGE_BUS]))
        return REFUSE(error, "%s is isolated (type 4), and takes no store",
                      element_title(spec->names, ELEMENT_BUS, (size_t)row[STORAGE_BUS]).text);
    for (int32_t kind = PARAMETER_STORE_POWER; kind <= PARAMETER_STORE_LEVEL_COST; kind++) {
        *column = storage_column_of(kind);
        TRY(check_domain(row[*column], traits_of[kind].domain, error));
    }
    return check_levels(row, column, error);
}

static dipol_status check_ramp(grid_spec *spec, const double *row, size_t index, size_t *column,
                               dipol_error *error)
{
    *column = RAMP_ENTRY;
    if (!is_index(row[RAMP_ENTRY], entry_count(spec)))
        return OUT_OF_RANGE(error);
    size_t entry = (size_t)row[RAMP_ENTRY];
    if (spec->side.ramp_of[entry]) {
        const element_kind kind = kind_of_entry(spec, &entry);
        return REFUSE(error, "%s is given twice", element_title(spec->names, kind, entry).text);
    }
    spec->side.ramp_of[entry] = (int32_t)index + 1;
    for (*column = RAMP_UP; *column <= RAMP_DOWN; ++*column)
        TRY(check_domain(row[*column], LIMIT_OR_NONE, error));
    return DIPOL_OK;
}

static dipol_status check_sum(grid_spec *spec, const double *row, size_t index, size_t *column,
                              dipol_error *error)
{
    (void)spec;
    (void)index;
    *column = SUM_MIN;
    if (!(row[SUM_MIN] < INFINITY && row[SUM_MAX] > -INFINITY))
        return OUT_OF_RANGE(error);
    if (isinf(row[SUM_MIN]) && isinf(row[SUM_MAX]))
        return REFUSE(error, "no line of this name has a min or a max");
    if (row[SUM_MIN] > row[SUM_MAX])
        return REFUSE(error, "its min, %.15g, is above its max, %.15g", row[SUM_MIN], row[SUM_MAX]);
    return DIPOL_OK;
}

static int compare_rows(const double *a, const double *b, size_t last)
{
    size_t column = 0;
    while (column < last && a[column] == b[column])
        column++;
    return (a[column] > b[column]) - (a[column] < b[column]);
}

int compare_terms(const void *left, const void *right)
{
    return compare_rows(left, right, TERM_IS_LEVEL);
}

int compare_offers(const void *left, const void *right)
{
    return compare_rows(left, right, OFFER_PRODUCT);
}

static dipol_status check_term(const grid_spec *spec, side_table sums, const double *row,
                               size_t index, dipol_error *error)
{
    const bool may_be_level =
        sums == BUDGETS && row[TERM_ENTRY] >= (double)first_entry_of(spec, ELEMENT_STORE);
    const size_t entries = sums == PLAN_LIMITS ? spec->side.of[CANDIDATES].rows : entry_count(spec);
    if (!is_index(row[TERM_SUM], spec->side.of[sums].rows) || !is_index(row[TERM_ENTRY], entries) ||
        !is_index(row[TERM_IS_LEVEL], may_be_level ? 2 : 1) ||
        (index > 0 && compare_terms(row - TERM_COLUMNS, row) >= 0))
        return OUT_OF_RANGE(error);
    return isfinite(row[TERM_WEIGHT]) ? DIPOL_OK : REFUSE(error, "a weight is not finite");
}

static dipol_status check_budget_term(grid_spec *spec, const double *row, size_t index,
                                      size_t *column, dipol_error *error)
{
    *column = TERM_WEIGHT;
    return check_term(spec, BUDGETS, row, index, error);
}

static dipol_status check_constraint_term(grid_spec *spec, const double *row, size_t index,
                                          size_t *column, dipol_error *error)
{
    *column = TERM_WEIGHT;
    return check_term(spec, CONSTRAINTS, row, index, error);
}

static dipol_status check_plan_term(grid_spec *spec, const double *row, size_t index,
                                    size_t *column, dipol_error *error)
{
    *column = TERM_WEIGHT;
    return check_term(spec, PLAN_LIMITS, row, index, error);
}

static dipol_status check_product(grid_spec *spec, const double *row, size_t index, size_t *column,
                                  dipol_error *error)
{
    (void)spec;
    (void)index;
    *column = PRODUCT_DIRECTION;
    return is_index(row[PRODUCT_DIRECTION], DIRECTIONS) ? DIPOL_OK : OUT_OF_RANGE(error);
}

static dipol_status check_offer(grid_spec *spec, const double *row, size_t index, size_t *column,
                                dipol_error *error)
{
    *column = OFFER_UNIT;
    if (!is_index(row[OFFER_UNIT], spec->file.tables.gen.rows) ||
        !is_index(row[OFFER_PRODUCT], spec->side.of[PRODUCTS].rows))
        return OUT_OF_RANGE(error);
    const int order = index > 0 ? compare_offers(row - OFFER_COLUMNS, row) : -1;
    if (order > 0)
        return OUT_OF_RANGE(error);
    if (order == 0)
        return REFUSE(error, "%s is given twice for \"%s\"",
                      element_title(spec->names, ELEMENT_UNIT, (size_t)row[OFFER_UNIT]).text,
                      element_name(spec->names, ELEMENT_PRODUCT, (size_t)row[OFFER_PRODUCT]));
    *column = OFFER_MAX;
    TRY(check_domain(row[OFFER_MAX], LIMIT_OR_NONE, error));
    *column = OFFER_COST;
    return check_domain(row[OFFER_COST], NOT_NEGATIVE, error);
}

static dipol_status check_shortfall(grid_spec *spec, const double *row, size_t index,
                                    size_t *column, dipol_error *error)
{
    *column = 0;
    const bool sound = index == 0 && spec->side.of[PRODUCTS].rows > 0;
    return sound ? check_domain(row[0], NOT_NEGATIVE, error) : OUT_OF_RANGE(error);
}

static dipol_status check_steps(grid_spec *spec, const double *row, size_t index, size_t *column,
                                dipol_error *error)
{
    (void)spec;
    *column = HORIZON_STEPS;
    const bool sound =
        (row[HORIZON_STEPS] == INFINITY || is_index(row[HORIZON_STEPS] - 1, LONGEST_HORIZON)) &&
        is_index(row[HORIZON_LOOK_AHEAD] + 1, LONGEST_HORIZON + 2);
    return sound && index == 0 ? DIPOL_OK : OUT_OF_RANGE(error);
}

static dipol_status check_objective(grid_spec *spec, const double *row, size_t index,
                                    size_t *column, dipol_error *error)
{
    const double *costs = spec->formulation.relief_cost;
    *column = 0;
    const bool sound = row[0] == MINIMISE_SHED && costs[RELIEF_SHED] == 1 &&
                       costs[RELIEF_SPILL] == 0 && isnan(costs[RELIEF_OVERLOAD]);
    return sound && index == 0 ? DIPOL_OK : OUT_OF_RANGE(error);
}

const side_shape side_shapes[SIDE_TABLES] = {
    [STORES] = {"grid.stores", STORAGE_COLUMNS, check_store, "stores", "grid.store_names",
                ELEMENT_STORE},
    [RAMPS] = {"grid.ramps", RAMP_COLUMNS, check_ramp, .fact = "ramps"},
    [BUDGETS] = {"grid.budgets", SUM_COLUMNS, check_sum, "budgets", "grid.budget_names",
                 ELEMENT_BUDGET},
    [BUDGET_TERMS] = {"grid.budget_terms", TERM_COLUMNS, .check_row = check_budget_term},
    [CONSTRAINTS] = {"grid.constraints", SUM_COLUMNS, check_sum, "constraints",
                     "grid.constraint_names", ELEMENT_CONSTRAINT},
    [CONSTRAINT_TERMS] = {"grid.constraint_terms", TERM_COLUMNS,
                          .check_row = check_constraint_term},
    [PRODUCTS] = {"grid.products", PRODUCT_COLUMNS, check_product, "reserves", "grid.product_names",
                  ELEMENT_PRODUCT},
    [OFFERS] = {"grid.offers", OFFER_COLUMNS, .check_row = check_offer},
    [SHORTFALL_COST] = {"grid.shortfall_cost", 1, .check_row = check_shortfall},
    [HORIZON] = {"grid.horizon", HORIZON_COLUMNS, .check_row = check_steps},
    [CANDIDATES] = {"grid.candidates", CANDIDATE_COLUMNS, check_candidate, "candidates",
                    "grid.candidate_names", ELEMENT_CANDIDATE},
    [PLAN_LIMITS] = {"grid.plan_limits", SUM_COLUMNS, check_sum, "plan_limits",
                     "grid.plan_limit_names", ELEMENT_PLAN_LIMIT},
    [PLAN_LIMIT_TERMS] = {"grid.plan_limit_terms", TERM_COLUMNS, .check_row = check_plan_term},
    [OBJECTIVE] = {"grid.objective", 1, .check_row = check_objective},
};

static dipol_status check_name(const element_names *names, element_kind kind, size_t index,
                               dipol_error *error)
{
    const char *name = element_name(names, kind, index);
    if (!*name || strlen(name) > LONGEST_SPELLED_NAME)
        return REFUSE(error, "a name has from 1 to %d bytes", LONGEST_SPELLED_NAME);
    const element_match match = element_find(names, kind, name);
    if (match.namesakes > 1 && (size_t)match.rival != index)
        return REFUSE(error, "\"%s\" is given twice", name);
    return DIPOL_OK;
}

dipol_status set_side_table(dipol_problem *problem, side_table table, const double *values,
                            const char *const *names, size_t rows, side_fault *fault,
                            dipol_error *error)
{
    grid_spec *spec = problem->spec;
    const side_shape *shape = side_shapes + table;
    arena *memory = &problem->memory;
    *fault = (side_fault){0};
    spec->side.of[table] =
        (dipol_matrix){COPY(memory, double, values, rows * shape->columns), rows, shape->columns};
    if (table == RAMPS)
        spec->side.ramp_of = NEW(memory, int32_t, entry_count(spec));
    if (table == CANDIDATES)
        spec->side.candidate_of = NEW(memory, int32_t, possible_candidates(spec));
    if (shape->names_key)
        elements_list(&problem->names, shape->element, rows, names, memory);
    if (memory->failed)
        return FAIL_MEMORY(error);
    for (; fault->row < rows; fault->row++) {
        fault->column = shape->columns;
        if (shape->names_key && table != CANDIDATES) /* whose names are their targets' */
            TRY(check_name(spec->names, shape->element, fault->row, error));
        TRY(shape->check_row(spec, values + fault->row * shape->columns, fault->row, &fault->column,
                             error));
    }
    return DIPOL_OK;
}

dipol_status check_horizon(const grid_spec *spec, dipol_status failure, dipol_error *error)
{
    const dipol_matrix *of = spec->side.of;
    if (of[HORIZON].rows == 0)
        return of[STORES].rows + of[RAMPS].rows + of[BUDGETS].rows == 0
                   ? DIPOL_OK
                   : FAIL(error, failure, "it ties steps together, and has no horizon");
    if (cell(of + HORIZON, 0, HORIZON_LOOK_AHEAD) < 0)
        return DIPOL_OK;
    if (isinf(cell(of + HORIZON, 0, HORIZON_STEPS)))
        return FAIL(error, failure,
                    "--look-ahead needs --horizon N, the number of steps that each window keeps");
    if (of[CANDIDATES].rows > 0)
        return FAIL(error, failure,
                    "--look-ahead does not go with --candidates: rolling horizons are no one "
                    "program, so no bound would hold for a plan");
    if (of[BUDGETS].rows > 0)
        return FAIL(error, failure,
                    "--look-ahead does not go with --budgets: a budget holds for the whole table, "
                    "and a rolling window sees only a part of it");
    for (size_t s = 0; s < of[STORES].rows; s++)
        if (isnan(cell(of + STORES, s, STORAGE_INITIAL)))
            return FAIL(error, failure,
                        "--look-ahead needs a level to start from, and %s is cyclic: give it an "
                        "initial level",
                        element_title(spec->names, ELEMENT_STORE, s).text);
    return DIPOL_OK;
}
