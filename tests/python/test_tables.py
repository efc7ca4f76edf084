"""The forms that tables take in Python, their times, and a problem's elements as frames."""

from pathlib import Path

import dipol
import numpy as np
import pandas as pd
import pytest
from harness import FIVE_BUS, WORKSHOP, five_bus_answer
from numpy.testing import assert_allclose

HOURS = pd.date_range("2020-01-31 23:00", periods=3, freq="h")
LOADS = pd.DataFrame({"20": [100, 90, 80.5], "30": [60, 70, 1 / 3], "40": [120, 140, 99]}, HOURS)
# The same hours as publishers count them.
PERIODS = {"Year": 2020, "Month": [1, 1, 2], "Day": [31, 31, 1], "Period": [23, 24, 1]}


@pytest.fixture(scope="module")
def grid():
    return dipol.Problem(FIVE_BUS)


def assert_solved(solved, loads=LOADS):
    expected = [five_bus_answer(row, (11, 7, 37))[0] for row in loads.to_numpy()]
    assert_allclose(solved.objective, expected)


def test_a_key_names_a_single_value_or_a_single_column(grid):
    assert_solved(grid.solve({20: 100, "30": 60, 40: 120.0, "cost": {2: 7}}), LOADS[:1])
    assert_solved(grid.solve([LOADS, {"cost:2": 7}]))
    mixed = grid.solve({20: LOADS["20"], 30: [60, 70, 1 / 3], "": LOADS[["40"]], "cost:2": 7})
    assert_solved(mixed)
    assert mixed.objective.index.equals(HOURS)
    with pytest.raises(dipol.InputError, match="table 2 has 2 rows, and table 1 has 3"):
        grid.solve([LOADS, {"cost:2": [7, 8]}])


def test_a_problem_with_one_parameter_takes_a_number():
    grid = dipol.Problem(FIVE_BUS, parameters=["area:all"])
    assert_allclose(grid.solve(280).objective, grid.solve([[280]]).objective)


def test_paths_frames_and_values_stand_side_by_side_if_their_times_agree(grid):
    pd.DataFrame(PERIODS | {"20": LOADS["20"].to_numpy()}).to_csv("one.csv", index=False)
    solved = grid.solve(["one.csv", LOADS[["30"]], {"40": LOADS["40"], "cost:2": 7}])
    assert_solved(solved)
    assert list(solved.objective.index) == ["2020-01-31 23", "2020-01-31 24", "2020-02-01 01"]
    assert list(solved.times) == list(HOURS)
    with pytest.raises(dipol.InputError, match=r"table 2.*one\.csv|one\.csv.*table 2"):
        grid.solve(["one.csv", LOADS[["30"]].shift(1, "h")])
    with pytest.raises(dipol.InputError, match=r"table 2.*one\.csv|one\.csv.*table 2"):
        grid.solve(["one.csv", {20: 5}])


@pytest.mark.parametrize("name", ["loads.parquet", "LOADS.XLSX"])
@pytest.mark.parametrize("labels", ["index", "column", "periods"])
def test_parquet_and_excel_give_what_the_frame_does(grid, name, labels):
    frame = LOADS.assign(**{"cost:2": 7})
    if labels == "column":
        frame = frame.rename_axis("time").reset_index()
    if labels == "periods":
        frame = pd.DataFrame(PERIODS).join(frame.reset_index(drop=True))
    if name.endswith("parquet"):
        frame.to_parquet(name, index=labels == "index")
    else:
        with open(name, "wb") as file:
            frame.to_excel(file, index=labels == "index", engine="openpyxl")
    solved = grid.solve(Path(name))
    assert_solved(solved)
    assert list(solved.times) == list(HOURS)


def test_a_workbook_serves_for_stores_and_its_faults_name_it(grid):
    stores = pd.DataFrame({"name": ["NA"], "bus": [30], "power": [9], "energy": [9]})
    with pd.ExcelWriter("stores.xlsx") as book:
        for sheet in ("now", "later"):
            stores.to_excel(book, sheet_name=sheet, index=False)
    with pytest.warns(dipol.DipolWarning, match='only the first of its 2 sheets is read, "now"'):
        assert dipol.Problem(FIVE_BUS, storage="stores.xlsx").units["name"].iloc[-1] == "NA"
    LOADS.assign(**{"30": [60, "n/a", 70]}).to_excel("text.xlsx")
    with pytest.raises(dipol.InputError, match=r'^text\.xlsx as CSV, line 3, column "30": "n/a"'):
        grid.solve("text.xlsx")
    for name in ("cut.xlsx", "cut.parquet"):
        with pytest.raises(dipol.FileError, match=f"{name}: No such file"):
            grid.solve(name)
        Path(name).write_bytes(Path("text.xlsx").read_bytes()[:999])
        with pytest.raises(dipol.InputError, match=f"{name}: pandas cannot read it"):
            grid.solve(name)


@pytest.mark.parametrize(
    ("labels", "expected"),
    [
        (["2020-02-29 24", "31.01.2020 07:15"], ["2020-03-01", "2020-01-31 07:15"]),
        (
            ["2020-10-25 02:00+02:00", "2020-10-25 02:00 CET"],
            ["2020-10-25 00:00Z", "2020-10-25 01:00Z"],
        ),
        (["1/2/2020", "1/13/2020"], ["2020-01-02", "2020-01-13"]),
        (["1/2/2020", "2/2/2020", "3/2/2020"], ["2020-02-01", "2020-02-02", "2020-02-03"]),
        ([(2020, 12, 31, 24)], ["2021-01-01"]),
        (["1/2/2020", "3/4/2020"], None),
        (["2020-02-30", "2020-03-01"], None),
        (["2020-01-01 00:00Z", "2020-01-01 01:00"], None),
        (["2020-01-01 24", "2020-01-01 25"], None),
        (["07:00", "08:00"], None),
        (["noon", "2020-01-01"], None),
        (range(2), None),
    ],
)
def test_times_are_the_instants_that_the_labels_spell_or_none(grid, labels, expected):
    frame = pd.DataFrame({"20": 50.0}, pd.Index(labels))
    times = grid.solve(frame, outage_rates={"gen2": 0.1}, repeat=2).times
    assert (
        times is None if expected is None else list(times) == 2 * list(map(pd.Timestamp, expected))
    )


def test_bounds_have_times_too_and_arrays_have_none(five):
    assert five.bound(LOADS).times.equals(HOURS)
    assert five.bound(LOADS.to_numpy()).times is None


def test_buses_units_and_branches_have_a_row_for_each_column_of_the_results():
    zeros = np.zeros
    bus, gen, branch, dcline = zeros((2, 13)), zeros((2, 21)), zeros((1, 13)), zeros((1, 17))
    bus[:, [0, 1, 2, 6]] = [7, 3, 0, 1], [9, 1, 50, 2]
    gen[:, [0, 7, 8, 9]] = [7, 1, 80, 5], [9, 0, 30, 0]
    branch[0, [0, 1, 3, 5, 10]] = 7, 9, 0.1, 40, 1
    dcline[0, [0, 1, 2, 9, 10]] = 9, 7, 1, -20, 25
    case = {"baseMVA": 100, "bus": bus, "gen": gen, "branch": branch, "dcline": dcline}
    case |= {"gencost": [[2, 0, 0, 2, 10, 0]] * 2, "genfuel": ["coal", "oil"]}
    case |= {"bus_name": ["=1+1", "<b>"], "gen_name": ["old", "idle"]}
    storage = pd.DataFrame({"name": ["dam"], "bus": [9], "power": [3], "energy": [9]})
    for names, (north, south) in ((False, ("7", "9")), (True, case["bus_name"])):
        grid = dipol.Problem(case, dclines=True, storage=storage, names=names)
        solved = grid.solve({9: 50}, primal=True, flows=True, prices=True)
        for frame, values in zip(
            (grid.buses, grid.units, grid.branches),
            (solved.prices, solved.primal, solved.flows),
            strict=True,
        ):
            assert list(frame.index) == list(values.columns)
        assert grid.buses.loc[south, ["name", "number", "area", "load"]].tolist() == [
            "<b>",
            9,
            2,
            50,
        ]
        assert grid.branches.iloc[0].tolist() == ["", north, south, True, 0.1, 40]
        assert grid.units.astype(object).where(grid.units.notna(), None).to_numpy().tolist() == [
            ["old", "generator", north, None, "coal", True, 5, 80],
            ["idle", "generator", south, None, "oil", False, 0, 30],
            ["", "dcline", south, north, None, True, -20, 25],
            ["dam", "store", south, None, None, True, None, 3],
        ]
    with pytest.raises(dipol.ArgumentError, match="an LP has no buses"):
        _ = dipol.Problem(WORKSHOP).buses
