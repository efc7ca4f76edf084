"""Gradients of LPs against HiGHS, those of the links against differences of solves, and the same
gradient by every way in."""

import ctypes
import os

import dask.dataframe as dd
import dipol
import dipol.dask
import numpy as np
import pandas as pd
import pytest
from dipol._library import Results, call, lib
from dipol._table import view_of
from harness import FIVE_BUS
from harness import dipol as command
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import linprog
from test_device import here, there

DEVICE = os.environ.get("DIPOL_DEVICE", "emulated")
STEP = 1e-4


def differences(function, values):
    """Central ones, for each entry of an array."""
    moves = STEP * np.eye(values.size).reshape(-1, *values.shape)
    slopes = [(function(values + move) - function(values - move)) / (2 * STEP) for move in moves]
    return np.reshape(slopes, values.shape)


class Packing:
    """Maximise c'x subject to A x <= b and x >= lower. Only the first column has an upper limit."""

    rows, columns = 3, 4

    def __init__(self, closed):
        draw = np.random.default_rng(4)
        self.rest = 3.0 if closed else np.inf
        self.varying = not closed
        self.matrix = draw.uniform(0.2, 2, (self.rows, self.columns))
        parts = {
            "rhs:r": (5, 9, 3),
            "cost:c": (1, 3, 4),
            "lower:c": (0, 0.3, 4),
            "upper:c": (1, 2, 1),
        }
        self.values = pd.Series(
            {
                f"{name}{k}": value
                for name, (low, high, count) in parts.items()
                for k, value in enumerate(draw.uniform(low, high, count))
            }
            | {f"coef:r{i}:c{j}": a for (i, j), a in np.ndenumerate(self.matrix) if self.varying}
        )

    def parts(self, values):
        matrix = values[12:].reshape(self.matrix.shape) if self.varying else self.matrix
        return matrix, values[:3], values[3:7], values[7:11], [values[11], *[self.rest] * 3]

    def optimum(self, values):
        matrix, b, c, lower, upper = self.parts(values)
        return -linprog(-c, matrix, b, bounds=list(zip(lower, upper, strict=True))).fun

    def problem(self):
        matrix, b, c, lower, upper = self.parts(self.values.to_numpy())
        sides = {"row_lower": np.full(3, -np.inf), "row_upper": b}
        return dipol.Problem.from_arrays(
            c, matrix, **sides, lower=lower, upper=upper, maximise=True
        )


@pytest.mark.parametrize("closed", [False, True])
def test_an_lps_gradient_is_that_of_highs_in_sides_costs_limits_and_coefficients(closed):
    lp = Packing(closed)
    found = lp.problem().solve(lp.values.to_frame().T, gradient=True).gradient.iloc[0]
    expected = differences(lp.optimum, lp.values.to_numpy())
    assert_allclose(found[lp.values.index], expected, atol=1e-6)
    assert np.count_nonzero(abs(expected) > 0.01) >= 6


@pytest.mark.parametrize("closed", [False, True])
def test_the_slope_of_an_lps_bound_is_that_of_its_formula_with_the_derived_limits(closed):
    """A model that has hardly learned leaves prices on the limits that the rows imply."""
    lp = Packing(closed)
    draw = np.random.default_rng(0)
    table = pd.DataFrame([lp.values * draw.uniform(0.9, 1.1, len(lp.values)) for _ in range(64)])
    model = dipol.train(lp.problem(), table, epochs=0, pool=0, steps=0, threads=1)
    far = table * draw.uniform(0.5, 1.5, table.shape)
    far = far.assign(**{name: 3 * far[name] for name in far if name.startswith("cost")})[:8]
    for device in "cpu", DEVICE:
        found = model.bound(far, gradient=True, prices=True, device=device)
        assert found.cpu_scenarios == (8 if device != "cpu" and not closed else 0)
        for k, y in enumerate(found.prices.to_numpy()):

            def bound(values, y=y):
                matrix, b, c, lower, upper = lp.parts(values)
                implied = lower + ((b - matrix @ lower)[:, None] / matrix).min(axis=0)
                z = c - y @ matrix
                return y @ b + z @ np.where(z > 0, np.where(np.isinf(upper), implied, upper), lower)

            values = far.iloc[k].to_numpy()
            assert found.bound.iloc[k] == pytest.approx(bound(values), rel=1e-4)
            slopes = found.gradient.iloc[k][far.columns]
            assert_allclose(slopes, differences(bound, values), rtol=1e-3, atol=1e-3)


LINK_COLUMNS = {
    "inflow:lake": (0, 45),
    "store_power:battery": (15, 25),
    "store_charge_power:battery": (5, 9),
    "store_cost:battery": (0.1, 1),
    "store_energy:battery": (8, 14),
    "store_min_level:battery": (0.5, 2),
    "store_loss:battery": (0.01, 0.03),
    "store_charge_efficiency:battery": (0.85, 0.95),
    "store_discharge_efficiency:battery": (0.85, 0.95),
    "store_power:lake": (6, 12),
    "store_spill_cost:lake": (0.5, 2),
    "store_level_cost:lake": (0.01, 0.2),
    "ramp_up:1": (30, 50),
    "ramp_down:1": (30, 50),
    "budget_hours:gas": (0.5, 2),
}


def tied(count):
    draw = np.random.default_rng(2)
    storage = {"name": ["battery", "lake"], "bus": [40, 20], "power": [20, 10], "energy": [30, 25]}
    problem = dipol.Problem(
        FIVE_BUS,
        storage=pd.DataFrame(storage | {"initial": [np.nan, 10]}),
        ramps=pd.DataFrame({"unit": [1], "up": [40], "down": [40]}),
        budgets=pd.DataFrame({"name": ["gas"], "unit": [2], "max": [25 * count]}),
        shed_cost=500,
        horizon=6,
    )
    columns = {"40": np.resize([20, 30, 170, 190, 160, 25], count) * draw.uniform(0.9, 1.1, count)}
    columns |= {name: draw.uniform(*ends, count) for name, ends in LINK_COLUMNS.items()}
    steps = {"step:hours": draw.uniform(0.5, 2, count), "step:weight": draw.uniform(1, 3, count)}
    return problem, pd.DataFrame(columns | steps)


def test_the_gradient_in_the_links_columns_is_the_totals_derivative_over_the_weight():
    problem, table = tied(6)
    weights = table["step:weight"]
    found = problem.solve(table, gradient=True, gap=1e-10).gradient
    for name in LINK_COLUMNS:
        moved = table[name].to_numpy()

        def total(values, name=name):
            return weights @ problem.solve(table.assign(**{name: values}), gap=1e-10).objective

        expected = differences(total, moved)
        assert_allclose(weights * found[name], expected, rtol=1e-3, atol=0.01, err_msg=name)
        assert abs(expected).max() > 0.1 or name == "store_power:battery", name


@pytest.mark.filterwarnings("ignore:a budget holds for the whole table")
def test_the_cut_of_a_horizons_bound_holds_in_the_links_limits_and_nears_the_gradient():
    problem, table = tied(120)
    model = dipol.train(problem, table, epochs=400, threads=1)
    limits = ["40", *(name for name in LINK_COLUMNS if not ("cost" in name or "_eff" in name))]
    limits = [name for name in limits if name.split(":")[0] not in ("store_loss", "budget_hours")]
    other = table.assign(**{name: table[name][::-1].to_numpy() for name in limits})
    bounds, solved = model.bound(table, gradient=True), problem.solve(table, gradient=True)
    cut = bounds.bound + (bounds.gradient[limits] * (other - table)[limits]).sum(axis=1)
    excess = table["step:weight"] * (cut - problem.solve(other).objective)
    assert (excess.groupby(bounds.horizon).sum() <= 1e-6).all()
    for name in "store_charge_efficiency:battery", "store_loss:battery", "budget_hours:gas":
        assert 0.4 < bounds.gradient[name].sum() / solved.gradient[name].sum() < 2.5, name


LOADS = pd.DataFrame(
    {
        "20": np.linspace(60, 260, 150),
        "pmax:2": np.linspace(90, 40, 150),
        "gen_status:3": np.arange(150) % 7 > 0,
        "40": np.linspace(100, 260, 150),
    }
)


def test_the_command_python_and_dask_give_one_gradient_with_no_column_for_a_status():
    found = dipol.Problem(FIVE_BUS).solve(LOADS, gradient=True)
    assert list(found.gradient) == ["20", "30", "40", "pmax:2"]
    assert_array_equal(found.gradient.isna().all(axis=1), found.status != "optimal")
    assert {"optimal", "infeasible"} == set(found.status)
    LOADS.astype(float).to_csv("loads.csv", index=False)
    command("solve", FIVE_BUS, "loads.csv", "--gradient", "gradient.npy", "--summary", "s.json")
    assert_array_equal(np.load("gradient.npy"), found.gradient)
    shared = dipol.dask.solve(dipol.Problem(FIVE_BUS), dd.from_pandas(LOADS, 2), gradient=True)
    assert_array_equal(shared.compute(scheduler="sync").filter(like="gradient:"), found.gradient)


def test_a_device_finds_the_gradient_itself_and_leaves_it_there(model):
    scenarios = model.problem.sample(200, seed=5)
    for method in model.solve, model.bound:
        found = method(there(scenarios), gradient=True, prices=True)
        assert found.cpu_scenarios < 100
        assert_allclose(here(found.gradient).sum(1), here(found.prices)[:, loaded(model)].sum(1))


def loaded(model):
    buses = model.problem._columns.names(dipol._library.PRICES)
    return [buses.index(name) for name in model.problem.parameters]


@pytest.mark.parametrize("device", ["cpu", DEVICE])
def test_c_callers_may_ask_for_some_columns_alone(device):
    problem = dipol.Problem(FIVE_BUS, parameters=["pmax:2", "gen_status:3"])
    values = np.ascontiguousarray(LOADS.assign(**{"30": 80})[list(problem.parameters)], float)
    whole = problem.solve(values, gradient=True, device=device).gradient

    def solve(*positions):
        chosen, out = np.array(positions, np.uintp), np.empty((len(values), len(positions)))
        results = Results(gradient=out.ctypes.data, gradient_of=chosen.ctypes.data)
        results.gradient_count = len(chosen)
        with problem._engine._workspace(True, {"device": device}) as (workspace, _):
            call(lib.dipol_solve, workspace, ctypes.byref(view_of(values)), ctypes.byref(results))
        return out

    pmax, status = map(problem.parameters.index, ("pmax:2", "gen_status:3"))
    assert_allclose(solve(pmax), whole[:, [3]], atol=1e-9)
    assert_allclose(solve(2, pmax, 0), whole[:, [2, 3, 0]], atol=1e-9)
    assert np.nanmin(whole[:, 3]) < -1
    for wrong, complaint in (status, "is a status"), (9, "has 5 parameters"):
        with pytest.raises(dipol.ArgumentError, match=complaint):
            solve(wrong)
