#include "adequacy/state.h"

void open_part(const shed_solver *self, result_part part, dipol_results *results, result_sink *sink)
{
    if (!(part & THE_PRICES))
        results->prices = results->water_values = results->reserve_prices = NULL;
    if (!(part & THE_POINT))
        *results = (dipol_results){.prices = results->prices,
                                   .reserve_prices = results->reserve_prices,
                                   .binding = results->binding};
    *sink = (result_sink){.results = results,
                          .threads = self->sink->threads,
                          .thread_count = self->sink->thread_count,
                          .without_rows = !(part & THE_PRICES),
                          .without_reliefs = !(part & THE_POINT)};
}

void close_part(shed_solver *self, const result_sink *sink)
{
    self->needed_highs |= sink->highs_scenarios > 0;
    self->sink->pivots += sink->pivots;
}

void forget_part(const shed_solver *self, result_part part, size_t first, size_t end)
{
    for (int list = self->list; list < self->list + self->threads; list++)
        sink_forget(self->sink, list, self->steps.first + first, self->steps.first + end,
                    part & THE_PRICES, part & THE_POINT);
}
