"""Many steps as one program: the judge's own for each, joined by stores, ramps and budgets.

Costs count by each step's weight w, so the objective is in $. With h the step's length,

    level = (1 - loss)^h level before + h (eta_c charge - discharge / eta_d + inflow - spilled)
    -h down <= output - output before <= h up
    min <= sum of weight w output <= max
"""

from dataclasses import dataclass, field
from math import inf, isinf

import numpy as np
from audit import Answer
from horizon_files import budgets_of
from judge import Program, add_step, limit_by
from network import Network

HOURS_A_YEAR = 8760


@dataclass(frozen=True)
class Start:
    """What a rolling window is handed: each store's level, and the output of each running unit."""

    levels: np.ndarray
    outputs: dict[int, float]

    @classmethod
    def after(cls, scenario, answer):
        return cls(answer.levels, {row: answer.primal[row] for row in scenario.units})


@dataclass
class HorizonVerdict:
    status: str
    # In $, with what is built.
    objective: float = inf
    # One optimal answer for each step, and the MW built of each candidate.
    answers: list[Answer] = field(default_factory=list)
    built: list[float] = field(default_factory=list)


def add_levels(program, steps, start):
    for k, store in enumerate(steps[0].scenario.options.storage):
        last = steps[-1].stores[k].level
        if (store.initial, store.final) != (None, None):
            program.row([(last, 1)], lower=store.least_final)
        initial = start.levels[k] if start else store.initial
        before = last if initial is None else program.column(initial, initial)
        for step in steps:
            own, h = step.stores[k], step.scenario.hours
            inflow = step.scenario.inflows[k]
            spilled = program.column(0, max(inflow, 0))
            terms = [
                (own.level, 1),
                (before, -((1 - store.loss) ** h)),
                (own.charge, -h * store.charge_efficiency),
                (own.discharge, h / store.discharge_efficiency),
                (spilled, h),
            ]
            gain = h * inflow + step.scenario.gifts[k]
            program.row(terms, gain, gain)
            before = own.level


def add_ramps(program, steps, start):
    first = steps[0].scenario
    before = {row: program.column(p, p) for row, p in start.outputs.items()} if start else {}
    for step in steps:
        h = step.scenario.hours
        for ramp in first.options.ramps:
            row = first.case.unit_row(ramp.unit)
            if row in before and row in step.outputs:
                change = [(step.outputs[row], 1), (before[row], -1)]
                limits = np.array([-h * ramp.down, h * ramp.up])
                own = first.candidates.get(("unit", row))
                if own and own.size:
                    standing = [limit * (1 if isinf(limit) else own.existing) for limit in limits]
                    limit_by(program, change, standing, step.built["unit", row], limits / own.size)
                else:
                    program.row(change, *limits)
        before = step.outputs


def add_budgets(program, steps, share):
    first = steps[0].scenario
    for _, units, least, most in budgets_of(first.options.budgets, first.case, share):
        terms = [
            (step.outputs[row], weight * step.scenario.weight)
            for row, weight in units
            for step in steps
            if row in step.outputs
        ]
        program.row(terms, least, most)


def answer_of(program, step, x, label):
    """The step's part of the point x, as `solve` would write it, but with no bound or prices."""
    scenario, case = step.scenario, step.scenario.case
    primal = np.zeros(len(case.gen) + len(case.dcline) * scenario.options.dclines)
    primal[list(step.outputs)] = x[list(step.outputs.values())]
    primal[[len(case.gen) + row for row in step.sent]] = x[list(step.sent.values())]
    primal = np.append(primal, [x[own.discharge] - x[own.charge] for own in step.stores])
    flows = Network(scenario, scenario.in_service).flows(x[step.injections, None])[:, 0]
    totals = {
        name: x[columns].sum()
        for name, columns in step.slacks.items()
        if scenario.options.price_of(name) is not None
    }
    objective = program.cost_of(step.columns, x) / scenario.weight
    levels = x[[own.level for own in step.stores]]
    return Answer(label, "optimal", objective, np.nan, totals, primal, flows, np.empty(0), levels)


def judge_horizons(horizons, pass_weight, start=None, plan=None):
    """Lists of scenarios, which share nothing but what is built. Budgets are for `pass_weight`
    weighted hours. `plan` fixes the MW built of each candidate."""
    program, first = Program(), horizons[0][0]
    years = sum(scenario.weight for horizon in horizons for scenario in horizon) / HOURS_A_YEAR
    built = {}
    for k, candidate in enumerate(first.options.candidates):
        limits = (candidate.min, candidate.max) if plan is None else (plan[k], plan[k])
        built[first.target_of(candidate)] = program.column(*limits, years * candidate.cost)
    for name in dict.fromkeys(line.name for line in first.options.plan_limits if plan is None):
        own = [line for line in first.options.plan_limits if line.name == name]
        terms = [(built[first.target_of(line)], line.weight) for line in own]
        program.row(terms, max(line.min for line in own), min(line.max for line in own))
    every_step = []
    for horizon in horizons:
        steps = [add_step(program, scenario, scenario.weight, built) for scenario in horizon]
        add_levels(program, steps, start)
        add_ramps(program, steps, start)
        add_budgets(program, steps, sum(scenario.weight for scenario in horizon) / pass_weight)
        every_step += steps
    found = program.solve()
    if found is None:
        return HorizonVerdict("infeasible")
    cost, x = found
    answers = [answer_of(program, step, x, str(t)) for t, step in enumerate(every_step)]
    return HorizonVerdict("optimal", cost, answers, list(x[list(built.values())]))
