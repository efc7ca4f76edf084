#include "feed/joined_tables.h"

#include "kinds/kinds.h"

#include "feed/outage_rates.h"
#include "formats/encoding.h"
#include "program/source.h"

#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { PARAMETER_NAME = 256 };

/* ---- Adding what the tables name ---- */

/* An area's total takes the place of its buses' loads, and a unit's pmax may put it in service. So
 * the problem must get the names of all tables at once. A copy of it tells names from titles. */
typedef struct name_survey {
    problem_access scratch;
    text names; /* each and a NUL */
    size_t count;
} name_survey;

static dipol_status survey_names(table_target *target, const char *const *names, size_t count,
                                 size_t *positions, dipol_error *error)
{
    name_survey *survey = target->user;
    table_target copy = problem_target(&survey->scratch, target->kind);
    const dipol_status status = copy.locate(&copy, names, count, positions, error);
    *target = copy;
    target->locate = survey_names;
    target->user = survey;
    TRY(status);
    for (size_t i = 0; i < count; i++)
        text_append(&survey->names, names[i], strlen(names[i]) + 1);
    survey->count += count;
    return survey->names.failed ? FAIL_MEMORY(error) : DIPOL_OK;
}

static dipol_status survey_part(const joined_tables *tables, const joined_part *part,
                                name_survey *survey, dipol_error *error)
{
    dipol_problem *scratch;
    TRY(problem_copy(tables->problem, &scratch, error));
    survey->scratch = (problem_access){scratch, scratch};
    table_target target = problem_target(&survey->scratch, part->kind);
    target.locate = survey_names;
    target.user = survey;
    const dipol_status status = table_begin(part->source, &target, NULL, error);
    problem_free(scratch);
    return status;
}

/* Adds the names of tables a and b to a copy of the problem. `pair` is scratch. */
static dipol_status add_pair(const dipol_problem *problem, const char **names, const size_t *ends,
                             size_t a, size_t b, const char **pair, dipol_error *error)
{
    const size_t count_a = ends[a + 1] - ends[a], count_b = ends[b + 1] - ends[b];
    memcpy(pair, names + ends[a], count_a * sizeof *pair);
    memcpy(pair + count_a, names + ends[b], count_b * sizeof *pair);
    dipol_problem *scratch;
    TRY(problem_copy(problem, &scratch, error));
    const dipol_status status = problem_add_parameters(scratch, pair, count_a + count_b, error);
    problem_free(scratch);
    return status;
}

/* Each table's names passed alone, and all together failed. Finds two that do not go together.
 *   ends  [part_count + 1]: table t has the names [ends[t], ends[t + 1]) */
static dipol_status refuse_clash(joined_tables *tables, const char **names, const size_t *ends,
                                 dipol_error *error)
{
    const char **pair = NEW(&tables->memory, const char *, ends[tables->part_count]);
    if (!pair)
        return FAIL_MEMORY(error);
    for (size_t b = 1; b < tables->part_count; b++)
        for (size_t a = 0; a < b; a++) {
            const dipol_status status = add_pair(tables->problem, names, ends, a, b, pair, error);
            if (status == DIPOL_ERROR_INPUT)
                error_locate(error, "%s and %s", table_name(tables->parts[a].source),
                             table_name(tables->parts[b].source));
            TRY(status);
        }
    error_locate(error, "%s", tables->name);
    return DIPOL_ERROR_INPUT;
}

static dipol_status add_surveyed(joined_tables *tables, dipol_problem *problem, name_survey *survey,
                                 dipol_error *error)
{
    size_t *ends = NEW(&tables->memory, size_t, tables->part_count + 1);
    if (!ends)
        return FAIL_MEMORY(error);
    for (size_t t = 0; t < tables->part_count; t++) {
        if (table_addressing_of(tables->parts[t].source) != TABLE_BY_POSITION)
            TRY(survey_part(tables, tables->parts + t, survey, error));
        ends[t + 1] = survey->count;
    }
    const char **names = NEW(&tables->memory, const char *, survey->count);
    if (!names)
        return FAIL_MEMORY(error);
    const char *name = survey->names.data;
    for (size_t i = 0; i < survey->count; i++, name += strlen(name) + 1)
        names[i] = name;
    const dipol_status status = problem_add_parameters(problem, names, survey->count, error);
    return status == DIPOL_ERROR_INPUT ? refuse_clash(tables, names, ends, error) : status;
}

static const char *name_all(joined_tables *tables)
{
    text all = {0};
    for (size_t t = 0; t < tables->part_count; t++)
        text_printf(&all, "%s%s", t ? " + " : "", table_name(tables->parts[t].source));
    const char *name = all.failed ? NULL : arena_text(&tables->memory, all.data);
    free(all.data);
    return name;
}

dipol_status joined_tables_open(joined_tables *tables, const char *const *paths,
                                const char *const *kinds, size_t count, problem_access access,
                                bool repeated, dipol_error *error)
{
    tables->problem = access.problem;
    tables->parts = NEW(&tables->memory, joined_part, count);
    tables->batches = NEW(&tables->memory, dipol_scenarios, count);
    if (tables->memory.failed)
        return FAIL_MEMORY(error);
    tables->part_count = count;
    const table_reading single_pass = access.growing ? TABLE_NAMES_FIRST : TABLE_ONCE;
    for (size_t t = 0; t < count; t++) {
        joined_part *part = tables->parts + t;
        if (kinds && kinds[t] && *kinds[t])
            part->kind = arena_text(&tables->memory, kinds[t]);
        TRY(table_create(paths[t], repeated ? TABLE_REPEATEDLY : single_pass, &part->source,
                         error));
    }
    tables->name = name_all(tables);
    if (!tables->name || tables->memory.failed)
        return FAIL_MEMORY(error);
    name_survey survey = {0};
    const dipol_status status =
        access.growing ? add_surveyed(tables, access.growing, &survey, error) : DIPOL_OK;
    free(survey.names.data);
    return status;
}

void joined_tables_free(joined_tables *tables)
{
    for (size_t t = 0; t < tables->part_count; t++)
        table_free(tables->parts[t].source);
    arena_free(&tables->memory);
}

/* ---- Finding the columns ---- */

/* While a table begins, its target is a scenario of its own columns alone. */
typedef struct placing {
    arena memory;
    joined_tables *tables;
    const joined_part **owner; /* [parameters]: the table that sets it, or NULL */
    joined_part *part;         /* the one that begins */
    /* A clash is final, though a format may go on to try another reading of its header. */
    dipol_status clash;
    dipol_error cause;
} placing;

/* Makes the parameter the next column of the table. */
static dipol_status claim(placing *self, size_t position, dipol_error *error)
{
    joined_tables *tables = self->tables;
    if (self->owner[position]) {
        char name[PARAMETER_NAME];
        problem_name(tables->problem, DIPOL_PARAMETERS, position, name, sizeof name);
        return FAIL(error, DIPOL_ERROR_INPUT, "%s and %s both set the column \"%s\"",
                    table_name(self->owner[position]->source), table_name(self->part->source),
                    name);
    }
    self->owner[position] = self->part;
    tables->positions[tables->columns] = position;
    tables->nominal[tables->columns++] = tables->problem->nominal[position];
    self->part->count++;
    return DIPOL_OK;
}

static dipol_status place_names(table_target *target, const char *const *names, size_t count,
                                size_t *positions, dipol_error *error)
{
    placing *self = target->user;
    if (self->clash != DIPOL_OK)
        return FAIL(error, self->clash, "%s", self->cause.message);
    TRY(problem_find_parameters(self->tables->problem, names, count, positions, error));
    for (size_t i = 0; i < count; i++) {
        self->clash = claim(self, positions[i], &self->cause);
        if (self->clash != DIPOL_OK)
            return FAIL(error, self->clash, "%s", self->cause.message);
        positions[i] = target->width++;
    }
    return DIPOL_OK;
}

static dipol_status claim_loads(placing *self, per_unit_layout *layout, dipol_error *error)
{
    int *order = NEW(&self->memory, int, layout->loads);
    if (!order)
        return FAIL_MEMORY(error);
    for (size_t load = 0; load < layout->loads; load++) {
        TRY(claim(self, (size_t)layout->load_order[load], error));
        order[load] = (int)load;
    }
    layout->load_order = order;
    return DIPOL_OK;
}

/* An array has no names. It holds the parameters that the other tables leave, with or without the
 * statuses that are drawn. */
static dipol_status claim_the_rest(table_target *target, uint64_t columns, dipol_error *error)
{
    placing *self = target->user;
    const joined_tables *tables = self->tables;
    const size_t width = problem_count(tables->problem, DIPOL_PARAMETERS);
    size_t undrawn = 0;
    for (size_t p = 0; p < width; p++)
        undrawn += !self->owner[p] && !tables->drawn[p];
    const bool with_statuses = columns != undrawn;
    for (size_t p = 0; p < width; p++)
        if (!self->owner[p] && (with_statuses || !tables->drawn[p]))
            TRY(claim(self, p, error));
    target->width = self->part->count;
    return DIPOL_OK;
}

static dipol_status begin_part(placing *self, joined_part *part, const dipol_options *options,
                               dipol_error *error)
{
    joined_tables *tables = self->tables;
    self->part = part;
    part->first = tables->columns;
    part->count = 0;
    problem_access access = {tables->problem, NULL};
    table_target target = problem_target(&access, part->kind);
    const table_addressing addressing = table_addressing_of(part->source);
    per_unit_layout layout;
    if (addressing == TABLE_WITH_LOADS && target.per_unit) {
        layout = *target.per_unit;
        target.per_unit = &layout;
        TRY(claim_loads(self, &layout, error));
    }
    target.width = part->count;
    target.nominal = tables->nominal + part->first;
    target.locate = place_names;
    target.fit = claim_the_rest;
    target.user = self;
    const dipol_status status = table_begin(part->source, &target, options, error);
    return self->clash == DIPOL_OK ? status : FAIL(error, self->clash, "%s", self->cause.message);
}

static dipol_status begin_parts(placing *self, const dipol_options *options, dipol_error *error)
{
    joined_tables *tables = self->tables;
    joined_part *array = NULL;
    tables->columns = 0;
    for (joined_part *part = tables->parts; part < tables->parts + tables->part_count; part++) {
        if (table_addressing_of(part->source) != TABLE_BY_POSITION)
            TRY(begin_part(self, part, options, error));
        else if (array)
            return FAIL(error, DIPOL_ERROR_INPUT,
                        "%s and %s: only one of the tables can be an array without column names",
                        table_name(array->source), table_name(part->source));
        else
            array = part;
    }
    return array ? begin_part(self, array, options, error) : DIPOL_OK;
}

dipol_status joined_tables_begin(joined_tables *tables, const dipol_outage_rates *rates,
                                 const dipol_options *options, dipol_error *error)
{
    const size_t width = problem_count(tables->problem, DIPOL_PARAMETERS);
    if (!tables->positions) {
        tables->positions = NEW(&tables->memory, size_t, width);
        tables->nominal = NEW(&tables->memory, double, width);
        tables->drawn = NEW(&tables->memory, bool, width);
        tables->row = NEW(&tables->memory, double, width);
    }
    if (tables->memory.failed)
        return FAIL_MEMORY(error);
    if (rates)
        outage_rates_mark(rates, tables->drawn);
    placing self = {.tables = tables};
    self.owner = NEW(&self.memory, const joined_part *, width);
    const dipol_status status =
        self.owner ? begin_parts(&self, options, error) : FAIL_MEMORY(error);
    arena_free(&self.memory);
    return status;
}

/* ---- Rows ---- */

static dipol_status check_labels(const dipol_scenarios *a, const dipol_scenarios *b,
                                 dipol_error *error)
{
    for (size_t row = 0; row < MIN(a->count, b->count); row++) {
        const char *one = a->labels[row], *other = b->labels[row];
        const char *reason = labels_differ(one, other);
        if (reason)
            return FAIL(error, DIPOL_ERROR_INPUT,
                        "row %" PRIu64
                        " (from 0) is labelled \"%.*s\" in %s, but \"%.*s\" in %s%s%s",
                        a->first + row, shown_length(one), one, a->source, shown_length(other),
                        other, b->source, *reason ? ": " : "", reason);
    }
    return DIPOL_OK;
}

static dipol_status check_lengths(const dipol_scenarios *a, const dipol_scenarios *b,
                                  dipol_error *error)
{
    if (a->count == b->count)
        return DIPOL_OK;
    const dipol_scenarios *shorter = a->count < b->count ? a : b, *longer = shorter == a ? b : a;
    const uint64_t rows = shorter->first + shorter->count;
    return FAIL(error, DIPOL_ERROR_INPUT,
                "%s ends after %" PRIu64 " row%s, but %s goes on with row %" PRIu64
                " (from 0); tables side by side need as many rows as each other",
                shorter->source, rows, rows == 1 ? "" : "s", longer->source, rows);
}

/* Copies one row of table t to its place in tables->row. */
static dipol_status gather(joined_tables *tables, size_t t, size_t row, dipol_error *error)
{
    const joined_part *part = tables->parts + t;
    const dipol_scenarios *batch = tables->batches + t;
    const char *from =
        (const char *)batch->values + row * scenario_bytes(batch->type, batch->width);
    for (size_t column = part->first; column < part->first + part->count; column++) {
        const double value = scenario_value(from, batch->type, column - part->first);
        tables->row[column] = value;
        if (isfinite(value) || value == tables->nominal[column])
            continue;
        char name[PARAMETER_NAME];
        problem_name(tables->problem, DIPOL_PARAMETERS, tables->positions[column], name,
                     sizeof name);
        return FAIL(error, DIPOL_ERROR_INPUT,
                    "%s, row %" PRIu64 " (from 0), column \"%s\": %s is not a finite number",
                    batch->source, batch->first + row, name, isnan(value) ? "NaN" : "infinity");
    }
    return DIPOL_OK;
}

/* Several tables may have the column, if they agree. */
static dipol_status gather_steps(const joined_tables *tables, step_column column, step_rows *rows,
                                 dipol_error *error)
{
    const dipol_scenarios *first = NULL;
    for (const dipol_scenarios *batch = tables->batches;
         batch < tables->batches + tables->part_count; batch++) {
        const double *values = step_values(batch, column);
        if (!values)
            continue;
        first = first ? first : batch;
        for (size_t row = 0; row < batch->count; row++)
            if (values[row] != step_values(first, column)[row])
                return FAIL(error, DIPOL_ERROR_INPUT,
                            "row %" PRIu64 " (from 0) has the %s %.15g in %s, but %.15g in %s",
                            batch->first + row, step_column_names[column],
                            step_values(first, column)[row], first->source, values[row],
                            batch->source);
    }
    const bool kept =
        !first || step_rows_append(rows, column, step_values(first, column), first->count);
    return kept ? DIPOL_OK : FAIL_MEMORY(error);
}

dipol_status joined_tables_read(joined_tables *tables, size_t limit, joined_rows *rows,
                                dipol_error *error)
{
    dipol_scenarios *batches = tables->batches;
    const dipol_scenarios *labelled = NULL;
    for (size_t t = 0; t < tables->part_count; t++) {
        TRY(table_next(tables->parts[t].source, limit, batches + t, error));
        if (batches[t].labels && labelled)
            TRY(check_labels(labelled, batches + t, error));
        else if (batches[t].labels)
            labelled = batches + t;
        TRY(check_lengths(batches, batches + t, error));
    }
    for (size_t row = 0; row < batches->count; row++) {
        for (size_t t = 0; t < tables->part_count; t++)
            TRY(gather(tables, t, row, error));
        text_append(&rows->values, (const char *)tables->row, tables->columns * sizeof(double));
        if (labelled)
            text_append(&rows->labels, labelled->labels[row], strlen(labelled->labels[row]) + 1);
    }
    for (step_column column = 0; column < STEP_COLUMNS; column++)
        TRY(gather_steps(tables, column, &rows->steps, error));
    rows->count += batches->count;
    return rows->values.failed || rows->labels.failed ? FAIL_MEMORY(error) : DIPOL_OK;
}
