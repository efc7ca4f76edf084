"""--units and --branches, against sums over the rows of --primal, --prices and --flows; and what
the page shows of them."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
from harness import WORKSHOP, column, dipol, rows_of, write_table
from test_eval import Page
from test_study_report import number_in, table_in

STEPS = 40
NAMES = ["=1+1", "<b>", "sun, south", "peaker", "river"]
UNIT_BUSES, CAPACITIES = [0, 1, 0, 2, 0], np.array([150, 90, 80, 60, 30])
ENDS = [(0, 1), (0, 2), (1, 2)]
CASE = """function mpc = ring
mpc.version = '2';
mpc.baseMVA = 100;
mpc.bus = [1 3 0 0 0 0 1 1 0 230 1 1.1 0.9; 2 1 100 0 0 0 1 1 0 230 1 1.1 0.9;
           3 1 50 0 0 0 1 1 0 230 1 1.1 0.9];
mpc.gen = [1 0 0 0 0 1 100 1 150 10; 2 0 0 0 0 1 100 1 90 0; 1 0 0 0 0 1 100 0 80 0;
           3 0 0 0 0 1 100 1 60 0; 1 0 0 0 0 1 100 1 30 0];
mpc.branch = [1 2 0 0.1 0 70 0 0 0 0 1 -360 360; 1 3 0 0.2 0 60 0 0 0 0 1 -360 360;
              2 3 0 0.1 0 0 0 0 0 0 1 -360 360];
mpc.gencost = [1 0 0 3 10 300 80 1350 150 3100; 2 0 0 3 0.1 30 40 0 0 0; 2 0 0 2 0 0 0 0 0 0;
               2 0 0 2 70 25 0 0 0 0; 2 0 0 2 0.5 0 0 0 0 0];
mpc.dcline = [1 3 1 0 0 0 0 1 1 0 15 0 0 0 0 0.5 0.04];
mpc.gen_name = {'=1+1'; '<b>'; 'sun, south'; 'peaker'; 'river'};
mpc.genfuel = {'coal'; 'gas'; 'solar'; 'gas'; 'hydro'};
mpc.bus_name = {'North'; '<i>'; 'South'};
"""
OPTIONS = ("--dclines", "--shed-cost", 500, "--spill-cost", 20)


def table_of(path):
    return np.array([[float(cell) for cell in list(row.values())[1:]] for row in rows_of(path)])


@pytest.fixture
def study():
    """The columns of a table that has been solved."""
    random = np.random.default_rng(3)
    given = {
        "step:weight": random.uniform(0.5, 3, STEPS),
        "2": random.uniform(0, 230, STEPS),
        "3": random.uniform(0, 130, STEPS),
        "pmax:3": random.uniform(0, 80, STEPS),
        "pmax:4": random.uniform(30, 60, STEPS),
        "pmax:5": random.uniform(10, 30, STEPS),
        "cost:4": random.uniform(50, 90, STEPS),
        "cost_scale:1": random.uniform(0.8, 1.2, STEPS),
        "gen_status:4": random.integers(0, 2, STEPS),
        "gen_status:5": random.integers(0, 2, STEPS),
    }
    given["2"][0] = given["3"][0] = 2
    write_table(Path("t.csv"), given, zip(*given.values(), strict=True))
    write_table(Path("co2.csv"), ["unit", "rate"], [["Gas", 0.4], ["peaker", 0.6], [1, 0.9]])
    Path("ring.m").write_text(CASE)
    files = ("primal", "prices", "flows", "binding", "units", "branches")
    words = [word for name in files for word in (f"--{name}", f"{name}.csv")]
    words += ["--emissions", "co2.csv", "--summary", "summary.json", "-o", "rows.csv"]
    dipol("solve", "ring.m", "t.csv", *OPTIONS, *words)
    return given


def test_a_units_totals_are_the_weighted_sums_of_its_rows(study):
    weights, units = study["step:weight"], Path("units.csv")
    p, prices = table_of(Path("primal.csv")).T, table_of(Path("prices.csv")).T
    costs = [
        study["cost_scale:1"] * np.interp(p[0], [10, 80, 150], [300, 1350, 3100]),
        0.1 * p[1] ** 2 + 30 * p[1] + 40,
        0 * p[2],
        study["gen_status:4"] * (study["cost:4"] * p[3] + 25),
        0.5 * p[4],
        0 * p[5],
    ]
    revenues = [*(p[:5] * prices[UNIT_BUSES]), (0.96 * p[5] - 0.5) * prices[2] - p[5] * prices[0]]
    unused = np.full_like(p, np.nan)
    unused[2], unused[4] = study["pmax:3"] - p[2], study["gen_status:5"] * study["pmax:5"] - p[4]
    assert (unused[[2, 4]] @ weights > 1).all()
    expected = {
        "energy": p @ weights,
        "capacity_factor": p @ weights / weights.sum() / [*CAPACITIES, 15],
        "cost": costs @ weights,
        "revenue": revenues @ weights,
        "profit": np.subtract(revenues, costs) @ weights,
        "curtailment": unused @ weights,
        "emissions": p @ weights * [0.9, 0.4, np.nan, 0.6, np.nan, np.nan],
    }
    for name, values in expected.items():
        assert column(units, name) == pytest.approx(values, rel=1e-9, nan_ok=True), name


def test_a_branchs_totals_are_the_weighted_sums_of_its_rows(study):
    weights, branches = study["step:weight"], Path("branches.csv")
    flows, prices = table_of(Path("flows.csv")).T, table_of(Path("prices.csv")).T
    shadow = np.zeros_like(flows)
    for row in rows_of(Path("binding.csv")):
        if row["limit"].startswith("branch"):
            shadow[int(row["limit"][-1]) - 1, int(row["scenario"])] = abs(float(row["price"]))
    assert shadow.any()
    expected = {
        "energy": abs(flows) @ weights,
        "net_energy": flows @ weights,
        "max_flow": abs(flows).max(axis=1),
        "loading": abs(flows) @ weights / weights.sum() / [70, 60, np.nan],
        "hours_congested": (shadow > 0) @ weights,
        "rent": shadow @ weights * [70, 60, 0],
        "revenue": flows * [prices[to] - prices[start] for start, to in ENDS] @ weights,
    }
    for name, values in expected.items():
        assert column(branches, name) == pytest.approx(values, rel=1e-9, nan_ok=True), name


def test_loads_pay_what_units_and_branches_earn_and_the_costs_add_up(study):
    summary, weights = json.loads(Path("summary.json").read_text()), study["step:weight"]
    shed, spill = (column(Path("rows.csv"), name) @ weights for name in ("shed", "spill"))
    assert shed > 0 and spill > 0
    revenue = column(Path("units.csv"), "revenue").sum()
    assert summary["revenue"] == pytest.approx(revenue)
    for name in ("rent", "revenue"):
        assert summary["rent"] == pytest.approx(column(Path("branches.csv"), name).sum())
    assert summary["load_payment"] == pytest.approx(revenue + summary["rent"])
    cost = column(Path("units.csv"), "cost").sum() + 500 * shed + 20 * spill
    assert summary["total_cost"] == pytest.approx(cost, rel=1e-9)
    for name in ("emissions", "curtailment"):
        assert summary[name] == pytest.approx(np.nansum(column(Path("units.csv"), name)))


def test_totals_are_those_of_one_pass_on_any_number_of_threads(study):
    rates = write_table(Path("never.csv"), ["element", "probability"], [["gen2", 0]])
    words = ["solve", "ring.m", "t.csv", *OPTIONS, "--outage-rates", rates, "--repeat", 30]
    one, two = (dipol(*words, "--units", "-", "--threads", count) for count in (1, 2))
    assert one.stdout == two.stdout
    for name in ("hours", "energy", "cost"):
        assert column(one, name) == pytest.approx(column(Path("units.csv"), name), rel=1e-6)


def test_samples_give_the_totals_of_a_mean_hour():
    Path("ring.m").write_text(CASE)
    units = dipol("solve", "ring.m", "-n", 100, "--primal", "primal.csv", "--units", "-")
    assert set(column(units, "hours")) == {1}
    assert column(units, "energy") == pytest.approx(table_of(Path("primal.csv")).mean(axis=0))


def test_names_stay_text_in_the_tables():
    Path("ring.m").write_text(CASE)
    units = rows_of(dipol("solve", "ring.m", "--names", "--units", "-"))
    assert [row["unit"] for row in units] == ["'=1+1", *NAMES[1:]]
    assert units[1]["bus"] == "<i>"


@pytest.mark.parametrize(
    ("flag", "content", "message"),
    [
        ("--emissions", "unit,rate\noil,1", '"oil" is not a generator of ring, nor a fuel'),
        ("--emissions", "unit,rate\n4,1\npeaker,2", '"peaker" has a rate already'),
        ("--emissions", "unit,rate\ngas,1\nGAS,2", '"GAS" has a rate already'),
        ("--emissions", "unit,rate\ngas,0,4", "a comma inside a number"),
        ("--emissions", "unit,rate,remark\ngas,1,a\ncoal", "rate"),
        ("--coordinates", "bus,x,y\n9,1,2", '"9" is not a bus of ring'),
        ("--coordinates", "bus,x,y\n1,1,2\nNorth,3,4", '"North" has a place already'),
        ("--coordinates", "bus,x,y\n1,1,2\n2,3,", "give either x and y, or longitude and latitude"),
        ("--coordinates", "bus,latitude,longitude\n1,-97,30", "-97 is not within ±90"),
    ],
)
def test_a_bad_line_is_named_with_its_cause(flag, content, message):
    Path("ring.m").write_text(CASE)
    Path("bad.csv").write_text(content + "\n")
    said = dipol("solve", "ring.m", flag, "bad.csv", "--report", "page.html", status=1).stderr
    assert f"bad.csv, line {content.count(chr(10)) + 1}" in said and message in said
    assert not Path("page.html").exists()


def test_the_page_opens_with_the_total_and_ranks_and_maps_what_the_tables_hold(study):
    places = [[1, 0, 0], ["<i>", 8, 0], [3, 8, 6]]
    write_table(Path("<u>.csv"), ["bus", "x", "y"], places)
    words = ["--emissions", "co2.csv", "--coordinates", Path("<u>.csv").resolve()]
    dipol("solve", "ring.m", "t.csv", *OPTIONS, *words, "--report", "page.html")
    page, summary = Page(Path("page.html").resolve()), json.loads(Path("summary.json").read_text())
    assert not page.texts("u") and all(a for tag, a, _ in page.elements if tag == "i")
    assert page.texts("b")[0] == f"{summary['total_cost']:,.0f} $"
    assert {"ring.m", "t.csv", "--shed-cost", "<u>.csv"} <= set(page.texts("span"))
    tables = {"earnings": ("profit", 2), "curtailment": ("curtailment", 2)}
    for table, (name, place) in (tables | {"emissions": ("emissions", 4)}).items():
        totals = dict(zip([*NAMES, "dcline1"], column(Path("units.csv"), name), strict=True))
        ranked = sorted((unit for unit in totals if totals[unit] > 1e-6), key=totals.get)[::-1]
        shown = {row[0]: number_in(row[place]) for row in table_in(page, table)}
        assert list(shown) == ranked
        assert shown == pytest.approx({unit: totals[unit] for unit in ranked}, rel=0.0051)

    hints = dict(hint.split(": ") for hint in page.texts("title")[1:])
    means = study["step:weight"] @ table_of(Path("prices.csv")) / study["step:weight"].sum()
    shown = [number_in(hints[bus]) for bus in ("North", "<i>", "South")]
    assert shown == pytest.approx(means, rel=0.0051)
    hours = column(Path("branches.csv"), "hours_congested")[0]
    assert number_in(hints["North to <i>"]) == pytest.approx(hours, rel=0.0051)
    (wires,) = (a["d"] for _, a, _ in page.elements if a.get("class") == "wire")
    east, north = np.diff(np.reshape(re.findall(r"[\d.]+", wires)[4:8], (2, 2)).astype(float).T)
    assert north / east == pytest.approx(-6 / 8, rel=0.01)


@pytest.mark.parametrize(
    ("times", "ticks"),
    [
        (("2021-03-30", "2021-04-03"), {"30 Mar", "2 Apr", "Date, from 30 Mar 2021"}),
        (("2021-03-30T06", "2021-03-30T12"), {"06:00", "11:00", "Time, from 30 Mar 2021"}),
        (None, {"Jan", "Dec", "Date, if the first row is 1 January"}),
    ],
)
def test_the_page_has_dates_and_says_that_the_sun_shines_all_night(times, ticks):
    Path("ring.m").write_text(CASE.replace("100 0 80 0", "100 1 80 0"))
    labels = np.arange(*times, dtype="datetime64[h]").astype("datetime64[m]") if times else None
    labels = range(8760) if labels is None else labels
    rows = [[label, 60 + k % 7, 45] for k, label in enumerate(labels)]
    write_table(Path("t.csv"), ["scenario", "2", "pmax:4"], rows)
    dipol("solve", "ring.m", "t.csv", "--report", "page.html")
    page = Page(Path("page.html").resolve())
    assert ticks <= set(page.texts("text"))
    assert "1 solar unit: 80 MW are there in every hour" in page.texts("p", id="cautions")[0]
    varying = table_in(page, "varies")
    assert varying[0][:2] == ["Load", "1"]
    assert ["pmax: gas", "0", "2 units, 135 MW"] in varying


def test_a_bus_number_that_is_another_buses_name_gets_a_warning():
    Path("ring.m").write_text(CASE.replace("'South'", "'1'"))
    places = write_table(Path("places.csv"), ["bus", "x", "y"], [[2, 0, 0], [1, 5, 5]])
    said = dipol("solve", "ring.m", "--coordinates", places, "--report", "page.html").stderr
    assert 'places.csv, line 3: "1" is read as bus 1' in said


def test_an_lp_has_no_units():
    assert "only to a grid" in dipol("solve", WORKSHOP, "--units", "-", status=2).stderr
