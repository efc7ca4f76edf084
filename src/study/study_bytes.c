/* A study as bytes, for another process of the same release. They are 64-bit words and texts:
 *
 *     MAGIC, the release, the problem's digest, what it gathers, the period, what is
 *     drawn, the labels' survey, the cells, the two strips, the limits, the curves, the
 *     parameters' ranges, the worst scenarios, the events, a checksum
 *
 * Equal studies give equal bytes. Nothing that is read is trusted. */
#include "base/random.h"

#include "base/text.h"
#include "kinds/kinds.h"
#include "study/study.h"

#include <math.h>
#include <stdlib.h>

#define MAGIC UINT64_C(0x32747370696C6F64)
#define END_OF_LIST UINT64_MAX

static size_t range_bytes(const dipol_study *study)
{
    return 2 * study->groups.parameter_count * sizeof *study->ranges;
}

/* ---- Writing ---- */

static void put_word(text *out, uint64_t word)
{
    text_append(out, (const char *)&word, sizeof word);
}

static void put_double(text *out, double value)
{
    text_append(out, (const char *)&value, sizeof value);
}

static void put_text(text *out, const char *words)
{
    text_append(out, words, strlen(words) + 1);
}

static void put_sum(text *out, const exact_sum *sum)
{
    text_append(out, (const char *)sum->digits, sizeof sum->digits);
    put_word(out, sum->top);
}

static void put_tally(text *out, const tally *one)
{
    put_sum(out, &one->sum);
    put_sum(out, &one->extra_weight);
    put_word(out, one->count);
    put_double(out, one->least);
    put_double(out, one->most);
}

/* Those that are not empty, each after its place. */
static void put_tallies(text *out, const tally *tallies, size_t count)
{
    for (size_t k = 0; k < count; k++)
        if (tallies[k].count > 0) {
            put_word(out, k);
            put_tally(out, tallies + k);
        }
    put_word(out, END_OF_LIST);
}

static void put_strip(text *out, const strip *bins)
{
    put_word(out, bins->bin_count * bins->width);
    put_tallies(out, bins->cells, bins->bin_count * bins->series);
    for (size_t bin = 0; bin < bins->bin_count; bin++) {
        put_word(out, bins->marks[bin].rank);
        put_text(out, bins->marks[bin].label);
    }
}

static void put_limits(text *out, const limit_table *limits)
{
    size_t count;
    limit_record *list = limit_table_list(limits, false, &count);
    out->failed |= !list;
    put_word(out, count);
    for (size_t k = 0; k < count; k++) {
        put_word(out, list[k].row);
        put_text(out, list[k].name);
        put_text(out, list[k].outage);
        put_text(out, list[k].note);
        put_word(out, (uint64_t)(list[k].flow + 1));
        put_word(out, list[k].lost);
        put_word(out, list[k].equality);
        put_word(out, list[k].faults);
        put_tally(out, &list[k].price);
        put_tally(out, &list[k].rent);
    }
    free(list);
}

static void put_curve(text *out, const distribution *curve)
{
    value_level levels[MOST_LEVELS];
    distribution_list(curve, levels);
    put_word(out, curve->dropped_bits);
    put_word(out, curve->level_count);
    text_append(out, (const char *)levels, curve->level_count * sizeof *levels);
}

static void put_worst(text *out, const shedding_scenario *worst)
{
    put_word(out, worst->number);
    put_double(out, worst->shed);
    put_double(out, worst->demand);
    put_word(out, worst->outage_count);
    for (size_t k = 0; k < MIN(worst->outage_count, (uint64_t)WORST_OUTAGES); k++)
        put_word(out, worst->outages[k]);
    text_append(out, (const char *)worst->levels, sizeof worst->levels);
    put_text(out, worst->label);
}

static void put_event(text *out, const shed_event *event)
{
    put_word(out, event->steps);
    if (event->steps == 0)
        return;
    put_word(out, event->first);
    put_word(out, event->pass);
    put_double(out, event->stands_for);
    put_double(out, event->peak);
    put_sum(out, &event->length);
    put_sum(out, &event->energy);
}

static void put_events(text *out, const event_log *log)
{
    put_event(out, &log->worst);
    put_word(out, log->pieces.count);
    for (size_t k = 0; k < log->pieces.count; k++) {
        const study_piece *piece = log->pieces.items + k;
        put_word(out, piece->first);
        put_word(out, piece->end);
        put_word(out, piece->opens_pass);
        put_double(out, piece->elapsed);
        put_event(out, &piece->head);
        put_event(out, &piece->tail);
        text_append(out, (const char *)&piece->first_day, sizeof(shed_day));
        text_append(out, (const char *)&piece->last_day, sizeof(shed_day));
    }
    put_word(out, log->steps.count);
    for (size_t k = 0; k < log->steps.count; k++)
        put_worst(out, log->steps.items + k);
}

dipol_status study_to_bytes(const dipol_study *self, void **bytes, size_t *size, dipol_error *error)
{
    uint64_t digest;
    TRY(problem_digest(self->problem, false, &digest, error));
    text out = {0};
    put_word(&out, MAGIC);
    put_text(&out, DIPOL_VERSION);
    put_word(&out, digest);
    put_word(&out, self->gathers);
    put_word(&out, self->period);
    put_word(&out, self->drawn);
    text_append(&out, (const char *)&self->labels, sizeof self->labels);
    put_tallies(&out, self->cells, self->cell_count);
    put_strip(&out, &self->passes);
    put_strip(&out, &self->timeline);
    put_limits(&out, &self->limits);
    for (int curve = 0; self->report && curve < CURVES; curve++)
        put_curve(&out, self->curves + curve);
    if (self->report)
        text_append(&out, (const char *)self->ranges, range_bytes(self));
    put_word(&out, self->worst_count);
    for (size_t k = 0; k < self->worst_count; k++)
        put_worst(&out, self->worst + k);
    put_events(&out, &self->events);
    put_word(&out, random_digest(0, out.data, out.length));
    const size_t length = out.length;
    char *result;
    TRY(text_finish(&out, &result, error));
    *bytes = result;
    *size = length;
    return DIPOL_OK;
}

/* ---- Reading ---- */

/* Failure sticks, and whatever is read after it is 0 or empty. */
typedef struct cursor {
    const char *at;
    size_t left;
    bool damaged, out_of_memory;
} cursor;

static void get_bytes(cursor *in, void *into, size_t size)
{
    in->damaged |= size > in->left;
    if (in->damaged) {
        memset(into, 0, size);
        return;
    }
    memcpy(into, in->at, size);
    in->at += size;
    in->left -= size;
}

static uint64_t get_word(cursor *in, uint64_t most)
{
    uint64_t word;
    get_bytes(in, &word, sizeof word);
    in->damaged |= word > most;
    return in->damaged ? 0 : word;
}

static double get_double(cursor *in)
{
    double value;
    get_bytes(in, &value, sizeof value);
    return value;
}

/* `size` is the most that it may take, with its NUL. */
static const char *get_text(cursor *in, size_t size)
{
    const char *words = in->at, *end = memchr(words, '\0', MIN(size, in->left));
    in->damaged |= !end;
    if (in->damaged)
        return "";
    in->left -= (size_t)(end - words) + 1;
    in->at = end + 1;
    return words;
}

static void get_sum(cursor *in, exact_sum *sum)
{
    get_bytes(in, sum->digits, sizeof sum->digits);
    sum->top = get_word(in, HIGHEST_PLACE);
}

static tally get_tally(cursor *in)
{
    tally one = {0};
    get_sum(in, &one.sum);
    get_sum(in, &one.extra_weight);
    one.count = get_word(in, MOST_SCENARIOS);
    one.least = get_double(in);
    one.most = get_double(in);
    in->damaged |= !tally_is_sound(&one);
    return one;
}

static void get_tallies(cursor *in, tally *tallies, size_t count)
{
    for (uint64_t place; (place = get_word(in, END_OF_LIST)) != END_OF_LIST;) {
        in->damaged |= place >= count;
        if (in->damaged)
            return;
        tallies[place] = get_tally(in);
    }
}

static void get_strip(cursor *in, strip *bins)
{
    const uint64_t extent = get_word(in, 2 * MOST_SCENARIOS);
    if (extent > 0 && !strip_reach(bins, extent - 1))
        in->damaged = in->out_of_memory = true;
    get_tallies(in, bins->cells, bins->bin_count * bins->series);
    for (size_t bin = 0; bin < bins->bin_count; bin++) {
        bins->marks[bin].rank = get_word(in, MOST_SCENARIOS);
        keep_label(bins->marks[bin].label, get_text(in, KEPT_LABEL));
    }
}

static void get_limits(cursor *in, dipol_study *part)
{
    const row_description *sizes = NULL;
    for (uint64_t left = get_word(in, UINT32_MAX); left > 0 && !in->damaged; left--) {
        limit_record record = {.row = get_word(in, UINT64_MAX)};
        record.name = get_text(in, sizeof sizes->name);
        record.outage = get_text(in, sizeof sizes->outage);
        record.note = get_text(in, sizeof sizes->note);
        record.flow = (int64_t)get_word(in, part->groups.flow_count) - 1;
        record.lost = get_word(in, part->groups.flow_count);
        record.equality = get_word(in, 1);
        record.faults = get_word(in, MOST_SCENARIOS);
        record.price = get_tally(in);
        record.rent = get_tally(in);
        if (!in->damaged && !limit_table_add(&part->limits, &record))
            in->damaged = in->out_of_memory = true;
    }
}

static void get_curve(cursor *in, distribution *curve)
{
    value_level levels[MOST_LEVELS];
    const uint64_t dropped_bits = get_word(in, MOST_DROPPED_BITS);
    const size_t count = get_word(in, MOST_LEVELS);
    get_bytes(in, levels, count * sizeof *levels);
    distribution_merge(curve, levels, count, dropped_bits);
}

static shedding_scenario get_worst(cursor *in, const dipol_study *part)
{
    const size_t statuses = part->groups.status_count;
    shedding_scenario worst = {.number = get_word(in, MOST_SCENARIOS)};
    worst.shed = get_double(in);
    worst.demand = get_double(in);
    worst.outage_count = get_word(in, statuses);
    for (size_t k = 0; k < MIN(worst.outage_count, (uint64_t)WORST_OUTAGES); k++)
        worst.outages[k] = get_word(in, statuses - 1);
    get_bytes(in, worst.levels, sizeof worst.levels);
    keep_label(worst.label, get_text(in, KEPT_LABEL));
    in->damaged |= !isfinite(worst.shed);
    return worst;
}

static bool has_pass(const dipol_study *part, uint64_t pass)
{
    return part->passes.bin_count > 0 && pass <= strip_last(&part->passes);
}

static shed_event get_event(cursor *in, const dipol_study *part)
{
    shed_event event = {.steps = get_word(in, MOST_SCENARIOS)};
    if (event.steps == 0)
        return event;
    event.first = get_word(in, MOST_SCENARIOS);
    event.pass = get_word(in, MOST_SCENARIOS);
    event.stands_for = get_double(in);
    event.peak = get_double(in);
    get_sum(in, &event.length);
    get_sum(in, &event.energy);
    in->damaged |= !has_pass(part, event.pass) || !isfinite(event.peak + event.stands_for);
    return event;
}

static shed_day get_day(cursor *in, const dipol_study *part)
{
    shed_day day;
    get_bytes(in, &day, sizeof day);
    in->damaged |= day.exists && !has_pass(part, day.pass);
    return day;
}

static void get_events(cursor *in, dipol_study *part)
{
    event_log *log = &part->events;
    log->worst = get_event(in, part);
    for (uint64_t left = get_word(in, MOST_SCENARIOS); left > 0 && !in->damaged; left--) {
        study_piece piece = {.first = get_word(in, MOST_SCENARIOS)};
        piece.end = get_word(in, MOST_SCENARIOS);
        piece.opens_pass = get_word(in, 1);
        piece.elapsed = get_double(in);
        piece.head = get_event(in, part);
        piece.tail = get_event(in, part);
        piece.first_day = get_day(in, part);
        piece.last_day = get_day(in, part);
        if (!LIST_APPEND(log->pieces, piece))
            in->damaged = in->out_of_memory = true;
    }
    for (uint64_t left = get_word(in, MOST_SCENARIOS); left > 0 && !in->damaged; left--)
        if (!LIST_APPEND(log->steps, get_worst(in, part)))
            in->damaged = in->out_of_memory = true;
}

static bool counts_agree(const dipol_study *part)
{
    uint64_t scenarios = 0;
    for (int outcome = 0; outcome < OUTCOMES; outcome++)
        scenarios += part->outcomes[outcome].count;
    return scenarios == study_scenarios(part) && part->rows->least >= 0 &&
           part->rows->most < (double)MOST_SCENARIOS &&
           strip_total(&part->passes, MEASURE_COST).count == part->outcomes[DIPOL_OPTIMAL].count;
}

static dipol_status get_body(cursor *in, dipol_study *part, dipol_error *error)
{
    part->period = get_word(in, MOST_SCENARIOS);
    part->drawn = get_word(in, UINT64_MAX);
    get_bytes(in, &part->labels, sizeof part->labels);
    get_tallies(in, part->cells, part->cell_count);
    get_strip(in, &part->passes);
    get_strip(in, &part->timeline);
    get_limits(in, part);
    for (int curve = 0; part->report && curve < CURVES; curve++)
        get_curve(in, part->curves + curve);
    if (part->report)
        get_bytes(in, part->ranges, range_bytes(part));
    for (uint64_t left = get_word(in, WORST_SCENARIOS); left > 0; left--) {
        const shedding_scenario worst = get_worst(in, part);
        study_rank_scenario(part, &worst);
    }
    get_events(in, part);
    if (in->out_of_memory)
        return FAIL_MEMORY(error);
    if (in->damaged || in->left > 0 || !counts_agree(part))
        return FAIL(error, DIPOL_ERROR_INPUT, "the bytes of a study are damaged");
    return DIPOL_OK;
}

static dipol_status get_head(cursor *in, const dipol_study *self, dipol_error *error)
{
    enum { LONGEST_VERSION = 32 };
    const cursor whole = *in;
    uint64_t checksum, digest;
    if (get_word(in, UINT64_MAX) != MAGIC || in->left < sizeof checksum)
        return FAIL(error, DIPOL_ERROR_INPUT, "these are not the bytes of a study");
    in->left -= sizeof checksum;
    memcpy(&checksum, in->at + in->left, sizeof checksum);
    if (checksum != random_digest(0, whole.at, whole.left - sizeof checksum))
        return FAIL(error, DIPOL_ERROR_INPUT, "the bytes of a study are damaged or cut short");
    if (strcmp(get_text(in, LONGEST_VERSION), DIPOL_VERSION) != 0)
        return FAIL(error, DIPOL_ERROR_INPUT,
                    "the bytes of a study come from another release than dipol " DIPOL_VERSION);
    TRY(problem_digest(self->problem, false, &digest, error));
    if (get_word(in, UINT64_MAX) != digest)
        return FAIL(error, DIPOL_ERROR_INPUT,
                    "the bytes are of a study of another problem than %s, or of other options or "
                    "parameters",
                    self->problem->name);
    const uint64_t differing = get_word(in, UINT64_MAX) ^ self->gathers;
    if (differing)
        return FAIL(error, DIPOL_ERROR_INPUT,
                    "of the two studies, only one was made with the option \"%s\"",
                    differing & GATHER_REPORT     ? "report"
                    : differing & GATHER_ELEMENTS ? "elements"
                    : differing & GATHER_PRICES   ? "coordinates"
                                                  : "emissions");
    return DIPOL_OK;
}

dipol_status study_add_bytes(dipol_study *self, const void *bytes, size_t size, dipol_error *error)
{
    cursor in = {.at = bytes, .left = size};
    dipol_study *part;
    TRY(get_head(&in, self, error));
    TRY(study_create(self->problem, self->gathers, &part, error));
    dipol_status status = get_body(&in, part, error);
    if (status == DIPOL_OK)
        status = study_merge(self, part, error);
    study_free(part);
    return status;
}
