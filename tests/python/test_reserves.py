"""Reserves from Python, against the command."""

from pathlib import Path

import dask.dataframe as dd
import dipol
import dipol.dask
import numpy as np
import pandas as pd
import pytest
from harness import FIVE_BUS, column
from harness import dipol as command
from numpy.testing import assert_allclose, assert_array_equal

OFFERS = pd.DataFrame({"product": ["spin", "spin"], "direction": "up", "unit": [1, 2], "max": 30})
STEPS = pd.DataFrame({"40": np.linspace(100, 150, 40), "reserve:spin": np.linspace(0, 78, 40)})
OPTIONS = {"reserves": OFFERS, "reserve_shortfall_cost": 90}


def test_prices_and_shortfall_are_the_commands_with_a_model_or_without_and_on_dask():
    OFFERS.to_csv("reserves.csv", index=False)
    STEPS.to_csv("steps.csv", index=False)
    flags = "--reserves=reserves.csv", "--reserve-shortfall-cost=90", "--reserve-prices=p.csv"
    done = command("solve", FIVE_BUS, "steps.csv", *flags)
    prices = column(Path("p.csv"), "spin")
    assert column(done, "shortfall")[0] == 0 and column(done, "shortfall")[-1] >= 78 - 60
    assert prices[-1] == pytest.approx(90)
    problem = dipol.Problem(FIVE_BUS, **OPTIONS)
    ours = problem.solve(STEPS, reserve_prices=True)
    assert_array_equal(ours.reserve_prices["spin"], prices)
    assert_array_equal(ours.shortfall, column(done, "shortfall"))
    shared = dipol.dask.solve(problem, dd.from_pandas(STEPS, 2), reserve_prices=True)
    assert_array_equal(shared.compute(scheduler="sync")["reserve_prices:spin"], prices)
    model = dipol.train(FIVE_BUS, STEPS, epochs=2, **OPTIONS)
    assert_allclose(model.solve(STEPS).objective, ours.objective, rtol=1e-6)
    bounds = model.bound(STEPS, reserve_prices=True)
    assert (bounds.bound <= ours.objective).all()
    assert bounds.reserve_prices["spin"].iloc[-1] == pytest.approx(90, rel=1e-3)


def test_what_cannot_work_is_refused_with_its_cause():
    problem = dipol.Problem(FIVE_BUS, **OPTIONS)
    with pytest.raises(dipol.InputError, match='"spin" has no requirement'):
        problem.solve(STEPS[["40"]])
    with pytest.raises(dipol.ArgumentError, match="duals does not apply with reserves"):
        problem.solve(STEPS, duals=True)
    with pytest.raises(dipol.ArgumentError, match="without reserves"):
        dipol.Problem(FIVE_BUS).solve(reserve_prices=True)
