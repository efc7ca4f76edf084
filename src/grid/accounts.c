/* What units cost and earn, and what loads pay, from a scenario's dispatch and prices. */
#include "grid/grid.h"

#include <ctype.h>
#include <string.h>

/* A unit counts as a renewable up to this marginal cost, in $/MWh. */
#define FREE_ENERGY 1.0

static bool names_weather(const char *fuel)
{
    char lower[64] = "";
    for (size_t k = 0; fuel && fuel[k] && k + 1 < sizeof lower; k++)
        lower[k] = (char)tolower((unsigned char)fuel[k]);
    return strstr(lower, "wind") || strstr(lower, "solar") || strstr(lower, "pv");
}

void keep_curve(dipol_problem *problem, grid *net, size_t u, const cost_curve *curve)
{
    const char *const *fuels = net->spec->file.tables.gen_fuels;
    grid_unit *unit = net->units + u;
    unit->cost_at_zero = curve->constant;
    unit->pieces = COPY(&problem->built, cost_piece, curve->pieces, curve->count);
    unit->needs_weather = fuels && u < net->generator_count && names_weather(fuels[u]);
}

unit_facts grid_describe_unit(const dipol_problem *problem, size_t entry)
{
    const grid *net = problem->detail;
    const grid_unit *unit = net->units + entry;
    return (unit_facts){unit->pieces || entry >= net->first_store ? unit->bus : -1,
                        unit->pmax,
                        unit->parameter[UNIT_PMAX],
                        unit->is_standby,
                        unit->needs_weather,
                        unit->built};
}

static double given_or(const dispatch *now, int32_t parameter, double otherwise)
{
    const double value = value_or(now->scenario, now->type, parameter, NOT_GIVEN);
    return value == NOT_GIVEN ? otherwise : value;
}

/* A bus without a price is cut off, and nothing is traded there. */
static double paid(const dispatch *now, int32_t bus, double power)
{
    return isfinite(now->prices[bus]) ? now->prices[bus] * power : 0;
}

/* The curve at an output, less its constant. Of a candidate, each piece has the existing share of
 * its width, and the last also what is built. So that is used even where the step's pmax cuts off
 * cheaper pieces. */
static double rise_at(const grid_unit *unit, double pmax, double output)
{
    const size_t count = (size_t)unit->columns;
    const double share = unit->built.existing;
    if (unit->built.candidate < 0 || count == 1)
        return pieces_at(unit->pieces, count, output);
    const cost_piece *last = unit->pieces + count - 1;
    const double earlier = MIN(output, share * MIN(pmax, last->start)), rest = output - earlier;
    return (share > 0 ? share * pieces_at(unit->pieces, count, earlier / share) : 0) +
           rest * (last->slope + 0.5 * last->curvature * rest);
}

/* The cost of the output p is  scale * (the curve at p + (the scenario's linear coefficient - the
 * case's) * p),  as in units.c. */
static unit_account unit_account_of(const dipol_problem *problem, const grid_unit *unit,
                                    const dispatch *now, double output)
{
    const int32_t *by = unit->parameter;
    const double pmax = given_or(now, by[UNIT_PMAX], NAN);
    const bool runs = status_of(unit, now->scenario, now->type) != 0;
    const double scale = given_or(now, by[UNIT_SCALE], 1);
    const double as_written = by[UNIT_COST] < 0 ? 0 : problem->nominal[by[UNIT_COST]];
    const double dearer = given_or(now, by[UNIT_COST], as_written) - as_written;
    const size_t count = (size_t)unit->columns;
    const double rise = rise_at(unit, isnan(pmax) ? unit->pmax : pmax, output) + dearer * output;
    unit_account account = {runs ? scale * (unit->cost_at_zero + rise) : 0,
                            paid(now, unit->bus, output), NAN};
    if (unit->to >= 0) {
        const double efficiency = given_or(now, by[UNIT_EFFICIENCY], unit->delivered);
        account.revenue =
            paid(now, unit->to, efficiency * output - unit->fixed_loss) - account.revenue;
    } else if (pmax > 0) {
        const cost_piece *last = unit->pieces + count - 1;
        const double marginal = scale * (last->slope + last->curvature * pmax + dearer);
        if (unit->needs_weather || marginal <= FREE_ENERGY)
            account.curtailed =
                runs ? MAX(in_proportion(&unit->built, pmax, now->scenario, now->type) - output, 0)
                     : 0;
    }
    return account;
}

/* What it costs to spill and to hold a level is the links' part. */
static unit_account store_account_of(const dipol_problem *problem, const grid_unit *store,
                                     const dispatch *now, double output, double charge)
{
    const double as_written = problem->columns.field[FIELD_COST][store->first_column];
    const double cost = given_or(now, store->parameter[UNIT_COST], as_written);
    return (unit_account){cost * (output + charge), paid(now, store->bus, output), NAN};
}

double grid_account(const dipol_problem *problem, const dispatch *now, unit_account *out)
{
    const grid *net = problem->detail;
    for (size_t entry = 0; entry < problem->results.primal_count; entry++) {
        const grid_unit *unit = net->units + entry;
        if (entry >= net->first_store)
            out[entry] = store_account_of(problem, unit, now, now->primal[entry],
                                          now->charging[entry - net->first_store]);
        else if (unit->pieces)
            out[entry] = unit_account_of(problem, unit, now, now->primal[entry]);
        else
            out[entry] = (unit_account){0, 0, NAN};
    }
    double payment = 0;
    for (size_t b = 0; b < net->bus_count; b++)
        payment += paid(now, (int32_t)b, bus_demand(net->buses + b, now->scenario, now->type));
    return payment;
}
