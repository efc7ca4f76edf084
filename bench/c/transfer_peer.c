/* Tuned HiGHS with our way of taking branches out (see grid/rows.h), on a model that persists.
 *
 * The model's head has the listed columns, the intact grid's common rows, and the columns of
 * shedding that proved useful. Each scenario adds a tail: for each branch k that is out, a free
 * transfer t_k and the row  flow_k = t_k;  for each bridge the row  flow = 0;  and then the rows
 * that it violates and the columns that its prices call for. The basis goes on from one to the
 * next. */
#include "base/highs.h"
#include "scenario_loop.h"

#include <math.h>
#include <string.h>

/* A smaller entry of a computed row is noise. */
#define NOISE_IN_A_ROW 1e-10
/* A round adds at most this many rows, and as many columns. */
enum { MOST_ADDED = 32 };
/* A column of shedding joins the head once it has been used in so many scenarios. */
enum { USES_TO_STAY = 2 };

/* A transfer if `branch` is not -1, and else shedding at the bus of `id`. */
typedef struct added_column {
    column_id id;
    int32_t branch;
} added_column;

typedef struct transfer_form {
    scenario_loop loop;
    void *highs;
    size_t listed, head_rows, head_columns; /* the last counts the added ones alone */
    LIST_OF(const written_row *) rows;
    size_t outage_rows; /* they follow the head */
    LIST_OF(added_column) added;
    id_list ids;   /* of the added columns */
    uint8_t *uses; /* [buses] */
    id_list staying;

    /* Room for the largest model. */
    double *x, *y, *lower, *upper;
    HighsInt *column_places, *row_places;
    bool has_basis;
    LIST_OF(HighsInt) starts, index;
    LIST_OF(double) values;
    ranked_list violated[GROUP], entering[GROUP];
} transfer_form;

static void must_list(bool appended)
{
    if (!appended)
        quit("out of memory", "");
}

static void put(transfer_form *form, size_t place, double value)
{
    if (fabs(value) > NOISE_IN_A_ROW)
        must_list(LIST_APPEND(form->index, (HighsInt)place) && LIST_APPEND(form->values, value));
}

static void append_row(transfer_form *form, const written_row *row)
{
    must_list(LIST_APPEND(form->rows, row)); // NOLINT(bugprone-sizeof-expression): of pointers
}

static bool is_outage_row(const transfer_form *form, size_t i)
{
    return i >= form->head_rows && i < form->head_rows + form->outage_rows;
}

static double entry_of(const transfer_form *form, size_t i, added_column column)
{
    const written_row *row = form->rows.items[i];
    if (column.branch < 0)
        return entry_at_bus(form->loop.net, row, index_of(column.id) / 2);
    if (!is_flow(row))
        return 0;
    return transfer_share(form->loop.net, row, (size_t)column.branch) -
           (is_outage_row(form, i) && flow_of(row)->branch == column.branch);
}

static void write_sides(transfer_form *form, size_t first)
{
    scenario_loop *loop = &form->loop;
    for (size_t i = first; i < form->rows.count; i++) {
        const written_row *row = form->rows.items[i];
        const flow_row *flow = flow_of(row);
        row_sides sides = sides_of(loop->problem, row, loop->values, loop->type);
        if (is_outage_row(form, i))
            sides = (row_sides){-flow->offset, -flow->offset, 0};
        else if (is_flow(row) && is_out(&loop->view, loop->lane, (size_t)flow->branch))
            sides = (row_sides){-INFINITY, INFINITY, 0};
        const double shift = view_shift(&loop->view, loop->lane, row);
        form->lower[i - first] = sides.lower + shift;
        form->upper[i - first] = sides.upper + shift;
    }
}

/* Passes the rows that HiGHS lacks. Their sides must be in `lower` and `upper`. */
static void pass_rows(transfer_form *form, size_t first)
{
    form->starts.count = form->index.count = form->values.count = 0;
    for (size_t i = first; i < form->rows.count; i++) {
        must_list(LIST_APPEND(form->starts, (HighsInt)form->values.count));
        for (size_t j = 0; j < form->listed; j++)
            put(form, j, form->rows.items[i]->values[j]);
        for (size_t e = 0; e < form->added.count; e++)
            put(form, form->listed + e, entry_of(form, i, form->added.items[e]));
    }
    if (form->starts.count > 0)
        Highs_addRows(form->highs, (HighsInt)form->starts.count, form->lower, form->upper,
                      (HighsInt)form->values.count, form->starts.items, form->index.items,
                      form->values.items);
}

static extra_column shedding(const transfer_form *form, column_id id)
{
    const scenario_loop *loop = &form->loop;
    return bus_relief_columns.describe(loop->problem, index_of(id), loop->values, loop->type);
}

static bool add_column(transfer_form *form, added_column column)
{
    for (size_t e = 0; e < form->ids.count && column.branch < 0; e++)
        if (form->ids.items[e] == column.id)
            return false;
    form->index.count = form->values.count = 0;
    for (size_t i = 0; i < form->rows.count; i++)
        put(form, i, entry_of(form, i, column));
    const bool sheds = column.branch < 0;
    const extra_column about =
        sheds ? shedding(form, column.id) : (extra_column){.upper = INFINITY};
    Highs_addCol(form->highs, about.cost, sheds ? 0 : -INFINITY, about.upper,
                 (HighsInt)form->values.count, form->index.items, form->values.items);
    form->column_places[form->listed + form->added.count] =
        sheds ? kHighsBasisStatusLower : kHighsBasisStatusBasic;
    must_list(LIST_APPEND(form->added, column) && LIST_APPEND(form->ids, column.id));
    return true;
}

bool transfer_begin(subject *self)
{
    arena *memory = &self->memory;
    transfer_form *form = self->state = NEW(memory, transfer_form, 1);
    must_fit(memory);
    id_list common = rows_of_warm_up(self->work, COMMON_SHARE);
    const bool suits = loop_create(self, &common, true, &form->loop);
    free(common.items);
    if (!suits)
        return false;
    const column_table *columns = &form->loop.problem->columns;
    const grid *net = form->loop.net;
    const size_t most =
        round_up(columns->count, RATIO_BLOCK) + 2 * (net->bus_count + net->branch_count);
    form->listed = columns->count;
    form->uses = NEW(memory, uint8_t, net->bus_count);
    form->x = NEW(memory, double, most);
    form->y = NEW(memory, double, most);
    form->lower = NEW(memory, double, most);
    form->upper = NEW(memory, double, most);
    form->column_places = NEW(memory, HighsInt, most);
    form->row_places = NEW(memory, HighsInt, most);
    must_fit(memory);
    form->highs = tuned_highs_create(true);
    Highs_addCols(form->highs, (HighsInt)form->listed, columns->field[FIELD_COST],
                  columns->field[FIELD_LOWER], columns->field[FIELD_UPPER], 0, NULL, NULL, NULL);
    for (; form->head_rows < form->loop.kept->count; form->head_rows++)
        append_row(form, form->loop.kept->rows[form->head_rows]);
    pass_rows(form, 0);
    return true;
}

static void drop_tail(transfer_form *form)
{
    if (form->rows.count > form->head_rows)
        Highs_deleteRowsByRange(form->highs, (HighsInt)form->head_rows,
                                (HighsInt)form->rows.count - 1);
    if (form->added.count > form->head_columns)
        Highs_deleteColsByRange(form->highs, (HighsInt)(form->listed + form->head_columns),
                                (HighsInt)(form->listed + form->added.count) - 1);
    form->rows.count = form->head_rows;
    form->outage_rows = 0;
    form->added.count = form->ids.count = form->head_columns;
    while (form->staying.count > 0)
        form->head_columns +=
            add_column(form, (added_column){form->staying.items[--form->staying.count], -1});
}

static void update_head(transfer_form *form)
{
    const scenario_loop *loop = &form->loop;
    const HighsInt last = (HighsInt)form->listed - 1;
    if (loop->problem->map.varies[FIELD_COST])
        Highs_changeColsCostByRange(form->highs, 0, last, loop->cost);
    memcpy(form->lower, loop->lower, form->listed * sizeof *form->lower);
    memcpy(form->upper, loop->upper, form->listed * sizeof *form->upper);
    for (size_t e = 0; e < form->head_columns; e++) {
        form->lower[form->listed + e] = 0;
        form->upper[form->listed + e] = shedding(form, form->ids.items[e]).upper;
    }
    Highs_changeColsBoundsByRange(form->highs, 0, last + (HighsInt)form->head_columns, form->lower,
                                  form->upper);
    write_sides(form, 0);
    Highs_changeRowsBoundsByRange(form->highs, 0, (HighsInt)form->head_rows - 1, form->lower,
                                  form->upper);
}

static void add_outages(transfer_form *form)
{
    const scenario_view *view = &form->loop.view;
    const size_t lane = form->loop.lane;
    if (!lane_in(view->own_matrix, lane))
        return;
    const topology *outages = ((const grid_view *)view->detail)->topologies + lane;
    for (size_t k = 0; k < outages->removed.count; k++)
        add_column(form, (added_column){0, flow_of(outages->removed.rows[k])->branch});
    for (size_t k = 0; k < view->suggested[lane].count; k++)
        add_column(form, (added_column){view->suggested[lane].items[k], -1});
    form->outage_rows = outages->removed.count + outages->bridge_count;
    for (size_t k = 0; k < form->outage_rows; k++) {
        form->row_places[form->rows.count] =
            k < outages->removed.count ? kHighsBasisStatusLower : kHighsBasisStatusBasic;
        append_row(form, outages->removed.rows[k]);
    }
    write_sides(form, form->head_rows);
    pass_rows(form, form->head_rows);
}

static int most_urgent_first(const void *left, const void *right)
{
    const double a = ((const ranked_id *)left)->by, b = ((const ranked_id *)right)->by;
    return (a < b) - (a > b);
}

static bool add_violated_rows(transfer_form *form)
{
    scenario_view *view = &form->loop.view;
    ranked_list *violated = form->violated + form->loop.lane;
    memset(view->points, 0, sizeof view->points);
    view->points[form->loop.lane] =
        (point){form->x, form->ids.count, form->ids.items, form->x + form->listed};
    must(view_find_violated(view, 1U << form->loop.lane, form->violated, &failure));
    if (violated->count > MOST_ADDED)
        qsort(violated->items, violated->count, sizeof(ranked_id), most_urgent_first);
    row_id ids[MOST_ADDED];
    size_t count = 0;
    for (size_t k = 0; k < violated->count && count < MOST_ADDED; k++) {
        bool is_new = family_of(ids[count] = violated->items[k].id) == BRANCH_ROWS;
        for (size_t i = 0; i < form->rows.count; i++)
            is_new &= form->rows.items[i]->id != ids[count];
        count += is_new;
    }
    const size_t first = form->rows.count;
    const written_row *fetched[MOST_ADDED];
    must(view_fetch(view, NO_LANE, ids, count, fetched, &failure));
    for (size_t k = 0; k < count; k++)
        append_row(form, fetched[k]);
    write_sides(form, first);
    pass_rows(form, first);
    return count > 0;
}

static bool add_wanted_columns(transfer_form *form, bool is_ray)
{
    const size_t lane = form->loop.lane;
    ranked_list *entering = form->entering + lane;
    row_prices prices[GROUP];
    double terms[GROUP];
    prices[lane] = (row_prices){form->rows.count, form->rows.items, form->y, is_ray, 0,
                                form->ids.count,  form->ids.items};
    must(view_price_columns(&form->loop.view, 1U << lane, prices, terms, form->entering, &failure));
    if (entering->count > MOST_ADDED)
        qsort(entering->items, entering->count, sizeof(ranked_id), most_urgent_first);
    for (size_t k = 0; k < MIN(entering->count, MOST_ADDED); k++)
        add_column(form, (added_column){entering->items[k].id, -1});
    return entering->count > 0;
}

static void note_used_columns(transfer_form *form)
{
    for (size_t e = form->head_columns; e < form->added.count; e++) {
        const added_column column = form->added.items[e];
        if (column.branch < 0 && form->x[form->listed + e] > 0 &&
            ++form->uses[index_of(column.id) / 2] == USES_TO_STAY)
            must_list(LIST_APPEND(form->staying, column.id));
    }
}

static dipol_outcome solve_scenario(subject *self, double *objective)
{
    transfer_form *form = self->state;
    drop_tail(form);
    update_head(form);
    add_outages(form);
    if (form->has_basis)
        Highs_setBasis(form->highs, form->column_places, form->row_places);
    dipol_outcome outcome;
    for (bool extended = true; extended;) {
        outcome = tuned_highs_run(form->highs, true, &self->limits, &self->results.pivots);
        HighsInt has_ray = 0;
        if (outcome == DIPOL_INFEASIBLE)
            Highs_getDualRay(form->highs, &has_ray, form->y);
        if (outcome != DIPOL_OPTIMAL) {
            extended = has_ray && add_wanted_columns(form, true);
            continue;
        }
        Highs_getSolution(form->highs, form->x, NULL, NULL, form->y);
        extended = add_violated_rows(form) || add_wanted_columns(form, false);
    }
    *objective = outcome == DIPOL_OPTIMAL ? Highs_getObjectiveValue(form->highs) : NAN;
    if (outcome == DIPOL_OPTIMAL) {
        Highs_getBasis(form->highs, form->column_places, form->row_places);
        form->has_basis = true;
        note_used_columns(form);
    }
    return outcome;
}

void transfer_run(subject *self, const dipol_scenarios *slice)
{
    loop_run(&((transfer_form *)self->state)->loop, self, slice, solve_scenario);
}
