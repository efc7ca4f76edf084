"""Checks a horizon's prices: against finite differences, and that only what binds has one."""

from math import isinf, isnan

import numpy as np
from audit import TOLERANCE, require
from horizon_files import budgets_of

from study import GAP, JUDGE_ERROR

# The change in a load in MW, or in a level in MWh, by which a price is checked.
STEP = 0.25
# An output below this many MW is the trace of an interior point.
TRACE = 1e-7


def check_slopes(steps, t, answer, cost_of, bound, draw):
    """One bus price and one water value of step t. The least cost f is convex in a demand that
    keeps its sign, and in a gift of energy. Duals with the bound L and the slope y give

        f(d) >= L + y d

    for a change d either way. `bound` is NaN where only the gap that is allowed is known."""
    step, cost = steps[t], cost_of(steps)
    if isinf(cost):  # feasible only within the tolerance
        return
    slack = GAP * max(1, abs(cost)) if isnan(bound) else max(cost - bound, 0)
    slack += 2 * JUDGE_ERROR * max(100, abs(cost)) + 1e-3 * STEP * step.weight

    def check(what, slope, move):
        down, up = (cost_of([*steps[:t], move(d), *steps[t + 1 :]]) - cost for d in (-STEP, STEP))
        complaint = f"scenario {answer.label}: {what} gives the slope {slope}"
        inside = -down - slack <= slope * STEP <= up + slack
        require(inside, f"{complaint}, outside [{-down / STEP}, {up / STEP}]")

    if len(loaded := np.flatnonzero(abs(step.demand) > STEP)):
        bus = draw.choice(list(loaded))
        slope = step.weight * answer.prices[bus]
        check(f"the price of bus row {bus + 1}", slope, lambda d: step.with_more_demand(bus, d))
    if stores := step.options.storage:
        k = draw.randrange(len(stores))
        slope = -answer.water_values[k]
        check(f"the water value of {stores[k].name}", slope, lambda d: step.with_gift(k, d))


def check_idle_units(scenarios, answers):
    for scenario, answer in zip(scenarios, answers, strict=True):
        for row, unit in scenario.units.items():
            traced = unit.lower == 0 and 0 < abs(answer.primal[row]) < TRACE
            require(not traced, f"scenario {answer.label}: gen{row + 1} gives {answer.primal[row]}")


def slack_of(study, answers, kept, t, limit):
    """How far a line of --binding is from binding, or 0 where only the audit could tell."""
    scenario, answer, options = study.scenarios[t], answers[t], study.options
    kind, _, name = limit["limit"].partition(":")
    words = limit["description"]
    if kind == "store":
        k, store = next((k, s) for k, s in enumerate(options.storage) if s.name == name)
        level = store.energy if "full" in words else store.least_final if "end" in words else 0
        return abs(answer.levels[k] - level)
    if kind == "ramp":
        case = scenario.case
        row = case.unit_row(name if name in (case.gen_names or ()) else name.removeprefix("gen"))
        ramp = next(ramp for ramp in options.ramps if case.unit_row(ramp.unit) == row)
        change = answer.primal[row] - answers[t - 1].primal[row]
        return abs(change - scenario.hours * (ramp.up if "rise" in words else -ramp.down))
    if kind == "budget":
        pairs = list(zip(study.scenarios[kept], answers[kept], strict=True))
        weight, energy = sum(s.weight for s, _ in pairs), sum(s.weight * a.primal for s, a in pairs)
        budgets = budgets_of(options.budgets, scenario.case, weight / study.pass_weight)
        _, units, least, most = next(budget for budget in budgets if budget[0] == name)
        used = sum(factor * energy[row] for row, factor in units)
        return abs(used - (most if "max" in words else least)) / weight
    if kind.startswith("branch") and kind[len("branch") :].isdigit() and not limit["outage"]:
        row = int(kind[len("branch") :]) - 1
        return min(scenario.upper[row] - answer.flows[row], answer.flows[row] - scenario.lower[row])
    return 0


def check_binding(study, answers, limits):
    """A limit with a price has no slack, and a proof of infeasibility names some limit."""
    for kept in study.horizons:
        own = [limit for limit in limits if kept.start <= int(limit["scenario"]) < kept.stop]
        if answers[kept.start].status != "optimal":
            require(own, f"the horizon from step {kept.start} has no optimum, and names no limit")
            if study.options.look_ahead is not None:
                return
            continue
        for limit in own:
            slack = slack_of(study, answers, kept, int(limit["scenario"]), limit)
            require(slack <= 2 * TOLERANCE, f"{limit} has a price, and a slack of {slack}")
