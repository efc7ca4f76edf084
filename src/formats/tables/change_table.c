/* Opening applies every label once, to find what varies and to refuse what is wrong. Reading
 * applies each again. */
#include "formats/tables/change_table.h"

#include "formats/grids/changed_case.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

/* The kind of column that carries each quantity. */
static const char *const prefixes[QUANTITIES] = {
    [QUANTITY_LOAD] = "",
    [QUANTITY_PMAX] = "pmax:",
    [QUANTITY_PMIN] = "pmin:",
    [QUANTITY_COST] = "cost:",
    [QUANTITY_COST_SCALE] = "cost_scale:",
    [QUANTITY_GEN_STATUS] = "gen_status:",
    [QUANTITY_RATE] = "rate:",
    [QUANTITY_BRANCH_STATUS] = "branch_status:",
};

typedef struct change_table {
    dipol_case tables; /* a copy: the problem need not outlive the table */
    change_list list;
    changed_case state;
    const change **varied_by; /* [places]: the first change that moved each place, or NULL */
    const change *of_idle_element;
    size_t column_count;
    size_t *places, *positions; /* [column_count]: in the state, and in a scenario */
    size_t total_count;         /* the first so many columns are totals of areas */
} change_table;

static quantity quantity_at(const changed_case *state, size_t place)
{
    int kind = 0;
    while (place >= state->first[kind + 1])
        kind++;
    return (quantity)kind;
}

/* The number that a scenario has for a cell of the case. */
static double as_column(quantity kind, double cell)
{
    if (kind == QUANTITY_GEN_STATUS)
        return cell > 0;
    if (kind == QUANTITY_BRANCH_STATUS)
        return cell != 0;
    return kind == QUANTITY_RATE && (isnan(cell) || cell == INFINITY) ? 0 : cell;
}

static bool is_valid(quantity kind, double cell)
{
    if (kind == QUANTITY_BRANCH_STATUS) /* MATPOWER would scale the susceptance by another */
        return cell == 0 || cell == 1;
    const bool is_limit = kind == QUANTITY_PMAX || kind == QUANTITY_PMIN || kind == QUANTITY_RATE;
    return is_limit ? !isnan(cell) : isfinite(cell);
}

static dipol_status find_what_varies(change_table *self, dipol_error *error)
{
    changed_case *state = &self->state;
    for (size_t label = 0; label < self->list.label_count; label++) {
        TRY(changed_case_apply(state, &self->list, label, error));
        for (size_t i = 0; i < state->touched_count; i++) {
            const size_t place = state->touched[i];
            const quantity kind = quantity_at(state, place);
            const double now = state->now[place], base = state->base[place];
            if (kind == QUANTITY_PG || now == base || (isnan(now) && isnan(base)))
                continue;
            if (!is_valid(kind, now))
                return REFUSE_CHANGE(&self->list, state->writer[place], error,
                                     "the result is %g, which no scenario can have", now);
            if (!self->varied_by[place] && as_column(kind, now) != as_column(kind, base))
                self->varied_by[place] = state->writer[place];
        }
    }
    return DIPOL_OK;
}

/* Whether the bus, generator or branch takes part in some scenario. The others get no column, since
 * a column pmax:G would put a generator in service. */
static bool takes_part(const change_table *self, quantity kind, size_t row)
{
    const changed_case *state = &self->state;
    if (kind == QUANTITY_LOAD)
        return !state->elements[OF_BUSES].isolated[row];
    const bool is_branch = kind >= QUANTITY_RATE;
    const quantity status = is_branch ? QUANTITY_BRANCH_STATUS : QUANTITY_GEN_STATUS;
    const size_t place = state->first[status] + row;
    return !state->elements[is_branch ? OF_BRANCHES : OF_GENERATORS].isolated[row] &&
           (as_column(status, state->base[place]) != 0 || self->varied_by[place]);
}

/* A change table goes by rows and numbers, whatever the elements are called. */
static const char *name_column(const changed_case *state, const element_names *names, quantity kind,
                               size_t row, arena *memory)
{
    const element_kind of = kind >= QUANTITY_RATE ? ELEMENT_BRANCH : ELEMENT_UNIT;
    char name[sizeof "branch_status:" + sizeof(element_words)];
    if (kind != QUANTITY_LOAD)
        snprintf(name, sizeof name, "%s%s", prefixes[kind], element_number(names, of, row).text);
    else if (state->is_total[row])
        snprintf(name, sizeof name, "area:%.0f", case_cell(&state->tables->bus, row, CT_BUS_AREA));
    else if (names)
        return arena_text(memory, element_number(names, ELEMENT_BUS, row).text);
    else
        snprintf(name, sizeof name, "%.0f", case_cell(&state->tables->bus, row, CT_BUS_I));
    return arena_text(memory, name);
}

static void choose_columns(change_table *self)
{
    const changed_case *state = &self->state;
    /* The loads come by area, so that totals stand in the order of their numbers. */
    const row_range loads = state->elements[OF_BUSES].by_area;
    for (size_t i = 0; i < loads.count; i++) {
        const size_t bus = (size_t)loads.at[i].row;
        if (self->varied_by[bus] && state->is_total[bus])
            self->places[self->column_count++] = bus;
    }
    self->total_count = self->column_count;
    for (size_t place = 0; place < state->first[QUANTITIES]; place++) {
        const quantity kind = quantity_at(state, place);
        const change *item = self->varied_by[place];
        if (!item || (kind == QUANTITY_LOAD && state->is_total[place]))
            continue;
        const bool names_it =
            item->row > 0 && (item->target <= CT_TBRCH || item->target == CT_TGENCOST);
        if (takes_part(self, kind, place - state->first[kind]))
            self->places[self->column_count++] = place;
        else if (names_it && !self->of_idle_element)
            self->of_idle_element = item;
    }
}

/* Locates the columns from `first` up to `end`. */
static dipol_status locate_columns(table *source, change_table *self, size_t first, size_t end,
                                   table_target *target, dipol_error *error)
{
    const char **names = NEW(&source->memory, const char *, end - first);
    for (size_t i = first; i < end && !source->memory.failed; i++) {
        const quantity kind = quantity_at(&self->state, self->places[i]);
        names[i - first] = name_column(&self->state, target->names, kind,
                                       self->places[i] - self->state.first[kind], &source->memory);
    }
    if (source->memory.failed)
        return FAIL_MEMORY(error);
    const dipol_status status =
        target->locate(target, names, end - first, self->positions + first, error);
    if (status != DIPOL_OK && status != DIPOL_ERROR_MEMORY)
        error_locate(error, "%s", source->name);
    return status;
}

/* What no column can carry is refused where it would change the problem's program. */
static dipol_status check_passed_over(const table_target *target, const change_table *self,
                                      dipol_error *error)
{
    const changed_case *state = &self->state;
    if (state->of_resistance && target->dc_model != DC_MATPOWER)
        return REFUSE_CHANGE(
            &self->list, state->of_resistance, error,
            "a scenario cannot change a resistance, which counts under --dc-model %s",
            dc_model_words[target->dc_model]);
    if (state->of_emergency_rating && target->rates_emergencies)
        return REFUSE_CHANGE(&self->list, state->of_emergency_rating, error,
                             "a scenario cannot change an emergency rating; give "
                             "--emergency-rating A or a factor, and change RATE_A");
    return DIPOL_OK;
}

static dipol_status prepare(table *source, change_table *self, bool totals, dipol_error *error)
{
    TRY(changed_case_start(&self->tables, &self->list, totals, &source->memory, &self->state,
                           error));
    const size_t places = self->state.first[QUANTITIES];
    self->varied_by = NEW(&source->memory, const change *, places);
    self->places = NEW(&source->memory, size_t, places);
    self->positions = NEW(&source->memory, size_t, places);
    self->column_count = 0;
    if (source->memory.failed)
        return FAIL_MEMORY(error);
    TRY(find_what_varies(self, error));
    choose_columns(self);
    return DIPOL_OK;
}

static void warn_of(const table *source, const change_list *list, const change *item,
                    const char *cause)
{
    if (!item)
        return;
    dipol_error message;
    error_set(&message, "%s", cause);
    changes_locate(list, item, &message);
    warn(&source->options, "%s", message.message);
}

static void warn_of_passed_over(const table *source, const change_table *self)
{
    const change_list *list = &self->list;
    warn_of(source, list, self->state.of_no_area,
            "the case has no such area, so this changes nothing");
    warn_of(source, list, self->of_idle_element,
            "no label puts this element in service, so the change has no effect");
    warn_of(source, list, self->state.of_resistance,
            "changes of resistance are left out; they have no effect under --dc-model matpower");
    warn_of(source, list, self->state.of_emergency_rating,
            "changes of RATE_B and RATE_C are left out; they count only as emergency ratings");
    if (self->column_count == 0)
        warn(&source->options,
             "%s: no change touches the DC dispatch, so all scenarios are the same", source->name);
}

static void copy_matrix(arena *memory, const dipol_matrix *from, dipol_matrix *to)
{
    *to = *from;
    to->values = COPY(memory, double, from->values, from->rows * from->columns);
}

/* A model that has each bus's load as a parameter knows no totals, so it gets the buses. */
static dipol_status locate_totals_or_buses(table *source, change_table *self, table_target *target,
                                           dipol_error *error)
{
    TRY(prepare(source, self, true, error));
    TRY(check_passed_over(target, self, error));
    const dipol_status status =
        self->total_count > 0 ? locate_columns(source, self, 0, self->total_count, target, error)
                              : DIPOL_OK;
    if (status == DIPOL_ERROR_MEMORY)
        return status;
    if (status != DIPOL_OK)
        TRY(prepare(source, self, false, error));
    if (self->total_count > 0 && self->total_count == self->column_count)
        return DIPOL_OK;
    return locate_columns(source, self, self->total_count, self->column_count, target, error);
}

static dipol_status open_change_table(table *source, table_target *target, dipol_error *error)
{
    if (!target->tables)
        return REFUSE(source, error,
                      "a MATPOWER change table needs a grid, and the problem is an LP");
    if (target->kind)
        return REFUSE(source, error, "a change table says itself what it sets; leave out \"%s=\"",
                      target->kind);
    change_table *self = NEW(&source->memory, change_table, 1);
    if (!self)
        return FAIL_MEMORY(error);
    source->state = self;
    source->type = DIPOL_FLOAT64;
    copy_matrix(&source->memory, &target->tables->bus, &self->tables.bus);
    copy_matrix(&source->memory, &target->tables->gen, &self->tables.gen);
    copy_matrix(&source->memory, &target->tables->branch, &self->tables.branch);
    copy_matrix(&source->memory, &target->tables->gencost, &self->tables.gencost);
    if (source->memory.failed)
        return FAIL_MEMORY(error);
    TRY(changes_read(source->input, &source->options, &source->memory, &self->list, error));
    TRY(locate_totals_or_buses(source, self, target, error));
    warn_of_passed_over(source, self);
    return DIPOL_OK;
}

static dipol_status read_change_table(table *source, size_t limit, table_batch *batch,
                                      dipol_error *error)
{
    change_table *self = source->state;
    const size_t first = (size_t)source->rows_read;
    const size_t count = MIN(limit, self->list.label_count - first);
    for (size_t label = first; label < first + count; label++) {
        double *row = table_add_rows(source, batch, 1);
        if (!row)
            return FAIL_MEMORY(error);
        TRY(changed_case_apply(&self->state, &self->list, label, error));
        memcpy(row, source->nominal, source->width * sizeof *row);
        for (size_t i = 0; i < self->column_count; i++) {
            const size_t place = self->places[i];
            const quantity kind = quantity_at(&self->state, place);
            /* Under relaxed commitment, the case's own Pmin is not the nominal one. */
            if (kind != QUANTITY_PMIN || self->state.now[place] != self->state.base[place])
                row[self->positions[i]] = as_column(kind, self->state.now[place]);
        }
        char name[NUMBER_TEXT];
        changes_print_label(&self->list, label, name);
        text_append(&batch->label_text, name, strlen(name) + 1);
    }
    return DIPOL_OK;
}

const table_format change_table_format = {.open = open_change_table, .read = read_change_table};
