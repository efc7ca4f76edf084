#include "feed/scenario_feed.h"

#include "base/threads.h"
#include "feed/joined_tables.h"
#include "feed/outage_rates.h"
#include "program/source.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

/* Tables are read in blocks of about BLOCK_VALUES numbers, which stay in the cache. */
enum { BLOCK_VALUES = 1 << 17, FEWEST_BLOCK_ROWS = 64, MOST_BLOCK_ROWS = 4096 };
/* A thread fills a slab of rows, and draws their outages while those are in the cache. */
enum { DRAWN_ROWS = 256, SLAB_VALUES = 1 << 15 };

/* The rows of one call. Its memory serves again two calls later. */
typedef struct feed_batch {
    size_t count, capacity;
    double *values;  /* [capacity][width] */
    text label_text; /* empty, or a label and a NUL for each row */
    const char **labels;
    step_rows steps;
} feed_batch;

struct scenario_feed {
    const dipol_problem *problem;
    size_t width;
    dipol_options options;
    dipol_outage_rates *rates; /* or NULL */
    bool sampled;
    sampler sampling;

    joined_tables tables; /* perhaps of no parts */
    joined_rows rows;     /* a block of them, or while `keeping`, all that were read */
    size_t rows_used, label_bytes_used;
    bool keeping;
    size_t kept_bytes;

    uint64_t most_rows; /* of a pass */
    uint64_t period;    /* the rows of a pass, or 0 until they are known */
    uint64_t passes, pass;
    uint64_t row;   /* the next one within the pass */
    uint64_t given; /* over all passes */

    feed_batch batches[2];
    int turn;
    dipol_status failure;
    dipol_error cause;
};

/* ---- Opening ---- */

/* The statuses come after the tables' names: a unit that a pmax column puts in service must already
 * be so when its status takes a nominal value. */
static dipol_status open_rates(scenario_feed *feed, dipol_problem *growing, dipol_error *error)
{
    TRY(outage_rates_read(feed->options.outage_rates, feed->problem, &feed->options, &feed->rates,
                          error));
    if (growing)
        TRY(outage_rates_add(feed->rates, growing, error));
    return outage_rates_locate(feed->rates, feed->problem, error);
}

static dipol_status open_without_tables(scenario_feed *feed, dipol_error *error)
{
    feed->sampled = feed->options.count > 0;
    feed->period = feed->sampled ? feed->most_rows : 1;
    if (feed->period > INT64_MAX / feed->passes)
        return FAIL(error, DIPOL_ERROR_ARGUMENT, "count times repeat is above the limit of 2^63");
    feed->sampling = sampler_of(feed->problem, &feed->options);
    return feed->sampled && !feed->rates ? sampler_check(&feed->sampling, error) : DIPOL_OK;
}

/* An outage that lasts needs the time of each step, so the tables are read whole and kept. */
static dipol_status read_steps(scenario_feed *feed, dipol_error *error)
{
    const joined_tables *tables = &feed->tables;
    for (size_t t = 0; t < tables->part_count; t++)
        table_keep_lines(tables->parts[t].source);
    TRY(joined_tables_read(&feed->tables, (size_t)feed->most_rows, &feed->rows, error));
    feed->keeping = true;
    feed->period = feed->rows.count;
    dipol_scenarios pass = {.count = feed->rows.count, .source = tables->name};
    const uint64_t *lines = NULL;
    for (size_t t = 0; t < tables->part_count && !lines; t++)
        if ((lines = table_lines(tables->parts[t].source)))
            pass.source = table_name(tables->parts[t].source);
    const char **labels = NULL;
    TRY(text_list(&feed->rows.labels, pass.count, &labels, error));
    pass.labels = labels;
    step_rows_show(&feed->rows.steps, &pass);
    const dipol_status status =
        outage_rates_set_steps(feed->rates, &pass, lines, feed->options.step_hours, error);
    free(labels);
    return status;
}

static dipol_status open_sources(scenario_feed *feed, const char *const *paths,
                                 const char *const *kinds, size_t count, problem_access access,
                                 dipol_error *error)
{
    const dipol_options *options = &feed->options;
    size_t standard_inputs = strcmp(options->outage_rates, "-") == 0;
    for (size_t t = 0; t < count; t++)
        standard_inputs += strcmp(paths[t], "-") == 0;
    if (standard_inputs > 1)
        return FAIL(error, DIPOL_ERROR_ARGUMENT, "only one file can come from standard input");
    const bool lasting = *options->outage_rates && options->lasting_outages;
    if (lasting && count == 0)
        return FAIL(error, DIPOL_ERROR_ARGUMENT,
                    "outages that last need a table with a row for each step of time");
    feed->most_rows = options->count > 0 ? (uint64_t)options->count : UINT64_MAX;
    feed->passes = (uint64_t)MAX(options->repeat, 1);
    feed->keeping = feed->passes > 1;
    if (count)
        TRY(joined_tables_open(&feed->tables, paths, kinds, count, access, feed->keeping, error));
    if (*options->outage_rates)
        TRY(open_rates(feed, access.growing, error));
    feed->width = problem_count(feed->problem, DIPOL_PARAMETERS);
    if (count == 0)
        return open_without_tables(feed, error);
    TRY(joined_tables_begin(&feed->tables, feed->rates, options, error));
    return lasting ? read_steps(feed, error) : DIPOL_OK;
}

dipol_status scenario_feed_open(const char *const *paths, const char *const *kinds, size_t count,
                                problem_access access, const dipol_options *options,
                                size_t kept_bytes, scenario_feed **feed, dipol_error *error)
{
    *feed = calloc(1, sizeof **feed);
    if (!*feed)
        return FAIL_MEMORY(error);
    (*feed)->problem = access.problem;
    (*feed)->options = *options;
    (*feed)->kept_bytes = kept_bytes;
    const dipol_status status = open_sources(*feed, paths, kinds, count, access, error);
    if (status != DIPOL_OK) {
        scenario_feed_free(*feed);
        *feed = NULL;
    }
    return status;
}

void scenario_feed_free(scenario_feed *feed)
{
    if (!feed)
        return;
    for (size_t i = 0; i < COUNT_OF(feed->batches); i++) {
        free(feed->batches[i].values);
        free(feed->batches[i].label_text.data);
        free(feed->batches[i].labels);
        step_rows_free(&feed->batches[i].steps);
    }
    step_rows_free(&feed->rows.steps);
    free(feed->rows.values.data);
    free(feed->rows.labels.data);
    joined_tables_free(&feed->tables);
    outage_rates_free(feed->rates);
    free(feed);
}

table *scenario_feed_table(const scenario_feed *feed, size_t number)
{
    return number < feed->tables.part_count ? feed->tables.parts[number].source : NULL;
}

/* ---- Passes ---- */

/* Reads the rows from feed->row on, and learns the period where the tables end. */
static dipol_status read_block(scenario_feed *feed, dipol_error *error)
{
    joined_rows *rows = &feed->rows;
    feed->keeping &= rows->values.length + rows->labels.length <= feed->kept_bytes;
    if (!feed->keeping) {
        rows->count = rows->values.length = rows->labels.length = 0;
        step_rows_clear(&rows->steps);
        feed->rows_used = feed->label_bytes_used = 0;
    }
    const size_t fitting = BLOCK_VALUES / (feed->tables.columns + 1);
    const size_t block = MIN(MAX(fitting, (size_t)FEWEST_BLOCK_ROWS), (size_t)MOST_BLOCK_ROWS);
    const uint64_t end = feed->period ? feed->period : feed->most_rows;
    const size_t wanted = (size_t)MIN(block, end - feed->row);
    TRY(joined_tables_read(&feed->tables, wanted, rows, error));
    const size_t got = rows->count - feed->rows_used;
    if (got < wanted && feed->period)
        return FAIL(error, DIPOL_ERROR_INPUT,
                    "%s: there were %" PRIu64 " rows, and now there are %" PRIu64
                    "; did the file change?",
                    feed->tables.name, feed->period, feed->row + got);
    if (got < wanted || feed->row + got == end)
        feed->period = feed->row + got;
    return DIPOL_OK;
}

static dipol_status start_next_pass(scenario_feed *feed, dipol_error *error)
{
    feed->pass++;
    feed->row = 0;
    if (feed->keeping)
        feed->rows_used = feed->label_bytes_used = 0;
    const bool read_again = feed->tables.part_count && !feed->keeping && feed->pass < feed->passes;
    if (!read_again)
        return DIPOL_OK;
    dipol_options quiet = *options_or_default(NULL); /* the first pass has given the warnings */
    quiet.threads = feed->options.threads;
    return joined_tables_begin(&feed->tables, feed->rates, &quiet, error);
}

/* ---- Batches ---- */

static bool make_room(feed_batch *batch, size_t width, uint64_t rows)
{
    if (rows <= batch->capacity - batch->count)
        return true;
    const size_t row_size = MAX(width, 1) * sizeof *batch->values;
    if (rows > PTRDIFF_MAX / 2 / row_size - batch->count)
        return false;
    const size_t capacity = MAX(batch->count + (size_t)rows, 2 * batch->capacity);
    double *values = realloc(batch->values, capacity * row_size);
    if (!values)
        return false;
    batch->values = values;
    batch->capacity = capacity;
    return true;
}

/* The next `rows` scenarios of the pass, which threads fill a slab at a time. */
typedef struct filling {
    const scenario_feed *feed;
    size_t rows, slab_rows;
    double *values;
} filling;

static dipol_status fill_slab(void *context, int thread, size_t slab, dipol_error *error)
{
    (void)thread;
    (void)error;
    const filling *job = context;
    const scenario_feed *feed = job->feed;
    const joined_tables *tables = &feed->tables;
    const size_t first = slab * job->slab_rows, count = MIN(job->slab_rows, job->rows - first);
    for (size_t s = first; s < first + count; s++) {
        double *scenario = job->values + s * feed->width;
        if (feed->sampled)
            sampler_draw(&feed->sampling, feed->row + s, scenario);
        else if (tables->columns < feed->width)
            memcpy(scenario, feed->problem->nominal, feed->width * sizeof *scenario);
        if (!tables->part_count)
            continue;
        const double *row =
            (const double *)feed->rows.values.data + (feed->rows_used + s) * tables->columns;
        for (size_t column = 0; column < tables->columns; column++)
            scenario[tables->positions[column]] = row[column];
    }
    if (feed->rates)
        outage_rates_draw(feed->rates, (uint64_t)feed->options.seed, feed->given + first, count,
                          job->values + first * feed->width);
    return DIPOL_OK;
}

static void put_scenarios(scenario_feed *feed, size_t rows, feed_batch *batch)
{
    /* An outage that lasts is looked up once in each slab, so those are long. */
    const size_t slab_rows = feed->options.lasting_outages
                                 ? DRAWN_ROWS
                                 : MIN(SLAB_VALUES / (feed->width + 1) + 1, (size_t)DRAWN_ROWS);
    filling job = {feed, rows, slab_rows, batch->values + batch->count * feed->width};
    parallel_for(options_threads(&feed->options), 0, (rows + slab_rows - 1) / slab_rows, fill_slab,
                 &job, NULL);
    for (size_t s = 0; s < rows && feed->rows.labels.length; s++) {
        const char *label = feed->rows.labels.data + feed->label_bytes_used;
        const size_t size = strlen(label) + 1;
        text_append(&batch->label_text, label, size);
        feed->label_bytes_used += size;
    }
    batch->count += rows;
    feed->rows_used += feed->tables.part_count ? rows : 0;
    feed->row += rows;
    feed->given += rows;
}

/* Appends the hours and weights of the tables' next `rows` rows. */
static bool put_steps(const scenario_feed *feed, size_t rows, feed_batch *batch)
{
    dipol_scenarios read;
    step_rows_show(&feed->rows.steps, &read);
    for (step_column column = 0; column < STEP_COLUMNS; column++) {
        const double *values = step_values(&read, column);
        if (values && !step_rows_append(&batch->steps, column, values + feed->rows_used, rows))
            return false;
    }
    return true;
}

static dipol_status fill_batch(scenario_feed *feed, size_t limit, size_t passes, feed_batch *batch,
                               dipol_error *error)
{
    const uint64_t last = feed->pass + MIN(passes, feed->passes - feed->pass);
    while (batch->count < limit && feed->pass < last) {
        const uint64_t ready =
            feed->tables.part_count ? feed->rows.count - feed->rows_used : feed->period - feed->row;
        const uint64_t rows = MIN(ready, limit - batch->count);
        if (!make_room(batch, feed->width, rows) || !put_steps(feed, rows, batch))
            return FAIL_MEMORY(error);
        put_scenarios(feed, (size_t)rows, batch);
        if (feed->period && feed->row == feed->period)
            TRY(start_next_pass(feed, error));
        else if (ready == 0)
            TRY(read_block(feed, error));
    }
    return text_list(&batch->label_text, batch->count, &batch->labels, error);
}

dipol_status scenario_feed_next_within(scenario_feed *feed, size_t limit, size_t passes,
                                       dipol_scenarios *scenarios, dipol_error *error)
{
    feed->turn = !feed->turn;
    feed_batch *batch = &feed->batches[feed->turn];
    free(batch->labels);
    batch->labels = NULL;
    batch->count = batch->label_text.length = 0;
    step_rows_clear(&batch->steps);
    scenarios->count = 0;
    scenarios->first = feed->given;
    if (feed->failure == DIPOL_OK)
        feed->failure = fill_batch(feed, limit, passes, batch, &feed->cause);
    if (feed->failure != DIPOL_OK)
        return FAIL(error, feed->failure, "%s", feed->cause.message);
    scenarios->values = batch->values;
    scenarios->type = DIPOL_FLOAT64;
    scenarios->count = batch->count;
    scenarios->width = feed->width;
    scenarios->labels = batch->labels;
    scenarios->source = feed->tables.name;
    scenarios->period = feed->passes > 1 ? feed->period : 0;
    step_rows_show(&batch->steps, scenarios);
    scenarios->drawn =
        (feed->sampled ? DIPOL_DRAWN_SAMPLES : 0) | (feed->rates ? DIPOL_DRAWN_OUTAGES : 0);
    scenarios->drawn |= feed->rates && feed->options.lasting_outages ? DIPOL_DRAWN_LASTING : 0;
    return DIPOL_OK;
}
