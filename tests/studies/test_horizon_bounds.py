"""A model's bounds on random horizons against the judge. DIPOL_SEEDS chooses the seeds."""

import os
from dataclasses import replace
from itertools import product
from math import sin
from random import Random

import pytest
from audit import Disagreement
from horizon_files import BudgetLine, Ramp, Store
from random_horizons import draw_horizon
from test_horizon_judge import two_units

from study import DEVICE, dipol, read_rows, write_rows

SEEDS = range(*map(int, os.environ.get("DIPOL_SEEDS", "2").split(":")))
THEMES = ("storage", "ramps", "budgets", "degenerate", "secure", "mixed", "reserves")
# A row binds that the intact grid lacks.
CUT_OFF = ("secure", 7)
WAYS = [(), ("--finish=off",), (DEVICE,)]
# The judge divides a step's cost by its weight, for answers that are not read here.
pytestmark = pytest.mark.filterwarnings("ignore:invalid value encountered in scalar divide")


def train(study, folder, *flags):
    case, table, *options = study.write(folder)
    dipol(folder, "train", case, f"--scenarios={table}", *options, *flags, "--threads=1", "-o", "m")


def gaps(study, folder, *flags):
    """Checks the model's bound on each horizon, and gives the gaps of those with an optimum."""
    write_rows(folder / "other.csv", study.rows)
    hours = [flag for flag in study.write(folder) if flag.startswith("--step-hours")]
    dipol(folder, "bound", "m", "other.csv", *hours, *flags, "--threads=1", "-o", "bounds.csv")
    bounds = [float(row["bound"]) for row in read_rows(folder / "bounds.csv")]
    study.check_bounds(bounds)
    shares = [step.weight * bound for step, bound in zip(study.scenarios, bounds, strict=True)]
    return [
        (verdict.objective - sum(shares[kept])) / max(100, abs(verdict.objective))
        for kept, verdict in zip(study.horizons, study.verdicts, strict=True)
        if verdict.status == "optimal"
    ]


def far_from(study, draw):
    """Its steps backwards and one more, with other loads, lengths and weights, some of them 0."""

    def moved(row):
        loads = {key: draw.uniform(0.7, 1.1) * row[key] for key in row if key.isdigit()}
        weight = draw.choice((0, 1e-3, 1, 1, 40))
        return row | loads | {"step:hours": draw.choice((0.1, 1, 5)), "step:weight": weight}

    rows = [*map(moved, study.rows[::-1]), study.rows[0] | {"step:hours": 1, "step:weight": 1}]
    return replace(study, rows=rows).with_options(step_hours=None)


@pytest.mark.parametrize(("theme", "seed"), dict.fromkeys([*product(THEMES, SEEDS), CUT_OFF]))
def test_no_bound_exceeds_the_judges_optimum(theme, seed, tmp_path):
    study = draw_horizon(theme, seed)
    if not (study.options.storage or study.options.ramps or study.options.budgets):
        study = study.with_options(ramps=(Ramp(str(min(study.scenarios[0].units) + 1), 20, 20),))
    study = study.with_options(horizon=study.options.horizon or (len(study.rows) + 1) // 2)
    briefly = "--epochs=30", "--steps=0"
    if all(verdict.status != "optimal" for verdict in study.verdicts):
        with pytest.raises(Disagreement, match="horizons to train on has an optimum"):
            train(study, tmp_path, *briefly)
        return
    train(study, tmp_path, *briefly)
    for steps in study, far_from(study, Random(seed)):
        for way in WAYS:
            gaps(steps, tmp_path, *way)


def days(count, seed, **options):
    """Of six steps, whose load crosses the cheap unit's capacity. The last day is a half."""
    draw = Random(seed)
    levels = [(draw.uniform(70, 120), draw.uniform(20, 60)) for _ in range(count)]
    loads = [round(mean + swing * sin(t - 2), 1) for mean, swing in levels for t in range(6)]
    return two_units(loads[:-3], horizon=6, **options)


LINKS = {
    "stores": {"storage": (Store("a", 1, 20, 30, loss=0.01), Store("b", 1, 10, 40, initial=20))},
    "ramps": {"ramps": (Ramp("1", 8, 8),)},
    "budgets": {"budgets": (BudgetLine("coal", "1", max=19000),)},
}


@pytest.mark.parametrize(
    ("links", "method"), [*((links, "s3l") for links in LINKS), ("stores", "dll")]
)
def test_training_closes_most_of_the_gap_on_days_that_it_never_saw(links, method, tmp_path):
    seen, unseen = (days(40, seed, **LINKS[links]) for seed in (0, 1))
    totals = []
    for epochs in 0, 400:
        flags = f"--epochs={epochs}", f"--method={method}", "--steps=0"
        train(seen, tmp_path, *flags)
        totals.append(sum(gaps(unseen, tmp_path)))
    assert totals[1] < totals[0] / 4
    assert sum(gaps(unseen, tmp_path, DEVICE)) < 1.05 * totals[1] + 1e-5
