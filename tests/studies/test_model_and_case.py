"""A model has every column that it was trained with, and a table may have only some of them. The
rest must then be as in the case. DIPOL_SEEDS=COUNT or FIRST:END chooses the seeds."""

import os

import case as mp
import pytest
from judge import judge
from random_grids import Draws, draw_case
from random_studies import COSTS, EVERYTHING, UNIT_COLUMNS, Table, can_be_trained_on, draw_options
from scenario import Options, Scenario

from study import check_bound, check_optimum, dipol, flags_of, read_rows, solve, write_rows

SEEDS = range(*map(int, os.environ.get("DIPOL_SEEDS", "8").split(":")))


def check_tables(folder, case, options, training, tables):
    case.write(folder / "case.m")
    flags = flags_of(options, folder)
    write_rows(folder / "training.csv", training)
    how = ("--scenarios=training.csv", "--epochs=1", "--threads=1")
    dipol(folder, "train", "case.m", "-o", "model.dipol", *how, *flags)
    for rows in tables:
        write_rows(folder / "table.csv", rows)
        by_case = solve(folder, "case.m", "table.csv", "--threads=1", *flags)
        by_model = solve(folder, "model.dipol", "table.csv", "--threads=1")
        dipol(folder, "bound", "model.dipol", "table.csv", "--threads=1", "-o", "bounds.csv")
        bounds = read_rows(folder / "bounds.csv")
        for row, bound, *answers in zip(rows, bounds, by_case, by_model, strict=True):
            scenario = Scenario(case, options, row)
            verdict = judge(scenario)
            check_bound(bound["scenario"], float(bound["bound"]), verdict)
            for answer in answers:
                check_optimum(scenario, answer, verdict)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_model_and_its_case_agree_on_any_part_of_the_columns(seed, tmp_path):
    draw = Draws(21, seed)
    surely = {"pmax", "shed", "spill", "dcline_limits"}
    features = surely | {feature for feature in sorted(EVERYTHING) if draw.chance(0.6)}
    while True:
        case = draw_case(draw, ["linear", *sorted(COSTS & features)], "dclines" in features)
        for table, status in ((case.gen, mp.GEN_STATUS), (case.branch, mp.BR_STATUS)):
            table[:, status] *= [draw.chance(0.7) for _ in table]
        options, table = draw_options(draw, case, features), Table(draw, case, features)
        training = [table.row(0) for _ in range(32)]
        if len(training[0]) > 1 and can_be_trained_on(case, options, training[0]):
            break
    tables = []
    for _ in range(3):
        names = draw.some_of(list(table.columns), draw.whole(1, len(table.columns) - 1))
        tables.append([{name: row[name] for name in names} for row in map(table.row, (0, 0.5, 1))])
    check_tables(tmp_path, case, options, training, tables)


def with_a_spare_unit():
    """The spare one would have to make 30 MW, which can be spilled, and pay 700 $/h to run."""
    return mp.case_of(
        bus=[mp.bus(1, 0, mp.REFERENCE), mp.bus(2, 100)],
        gen=[mp.gen(1, 200), mp.gen(2, 80, 30, status=0), mp.gen(2, 50, 50)],
        branch=[mp.branch((1, 2), 0.1)],
        gencost=[mp.polynomial(50, 0), mp.polynomial(10, 700), mp.polynomial(20, 0)],
    )


@pytest.mark.parametrize("others", [(), ("gen_status",), ("pmin", "cost_scale"), UNIT_COLUMNS])
def test_a_unit_that_is_off_runs_only_where_the_solved_table_says_so(others, tmp_path):
    values = {"pmax": 60, "pmin": 20, "cost": 12, "cost_scale": 2, "gen_status": 1}
    known = {f"{kind}:2": values[kind] for kind in sorted({"pmax", *others})}
    given = [{}, known, {"pmax:2": 0}, *({name: value} for name, value in known.items())]
    tables = [[{"2": load, **columns} for load in (10, 150)] for columns in given]
    training = [{"2": 100 + load, **known} for load in range(32)]
    check_tables(tmp_path, with_a_spare_unit(), Options(spill_cost=5), training, tables)


def test_outage_rates_leave_a_unit_off_unless_the_table_has_its_pmax(tmp_path):
    with_a_spare_unit().write(tmp_path / "case.m")
    write_rows(tmp_path / "rates.csv", [{"element": "gen2", "probability": 0.5}])
    write_rows(tmp_path / "pmax.csv", [{"2": 150, "pmax:2": 60}] * 32)
    write_rows(tmp_path / "loads.csv", [{"2": 150}] * 32)
    rates = "--outage-rates=rates.csv"
    dipol(tmp_path, "train", "case.m", "--scenarios=pmax.csv", rates, "-o", "m.dipol", "--epochs=1")
    off, on = 1000 + 100 * 50, 1000 + 700 + 60 * 10 + 40 * 50
    for table, costs in (("loads.csv", {off}), ("pmax.csv", {off, on})):
        for problem in ("case.m", "m.dipol"):
            assert {round(a.objective) for a in solve(tmp_path, problem, table, rates)} == costs


def test_a_box_does_not_open_a_unit_that_is_off(tmp_path):
    case = with_a_spare_unit()
    case.gen[:2, mp.PMIN], case.gen[:2, mp.PMAX] = -float("inf"), float("inf")
    case.write(tmp_path / "case.m")
    write_rows(tmp_path / "table.csv", [{"gen_status:2": 0}])
    [answer] = solve(tmp_path, "case.m", "table.csv", "--box=1000")
    assert answer.primal == pytest.approx([50, 0, 50])


def test_a_table_to_train_on_may_leave_a_status_not_given(tmp_path):
    rows = [{"2": 100 + k, "pmax:2": 60, "gen_status:2": "-inf"} for k in range(32)]
    write_rows(tmp_path / "table.csv", rows)
    with_a_spare_unit().write(tmp_path / "case.m")
    dipol(tmp_path, "train", "case.m", "--scenarios=table.csv", "-o", "m.dipol", "--epochs=1")
    assert solve(tmp_path, "m.dipol", "table.csv")[0].primal == pytest.approx([0, 50, 50])
