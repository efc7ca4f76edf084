"""Corners of the options that random studies meet only now and then."""

import case as mp
import pytest
from audit import Disagreement
from scenario import Options

from study import Study, solve, write_rows


def two_buses(loads, options, **tables):
    """Units at 10 and 50 $/MWh, and a branch that carries 20 MW."""
    case = mp.case_of(
        bus=[mp.bus(1, loads[0], mp.REFERENCE), mp.bus(2, loads[1])],
        gen=[mp.gen(1, 200), mp.gen(2, 200)],
        branch=[mp.branch((1, 2), 0.1, (20, 0, 0))],
        gencost=[mp.polynomial(10, 0), mp.polynomial(50, 0)],
        **tables,
    )
    rows = [{"1": loads[0], "2": loads[1]}]
    return Study(case, options, rows, training=rows * 32)


def test_a_dc_lines_negative_limit_holds_at_its_to_end(tmp_path):
    # Pt = 0.9 Pf - loss = -30, so Pf is -30 with a loss of 3 MW, and -20 with one of 12.
    lines = [mp.dcline((2, 1), (-30, 30), (3, 0.1)), mp.dcline((2, 1), (-30, 30), (12, 0.1))]
    [answer] = two_buses((5, 100), Options(dclines=True), dcline=lines).check(tmp_path)
    assert answer.primal == pytest.approx([5 + 20 + 60, 100 - 20 - 50, -30, -20])


def test_a_dc_lines_limits_mean_in_a_table_what_they_mean_in_the_case(tmp_path):
    # Backwards, 0.9 Pf - 3 is at least dcline_pmin and at most a negative dcline_pmax.
    study = two_buses(
        (50, 100), Options(dclines=True), dcline=[mp.dcline((2, 1), (0, 1), (3, 0.1))]
    )
    limits = [(-30, 30), (-12, 0), (-60, -57), (0, 40), (5, 40)]
    study.rows = [{"dcline_pmin:1": pmin, "dcline_pmax:1": pmax} for pmin, pmax in limits]
    study.training = study.rows * 8
    flows = [answer.primal[2] for answer in study.check(tmp_path)]
    assert flows == pytest.approx([-30, -10, -57 / 0.9, 0, 5], abs=1e-9)


@pytest.mark.parametrize(
    ("column", "flags", "cause"),
    [
        ("dcline_pmax:1", [], "needs --dclines"),
        ("dcline_pmin:2", ["--dclines"], "not a DC line of"),
    ],
)
def test_a_limit_of_a_dc_line_that_is_not_there_is_refused(column, flags, cause, tmp_path):
    study = two_buses((5, 100), Options(), dcline=[mp.dcline((1, 2), (0, 30))])
    study.case.write(tmp_path / "case.m")
    write_rows(tmp_path / "table.csv", [{column: 10}])
    with pytest.raises(Disagreement, match=f'"{column}" .*{cause}'):
        solve(tmp_path, "case.m", "table.csv", *flags)


def test_load_that_is_all_shed_has_the_price_of_shedding(tmp_path):
    # The first unit serves a pump, so power is worth 10 $/MWh to the balance.
    study = two_buses((5, 100), Options(shed_cost=8))
    study.case.gen[1, [mp.PMIN, mp.PMAX]] = -15
    [answer] = study.check(tmp_path)
    assert answer.totals["shed"] == pytest.approx(105)
    assert answer.prices == pytest.approx([8, 8])


def test_negative_load_that_is_all_spilled_has_the_price_of_spilling(tmp_path):
    study = two_buses((-5, 10), Options(spill_cost=4))
    study.case.gencost[0, mp.COST] = -30
    [answer] = study.check(tmp_path)
    assert answer.totals["spill"] == pytest.approx(5)
    assert answer.prices == pytest.approx([-4, -30])


@pytest.mark.parametrize("dclines", [False, True])
def test_with_no_unit_in_service_the_load_is_shed(dclines, tmp_path):
    # Bus 1 supplies 25 MW, of which the branch carries 20 and the DC line the rest.
    options = Options(shed_cost=1000, spill_cost=1, dclines=dclines)
    study = two_buses((-25, 100), options, dcline=[mp.dcline((1, 2), (0, 30))])
    study.case.gen[:, mp.GEN_STATUS] = 0
    study.rows = study.training = [study.rows[0] | {"pmin:1": 10, "cost:1": 3}] * 16
    answer = study.check(tmp_path)[0]
    assert answer.objective == pytest.approx(75_000 if dclines else 80_005)
    with pytest.raises(Disagreement, match="no generator is in service; --shed-cost"):
        solve(tmp_path, "case.m")
