"""solve's summary against exact figures, and its page as a browser sees it."""

import itertools
import json
import re
from collections import defaultdict
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import pytest
from harness import FIVE_BUS, WORKSHOP, column, dipol, rows_of, write_table
from test_eval import HOSTILE, Page

CAPACITIES = np.array([120, 80, 60, 40, 40])
OUTAGE_RATES = np.array([0.08, 0.05, 0.1, 0.02, 0.2])
NAMES = [HOSTILE, "B", "C", "D", "E"]
FUELS = ["coal", HOSTILE, "gas", "gas", "oil"]
HOURS = 48
LOADS = (150 + 50 * np.sin(np.arange(HOURS) * np.pi / 12)).round(1)
SHEDDING = ("--shed-cost", 1000)


def write_ring(path, rating=0, pmin=0):
    """Three buses in a ring. The cheap units are at bus 1, the rest and the load in area 2."""
    buses = [(1, 3, 0, 1), (2, 1, 100, 2), (3, 1, 50, 2)]
    units = zip((1, 1, 2, 3, 3), CAPACITIES, (pmin, 0, 0, 0, 0), strict=True)
    tables = {
        "bus": [f"{n} {kind} {pd} 0 0 0 {area} 1 0 230 1 1.1 0.9" for n, kind, pd, area in buses],
        "gen": [f"{bus} 0 0 0 0 1 100 1 {most} {least}" for bus, most, least in units],
        "branch": [f"{ends} 0 0.1 0 {rating} 0 0 0 0 1 -360 360" for ends in ("1 2", "1 3", "2 3")],
        "gencost": [f"2 0 0 2 {10 * k + 10} 0" for k in range(len(CAPACITIES))],
    }
    lines = ["function mpc = ring", "mpc.version = '2';", "mpc.baseMVA = 100;"]
    lines += [f"mpc.{name} = [{'; '.join(rows)}];" for name, rows in tables.items()]
    for name, words in (("gen_name", NAMES), ("genfuel", FUELS)):
        lines.append(f"mpc.{name} = {{{'; '.join(map(repr, words))}}};")
    path.write_text("\n".join(lines) + "\n")
    return path


@pytest.fixture(scope="module")
def days(kept):
    times = [datetime(2021, 6, 1) + timedelta(hours=hour) for hour in range(HOURS)]
    return write_table(kept / "days.csv", ["time", "area:2"], zip(times, LOADS, strict=True))


@pytest.fixture(scope="module")
def outages(kept):
    rows = [(f"gen{k + 1}", rate) for k, rate in enumerate(OUTAGE_RATES)]
    return "--outage-rates", write_table(kept / "rates.csv", ["element", "probability"], rows)


def summary_of(*words):
    dipol("solve", *words, "--summary", "summary.json")
    return json.loads(Path("summary.json").read_text())


def exact_risk(rates=OUTAGE_RATES):
    """The probability of shedding and the mean shed, from the table of capacity outages."""
    out = np.array(list(itertools.product((False, True), repeat=len(rates))))
    chances = np.where(out, rates, 1 - rates).prod(axis=1)
    shed = np.maximum(LOADS - (~out @ CAPACITIES)[:, None], 0)
    return chances @ (shed > 0.001).mean(axis=1), chances @ shed.mean(axis=1)


def number_in(text):
    return float(re.match(r"[-+.,e\d]+", text)[0].replace(",", "")) / (100 if "%" in text else 1)


def table_in(page, name):
    """The texts of each row of the table with that id."""
    start = [attributes.get("id") for _, attributes, _ in page.elements].index(name)
    body = itertools.dropwhile(lambda element: element[0] != "tbody", page.elements[start:])
    rows = []
    for tag, _, text in itertools.takewhile(lambda element: element[0] != "p", body):
        if tag == "tr":
            rows.append([])
        elif tag in ("th", "td"):
            rows[-1].append(text)
    return rows


def test_the_risk_is_that_of_the_outage_table_and_its_errors_are_the_real_spread(days, outages):
    words = [write_ring(Path("ring.m")), days, *outages, *SHEDDING, "--repeat", 60, "--threads", 1]
    runs = [summary_of(*words, "--seed", seed) for seed in range(40)]
    for key, exact in zip(("shed_probability", "mean_shed"), exact_risk(), strict=True):
        values = np.array([run[key] for run in runs])
        error = np.sqrt(np.mean([run[f"{key}_error"] ** 2 for run in runs]))
        assert abs(values.mean() - exact) < 4 * error / np.sqrt(len(runs))
        # The spread of 40 runs is itself known to 11%.
        assert 0.65 < values.std(ddof=1) / error < 1.35


def test_the_summary_is_that_of_the_rows_on_any_number_of_threads(days, outages):
    words = [write_ring(Path("ring.m"), rating=70), days, *outages, *SHEDDING, "--repeat", 500]
    summary = summary_of(*words, "-o", "rows.csv", "--threads", 1)
    assert summary.items() <= summary_of(*words, "--threads", 2, "--report", "page.html").items()
    shed = column(Path("rows.csv"), "shed")
    cost = column(Path("rows.csv"), "objective")
    by_scenario = {"mean_objective": cost, "lole": 8760 * (shed > 0.001), "eue": 8760 * shed}
    for key, values in by_scenario.items():
        passes = values.reshape(500, HOURS).mean(axis=1)
        assert summary[key] == pytest.approx(passes.mean(), rel=1e-9)
        assert summary[f"{key}_error"] == pytest.approx(passes.std(ddof=1) / 500**0.5, rel=1e-9)
    assert [area["eue"] for area in summary["areas"]] == pytest.approx([0, summary["eue"]])


@pytest.mark.parametrize(
    ("case", "load", "cause"),
    [({}, 400, "shortage"), ({"pmin": 100}, 60, "surplus"), ({"rating": 20}, 250, "branch_limits")],
)
def test_the_suggested_option_makes_an_infeasible_scenario_feasible(case, load, cause):
    words = write_ring(Path("ring.m"), **case), write_table(Path("t.csv"), ["area:2"], [[load]])
    summary = summary_of(*words)
    assert [entry["cause"] for entry in summary["infeasible_causes"]] == [cause]
    limits = [entry["limit"] for entry in summary["infeasible_limits"]]
    assert any(name.startswith("branch") for name in limits) == (cause == "branch_limits")
    assert summary_of(*words, summary["suggestion"], 1000)["optimal"] == 1


def test_a_pmax_below_the_pmin_is_named_as_the_cause():
    words = write_ring(Path("ring.m"), pmin=50), write_table(Path("t.csv"), ["pmax:1"], [[20]])
    summary = summary_of(*words)
    assert [entry["cause"] for entry in summary["infeasible_causes"]] == ["unit_limits"]
    assert summary_of(*words, *summary["suggestion"].split())["optimal"] == 1


@pytest.mark.parametrize("lost", [(1, 3), (2, 3)])
def test_an_island_that_cannot_balance_is_named_as_the_cause(lost):
    header = ["area:2", *(f"branch_status:{branch}" for branch in lost), "gen_status:4"]
    words = write_ring(Path("ring.m")), write_table(Path("t.csv"), header, [[150, 0, 0, 0]])
    summary = summary_of(*words)
    assert [entry["cause"] for entry in summary["infeasible_causes"]] == ["island"]
    assert summary["suggestion"] == "--shed-cost and --spill-cost"


@pytest.fixture(scope="module")
def secure(kept, days, outages):
    """The page and the summary of a secure study, beside its binding limits."""
    words = [write_ring(kept / "ring.m", rating=70), days, *outages, *SHEDDING, "--repeat", 20]
    words += ["--contingencies", "all", "--emergency-rating", 1.5, "--binding", kept / "limits.csv"]
    dipol("solve", *words, "--summary", kept / "secure.json", "--report", kept / "secure.html")
    return Page(kept / "secure.html"), json.loads((kept / "secure.json").read_text())


def test_the_page_shows_the_figures_of_the_summary(secure):
    page, summary = secure
    for key in ("mean_objective", "lole", "eue", "infeasible"):
        (shown,) = page.texts("b", **{"data-figure": key})
        assert number_in(shown) == pytest.approx(summary[key], rel=0.0051)
    titles = {"Cost", "Price", "Generation by fuel", "Price duration", "Convergence of LOLE"}
    assert titles | {"When load is shed", "Shedding by month and hour"} <= set(page.texts("h3"))
    assert len(page.texts("text", **{"class": "label"})) == 2 * len(page.texts("svg"))


def test_the_page_counts_and_prices_the_limits_that_bind(kept, secure):
    prices, rents = defaultdict(list), defaultdict(float)
    for row in rows_of(kept / "limits.csv"):
        if row["limit"].startswith("branch"):
            prices[row["limit"], row["outage"] or "none"].append(abs(float(row["price"])))
            rents[row["limit"]] += abs(float(row["price"])) * (105 if row["outage"] else 70) / 20
    rows = table_in(secure[0], "limits")
    pairs = {(row[0], row[2].partition(":")[0]): row[3:5] for row in rows}
    ends = {"none", "branch1: 1 to 2", "branch2: 1 to 3", "branch3: 2 to 3"}
    assert {row[2] for row in rows} <= ends
    assert set(pairs) == set(prices)
    assert any(outage != "none" for _, outage in pairs)
    for pair, shown in pairs.items():
        expected = len(prices[pair]) / 20, np.mean(prices[pair])
        assert tuple(map(number_in, shown)) == pytest.approx(expected, rel=0.0051)
    shown = {row[0]: number_in(row[3]) for row in table_in(secure[0], "rent")}
    assert shown == pytest.approx(rents, rel=0.0051)


def test_an_outages_share_is_the_shed_that_would_go_without_it(days, outages):
    words = [write_ring(Path("ring.m")), days, *outages, *SHEDDING, "--repeat", 2000]
    dipol("solve", *words, "--report", "page.html")
    rows = table_in(Page(Path("page.html").resolve()), "outages")
    assert rows[0][0] == HOSTILE
    for name, _, out, _, _, share, *_ in rows:
        unit = np.array(NAMES) == name
        spared = 1 - exact_risk(np.where(unit, 0, OUTAGE_RATES))[1] / exact_risk()[1]
        assert number_in(share) == pytest.approx(spared, abs=0.04)
        assert number_in(out) == pytest.approx(OUTAGE_RATES[unit][0], abs=0.005)


def test_an_outage_that_only_coincides_with_shedding_is_not_blamed():
    """Unit 1 alone decides whether 230 MW is served. Branch 3 is out in 2 of its 9 outages."""
    rows = [
        [230, int(row % 20 > 0), int(row % 10 != 1 and row not in (0, 20))] for row in range(180)
    ]
    table = write_table(Path("t.csv"), ["area:2", "gen_status:1", "branch_status:3"], rows)
    dipol("solve", write_ring(Path("ring.m")), table, *SHEDDING, "--report", "page.html")
    blamed = table_in(Page(Path("page.html").resolve()), "outages")
    assert [(row[0], row[5]) for row in blamed] == [(HOSTILE, "100%")]


def test_two_scenarios_with_shedding_convict_none_of_many_suspects():
    """Branch 3 is out in both, and in a seventh of all. Among five suspects, that may be luck."""
    suspects = ["gen_status:2", "gen_status:3", "gen_status:4", "gen_status:5", "branch_status:3"]
    rows = [
        [400 if row in (4, 11) else 100, *(int(row % 7 != k) for k in range(5))]
        for row in range(700)
    ]
    table = write_table(Path("t.csv"), ["area:2", *suspects], rows)
    dipol("solve", write_ring(Path("ring.m")), table, *SHEDDING, "--report", "page.html")
    page = Path("page.html").read_text()
    assert 'id="outages"' not in page and "In the 2 scenarios with shedding, no outage" in page


def test_a_table_that_tries_each_outage_once_blames_those_that_shed():
    header = ["area:2", *(f"gen_status:{unit}" for unit in range(1, 6))]
    table = write_table(Path("t.csv"), header, [[290, *row] for row in 1 - np.eye(5, dtype=int)])
    dipol("solve", write_ring(Path("ring.m")), table, "--shed-cost", 1e5, "--report", "page.html")
    page = Page(Path("page.html").resolve())
    assert [row[0] for row in table_in(page, "outages")] == [HOSTILE, "B"]
    assert "4M" in page.texts("text") and "4,000,000" not in page.texts("text")


def test_the_page_fetches_nothing_and_names_stay_text(secure):
    page = secure[0]
    assert HOSTILE in [row[0] for row in table_in(page, "fuels")]
    for tag, attributes, _ in page.elements:
        assert tag not in ("img", "script", "link", "iframe")
        assert not {"src", "href"} & set(attributes)


def test_one_scenario_of_an_lp_gets_its_solution_and_no_charts():
    dipol("solve", WORKSHOP, "-o", "row.csv", "--primal", "x.csv", "--report", "page.html")
    page = Page(Path("page.html").resolve())
    (solution,) = rows_of(Path("x.csv"))
    expected = {name: float(x) for name, x in solution.items() if name != "scenario" and float(x)}
    shown = {name: number_in(value) for name, value, *_ in table_in(page, "columns")}
    assert shown == pytest.approx(expected, rel=0.0051)
    assert not page.texts("svg")
    assert not any("MW" in text for _, _, text in page.elements)


def test_swapped_limits_of_a_dc_line_get_no_advice_about_units():
    line = "mpc.dcline = [10 40 1 0 0 0 0 1 1 50 -50 0 0 0 0 0 0];\n"
    Path("swapped.m").write_text(FIVE_BUS.read_text() + line)
    note = dipol("solve", "swapped.m", "--dclines", "--summary", "summary.json").stderr
    assert "because a DC line's Pmax is below its Pmin.\n" in note
    causes = json.loads(Path("summary.json").read_text())["infeasible_causes"]
    assert causes == [{"cause": "dcline_limits", "scenarios": 1, "option": None}]
