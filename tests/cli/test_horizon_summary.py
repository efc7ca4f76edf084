"""What the summary, --units and the page say of horizons, against the rows of the same solve."""

import json
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
from harness import column, dipol, rows_of, write_table
from test_elements import CASE, table_of
from test_eval import Page
from test_study_report import number_in, summary_of, table_in

STEPS = 48
STORES = ["=1+1", "<b>"]
CHARGING, DISCHARGING, ENERGY = np.array([0.9, 0.8]), np.array([0.85, 0.7]), [60, 25]
HOURS = np.arange(STEPS)
WEIGHTS = 1 + HOURS % 3 / 2
LOADS = np.where(HOURS % 24 < 6, 1, 90 + 60 * np.sin(HOURS * np.pi / 12))
RELIEF = ("--shed-cost", 500, "--spill-cost", 20)


def side_file(kind, header, *rows):
    return f"--{kind}", write_table(Path(f"{kind}.csv"), header.split(), rows)


@pytest.fixture
def day():
    """At night the coal unit's Pmin exceeds the load, so prices are negative."""
    Path("ring.m").write_text(CASE)
    rows = zip(WEIGHTS, LOADS, LOADS / 3, strict=True)
    write_table(Path("t.csv"), ["step:weight", "2", "3"], rows)
    header = "name bus power energy charge_efficiency discharge_efficiency initial cost"
    stores = zip(
        STORES, [2, 3], [8, 5], ENERGY, CHARGING, DISCHARGING, [50, 20], [1, 0], strict=True
    )
    return "ring.m", "t.csv", *side_file("storage", header, *stores)


@pytest.fixture
def linked(day):
    ramps = side_file("ramps", "unit up down", [1, 12, 40])
    budgets = side_file("budgets", "name unit max", ["water", "river", 900], ["ample", 2, 1e6])
    return *day, *RELIEF, *ramps, *budgets, "--horizon", 24


def test_the_stores_figures_follow_from_their_levels_and_outputs(linked):
    files = ("primal", "prices", "levels", "water-values", "units")
    summary = summary_of(*linked, *(w for name in files for w in (f"--{name}", f"{name}.csv")))
    output, levels = table_of(Path("primal.csv"))[:, -2:], table_of(Path("levels.csv"))
    rise = np.diff(levels, axis=0, prepend=0)
    rise[::24] = levels[::24] - [50, 20]
    charge = (rise + output / DISCHARGING) / (CHARGING - 1 / DISCHARGING)
    both = np.minimum(charge, output + charge)
    assert (both > 0.001).any(axis=0).all()
    expected = {
        "discharged": WEIGHTS @ (output + charge),
        "charged": WEIGHTS @ charge,
        "net_energy": WEIGHTS @ output,
        "cycles": WEIGHTS @ (output + charge) / DISCHARGING / ENERGY,
        "mean_level": WEIGHTS @ levels / WEIGHTS.sum(),
        "max_level": levels.max(axis=0),
        "mean_water_value": WEIGHTS @ table_of(Path("water-values.csv")) / WEIGHTS.sum(),
        "simultaneous_steps": (both > 0.001).sum(axis=0),
        "simultaneous_mwh": WEIGHTS @ both,
    }
    assert [store["store"] for store in summary["stores"]] == STORES
    for key, values in expected.items():
        assert [store[key] for store in summary["stores"]] == pytest.approx(values, rel=1e-4), key
    assert summary["simultaneous_steps"] == (both > 0.001).any(axis=1).sum()
    assert summary["simultaneous_mwh"] == pytest.approx(WEIGHTS @ both.sum(axis=1), rel=1e-4)

    units, prices = Path("units.csv"), table_of(Path("prices.csv"))[:, 1:]
    assert [row["unit"] for row in rows_of(units)][-2:] == [f"store:{name}" for name in STORES]
    assert column(units, "revenue")[-2:] == pytest.approx(WEIGHTS @ (output * prices))
    assert column(units, "cycles")[-2:] == pytest.approx(expected["cycles"], rel=1e-4)
    relief = WEIGHTS.sum() * (500 * summary["mean_shed"] + 20 * summary["mean_spill"])
    assert column(units, "cost").sum() + relief == pytest.approx(summary["total_cost"])
    assert summary["load_payment"] == pytest.approx(summary["revenue"] + summary["rent"])


def test_the_ramps_and_budgets_that_bind_are_those_of_the_list(linked):
    words = ["--binding", "limits.csv", "--summary", "summary.json", "--report", "page.html"]
    said = dipol("solve", *linked, *words).stderr
    summary, page = json.loads(Path("summary.json").read_text()), Page(Path("page.html").resolve())
    for kind, count in (("ramp", "steps"), ("budget", "horizons")):
        rows = [row for row in rows_of(Path("limits.csv")) if row["limit"].startswith(kind)]
        listed = Counter((row["limit"], row["description"]) for row in rows)
        found = summary[f"binding_{kind}s"]
        assert {(one["limit"], one["description"]): one[count] for one in found} == listed != {}
        highest = max(abs(float(row["price"])) for row in rows)
        assert max(one["max_price"] for one in found) == highest
        name = "=1+1" if kind == "ramp" else "budget:water"
        shown = {(row[0], row[1]): int(row[2]) for row in table_in(page, f"{kind}s")}
        assert shown == {(name, note): times for (_, note), times in listed.items()}
    assert [one["horizons"] for one in summary["binding_budgets"]] == [2]
    assert "budget:water at its max" in said and "ample" not in said
    assert "a store both charges and discharges" in said and 'Store "=1+1" discharges' in said
    shown = {row[0]: number_in(row[5]) for row in table_in(page, "stores")}
    assert shown == pytest.approx({s["store"]: s["cycles"] for s in summary["stores"]}, rel=0.0051)
    assert {"Level of <b>", "Water value of =1+1", "Level of all stores"} <= set(page.texts("h3"))


def test_errors_of_horizons_are_taken_over_passes_alone(day):
    words = *day, *RELIEF, *side_file("outage-rates", "element probability", ["gen2", 0.5])
    once = summary_of(*words)
    assert once["mean_objective"] > 0
    assert [value for key, value in once.items() if key.endswith("_error") and value] == []
    assert "There is no ±" in dipol("solve", *words).stderr
    summary = summary_of(*words, "--repeat", 5, "-o", "rows.csv")
    means = column(Path("rows.csv"), "objective").reshape(5, STEPS) @ WEIGHTS / WEIGHTS.sum()
    assert summary["mean_objective_error"] == pytest.approx(means.std(ddof=1) / 5**0.5)


@pytest.mark.parametrize(
    ("cause", "limit", "file"),
    [
        ("budgets", "budget:coal", ("budgets", "name unit max", ["coal", 1, 5])),
        ("ramps", "ramp:gen1", ("ramps", "unit up down", [1, 1, 1])),
        (
            "final_levels",
            "store:a",
            ("storage", "name bus power energy initial final", ["a", 2, 1, 9, 0, 8]),
        ),
        ("shortage", "balance1", ("storage", "name bus power energy", ["a", 1, 1, 9])),
    ],
)
def test_all_steps_of_an_infeasible_horizon_have_the_cause_of_its_proof(cause, limit, file):
    Path("ring.m").write_text(CASE.replace("0 70 0", "0 0 0").replace("0 60 0 0", "0 0 0 0"))
    peak = 400 if cause == "shortage" else 250
    write_table(Path("t.csv"), ["2"], [[0], [0], [peak], [0]])
    summary = summary_of("ring.m", "t.csv", *side_file(*file))
    assert [(one["cause"], one["scenarios"]) for one in summary["infeasible_causes"]] == [
        (cause, 4)
    ]
    assert limit in [one["limit"] for one in summary["infeasible_limits"]]


def test_a_reserve_that_cannot_be_held_is_named_and_its_shortfall_is_counted():
    Path("ring.m").write_text(CASE)
    write_table(Path("t.csv"), ["reserve:spin"], [[10], [70], [100]])
    words = "ring.m", "t.csv", *side_file("reserves", "product direction unit", ["spin", "up", 4])
    summary = summary_of(*words)
    assert [(one["cause"], one["scenarios"]) for one in summary["infeasible_causes"]] == [
        ("reserves", 2)
    ]
    assert "reserve:spin" in [one["limit"] for one in summary["infeasible_limits"]]
    summary = summary_of(*words, summary["suggestion"], 300, "--report", "page.html")
    assert summary["mean_shortfall"] == pytest.approx((10 + 40) / 3)
    rows = table_in(Page(Path("page.html").resolve()), "other-limits")
    assert ["2", "300"] in [row[2:4] for row in rows if row[0] == "reserve:spin"]
