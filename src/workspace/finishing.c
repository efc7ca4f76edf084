#include "workspace/finishing.h"

#include "solve/collect.h"

dipol_status collect_finished(void *context, int thread, solver *solved, size_t first,
                              dipol_error *error)
{
    (void)thread;
    (void)error;
    const finishing *self = context;
    size_t places[GROUP];
    for (size_t lane = 0; lane < GROUP; lane++) {
        const answer *a = solved->answers + lane;
        const bool better = lane < solved->count && a->outcome == DIPOL_OPTIMAL && !a->had_leeway &&
                            a->proof.bound > self->predicted[self->places[first + lane]];
        places[lane] = better ? self->places[first + lane] : SIZE_MAX;
        if (better && self->results->bound)
            self->results->bound[places[lane]] = solved->view.problem->sense * a->proof.bound + 0.0;
    }
    write_prices_and_duals(solved, places, self->results);
    return DIPOL_OK;
}
