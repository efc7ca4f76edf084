/* The rows of the products. */
#include "grid/reserves.h"

#include "program/sparse.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

/* "reserve:A", or for a set "reserve:A+B". */
static void describe(const dipol_problem *problem, size_t row, row_description *out)
{
    const sparse *sets = &problem->reserves.products_of;
    for (int32_t e = sets->start[row]; e < sets->start[row + 1]; e++) {
        const size_t used = strlen(out->name);
        snprintf(out->name + used, sizeof out->name - used, "%s%s", used ? "+" : "reserve:",
                 element_name(&problem->names, ELEMENT_PRODUCT, (size_t)sets->index[e]));
    }
    snprintf(out->note, sizeof out->note, "%s",
             sets->start[row + 1] - sets->start[row] == 1
                 ? "the requirement of this reserve"
                 : "the requirements of these reserves together");
}

static double required(const dipol_problem *problem, size_t row, const void *scenario,
                       dipol_type type)
{
    const reserve_layout *layout = &problem->reserves;
    double sum = 0;
    for (int32_t e = layout->products_of.start[row]; e < layout->products_of.start[row + 1]; e++)
        sum += scenario_value(scenario, type,
                              (size_t)layout->requirement[layout->products_of.index[e]]);
    return sum;
}

/* What the rows are made of. */
typedef struct row_parts {
    size_t *by_product, *start; /* [offers], and [products + 1] where each product's begin */
    int32_t first_requirement;  /* of the columns that the requirements fix */
} row_parts;

static row_parts sort_offers(const reserve_plan *self)
{
    const size_t count = self->offers->rows;
    const row_parts parts = {NEW(&self->problem->built, size_t, count),
                             NEW(&self->problem->built, size_t, self->products->rows + 2), 0};
    if (self->problem->built.failed)
        return parts;
    for (size_t o = 0; o < count; o++)
        parts.start[product_of(self, o) + 2]++;
    for (size_t p = 0; p < self->products->rows; p++)
        parts.start[p + 2] += parts.start[p + 1];
    for (size_t o = 0; o < count; o++)
        parts.by_product[parts.start[product_of(self, o) + 1]++] = o;
    return parts;
}

static void begin_row(dipol_problem *problem)
{
    sparse *sets = &problem->reserves.products_of;
    add_sparse_row(problem, (sparse_row){0, INFINITY, describe, sets->rows, .always_kept = true,
                                         .limit = required});
    sets->rows++;
    sets->start[sets->rows] = sets->start[sets->rows - 1];
}

/* Adds to the last row the product's r and its shortfall, less its requirement. */
static void add_product(const reserve_plan *self, const row_parts *parts, size_t p)
{
    dipol_problem *problem = self->problem;
    reserve_layout *layout = &problem->reserves;
    layout->products_of.index[layout->products_of.start[layout->products_of.rows]++] = (int32_t)p;
    for (size_t k = parts->start[p]; k < parts->start[p + 1]; k++)
        if (self->column[parts->by_product[k]] >= 0)
            add_sparse_entry(problem, (sparse_entry){self->column[parts->by_product[k]], -1, 1});
    if (layout->has_shortfall)
        add_sparse_entry(problem, (sparse_entry){(int32_t)(layout->first_shortfall + p), -1, 1});
    add_sparse_entry(problem, (sparse_entry){parts->first_requirement + (int32_t)p, -1, -1});
}

static void add_rows(const reserve_plan *self, const row_parts *parts, int direction)
{
    bool is_pooled = false;
    for (size_t u = 0; u < self->net->generator_count; u++)
        is_pooled |= holds_by_pieces(self, u, direction);
    for (size_t p = 0; p < self->products->rows && !is_pooled; p++)
        if (direction_of(self, p) == direction) {
            begin_row(self->problem);
            add_product(self, parts, p);
        }
    for (unsigned set = 1; is_pooled && set < 1U << self->count[direction]; set++) {
        begin_row(self->problem);
        for (size_t u = 0; u < self->net->generator_count; u++)
            if (holds_by_pieces(self, u, direction))
                add_held_by_pieces(self, u, direction, set);
        for (size_t k = 0; k < self->count[direction]; k++)
            if (set >> k & 1)
                add_product(self, parts, self->pooled[direction][k]);
    }
}

static void add_requirement(const reserve_plan *self, size_t p)
{
    const int32_t j = add_auxiliary_column(self->problem, 0, 0, 0, 0);
    for (int field = FIELD_LOWER; field <= FIELD_UPPER; field++)
        add_rules(&self->problem->map, (column_rule){RULE_SET, field, j, 0, 0, INFINITY, 1, 0},
                  self->requirement[p], -1);
}

dipol_status add_reserves(const reserve_plan *self, dipol_error *error)
{
    dipol_problem *problem = self->problem;
    const size_t count = self->products->rows, sets = DIRECTIONS * (size_t)POOLED_SETS;
    const dipol_matrix *price = self->net->spec->side.of + SHORTFALL_COST;
    problem->reserves = (reserve_layout){0};
    if (count == 0)
        return DIPOL_OK;
    for (size_t u = 0; u < self->net->generator_count; u++)
        TRY(add_offers(self, u, error));
    row_parts parts = sort_offers(self);
    problem->reserves = (reserve_layout){
        count,
        self->requirement,
        make_id(FIXED_SPARSE_ROWS, self->net->sparse.rows.count),
        sparse_allocate(&problem->built, count + sets, count + MOST_POOLED * sets, false),
        price->rows > 0,
        problem->columns.count};
    if (problem->built.failed)
        return FAIL_MEMORY(error);
    problem->reserves.products_of.rows = 0;
    for (size_t p = 0; p < count && price->rows > 0; p++)
        add_unlimited(self, 0, p, cell(price, 0, 0), -1);
    parts.first_requirement = (int32_t)problem->columns.count;
    for (size_t p = 0; p < count; p++)
        add_requirement(self, p);
    for (int direction = 0; direction < DIRECTIONS; direction++)
        add_rows(self, &parts, direction);
    return DIPOL_OK;
}

/* In each direction, a unit has its offers and a side, or else its cuts. */
size_t most_reserve_columns(const grid_spec *spec)
{
    const size_t offers = spec->side.of[OFFERS].rows;
    return offers + MOST_CUTS * MIN(offers, spec->file.tables.gen.rows) +
           2 * spec->side.of[PRODUCTS].rows;
}

dipol_status plan_reserves(dipol_problem *problem, const grid *net, reserve_plan *out,
                           dipol_error *error)
{
    const dipol_matrix *of = net->spec->side.of;
    *out = (reserve_plan){problem,
                          net,
                          of + PRODUCTS,
                          of + OFFERS,
                          positions_of_kinds(problem, PARAMETER_RESERVE, 1, of[PRODUCTS].rows),
                          NEW(&problem->built, size_t, net->generator_count + 1),
                          .column = NEW(&problem->built, int32_t, of[OFFERS].rows)};
    if (problem->built.failed)
        return FAIL_MEMORY(error);
    for (size_t p = 0; p < out->products->rows; p++) {
        if (out->requirement[p] < 0)
            return grid_refuse_missing(problem, (parameter){PARAMETER_RESERVE, (int32_t)p, 0},
                                       error);
        const int direction = direction_of(out, p);
        if (out->count[direction]++ < MOST_POOLED)
            out->pooled[direction][out->count[direction] - 1] = p;
    }
    for (size_t u = 0, o = 0; u < net->generator_count; u++) {
        for (; o < out->offers->rows && (size_t)cell(out->offers, o, OFFER_UNIT) == u; o++)
            out->column[o] = -1;
        out->first_offer[u + 1] = o;
    }
    return DIPOL_OK;
}

dipol_status grid_refuse_missing(const dipol_problem *problem, parameter which, dipol_error *error)
{
    const side_tables *side = &((const grid_spec *)problem->spec)->side;
    const char *name = element_name(&problem->names, ELEMENT_PRODUCT, (size_t)which.index);
    error_set(error,
              "the reserve \"%s\" has no requirement: give a table of scenarios with the column "
              "reserve:%s, or with the column %s as reserve=FILE",
              name, name, name);
    if (side->product_lines)
        error_locate(error, "%s, line %" PRIu64, side->reserves_path,
                     side->product_lines[which.index]);
    return DIPOL_ERROR_INPUT;
}
