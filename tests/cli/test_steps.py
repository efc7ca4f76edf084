"""A table's rows as steps of time: their lengths and weights, and the columns that say when."""

import json
import re
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import pytest
from harness import FIVE_BUS, column, dipol, five_bus_shedding, rows_of, write_table
from numpy.testing import assert_allclose

SOLVE = ("solve", FIVE_BUS, "--shed-cost", 1000)
TOTALS = np.array([250, 350, 640, 600])
COSTS, SHED = np.array([five_bus_shedding(t * np.array([12, 8, 15]) / 35, 1000) for t in TOTALS]).T


def table(name, **columns):
    """A keyword has __ for a colon."""
    header = [key.replace("__", ":") for key in columns]
    return write_table(Path(name), header, zip(*columns.values(), strict=True))


def summarised(*words):
    note = dipol(*SOLVE, *words, "--summary", "summary.json").stderr
    return json.loads(Path("summary.json").read_text()), note


def check_totals(summary, weights):
    weights = np.broadcast_to(weights, len(TOTALS))
    year = 8760 / weights.sum()
    expected = {
        "hours": weights.sum(),
        "total_cost": weights @ COSTS,
        "mean_objective": weights @ COSTS / weights.sum(),
        "lole": year * weights @ (SHED > 0.001),
        "eue": year * weights @ SHED,
    }
    assert 0 < expected["lole"] < 8760
    assert {key: summary[key] for key in expected} == pytest.approx(expected, rel=1e-6)


def test_quarter_hours_with_day_first_dates_are_not_counted_as_hours():
    times = [datetime(2021, 1, 1) + timedelta(minutes=15 * row) for row in range(8736)]
    labels = [f"{time:%d.%m.%Y %H:%M}" for time in times]
    summary, note = summarised(table("t.csv", time=labels, area__all=np.tile(TOTALS, 2184)))
    assert (summary["step_hours"], summary["hours"]) == (0.25, 2184)
    assert summary["total_cost"] == pytest.approx(2184 * COSTS.mean())
    assert summary["eue"] == pytest.approx(8760 * SHED.mean())
    assert "steps of 15 min" in note


@pytest.mark.parametrize("minutes", [15, 120])
def test_a_year_loses_load_for_as_long_as_its_short_steps_last(minutes):
    """A leap year is not scaled, so nothing cancels the step's length."""
    totals = np.full(8784 * 60 // minutes, TOTALS[0])
    totals[[5, 6, 4000]] = TOTALS[2]
    labels = [datetime(2020, 1, 1) + timedelta(minutes=minutes * row) for row in range(len(totals))]
    summary, _ = summarised(table("t.csv", time=labels, area__all=totals))
    short_hours = 3 * minutes / 60
    assert SHED[0] == 0 < SHED[2]
    assert (summary["lole"], summary["eue"]) == pytest.approx((short_hours, short_hours * SHED[2]))


def test_the_option_gives_the_length_where_the_labels_do_not():
    untimed = table("untimed.csv", area__all=TOTALS)
    summary, note = summarised(untimed)
    assert (summary["total_cost"], "lole" in summary, "--step-hours" in note) == (None, False, True)
    summary, note = summarised(untimed, "--step-hours", 0.5)
    check_totals(summary, 0.5)
    assert "--step-hours gives steps of 30 min" in note
    timed = table("t.csv", time=[f"2021-01-01 {2 * k}:00" for k in range(4)], area__all=TOTALS)
    summary, note = summarised(timed, "--step-hours", 0.5)
    check_totals(summary, 2)
    assert "labels give steps of 2 h" in note and "overrules --step-hours" in note


def test_a_step_counts_for_its_weight_or_else_its_length():
    hours, weights = [1, 0.5, 2, 3], [4000, 0, 700.5, 12]
    check_totals(summarised(table("t.csv", step__hours=hours, area__all=TOTALS))[0], hours)
    both = table("t.csv", id="abcd", step__hours=hours, area__all=TOTALS, step__weight=weights)
    check_totals(summarised(both)[0], weights)
    assert_allclose(column(dipol(*SOLVE, both), "objective"), COSTS, rtol=1e-6)
    table("loads.csv", all=TOTALS)
    table("weights.csv", weight=weights)
    never = table("rates.csv", element=["gen1"], probability=[0])
    passes = ("--outage-rates", never, "--repeat", 3)
    check_totals(summarised("area=loads.csv", "step=weights.csv", *passes)[0], weights)


def test_a_report_with_weights_is_that_of_as_many_hours():
    weights = [5, 1, 3, 2]
    table("weighted.csv", area__all=TOTALS, step__weight=weights)
    table("hours.csv", area__all=np.repeat(TOTALS, weights))
    pages = []
    for words in (["weighted.csv"], ["hours.csv", "--step-hours", 1]):
        dipol(*SOLVE, *words, "--report", "report.html")
        page = Path("report.html").read_text()
        sections = dict(re.findall(r'<section id="([^"]+)">(.*?)</section>', page, re.S))
        del sections["worst"], sections["run"]
        # Events need the steps' own length, which weights do not give.
        sections.pop("worst-event", None)
        pages.append(
            (
                sections,
                re.findall(r'<b data-figure(?!="events").*?</b>|with a mean of [\d,]+', page),
            )
        )
    assert {"congested", "rent", "shedding-buses"} <= set(pages[0][0])
    assert pages[0] == pages[1]


def test_the_error_of_a_weighted_mean_is_the_textbooks():
    weights = np.array([5, 1, 3, 2])
    summary, _ = summarised(table("t.csv", area__all=TOTALS, step__weight=weights))
    spread = np.sum((weights * (COSTS - summary["mean_objective"])) ** 2) * 4 / 3
    assert summary["mean_objective_error"] == pytest.approx(np.sqrt(spread) / weights.sum())


def test_only_what_is_drawn_is_given_an_error():
    hours = table("t.csv", time=[f"2021-01-01 {k}" for k in range(4)], area__all=TOTALS)
    summary, note = summarised(hours, "--report", "report.html")
    assert "±" not in note + Path("report.html").read_text()
    assert summary["lole_error"] > 0
    rates = table("rates.csv", element=["gen3"], probability=[0.5])
    assert "±" in summarised(hours, "--outage-rates", rates)[1]


@pytest.mark.parametrize("flags", [(), ("--report", "report.html")])
def test_samples_are_not_steps(flags):
    summary, note = summarised("-n", 8760, *flags)
    assert (summary["hours"], summary["total_cost"], "±" in note) == (None, None, True)
    assert "samples" in dipol(*SOLVE, "-n", 5, "--step-hours", 1, status=2).stderr


def test_a_total_with_a_step_left_out_does_not_exist():
    hours = table("t.csv", area__all=TOTALS)
    dipol("solve", FIVE_BUS, hours, "--step-hours", 1, "--summary", "summary.json")
    summary = json.loads(Path("summary.json").read_text())
    assert (summary["infeasible"] > 0, summary["total_cost"]) == (True, None)


@pytest.mark.parametrize(
    "text, words",
    [
        ("20,step:hours\n100,0\n", 'line 2, column "step:hours": "0" is not above 0'),
        ("20,step:weight\n100,-1\n", 'column "step:weight": "-1" is not from 0'),
        ("20,step:weight\n100,\n", 'column "step:weight": the cell is empty'),
        ("20,step:weights\n100,1\n", "neither step:hours nor step:weight"),
        ("step:weight,20,Step:Weight\n1,100,1\n", "say the same thing"),
        ("time,20,DSTFlag\n01:00,100,maybe\n", '"maybe" is neither Y nor N'),
        ("20,gen_status:1\nTRUE,TRUE\n", 'column "20": "TRUE" is not a number'),
    ],
)
def test_a_bad_column_is_refused_with_its_place(text, words):
    Path("t.csv").write_text(text)
    assert words in dipol(*SOLVE, "t.csv", status=1).stderr


def test_tables_side_by_side_must_agree_on_a_weight():
    one = table("one.csv", area__all=TOTALS, step__weight=[1, 2, 3, 4])
    same = table("same.csv", pmax__2=[90] * 4, step__weight=[1, 2, 3, 4])
    other = table("other.csv", pmax__2=[90] * 4, step__weight=[1, 2, 5, 4])
    check_totals(summarised(one, same)[0], [1, 2, 3, 4])
    refusal = dipol(*SOLVE, one, other, status=1).stderr
    assert "row 2 (from 0) has the step:weight 3 in one.csv, but 5 in other.csv" in refusal


def test_a_column_of_zones_carries_the_steps_over_the_change_of_clocks():
    clocks = [f"11/07/2021 01:{minute}:00" for minute in ("00", "30", "00", "30")]
    zones = ["EDT", "EDT", "EST", "EST"]
    local = table("t.csv", **{"Time Stamp": clocks, "Time Zone": zones}, area__all=TOTALS)
    utc = [f"11/07/2021 {clock} UTC" for clock in ("05:00", "05:30", "06:00", "06:30")]
    check_totals(summarised(local, table("utc.csv", time=utc, pmax__2=[90] * 4))[0], 0.5)


@pytest.mark.parametrize("place", [2, 3])
def test_a_flag_of_summer_time_tells_the_repeated_hour_apart(place):
    rows = [["Delivery Date", "Hour Ending", "area:all"]]
    rows += [["2021-11-07", "02:00", total] for total in TOTALS[:2]]
    for row, flag in zip(rows, ("DSTFlag", "N", "Y"), strict=True):
        row.insert(place, flag)
    solved = dipol(*SOLVE, write_table(Path("t.csv"), rows[0], rows[1:]))
    labels = [row["scenario"] for row in rows_of(solved)]
    assert labels == ["2021-11-07 02:00", "2021-11-07 02:00 DST"]
    assert_allclose(column(solved, "objective"), COSTS[:2], rtol=1e-6)


def test_statuses_may_be_true_and_false():
    loads = (120, 80, 150)
    expected = [five_bus_shedding(loads, 1000, running=(1, 1, on))[0] for on in (0, 1)]
    named = table("named.csv", gen_status__3=["FALSE", "True"], branch_status__1=["true", "TRUE"])
    for operand in (named, f"gen_status={table('bare.csv', **{'3': ['false', 'TRUE']})}"):
        assert_allclose(column(dipol(*SOLVE, operand), "objective"), expected, rtol=1e-6)
