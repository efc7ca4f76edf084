"""--minimise shed against the judge. DIPOL_SEEDS=COUNT or FIRST:END chooses the seeds."""

import os
from dataclasses import replace
from math import inf
from random import Random

import case as mp
import numpy as np
import pytest
from horizon_files import Store
from horizon_judge import add_budgets, add_levels, add_ramps
from horizon_study import HorizonStudy
from judge import Program, add_step, has_optimum
from random_horizons import draw_horizon
from scenario import Options

from study import solve

SEEDS = range(*map(int, os.environ.get("DIPOL_SEEDS", "1").split(":")))
THEMES = ("storage", "mixed", "secure", "rolling", "reserves", "impossible", "hourly constraints")
# What each earlier optimum may give way by, and how well the steps' MW must then agree.
SLACK, SAME_SHED = 1e-8, 2e-3


def at_no_cost(study):
    """The same program, spelled with prices."""
    case, options = study.case, study.options
    free = {"gencost": np.array([mp.polynomial(0, 0)] * len(case.gen))}
    if len(case.dclinecost):
        free["dclinecost"] = np.array([mp.polynomial(0, 0)] * len(case.dcline))
    options = replace(
        options,
        shed_cost=1.0,
        spill_cost=0.0,
        storage=tuple(replace(store, cost=0.0) for store in options.storage),
        reserves=tuple(replace(offer, cost=0.0) for offer in options.reserves),
        reserve_shortfall_cost=0.0 if options.reserves else None,
    )
    rows = [{k: v for k, v in row.items() if not k.startswith("cost")} for row in study.rows]
    return HorizonStudy(replace(case, **free), options, rows)


def earliest_optimum(scenarios, pass_weight, start=None):
    """The MW shed in each step: the least in all, then in the first step, the second and so on."""
    program = Program()
    steps = [add_step(program, scenario, scenario.weight) for scenario in scenarios]
    add_levels(program, steps, start)
    add_ramps(program, steps, start)
    add_budgets(program, steps, sum(scenario.weight for scenario in scenarios) / pass_weight)
    highs, count = program.solver(), len(program.columns)
    costs, sheds = np.array([column[0] for column in program.columns]), []
    for step in [*steps, None]:
        assert has_optimum(highs)
        sheds.append(highs.getObjectiveValue())
        used = costs.nonzero()[0]
        highs.addRow(-inf, sheds[-1] + SLACK * max(1, sheds[-1]), len(used), used, costs[used])
        costs = np.isin(range(count), step.slacks["shed"] if step else []).astype(float)
        highs.changeColsCost(count, np.arange(count), costs)
    return sheds[1:]


def check(study, folder, seed):
    study = study.with_options(overload_cost=None)
    words, stores = [*study.write(folder), "--minimise=shed"], bool(study.options.storage)
    answers, judged = solve(folder, *words, "--threads=1", stores=stores), at_no_cost(study)
    judged.check_answers(answers)
    if study.options.look_ahead is None:
        judged.check_bounds([answer.bound for answer in answers])
    judged.check_prices(answers, Random(seed))
    for kept in judged.horizons:
        window = judged.scenarios[kept.start : judged.window_end(kept)]
        sheds = [answer.totals["shed"] for answer in answers[kept]]
        if answers[kept.start].status == "optimal" and max(sheds) > 0:
            start = judged.start_of(kept.start, answers)
            expected = earliest_optimum(window, judged.pass_weight, start)[: len(sheds)]
            assert sheds == pytest.approx(expected, abs=SAME_SHED)
    written = (folder / "solved.csv").read_bytes()
    solve(folder, *words, "--threads=3", stores=stores)
    assert (folder / "solved.csv").read_bytes() == written
    return answers


def ring(stores, rows, rating=0, **options):
    """200 MW of units at buses 1 and 2, and loads at buses 2 and 3."""
    case = mp.case_of(
        bus=[mp.bus(1, kind=mp.REFERENCE), mp.bus(2, 50), mp.bus(3, 100)],
        gen=[mp.gen(1, 150), mp.gen(2, 50)],
        branch=[mp.branch(ends, 0.1) for ends in [(1, 2), (2, 3), (3, 1)]],
        gencost=[mp.polynomial(10, 0), mp.polynomial(30, 0)],
    )
    case.branch[2, mp.RATE_A] = rating
    return HorizonStudy(case, Options(storage=tuple(stores), **options), rows)


def strained_ring(seed):
    """Calm days with a few peaks, so that the horizon falls into pieces."""
    draw, stores = Random(seed), []
    for k in range(draw.randint(1, 3)):
        power, kind = draw.uniform(10, 40), draw.random()
        energy = power * draw.choice([0.7, 2, 4])
        efficiencies = [draw.choice([1.0, draw.uniform(0.7, 1)]) for _ in range(2)]
        initial = None if kind < 0.3 else draw.uniform(0, energy)
        loss, charging = draw.choice([0, 0, 0.02]), draw.choice([None, None, 0.0, 8.0])
        final = None if charging is None else 0.0
        bus = draw.randint(1, 3)
        stores.append(
            Store(f"s{k}", bus, power, energy, charging, *efficiencies, loss, initial, final)
        )
    rows, peak = [], False
    for _ in range(48):
        peak = draw.random() < (0.7 if peak else 0.1)
        row = {"2": draw.uniform(20, 80), "3": draw.uniform(120, 190) if peak else 50.0}
        rows.append(row | {"inflow:s0": draw.choice([0, 0, 0, 15.0])})
    return ring(stores, rows, rating=draw.choice([0, 90, 110]))


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("theme", THEMES)
def test_random_horizons_shed_least_and_earliest_least(theme, seed, tmp_path):
    study = draw_horizon(theme, seed)
    strain = Random(seed)
    if not any(name.startswith("gen_status") for name in study.rows[0]):
        weakened = [row | {"gen_status:1": float(strain.random() < 0.5)} for row in study.rows]
        study = replace(study, rows=weakened)
    check(study, tmp_path, seed)


@pytest.mark.parametrize("seed", range(4 * SEEDS.start, 4 * SEEDS.stop))
def test_stores_in_a_strained_grid_shed_least_and_earliest_least(seed, tmp_path):
    check(strained_ring(seed), tmp_path, seed)


def test_a_store_discharges_at_the_first_shortfall(tmp_path):
    loads = [100, 100, 170, 170, 170, 100, 100, 100]
    study = ring([Store("b", 3, 30, 30, initial=30)], [{"3": load} for load in loads])
    sheds = [answer.totals["shed"] for answer in check(study, tmp_path, 0)]
    assert sheds == pytest.approx([0, 0, 0, 10, 20, 0, 0, 0], abs=1e-6)


def test_a_store_keeps_room_where_its_charging_relieves_a_branch(tmp_path):
    """Load at bus 2 lowers the flow from there to bus 3, so a full store is not the best one."""
    rows = [{"2": 0, "3": load, "pmax:1": 900, "pmax:2": 0} for load in [20] * 12 + [150] + [20]]
    study = ring([Store("b", 2, 30, 30, initial=0)], rows)
    study.case.branch[1:, mp.RATE_A] = 40, 0
    assert sum(answer.totals["shed"] for answer in check(study, tmp_path, 0)) < 1e-6
    study.case.branch[1, mp.RATE_A] = 35
    assert check(replace(study), tmp_path, 0)[12].totals["shed"] == pytest.approx(15)
