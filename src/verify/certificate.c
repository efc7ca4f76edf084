/* The bound in a certificate is L(y), rearranged around the point x:
 *
 *     L(y) - cost(x) = sum_i y_i (side_i - activity_i) + sum_j min over d of (g_j d + q_j d^2 / 2)
 *
 * where g = c + q x - A'y, and d keeps x_j + d within its limits. It needs no shifts, and its error
 * shrinks with it. Each activity and each g_j enters with its error bound, against us. */
#include "verify/certificate.h"

#include "verify/rounding.h"

#include <math.h>
#include <string.h>

/* A slope is rounded this often outside its sum over the rows. */
enum { SLOPE_ROUNDINGS = 4 };

bool checker_reserve(checker *self, const working_set *set)
{
    return LIST_RESERVE(self->error, working_set_padded_columns(set)) &&
           LIST_RESERVE(self->weights, set->count) && LIST_RESERVE(self->used, set->count);
}

void checker_release(checker *self)
{
    free(self->error.items);
    free(self->weights.items);
    free(self->used.items);
}

/* A positive y prices a row's lower side, and a negative one its upper side. */
static double side_picked(const working_set *set, size_t slot)
{
    const double *const sides[] = {set->row_upper, set->row_lower};
    return sides[set->y[slot] > 0][slot];
}

bool admit_prices(working_set *set)
{
    bool changed = false;
    const bool is_ray = set->claim == DIPOL_INFEASIBLE;
    double *load = set->slope;
    memset(load + set->first_extra, 0, set->extra_count * sizeof *load);
    for (size_t slot = 0; slot < set->count; slot++) {
        const double y = set->y[slot];
        /* Written without a test of y, which would be mispredicted. */
        if ((y != 0) & !isfinite(y * side_picked(set, slot))) {
            set->y[slot] = 0;
            changed = true;
        } else if (set->slack_of[slot] >= 0) {
            load[set->slack_of[slot]] += fabs(y);
        }
    }
    for (size_t slot = 0; slot < set->count && set->extra_count > 0; slot++) {
        const int32_t j = set->slack_of[slot];
        if (j < 0)
            continue;
        const double factor =
            slack_scaling(is_ray ? 0 : set->field[FIELD_COST][j], load[j], set->count);
        set->y[slot] *= factor;
        changed |= (factor < 1) & (load[j] > 0);
    }
    return changed;
}

double worst_violation_of(const ranked_list *violated)
{
    double worst = NEGLIGIBLE_VIOLATION;
    for (size_t i = 0; i < violated->count; i++)
        worst = MAX(worst, violated->items[i].by);
    return worst;
}

bool is_within_limits(const working_set *set)
{
    return set->problem->kernels->within(set->x, set->field[FIELD_LOWER], set->field[FIELD_UPPER],
                                         working_set_padded_columns(set));
}

bool certify_feasible(const working_set *set, const evidence *found)
{
    const double imbalance = found->view->imbalance[found->lane] / set->problem->tolerance;
    return is_within_limits(set) && imbalance <= MOST_IMBALANCE &&
           found->worst_violation + imbalance <= USABLE_TOLERANCE;
}

double cost_at(const working_set *set, double *size)
{
    const double *curvature = set->field[FIELD_CURVATURE], *x = set->x;
    double sum = set->problem->kernels->dot_and_size(set->field[FIELD_COST], x,
                                                     working_set_padded_columns(set), size);
    double curved = 0;
#pragma omp simd reduction(+ : curved)
    for (size_t j = 0; j < (curvature ? set->first_extra : 0); j++)
        curved += 0.5 * curvature[j] * x[j] * x[j];
    *size += set->offset_size + curved;
    return sum + set->offset + curved;
}

static double rounding_of(const working_set *set)
{
    return roundings(working_set_columns(set) + set->count + set->problem->map.constant_count +
                     FIXED_ROUNDINGS);
}

static double activity_of(const working_set *set, const evidence *found, size_t slot, double *error)
{
    const written_row *row = set->rows[slot];
    if (!found->kept)
        return row_family_of(set->problem, row->id)->activity(found->view, found->lane, row, error);
    *error = found->kept->error[slot];
    return found->kept->value[slot];
}

/* The rows' share of the sum, less its error. Lists the rows with a price in `used`, and minus
 * their prices in `weights`. *slope_error receives what A'y may be off by, and *slope_size the
 * most that its terms add up to. */
static double row_terms(checker *self, const working_set *set, const evidence *found,
                        double *slope_error, double *slope_size)
{
    const double rounding = rounding_of(set);
    double sum = 0, entry_errors = 0, entry_sizes = 0;
    size_t count = 0;
    for (size_t slot = 0; slot < set->count; slot++) {
        self->used.items[count] = (int32_t)slot;
        count += set->y[slot] != 0;
    }
    for (size_t i = 0; i < count; i++) {
        const size_t slot = (size_t)self->used.items[i];
        const double y = set->y[slot];
        const written_row *row = set->rows[slot];
        const double side = side_picked(set, slot);
        const int32_t slack = set->slack_of[slot];
        const double relief = slack < 0 ? 0 : row->slack_sign * set->x[slack];
        double error = 0;
        const double activity = activity_of(set, found, slot, &error);
        error += rounding * (fabs(side) + fabs(activity) + fabs(relief));
        sum += y * (side - activity - relief) - fabs(y) * error;
        entry_errors += fabs(y) * row->error;
        entry_sizes += fabs(y) * row->largest;
        self->weights.items[i] = -y;
    }
    self->used.count = count;
    *slope_size = entry_sizes;
    *slope_error = entry_errors + roundings(count + SLOPE_ROUNDINGS) * entry_sizes;
    return sum;
}

/* An extra column lies in [0, upper]. A slack's entries are exact, and admit_prices has made its
 * slope at least 0, so it can only gain by falling. */
static double extra_terms(const working_set *set, double shared_error, double own_error)
{
    const double *cost = set->field[FIELD_COST], *upper = set->field[FIELD_UPPER];
    double sum = 0;
    for (size_t j = set->first_extra, p = 0; j < working_set_columns(set); j++) {
        const bool priced = p < set->priced_count && set->first_extra + (size_t)set->priced[p] == j;
        const double error = 2 * own_error * cost[j] + (priced ? shared_error : 0);
        sum -= MAX(set->slope[j] + error, 0) * set->x[j];
        if (priced)
            sum += MIN(set->slope[j] - error, 0) * (upper[j] - set->x[j]);
        p += priced;
    }
    return sum;
}

/* Rounding hides whether the slope of a unit without limits is 0, and a large program is beyond
 * exact arithmetic. So there a slope within the leeway is taken out of the unit's cost, which
 * changes cost(x) by at most the leeway times |x|. See docs/lp-certificates.md. */
static double descent_with_leeway(const working_set *set, const double *error, double leeway)
{
    const double *lower = set->field[FIELD_LOWER], *upper = set->field[FIELD_UPPER];
    double extent = 0;
    for (size_t j = 0; j < set->first_extra; j++)
        extent += isinf(lower[j]) || isinf(upper[j]) ? fabs(set->x[j]) : 0;
    return set->problem->kernels->descent(set->slope, error, set->field[FIELD_CURVATURE], set->x,
                                          lower, upper, set->first_extra, leeway) -
           leeway * extent;
}

/* A lower bound on L(y) - cost(x). Without `with_costs`, the costs count as 0. */
static double gain_bound(checker *self, working_set *set, const evidence *found, bool with_costs)
{
    const double *cost = set->field[FIELD_COST];
    const double *curvature = with_costs ? set->field[FIELD_CURVATURE] : NULL;
    const size_t n = set->first_extra;
    double shared = 0, size = 0, *restrict error = self->error.items, *restrict slope = set->slope;
    const double rows = row_terms(self, set, found, &shared, &size);
    const double own = with_costs ? roundings(self->used.count + SLOPE_ROUNDINGS) : 0;
    working_set_combine(set, with_costs ? cost : NULL, self->used.items, self->weights.items,
                        self->used.count, slope);
    set->problem->kernels->scale_sizes(cost, n, shared, own, error);
    for (size_t j = 0; curvature && j < n; j++) {
        slope[j] += curvature[j] * set->x[j];
        error[j] += roundings(2) * fabs(curvature[j] * set->x[j]);
    }
    double listed = set->problem->kernels->descent(
        slope, error, curvature, set->x, set->field[FIELD_LOWER], set->field[FIELD_UPPER], n, 0);
    if (listed == -INFINITY && with_costs && set->count * n > SMALL_PROGRAM)
        listed = descent_with_leeway(set, error, 2 * shared + LEEWAY * size);
    const double columns = listed + extra_terms(set, shared, own) + found->unlisted_terms;
    return rows + columns * (1 + rounding_of(set));
}

certificate_share share_of_cost(const working_set *set)
{
    double size = 0;
    const double cost = cost_at(set, &size);
    return (certificate_share){.cost = cost, .cost_error = rounding_of(set) * size};
}

certificate_share share_of_optimum(checker *self, working_set *set, const evidence *found)
{
    certificate_share share = share_of_cost(set);
    share.gain = gain_bound(self, set, found, true);
    return share;
}

bool judge_optimum(certificate_share sum, double gap, verdict *out)
{
    *out = (verdict){sum.cost, sum.cost + MIN(0, sum.gain) - sum.cost_error};
    const double allowed = gap * MAX(1, fabs(out->objective));
    /* A cost that is clearly below a valid bound was bought by breaking rows. */
    return isfinite(out->bound) && out->objective - out->bound <= allowed && sum.gain <= allowed;
}

bool judge_ray(certificate_share sum)
{
    return sum.gain > sum.forgiven && sum.gain < INFINITY;
}

bool certify_optimal(checker *self, working_set *set, const evidence *found, double gap,
                     verdict *out)
{
    return certify_feasible(set, found) &&
           judge_optimum(share_of_optimum(self, set, found), gap, out);
}

bool certify_extension(const working_set *set, const evidence *found, double gap, verdict *proof)
{
    if (found->unlisted_terms != 0)
        proof->bound += found->unlisted_terms - roundings(2) * fabs(proof->bound);
    return certify_feasible(set, found) &&
           proof->objective - proof->bound <= gap * MAX(1, fabs(proof->objective));
}

double forgiven_by_tolerance(const working_set *set)
{
    double length = 0;
    for (size_t slot = 0; slot < set->count; slot++)
        length += fabs(set->y[slot]);
    return set->problem->tolerance * length;
}

double gain_of_ray(checker *self, working_set *set, const evidence *found)
{
    return gain_bound(self, set, found, false);
}

bool certify_infeasible(checker *self, working_set *set, const evidence *found)
{
    return is_within_limits(set) &&
           judge_ray((certificate_share){.gain = gain_of_ray(self, set, found),
                                         .forgiven = forgiven_by_tolerance(set)});
}
