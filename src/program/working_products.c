/* Products with a working set's matrix: [ rows over the listed columns | slacks, priced columns ].
 */
#include "program/working_set.h"

#include <string.h>

static const double *priced_column(const working_set *set, size_t p)
{
    return set->priced_entries + p * set->capacity.slots;
}

static void combine_extras(const working_set *set, const double *start, const int32_t *slots,
                           const double *weights, size_t count, double *out)
{
    const size_t first = set->first_extra, length = working_set_padded_columns(set) - first;
    if (start)
        memmove(out + first, start + first, length * sizeof *out);
    else
        memset(out + first, 0, length * sizeof *out);
    for (size_t i = 0; i < count; i++)
        if (set->slack_of[slots[i]] >= 0)
            out[set->slack_of[slots[i]]] += weights[i] * set->rows[slots[i]]->slack_sign;
    for (size_t p = 0; p < set->priced_count; p++) {
        const double *column = priced_column(set, p);
        double sum = 0;
        for (size_t i = 0; i < count; i++)
            sum += weights[i] * column[slots[i]];
        out[first + (size_t)set->priced[p]] += sum;
    }
}

void working_set_combine(const working_set *set, const double *start, const int32_t *slots,
                         const double *weights, size_t count, double *out)
{
    const bool dense = working_set_is_dense(set);
    size_t full = 0;
    for (size_t i = 0; i < count && dense; i++) {
        set->list[full] = set->rows[slots[i]]->values;
        set->list_values[full] = weights[i];
        full += !row_support(set->rows[slots[i]], &(size_t){0});
    }
    set->problem->kernels->combine(start, set->list, set->list_values, full, set->first_extra, out);
    for (size_t i = 0; i < count && dense && full < count; i++) {
        const written_row *row = set->rows[slots[i]];
        size_t entries = 0;
        const int32_t *support = row_support(row, &entries);
        for (size_t e = 0; support && e < entries; e++)
            out[support[e]] += weights[i] * row->values[support[e]];
    }
    if (set->extra_count > 0)
        combine_extras(set, start, slots, weights, count, out);
    const sparse *a = &set->problem->rows.matrix;
    for (size_t i = 0; i < count && !dense; i++) {
        const row_id row = set->rows[slots[i]]->id;
        const double weight = weights[i];
        for (int32_t e = a->start[row]; e < a->start[row + 1] && weight != 0; e++)
            out[a->index[e]] += weight * set->entries[e];
    }
}

static void sparse_times(const working_set *set, const double *x, double *out)
{
    const sparse *a = &set->problem->rows.matrix;
    for (size_t slot = 0; slot < set->count; slot++) {
        const row_id row = set->rows[slot]->id;
        double sum = 0;
        for (int32_t e = a->start[row]; e < a->start[row + 1]; e++)
            sum += set->entries[e] * x[a->index[e]];
        out[slot] = sum;
    }
}

void listed_times(const working_set *set, size_t slots, const double *x, double *out)
{
    size_t full = 0;
    for (size_t slot = 0; slot < slots; slot++) {
        set->list[full] = set->rows[slot]->values;
        full += !row_support(set->rows[slot], &(size_t){0});
    }
    set->problem->kernels->dots(set->list, full, x, round_up(set->problem->columns.count, GROUP),
                                set->list_values);
    for (size_t slot = 0, i = 0; slot < slots; slot++) {
        const written_row *row = set->rows[slot];
        size_t entries = 0;
        const int32_t *support = row_support(row, &entries);
        double sum = support ? 0 : set->list_values[i++];
        for (size_t e = 0; support && e < entries; e++)
            sum += row->values[support[e]] * x[support[e]];
        out[slot] = sum;
    }
}

void working_set_times(const working_set *set, const double *x, double *out)
{
    if (!working_set_is_dense(set)) {
        sparse_times(set, x, out);
        return;
    }
    listed_times(set, set->count, x, out);
    for (size_t slot = 0; slot < set->count && set->extra_count > 0; slot++)
        if (set->slack_of[slot] >= 0)
            out[slot] += set->rows[slot]->slack_sign * x[set->slack_of[slot]];
    for (size_t p = 0; p < set->priced_count; p++) {
        const double *column = priced_column(set, p);
        const double value = x[set->first_extra + (size_t)set->priced[p]];
        for (size_t slot = 0; slot < set->count && value != 0; slot++)
            out[slot] += value * column[slot];
    }
}

static void write_extra_column(const working_set *set, size_t column, double *buffer)
{
    for (size_t p = 0; p < set->priced_count; p++)
        if (set->first_extra + (size_t)set->priced[p] == column) {
            memcpy(buffer, priced_column(set, p), set->count * sizeof *buffer);
            return;
        }
    memset(buffer, 0, set->count * sizeof *buffer);
    for (size_t slot = 0; slot < set->count; slot++)
        if ((size_t)set->slack_of[slot] == column)
            buffer[slot] = set->rows[slot]->slack_sign;
}

const double *working_set_column(const working_set *set, size_t column, double *buffer)
{
    const row_set *kept = set->kept;
    if (!working_set_is_dense(set)) {
        const sparse *a = set->by_column;
        memset(buffer, 0, set->count * sizeof *buffer);
        for (int32_t e = a->start[column]; e < a->start[column + 1]; e++)
            if (set->slot_of[a->index[e]] >= 0)
                buffer[set->slot_of[a->index[e]]] = set->entries[a->tag[e]];
    } else if (column >= set->first_extra) {
        write_extra_column(set, column, buffer);
    } else {
        const double *among_kept = kept->transposed + column * kept->count;
        const size_t first = set->has_kept ? kept->count : 0;
        if (set->has_kept && first == set->count)
            return among_kept;
        memcpy(buffer, among_kept, first * sizeof *buffer);
        for (size_t slot = first; slot < set->count; slot++)
            buffer[slot] = set->rows[slot]->values[column];
    }
    for (size_t slot = set->count; slot % GROUP; slot++)
        buffer[slot] = 0;
    return buffer;
}
