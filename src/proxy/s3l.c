/* Smoothed self-supervised learning, from section 2 of "Dual Interior Point Optimization Learning"
 * (Klamkin, Tanneau and Van Hentenryck). The theorems are numbered as there.
 *
 * Training and the learned steps run the gradient alone. The completion and the loss are what it is
 * the gradient of, and tests/unit/test_s3l.c holds it to them. No bound rests on this file: one
 * that is served is L_0(y), computed with a margin for rounding in src/verify. */
#include "proxy/s3l.h"

#include <math.h>
#include <string.h>

/* ---- The formula ----
 *
 *     primal:  min c'x                  subject to  A x = b,            l <= x <= u
 *     dual:    max b'y + l'zl - u'zu    subject to  A'y + zl - zu = c,  zl, zu >= 0
 *
 * A network predicts y, which leaves zl - zu = z for the reduced costs
 *
 *     z = c - A'y
 *
 * Our rows are ranges, lower <= a'x - b <= upper, with b the scenario's shift. Each takes the
 * paper's form with a slack s, as the paper's flows do:
 *
 *     a'x - s = b,   lower <= s <= upper
 *
 * A slack has no cost and the column -1, so its reduced cost is its row's y. */

/* self->prices [columns] = A'y */
static void price_columns(predictor *self, const float *record)
{
    const row_set *kept = self->model->kept;
    row_set_transposed32(kept, record + kept->record.direct * TILE, self->y, self->scratch,
                         self->prices);
}

/* Beyond the paper, a soft row has a column for its overload, with the entry 1 or -1. These columns
 * are kept apart from A, and have no barrier. self->overloads [their number] = their entries times
 * y. */
static void price_overloads(predictor *self)
{
    const row_set *kept = self->model->kept;
    memset(self->overloads, 0, kept->slacks.count * TILE * sizeof *self->overloads);
    for (size_t i = 0; i < kept->count && kept->slacks.count > 0; i++)
        for (size_t lane = 0; lane < TILE && kept->slacks.of_row[i] >= 0; lane++)
            self->overloads[(size_t)kept->slacks.of_row[i] * TILE + lane] +=
                (float)kept->rows[i]->slack_sign * self->y[i * TILE + lane];
}

/* The slacks, as variables whose cost is y and whose price is 0. */
static boxes32 slacks_at_y(const predictor *self)
{
    boxes32 slacks = self->model->slacks;
    slacks.cost = (lanes32){self->y, true};
    return slacks;
}

/* ---- The completion ----
 *
 * For each variable, (zl, zu) maximises l zl - u zu + mu (ln zl + ln zu) subject to zl - zu = z,
 * and x is the multiplier of that equality.
 *
 * mu = 0, theorems 1 and 4:
 *
 *     zl = max(z, 0),   zu = max(-z, 0),   x = l if z > 0, u if z < 0, and anywhere between if z =
 * 0
 *
 * mu > 0, theorems 2 and 5, with v = mu / (u - l) and w = z / 2:
 *
 *     zl = v + w + sqrt(v^2 + w^2)
 *     zu = v - w + sqrt(v^2 + w^2)                         (the paper prints zl here too)
 *     x  = m + mu / z - sign(z) sqrt((mu / z)^2 + h^2)     with m = (u + l) / 2 and h = (u - l) / 2
 *        = m - h^2 z / (mu + sqrt(mu^2 + h^2 z^2))         which also holds at z = 0
 *
 * The paper assumes l < u. A fixed variable, such as an equality's slack, has no barrier. */
s3l_completion s3l_complete(double z, double l, double u, double mu)
{
    const double m = (u + l) / 2, h = (u - l) / 2;
    if (mu == 0 || l == u) {
        const double sign = (z > 0) - (z < 0);
        return (s3l_completion){fmax(z, 0), fmax(-z, 0), m - sign * h};
    }
    const double v = mu / (u - l), w = z / 2;
    /* sqrt(v^2 + w^2) - |w|, in a form that does not cancel where |w| is far above v. */
    const double excess = v * v / (hypot(v, w) + fabs(w));
    return (s3l_completion){.zl = v + (w + fabs(w)) + excess,
                            .zu = v + (fabs(w) - w) + excess,
                            .x = m - h * h * z / (mu + hypot(mu, h * z))};
}

/* ---- The loss, which training maximises ----
 *
 *     L_mu(y) = b'y + l'zl - u'zu + mu sum(ln zl + ln zu)
 *
 * Beyond the paper, a variable may cost c x + q x^2 / 2 with q > 0. Its term is the least
 * z x + q x^2 / 2 over [l, u], which is smooth in z without a barrier. */

static double variable_term(double z, double q, double l, double u, double mu)
{
    if (q > 0) {
        const double x = fmin(fmax(-z / q, l), u);
        return z * x + q * x * x / 2;
    }
    const s3l_completion dual = s3l_complete(z, l, u, mu);
    const double barrier = mu > 0 && l < u ? log(dual.zl) + log(dual.zu) : 0;
    return l * dual.zl - u * dual.zu + mu * barrier;
}

static double in_lane(lanes32 quantity, size_t variable, size_t lane)
{
    return quantity.values[quantity.varies ? variable * TILE + lane : variable];
}

/* loss [TILE] += the terms of variables with these prices [variables->count][TILE]. */
static void add_terms(const boxes32 *variables, const float *prices, double mu, double *loss)
{
    for (size_t j = 0; j < variables->count; j++) {
        for (size_t lane = 0; lane < TILE; lane++) {
            const double q =
                variables->curvature.values ? in_lane(variables->curvature, j, lane) : 0;
            const double z = in_lane(variables->cost, j, lane) - prices[j * TILE + lane];
            loss[lane] += variable_term(z, q, in_lane(variables->lower, j, lane),
                                        in_lane(variables->upper, j, lane), mu);
        }
    }
}

void s3l_loss(predictor *self, const float *record, double mu, double *loss)
{
    const row_set *kept = self->model->kept;
    const boxes32 columns = row_set_columns32(kept, record), slacks = slacks_at_y(self);
    const float *b = record;
    for (size_t lane = 0; lane < TILE; lane++) {
        loss[lane] = 0;
        for (size_t i = 0; i < kept->count; i++)
            loss[lane] += (double)b[i * TILE + lane] * self->y[i * TILE + lane];
    }
    price_columns(self, record);
    add_terms(&columns, self->prices, mu, loss);
    add_terms(&slacks, self->zeros, mu, loss);
    price_overloads(self);
    add_terms(&kept->slacks.boxes, self->overloads, 0, loss);
}

/* ---- The gradient ----
 *
 * Theorem 3, with the slacks s written apart from the columns x:
 *
 *     dL_mu/dy = b - A x + s
 *
 * The kernel barrier_points is the x of s3l_complete for a whole tile, in float32. */

/* Adds the overload columns to self->activity. */
static void add_overloads(predictor *self)
{
    const row_set *kept = self->model->kept;
    price_overloads(self);
    self->kernels->barrier_points(&kept->slacks.boxes, self->overloads, 0, self->overloads);
    for (size_t i = 0; i < kept->count && kept->slacks.count > 0; i++)
        for (size_t lane = 0; lane < TILE && kept->slacks.of_row[i] >= 0; lane++)
            self->activity[i * TILE + lane] +=
                (float)kept->rows[i]->slack_sign *
                self->overloads[(size_t)kept->slacks.of_row[i] * TILE + lane];
}

void s3l_gradients(predictor *self, const float *record, const float *mu, size_t count,
                   float *gradients)
{
    const dipol_model *model = self->model;
    const row_set *kept = model->kept;
    const boxes32 columns = row_set_columns32(kept, record), slacks = slacks_at_y(self);
    const float *b = record;
    price_columns(self, record);
    for (size_t n = 0; n < count; n++) {
        float *gradient = gradients + n * kept->count * TILE;
        self->kernels->barrier_points(&columns, self->prices, mu[n], self->x);
        self->kernels->barrier_points(&slacks, self->zeros, mu[n], gradient); /* s */
        row_set_times32(kept, record + kept->record.direct * TILE, self->x, self->scratch,
                        self->activity);
        add_overloads(self);
        const float *restrict ax = self->activity;
        for (size_t at = 0; at < kept->count * TILE; at++)
            gradient[at] += b[at] - ax[at];
        /* Beyond the paper: a y that may take one sign only is not pushed past 0. */
        self->kernels->project(self->y, kept->count, model->least, model->most, gradient);
    }
}

void s3l_gradient(predictor *self, const float *record, float mu, float *gradient)
{
    s3l_gradients(self, record, &mu, 1, gradient);
}
