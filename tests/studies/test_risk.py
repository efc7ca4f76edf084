"""The risk of shedding on a grid without branch limits, where it is known exactly."""

import json
from itertools import product

import case as mp
import numpy as np
import pytest
from audit import Disagreement
from scipy.stats import chi2

from study import dipol, read_rows, solve, write_rows

CAPACITIES = np.array([120, 90, 75, 60, 45, 45, 20])
OUTAGE_RATES = np.array([0.08, 0.05, 0.12, 0.1, 0.2, 0.02, 0.15])
LOAD = 322.5
# Far apart, so that an error taken over the hours would be far from one taken over the passes.
HOURS = [102.5, 212.5, 322.5, 442.5, 602.5]
FIGURES = ("shed_probability", "mean_shed")
DRAWS = {
    "samples": ([LOAD], lambda count: ["-n", count, "--load-range=1:1", "--noise=0"]),
    "passes": (HOURS, lambda count: ["hours.csv", "--repeat", count // len(HOURS)]),
}


def exact_risk(loads):
    """From the capacity-outage table: every state of the units, with its probability."""
    out = np.array(list(product([0, 1], repeat=len(CAPACITIES))))
    probability = np.where(out, OUTAGE_RATES, 1 - OUTAGE_RATES).prod(axis=1)
    shed = np.maximum(np.array(loads)[:, None] - (1 - out) @ CAPACITIES, 0)
    return np.array([((shed > 0) @ probability).mean(), (shed @ probability).mean()])


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("risk")
    mp.case_of(
        bus=[mp.bus(1, kind=mp.REFERENCE), mp.bus(2, LOAD / 3), mp.bus(3, 2 * LOAD / 3)],
        gen=[mp.gen(1 + k % 3, capacity) for k, capacity in enumerate(CAPACITIES)],
        branch=[mp.branch(ends, 0.1) for ends in [(1, 2), (2, 3), (3, 1)]],
        gencost=[mp.polynomial(10 + k, 0) for k in range(len(CAPACITIES))],
    ).write(folder / "case.m")
    rates = [{"element": f"gen{k + 1}", "probability": p} for k, p in enumerate(OUTAGE_RATES)]
    write_rows(folder / "rates.csv", rates)
    write_rows(folder / "hours.csv", [{"area:all": load} for load in HOURS])
    return folder


def estimate(folder, seed, scenarios):
    """The two figures, and their stated errors."""
    study = ["--shed-cost=1000", "--outage-rates=rates.csv", f"--seed={seed}", "--threads=1"]
    dipol(folder, "solve", "case.m", *scenarios, *study, "--summary=summary.json")
    summary = json.loads((folder / "summary.json").read_text())
    assert summary["optimal"] == summary["scenarios"]
    return np.array([[summary[name + ending] for name in FIGURES] for ending in ("", "_error")])


@pytest.mark.parametrize("draws", DRAWS)
def test_the_risk_is_that_of_the_capacity_outage_table(draws, folder):
    loads, scenarios = DRAWS[draws]
    figures, errors = estimate(folder, 1, scenarios(50_000))
    exact = exact_risk(loads)
    assert np.all(abs(figures - exact) <= 4 * errors), (figures, errors, exact)
    assert np.all(errors < 0.03 * exact)


@pytest.mark.parametrize("draws", DRAWS)
def test_the_stated_errors_are_the_spread_over_seeds(draws, folder):
    loads, scenarios = DRAWS[draws]
    runs = np.array([estimate(folder, seed, scenarios(1000)) for seed in range(80)])
    # With right errors, this is chi-squared with a degree of freedom for each seed.
    squares = ((runs[:, 0] - exact_risk(loads)) ** 2).sum(axis=0) / (runs[:, 1] ** 2).mean(axis=0)
    least, most = chi2.interval(0.9999, len(runs))
    assert np.all((least < squares) & (squares < most)), squares


def test_rates_of_a_branch_that_is_off_add_no_status_and_leave_the_other_draws(tmp_path):
    """With a status, the branch would be an outage of every scenario, which is slow."""
    mp.case_of(
        bus=[mp.bus(1, 0, mp.REFERENCE), mp.bus(2, 100)],
        gen=[mp.gen(1, 200), mp.gen(2, 200)],
        branch=[mp.branch((1, 2), 0.1, (60, 0, 0), status=status) for status in (1, 0, 1)],
        gencost=[mp.polynomial(10, 0), mp.polynomial(50, 0)],
    ).write(tmp_path / "case.m")
    (tmp_path / "rates.csv").write_text(
        "element,probability\nbranch02,0.2\nbranch1,0.2\nbranch3,0.3"
    )
    rates = "--outage-rates=rates.csv"
    dipol(tmp_path, "sample", "case.m", "-n", 1, "-o", "sample.csv", rates)
    assert list(read_rows(tmp_path / "sample.csv")[0])[1:] == [
        "2",
        "branch_status:1",
        "branch_status:3",
    ]
    costs = []
    for column, value in (("2", 100), ("branch_status:2", 0), ("branch_status:2", 1)):
        write_rows(tmp_path / "table.csv", [{column: value}] * 100)
        costs.append([round(a.objective) for a in solve(tmp_path, "case.m", "table.csv", rates)])
    assert costs[0] == costs[1] and set(costs[0]) == {1000, 2600, 5000}
    assert sum(costs[2]) < sum(costs[0]) and max(costs[2]) > 1000
    (tmp_path / "rates.csv").write_text("element,probability\nbranch2,0.2\nbranch02,0.1\n")
    with pytest.raises(Disagreement, match=r"line 3.*twice"):
        solve(tmp_path, "case.m", rates)
