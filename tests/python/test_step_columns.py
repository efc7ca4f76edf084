"""The columns step:hours and step:weight, and a PyPSA network's weights, in summaries."""

import dask.dataframe as dd
import dipol
import dipol.dask
import numpy as np
import pandas as pd
import pypsa
import pytest
from harness import FIVE_BUS
from numpy.testing import assert_allclose


@pytest.fixture
def grid():
    return dipol.Problem(FIVE_BUS, shed_cost=1000)


@pytest.fixture
def hours():
    loads = np.linspace(200, 400, 150)
    return pd.DataFrame({"area:all": loads, "step:weight": np.arange(len(loads)) % 7})


def test_frames_and_files_weigh_their_rows(grid, hours):
    total = grid.solve(hours[["area:all"]]).objective @ hours["step:weight"]
    hours.to_csv("hours.csv")
    loads = hours.rename(columns={"area:all": "all"})
    lengths = pd.DataFrame({"hours": 0.5, "weight": hours["step:weight"]})
    for scenarios in (hours, "hours.csv", {"area": loads}, {"area": loads, "step": lengths}):
        assert_allclose(grid.study(scenarios).total_cost, total)
    assert grid.study({"area": loads, "step": lengths}).step_hours == 0.5
    assert_allclose(grid.solve(hours, summary=True).summary.total_cost, total)
    with pytest.raises(dipol.InputError, match='"step:weight" disagree'):
        grid.study({"area": loads, "step": lengths + 1})


def test_weights_stay_with_their_rows_over_passes_and_partitions(grid, hours):
    draws = {"outage_rates": {"gen2": 0.3}, "repeat": 3}
    solved = grid.solve(hours, summary=True, **draws)
    total = solved.objective @ np.tile(hours["step:weight"], 3) / 3
    assert_allclose(solved.summary.total_cost, total)
    for scenarios in (hours, dd.from_pandas(hours, npartitions=2)):
        lazy = dipol.dask.study(grid, scenarios, chunk=64, **draws)
        assert_allclose(lazy.compute(scheduler="sync").total_cost, total)


def test_samples_are_not_steps_and_drawn_outages_have_an_error(grid, hours):
    assert grid.study(count=8760).figures.get("lole") is None
    assert "±" not in grid.study(hours).text
    assert "±" in grid.study(hours, outage_rates={"gen2": 0.3}).text


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_a_pypsa_networks_total_cost_goes_by_its_objective_weighting():
    network = pypsa.Network(snapshots=pd.date_range("2030-01-01", periods=3, freq="3h"))
    network.add("Bus", "town")
    network.add("Generator", "gas", bus="town", p_nom=50, marginal_cost=20)
    network.add("Load", "town", bus="town", p_set=[10, 30, 60])
    for weights in ([1, 1, 1], [5000, 3750, 10]):
        network.snapshot_weightings["objective"] = weights
        problem, series = dipol.from_pypsa(network, shed_cost=900)
        summary = problem.study(series)
        assert_allclose(summary.total_cost, np.dot(weights, [200, 600, 1000 + 9000]))
    assert_allclose([summary.lole, summary.eue], [10, 100])
