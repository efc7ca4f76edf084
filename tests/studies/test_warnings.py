"""Inputs that are read by the rules, but perhaps not as they were meant."""

import case as mp
import pytest

from study import dipol, read_rows, write_rows


def run(folder, *words, table=None, **tables):
    """Units at 10, 20 and 30 $/MWh serve 100 MW over two branches. Gives the cost and warnings."""
    mp.case_of(
        bus=[mp.bus(1, 0, mp.REFERENCE), mp.bus(2, 100)],
        gen=[mp.gen(1, 100)] * 3,
        branch=[mp.branch((1, 2), 0.1, (200, 0, rate_c)) for rate_c in (0, 150)],
        gencost=[mp.polynomial(slope, 0) for slope in (10, 20, 30)],
        **tables,
    ).write(folder / "case.m")
    write_rows(folder / "table.csv", [table or {"2": 100}])
    said = dipol(folder, "solve", "case.m", "table.csv", "-o", "costs.csv", *words).stderr
    warnings = [line for line in said.splitlines() if "warning" in line]
    return float(read_rows(folder / "costs.csv")[0]["objective"]), "\n".join(warnings)


def test_a_number_in_a_column_is_a_row_and_warns_if_another_unit_has_that_name(tmp_path):
    cost, warnings = run(tmp_path, table={"pmax:1": 0}, gen_names=["0", "1", "2"])
    assert cost == pytest.approx(2000)
    assert '"1" is read as generator 1, not as the name of generator 2' in warnings
    dipol(tmp_path, "train", "case.m", "--scenarios=table.csv", "-o", "m.dipol", "--epochs=1")
    assert "not as the name" in dipol(tmp_path, "solve", "m.dipol", "table.csv").stderr
    assert not run(tmp_path, table={"pmax:3": 0}, gen_names=["0", "1", "2"])[1]
    assert not run(tmp_path, table={"pmax:1": 0}, gen_names=["1", "2", "101"])[1]


@pytest.mark.parametrize(
    ("names", "element", "cost", "warning"),
    [
        (["2", "b", "c"], "2", 2000, '"2" is read as the name of generator 1'),
        (["2.0", "b", "c"], "2.0", 2000, '"2.0" is read as the name of generator 1'),
        (["GEN2", "b", "c"], "gen2", 1000, "as generator 2, not as the name of generator 1"),
        (["branch1", "b", "c"], "branch1", 2000, "name of generator 1, not as branch 1"),
        (["1", "b", "c"], "1", 2000, ""),
        (["101", "b", "c"], "101", 2000, ""),
    ],
)
def test_outage_rates_warn_of_an_element_with_two_readings(names, element, cost, warning, tmp_path):
    write_rows(tmp_path / "rates.csv", [{"element": element, "probability": 1}])
    found, warnings = run(tmp_path, "--outage-rates=rates.csv", gen_names=names)
    assert found == pytest.approx(cost)
    assert warning in warnings if warning else not warnings


@pytest.mark.parametrize(
    ("limits", "losses", "table", "warns"),
    [
        ((-80, 80), (0, 0.05), None, True),
        ((0, 80), (0, -0.05), None, True),
        ((0, 80), (0, 0.05), {"dcline_pmin:1": -80}, True),
        ((0, 80), (0, 0.05), {"dcline_pmax:1": 40}, False),
        ((-80, 80), (5, 0.05), None, False),
        ((-float("inf"), 80), (0, 0), None, False),
    ],
)
def test_losses_that_turn_negative_get_a_warning(limits, losses, table, warns, tmp_path):
    line = mp.dcline((1, 2), limits, losses)
    warnings = run(tmp_path, "--dclines", table=table, dcline=[line])[1]
    assert ("turn negative" in warnings) == warns


@pytest.mark.parametrize(
    ("column", "flags", "warns"),
    [
        ("rate:2", ["--contingencies=all"], True),
        ("rate:1", ["--contingencies=all"], False),
        ("rate:2", ["--contingencies=all", "--emergency-rating=1.2"], False),
        ("rate:2", [], False),
    ],
)
def test_a_rate_that_leaves_the_emergency_rating_gets_a_warning(column, flags, warns, tmp_path):
    warnings = run(tmp_path, *flags, table={column: 120})[1]
    assert ("emergency rating" in warnings) == warns
