/* Warnings of what a grid's program does as the rules say, but perhaps not as its user expects.
 * Each names the first element that it concerns. */
#include "grid/grid.h"

#include <math.h>

typedef bool element_test(const grid *net, size_t element);

typedef struct concerned {
    size_t count, first;
} concerned;

static concerned find_all(const grid *net, size_t first, size_t end, element_test *is_concerned)
{
    concerned found = {0};
    for (size_t e = end; e-- > first;)
        if (is_concerned(net, e))
            found = (concerned){found.count + 1, e};
    return found;
}

static element_words dc_line_title(const grid *net, size_t unit)
{
    return element_title(net->spec->names, ELEMENT_DCLINE, unit - net->generator_count);
}

static const char *plural(concerned found)
{
    return found.count == 1 ? "" : "s";
}

/* Whether the losses l0 + l1 Pf are below 0 at one of the line's limits. */
static bool gains_power(const grid *net, size_t u)
{
    const grid_unit *line = net->units + u;
    const double share = 1 - line->delivered;
    const double least = share == 0 ? 0 : share * (share > 0 ? line->pmin : line->pmax);
    return line->bus >= 0 && line->pmin <= line->pmax && line->fixed_loss + least < -GRID_TOLERANCE;
}

static bool may_gain_power(const grid *net, size_t u)
{
    const grid_unit *line = net->units + u;
    return line->bus >= 0 && line->delivered < 1 && line->parameter[UNIT_PMIN] >= 0 &&
           !gains_power(net, u);
}

void grid_advise_on_file(const dipol_problem *problem, const dipol_options *options)
{
    const grid *net = problem->detail;
    elements_warn_of_rivals(&problem->names, NULL, options);
    if (net->further_references)
        warn(options,
             "%s: an island has several reference buses. dipol fixes the angle of the first alone; "
             "MATPOWER fixes them all, and may find another cost",
             net->spec->path);
    const concerned lines = find_all(net, net->generator_count, net->first_store, gains_power);
    if (lines.count > 0)
        warn(options,
             "%s has %zu DC line%s whose losses, LOSS0 + LOSS1 * Pf, turn negative within the "
             "limits, which makes power out of nothing; the first is %s. For losses both "
             "ways, give "
             "each direction a line with a PMIN of 0",
             net->spec->path, lines.count, plural(lines), dc_line_title(net, lines.first).text);
}

static bool is_standby(const grid *net, size_t g)
{
    return net->units[g].is_standby;
}

static bool keeps_emergency_rating(const grid *net, size_t b)
{
    return net->spec->formulation.contingencies && net->branches[b].rate_parameter >= 0 &&
           net->branches[b].emergency > 0;
}

/* Of the numbers in columns that are also names. */
static void advise_on_columns(const dipol_problem *problem, const dipol_options *options)
{
    arena scratch = {0};
    bool *is_set[ELEMENT_KINDS] = {0};
    for (element_kind kind = 0; kind < ELEMENT_KINDS; kind++)
        if (problem->names.of[kind].named_count)
            is_set[kind] = NEW(&scratch, bool, problem->names.of[kind].count);
    for (size_t p = 0; p + problem->link_costs < problem->parameter_count && !scratch.failed; p++) {
        bool *flags = is_set[traits_of[problem->parameters[p].kind].element];
        if (flags)
            flags[problem->parameters[p].index] = true;
    }
    if (!scratch.failed)
        elements_warn_of_rivals(&problem->names, is_set, options);
    arena_free(&scratch);
}

void grid_advise_on_names(const dipol_problem *problem, const dipol_options *options)
{
    elements_warn_of_rivals(&problem->names, NULL, options);
    advise_on_columns(problem, options);
}

void grid_advise_on_parameters(const dipol_problem *problem, const dipol_options *options)
{
    const grid *net = problem->detail;
    advise_on_columns(problem, options);
    const concerned units = find_all(net, 0, net->generator_count, is_standby);
    if (units.count > 0)
        warn(options,
             "%s has %zu generator%s out of service that a pmax column puts in service, unless a "
             "gen_status column says otherwise; the first is %s",
             problem->name, units.count, plural(units),
             element_title(&problem->names, ELEMENT_UNIT, units.first).text);
    const concerned lines = find_all(net, net->generator_count, net->first_store, may_gain_power);
    if (lines.count > 0)
        warn(
            options,
            "%s has %zu DC line%s whose losses turn negative if a dcline_pmin column allows a flow "
            "backwards; the first is %s",
            problem->name, lines.count, plural(lines), dc_line_title(net, lines.first).text);
    const concerned rates = find_all(net, 0, net->branch_count, keeps_emergency_rating);
    if (rates.count > 0)
        warn(options,
             "%s has %zu rate column%s whose branch keeps the case's emergency rating after an "
             "outage; the first is rate:%s. With --emergency-rating A or a factor, it follows "
             "the column",
             problem->name, rates.count, plural(rates),
             element_key(&problem->names, ELEMENT_BRANCH, rates.first).text);
}
