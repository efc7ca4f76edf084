/* The flow on a branch l once a set S is out, as a row:  h_l + w' h_S,  w' = P_lS (I - P_SS)^-1. */
#include "grid/rows.h"

#include "verify/rounding.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

/* A part with a weight this small is left out of the entries, and counted among their error. */
#define NEGLIGIBLE_WEIGHT 1e-13
/* Weights are refined if one may be off by more than this. */
#define COARSE_WEIGHT 1e-10

static double given_rate(const grid_branch *branch, const void *scenario, dipol_type type)
{
    if (!scenario || branch->rate_parameter < 0 || branch->susceptance == 0)
        return branch->rate;
    return rating_of(scenario_value(scenario, type, (size_t)branch->rate_parameter));
}

static double rating_growth(const grid_branch *branch, double given)
{
    return branch->built.is_copy ? growth_in_proportion(&branch->built, given) : isfinite(given);
}

double flow_limit_growth(const grid *net, const grid_branch *branch, bool after_outage,
                         const void *scenario, dipol_type type)
{
    if (after_outage && branch->emergency > 0)
        return rating_growth(branch, branch->emergency);
    const double factor = after_outage ? net->spec->formulation.emergency.factor : 1;
    return factor * rating_growth(branch, given_rate(branch, scenario, type));
}

static double with_plan(const grid_branch *branch, double given, const void *scenario,
                        dipol_type type)
{
    if (!scenario || branch->built.candidate < 0 || isinf(given))
        return given;
    const double built = scenario_value(scenario, type, (size_t)branch->built.parameter);
    return branch->built.existing * given + rating_growth(branch, given) * built;
}

double branch_rate(const grid_branch *branch, const void *scenario, dipol_type type)
{
    return with_plan(branch, given_rate(branch, scenario, type), scenario, type);
}

double emergency_rate(const grid *net, const grid_branch *branch, const void *scenario,
                      dipol_type type)
{
    if (branch->emergency > 0)
        return with_plan(branch, branch->emergency, scenario, type);
    return net->spec->formulation.emergency.factor * branch_rate(branch, scenario, type);
}

row_sides branch_sides(const grid_branch *branch, const void *scenario, dipol_type type)
{
    const double rate = branch_rate(branch, scenario, type);
    return (row_sides){MAX(-rate - branch->offset, branch->angle_low),
                       MIN(rate - branch->offset, branch->angle_high), branch->offset};
}

row_sides flow_sides(const dipol_problem *problem, const written_row *row, const void *scenario,
                     dipol_type type)
{
    const grid *net = problem->detail;
    const flow_row *flow = flow_of(row);
    const grid_branch *branch = net->branches + flow->branch;
    row_sides sides = {0};
    if (flow->contingency >= 0) {
        sides.upper = emergency_rate(net, branch, scenario, type);
        sides.lower = -sides.upper;
    } else if (!flow->is_island) {
        sides = branch_sides(branch, scenario, type);
    }
    const double moved = flow->offset - sides.offset;
    return (row_sides){flow->side == UPPER_SIDE ? -INFINITY : sides.lower - moved,
                       flow->side == LOWER_SIDE ? INFINITY : sides.upper - moved, flow->offset};
}

/* The measured flows include the scenario's own transfers, which the row's terms stand for.
 *
 * The same weights w_t have moved the sides by the sum of w_t offset_t. So a side less the activity
 * sees the error of w_t only times value_t + offset_t, the whole flow that is left on that branch.
 * That is next to nothing on one that is out, though a phase shifter's offset may be 1e5 MW. */
double flow_activity(const scenario_view *view, size_t lane, const written_row *row, double *error)
{
    const grid *net = view->problem->detail;
    const grid_view *own = view->detail;
    const topology *outages = lane_in(view->own_matrix, lane) ? own->topologies + lane : NULL;
    const flow_row *flow = flow_of(row);
    double sum = 0;
    *error = row->largest * own->flow_error[lane];
    for (size_t t = 0; t < row->term_count; t++) {
        const shift_term term = row->terms[t];
        const double read = difference_at(net->matrix.row_read[term.base_shift], view->nodes, lane);
        const bool transferred = outages && t > 0 && t <= outages->removed.count;
        const double value = read - (transferred ? outages->transfers[t - 1] : 0);
        sum += term.weight * value;
        const double offset = row->term_count > 1 ? flow_of(flow->parts[t])->offset : 0;
        const double weight = fabs(term.weight) + flow->weight_errors[t];
        *error +=
            flow->weight_errors[t] * fabs(value + offset) +
            roundings(row->term_count + 3) * weight * (fabs(read) + fabs(value) + fabs(offset));
    }
    return sum;
}

void describe_branch(const grid *net, size_t branch, row_description *out)
{
    const element_names *names = net->spec->names;
    const grid_branch *ends = net->branches + branch;
    snprintf(out->name, sizeof out->name, "%s", element_label(names, ELEMENT_BRANCH, branch).text);
    snprintf(out->note, sizeof out->note, "%.210s to %.210s",
             element_title(names, ELEMENT_BUS, (size_t)ends->from).text,
             element_title(names, ELEMENT_BUS, (size_t)ends->to).text);
    out->flow = (int64_t)branch;
}

/* |error of w_m| <= sum over k of  dP (|M_km| + dM_km) + |P_lk| dM_km,  and the sum's rounding. */
static void find_weights(const grid *net, const written_row *part, const outage_set *outages,
                         shift_term *terms, double *errors)
{
    const size_t count = outages->count;
    for (size_t m = 0; m < count; m++) {
        terms[m] = (shift_term){outages->rows[m]->terms->base_shift, 0};
        errors[m] = 0;
    }
    for (size_t k = 0; k < count; k++) {
        const double share = transfer_share(net, part, (size_t)flow_of(outages->rows[k])->branch);
        const double uncertainty = share_error(part) + roundings(count + 1) * fabs(share);
        for (size_t m = 0; m < count; m++) {
            const double entry = outages->inverse[k * count + m];
            terms[m].weight += share * entry;
            errors[m] += uncertainty * fabs(entry) +
                         (uncertainty + fabs(share)) * outages->error[k * count + m];
        }
    }
}

/* r' = P_lS - w' Q for Q = I - P_SS, and a bound on |r| with the errors of P included. */
static void find_residual(const grid *net, const written_row *part, const outage_set *outages,
                          const shift_term *terms, double *residual, double *bound)
{
    const double rounding = roundings(outages->count + 2);
    for (size_t k = 0; k < outages->count; k++) {
        const size_t branch = (size_t)flow_of(outages->rows[k])->branch;
        residual[k] = transfer_share(net, part, branch);
        bound[k] = share_error(part) + rounding * fabs(residual[k]);
        for (size_t m = 0; m < outages->count; m++) {
            const double entry = (m == k) - transfer_share(net, outages->rows[m], branch);
            residual[k] -= terms[m].weight * entry;
            bound[k] +=
                fabs(terms[m].weight) * (share_error(outages->rows[m]) + rounding * fabs(entry));
        }
        bound[k] += fabs(residual[k]);
    }
}

/* Where the outages nearly cut the grid in two, M is large and dM grows with its square. After a
 * step of refinement, |error of w'| <= |r'| (|M| + dM) grows only with M itself. */
static bool refine_weights(const grid *net, const written_row *part, const outage_set *outages,
                           bump *memory, shift_term *terms, double *errors)
{
    const size_t count = outages->count;
    bool coarse = false;
    for (size_t m = 0; m < count; m++)
        coarse |= errors[m] > COARSE_WEIGHT;
    if (!coarse || count < 2)
        return true;
    double *residual = TAKE(memory, double, 2 * count);
    if (!residual)
        return false;
    double *bound = residual + count;
    find_residual(net, part, outages, terms, residual, bound);
    for (size_t k = 0; k < count; k++)
        for (size_t m = 0; m < count; m++)
            terms[m].weight += residual[k] * outages->inverse[k * count + m];
    find_residual(net, part, outages, terms, residual, bound);
    for (size_t m = 0; m < count; m++) {
        double sum = 0;
        for (size_t k = 0, at = m; k < count; k++, at += count)
            sum += bound[k] * (fabs(outages->inverse[at]) + outages->error[at]);
        errors[m] = SECOND_ORDER * sum;
    }
    return true;
}

static void add_up_bounds(written_row *row, flow_row *flow)
{
    const double rounding = roundings(row->term_count + 1);
    for (size_t t = 0; t < row->term_count; t++) {
        const written_row *part = flow->parts[t];
        const flow_row *about = flow_of(part);
        const double weight = row->terms[t].weight, size = fabs(weight);
        const double uncertainty =
            flow->weight_errors[t] + (row->term_count > 1 ? rounding * size : 0);
        const double left_out = size < NEGLIGIBLE_WEIGHT ? size : 0;
        row->largest += (size + uncertainty) * part->largest;
        row->error += size * part->error + (uncertainty + left_out) * part->largest;
        row->shift_error += size * part->shift_error + uncertainty * part->largest;
        row->side_error += uncertainty * fabs(about->offset);
        row->injection.error += size * part->injection.error + uncertainty * part->largest;
        flow->offset += weight * about->offset;
        row->injection.least += MIN(weight * part->injection.least, weight * part->injection.most);
        row->injection.most += MAX(weight * part->injection.least, weight * part->injection.most);
    }
    row->injection.error += row->error;
}

static bool add_up_entries(const dipol_problem *problem, written_row *row, const flow_row *flow,
                           bump *memory)
{
    const double **list = TAKE(memory, const double *, row->term_count);
    double *weights = TAKE(memory, double, row->term_count);
    if (!list || !weights)
        return false;
    size_t count = 0;
    for (size_t t = 1; t < row->term_count; t++) {
        list[count] = flow->parts[t]->values;
        weights[count] = row->terms[t].weight;
        count += fabs(weights[count]) >= NEGLIGIBLE_WEIGHT;
    }
    row->values = flow->parts[0]->values;
    row->is_singleton = count == 0 && flow->parts[0]->is_singleton;
    row->sole_column = flow->parts[0]->sole_column;
    if (count == 0 && !flow->is_island)
        return true;
    const size_t padded = round_up(problem->columns.count, RATIO_BLOCK);
    double *values = TAKE(memory, double, padded);
    if (!values)
        return false;
    problem->kernels->combine(row->values, list, weights, count, padded, values);
    row->values = values;
    /* An island's balance has the entries 0 and 1, or 0 and -1, for every generator. */
    const grid *net = problem->detail;
    if (flow->is_island && row->error < 0.5) {
        for (size_t j = 0; j < net->first_dc_column; j++)
            values[j] = (values[j] > 0.5) - (values[j] < -0.5);
        row->error = net->first_dc_column == problem->columns.count ? 0 : row->error;
        row->is_singleton &= row->sole_column < 0 || values[row->sole_column] != 0;
    }
    return true;
}

dipol_status write_flow_row(const scenario_view *view, row_id id, flow_row about,
                            const written_row *part, const outage_set *outages, bump *memory,
                            const written_row **out, dipol_error *error)
{
    const grid *net = view->problem->detail;
    const size_t count = 1 + outages->count;
    written_row *row = TAKE(memory, written_row, 1);
    flow_row *flow = TAKE(memory, flow_row, 1);
    shift_term *terms = TAKE(memory, shift_term, count);
    const written_row **parts = TAKE(memory, const written_row *, count);
    double *errors = TAKE(memory, double, count);
    if (!row || !flow || !terms || !parts || !errors)
        return FAIL_MEMORY(error);
    for (size_t t = 0; t < count; t++)
        parts[t] = t == 0 ? part : outages->rows[t - 1];
    terms[0] = *part->terms;
    errors[0] = 0;
    find_weights(net, part, outages, terms + 1, errors + 1);
    if (!refine_weights(net, part, outages, memory, terms + 1, errors + 1))
        return FAIL_MEMORY(error);
    *flow = about;
    flow->parts = parts;
    flow->weight_errors = errors;
    *row = (written_row){
        .id = id, .slack = NO_ID, .terms = terms, .term_count = count, .detail = flow};
    add_up_bounds(row, flow);
    if (!add_up_entries(view->problem, row, flow, memory))
        return FAIL_MEMORY(error);

    const row_sides sides = flow_sides(view->problem, row, NULL, DIPOL_FLOAT64);
    row->lower = flow->side == LOWER_SIDE && isinf(sides.lower) ? 0 : sides.lower;
    row->upper = flow->side == UPPER_SIDE && isinf(sides.upper) ? 0 : sides.upper;
    if (net->is_soft && !flow->is_island) {
        const int when = flow->contingency < 0 ? BEFORE_OUTAGES : AFTER_OUTAGES;
        row->slack = overload_id((size_t)flow->branch, when);
        row->slack_sign = flow->side == UPPER_SIDE ? -1 : 1;
    }
    *out = row;
    return DIPOL_OK;
}
