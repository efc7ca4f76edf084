"""--gradient against finite differences of the judge. DIPOL_SEEDS chooses the seeds."""

import os
from dataclasses import replace
from math import isfinite
from random import Random

import numpy as np
import pytest
from horizon_study import HorizonStudy
from random_horizons import draw_horizon
from random_studies import draw_study

from study import DEVICE, GAP, JUDGE_ERROR, dipol, read_rows, write_rows

SEEDS = range(*map(int, os.environ.get("DIPOL_SEEDS", "1").split(":")))
STUDIES = ("shedding", "overloads", "relaxed", "columns", "secure_outages", "mixed")
STUDIES += ("dcline_limits", "dcline_losses", "added_and_shed")
HORIZONS = ("mixed", "reserves", "constraints", "budgets", "ramps", "hourly reserves")
# How far each kind of column is moved. The cost is convex in those that are not named.
STEPS = {"cost": 0.02, "cost_scale": 0.002, "dcline_efficiency": 0.001}
USUAL_STEP = 0.05
LOADS = ("", "area", "zone", "add")


def kind_of(name):
    return name.rpartition(":")[0]


def as_written(case, name):
    """Without --names, outputs call a unit by its row."""
    kind, _, unit = name.rpartition(":")
    return f"{kind}:{case.unit_row(unit) + 1}" if unit in (case.gen_names or ()) else name


def drawn(theme, seed):
    tied = theme.startswith("tied ")
    study = draw_horizon(theme.removeprefix("tied "), seed) if tied else draw_study(theme, seed)
    rows = [{as_written(study.case, name): row[name] for name in row} for row in study.rows]
    return HorizonStudy(study.case, study.options, rows if tied else rows[::3])


def run(folder, *words):
    """Each step's bound, or NaN, and its derivatives by name."""
    dipol(folder, *words, "--threads=1", "-o", "out.csv", "--gradient=gradient.csv")
    bounds = [float(row["bound"] or "nan") for row in read_rows(folder / "out.csv")]
    rows = read_rows(folder / "gradient.csv")
    return bounds, [
        {k: float(v or "nan") for k, v in row.items() if k != "scenario"} for row in rows
    ]


def cost_with(study, kept, t, changes):
    """The judge's cost of a horizon whose step t has other values."""
    rows = [row | changes if k == t else row for k, row in enumerate(study.rows)]
    moved = replace(study, rows=rows[kept])
    moved.pass_weight = study.pass_weight
    verdict = moved.judge(0, len(moved.rows))
    return verdict.objective if verdict.status == "optimal" else np.inf


def total(study, kept, shares):
    return sum(s.weight * x for s, x in zip(study.scenarios[kept], shares[kept], strict=True))


def check_derivatives(study, bounds, gradient, draw):
    """In each kind of column, the steepest derivative and one other lie between the judge's
    differences on both sides. Gives the kinds that had a slope."""
    for name in study.rows[0]:
        assert (name in gradient[0]) == (not name.startswith("step:") and "status" not in name)
    cells = [(t, name) for t, row in enumerate(study.rows) for name in row if name in gradient[t]]
    assert all(isfinite(gradient[t][name]) == isfinite(bounds[t]) for t, name in cells)
    cells = [(t, name) for t, name in cells if isfinite(bounds[t]) and study.rows[t][name] != 0]
    sloped = set()
    for kind in sorted({kind_of(name) for _, name in cells}):
        own = [cell for cell in cells if kind_of(cell[1]) == kind]
        for t, name in max(own, key=lambda cell: abs(gradient[cell[0]][cell[1]])), draw.choice(own):
            kept = next(kept for kept in study.horizons if t < kept.stop)
            step, value = STEPS.get(kind, USUAL_STEP), study.rows[t][name]
            down, cost, up = (
                cost_with(study, kept, t, {name: value + d}) for d in (-step, 0, step)
            )
            slack = abs(cost - total(study, kept, bounds)) + 4 * JUDGE_ERROR * max(100, abs(cost))
            change = study.scenarios[t].weight * gradient[t][name] * step
            low, high = sorted((cost - down, up - cost))
            assert low - slack <= change <= high + slack, (t, name, gradient[t][name])
            sloped |= {kind} if abs(change) > 10 * slack else set()
    return sloped


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("theme", [*STUDIES, *(f"tied {theme}" for theme in HORIZONS)])
def test_the_gradient_of_solve_lies_between_the_judges_differences(theme, seed, tmp_path):
    study = drawn(theme, seed)
    found = run(tmp_path, "solve", *study.write(tmp_path))
    sloped = check_derivatives(study, *found, Random(seed))
    assert sloped or seed > 0
    if not theme.startswith("tied "):
        check_derivatives(study, *run(tmp_path, "solve", *study.write(tmp_path), DEVICE), Random(0))


def test_a_derivative_that_is_a_little_off_is_noticed(tmp_path):
    study = drawn("shedding", 0)
    bounds, gradient = run(tmp_path, "solve", *study.write(tmp_path))
    wrong = [{name: 1.01 * slope for name, slope in row.items()} for row in gradient]
    with pytest.raises(AssertionError):
        check_derivatives(study, bounds, wrong, Random(0))


def other_loads(study, t, draw):
    """Far from the step's own. Where a demand changes its sign, the cost is not convex."""
    row, demand = study.rows[t], study.scenarios[t].demand
    for spread in 0.5, 0.1, 0:
        names = [name for name in row if kind_of(name) in (*LOADS, "inflow", "reserve")]
        moved = {name: row[name] * (1 + draw.uniform(-spread, spread)) for name in names}
        (there,) = replace(study, rows=[row | moved]).scenarios
        if (np.sign(there.demand) == np.sign(demand)).all():
            break
    return moved


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize(
    "theme", ["mixed", "outages", "added_and_shed", "tied mixed", "tied storage"]
)
def test_the_cut_of_bound_never_lies_above_the_optimum(theme, seed, tmp_path):
    study, draw = drawn(theme, seed), Random(seed)
    if theme.startswith("tied "):
        study = study.with_options(horizon=study.options.horizon or (len(study.rows) + 1) // 2)
    if all(verdict.status != "optimal" for verdict in study.verdicts):
        return
    case, table, *options = study.write(tmp_path)
    write_rows(tmp_path / "training.csv", study.rows)
    dipol(tmp_path, "train", case, "--scenarios=training.csv", *options, "--epochs=20", "-o", "m")
    hours = [flag for flag in options if flag.startswith("--step-hours")]
    ways = (), ("--finish=off",), (DEVICE,)
    cuts = [run(tmp_path, "bound", "m", table, *hours, *way) for way in ways]
    for kept in study.horizons[:6]:
        t = draw.randrange(kept.start, kept.stop)
        moved = other_loads(study, t, draw)
        cost = cost_with(study, kept, t, moved)
        for bounds, gradient in cuts:
            if isfinite(bound := total(study, kept, bounds)):
                rise = sum(gradient[t][k] * (v - study.rows[t][k]) for k, v in moved.items())
                cut = bound + study.scenarios[t].weight * rise
                assert cut <= cost + GAP / 10 * max(100, abs(cost)), t
