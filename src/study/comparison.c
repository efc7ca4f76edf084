#include "study/comparison.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* Numbers that differ by less than this share are the same. */
#define ROUNDING 1e-9
/* A grid with so many times the buses of another, and another name, is no variant of it. */
#define OTHER_GRID 2

static bool is_close(double a, double b)
{
    return fabs(a - b) <= ROUNDING * MAX(fabs(a), fabs(b));
}

/* ---- Whether they can be compared ---- */

static double rows_of(const saved_summary *one)
{
    return one->scenarios / one->passes;
}

static dipol_status check_problems(const saved_summary *a, const saved_summary *b,
                                   dipol_error *error)
{
    if (a->kind && b->kind && strcmp(a->kind, b->kind) != 0)
        return FAIL(error, DIPOL_ERROR_INPUT, "one is of a grid, and the other of an LP");
    if (a->minimises_shed != b->minimises_shed)
        return FAIL(error, DIPOL_ERROR_INPUT, "one minimises the shed, and the other the cost");
    if (strcmp(a->problem, b->problem) != 0 &&
        (a->buses >= OTHER_GRID * b->buses || b->buses >= OTHER_GRID * a->buses))
        return FAIL(error, DIPOL_ERROR_INPUT,
                    "they are of different grids: %.200s has %.0f buses, and %.200s has %.0f",
                    a->problem, a->buses, b->problem, b->buses);
    return DIPOL_OK;
}

/* The releases knew the length of hourly rows alone, and do not say their problem's kind. */
static dipol_status check_times(const saved_summary *a, const saved_summary *b, dipol_error *error)
{
    if (!isnan(a->hours) && !isnan(b->hours) && !is_close(a->hours, b->hours))
        return FAIL(error, DIPOL_ERROR_INPUT, "the first covers %.10g hours, and the second %.10g",
                    a->hours, b->hours);
    const saved_summary *untimed = isnan(a->hours) ? a : b;
    if (isnan(a->hours) != isnan(b->hours) && (untimed->kind || rows_of(a) != rows_of(b)))
        return FAIL(error, DIPOL_ERROR_INPUT,
                    "the %s is of steps of time, and the other of samples, or of rows without a "
                    "length",
                    untimed == a ? "second" : "first");
    return DIPOL_OK;
}

static bool met_the_same_draws(const saved_summary *a, const saved_summary *b)
{
    return a->has_groups && b->has_groups && a->scenarios == b->scenarios &&
           a->passes == b->passes && a->over_passes == b->over_passes && a->drawn == b->drawn &&
           a->seed == b->seed;
}

/* A variant that makes the dearest scenarios feasible would seem to cost more. Only separate draws
 * can explain different shares of them. */
static dipol_status check_optima(const saved_summary *a, const saved_summary *b, dipol_error *error)
{
    enum { STANDARD_ERRORS = 4 };
    if (a->optimal == 0 || b->optimal == 0)
        return FAIL(error, DIPOL_ERROR_INPUT, "the %s has no scenario with an optimum",
                    a->optimal == 0 ? "first" : "second");
    const double share = (a->optimal + b->optimal) / (a->scenarios + b->scenarios);
    const double spread = sqrt(share * (1 - share) * (1 / a->scenarios + 1 / b->scenarios));
    const bool by_chance = !met_the_same_draws(a, b) && !(a->is_given && b->is_given);
    if (fabs(a->optimal / a->scenarios - b->optimal / b->scenarios) <=
        (by_chance ? STANDARD_ERRORS * spread : 0))
        return DIPOL_OK;
    return FAIL(error, DIPOL_ERROR_INPUT,
                "%.0f of %.0f scenarios have an optimum in the first and %.0f of %.0f in the "
                "second, so their means are over different scenarios; with --shed-cost, "
                "--spill-cost or --overload-cost all can have one",
                a->optimal, a->scenarios, b->optimal, b->scenarios);
}

static dipol_status check_both(const saved_summary *a, const saved_summary *b, dipol_error *error)
{
    TRY(check_problems(a, b, error));
    TRY(check_times(a, b, error));
    return check_optima(a, b, error);
}

/* ---- The differences ---- */

/* Group g of the G has the weight n_g, of N in all, and the difference d_g. With d their mean,
 *
 *     error^2 = sum n_g (d_g - d)^2 / ((G - 1) N) */
static double error_of_pairs(const saved_summary *a, const saved_summary *b, size_t measure)
{
    double n[PAIRED_GROUPS], d[PAIRED_GROUPS], all = 0, mean = 0, spread = 0;
    size_t count = 0;
    for (size_t g = 0; g < PAIRED_GROUPS; g++) {
        n[count] = (a->weights[g] + b->weights[g]) / 2;
        d[count] = b->groups[measure][g] - a->groups[measure][g];
        if (!(n[count] > 0) || isnan(d[count]))
            continue;
        all += n[count];
        mean += n[count] * d[count];
        count++;
    }
    for (size_t g = 0; g < count; g++)
        spread += n[g] * (d[g] - mean / all) * (d[g] - mean / all);
    return count > 1 ? sqrt(spread / ((double)(count - 1) * all)) : NAN;
}

static double own_error(const saved_summary *one, size_t measure)
{
    const estimate mean = one->means[measure];
    return one->is_given || (mean.value == 0 && isnan(mean.error)) ? 0 : mean.error;
}

static comparison_errors choose_errors(const saved_summary *a, const saved_summary *b)
{
    if (met_the_same_draws(a, b))
        return PAIRED_ERRORS;
    const double error = hypot(own_error(a, MEASURE_COST), own_error(b, MEASURE_COST));
    return (a->is_given && b->is_given) || isnan(error) ? NO_ERRORS : SEPARATE_ERRORS;
}

/* Where neither study ever saw it happen, they say nothing of its spread. */
static estimate difference_of(const dipol_comparison *self, size_t measure)
{
    const saved_summary *a = self->of + BASE, *b = self->of + VARIANT;
    const double before = a->means[measure].value, after = b->means[measure].value;
    estimate found = {after - before, NAN};
    if (self->errors == NO_ERRORS || isnan(found.value) || (before == 0 && after == 0))
        return found;
    found.error = self->errors == PAIRED_ERRORS
                      ? error_of_pairs(a, b, measure)
                      : hypot(own_error(a, measure), own_error(b, measure));
    return found;
}

static double size_of(const named_change *one)
{
    const double *value = one->value;
    return fabs((isnan(value[VARIANT]) ? 0 : value[VARIANT]) -
                (isnan(value[BASE]) ? 0 : value[BASE]));
}

static int largest_first(const void *left, const void *right)
{
    const named_change *a = left, *b = right;
    return size_of(a) != size_of(b) ? (size_of(a) < size_of(b) ? 1 : -1) : strcmp(a->name, b->name);
}

/* `absent` is the value of what a list leaves out. */
static change_list merge_lists(named_values a, named_values b, double absent, arena *memory)
{
    change_list out = {NEW(memory, named_change, a.count + b.count), 0};
    double largest = 0;
    for (size_t i = 0, k = 0; out.items && (i < a.count || k < b.count); out.count++) {
        const int order = i == a.count   ? 1
                          : k == b.count ? -1
                                         : strcmp(a.items[i].name, b.items[k].name);
        named_change *one = out.items + out.count;
        one->name = order <= 0 ? a.items[i].name : b.items[k].name;
        one->value[BASE] = order <= 0 ? a.items[i++].value : absent;
        one->value[VARIANT] = order >= 0 ? b.items[k++].value : absent;
        largest = fmax(largest, fmax(fabs(one->value[BASE]), fabs(one->value[VARIANT])));
    }
    if (out.count > 0)
        qsort(out.items, out.count, sizeof *out.items, largest_first);
    while (out.count > 0 && size_of(out.items + out.count - 1) <= ROUNDING * largest)
        out.count--;
    return out;
}

static void take_differences(dipol_comparison *self)
{
    const saved_summary *a = self->of + BASE, *b = self->of + VARIANT;
    const bool whole = a->optimal == a->scenarios && b->optimal == b->scenarios;
    self->hours = whole && !isnan(b->hours) ? a->hours : NAN;
    self->errors = choose_errors(a, b);
    for (size_t measure = 0; measure < COMMON_MEASURES; measure++)
        self->differences[measure] = difference_of(self, measure);
    for (summary_list list = 0; list < SUMMARY_LISTS; list++) {
        const bool of_areas = list == LIST_AREA_PRICES || list == LIST_AREA_SHED;
        if (a->minimises_shed && list != LIST_AREA_SHED)
            continue;
        if (a->lists[list].items && b->lists[list].items && (of_areas || a->by_name == b->by_name))
            self->changes[list] =
                merge_lists(a->lists[list], b->lists[list],
                            of_areas || list == LIST_WORTH ? NAN : 0, &self->memory);
    }
}

static const char *without_folder(const char *path)
{
    const char *slash = strrchr(path, '/');
    return slash ? slash + 1 : path;
}

static dipol_status compare(dipol_comparison *self, const char *base, const char *variant,
                            dipol_error *error)
{
    saved_summary *a = self->of + BASE, *b = self->of + VARIANT;
    TRY(summary_read(base, &self->memory, a, error));
    TRY(summary_read(variant, &self->memory, b, error));
    const bool alike = strcmp(without_folder(a->file), without_folder(b->file)) == 0;
    for (int side = 0; side < SIDES; side++)
        self->names[side] = alike ? self->of[side].file : without_folder(self->of[side].file);
    if (check_both(a, b, error) != DIPOL_OK) {
        error_locate(error, "%s and %s cannot be compared", self->names[BASE],
                     self->names[VARIANT]);
        return DIPOL_ERROR_INPUT;
    }
    take_differences(self);
    return self->memory.failed ? FAIL_MEMORY(error) : DIPOL_OK;
}

dipol_status comparison_create(const char *base, const char *variant, dipol_comparison **out,
                               dipol_error *error)
{
    dipol_comparison *self = calloc(1, sizeof *self);
    const dipol_status status = self ? compare(self, base, variant, error) : FAIL_MEMORY(error);
    if (status == DIPOL_OK)
        *out = self;
    else
        comparison_free(self);
    return status;
}

void comparison_free(dipol_comparison *self)
{
    if (self)
        arena_free(&self->memory);
    free(self);
}
