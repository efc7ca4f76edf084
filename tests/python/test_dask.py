"""Dask on two worker processes, against one process."""

import os
import signal
import time
from pathlib import Path

import dask
import dask.array as da
import dask.dataframe as dd
import dipol
import dipol.dask
import numpy as np
import pandas as pd
import pytest
from distributed import Client, LocalCluster, WorkerPlugin
from harness import FIVE_BUS, IEEE_118, PATIENCE
from numpy.testing import assert_array_equal


@pytest.fixture(scope="module")
def client():
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster, Client(cluster) as on:
        yield on


@pytest.fixture(scope="module")
def loads(model):
    hours = pd.date_range("2025-01-01", periods=1500, freq="h", name="time")
    return pd.DataFrame(model.problem.sample(len(hours)), hours, model.problem.parameters)


def test_arrays_in_any_chunks_give_the_results_of_one_process(client, model, loads):
    chunked = da.from_array(loads.to_numpy(), chunks=((10, 333, 0, 700, 457), 50))
    lazily = dipol.dask.bound(model, chunked, prices=True), dipol.dask.solve(model, chunked)
    bounds, solutions = dask.compute(*lazily)
    expected = model.bound(loads.to_numpy(), prices=True)
    assert_array_equal(bounds.bound, expected.bound)
    assert_array_equal(bounds.prices, expected.prices)
    assert bounds.far_scenarios == expected.far_scenarios
    for name in ("status", "objective", "gap"):
        assert_array_equal(getattr(solutions, name), getattr(model.solve(loads.to_numpy()), name))


def test_the_totals_of_units_and_branches_are_those_of_one_process(client, model, loads):
    places = {bus: (bus % 12, bus // 12) for bus in range(1, 119)}
    options = {"elements": True, "report": True, "emissions": {5: 0.9}, "coordinates": places}
    shared = dipol.dask.study(model, loads, chunk=192, **options).compute()
    expected = model.study(loads, **options)
    assert shared.units.equals(expected.units) and shared.branches.equals(expected.branches)
    assert shared.emissions == expected.emissions > 0
    assert shared.html == expected.html


def test_parquet_goes_in_and_out_with_its_labels(client, model, loads, scratch_folder):
    source, target = scratch_folder / "loads", scratch_folder / "results"
    source.mkdir()
    for number, (start, end) in enumerate([(0, 7), (7, 30), (30, 30), (30, 901), (901, 1500)]):
        loads.iloc[start:end, ::-1].to_parquet(source / f"part{number}.parquet")
    dipol.dask.solve(model, source, primal=True, start="previous").to_parquet(target)
    results, expected = (
        dd.read_parquet(target).compute(),
        model.solve(loads, primal=True, start="previous"),
    )
    assert results.index.equals(loads.index)
    assert results["status"].tolist() == expected.status.tolist()
    assert_array_equal(results["objective"], expected.objective)
    assert_array_equal(results.filter(like="primal:"), expected.primal)


def test_workers_share_out_the_horizons_of_a_table(client, loads):
    storage = pd.DataFrame({"name": ["b"], "bus": [59], "power": [100], "energy": [400]})
    problem = dipol.Problem(IEEE_118, storage=storage, horizon=24, shed_cost=1000)
    frame = dd.from_pandas(loads[:97], npartitions=4)
    expected = problem.solve(loads[:97], summary=True)
    assert_array_equal(dipol.dask.solve(problem, frame)["objective"].compute(), expected.objective)
    assert dipol.dask.study(problem, frame).compute().figures == expected.summary.figures


def test_frames_may_keep_their_partitions_or_be_empty(client, model, loads):
    frame = dd.from_pandas(loads, npartitions=7)
    bounds = dipol.dask.bound(model, frame, align=False)
    assert bounds.npartitions == 7
    np.testing.assert_allclose(bounds["bound"].compute(), model.bound(loads).bound)
    assert len(dipol.dask.bound(model, frame[frame.iloc[:, 0] < 0]).compute()) == 0


def test_a_frame_that_changes_after_it_was_counted_is_refused(model, loads, scratch_folder):
    path = scratch_folder / "loads.parquet"
    loads.iloc[:100].to_parquet(path)
    frame = dd.from_delayed([dask.delayed(pd.read_parquet)(path)], meta=loads.iloc[:0])
    with dask.config.set(scheduler="sync"):
        bounds = dipol.dask.bound(model, frame)
        loads.to_parquet(path)
        with pytest.raises(dipol.InputError, match="had 100 rows"):
            bounds.compute()


def test_a_mistake_shows_before_any_work(model, loads):
    with pytest.raises(dipol.InputError, match="there are 3 columns"):
        dipol.dask.bound(model, da.ones((10, 3)))
    with pytest.raises(dipol.InputError, match="not a bus"):
        dipol.dask.bound(model, dd.from_pandas(loads.assign(note=1), npartitions=2))
    with pytest.raises(dipol.ArgumentError, match="Dask array"):
        dipol.dask.bound(model, loads)


RISK = {"outage_rates": {"gen1": 0.2, "gen3": 0.1, "branch6": 0.1}, "seed": 7}


def assert_same_summary(lazy, expected):
    assert expected.shed_probability > 0.05
    assert lazy.compute().figures == expected.figures


def test_samples_split_over_workers_give_the_summary_of_one_process(client):
    grid = dipol.Problem(FIVE_BUS, shed_cost=1000)
    lazy = dipol.dask.study(grid, count=1500, chunk=64, report=True, **RISK)
    expected = grid.study(count=1500, report=True, **RISK)
    assert_same_summary(lazy, expected)
    drawn = dipol.dask.sample(grid, 300, chunk=70, **RISK)
    assert_array_equal(drawn.compute(), grid.sample(300, **RISK))


def test_passes_over_a_table_give_the_summary_of_one_process(client, scratch_folder):
    grid = dipol.Problem(FIVE_BUS, shed_cost=1000)
    hours = pd.date_range("2025-01-01", periods=192, freq="h", name="time")
    frame = pd.DataFrame(grid.sample(len(hours)), hours, grid.parameters)
    frame.to_csv(scratch_folder / "loads.csv")
    expected = grid.study(frame, repeat=5, **RISK)
    assert expected.lole > 0
    for table in (frame, scratch_folder / "loads.csv", dd.from_pandas(frame, npartitions=4)):
        assert_same_summary(dipol.dask.study(grid, table, repeat=5, chunk=128, **RISK), expected)
    array = da.from_array(frame.to_numpy(), (50, 2))
    expected = grid.study(frame.to_numpy(), repeat=5, **RISK)
    assert_same_summary(dipol.dask.study(grid, array, repeat=5, **RISK), expected)


def test_draws_are_refused_where_each_partition_would_make_the_same(model, loads):
    with pytest.raises(dipol.ArgumentError, match=r"outage_rates .* dipol\.dask\.study"):
        dipol.dask.solve(model, dd.from_pandas(loads, npartitions=2), **RISK)


def test_seeds_and_grids_train_side_by_side(client, briefly):
    plans = [(FIVE_BUS, 1), (FIVE_BUS, 2), (IEEE_118, 1)]
    tasks = [dipol.dask.train(path, noise=0.1, seed=seed, **briefly) for path, seed in plans]
    for (path, seed), trained in zip(plans, dask.compute(*tasks), strict=True):
        trained.save("theirs")
        dipol.train(path, noise=0.1, seed=seed, **briefly).save("ours")
        assert Path("theirs").read_bytes() == Path("ours").read_bytes()


def test_training_needs_no_file_after_the_call(client):
    files = {"load.csv": "all\n280\n300\n320\n", "wind.csv": "1\n250\n120\n200\n"}
    files["rates.csv"] = "element,probability\ngen2,0.2\n"
    for name, text in files.items():
        Path(name).write_text(text)
    tables = {"area": "load.csv", "pmax": [Path("wind.csv")]}
    options = {"outage_rates": "rates.csv", "repeat": 40, "shed_cost": 900, "epochs": 1}
    dipol.train(FIVE_BUS, tables, threads=1, **options).save("ours")
    task = dipol.dask.train(FIVE_BUS, tables, **options)
    for name in files:
        Path(name).unlink()
    task.compute().save("theirs")
    assert Path("theirs").read_bytes() == Path("ours").read_bytes()


def test_a_worker_unpacks_the_model_once_for_many_tasks(client, model):
    def count_models():
        from dipol import Model

        made, original = [], Model.__init__
        Model.__init__ = lambda self, handle: (made.append(1), original(self, handle))[1]
        Model.made = made

    client.run(count_models)
    scenarios = da.from_array(model.problem.sample(64 * 40), chunks=(64, -1))
    dipol.dask.bound(model, scenarios).bound.compute()
    counts = client.run(lambda: len(__import__("dipol").Model.made))
    assert max(counts.values()) == 1


def test_a_worker_that_is_killed_part_way_changes_nothing(client, model, scratch_folder):
    note = scratch_folder / "victim"

    class Stall(WorkerPlugin):
        """The first worker to hold three finished parts gives its pid, and waits."""

        finished = 0

        def transition(self, key, start, finish, **_):
            self.finished += (start, finish) == ("executing", "memory") and "apply" in str(key)
            if self.finished == 3 and not note.is_symlink():
                note.symlink_to(str(os.getpid()))
                time.sleep(PATIENCE)

    pids = set(client.run(os.getpid).values())
    client.register_plugin(Stall())
    scenarios = dipol.dask.sample(model.problem, 5000, chunk=300, seed=5)
    future = client.compute(dipol.dask.solve(model, scenarios).objective)
    while not note.is_symlink():
        assert not future.done()
        time.sleep(0.01)
    victim = int(os.readlink(note))
    assert victim in pids
    os.kill(victim, signal.SIGKILL)
    expected = model.solve(model.problem.sample(5000, seed=5)).objective
    assert_array_equal(future.result(timeout=PATIENCE), expected)


def test_workers_find_the_plan_of_one_process(client):
    candidates = pd.DataFrame({"kind": "unit", "target": [1, 3], "cost": [9e4, 4e4]})
    problem = dipol.Problem(FIVE_BUS, shed_cost=1000, candidates=candidates)
    hours = pd.DataFrame({"area:all": 1000 + 300 * np.sin(np.arange(48) / 4)})
    options = {"outage_rates": {"gen2": 0.1, "gen3": 0.05}, "repeat": 200, "summary": True}
    shared, alone = dipol.dask.expand(problem, hours, **options), problem.expand(hours, **options)
    assert shared.status == "optimal" and shared.passes == 200
    for key in ("plan", "total_cost", "bound", "rounds"):
        assert shared.figures[key] == alone.figures[key]
    assert shared.mean_objective == pytest.approx(alone.mean_objective)
