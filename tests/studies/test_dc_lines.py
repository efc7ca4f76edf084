"""DC lines that an outage cuts off, and what dipol says of odd ones."""

import case as mp
import numpy as np
import pytest
from scenario import Options

from study import Study, solve, write_rows


def chain(lines, **tables):
    """Five buses in a row. Power costs 20 $/MWh at the first and 50 at the second, which has all
    of the load, and the branch between them carries 40 MW."""
    return mp.case_of(
        bus=[mp.bus(1, 0, mp.REFERENCE), mp.bus(2, 100), mp.bus(3), mp.bus(4), mp.bus(5)],
        gen=[mp.gen(1, 500), mp.gen(2, 500)],
        branch=[mp.branch((k, k + 1), 0.1, (40 if k == 1 else 0, 0, 0)) for k in range(1, 5)],
        gencost=[mp.polynomial(20, 0), mp.polynomial(50, 0)],
        dcline=lines,
        **tables,
    )


@pytest.mark.parametrize(("ends", "limits"), [((4, 1), (30, 80)), ((1, 4), (-80, -30))])
@pytest.mark.parametrize("costs", [[], [mp.piecewise([-90, -10, 10, 90], [80, 0, 0, 80])]])
def test_a_minimum_flow_holds_until_an_outage_cuts_off_an_end(ends, limits, costs, tmp_path):
    # The line sends 30 MW the wrong way. Losing the last branch cuts off neither of its ends.
    rows = [{f"branch_status:{k}": int(k != out) for k in (3, 4)} for out in (0, 3, 4) * 12]
    case = chain([mp.dcline(ends, limits)], dclinecost=costs)
    answers = Study(case, Options(dclines=True), rows, training=rows).check(tmp_path)
    forced = 10 * 20 + 90 * 50 + 20 * len(costs)
    expected = [forced, 40 * 20 + 60 * 50, forced] * 12
    assert [answer.objective for answer in answers] == pytest.approx(expected)


def test_a_branch_that_the_case_has_off_cuts_off_nothing(tmp_path):
    case = chain([mp.dcline((1, 5), (30, 80))])
    case.branch[3, mp.BR_STATUS] = 0
    rows = [{"branch_status:4": status} for status in (0, 1)]
    answers = Study(case, Options(dclines=True), rows, training=rows * 16).check(tmp_path)
    assert [answer.status for answer in answers] == ["infeasible", "optimal"]


def test_a_file_may_hold_limits_of_dc_lines_by_their_rows_alone(tmp_path):
    chain([mp.dcline((1, 2), (0, 80))]).write(tmp_path / "case.m")
    write_rows(tmp_path / "limits.csv", [{"hour": "a", "1": 25}])
    [answer] = solve(tmp_path, "case.m", "dcline_pmax=limits.csv", "--dclines")
    assert answer.objective == pytest.approx(65 * 20 + 35 * 50)


@pytest.mark.parametrize("options", [Options(dclines=True), Options(dclines=True, shed_cost=55)])
def test_many_islands_in_a_ring_of_lossy_lines_agree_with_the_judge(options, tmp_path):
    random, buses = np.random.default_rng(0), range(1, 121)
    lines = [mp.dcline((k, k % 120 + 1), (0, 40)) for k in buses]
    for line in lines:
        line[mp.LOSS1] = random.uniform(0, 0.1)
    case = mp.case_of(
        bus=[mp.bus(k, 50, mp.REFERENCE) for k in buses],
        gen=[mp.gen(k, random.uniform(35, 60)) for k in buses for _ in range(2)],
        branch=[mp.branch((1, 2), 0.1, (10, 0, 0))],
        gencost=[mp.polynomial(random.uniform(10, 60), 0) for _ in range(240)],
        dcline=lines,
    )
    rows = [{str(k): random.uniform(20, most) for k in buses} for most in (70, 75, 80, 200)]
    answers = Study(case, options, rows, training=rows * 8).check(tmp_path)
    assert answers[0].status == "optimal"
