"""Studies from Python, against the command and against SciPy."""

import json
import pickle
import tracemalloc
from pathlib import Path

import dipol
import numpy as np
import pandas as pd
import pytest
from harness import FIVE_BUS, column, five_bus_shedding, rows_of, write_table
from harness import dipol as command
from numpy.testing import assert_allclose, assert_array_equal

RATES = {"gen1": 0.3, "gen3": 0.1, "branch6": 0.2}
HOURS = pd.date_range("2020-01-01", periods=70, freq="h", name="time")
LOAD = pd.DataFrame({1: np.linspace(200, 600, len(HOURS))}, HOURS)
WIND = pd.DataFrame({1: np.linspace(400, 150, len(HOURS))}, HOURS)
TABLES = {"area": LOAD, "pmax": [WIND]}


@pytest.fixture
def grid():
    return dipol.Problem(FIVE_BUS, shed_cost=1000)


@pytest.fixture
def operands():
    LOAD.to_csv("load.csv")
    WIND.to_csv("wind.csv")
    write_table(Path("rates.csv"), ("element", "probability"), RATES.items())
    return FIVE_BUS, "--shed-cost", 1000, "area=load.csv", "pmax=wind.csv"


def test_frames_and_files_stand_side_by_side(grid, operands):
    shares = np.array([120, 80, 150]) / 350
    pairs = zip(LOAD[1][::23], WIND[1][::23], strict=True)
    costs, shed = np.array([five_bus_shedding(t * shares, 1000, (w, 90, 200)) for t, w in pairs]).T
    model = dipol.train(grid, TABLES, epochs=2, threads=1)
    files = {"area": "load.csv", "pmax": Path("wind.csv")}
    for tables in (TABLES, files, [LOAD.add_prefix("area:"), {"pmax": WIND}]):
        for source in (grid, model):
            solved = source.solve(tables)
            assert_allclose(solved.objective[::23], costs)
            assert_allclose(solved.shed[::23], shed, atol=1e-6)
            assert pd.to_datetime(solved.shed.index).equals(HOURS)
            assert solved.spill is solved.overload is solved.summary is solved.binding is None
    assert shed[-1] > 1


def test_passes_with_outages_are_the_commands(grid, operands):
    drawing = ("--outage-rates", "rates.csv", "--repeat", 300, "--seed", 5, "--threads", 1)
    outputs = ("-o", "rows.csv", "--summary", "theirs.json", "--binding", "limits.csv")
    command("solve", *operands, *drawing, *outputs)
    draws = {"outage_rates": pd.Series(RATES), "repeat": 300, "seed": 5, "threads": 1}
    solved = grid.solve(TABLES, summary=True, binding=True, **draws)
    assert_array_equal(solved.objective, column(Path("rows.csv"), "objective"))
    assert_array_equal(solved.shed, column(Path("rows.csv"), "shed"))
    assert solved.shed.index[70:140].equals(HOURS)
    theirs = pd.read_csv("limits.csv", keep_default_na=False, float_precision="round_trip")
    theirs["scenario"] = pd.to_datetime(theirs["scenario"])
    assert len(theirs) > 300
    pd.testing.assert_frame_equal(solved.binding, theirs, check_dtype=False)
    figures = json.loads(Path("theirs.json").read_text())
    assert solved.summary.figures == figures == grid.study(TABLES, **draws).figures
    assert solved.summary.lole == figures["lole"] > 0


def test_samples_with_outages_are_the_commands(grid, operands, briefly):
    drawing = ("--outage-rates", "rates.csv", "--seed", 2)
    command("sample", *operands[:3], *drawing, "-n", 90, "-o", "drawn.csv")
    drawn = grid.sample(50, first=40, seed=2, outage_rates="rates.csv")
    assert drawn.columns.tolist() == list(rows_of(Path("drawn.csv"))[0])[1:]
    assert_array_equal(drawn["gen_status:1"], column(Path("drawn.csv"), "gen_status:1")[40:])
    flags = (f"--{name}={value}" for name, value in briefly.items())
    command("train", *operands[:3], *drawing, *flags, "-o", "theirs")
    model = dipol.train(grid, outage_rates=RATES, seed=2, **briefly)
    model.save("ours")
    assert Path("ours").read_bytes() == Path("theirs").read_bytes()
    theirs = command("bound", "theirs", *drawing, "-n", 90, "--repeat", 3)
    ours = model.bound(count=90, repeat=3, seed=2, outage_rates=RATES)
    assert_array_equal(ours.bound, column(theirs, "bound"))
    assert model.evaluate(count=70, outage_rates=RATES).figures["invalid_bounds"] == 0


def test_statuses_may_be_boolean_and_rates_a_frame(grid):
    table = pd.DataFrame({"gen_status:1": [True, False], 20: [100.5, 90]})
    assert_array_equal(grid.solve(table).objective, grid.solve(table.astype(float)).objective)
    with pytest.raises(dipol.InputError, match="holds bool"):
        grid.solve(pd.DataFrame({20: [True]}))
    rates = pd.DataFrame(RATES.items(), columns=["element", "probability"])
    assert grid.sample(50, outage_rates=rates).equals(grid.sample(50, outage_rates=RATES))


def test_mistakes_are_told_in_the_callers_terms(grid):
    with pytest.raises(dipol.InputError, match=r"set_index\(\['time'\]\)"):
        grid.solve({"area": LOAD.reset_index()})
    with pytest.raises(dipol.InputError, match=r"^outage_rates, line 2"):
        grid.solve(outage_rates={"gen9": 0.1})
    with pytest.raises(dipol.ArgumentError, match='expected "all"'):
        dipol.Problem(FIVE_BUS, contingencies=True)


def test_an_array_needs_no_columns_for_the_outages_that_are_drawn(grid):
    loads = grid.sample(5)
    solved = grid.solve(loads, outage_rates={"gen1": 1}, binding=True)
    expected = [five_bus_shedding(row, 1000, running=(0, 1, 1))[0] for row in loads]
    assert_allclose(solved.objective, expected)
    assert set(solved.binding.scenario) <= set(range(5)) and solved.binding.price.all()
    with pytest.raises(dipol.InputError, match="there are 2 columns"):
        grid.solve(loads[:, :2], outage_rates=RATES)


def test_a_study_keeps_no_rows_and_reports_its_progress_as_a_whole(grid):
    seen = []
    tracemalloc.start()
    summary = grid.study(count=300_000, progress=lambda _, share, __: seen.append(share), threads=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert summary.scenarios == 300_000 and peak < 8 * summary.scenarios
    assert seen == sorted(seen) and seen[0] < 0.1 and 0.9 < seen[-1] <= 1


def test_a_summary_is_saved_shown_and_pickled(grid):
    summary = pickle.loads(pickle.dumps(grid.study(TABLES, report=True)))
    summary.save("summary.json")
    summary.save("report.html")
    assert json.loads(Path("summary.json").read_text()) == summary.figures
    assert Path("report.html").read_text() == summary.html and "<svg" in summary.html
    assert "Load is shed" in repr(summary) and "<iframe" in summary._repr_html_()
    with pytest.raises(dipol.ArgumentError, match="report=True"):
        grid.study().save("report.html")


def test_contingencies_come_from_a_list_or_a_file_that_may_then_go():
    path = write_table(Path("outages.csv"), ("name", "a", "b"), [("chord", 6), ("two", 2, 6)])
    soft = {"overload_cost": 500, "emergency_rating": 1.1}
    flags = ("--overload-cost", 500, "--emergency-rating", 1.1, "--contingencies", path)
    expected = column(command("solve", FIVE_BUS, *flags), "objective")
    forms = (path, [6, (2, 6)], {"chord": 6, "two": [2, 6]})
    problems = [dipol.Problem(FIVE_BUS, contingencies=form, **soft) for form in forms]
    path.unlink()
    for problem in problems:
        solved = pickle.loads(pickle.dumps(problem)).solve(binding=True)
        assert_array_equal(solved.objective, expected)
    assert "two" in solved.binding.outage
    with pytest.raises(dipol.ArgumentError, match="binding"):
        problem.solve(duals=True)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"scenarios": {"area": LOAD, "pmax": WIND[1:]}}, "table 2 has 69 rows"),
        ({"scenarios": {"area": LOAD, "pmax": WIND.shift(1, "h")}}, r"row 0 \(from 0\)"),
        ({"scenarios": {"area": [LOAD, LOAD]}}, "twice"),
        ({"scenarios": [LOAD, LOAD.to_numpy()]}, "must be pandas frames or paths"),
        ({"scenarios": TABLES, "count": 5}, "count would have no effect"),
        ({"repeat": 5}, "repeat would have no effect"),
        ({"seed": 5}, "seed would have no effect"),
        ({"count": 0}, "count: expected"),
        ({"outage_rates": {"gen9": 0.1}}, "gen9"),
        ({"outage_rates": {"gen1": 1.5}}, r"1\.5"),
        ({"outage_rates": [0.1]}, "expected a path"),
        ({"outage_rates": "absent.csv"}, r"absent\.csv"),
    ],
)
def test_what_does_not_fit_a_study_is_refused(grid, arguments, message):
    with pytest.raises(dipol.Error, match=message):
        grid.study(**arguments)


@pytest.mark.parametrize(
    "rates",
    [
        {1: 0.9, 3: 0.4},
        pd.Series([0.9, np.nan, 0.4], ["gen1", "gen2", "gen3"]),
        pd.DataFrame({"unit": [1, 3], "rate": [0.9, 0.4]}),
        pd.DataFrame({"rate": [0.9, 0.4]}, [1, 3]),
    ],
)
def test_the_frames_of_totals_are_the_sums_of_the_rows(rates):
    hours = pd.date_range("2025-01-01", periods=6, freq="2h")
    loads = pd.DataFrame({"20": np.linspace(40, 130, 6)}, hours)
    wanted = {"primal": True, "flows": True, "elements": True, "emissions": rates}
    solved = dipol.Problem(FIVE_BUS).solve(loads, **wanted)
    units, branches = solved.summary.units, solved.summary.branches
    assert units["energy"].to_dict() == pytest.approx((2 * solved.primal.sum()).to_dict())
    assert branches["net_energy"].to_dict() == pytest.approx((2 * solved.flows.sum()).to_dict())
    assert solved.summary.emissions == pytest.approx(units["energy"] @ [0.9, 0, 0.4, 0])


def test_the_report_names_the_tables_files_without_their_folder(scratch_folder):
    Path("wind.csv").write_text("1\n300\n350\n")
    page = dipol.Problem(FIVE_BUS).study({"pmax": scratch_folder / "wind.csv"}, report=True).html
    assert "pmax=wind.csv" in page and str(scratch_folder) not in page
