"""A model of horizons from Python, the command and Dask, its file, and what it refuses."""

import pickle
from pathlib import Path

import dask.array as da
import dask.dataframe as dd
import dipol
import dipol.dask
import numpy as np
import pandas as pd
import pytest
from harness import FIVE_BUS, column, rows_of
from harness import dipol as command
from numpy.testing import assert_array_equal
from test_horizons import BUDGETS, RAMPS, STORAGE, grid

pytestmark = pytest.mark.filterwarnings("ignore::dipol.DipolWarning")
BRIEFLY = {"epochs": 20, "steps": 0}
TIED = {"horizon": 4, "ramps": RAMPS, "budgets": BUDGETS.assign(max=6000)}


def table(count, seed):
    draw = np.random.default_rng(seed)
    times = pd.date_range("2025-01-01", periods=count, freq="30min", name="time")
    columns = {"40": draw.uniform(20, 170, count), "inflow:lake": draw.uniform(0, 30, count)}
    return pd.DataFrame(columns, times)


@pytest.fixture(scope="module")
def model():
    return dipol.train(grid(**TIED), table(90, 0), threads=1, **BRIEFLY)


@pytest.fixture
def steps():
    return table(87, 1)


def test_the_command_and_a_saved_model_give_the_same_valid_bounds(model, steps):
    ours, solved = model.bound(steps, prices=True), model.solve(steps)
    assert_array_equal(ours.horizon, solved.horizon)
    assert ours.prices.shape == (87, 5) and ours.prices.notna().all(axis=None)
    bound, optimum = (each.groupby(ours.horizon).sum() for each in (ours.bound, solved.objective))
    assert (bound <= optimum).all() and bound.sum() > 0.9 * optimum.sum()
    model.save("m.dipol")
    steps.to_csv("steps.csv")
    printed = command("bound", "m.dipol", "steps.csv", "--threads=3")
    assert list(rows_of(printed)[0]) == ["scenario", "bound", "horizon"]
    assert "bounded 87 steps of 22 horizons" in printed.stderr
    for name in "bound", "horizon":
        assert_array_equal(column(printed, name), getattr(ours, name))
    assert_array_equal(pickle.loads(pickle.dumps(model)).bound(steps).bound, ours.bound)
    assert "horizon_mean_gap" in command("info", "m.dipol").stdout


def test_a_model_solves_exactly_as_its_problem_does(model, steps):
    ours, theirs = (each.solve(steps, levels=True) for each in (model, grid(**TIED)))
    assert_array_equal(ours.objective, theirs.objective)
    assert_array_equal(ours.levels, theirs.levels)


def test_step_hours_reach_training_and_bounds(model, steps):
    plain = steps.reset_index(drop=True)
    assert_array_equal(model.bound(plain, step_hours=0.5).bound, model.bound(steps).bound)
    unlabelled = table(90, 0).reset_index(drop=True)
    again = dipol.train(grid(**TIED), unlabelled, step_hours=0.5, threads=1, **BRIEFLY)
    assert_array_equal(again.bound(steps).bound, model.bound(steps).bound)


def test_dask_gives_the_bounds_of_one_process(model, steps):
    whole = model.bound(steps)
    parts = dipol.dask.bound(model, dd.from_pandas(steps, npartitions=5)).compute()
    assert_array_equal(parts["bound"], whole.bound)
    assert_array_equal(parts["horizon"], whole.horizon)
    values = np.tile(model.problem.nominal, (30, 1)).astype(np.float32)
    lazy = dipol.dask.bound(model, da.from_array(values, (7, -1)), step_hours=2)
    assert_array_equal(lazy.bound.compute(), model.bound(values, step_hours=2).bound)


def test_a_table_of_many_rounds_has_the_bounds_of_its_horizons_alone():
    lone = dipol.train(grid(horizon=4), table(40, 0), **BRIEFLY)
    values = np.tile(lone.problem.nominal, (12, 1)) * np.linspace(0.3, 0.8, 12)[:, None]
    heard, alone = [], lone.bound(values, finish=False).bound
    many = lone.bound(
        np.tile(values, (12000, 1)), finish=False, progress=lambda _, done, __: heard.append(done)
    )
    assert_array_equal(many.bound, np.tile(alone, 12000))
    assert heard == sorted(heard) and 0 < heard[0] < heard[-1] <= 1


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda _, steps: dipol.train(grid(), steps), "nothing to learn from: .* --horizon"),
        (lambda _, steps: dipol.train(grid(horizon=4)), "samples are not steps"),
        (lambda _, steps: dipol.train(grid(horizon=4, look_ahead=1), steps), "no bound to learn"),
        (lambda _, steps: dipol.train(grid(horizon=4), steps, preset="paper"), "default preset"),
        (lambda _, steps: dipol.train(grid(horizon=4), steps, method="dc3"), "s3l or dll"),
        (lambda _, steps: dipol.train(grid(horizon=4), steps, checkpoint="c"), "no checkpoint"),
        (lambda _, steps: dipol.train(FIVE_BUS, step_hours=2), "no steps are tied"),
        (lambda model, _: model.bound(count=8), "not steps of time"),
        (lambda model, steps: model.bound(steps, duals=True), "duals"),
        (lambda model, steps: model.evaluate(steps), "tied together: dipol info"),
        (lambda model, _: model.export("m.onnx"), "cannot be exported"),
    ],
)
def test_what_cannot_be_learned_or_judged_is_refused_with_its_cause(call, cause, model, steps):
    with pytest.raises(dipol.Error, match=cause):
        call(model, steps)


def test_the_command_refuses_a_checkpoint_and_learns_from_whole_passes(steps):
    STORAGE.to_csv("storage.csv", index=False)
    steps[:8].to_csv("steps.csv")
    Path("rates.csv").write_text("element,probability\ngen2,0.3\n")
    words = "train", FIVE_BUS, "--scenarios=steps.csv", "--storage=storage.csv", "-o", "m.dipol"
    drawn = "--outage-rates=rates.csv", "--repeat=6", "--shed-cost=1000"
    assert "keeps no checkpoint" in command(*words, *drawn, "--checkpoint=c", status=2).stderr
    trained = command(*words, *drawn, "--epochs=5", "--steps=0", "--resume")
    assert "starts from the beginning" in trained.stderr
    bounds, solved = (command(kind, "m.dipol", "steps.csv", *drawn) for kind in ("bound", "solve"))
    totals = column(bounds, "bound"), column(solved, "objective")
    assert (totals[0].reshape(6, 8).sum(axis=1) <= totals[1].reshape(6, 8).sum(axis=1)).all()
