"""Outages that last, on a grid without branch limits: against the exact Markov chain, and with a
store against a plain simulation."""

import json
from functools import reduce
from itertools import product

import case as mp
import numpy as np
import pytest
from audit import Disagreement
from scipy.linalg import expm
from scipy.optimize import brentq

from study import dipol, read_rows, write_rows

CAPACITIES = np.array([100, 60, 45])
PROBABILITIES, DURATIONS = np.array([0.06, 0.15, 0.1, 0.2]), np.array([12, 3, 0.7, 6])
LOADS = 110.5 + np.round(45 * np.sin(np.arange(48) * np.pi / 12))
STATES = np.array(list(product([1, 0], repeat=3)))
STEADY = np.where(STATES, 1 - PROBABILITIES[:3], PROBABILITIES[:3]).prod(axis=1)
FIGURES = ("lole", "eue", "events", "lole_days", "event_hours", "event_mwh")
PASSES = 1500
STUDY = ("case.m", "steps.csv", "--minimise=shed", "--outage-rates=rates.csv")


def write_system(folder, hours=1.0, store=False):
    mp.case_of(
        bus=[mp.bus(1, kind=mp.REFERENCE), mp.bus(2, 40), mp.bus(3, 80)],
        gen=[mp.gen(k + 1, capacity) for k, capacity in enumerate(CAPACITIES)],
        branch=[mp.branch(ends, 0.1) for ends in [(1, 2), (2, 3)]],
        gencost=[mp.polynomial(10 + k, 0) for k in range(3)],
    ).write(folder / "case.m")
    elements = zip(("gen1", "gen2", "gen3", "store:b"), PROBABILITIES, DURATIONS, strict=True)
    rates = [{"element": e, "probability": p, "duration": d} for e, p, d in elements]
    write_rows(folder / "rates.csv", rates[: 3 + store])
    steps = zip(LOADS, np.broadcast_to(hours, LOADS.shape), strict=True)
    write_rows(folder / "steps.csv", [{"area:all": load, "step:hours": h} for load, h in steps])
    battery = {"name": "b", "bus": 2, "power": 25, "energy": 40, "initial": 10, "final": 0}
    write_rows(folder / "storage.csv", [battery | {"charge_efficiency": 0.8}])


def summary(folder, *words, passes=PASSES):
    dipol(folder, "solve", *STUDY, f"--repeat={passes}", "--summary=s.json", *words)
    return json.loads((folder / "s.json").read_text())


def transition(k, hours):
    """Between in and out."""
    repair = 1 / DURATIONS[k]
    failure = repair * PROBABILITIES[k] / (1 - PROBABILITIES[k])
    return expm(hours * np.array([[-failure, failure], [repair, -repair]]))


def yearly(lole, eue, events, days, hours):
    """From the means of a pass."""
    year = 8760 / hours
    return np.array(
        [lole * year, eue * year, events * year, days * year, lole / events, eue / events]
    )


def exact_figures(hours):
    shed = np.maximum(LOADS[:, None] - STATES @ CAPACITIES, 0)
    moves = [reduce(np.kron, [transition(k, h) for k in range(3)]) for h in hours]
    starts = [((STEADY * (shed[t] == 0)) @ moves[t]) @ (shed[t + 1] > 0) for t in range(47)]
    day, days = (np.cumsum(hours) - hours) // 24, 0
    for number in set(day):
        calm = STEADY
        for t in np.flatnonzero(day == number):
            calm = (calm * (shed[t] == 0)) @ moves[t]
        days += 1 - calm.sum()
    events = STEADY @ (shed[0] > 0) + sum(starts)
    return yearly(hours @ (shed > 0) @ STEADY, hours @ shed @ STEADY, events, days, hours.sum())


def simulated_figures(passes):
    draw = np.random.default_rng(0)
    to_out = np.array([transition(k, 1)[:, 1] for k in range(4)])
    out, level, sheds = draw.random((passes, 4)) < PROBABILITIES, np.full(passes, 10.0), []
    for load in LOADS:
        spare, power = ~out[:, :3] @ CAPACITIES - load, 25 * ~out[:, 3]
        given = np.clip(-spare, 0, np.minimum(power, level))
        level += np.minimum(0.8 * np.clip(spare, 0, power), 40 - level) - given
        sheds.append(np.maximum(-spare - given, 0))
        out = draw.random((passes, 4)) < np.where(out, to_out[:, 1], to_out[:, 0])
    short = np.array(sheds) > 1e-3
    events = short[0].sum() + (short[1:] & ~short[:-1]).sum()
    days = short.reshape(2, 24, -1).any(axis=1).sum()
    return yearly(*np.array([short.sum(), np.sum(sheds), events, days]) / passes, 48)


def assert_agree(found, expected, figures=FIGURES):
    for name, value in zip(figures, expected, strict=False):
        assert abs(found[name] - value) < 3.5 * found[f"{name}_error"] < 0.25 * value, name


@pytest.mark.parametrize("hours", [np.ones(48), np.tile([0.25, 4, 1], 16)], ids=["even", "uneven"])
def test_the_counts_agree_with_the_exact_markov_chain(hours, tmp_path):
    write_system(tmp_path, hours)
    assert_agree(summary(tmp_path, "--lasting-outages"), exact_figures(hours))


def test_durations_change_the_events_and_not_lole_or_eue(tmp_path):
    write_system(tmp_path)
    independent, lasting = summary(tmp_path), exact_figures(np.ones(48))
    assert_agree(independent, lasting, FIGURES[:2])
    assert independent["events"] > 2 * lasting[2]


def test_with_a_store_that_fails_they_agree_with_a_plain_simulation(tmp_path):
    write_system(tmp_path, store=True)
    found = summary(tmp_path, "--lasting-outages", "--storage=storage.csv", passes=1000)
    assert found["optimal"] == found["scenarios"]
    assert_agree(found, simulated_figures(40_000))


def test_the_report_has_the_worst_event_of_the_rows_on_any_number_of_threads(tmp_path):
    write_system(tmp_path, store=True)
    words = "--lasting-outages", "--storage=storage.csv", "--report=r.html", "-o", "rows.csv"
    assert summary(tmp_path, *words, "--threads=1", passes=30) == summary(
        tmp_path, *words, "--threads=3", passes=30
    )
    sheds = np.reshape([float(row["shed"]) for row in read_rows(tmp_path / "rows.csv")], (30, 48))
    runs = [run for year in sheds for run in np.split(year, np.flatnonzero(year <= 1e-3))]
    worst = max((run[run > 1e-3] for run in runs), key=sum)
    table = (tmp_path / "r.html").read_text().split('id="worst-event"')[1].split("</section>")[0]
    assert table.count('<th class="whole">') == len(worst)
    assert f"{worst.sum():,.0f} MWh unserved" in table and "gen1" in table


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("element,probability,duration\ngen1,0.1,5\ngen2,0.1,0\n", "line 3.*duration.*above 0"),
        ("element,probability,duration\ngen1,0.1,-2\n", "line 2.*above 0, not -2"),
        ("element,probability,duration\ngen1,0.1,\n", "line 2.*needs the mean hours"),
        ("element,probability,duration\ngen1,0.1,long\n", "line 2.*not a number"),
        ("element,probability\ngen1,0.1\n", "line 1.*duration"),
        ("element,probability,duration\nstore:c,0.1,5\n", "line 2.*store:c"),
    ],
)
def test_a_bad_line_is_refused_with_its_place(text, cause, tmp_path):
    write_system(tmp_path)
    (tmp_path / "rates.csv").write_text(text)
    with pytest.raises(Disagreement, match=rf"status 1: dipol: rates\.csv, {cause}"):
        summary(tmp_path, "--lasting-outages", "--storage=storage.csv")


def test_soft_limits_are_refused_where_shed_is_minimised(tmp_path):
    write_system(tmp_path)
    with pytest.raises(Disagreement, match=r"status 2.*--overload-cost does not go"):
        summary(tmp_path, "--overload-cost=5")


def credit(folder, *words):
    return json.loads(dipol(folder, "credit", *STUDY, "--json", "--threads=1", *words).stdout)


@pytest.mark.parametrize("metric", ["eue", "lole"])
def test_a_units_credit_agrees_with_the_exact_one(metric, tmp_path):
    def risk(capacities, extra):
        shed = np.maximum(LOADS[:, None] + extra - STATES @ capacities, 0)
        return 8760 * ((shed if metric == "eue" else shed > 0) @ STEADY).mean()

    write_system(tmp_path)
    without = risk(CAPACITIES * [1, 0, 1], 0)
    expected = brentq(lambda extra: risk(CAPACITIES, extra) - without - 1e-9, 0, 60)
    found = credit(tmp_path, "--of=2", f"--metric={metric}", "--repeat=150")
    # LOLE jumps only at whole MW, and its error does not know of that.
    assert abs(found["credit"] - expected) < 3.5 * found["credit_error"] + (metric == "lole") < 9
    assert abs(found["risk"] - without) < 3.5 * found["risk_error"]


def test_the_error_of_a_credit_is_its_spread_over_seeds(tmp_path):
    write_system(tmp_path)
    found = [credit(tmp_path, "--of=2", "--repeat=25", f"--seed={seed}") for seed in range(16)]
    spread = np.std([one["credit"] for one in found], ddof=1)
    assert 0.55 < spread / np.mean([one["credit_error"] for one in found]) < 1.6


def test_a_store_with_its_credit_as_load_has_the_risk_of_none(tmp_path):
    write_system(tmp_path)
    words, store = ("--lasting-outages",), "--storage=storage.csv"
    without = summary(tmp_path, *words, passes=30)["eue"]
    found = credit(tmp_path, *words, store, "--of=store:b", "--repeat=30")
    assert found["risk"] == pytest.approx(without) and 0 < found["credit"] < 25
    rows = [{"area:all": load + found["credit"]} for load in LOADS]
    write_rows(tmp_path / "steps.csv", rows)
    assert summary(tmp_path, *words, store, passes=30)["eue"] == pytest.approx(without, rel=1e-3)
