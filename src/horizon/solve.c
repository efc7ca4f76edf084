/* From a horizon to its outcome: follow the central path, adding the rows and columns that are
 * called for; go on to a vertex of the optimal face; and certify that. */
#include "horizon/state.h"

#include <string.h>

/* Values of mu, as shares of a usual price times a usual amount. */
#define FIRST_MU 3
#define FIRST_MU_WITH_A_PLAN 100
#define LAST_MU 1e-12
#define FIRST_MU_ON_THE_FACE 1e-1
#define LAST_MU_ON_THE_FACE 1e-11
/* The point is reviewed whenever mu has fallen to this share, or after so many iterations. A review
 * that finds nothing multiplies the share by the second. */
#define BETWEEN_REVIEWS 0.3
#define AFTER_AN_IDLE_REVIEW 0.2
enum { MOST_BETWEEN_REVIEWS = 12, MOST_ITERATIONS = 500, MOST_AT_THE_END = 12 };
/* On the way, a ramp joins once it is used up to this share. */
#define NEARLY_BINDING 0.8
/* A row that joins while broken by v MW lifts mu to this share of v times a usual price. */
#define LIFT 3e-4
/* A column that would save g a MW counts as this many usual amounts times g. */
#define LIFT_BY_A_COLUMN 30
/* The softness is mu over the square of so many usual prices. */
#define STIFFNESS 100
#define STIFFNESS_ON_THE_FACE 1e4
/* On the optimal face, a reduced cost of this share of a usual price weighs as much as a
 * preference. */
#define NEGLIGIBLE_COST 1e-7
/* Shares of the tolerance: what the rows are solved to, and what is taken for a limit. */
#define RESIDUAL 1e-2
#define SNAP 1e-2
/* A price below this share of a usual one is noise. */
#define NOISE_IN_A_PRICE 1e-10
/* Prices this many times the largest cost are tried as a ray. */
#define RAY_SIZE 1e3
/* After a step this short, the point is moved away from its limits. */
#define STUCK 1e-3
/* The face is only as consistent as the point that it was taken from, so the last of its path may
 * be out of reach. Within this factor of its end, an iteration must cut mu to this share. */
#define NEAR_THE_END 10
#define PROGRESS 0.8
/* A second attempt is this much more exact. */
#define RIGOUR 1e-3

typedef struct path_goal {
    double last_mu;
    double largest_cost;
} path_goal;

static dipol_status tell_progress(horizon_solver *self, double fraction, dipol_error *error)
{
    self->done = MAX(self->done, MIN(fraction, 1));
    return self->watch.poll ? self->watch.poll(self->watch.context, self->done, error) : DIPOL_OK;
}

/* *violation receives the most that a lacking row is broken by. */
static bool is_any_stale(const horizon_solver *self, double *violation)
{
    bool any = false;
    *violation = 0;
    for (const step_group *group = self->groups; group < self->groups + self->group_count;
         group++) {
        any |= group->is_stale;
        *violation = MAX(*violation, group->is_stale ? group->violation : 0);
    }
    return any;
}

/* The ray is what stands out from the prices that costs can explain. */
static dipol_status try_ray(horizon_solver *self, double largest, double noise, bool *holds,
                            dipol_error *error)
{
    self->reads_kept_y = self->is_ray = true;
    for (int whole = 0; whole < 2 && !*holds; whole++) {
        keep_prices(self, whole ? NOISE_IN_A_PRICE * largest : noise, 1 / largest);
        TRY(certify_horizon(self, holds, error));
    }
    self->reads_kept_y = self->is_ray = *holds;
    return DIPOL_OK;
}

static dipol_status review_and_extend(horizon_solver *self, bool is_near, bool *extended,
                                      dipol_error *error)
{
    const program_scale usual = self->method.usual;
    const double least_gain =
        MAX(10 * self->method.mu / usual.amount, 10 * NOISE_IN_A_PRICE * usual.price);
    double violation = 0;
    TRY(review_point(self, least_gain, is_near ? 1 : NEARLY_BINDING, error));
    *extended = is_any_stale(self, &violation);
    if (!*extended)
        return DIPOL_OK;
    double gain = 0;
    for (size_t g = 0; g < self->group_count; g++)
        gain = MAX(gain, self->groups[g].gain);
    const double lifted = LIFT * MAX(usual.price * MIN(violation, usual.amount),
                                     LIFT_BY_A_COLUMN * gain * usual.amount);
    if (lifted > self->method.mu) {
        recentre(self, lifted);
        self->method.softness = self->method.softness_per_mu * lifted;
    }
    return rebuild_stages(self, error);
}

/* Ends at an optimum, with a ray that is proved, or where it gets no further. */
static dipol_status follow_path(horizon_solver *self, path_goal goal, dipol_error *error)
{
    interior_point *method = &self->method;
    const bool on_face = self->phase == SEEKING_A_VERTEX;
    const double first_mu = method->mu;
    double between = BETWEEN_REVIEWS, reviewed_mu = between * first_mu,
           reviewed_y = goal.largest_cost;
    method->softness = method->softness_per_mu * first_mu;
    method->parks = !on_face;
    for (size_t count = 1, reviewed = 0, at_the_end = 0; count <= MOST_ITERATIONS; count++) {
        const double mu_before = method->mu;
        if (!interior_iterate(method))
            break;
        self->iterations++;
        const double along = log(first_mu / method->mu) / log(first_mu / goal.last_mu);
        TRY(tell_progress(self, on_face ? 0.8 + 0.15 * along : 0.8 * MIN(along, 1), error));
        const bool stalls = on_face && method->mu > PROGRESS * mu_before;
        const bool is_near = !(method->mu > (stalls ? NEAR_THE_END : 1) * goal.last_mu);
        const bool is_stuck = MIN(method->primal_step, method->dual_step) < STUCK;
        if (!is_near && !is_stuck && method->largest_y < 3 * reviewed_y &&
            method->mu > reviewed_mu && count < reviewed + MOST_BETWEEN_REVIEWS)
            continue;
        const point_measures at = interior_settle(method);
        if (!isfinite(method->mu + at.residual + at.largest_y))
            break;
        if (is_stuck && !is_near)
            recentre(self, method->mu);
        bool extended = false, is_ray = false;
        TRY(review_and_extend(self, is_near, &extended, error));
        reviewed = count;
        reviewed_y = MAX(reviewed_y, at.largest_y);
        between = extended ? BETWEEN_REVIEWS : AFTER_AN_IDLE_REVIEW * between;
        reviewed_mu = between * method->mu;
        if (!extended && !on_face && at.residual > self->problem->tolerance &&
            (is_near || at.largest_y > RAY_SIZE * goal.largest_cost))
            TRY(try_ray(self, at.largest_y, sqrt(at.largest_y * goal.largest_cost), &is_ray,
                        error));
        at_the_end = is_near && !extended ? at_the_end + 1 : 0;
        const bool is_accurate = on_face || at.residual <= RESIDUAL * self->problem->tolerance;
        if (is_ray || (at_the_end > 0 && is_accurate) || at_the_end > MOST_AT_THE_END)
            break;
    }
    interior_settle(method);
    return DIPOL_OK;
}

/* ---- Attempts ---- */

static dipol_status start_afresh(horizon_solver *self, program_scale usual, double cost_factor,
                                 dipol_error *error)
{
    self->method.usual = usual;
    self->method.softness_per_mu = pow(STIFFNESS * usual.price, -2);
    self->cost_factor = cost_factor;
    self->phase = SEEKING_THE_OPTIMUM;
    self->reads_kept_y = self->is_ray = false;
    self->snap = 0;
    guess_plan(self);
    self->method.mu =
        (self->planned ? FIRST_MU_WITH_A_PLAN : FIRST_MU) * usual.price * usual.amount;
    for (size_t g = 0; g < self->group_count; g++) {
        stage_release(self->method.stages + g);
        self->groups[g].is_stale = true;
    }
    return rebuild_stages(self, error);
}

static double largest_cost_of(const horizon_solver *self)
{
    double largest = self->method.usual.price;
    for (size_t g = 0; g < self->group_count; g++) {
        const stage_system *s = &self->method.stages[g].system;
        for (size_t at = 0; at < s->columns * GROUP; at++)
            largest = MAX(largest, fabs(s->cost[at]));
    }
    return largest;
}

/* Errors of the flows are first only bounded, and measured if that is not enough. */
static dipol_status certify_point(horizon_solver *self, bool *holds, dipol_error *error)
{
    TRY(certify_horizon(self, holds, error));
    if (*holds || self->is_careful)
        return DIPOL_OK;
    self->is_careful = true;
    return certify_horizon(self, holds, error);
}

static dipol_status go_on_to_a_vertex(horizon_solver *self, double rigour, dipol_error *error)
{
    const program_scale usual = self->method.usual;
    const double cost_factor = self->cost_factor,
                 factor = 1 / (rigour * NEGLIGIBLE_COST * usual.price);
    self->method.usual.price = 1;
    self->method.softness_per_mu = pow(STIFFNESS_ON_THE_FACE, -2);
    self->cost_factor *= factor;
    self->method.mu = FIRST_MU_ON_THE_FACE * usual.amount;
    enter_optimal_face(self, factor);
    TRY(rebuild_stages(self, error));
    TRY(follow_path(self, (path_goal){rigour * LAST_MU_ON_THE_FACE * usual.amount, INFINITY},
                    error));
    self->method.usual = usual;
    self->cost_factor = cost_factor;
    self->snap = rigour * SNAP * self->problem->tolerance;
    return DIPOL_OK;
}

static dipol_status attempt_path(horizon_solver *self, double rigour, bool cleans,
                                 dipol_outcome *outcome, dipol_error *error)
{
    const program_scale usual = self->method.usual;
    const double exactness = rigour * MIN(1, 1e6 * self->settings.gap);
    TRY(follow_path(
        self, (path_goal){exactness * LAST_MU * usual.price * usual.amount, largest_cost_of(self)},
        error));
    bool holds = self->is_ray;
    if (!holds) {
        keep_prices(self, cleans ? exactness * NOISE_IN_A_PRICE * usual.price : 0, 1);
        if (cleans)
            TRY(go_on_to_a_vertex(self, exactness, error));
        if (cleans)
            clear_slack_prices(self);
        self->reads_kept_y = true;
        TRY(certify_point(self, &holds, error));
    }
    *outcome = !holds ? DIPOL_FAILED : self->is_ray ? DIPOL_INFEASIBLE : DIPOL_OPTIMAL;
    return DIPOL_OK;
}

dipol_status solve_stages_by_highs(horizon_solver *self, program_scale usual, double cost_factor,
                                   dipol_outcome *outcome, dipol_error *error)
{
    TRY(start_afresh(self, usual, cost_factor, error));
    *outcome = DIPOL_FAILED;
    dipol_outcome claim = DIPOL_FAILED;
    for (bool extended = true; extended;) {
        TRY(resort_to_highs(self, &claim, error));
        if (claim != DIPOL_OPTIMAL && claim != DIPOL_INFEASIBLE)
            return DIPOL_OK;
        self->is_ray = claim == DIPOL_INFEASIBLE;
        TRY(review_point(self, NOISE_IN_A_PRICE * (self->is_ray ? 0 : self->method.usual.price), 1,
                         error));
        extended = is_any_stale(self, &(double){0});
        TRY(rebuild_stages(self, error));
    }
    bool holds = false;
    TRY(certify_point(self, &holds, error));
    self->is_ray &= holds;
    *outcome = holds ? claim : DIPOL_FAILED;
    return DIPOL_OK;
}

dipol_status solve_stages(horizon_solver *self, program_scale usual, double cost_factor,
                          dipol_outcome *outcome, dipol_error *error)
{
    static const struct {
        double rigour;
        bool cleans;
    } attempts[] = {{1, true}, {RIGOUR, true}, {RIGOUR, false}};
    *outcome = DIPOL_FAILED;
    for (size_t a = 0; a < COUNT_OF(attempts) && *outcome == DIPOL_FAILED; a++) {
        TRY(start_afresh(self, usual, cost_factor, error));
        TRY(attempt_path(self, attempts[a].rigour, attempts[a].cleans, outcome, error));
    }
    if (*outcome != DIPOL_FAILED || self->planned)
        return DIPOL_OK;
    return solve_stages_by_highs(self, usual, cost_factor, outcome, error);
}
