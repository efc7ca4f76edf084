/* The slope after step t is cost_t + v_t'p, where v_t has -1 at t and `kept` at the next step. */
#include "proxy/link_smoothing.h"

void link_smoothing_create(size_t values, arena *memory, link_smoothing *out)
{
    *out = (link_smoothing){NEW(memory, double, values), NEW(memory, double, values),
                            NEW(memory, double, values), NEW(memory, double, values)};
}

static size_t next_place(const priced_horizon *of, size_t t, size_t store)
{
    return (t + 1 < of->steps.count ? t + 1 : 0) * of->links->store_count + store;
}

/* v_t'values */
static double along_slope(const priced_horizon *of, size_t t, size_t store, const double *values)
{
    const size_t next = next_place(of, t, store);
    return of->stores[next].kept * values[next] - values[t * of->links->store_count + store];
}

/* values += factor * v_t */
static void add_slope(const priced_horizon *of, size_t t, size_t store, double factor,
                      double *values)
{
    const size_t next = next_place(of, t, store);
    values[next] += factor * of->stores[next].kept;
    values[t * of->links->store_count + store] -= factor;
}

static void factor_chain(link_smoothing *self, const priced_horizon *of)
{
    const size_t stores = of->links->store_count, last = (of->steps.count - 1) * stores;
    for (size_t s = 0; s < stores; s++)
        self->per_pivot[s] = 1;
    for (size_t at = 0; at < last; at++) { /* per_pivot holds what the steps before leave */
        const double stiffness = self->stiffness[at], kept = of->stores[at + stores].kept;
        self->per_pivot[at] = 1 / (self->per_pivot[at] + stiffness);
        self->factor[at] = -stiffness * kept * self->per_pivot[at];
        self->per_pivot[at + stores] = 1 + stiffness * kept * (kept + self->factor[at]);
    }
    for (size_t at = last; at < last + stores; at++)
        self->per_pivot[at] = 1 / self->per_pivot[at];
}

static void solve_chain(const link_smoothing *self, const priced_horizon *of, double *values)
{
    const size_t stores = of->links->store_count, last = (of->steps.count - 1) * stores;
    for (size_t at = 0; at < last; at++)
        values[at + stores] -= self->factor[at] * values[at];
    for (size_t at = 0; at < last + stores; at++)
        values[at] *= self->per_pivot[at];
    for (size_t at = last; at-- > 0;)
        values[at] -= self->factor[at] * values[at + stores];
}

/* With Sherman and Morrison's formula for the last step's term. */
static void solve(const link_smoothing *self, const priced_horizon *of, double *values)
{
    const size_t stores = of->links->store_count, last = of->steps.count - 1;
    solve_chain(self, of, values);
    for (size_t s = 0; s < stores; s++) {
        const double stiffness = self->stiffness[last * stores + s];
        const double share = stiffness * along_slope(of, last, s, values) /
                             (1 + stiffness * along_slope(of, last, s, self->wrap));
        for (size_t at = s; at <= last * stores + s && stiffness > 0; at += stores)
            values[at] -= share * self->wrap[at];
    }
}

static double level_cost(const priced_horizon *of, size_t t, size_t store)
{
    return of->steps.weights[t] * of->stores[t * of->links->store_count + store].level_cost;
}

void smooth_prices(link_smoothing *self, priced_horizon *of)
{
    const size_t stores = of->links->store_count, last = of->steps.count - 1;
    memset(self->wrap, 0, of->steps.count * stores * sizeof(double));
    for (size_t s = 0; s < stores; s++) {
        if (!is_cyclic(of->links->stores + s))
            self->stiffness[last * stores + s] = 0;
        add_slope(of, last, s, 1, self->wrap);
    }
    for (size_t t = 0; t <= last; t++)
        for (size_t s = 0; s < stores; s++)
            if (level_cost(of, t, s) != 0)
                add_slope(of, t, s, -self->stiffness[t * stores + s] * level_cost(of, t, s),
                          of->store_price);
    factor_chain(self, of);
    solve_chain(self, of, self->wrap);
    solve(self, of, of->store_price);
}

void smooth_backward(const link_smoothing *self, const priced_horizon *of, double *gradient,
                     double *in_stiffness)
{
    const size_t stores = of->links->store_count;
    solve(self, of, gradient);
    for (size_t t = 0; t < of->steps.count; t++)
        for (size_t s = 0, at = t * stores; s < stores; s++, at++)
            in_stiffness[at] = -self->stiffness[at] * along_slope(of, t, s, gradient) *
                               (level_cost(of, t, s) + along_slope(of, t, s, of->store_price));
}
