"""Reserves and constraints in independent steps, against the judge: in `solve`, `train` and
`bound`, and on a device. DIPOL_SEEDS=COUNT or FIRST:END chooses the seeds."""

import csv
import json
import os
from dataclasses import replace
from itertools import product

import case as mp
import numpy as np
import pytest
from horizon_files import BudgetLine, Offer
from random_horizons import draw_horizon
from test_horizon_judge import two_units

from study import DEVICE, GAP, JUDGE_ERROR, Study, dipol, read_rows, solve, write_rows

SEEDS = range(*map(int, os.environ.get("DIPOL_SEEDS", "6").split(":")))
# The change in a requirement, in MW, by which its price is checked.
STEP = 0.25


class Hours(Study):
    def check_model(self, folder, flags):
        """Training needs a feasible step, with every branch in service."""
        intact = [row | {name: 1 for name in row if "branch_status" in name} for row in self.rows]
        if any(verdict.status == "optimal" for verdict in replace(self, rows=intact).verdicts):
            super().check_model(folder, flags)


def as_hours(drawn):
    return Hours(drawn.case, drawn.options, drawn.rows, training=drawn.rows * 8)


def check_reserve_prices(drawn, folder):
    """The least cost f is convex in a requirement, so duals with the bound L and the slope y give
    f(d) >= L + y d for a change d either way. Gives how many prices were above 0."""
    words = *drawn.write(folder), "--reserve-prices=reserve_prices.csv", "-o", "priced.csv"
    dipol(folder, "solve", *words)
    solved, prices = read_rows(folder / "priced.csv"), read_rows(folder / "reserve_prices.csv")
    kept = next((k for k in drawn.horizons[::-1] if solved[k.start]["status"] == "optimal"), None)
    if not kept:
        assert not any(cell for row in prices for name, cell in row.items() if name != "scenario")
        return 0
    *before, last = steps = drawn.scenarios[kept]
    bound = sum(s.weight * float(row["bound"]) for s, row in zip(steps, solved[kept], strict=True))
    slack = 2 * JUDGE_ERROR * max(100, abs(bound)) + 1e-3 * STEP * last.weight
    for reserve, required in last.requirements.items():
        slope = last.weight * float(prices[kept.stop - 1][reserve])
        for change in (-min(STEP, required), STEP):
            moved = replace(drawn)
            moved.scenarios = [*before, last.with_more_reserve(reserve, change)]
            moved.pass_weight = drawn.pass_weight
            assert moved.judge(0, len(steps)).objective >= bound + slope * change - slack, reserve
    return sum(float(prices[kept.stop - 1][reserve]) > 0 for reserve in last.requirements)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("theme", ["hourly reserves", "hourly constraints"])
def test_independent_steps_agree_with_the_judge(theme, seed, tmp_path):
    as_hours(draw_horizon(theme, seed)).check(tmp_path)


@pytest.mark.parametrize("theme", ["hourly reserves", "reserves"])
def test_reserve_prices_agree_with_finite_differences(theme, tmp_path):
    assert sum(check_reserve_prices(draw_horizon(theme, seed), tmp_path) for seed in SEEDS) > 0


@pytest.mark.parametrize("cost", [0.0, 1e-3], ids=["by pieces", "by columns"])
def test_two_products_share_a_units_room_and_its_price_in_solve_and_bound(cost, tmp_path):
    """The unit at 10 $/MWh must leave 30 of its 100 MW free, and the one at 50 takes over."""
    offers = (Offer("a", "up", "1", 25.0, cost), Offer("b", "up", "1", 25.0, cost))
    drawn = two_units([90], {"reserve:a": [20], "reserve:b": [10]}, reserves=offers)
    (answer,) = as_hours(drawn).check(tmp_path)
    assert answer.objective == pytest.approx(70 * 10 + 20 * 50 + 30 * cost, rel=GAP)
    for command, device in product(("solve", "bound"), ("--device=cpu", DEVICE)):
        dipol(tmp_path, command, "model.dipol", "table.csv", "--reserve-prices=p.npy", device)
        assert np.load(tmp_path / "p.npy")[0] == pytest.approx([40 + cost] * 2, rel=1e-4)


@pytest.mark.parametrize(("cost", "named"), [(0.0, {"a+b"}), (1.0, {"a", "b"})])
def test_an_infeasible_step_names_the_reserves_that_it_lacks(cost, named, tmp_path):
    offers = [Offer(name, "down", "1", cost=cost) for name in "ab"] + [Offer("c", "up", "2")]
    needs = {"reserve:a": [30], "reserve:b": [30], "reserve:c": [5]}
    words = two_units([50], needs, reserves=tuple(offers)).write(tmp_path)
    dipol(tmp_path, "solve", *words, "--binding=binding.csv", "--summary=summary.json")
    limits = [row["limit"].partition(":") for row in read_rows(tmp_path / "binding.csv")]
    assert {name for kind, _, name in limits if kind == "reserve"} == named
    (cause,) = json.loads((tmp_path / "summary.json").read_text())["infeasible_causes"]
    assert cause["cause"] == "reserves"
    done = dipol(tmp_path, "solve", *words, "--reserve-shortfall-cost=7")
    (row,) = csv.DictReader(done.stdout.splitlines())
    assert float(row["shortfall"]) == pytest.approx(10)
    assert float(row["objective"]) == pytest.approx(500 + 50 * cost + 70)


@pytest.mark.parametrize("cost", [0.0, 1.0])
@pytest.mark.parametrize("pmin", [0, 10])
@pytest.mark.parametrize("columns", [("pmax",), ("gen_status",), ("pmax", "pmin")])
def test_a_standby_unit_holds_reserves_only_if_the_table_runs_it(cost, pmin, columns, tmp_path):
    """A model that knows these columns also takes a table without them."""
    offers = tuple(Offer(way, way, "1", 30.0, cost) for way in ("up", "down"))
    needs = {"reserve:up": [20, 20], "reserve:down": [15, 15]}
    values = {"pmax": [80, pmin + 25], "pmin": [5, 5], "gen_status": [1, 0]}
    given = {f"{kind}:1": values[kind] for kind in columns}
    options = {"reserves": offers, "reserve_shortfall_cost": 500.0}
    drawn = two_units([90, 60], needs | given, **options)
    drawn.case.gen[0, [mp.GEN_STATUS, mp.PMIN]] = 0, pmin
    as_hours(drawn).check(tmp_path)
    write_rows(tmp_path / "off.csv", [{"2": 90, "reserve:up": 20, "reserve:down": 15}])
    (answer,) = solve(tmp_path, "model.dipol", "off.csv")
    assert answer.objective == pytest.approx(4500 + 35 * 500)
    for device in ("--device=cpu", DEVICE):
        dipol(tmp_path, "bound", "model.dipol", "off.csv", "-o", "bound.npy", device)
        assert np.load(tmp_path / "bound.npy")[0] <= answer.objective


@pytest.mark.parametrize("columns", [("pmax",), ("pmin",), ("pmax", "pmin")])
def test_limits_that_cross_by_a_rounding_error_are_one_with_reserves_too(columns, tmp_path):
    offers = tuple(Offer(way, way, "1", cost=1.0) for way in ("up", "down"))
    needs = {"reserve:up": [0], "reserve:down": [0]}
    given = {f"{kind}:1": [40 + (2e-5 if kind == "pmin" else -2e-5)] for kind in columns}
    drawn = two_units([90], needs | given, reserves=offers)
    drawn.case.gen[0, [mp.PMAX, mp.PMIN]] = 40
    (answer,) = solve(tmp_path, *drawn.write(tmp_path))
    assert (answer.status, answer.objective) == ("optimal", pytest.approx(400 + 2500, abs=0.01))


def test_a_constraint_on_units_that_never_run_is_kept_or_named(tmp_path):
    lines = (BudgetLine("idle", "1", max=5.0), BudgetLine("owed", "1", min=5.0))
    for count, status in (1, "optimal"), (2, "infeasible"):
        drawn = two_units([90], constraints=lines[:count])
        drawn.case.gen[0, mp.GEN_STATUS] = 0
        (answer,) = solve(tmp_path, *drawn.write(tmp_path), "--binding=binding.csv")
        assert answer.status == status
    assert [row["limit"] for row in read_rows(tmp_path / "binding.csv")] == ["constraint:owed"]
