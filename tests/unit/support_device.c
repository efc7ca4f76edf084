#include "support_device.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

const char *on_device(const char *settings)
{
    static char joined[256];
    const char *name = getenv("DIPOL_DEVICE");
    snprintf(joined, sizeof joined, "device=%s %s", name ? name : "emulated", settings);
    return joined;
}

static void make_anew(specimen *self, const char *changes)
{
    self->options = options_from(changes);
    dipol_problem_free(self->problem);
    EXPECT_OK(dipol_problem_from_case(&self->tables, &self->options, &self->problem, &error));
}

specimen *linear_grid(uint64_t seed, size_t buses, bool congested, const char *changes)
{
    specimen *self =
        random_grid(seed, (grid_traits){.buses = buses, .plain = true, .congested = congested});
    make_anew(self, changes);
    return self;
}

specimen *grid_with_standby(const char *further)
{
    specimen *self = linear_grid(3, 10, true, "");
    double *unit = (double *)self->tables.gen.values + 2 * GEN_WIDTH;
    unit[IN_SERVICE] = 0;
    unit[PMIN] = 65;
    ((double *)self->tables.gencost.values)[2 * COST_WIDTH + COST + 2] = 77;
    make_anew(self, "shed-cost=25 spill-cost=10");
    EXPECT_OK(dipol_problem_add_parameters(self->problem, (const char *[]){"pmax:3", further},
                                           further ? 2 : 1, &error));
    return self;
}

void expect_same_solves(const dipol_results *got, const dipol_results *expected, size_t count)
{
    for (size_t s = 0; s < count; s++) {
        expect_near("the outcome", got->outcome[s], expected->outcome[s], 0);
        if (expected->outcome[s] == DIPOL_OPTIMAL)
            expect_near("the cost", got->objective[s], expected->objective[s],
                        2e-6 * fmax(1, fabs(expected->objective[s])));
    }
}
