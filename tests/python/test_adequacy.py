"""Lasting outages, events and credits in Python: the command's figures, however they are cut."""

import json
import subprocess

import dask.dataframe as dd
import dipol
import dipol.dask
import numpy as np
import pandas as pd
import pytest
from harness import BUILD, FIVE_BUS

RATES = pd.DataFrame(
    {"element": ["gen1", "gen2", "branch2"], "probability": 0.2, "duration": [30, 9, 4.5]}
)
STORAGE = pd.DataFrame([{"name": "b", "bus": 20, "power": 30, "energy": 60, "initial": 0}])
DRAWS = {"outage_rates": RATES, "lasting_outages": True, "repeat": 6, "seed": 3}
FIGURES = ("lole", "eue", "lole_days", "events", "event_hours", "event_mwh")


def steps(dated):
    total = dipol.Problem(FIVE_BUS).nominal.sum()
    table = pd.DataFrame({"area:all": total * (1 + 0.2 * np.sin(np.arange(300) / 4))})
    if dated:
        return table.set_index(pd.date_range("2030-03-01 07:00", periods=300, freq="30min"))
    return table.assign(**{"step:hours": np.tile([0.5, 2, 1], 100)})


def command(table, *words):
    RATES.to_csv("rates.csv", index=False)
    STORAGE.to_csv("storage.csv", index=False)
    table.to_csv("steps.csv", index=isinstance(table.index, pd.DatetimeIndex))
    study = [FIVE_BUS, "steps.csv", "--minimise=shed", "--outage-rates=rates.csv", "--seed=3"]
    words = [BUILD / "dipol", words[0], *study, "--lasting-outages", "--repeat=6", *words[1:]]
    return subprocess.run(words, check=True, capture_output=True, text=True).stdout


@pytest.mark.parametrize(("dated", "storage"), [(False, None), (True, STORAGE)])
def test_events_are_the_commands_however_dask_cuts_them(dated, storage, tmp_path):
    table, problem = steps(dated), dipol.Problem(FIVE_BUS, minimise="shed", storage=storage)
    stores = [] if storage is None else ["--storage=storage.csv"]
    command(table, "solve", "--summary=s.json", *stores)
    expected = json.loads((tmp_path / "s.json").read_text())
    assert expected["event_hours"] > 2 and expected["lole_days"] > 0
    whole = problem.study(table, report=True, **DRAWS)
    for scenarios, chunk in (table, 64), (dd.from_pandas(table, npartitions=4), None):
        lazy = dipol.dask.study(problem, scenarios, chunk=chunk, report=True, **DRAWS)
        parts = lazy.compute(scheduler="synchronous")
        for name in (*FIGURES, *(f"{name}_error" for name in FIGURES)):
            assert getattr(whole, name) == expected[name], name
            assert getattr(parts, name) == pytest.approx(expected[name], rel=1e-12), name
        pages = (one.html.split("<h2>Events")[1].replace("row ", "") for one in (whole, parts))
        assert next(pages) == next(pages)


def test_days_go_by_the_labels_dates():
    table = steps(dated=True)
    solved = dipol.Problem(FIVE_BUS, minimise="shed").solve(table, summary=True, **DRAWS)
    short = (solved.shed.to_numpy() > 1e-3).reshape(6, -1)
    days = sum(table.index[year].normalize().nunique() for year in short)
    assert solved.summary.lole_days == pytest.approx(days / 6 * 8760 / 150)


def test_a_credit_is_the_commands():
    table, problem = steps(dated=True), dipol.Problem(FIVE_BUS, minimise="shed", storage=STORAGE)
    printed = command(table, "credit", "--storage=storage.csv", "--of=store:b", "--json")
    assert vars(problem.credit(table, "store:b", **DRAWS)) | {"metric": "eue"} == json.loads(
        printed
    )
    with pytest.raises(dipol.InputError, match='"store:c" is not'):
        problem.credit(table, "store:c")
    with pytest.raises(dipol.ArgumentError, match="may shed"):
        dipol.Problem(FIVE_BUS).credit(table, 1)
