"""Plans in Python are those of the command, which tests/studies judges."""

import json
import signal

import dipol
import numpy as np
import pandas as pd
import pytest
from harness import FIVE_BUS
from harness import dipol as command

CANDIDATES = pd.DataFrame(
    {"kind": ["unit", "unit", "branch"], "target": [1, 3, 6], "cost": [9e4, 4e4, 1e4]}
)


@pytest.fixture(scope="module")
def hours():
    times = pd.date_range("2030-01-01", periods=48, freq="h")
    return pd.DataFrame({"area:all": 1000 + 300 * np.sin(np.arange(48) / 4)}, times)


@pytest.fixture(scope="module")
def problem():
    return dipol.Problem(FIVE_BUS, shed_cost=1000, candidates=CANDIDATES)


def test_a_plan_is_the_commands(problem, hours, tmp_path):
    hours.to_csv(tmp_path / "hours.csv", float_format="%.17g")
    CANDIDATES.to_csv(tmp_path / "new.csv", index=False)
    words = (
        FIVE_BUS,
        tmp_path / "hours.csv",
        "--shed-cost=1000",
        "--candidates",
        tmp_path / "new.csv",
    )
    command("expand", *words, "--summary", tmp_path / "summary.json")
    written = json.loads((tmp_path / "summary.json").read_text())
    plan = problem.expand(hours, report=True)
    assert plan.status == "optimal" and "What is built" in plan.html
    for key in ("plan", "total_cost", "bound", "mean_objective", "hours"):
        assert plan.figures[key] == written[key]
    assert list(plan.built.index) == [("unit", "1"), ("unit", "3"), ("branch", "6")]


def test_solving_with_a_plans_columns_gives_its_operation(problem, hours):
    plan = problem.expand(hours)
    assert plan.built.sum() > 0
    operation = problem.solve(hours.assign(**plan.columns)).objective.sum()
    assert operation == pytest.approx(plan.operating_cost)


def test_ctrl_c_returns_the_best_plan_so_far(problem, hours, ctrl_c):
    def interrupt(stage, fraction, bound):
        if "bound" in stage:
            signal.raise_signal(signal.SIGINT)

    with pytest.warns(dipol.DipolWarning, match="was interrupted after 1 round"):
        early = problem.expand(hours, progress=interrupt)
    assert early.status == "interrupted"
    assert early.bound < problem.expand(hours).total_cost < early.total_cost


def test_what_has_no_plan_is_refused(problem):
    with pytest.raises(dipol.ArgumentError, match="has no candidates"):
        dipol.Problem(FIVE_BUS).expand()
    with pytest.raises(dipol.ArgumentError, match="needs a table of steps"):
        problem.expand(count=10)
    with pytest.raises(dipol.ArgumentError, match="cannot be trained on"):
        dipol.train(problem)
