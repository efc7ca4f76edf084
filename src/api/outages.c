/* Drawn outages. */
#include "api/arguments.h"

#include "feed/outage_rates.h"

static dipol_status read_rates(const char *path, const dipol_problem *problem,
                               dipol_problem *growing, const dipol_options *options,
                               dipol_outage_rates **rates, dipol_error *error)
{
    TRY(outage_rates_read(path, problem, options, rates, error));
    dipol_status status = growing ? outage_rates_add(*rates, growing, error) : DIPOL_OK;
    if (status == DIPOL_OK)
        status = outage_rates_locate(*rates, problem, error);
    if (status != DIPOL_OK) {
        outage_rates_free(*rates);
        *rates = NULL;
    }
    return status;
}

dipol_status dipol_outage_rates_read(const char *path, const dipol_problem *problem,
                                     const dipol_options *options, dipol_outage_rates **rates,
                                     dipol_error *error)
{
    REQUIRE(path && problem && rates, error);
    return read_rates(path, problem, NULL, options, rates, error);
}

dipol_status dipol_outage_rates_read_adding(const char *path, dipol_problem *problem,
                                            const dipol_options *options,
                                            dipol_outage_rates **rates, dipol_error *error)
{
    REQUIRE(path && problem && rates, error);
    return read_rates(path, problem, problem, options, rates, error);
}

dipol_status dipol_outage_rates_set_steps(dipol_outage_rates *rates, const dipol_scenarios *pass,
                                          const dipol_options *options, dipol_error *error)
{
    REQUIRE(rates && pass, error);
    dipol_scenarios steps;
    TRY(read_tagged(pass, &steps, sizeof steps, error));
    steps.first = steps.period = 0;
    return outage_rates_set_steps(rates, &steps, NULL, options_or_default(options)->step_hours,
                                  error);
}

dipol_status dipol_outage_rates_draw(const dipol_outage_rates *rates, const dipol_options *options,
                                     uint64_t first, size_t count, double *values,
                                     dipol_error *error)
{
    REQUIRE(rates && (values || !count), error);
    if (!outage_rates_are_current(rates))
        return FAIL(error, DIPOL_ERROR_ARGUMENT,
                    "the problem's parameters have changed since its outage rates were read");
    if (outage_rates_lack_steps(rates))
        return FAIL(error, DIPOL_ERROR_ARGUMENT,
                    "outages that last need their steps: call dipol_outage_rates_set_steps first");
    outage_rates_draw(rates, (uint64_t)options_or_default(options)->seed, first, count, values);
    return DIPOL_OK;
}

void dipol_outage_rates_free(dipol_outage_rates *rates)
{
    outage_rates_free(rates);
}
