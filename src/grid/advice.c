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
    if (net->further_references)
        warn(options,
             "%s: an island has several reference buses. dipol fixes the angle of the first alone; "
             "MATPOWER fixes them all, and may find another cost",
             net->spec->path);
    const concerned lines = find_all(net, net->generator_count, net->unit_count, gains_power);
    if (lines.count > 0)
        warn(options,
             "%s has %zu DC line%s whose losses, LOSS0 + LOSS1 * Pf, turn negative within the "
             "limits, which makes power out of nothing; the first is DC line %zu. For losses both "
             "ways, give "
             "each direction a line with a PMIN of 0",
             net->spec->path, lines.count, plural(lines), lines.first - net->generator_count + 1);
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

static bool is_set_by_scenarios(const grid_unit *unit)
{
    bool is_set = false;
    for (size_t slot = 0; slot < UNIT_PARAMETERS; slot++)
        is_set |= unit->parameter[slot] >= 0;
    return is_set;
}

/* Whether the generator's name is the row of another, which a scenario's column sets. */
static bool is_named_as_another(const grid *net, size_t g)
{
    const dipol_case *tables = &net->spec->file.tables;
    const int32_t row = tables->gen_names ? row_number(tables->gen_names[g], tables->gen.rows) : -1;
    return row >= 0 && (size_t)row != g && is_set_by_scenarios(net->units + row);
}

void grid_advise_on_names(const dipol_problem *problem, const dipol_options *options)
{
    const grid *net = problem->detail;
    const concerned units = find_all(net, 0, net->generator_count, is_named_as_another);
    if (units.count == 0)
        return;
    const dipol_case *tables = &net->spec->file.tables;
    const char *name = tables->gen_names[units.first];
    warn(options,
         "%s has %zu generator%s whose name is also the row of another. In a scenario's column "
         "such a number is the row: \"pmax:%.100s\" sets generator %d, not generator %zu, which "
         "has that name",
         problem->name, units.count, plural(units), name, row_number(name, tables->gen.rows) + 1,
         units.first + 1);
}

void grid_advise_on_parameters(const dipol_problem *problem, const dipol_options *options)
{
    const grid *net = problem->detail;
    grid_advise_on_names(problem, options);
    const concerned units = find_all(net, 0, net->generator_count, is_standby);
    if (units.count > 0)
        warn(options,
             "%s has %zu generator%s out of service that a pmax column puts in service, unless a "
             "gen_status column says otherwise; the first is generator %zu",
             problem->name, units.count, plural(units), units.first + 1);
    const concerned lines = find_all(net, net->generator_count, net->unit_count, may_gain_power);
    if (lines.count > 0)
        warn(
            options,
            "%s has %zu DC line%s whose losses turn negative if a dcline_pmin column allows a flow "
            "backwards; the first is DC line %zu",
            problem->name, lines.count, plural(lines), lines.first - net->generator_count + 1);
    const concerned rates = find_all(net, 0, net->branch_count, keeps_emergency_rating);
    if (rates.count > 0)
        warn(options,
             "%s has %zu rate column%s whose branch keeps the case's emergency rating after an "
             "outage; the first is rate:%zu. With --emergency-rating A or a factor, it follows "
             "the column",
             problem->name, rates.count, plural(rates), rates.first + 1);
}
