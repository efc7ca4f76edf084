/* Scenario files. */
#include "feed/scenario_feed.h"
#include "formats/time/tied_steps.h"

#include <stdlib.h>
#include <string.h>

/* One table with nothing on top of it hands its rows over as they are, without a copy. */
struct dipol_reader {
    table *plain;
    uint64_t rows_left; /* that `plain` may still give */
    scenario_feed *feed;
    double step_hours; /* the option */
};

static dipol_status open_plain(dipol_reader *reader, const char *path, const char *kind,
                               problem_access access, const dipol_options *options,
                               dipol_error *error)
{
    table_target target = problem_target(&access, kind && *kind ? kind : NULL);
    reader->rows_left = options->count > 0 ? (uint64_t)options->count : UINT64_MAX;
    return table_open(path, &target, options, &reader->plain, error);
}

static dipol_status join(const char *const *paths, const char *const *kinds, size_t count,
                         problem_access access, const dipol_options *options, dipol_reader **reader,
                         dipol_error *error)
{
    if (reader)
        *reader = NULL;
    bool complete = access.problem && reader && (paths || !count);
    for (size_t t = 0; complete && t < count; t++)
        complete = paths[t];
    if (!complete)
        return FAIL(error, DIPOL_ERROR_ARGUMENT,
                    "a reader needs a path, a problem and a place for itself");
    dipol_reader *opened = calloc(1, sizeof *opened);
    if (!opened)
        return FAIL_MEMORY(error);
    opened->step_hours = options->step_hours;
    dipol_status status;
    if (count == 1 && options->repeat <= 1 && !*options->outage_rates)
        status = open_plain(opened, *paths, kinds ? *kinds : NULL, access, options, error);
    else
        status = scenario_feed_open(paths, kinds, count, access, options, FEED_KEPT_BYTES,
                                    &opened->feed, error);
    if (status == DIPOL_OK)
        *reader = opened;
    else
        free(opened);
    return status;
}

static dipol_status open_one(const char *path, problem_access access, const dipol_options *options,
                             dipol_reader **reader, dipol_error *error)
{
    dipol_options as_it_is = *options_or_default(options);
    as_it_is.count = as_it_is.repeat = -1;
    *as_it_is.outage_rates = '\0';
    return join(&path, NULL, 1, access, &as_it_is, reader, error);
}

dipol_status dipol_reader_open(const char *path, const dipol_problem *problem,
                               const dipol_options *options, dipol_reader **reader,
                               dipol_error *error)
{
    return open_one(path, (problem_access){problem, NULL}, options, reader, error);
}

dipol_status dipol_reader_open_adding(const char *path, dipol_problem *problem,
                                      const dipol_options *options, dipol_reader **reader,
                                      dipol_error *error)
{
    return open_one(path, (problem_access){problem, problem}, options, reader, error);
}

dipol_status dipol_reader_join(const char *const *paths, const char *const *kinds, size_t count,
                               const dipol_problem *problem, const dipol_options *options,
                               dipol_reader **reader, dipol_error *error)
{
    return join(paths, kinds, count, (problem_access){problem, NULL}, options_or_default(options),
                reader, error);
}

dipol_status dipol_reader_join_adding(const char *const *paths, const char *const *kinds,
                                      size_t count, dipol_problem *problem,
                                      const dipol_options *options, dipol_reader **reader,
                                      dipol_error *error)
{
    return join(paths, kinds, count, (problem_access){problem, problem},
                options_or_default(options), reader, error);
}

static dipol_status next_plain(dipol_reader *reader, size_t limit, dipol_scenarios *scenarios,
                               dipol_error *error)
{
    TRY(table_next(reader->plain, (size_t)MIN(limit, reader->rows_left), scenarios, error));
    reader->rows_left -= scenarios->count;
    return DIPOL_OK;
}

static dipol_status read_next(dipol_reader *reader, size_t limit, size_t passes,
                              dipol_scenarios *scenarios, dipol_error *error)
{
    if (!scenarios || scenarios->size < offsetof(dipol_scenarios, first) + sizeof scenarios->first)
        return FAIL(error, DIPOL_ERROR_ARGUMENT, "set scenarios->size to sizeof(dipol_scenarios)");
    dipol_scenarios next = {.size = scenarios->size};
    const dipol_status status =
        reader->plain ? next_plain(reader, limit, &next, error)
                      : scenario_feed_next_within(reader->feed, limit, passes, &next, error);
    memcpy(scenarios, &next, MIN(next.size, sizeof next));
    return status;
}

dipol_status dipol_reader_next(dipol_reader *reader, size_t limit, dipol_scenarios *scenarios,
                               dipol_error *error)
{
    if (!reader || limit == 0)
        return FAIL(error, DIPOL_ERROR_ARGUMENT,
                    "dipol_reader_next needs a reader and a limit of at least 1");
    return read_next(reader, limit, SIZE_MAX, scenarios, error);
}

static table *table_of(const dipol_reader *reader, size_t number)
{
    if (reader->feed)
        return scenario_feed_table(reader->feed, number);
    return number == 0 ? reader->plain : NULL;
}

/* The solve would refuse them too, but only here are the file and the line known. */
static dipol_status check_times(const dipol_reader *reader, const dipol_scenarios *given,
                                dipol_error *error)
{
    dipol_scenarios read = {0};
    memcpy(&read, given, MIN(given->size, sizeof read));
    for (size_t t = 0; read.first == 0 && !read.hours && table_of(reader, t); t++) {
        const uint64_t *lines = table_lines(table_of(reader, t));
        read.source = table_name(table_of(reader, t));
        if (lines)
            return tied_step_length(&read, lines, reader->step_hours, &(double){0}, error);
    }
    return DIPOL_OK;
}

dipol_status dipol_reader_next_passes(dipol_reader *reader, size_t passes,
                                      dipol_scenarios *scenarios, dipol_error *error)
{
    if (!reader || passes == 0)
        return FAIL(error, DIPOL_ERROR_ARGUMENT,
                    "dipol_reader_next_passes needs a reader and at least 1 pass");
    for (size_t t = 0; table_of(reader, t); t++)
        table_keep_lines(table_of(reader, t));
    TRY(read_next(reader, SIZE_MAX, passes, scenarios, error));
    return check_times(reader, scenarios, error);
}

void dipol_reader_free(dipol_reader *reader)
{
    if (!reader)
        return;
    table_free(reader->plain);
    scenario_feed_free(reader->feed);
    free(reader);
}
