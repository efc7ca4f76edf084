/* Reads the files of stores, ramps, budgets, constraints and reserves into side_tables.h. */
#include "grid/side_reader.h"

#include "base/text.h"

#include <inttypes.h>
#include <string.h>
#include <strings.h>

/* ---- Stores and ramps ---- */

enum { STORAGE_NAME = STORAGE_COLUMNS };
static const record_column storage_columns[] = {
    [STORAGE_NAME] = {"name", RECORD_TEXT, RECORD_REQUIRED},
    [STORAGE_BUS] = {"bus", RECORD_TEXT, RECORD_REQUIRED},
    [STORAGE_POWER] = {"power", RECORD_NUMBER, RECORD_REQUIRED},
    [STORAGE_ENERGY] = {"energy", RECORD_NUMBER, RECORD_REQUIRED},
    [STORAGE_CHARGE_POWER] = {"charge_power", RECORD_NUMBER, RECORD_OPTIONAL},
    [STORAGE_COST] = {"cost", RECORD_NUMBER, RECORD_OPTIONAL},
    [STORAGE_MIN_LEVEL] = {"min_level", RECORD_NUMBER, RECORD_OPTIONAL},
    [STORAGE_LOSS] = {"loss", RECORD_NUMBER, RECORD_OPTIONAL},
    [STORAGE_CHARGE_EFFICIENCY] = {"charge_efficiency", RECORD_NUMBER, RECORD_OPTIONAL},
    [STORAGE_DISCHARGE_EFFICIENCY] = {"discharge_efficiency", RECORD_NUMBER, RECORD_OPTIONAL},
    [STORAGE_SPILL_COST] = {"spill_cost", RECORD_NUMBER, RECORD_OPTIONAL},
    [STORAGE_LEVEL_COST] = {"level_cost", RECORD_NUMBER, RECORD_OPTIONAL},
    [STORAGE_INITIAL] = {"initial", RECORD_NUMBER, RECORD_OPTIONAL},
    [STORAGE_FINAL] = {"final", RECORD_NUMBER, RECORD_OPTIONAL}};

static dipol_status read_stores(side_reader *self, dipol_error *error)
{
    static const record_layout layout = {"stores", "stores", storage_columns,
                                         COUNT_OF(storage_columns), false};
    TRY(side_open(self, self->options->storage, &layout, error));
    double *values = NEW(&self->scratch, double, self->file.count *STORAGE_COLUMNS);
    const char **names = NEW(&self->scratch, const char *, self->file.count);
    if (self->scratch.failed)
        return FAIL_MEMORY(error);
    for (size_t s = 0; s < self->file.count; s++) {
        const record *line = self->file.records + s;
        const double otherwise[STORAGE_COLUMNS] = {
            [STORAGE_CHARGE_POWER] = line->cells[STORAGE_POWER].number,
            [STORAGE_CHARGE_EFFICIENCY] = 1,
            [STORAGE_DISCHARGE_EFFICIENCY] = 1,
            [STORAGE_INITIAL] = NAN,
            [STORAGE_FINAL] = record_number_or(line, STORAGE_INITIAL, -INFINITY)};
        double *row = values + s * STORAGE_COLUMNS;
        names[s] = line->cells[STORAGE_NAME].text;
        TRY(side_read_element(self, line, STORAGE_BUS, ELEMENT_BUS, line->cells[STORAGE_BUS].text,
                              row + STORAGE_BUS, error));
        for (size_t column = STORAGE_POWER; column < STORAGE_COLUMNS; column++)
            row[column] = record_number_or(line, column, otherwise[column]);
    }
    return side_keep_rows(self, STORES, values, names, error);
}

static dipol_status read_ramps(side_reader *self, dipol_error *error)
{
    static const record_column columns[RAMP_COLUMNS] = {
        [RAMP_ENTRY] = {"unit", RECORD_TEXT, RECORD_REQUIRED},
        [RAMP_UP] = {"up", RECORD_NUMBER, RECORD_MAY_BE_BLANK},
        [RAMP_DOWN] = {"down", RECORD_NUMBER, RECORD_MAY_BE_BLANK}};
    static const record_layout layout = {"ramps", "units", columns, RAMP_COLUMNS, false};
    TRY(side_open(self, self->options->ramps, &layout, error));
    double *values = NEW(&self->scratch, double, self->file.count *RAMP_COLUMNS);
    if (!values)
        return FAIL_MEMORY(error);
    for (size_t r = 0; r < self->file.count; r++) {
        const record *line = self->file.records + r;
        double *row = values + r * RAMP_COLUMNS;
        TRY(side_read_entry(self, line, RAMP_ENTRY, row + RAMP_ENTRY, error));
        row[RAMP_UP] = record_number_or(line, RAMP_UP, INFINITY);
        row[RAMP_DOWN] = record_number_or(line, RAMP_DOWN, INFINITY);
    }
    return side_keep_rows(self, RAMPS, values, NULL, error);
}

/* ---- Budgets, constraints and limits on a plan ---- */

enum { SUMS_NAME, SUMS_UNIT, SUMS_WEIGHT, SUMS_MIN, SUMS_MAX, SUMS_COLUMNS };
static const record_column sums_columns[SUMS_COLUMNS] = {
    [SUMS_NAME] = {"name", RECORD_TEXT, RECORD_REQUIRED},
    [SUMS_UNIT] = {"unit", RECORD_TEXT, RECORD_REQUIRED},
    [SUMS_WEIGHT] = {"weight", RECORD_NUMBER, RECORD_OPTIONAL},
    [SUMS_MIN] = {"min", RECORD_NUMBER, RECORD_OPTIONAL},
    [SUMS_MAX] = {"max", RECORD_NUMBER, RECORD_OPTIONAL}};

enum { SUMS_KIND = SUMS_COLUMNS };
static const record_column plan_columns[] = {
    [SUMS_NAME] = {"name", RECORD_TEXT, RECORD_REQUIRED},
    [SUMS_KIND] = {"kind", RECORD_TEXT, RECORD_REQUIRED},
    [SUMS_UNIT] = {"target", RECORD_TEXT, RECORD_REQUIRED},
    [SUMS_WEIGHT] = {"weight", RECORD_NUMBER, RECORD_OPTIONAL},
    [SUMS_MIN] = {"min", RECORD_NUMBER, RECORD_OPTIONAL},
    [SUMS_MAX] = {"max", RECORD_NUMBER, RECORD_OPTIONAL}};

static dipol_status read_candidate(side_reader *self, const record *line, double *candidate,
                                   dipol_error *error)
{
    double kind = 0, index = 0;
    TRY(side_read_target(self, line, SUMS_KIND, SUMS_UNIT, &kind, &index, error));
    *candidate = candidate_of(self->spec, (candidate_kind)kind, (size_t)index);
    return *candidate >= 0 ? DIPOL_OK
                           : REFUSE_RECORD(&self->file, line, SUMS_UNIT, error,
                                           "\"%s\" is not among the candidates of its kind",
                                           line->cells[SUMS_UNIT].text);
}

static dipol_status read_limits(const side_reader *self, const record *line, double *limits,
                                dipol_error *error)
{
    for (size_t side = SUM_MIN; side <= SUM_MAX; side++) {
        const double given = record_number_or(line, SUMS_MIN + side, limits[side]);
        if (isfinite(limits[side]) && given != limits[side])
            return REFUSE_RECORD(&self->file, line, SUMS_MIN + side, error,
                                 "%.15g differs from the %.15g of an earlier line of \"%s\"", given,
                                 limits[side], line->cells[SUMS_NAME].text);
        limits[side] = given;
    }
    return DIPOL_OK;
}

static dipol_status read_term(side_reader *self, side_table sums, const record *line, double *term,
                              dipol_error *error)
{
    const element_names *names = self->spec->names;
    const char *text = line->cells[SUMS_UNIT].text;
    term[TERM_WEIGHT] = record_number_or(line, SUMS_WEIGHT, 1);
    if (sums == PLAN_LIMITS)
        return read_candidate(self, line, term + TERM_ENTRY, error);
    if (strncasecmp(text, "level:", strlen("level:")) != 0)
        return side_read_entry(self, line, SUMS_UNIT, term + TERM_ENTRY, error);
    const char *store = text + strlen("level:") + strspn(text + strlen("level:"), " ");
    if (element_find(names, ELEMENT_STORE, store).index < 0 &&
        element_find_output(names, text).index >= 0)
        return side_read_entry(self, line, SUMS_UNIT, term + TERM_ENTRY, error);
    if (sums != BUDGETS)
        return REFUSE_RECORD(
            &self->file, line, SUMS_UNIT, error,
            "a constraint holds for the MW of one step; only a budget takes a level");
    TRY(side_read_element(self, line, SUMS_UNIT, ELEMENT_STORE, store, term + TERM_ENTRY, error));
    term[TERM_ENTRY] += (double)first_entry_of(self->spec, ELEMENT_STORE);
    term[TERM_IS_LEVEL] = 1;
    return DIPOL_OK;
}

/* Sorts the terms, and adds up those of the same thing. Returns how many are left. */
static size_t merge_terms(double (*terms)[TERM_COLUMNS], size_t count)
{
    qsort(terms, count, sizeof *terms, compare_terms);
    size_t left = 0;
    for (size_t t = 0; t < count; t++)
        if (left > 0 && compare_terms(terms[left - 1], terms[t]) == 0)
            terms[left - 1][TERM_WEIGHT] += terms[t][TERM_WEIGHT];
        else
            memmove(terms[left++], terms[t], sizeof *terms);
    return left;
}

/* The table of terms follows that of their sums. */
static dipol_status read_sums(side_reader *self, side_table sums, const char *path,
                              dipol_error *error)
{
    const char *contents = side_shapes[sums].fact;
    record_layout layout = {contents, contents, sums_columns, SUMS_COLUMNS, false};
    if (sums == PLAN_LIMITS)
        layout = (record_layout){"limits on a plan", "limits", plan_columns, COUNT_OF(plan_columns),
                                 false};
    TRY(side_open(self, path, &layout, error));
    const line_groups groups = side_group_lines(self, SUMS_NAME);
    double(*limits)[SUM_COLUMNS] = arena_alloc(&self->scratch, groups.count, sizeof *limits);
    double(*terms)[TERM_COLUMNS] = arena_alloc(&self->scratch, self->file.count, sizeof *terms);
    if (self->scratch.failed)
        return FAIL_MEMORY(error);
    for (size_t g = 0; g < groups.count; g++) {
        limits[g][SUM_MIN] = -INFINITY;
        limits[g][SUM_MAX] = INFINITY;
    }
    for (size_t r = 0; r < self->file.count; r++) {
        terms[r][TERM_SUM] = (double)groups.of[r];
        TRY(read_term(self, sums, self->file.records + r, terms[r], error));
        TRY(read_limits(self, self->file.records + r, limits[groups.of[r]], error));
    }
    TRY(side_keep_groups(self, sums, (double *)limits, &groups, SUMS_NAME, error));
    const size_t count = merge_terms(terms, self->file.count);
    const dipol_status status = set_side_table(self->problem, sums + 1, (double *)terms, NULL,
                                               count, &(side_fault){0}, error);
    if (status == DIPOL_ERROR_INPUT)
        error_locate(error, "%s", self->file.name);
    return status;
}

/* ---- Reserves ---- */

/* The first columns are those of an offer. */
enum { RESERVES_DIRECTION = OFFER_COLUMNS, RESERVES_COLUMNS };
static const record_column reserves_columns[RESERVES_COLUMNS] = {
    [OFFER_PRODUCT] = {"product", RECORD_TEXT, RECORD_REQUIRED},
    [RESERVES_DIRECTION] = {"direction", RECORD_TEXT, RECORD_REQUIRED},
    [OFFER_UNIT] = {"unit", RECORD_TEXT, RECORD_REQUIRED},
    [OFFER_MAX] = {"max", RECORD_NUMBER, RECORD_OPTIONAL},
    [OFFER_COST] = {"cost", RECORD_NUMBER, RECORD_OPTIONAL}};

static dipol_status read_products(side_reader *self, const line_groups *groups, dipol_error *error)
{
    const record_file *file = &self->file;
    side_tables *side = &((grid_spec *)self->problem->spec)->side;
    double *directions = NEW(&self->scratch, double, groups->count);
    uint64_t *lines = NEW(&self->problem->memory, uint64_t, groups->count);
    side->product_lines = lines;
    side->reserves_path = arena_text(&self->problem->memory, file->name);
    if (self->scratch.failed || self->problem->memory.failed)
        return FAIL_MEMORY(error);
    for (size_t r = 0; r < file->count; r++) {
        const record *line = file->records + r;
        const char *word = line->cells[RESERVES_DIRECTION].text;
        const size_t p = groups->of[r];
        if (!is_one_of(word, "up|down"))
            return REFUSE_RECORD(file, line, RESERVES_DIRECTION, error,
                                 "\"%s\" is neither up nor down", word);
        const double direction = is_one_of(word, "up") ? UPWARD : DOWNWARD;
        lines[p] = file->records[groups->first[p]].line;
        if (groups->first[p] < r && direction != directions[p])
            return REFUSE_RECORD(file, line, RESERVES_DIRECTION, error,
                                 "\"%s\" has the other direction on line %" PRIu64,
                                 groups->names[p], lines[p]);
        directions[p] = direction;
    }
    return side_keep_groups(self, PRODUCTS, directions, groups, OFFER_PRODUCT, error);
}

typedef struct offer_line {
    double offer[OFFER_COLUMNS];
    const record *line;
} offer_line;

static int compare_offer_lines(const void *left, const void *right)
{
    const offer_line *a = left, *b = right;
    const int order = compare_offers(a->offer, b->offer);
    return order ? order : (a->line > b->line) - (a->line < b->line);
}

static dipol_status read_offers(side_reader *self, const line_groups *groups, dipol_error *error)
{
    const size_t count = self->file.count;
    offer_line *sorted = NEW(&self->scratch, offer_line, count);
    double *values = NEW(&self->scratch, double, count *OFFER_COLUMNS);
    if (self->scratch.failed)
        return FAIL_MEMORY(error);
    for (size_t r = 0; r < count; r++) {
        const record *line = self->file.records + r;
        sorted[r] = (offer_line){{[OFFER_PRODUCT] = (double)groups->of[r],
                                  [OFFER_MAX] = record_number_or(line, OFFER_MAX, INFINITY),
                                  [OFFER_COST] = record_number_or(line, OFFER_COST, 0)},
                                 line};
        TRY(side_read_entry(self, line, OFFER_UNIT, sorted[r].offer + OFFER_UNIT, error));
        if (sorted[r].offer[OFFER_UNIT] >= (double)first_entry_of(self->spec, ELEMENT_DCLINE))
            return REFUSE_RECORD(&self->file, line, OFFER_UNIT, error,
                                 "only a generator can hold reserves");
    }
    qsort(sorted, count, sizeof *sorted, compare_offer_lines);
    for (size_t r = 0; r < count; r++)
        memcpy(values + r * OFFER_COLUMNS, sorted[r].offer, sizeof sorted[r].offer);
    side_fault fault;
    const dipol_status status =
        set_side_table(self->problem, OFFERS, values, NULL, count, &fault, error);
    return status == DIPOL_ERROR_INPUT
               ? record_locate(&self->file, sorted[fault.row].line, fault.column, error)
               : status;
}

static dipol_status read_reserves(side_reader *self, dipol_error *error)
{
    static const record_layout layout = {"reserves", "reserves", reserves_columns, RESERVES_COLUMNS,
                                         false};
    const double *price =
        self->options->minimise == MINIMISE_SHED ? &(double){0} : &self->options->shortfall_cost;
    TRY(side_open(self, self->options->reserves, &layout, error));
    const line_groups groups = side_group_lines(self, OFFER_PRODUCT);
    TRY(read_products(self, &groups, error));
    TRY(read_offers(self, &groups, error));
    return set_side_table(self->problem, SHORTFALL_COST, price, NULL, !isnan(*price),
                          &(side_fault){0}, error);
}

static void clear_column(const dipol_matrix *table, size_t column)
{
    for (size_t row = 0; row < table->rows; row++)
        ((double *)table->values)[row * table->columns + column] = 0;
}

static dipol_status minimise_shed(side_reader *self, dipol_error *error)
{
    const dipol_matrix *of = self->spec->side.of;
    clear_column(of + STORES, STORAGE_COST);
    clear_column(of + STORES, STORAGE_SPILL_COST);
    clear_column(of + STORES, STORAGE_LEVEL_COST);
    clear_column(of + OFFERS, OFFER_COST);
    return set_side_table(self->problem, OBJECTIVE, &(double){MINIMISE_SHED}, NULL, 1,
                          &(side_fault){0}, error);
}

static dipol_status read_all(side_reader *self, dipol_error *error)
{
    const dipol_options *options = self->options;
    if (options->storage[0])
        TRY(read_stores(self, error));
    if (options->ramps[0])
        TRY(read_ramps(self, error));
    if (options->budgets[0])
        TRY(read_sums(self, BUDGETS, options->budgets, error));
    if (options->constraints[0])
        TRY(read_sums(self, CONSTRAINTS, options->constraints, error));
    if (options->reserves[0])
        TRY(read_reserves(self, error));
    else if (!isnan(options->shortfall_cost))
        return FAIL(error, DIPOL_ERROR_ARGUMENT,
                    "--reserve-shortfall-cost does not apply without --reserves");
    if (options->candidates[0])
        TRY(read_candidates(self, error));
    if (options->plan_limits[0])
        TRY(read_sums(self, PLAN_LIMITS, options->plan_limits, error));
    if (options->minimise == MINIMISE_SHED)
        TRY(minimise_shed(self, error));
    const double horizon[HORIZON_COLUMNS] = {isnan(options->horizon) ? INFINITY : options->horizon,
                                             (double)options->look_ahead};
    if (options->storage[0] || options->ramps[0] || options->budgets[0] ||
        !isnan(options->horizon) || options->look_ahead >= 0)
        TRY(set_side_table(self->problem, HORIZON, horizon, NULL, 1, &(side_fault){0}, error));
    return check_horizon(self->spec, DIPOL_ERROR_ARGUMENT, error);
}

dipol_status read_side_files(dipol_problem *problem, const dipol_options *options,
                             dipol_error *error)
{
    side_reader self = {.problem = problem, .spec = problem->spec, .options = options};
    const dipol_status status = read_all(&self, error);
    arena_free(&self.scratch);
    return status;
}
