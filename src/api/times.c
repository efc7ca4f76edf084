#include "api/arguments.h"

#include "formats/time/steps.h"

dipol_status dipol_label_times(const char *const *labels, size_t count, double *seconds, int *zoned,
                               dipol_error *error)
{
    REQUIRE(((labels && seconds) || !count) && zoned, error);
    for (size_t row = 0; row < count; row++)
        REQUIRE(labels[row], error);
    *zoned = label_instants(labels, count, seconds);
    return DIPOL_OK;
}
