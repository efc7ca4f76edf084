#include "proxy/link_cut.h"

#include "horizon/link_gradient.h"

/* Where L(p) has the store's level after step t. */
static double level_at_rest(const priced_horizon *self, size_t store, size_t t)
{
    const store_terms *terms = self->stores + t * self->links->store_count + store;
    return priced_level_slope(self, store, t, &(double){0}) > 0 ? terms->lowest : terms->highest;
}

void differentiate_priced_links(const priced_horizon *self, size_t t, const double *x, double *out)
{
    const step_links *links = self->links;
    const size_t count = self->steps.count;
    const priced_links step = {self->model->problem,
                               &self->steps,
                               t,
                               self->steps.weights[t],
                               self->steps.weights[t],
                               x,
                               self->ramp_price + t * links->ramp_count,
                               self->budget_price};
    for (size_t s = 0, at = t * links->store_count; s < links->store_count; s++, at++) {
        const bool starts = t == 0 && !is_cyclic(links->stores + s);
        const priced_store store = {
            self->store_price[at],
            starts ? links->stores[s].initial : level_at_rest(self, s, (t + count - 1) % count),
            level_at_rest(self, s, t),
            priced_spill_slope(self, s, t) < 0 ? MAX(self->stores[at].inflow, 0) : 0,
            priced_level_slope(self, s, t, &(double){0})};
        differentiate_store(&step, s, store, out);
    }
    differentiate_ramps_and_budgets(&step, out);
}
