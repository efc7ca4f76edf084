/* A problem's parameters, columns and kept rows, as a flat_program. */
#include "device/plan.h"

#include "program/source.h"
#include "verify/lagrangian.h"

/* sampler_draw takes a limit past the opposite one as that was drawn. If both vary, the first
 * gives way, and the second then stands. */
static flat_opposite opposite_of(const dipol_problem *problem, size_t p)
{
    const int32_t other = problem->sampling.opposite[p];
    const int sign = uncrossing_sign(problem, p);
    if (other >= 0 && (size_t)other < p && uncrossing_sign(problem, (size_t)other) != 0)
        return (flat_opposite){0};
    return (flat_opposite){sign, other, problem->sampling.opposite_value[p]};
}

static void upload_parameters(device_memory *memory, const dipol_problem *problem,
                              flat_program *out)
{
    const size_t count = problem->parameter_count;
    uint8_t *role = SCRATCH(memory, uint8_t, count), *domain = SCRATCH(memory, uint8_t, count);
    flat_draw *draws = SCRATCH(memory, flat_draw, count);
    flat_opposite *opposites = SCRATCH(memory, flat_opposite, count);
    int32_t place = 1; /* after the level of the load */
    for (size_t p = 0; p < count && !memory_failed(memory); p++) {
        const int32_t kind = problem->parameters[p].kind;
        role[p] = (uint8_t)traits_of[kind].role;
        domain[p] = (uint8_t)traits_of[kind].domain;
        draws[p] = (flat_draw){domain[p] == ANY_NUMBER ? place++ : -1, traits_of[kind].is_load,
                               varied_share(problem, kind)};
        opposites[p] = opposite_of(problem, p);
    }
    out->role = UPLOAD(memory, uint8_t, role, count);
    out->domain = UPLOAD(memory, uint8_t, domain, count);
    out->nominal = UPLOAD(memory, double, problem->nominal, count);
    out->draws = UPLOAD(memory, flat_draw, draws, count);
    if (problem->map.direct_count > 0)
        out->opposites = UPLOAD(memory, flat_opposite, opposites, count);
    out->size_gain = problem->map.size_gain;
    out->fixed_size = problem->map.fixed_size;
}

/* In a record of all rows, the other parameters follow the direct ones. */
static void upload_record(device_memory *memory, const row_set *set, flat_program *out)
{
    const parameter_map *map = &set->problem->map;
    int32_t *direct = SCRATCH(memory, int32_t, set->problem->parameter_count);
    for (size_t p = 0, next = map->direct_count; p < set->problem->parameter_count && direct; p++)
        direct[map->direct[p] >= 0 ? (size_t)map->direct[p] : next++] = (int32_t)p;
    out->direct_parameter = UPLOAD(memory, int32_t, direct, set->record.direct_count);
    out->direct_place = UPLOAD(memory, int32_t, map->direct, set->problem->parameter_count);
    out->record_size = (int)set->record.size;
    out->direct = (int)set->record.direct;
    out->direct_count = (int)set->record.direct_count;
    for (int f = 0; f < FIELDS; f++)
        out->field_at[f] = map->varies[f] ? (int)set->record.field[f] : -1;
}

static void upload_columns(device_memory *memory, const dipol_problem *problem, flat_program *out)
{
    const parameter_map *map = &problem->map;
    const size_t n = problem->columns.count;
    triplet_list rules = {0}, standby = {0}, owned = {0};
    for (int f = 0; f < FIELDS; f++)
        out->field[f] = UPLOAD(memory, double, problem->columns.field[f], n);
    for (size_t r = 0; r < map->rule_count; r++)
        add_triplet(memory, &rules, (size_t)map->rules[r].column, r, 0);
    for (size_t r = 0; r < map->standby_count; r++)
        for (size_t j = 0; j < map->standby[r].columns && map->standby[r].status < 0; j++)
            add_triplet(memory, &standby, map->standby[r].first_column + j, r, 0);
    for (size_t j = 0; j < n - problem->columns.auxiliary; j++)
        add_triplet(memory, &owned, (size_t)problem->columns.owner[j], j, 0);
    out->rules_of = upload_triplets(memory, &rules, n);
    out->rules = UPLOAD(memory, column_rule, map->rules, map->rule_count);
    out->standby_of = upload_triplets(memory, &standby, n);
    out->standby_count = (int)map->standby_count;
    out->standby = UPLOAD(memory, standby_rule, map->standby, map->standby_count);
    out->has_releases = map->release_count > 0;
    out->constant_count = (int)map->constant_count;
    out->constants = UPLOAD(memory, constant_rule, map->constants, map->constant_count);
    out->offset = problem->columns.offset;
    out->primal_count = (int)problem->results.primal_count;
    out->first_column = upload_triplets(memory, &owned, problem->results.primal_count).start;
}

static void upload_limits(device_memory *memory, const row_set *set, flat_program *out)
{
    const dipol_problem *problem = set->problem;
    const limit_plan *plan = &problem->limits;
    flat_derivation *derivations = SCRATCH(memory, flat_derivation, plan->derivation_count);
    for (size_t d = 0; d < plan->derivation_count && derivations; d++) {
        const derivation from = plan->derivations[d];
        derivations[d] = (flat_derivation){
            from.row, row_set_place(set, (row_id)from.row), from.sign,
            (from.sign > 0 ? problem->rows.upper : problem->rows.lower)[from.row]};
    }
    out->derivation_count = (int)plan->derivation_count;
    if (plan->derivation_count > 0) {
        out->derivations = UPLOAD(memory, flat_derivation, derivations, plan->derivation_count);
        out->matrix = upload_sparse(memory, &problem->rows.matrix);
        out->open = UPLOAD(memory, uint8_t, plan->open, problem->columns.count);
    }
    if (problem_is_boxed(problem))
        out->boxed = UPLOAD(memory, uint8_t, plan->unbounded, problem->columns.count);
    out->box = plan->box;
    out->shift_error = problem->shift_error;
    out->has_relief = problem_prices_columns(problem);
    out->rows_cross = problem->rows.crossed;
}

/* The weights are those of lagrangian_prepare. */
static flat_row row_of(const row_set *set, size_t i, double rounding)
{
    const written_row *row = set->rows[i];
    const double side =
        MAX(isinf(row->lower) ? 0 : fabs(row->lower), isinf(row->upper) ? 0 : fabs(row->upper));
    return (flat_row){row->lower, row->upper, rounding * side + row->side_error,
                      row->error + rounding * row->largest, row->shift_error};
}

sparse upload_slack_rows(device_memory *memory, const row_set *rows)
{
    triplet_list relieved = {0};
    for (size_t i = 0; i < rows->count; i++)
        if (rows->slacks.of_row[i] >= 0)
            add_triplet(memory, &relieved, (size_t)rows->slacks.of_row[i], i,
                        rows->rows[i]->slack_sign);
    return upload_triplets(memory, &relieved, rows->slacks.count);
}

static sparse upload_product_rows(device_memory *memory, const row_set *set)
{
    const reserve_layout *products = &set->problem->reserves;
    const sparse *sets = &products->products_of;
    triplet_list rows = {0};
    for (size_t r = 0; r < sets->rows; r++)
        for (int32_t e = sets->start[r]; e < sets->start[r + 1]; e++)
            add_triplet(memory, &rows, (size_t)sets->index[e],
                        (size_t)row_set_place(set, products->first_row + r), 1);
    return upload_triplets(memory, &rows, products->count);
}

static void upload_rows(device_memory *memory, const row_set *set, flat_program *out)
{
    const dipol_problem *problem = set->problem;
    flat_row *rows = SCRATCH(memory, flat_row, set->count);
    uint8_t *holds_always = SCRATCH(memory, uint8_t, set->count);
    triplet_list listed = {0};
    for (size_t i = 0; i < set->count && !memory_failed(memory); i++) {
        const row_family *family = row_family_of(problem, set->ids[i]);
        rows[i] = row_of(set, i, out->rounding);
        holds_always[i] = family->holds_always;
        if (family->listed)
            add_triplet(memory, &listed, family->listed(problem, index_of(set->ids[i])), i, 1);
    }
    out->product_rows = upload_product_rows(memory, set);
    out->row = UPLOAD(memory, flat_row, rows, set->count);
    out->holds_always = UPLOAD(memory, uint8_t, holds_always, set->count);
    out->by_row = upload_sparse(memory, &set->by_row);
    out->slack_rows = upload_slack_rows(memory, set);
    out->slack_cost = UPLOAD(memory, double, set->slacks.cost, set->slacks.count);
    out->listed = upload_triplets(memory, &listed, problem->rows.count);
}

void upload_program(device_plan *self)
{
    const row_set *set = self->of.rows;
    const dipol_problem *problem = set->problem;
    flat_program *out = &self->task.program;
    *out = (flat_program){.parameters = (int)problem->parameter_count,
                          .columns = (int)problem->columns.count,
                          .rows = (int)set->count,
                          .sense = problem->sense,
                          .rounding = lagrangian_rounding(set)};
    upload_parameters(&self->memory, problem, out);
    upload_record(&self->memory, set, out);
    upload_columns(&self->memory, problem, out);
    upload_limits(&self->memory, set, out);
    upload_rows(&self->memory, set, out);
}
