/* A grid's spec as tensors. Format version 1 has the four main tables alone, with the first five
 * columns of the buses. */
#include "grid/spec.h"

#include <math.h>
#include <string.h>

static const char *const table_names[] = {"grid.bus", "grid.gen", "grid.branch", "grid.gencost"};

/* The row of "grid.study". Later versions append to it. */
enum { SAVED_COMMITMENT = RELIEF_KINDS, SAVED_DCLINES, SAVED_CONTINGENCIES, SAVED_RATING };
enum { SAVED_FACTOR = SAVED_RATING + 1, SAVED_GENERATOR_OUTAGES, SAVED_FORMULATION };

static void put_columns(tensors *file, const char *name, const dipol_matrix *table, size_t first,
                        size_t end)
{
    double *out = tensors_reserve(file, name, TENSOR_F64, table->rows, end - first);
    for (size_t row = 0; out && row < table->rows; row++)
        for (size_t column = first; column < end; column++)
            *out++ = cell(table, row, column);
}

/* Each text is ended by a NUL. */
static void put_texts(tensors *file, const char *name, const char *const *texts, size_t count)
{
    size_t size = 0;
    for (size_t i = 0; texts && i < count; i++)
        size += strlen(texts[i]) + 1;
    char *out = tensors_reserve(file, name, TENSOR_U8, 1, size);
    for (size_t i = 0; out && texts && i < count; i++)
        out = stpcpy(out, texts[i]) + 1;
}

static bool needs_version_2(const dipol_problem *problem)
{
    const grid_formulation *formulation = &((const grid_spec *)problem->spec)->formulation;
    bool needed = formulation->commitment || formulation->dclines || formulation->contingencies;
    for (int kind = 0; kind < RELIEF_KINDS; kind++)
        needed |= !isnan(formulation->relief_cost[kind]);
    for (size_t p = 0; p < problem->parameter_count; p++)
        needed |= problem->parameters[p].kind > PARAMETER_LOAD;
    return needed;
}

static void save_formulation(const grid_spec *spec, tensors *file)
{
    const grid_formulation *formulation = &spec->formulation;
    const dipol_case *c = &spec->file.tables;
    const contingency_list *list = &spec->contingencies;
    double row[SAVED_FORMULATION] = {[SAVED_COMMITMENT] = formulation->commitment,
                                     [SAVED_DCLINES] = formulation->dclines,
                                     [SAVED_CONTINGENCIES] = formulation->contingencies,
                                     [SAVED_RATING] = formulation->emergency.column,
                                     [SAVED_FACTOR] = formulation->emergency.factor,
                                     [SAVED_GENERATOR_OUTAGES] = (double)list->generator_outages};
    memcpy(row, formulation->relief_cost, sizeof formulation->relief_cost);
    tensors_put(file, "grid.study", TENSOR_F64, 1, SAVED_FORMULATION, row);
    put_columns(file, "grid.bus_rest", &c->bus, BUS_NEEDED, BUS_KEPT);
    put_columns(file, "grid.dcline", &c->dcline, 0, c->dcline.columns);
    put_columns(file, "grid.dclinecost", &c->dclinecost, 0, c->dclinecost.columns);
    put_texts(file, "grid.gen_names", c->gen_names, c->gen.rows);
    put_texts(file, "grid.gen_fuels", c->gen_fuels, c->gen.rows);
    if (formulation->contingencies != GIVEN_CONTINGENCIES)
        return;
    tensors_put(file, "grid.contingency_start", TENSOR_I32, 1, list->count + 1, list->start);
    tensors_put(file, "grid.contingency_branches", TENSOR_I32, 1, (size_t)list->start[list->count],
                list->branches);
    put_texts(file, "grid.contingency_names", list->names, list->count);
}

/* These may be missing, and never count in a digest. */
static void save_names(const dipol_case *c, tensors *file)
{
    if (c->bus_names)
        put_texts(file, "grid.bus_names", c->bus_names, c->bus.rows);
    if (c->branch_names)
        put_texts(file, "grid.branch_names", c->branch_names, c->branch.rows);
    if (c->dcline_names)
        put_texts(file, "grid.dcline_names", c->dcline_names, c->dcline.rows);
}

/* Only those that have rows. */
static void save_side_tables(const grid_spec *spec, tensors *file)
{
    const side_tables *side = &spec->side;
    for (side_table t = 0; t < SIDE_TABLES; t++) {
        const side_shape *shape = side_shapes + t;
        if (side->of[t].rows > 0)
            put_columns(file, shape->key, side->of + t, 0, shape->columns);
        if (side->of[t].rows > 0 && shape->names_key)
            put_texts(file, shape->names_key, spec->names->of[shape->element].names,
                      side->of[t].rows);
    }
}

void grid_save(const dipol_problem *problem, bool essential, tensors *file)
{
    const grid_spec *spec = problem->spec;
    const dipol_case *c = &spec->file.tables;
    const dipol_matrix *tables[] = {&c->bus, &c->gen, &c->branch, &c->gencost};
    tensors_put_text(file, "grid.dc_model", dc_model_words[spec->dc_model]);
    tensors_put(file, "grid.base_mva", TENSOR_F64, 1, 1, &c->base_mva);
    for (size_t t = 0; t < COUNT_OF(tables); t++)
        put_columns(file, table_names[t], tables[t], 0, t == 0 ? BUS_NEEDED : tables[t]->columns);
    if (!essential)
        save_names(c, file);
    if (!essential || needs_version_2(problem))
        save_formulation(spec, file);
    save_side_tables(spec, file);
}

static dipol_status get_table(const tensors *file, const char *name, dipol_matrix *table,
                              dipol_error *error)
{
    tensor found;
    TRY(tensors_get(file, name, TENSOR_F64, ANY_SIZE, ANY_SIZE, &found, error));
    *table = (dipol_matrix){found.data, found.rows, found.columns};
    return DIPOL_OK;
}

/* Leaves *texts NULL if there are none. */
static dipol_status get_texts(const tensors *file, const char *name, size_t count, arena *memory,
                              const char ***texts, dipol_error *error)
{
    tensor joined;
    TRY(tensors_get(file, name, TENSOR_U8, 1, ANY_SIZE, &joined, error));
    *texts = NULL;
    if (joined.columns == 0)
        return DIPOL_OK;
    const char *at = COPY(memory, char, joined.data, joined.columns);
    *texts = NEW(memory, const char *, MIN(count, joined.columns));
    if (memory->failed)
        return FAIL_MEMORY(error);
    const char *end = at + joined.columns;
    for (size_t i = 0; i < count; i++) {
        const char *stop = memchr(at, '\0', (size_t)(end - at));
        if (!stop)
            return FAIL(error, DIPOL_ERROR_INPUT, "%s has too few names", name);
        (*texts)[i] = at;
        at = stop + 1;
    }
    return DIPOL_OK;
}

static dipol_status get_names(const tensors *file, const char *name, size_t count, arena *memory,
                              const char *const **names, dipol_error *error)
{
    const char **found = NULL;
    if (tensors_has(file, name))
        TRY(get_texts(file, name, count, memory, &found, error));
    *names = found;
    return DIPOL_OK;
}

static bool is_choice(double value, int last)
{
    return value >= 0 && value <= last && value == floor(value);
}

static dipol_status get_formulation(const double *row, grid_formulation *formulation,
                                    dipol_error *error)
{
    bool sound = is_choice(row[SAVED_COMMITMENT], COMMITMENT_RELAXED) &&
                 is_choice(row[SAVED_DCLINES], 1) && is_choice(row[SAVED_RATING], RATING_C) &&
                 is_choice(row[SAVED_CONTINGENCIES], GIVEN_CONTINGENCIES) &&
                 is_choice(row[SAVED_GENERATOR_OUTAGES], INT32_MAX) && row[SAVED_FACTOR] > 0 &&
                 isfinite(row[SAVED_FACTOR]);
    for (int kind = 0; kind < RELIEF_KINDS; kind++)
        sound &= isnan(row[kind]) || (row[kind] >= 0 && isfinite(row[kind]));
    if (!sound)
        return FAIL(error, DIPOL_ERROR_INPUT, "grid.study is out of range");
    *formulation = (grid_formulation){{row[RELIEF_SHED], row[RELIEF_SPILL], row[RELIEF_OVERLOAD]},
                                      (int)row[SAVED_COMMITMENT],
                                      (int)row[SAVED_DCLINES],
                                      (int)row[SAVED_CONTINGENCIES],
                                      {(int)row[SAVED_RATING], row[SAVED_FACTOR]}};
    return DIPOL_OK;
}

static dipol_status get_further_tables(const tensors *file, arena *scratch, dipol_case *c,
                                       dipol_error *error)
{
    tensor rest;
    const size_t more = BUS_KEPT - BUS_NEEDED;
    TRY(tensors_get(file, "grid.bus_rest", TENSOR_F64, c->bus.rows, more, &rest, error));
    if (c->bus.columns != BUS_NEEDED)
        return FAIL(error, DIPOL_ERROR_INPUT, "grid.bus has the wrong shape");
    double *bus = NEW(scratch, double, c->bus.rows *BUS_KEPT);
    if (!bus)
        return FAIL_MEMORY(error);
    for (size_t b = 0; b < c->bus.rows; b++) {
        memcpy(bus + b * BUS_KEPT, c->bus.values + b * BUS_NEEDED, BUS_NEEDED * sizeof *bus);
        memcpy(bus + b * BUS_KEPT + BUS_NEEDED, (const double *)rest.data + b * more,
               more * sizeof *bus);
    }
    c->bus = (dipol_matrix){bus, c->bus.rows, BUS_KEPT};
    TRY(get_table(file, "grid.dcline", &c->dcline, error));
    TRY(get_table(file, "grid.dclinecost", &c->dclinecost, error));
    const char **names = NULL, **fuels = NULL;
    TRY(get_texts(file, "grid.gen_names", c->gen.rows, scratch, &names, error));
    TRY(get_texts(file, "grid.gen_fuels", c->gen.rows, scratch, &fuels, error));
    c->gen_names = names;
    c->gen_fuels = fuels;
    TRY(get_names(file, "grid.bus_names", c->bus.rows, scratch, &c->bus_names, error));
    TRY(get_names(file, "grid.branch_names", c->branch.rows, scratch, &c->branch_names, error));
    return get_names(file, "grid.dcline_names", c->dcline.rows, scratch, &c->dcline_names, error);
}

static bool is_sound(const contingency_list *list, size_t entries, size_t branch_count)
{
    bool sound = list->start[0] == 0 && (size_t)list->start[list->count] == entries;
    for (size_t c = 0; c < list->count && sound; c++)
        sound = list->start[c] <= list->start[c + 1] &&
                list->start[c + 1] - list->start[c] <= MOST_BRANCHES_AT_ONCE;
    for (size_t c = 0; c < list->count && sound; c++)
        for (int32_t m = list->start[c]; m < list->start[c + 1]; m++) {
            sound &= (size_t)list->branches[m] < branch_count;
            for (int32_t other = list->start[c]; other < m; other++)
                sound &= list->branches[other] != list->branches[m];
        }
    return sound;
}

static dipol_status get_contingencies(const tensors *file, grid_spec *spec, arena *memory,
                                      dipol_error *error)
{
    tensor start, branches;
    contingency_list *list = &spec->contingencies;
    TRY(tensors_get(file, "grid.contingency_start", TENSOR_I32, 1, ANY_SIZE, &start, error));
    TRY(tensors_get(file, "grid.contingency_branches", TENSOR_I32, 1, ANY_SIZE, &branches, error));
    list->count = MAX(start.columns, 1) - 1;
    list->start = COPY(memory, int32_t, start.data, start.columns);
    list->branches = COPY(memory, int32_t, branches.data, branches.columns);
    if (memory->failed)
        return FAIL_MEMORY(error);
    if (!is_sound(list, branches.columns, spec->file.tables.branch.rows))
        return FAIL(error, DIPOL_ERROR_INPUT, "its contingencies do not fit the grid");
    return get_texts(file, "grid.contingency_names", list->count, memory, &list->names, error);
}

static dipol_status get_side_table(dipol_problem *problem, side_table t, const tensors *file,
                                   arena *scratch, dipol_error *error)
{
    const side_shape *shape = side_shapes + t;
    const char **names = NULL;
    tensor found;
    TRY(tensors_get(file, shape->key, TENSOR_F64, ANY_SIZE, shape->columns, &found, error));
    if (shape->names_key)
        TRY(get_texts(file, shape->names_key, found.rows, scratch, &names, error));
    side_fault fault;
    const dipol_status status =
        set_side_table(problem, t, found.data, names, found.rows, &fault, error);
    if (status == DIPOL_ERROR_INPUT)
        error_locate(error, "%s, row %zu", shape->key, fault.row + 1);
    return status;
}

static dipol_status load_with(dipol_problem *problem, const tensors *file, arena *scratch,
                              dipol_error *error)
{
    case_file found = {.tables.name = tensors_text(file, "problem.name")};
    dipol_case *c = &found.tables;
    dipol_matrix *tables[] = {&c->bus, &c->gen, &c->branch, &c->gencost};
    for (size_t t = 0; t < COUNT_OF(tables); t++)
        TRY(get_table(file, table_names[t], tables[t], error));
    tensor base, saved = {0};
    TRY(tensors_get(file, "grid.base_mva", TENSOR_F64, 1, 1, &base, error));
    c->base_mva = *(const double *)base.data;
    const char *word = tensors_text(file, "grid.dc_model");
    int model = 0;
    while (word && model < DC_MODELS && strcmp(word, dc_model_words[model]) != 0)
        model++;
    if (!word || model == DC_MODELS)
        return FAIL(error, DIPOL_ERROR_INPUT, "its DC model is unknown");

    grid_formulation formulation = {{NAN, NAN, NAN}, .emergency = {RATING_C, 1}};
    const char *version = tensors_text(file, "format_version");
    if (!version || strcmp(version, "1") != 0) {
        TRY(tensors_get(file, "grid.study", TENSOR_F64, 1, SAVED_FORMULATION, &saved, error));
        TRY(get_formulation(saved.data, &formulation, error));
        TRY(get_further_tables(file, scratch, c, error));
    }
    TRY(grid_copy_case(problem, &found, NULL, model, &formulation, error));
    grid_spec *spec = problem->spec;
    if (formulation.contingencies == ALL_CONTINGENCIES)
        list_every_outage(spec, &problem->memory);
    if (formulation.contingencies == GIVEN_CONTINGENCIES) {
        TRY(get_contingencies(file, spec, &problem->memory, error));
        spec->contingencies.generator_outages =
            (size_t)((const double *)saved.data)[SAVED_GENERATOR_OUTAGES];
    }
    for (side_table t = 0; t < SIDE_TABLES; t++)
        if (tensors_has(file, side_shapes[t].key))
            TRY(get_side_table(problem, t, file, scratch, error));
    TRY(check_horizon(spec, DIPOL_ERROR_INPUT, error));
    return problem->memory.failed ? FAIL_MEMORY(error) : DIPOL_OK;
}

dipol_status grid_load(dipol_problem *problem, const tensors *file, dipol_error *error)
{
    arena scratch = {0};
    const dipol_status status = load_with(problem, file, &scratch, error);
    arena_free(&scratch);
    return status;
}
