"""Horizons from Python against the command, and on Dask against one process."""

import os
import pickle
import signal
from pathlib import Path

import dask
import dask.array as da
import dask.dataframe as dd
import dipol
import dipol.dask
import numpy as np
import pandas as pd
import pytest
from harness import FIVE_BUS, column
from harness import dipol as command
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal

STORAGE = pd.DataFrame(
    {
        "name": ["battery", "lake"],
        "bus": [40.0, 20.0],
        "power": [20, 10],
        "energy": [30, 25],
        "charge_power": [np.nan, 0],
        "charge_efficiency": [0.9, np.nan],
        "initial": [0, 10],
    }
)
RAMPS = pd.DataFrame({"unit": [1], "up": [70], "down": [np.inf]})
BUDGETS = pd.DataFrame({"name": ["coal"], "unit": [1], "max": [1500]})
RATES = {"outage_rates": {"gen2": 0.3}, "repeat": 3}
shares_budgets = pytest.mark.filterwarnings("ignore:a budget holds for the whole table")


@pytest.fixture
def steps():
    draw, times = np.random.default_rng(0), pd.date_range("2025-01-01", periods=25, freq="30min")
    columns = {"40": draw.uniform(20, 170, 25), "inflow:lake": draw.uniform(0, 30, 25)}
    return pd.DataFrame(columns, times.rename("time"))


def grid(**options):
    return dipol.Problem(FIVE_BUS, storage=STORAGE, shed_cost=1000, **options)


def test_frames_and_paths_give_the_commands_results_exactly(steps):
    files = {"storage": STORAGE, "ramps": RAMPS, "budgets": BUDGETS}
    for name, frame in files.items():
        frame.replace(np.inf, np.nan).to_csv(f"{name}.csv", index=False)
    steps.to_csv("steps.csv")
    parts = ("primal", "prices", "levels", "water_values")
    flags = [f"--{name}={name}.csv" for name in files]
    flags += [f"--{name.replace('_', '-')}={name}.npy" for name in parts]
    printed = command("solve", FIVE_BUS, "steps.csv", "--shed-cost=1000", *flags)
    by_path = dipol.Problem(FIVE_BUS, shed_cost=1000, **{name: f"{name}.csv" for name in files})
    Path("storage.csv").unlink()
    indexed = dipol.Problem(
        FIVE_BUS, shed_cost=1000, **files | {"storage": STORAGE.set_index("name")}
    )
    for problem, table in (pickle.loads(pickle.dumps(by_path)), "steps.csv"), (indexed, steps):
        ours = problem.solve(table, **dict.fromkeys(parts, True))
        for name in ("objective", "bound", "shed", "horizon"):
            assert_array_equal(getattr(ours, name), column(printed, name))
        for name in parts:
            assert_array_equal(getattr(ours, name), np.load(f"{name}.npy"))


def test_levels_follow_from_output_charging_and_spilling(steps):
    solved = grid().solve(steps, primal=True, levels=True)
    assert solved.levels.index.equals(steps.index) and solved.water_values is None
    output, charging = solved.primal["store:battery"], solved.charging["battery"]
    gains = {
        "battery": 0.9 * charging - (output + charging),
        "lake": steps["inflow:lake"] - solved.spilled["lake"] - solved.primal["store:lake"],
    }
    assert charging.max() > 1 and solved.spilled["lake"].max() > 1
    assert_allclose(solved.levels, [0, 10] + 0.5 * pd.DataFrame(gains).cumsum(), atol=1e-3)


def test_step_hours_reach_the_levels_and_change_between_calls(steps):
    problem = grid(parameters=["inflow:lake"])
    timed, plain = problem.solve(steps).objective, steps.reset_index(drop=True)
    assert problem.solve(plain).objective.sum() != pytest.approx(timed.sum())
    assert_array_equal(problem.solve(plain, step_hours=0.5).objective, timed)


def test_a_study_streams_whole_passes(steps, monkeypatch):
    problem, draws = grid(horizon=4, look_ahead=2), RATES | {"repeat": 40}
    whole = problem.solve(steps, summary=True, **draws)
    assert whole.horizon.iloc[-1] == 40 * 7 - 1
    monkeypatch.setattr("dipol._stream.MOST_BLOCKS", 1)
    assert problem.study(steps, **draws).figures == whole.summary.figures


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda steps: grid().solve(count=5), "not steps of time"),
        (lambda steps: grid().solve(steps.drop(steps.index[3])), "row 3 .* unevenly spaced"),
        (lambda steps: dipol.Problem(FIVE_BUS).solve(levels=True), "without storage"),
        (lambda steps: dipol.Problem(FIVE_BUS, ramps={"unit": 1}), "a path or a frame"),
        (lambda steps: dipol.Problem(FIVE_BUS, storage=STORAGE.assign(bus=7)), "^storage, line 2"),
        (lambda steps: dipol.train(grid(), horizon=24), "made already"),
    ],
)
def test_what_cannot_work_is_refused_with_its_cause(call, cause, steps):
    with pytest.raises(dipol.Error, match=cause):
        call(steps)


@pytest.mark.parametrize("options", [{}, {"horizon": 24}], ids=["one", "many"])
def test_ctrl_c_stops_horizons_and_leaves_the_problem_usable(options, ctrl_c):
    problem, heard = grid(**options), []
    loads = np.random.default_rng(0).uniform(20, 120, (100_000, 3))

    def press_ctrl_c(stage, fraction, bound):
        heard.append(fraction)
        os.kill(os.getpid(), signal.SIGINT)

    expected = problem.solve(loads[:48], threads=2).objective
    with pytest.raises(KeyboardInterrupt):
        problem.solve(loads, threads=2, progress=press_ctrl_c)
    assert 0 <= heard[-1] < 1
    assert_array_equal(problem.solve(loads[:48], threads=2).objective, expected)


CUTS = [
    {"horizon": 4, "budgets": BUDGETS},
    {"horizon": 4, "look_ahead": 2, "ramps": RAMPS},
    {"budgets": BUDGETS},
]


@shares_budgets
@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("options", CUTS)
def test_dask_gives_the_rows_and_the_summary_of_one_process(options, weighted, steps):
    """The last horizon of 4 has one step, whose label alone gives no length."""
    if weighted:
        steps["step:weight"] = np.linspace(0.1, 3, len(steps))
    problem, frame = grid(**options), dd.from_pandas(steps, chunksize=6)
    expected = problem.solve(steps, levels=True)
    rows = dipol.dask.solve(problem, frame, levels=True, align=False).compute()
    for name in ("objective", "bound", "horizon"):
        assert_array_equal(rows[name], getattr(expected, name))
    levels = expected.levels.add_prefix("levels:")
    assert_frame_equal(rows[levels.columns], levels, check_exact=True, check_freq=False)
    for draws in ({}, RATES):
        figures = problem.study(steps, **draws).figures
        ways = [(steps, 3), (steps, 30), (frame, None)]
        lazy = [dipol.dask.study(problem, table, chunk=rows, **draws) for table, rows in ways]
        assert [summary.figures for summary in dask.compute(*lazy)] == [figures] * len(ways)


@shares_budgets
def test_a_dask_array_is_cut_between_horizons():
    problem = grid(horizon=4, budgets=BUDGETS)
    loads = np.random.default_rng(0).uniform(20, 120, (25, 3))
    lazy = dipol.dask.solve(problem, da.from_array(loads, chunks=(7, 3)), step_hours=0.5)
    assert lazy.objective.chunks == ((4, 8, 8, 5),)
    assert_array_equal(lazy.objective.compute(), problem.solve(loads, step_hours=0.5).objective)
