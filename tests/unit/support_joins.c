#include "support_joins.h"

#include <string.h>

dipol_problem *named_grid(void)
{
    static const double bus[3][13] = {{1, 3, 0, 0, 0, 0, 1, 1, 0, 230, 1, 1.1, 0.9},
                                      {7, 1, 20, 0, 0, 0, 1, 1, 0, 230, 1, 1.1, 0.9},
                                      {9, 1, 30, 0, 0, 0, 2, 1, 0, 230, 1, 1.1, 0.9}};
    static const double gen[3][10] = {{1, 0, 0, 0, 0, 1, 100, 1, 100, 0},
                                      {7, 0, 0, 0, 0, 1, 100, 1, 60, 0},
                                      {9, 0, 0, 0, 0, 1, 100, 0, 40, 0}};
    static const double cost[3][6] = {{2, 0, 0, 2, 10, 0}, {2, 0, 0, 2, 20, 0}, {2, 0, 0, 2, 0, 0}};
    static const double branch[3][13] = {{1, 7, 0, 0.1, 0, 90, 0, 0, 0, 0, 1, -360, 360},
                                         {7, 9, 0, 0.1, 0, 90, 0, 0, 0, 0, 1, -360, 360},
                                         {9, 1, 0, 0.1, 0, 90, 0, 0, 0, 0, 1, -360, 360}};
    const dipol_case tables = {.size = sizeof tables,
                               .name = "ring",
                               .base_mva = 100,
                               .bus = {*bus, 3, 13},
                               .gen = {*gen, 3, 10},
                               .branch = {*branch, 3, 13},
                               .gencost = {*cost, 3, 6},
                               .gen_names = (const char *const[]){"coal", "gen1", "wind"}};
    dipol_problem *problem;
    assert_int_equal(dipol_problem_from_case(&tables, NULL, &problem, NULL), DIPOL_OK);
    return problem;
}

void put_text(const char *path, const char *text)
{
    put_file(path, text, strlen(text));
}

static void keep_warning(void *user, const char *message)
{
    text_printf(user, "%s|", message);
}

static void keep_batch(join_result *result, const dipol_scenarios *batch)
{
    table_contents *read = &result->read;
    if (batch->count == 0)
        return;
    assert_int_equal(batch->first, read->rows);
    assert_int_equal(batch->width, result->width);
    text_append(&read->values, batch->values, batch->count * batch->width * sizeof(double));
    for (size_t row = 0; batch->labels && row < batch->count; row++)
        text_printf(&read->labels, "%s|", batch->labels[row]);
    /* The period never changes, and is known by the batch that goes past it. */
    assert_true(batch->period == result->period ||
                (result->period == 0 && batch->first <= batch->period));
    result->period = batch->period;
    read->rows += batch->count;
}

/* Through the public reader, unless the tables are to be read again. */
static void read_all(const join_request *request, dipol_problem *problem,
                     const dipol_options *options, join_result *result)
{
    table_contents *read = &result->read;
    size_t count = 0;
    while (request->paths[count])
        count++;
    dipol_reader *reader = NULL;
    scenario_feed *feed = NULL;
    if (request->rereads)
        read->status =
            scenario_feed_open(request->paths, request->kinds, count,
                               (problem_access){problem, problem}, options, 0, &feed, &read->error);
    else if (request->fixed)
        read->status = dipol_reader_join(request->paths, request->kinds, count, problem, options,
                                         &reader, &read->error);
    else
        read->status = dipol_reader_join_adding(request->paths, request->kinds, count, problem,
                                                options, &reader, &read->error);
    result->width = dipol_problem_count(problem, DIPOL_PARAMETERS);
    const size_t limit = request->limit ? request->limit : SIZE_MAX;
    /* Each batch is looked at only after the next was read, which it must outlast. */
    dipol_scenarios batch = {0}, next = {.size = sizeof next};
    for (; read->status == DIPOL_OK; batch = next) {
        read->status = feed ? scenario_feed_next(feed, limit, &next, &read->error)
                            : dipol_reader_next(reader, limit, &next, &read->error);
        keep_batch(result, &batch);
        if (next.count == 0)
            break;
        assert_true(next.count <= limit && (batch.count == 0 || batch.count == limit));
    }
    dipol_reader_free(reader);
    scenario_feed_free(feed);
}

const join_result *run_join(join_request request)
{
    static join_result result;
    table_contents *read = &result.read;
    text *const texts[] = {&read->values, &read->labels, &read->warnings, &result.names};
    for (size_t i = 0; i < COUNT_OF(texts); i++) {
        texts[i]->length = 0;
        text_append(texts[i], "", 0);
    }
    read->rows = result.period = 0;
    read->error.message[0] = '\0';
    dipol_options options = *options_or_default(NULL);
    dipol_options_set_callbacks(&options, NULL, keep_warning, &read->warnings);
    for (const char *const *option = request.options; *option; option += 2)
        assert_int_equal(dipol_options_set(&options, option[0], option[1], NULL), DIPOL_OK);
    dipol_problem *problem = request.problem ? request.problem : named_grid();
    read_all(&request, problem, &options, &result);
    for (size_t p = 0; p < result.width; p++) {
        char name[64];
        dipol_problem_name(problem, DIPOL_PARAMETERS, p, name, sizeof name);
        text_printf(&result.names, "%s|", name);
    }
    if (!request.problem)
        dipol_problem_free(problem);
    return &result;
}

void expect_joined(const join_result *result, const double *values, size_t count)
{
    if (result->read.status != DIPOL_OK)
        fail_msg("%s", result->read.error.message);
    assert_int_equal(result->read.rows * result->width, count);
    assert_memory_equal(result->read.values.data, values, count * sizeof *values);
}
