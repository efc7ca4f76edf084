/* Counts the events and the days with shedding; see events.h. */
#include "study/study.h"

#include <math.h>
#include <string.h>

/* A step that starts within this many days of midnight belongs to the new day. */
#define NEARLY_MIDNIGHT 1e-9

/* ---- Counting, and taking back ---- */

static void count_in(tally *cell, double stands_for, int sign)
{
    exact_sum_add(&cell->sum, sign * stands_for);
    cell->count += sign > 0 ? 1 : -(uint64_t)(cell->count > 0);
    if (cell->count == 0)
        *cell = (tally){0};
}

static size_t bin_of(double size)
{
    return (size_t)fmin(fmax(ceil(log2(size) - 1e-9) + BIN_OF_ONE, 0), EVENT_BINS - 1);
}

static tally *measures_of(const dipol_study *self, uint64_t pass)
{
    return strip_bin(&self->passes, pass / self->passes.width);
}

static void rank_event(event_log *log, const shed_event *event)
{
    const double own = exact_sum_value(&event->energy), most = exact_sum_value(&log->worst.energy);
    if (own > most || (own == most && event->first < log->worst.first))
        log->worst = *event;
}

static void count_event(dipol_study *self, const shed_event *event, int sign)
{
    count_in(measures_of(self, event->pass) + MEASURE_EVENTS, event->stands_for, sign);
    if (!self->report)
        return;
    count_in(self->event_lengths + bin_of(exact_sum_value(&event->length)), event->stands_for,
             sign);
    count_in(self->event_depths + bin_of(event->peak), event->stands_for, sign);
    rank_event(&self->events, event);
}

/* ---- Joining ---- */

static void join_events(dipol_study *self, study_piece *left, study_piece *right)
{
    shed_event joined = left->tail;
    joined.steps += right->head.steps;
    joined.peak = MAX(joined.peak, right->head.peak);
    exact_sum_merge(&joined.length, &right->head.length);
    exact_sum_merge(&joined.energy, &right->head.energy);
    count_event(self, &left->tail, -1);
    count_event(self, &right->head, -1);
    count_event(self, &joined, 1);
    if (left->tail.first == left->first)
        left->head = joined;
    if (right->head.steps == right->end - right->first)
        right->tail = joined;
}

/* `left` ends where `right` starts, and becomes both. */
static void join(dipol_study *self, study_piece *left, study_piece right)
{
    if (left->tail.steps > 0 && right.head.steps > 0 && !right.opens_pass)
        join_events(self, left, &right);
    const shed_day before = left->last_day, after = right.first_day;
    if (before.exists && after.exists && before.pass == after.pass && before.key == after.key)
        count_in(measures_of(self, after.pass) + MEASURE_DAYS, after.stands_for, -1);
    left->end = right.end;
    left->elapsed = right.elapsed;
    left->tail = right.tail;
    if (!left->first_day.exists)
        left->first_day = right.first_day;
    if (right.last_day.exists)
        left->last_day = (shed_day){1, right.last_day.pass, right.last_day.key, 0};
}

/* The first piece that starts at that scenario or later. */
static size_t place_of(const event_log *log, uint64_t first)
{
    size_t low = 0;
    for (size_t high = log->pieces.count; low < high;) {
        const size_t middle = low + (high - low) / 2;
        if (log->pieces.items[middle].first < first)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

static void join_to_next(dipol_study *self, size_t place)
{
    event_log *log = &self->events;
    study_piece *left = log->pieces.items + place;
    if (place + 1 >= log->pieces.count || left->end != left[1].first)
        return;
    join(self, left, left[1]);
    log->pieces.count--;
    memmove(left + 1, left + 2, (log->pieces.count - place - 1) * sizeof *left);
}

static bool insert_piece(dipol_study *self, const study_piece *piece)
{
    event_log *log = &self->events;
    const size_t place = place_of(log, piece->first);
    if (!LIST_RESERVE(log->pieces, log->pieces.count + 1))
        return false;
    study_piece *at = log->pieces.items + place;
    memmove(at + 1, at, (log->pieces.count++ - place) * sizeof *at);
    *at = *piece;
    join_to_next(self, place);
    if (place > 0)
        join_to_next(self, place - 1);
    return true;
}

/* ---- The steps that the report may show ---- */

static bool shows(const shed_event *event, uint64_t number)
{
    return number - event->first < MIN(event->steps, (uint64_t)SHOWN_EVENT_STEPS);
}

static int by_number(const void *left, const void *right)
{
    const shedding_scenario *a = left, *b = right;
    return (a->number > b->number) - (a->number < b->number);
}

static void drop_unshown_steps(event_log *log)
{
    size_t kept = 0;
    for (size_t k = 0; k < log->steps.count; k++) {
        const uint64_t number = log->steps.items[k].number;
        const size_t after = place_of(log, number + 1);
        if (shows(&log->worst, number) ||
            (after > 0 && (shows(&log->pieces.items[after - 1].head, number) ||
                           shows(&log->pieces.items[after - 1].tail, number))))
            log->steps.items[kept++] = log->steps.items[k];
    }
    log->steps.count = kept;
    if (kept > 1)
        qsort(log->steps.items, kept, sizeof *log->steps.items, by_number);
}

/* ---- A call's scenarios ---- */

study_piece events_open(const dipol_study *self, const dipol_scenarios *scenarios, uint64_t row)
{
    const event_log *log = &self->events;
    study_piece piece = {scenarios->first, scenarios->first, row == 0, .elapsed = NAN};
    const dipol_scenarios *whole = scenarios->whole_pass;
    const size_t place = place_of(log, piece.first);
    if (place > 0 && log->pieces.items[place - 1].end == piece.first)
        piece.elapsed = log->pieces.items[place - 1].elapsed;
    if (isnan(piece.elapsed) && scenarios->hours && whole && whole->size == scenarios->size &&
        whole->hours && row <= whole->count) {
        piece.elapsed = 0;
        for (size_t t = 0; t < row; t++)
            piece.elapsed += whole->hours[t];
    }
    return piece;
}

/* A label's date, or else the days since the first step. Notes what the latter presumes. */
static double day_of(dipol_study *self, const solved_scenario *one, bool has_hours, double elapsed)
{
    for (const label_time *time = one->times; time < one->times + DATE_ORDERS; time++)
        if (time->style != DATE_NONE)
            return (double)time->midnight;
    if (has_hours) {
        tally_add(self->presumed_hours, isnan(elapsed) ? UNKNOWN_DAY : NAN, 1);
        return isnan(elapsed) ? 0 : floor(elapsed / 24 + NEARLY_MIDNIGHT);
    }
    const double hours = self->step_hours > 0 ? self->step_hours : !label_is_time(one->times);
    tally_add(self->presumed_hours, hours, 1);
    return floor((double)one->row * hours / 24 + NEARLY_MIDNIGHT);
}

void events_add(dipol_study *self, study_piece *piece, const solved_scenario *one, uint64_t pass,
                const double *hours)
{
    const double length = hours ? *hours : 1, before = one->row == 0 ? 0 : piece->elapsed;
    const double elapsed = hours ? before + length : NAN;
    if (!(one->shed > SHED_THRESHOLD)) {
        if (piece->tail.steps > 0)
            piece->tail = (shed_event){0};
        piece->end++;
        piece->elapsed = elapsed;
        return;
    }
    shed_event event = {one->number, 1, pass, one->weight / length, .peak = one->shed};
    exact_sum_add(&event.length, length);
    exact_sum_add(&event.energy, length * one->shed);
    const shed_day day = {1, pass, day_of(self, one, hours, before), event.stands_for};
    count_event(self, &event, 1);
    count_in(measures_of(self, pass) + MEASURE_DAYS, day.stands_for, 1);
    if (piece->first == piece->end)
        piece->head = event;
    join(self, piece,
         (study_piece){one->number, one->number + 1, one->row == 0, elapsed, event, event, day,
                       day});
}

bool events_close(dipol_study *self, const study_piece *piece)
{
    const bool inserted = insert_piece(self, piece);
    drop_unshown_steps(&self->events);
    return inserted;
}

bool events_merge(dipol_study *self, const event_log *other)
{
    event_log *log = &self->events;
    bool whole = true;
    rank_event(log, &other->worst);
    for (size_t k = 0; whole && k < other->steps.count; k++)
        whole = LIST_APPEND(log->steps, other->steps.items[k]);
    for (size_t k = 0; whole && k < other->pieces.count; k++)
        whole = insert_piece(self, other->pieces.items + k);
    drop_unshown_steps(log);
    return whole;
}
