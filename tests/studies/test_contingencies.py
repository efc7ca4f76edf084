"""Traps of N-1 filtering, on grids small enough to work out by arithmetic.

Bus 1 has a unit at 10 $/MWh. The last bus has the load and a unit at 50 $/MWh. So the cost tells
how much the branches let through.
"""

import case as mp
import pytest
from scenario import Options

from study import Study

CHEAP, DEAR = 10, 50


def corridor(branches, load, *rows, **options):
    last = int(max(max(branch[:2]) for branch in branches))
    case = mp.case_of(
        bus=[mp.bus(1, kind=mp.REFERENCE), *map(mp.bus, range(2, last)), mp.bus(last, load)],
        gen=[mp.gen(1, 2 * load), mp.gen(last, 2 * load)],
        branch=branches,
        gencost=[mp.polynomial(CHEAP, 0), mp.polynomial(DEAR, 0)],
    )
    table = [{str(last): load} | row for row in rows or [{}]]
    return Study(case, Options(**{"contingencies": "all"} | options), table, training=table * 32)


def assert_transfers(study, folder, *transfers, penalty=0):
    load = study.case.bus[-1, mp.PD]
    costs = [CHEAP * transfer + DEAR * (load - transfer) + penalty for transfer in transfers]
    assert [verdict.objective for verdict in study.verdicts] == pytest.approx(costs, rel=1e-8)
    study.check(folder)


def line(rate=0, emergency=0, x=0.1, ends=(1, 2), **more):
    return mp.branch(ends, x, (rate, 0, emergency), **more)


@pytest.mark.parametrize("ratio", [1e3, 1e4])
def test_a_large_line_falls_onto_a_small_one_through_a_tiny_factor(ratio, tmp_path):
    # Beside one large line, the small one carries 1 / (ratio + 1) of the transfer.
    branches = [line(x=0.001), line(x=0.001), line(4000 / ratio, x=0.001 * ratio)]
    assert_transfers(corridor(branches, 5000), tmp_path, 4000 * (ratio + 1) / ratio)


def test_a_bridge_is_skipped_whatever_rounding_makes_of_its_factors(tmp_path):
    ends = [(1, 2), (2, 3), (3, 1), (3, 4), (4, 5), (5, 6), (6, 4)]
    reactances = [1 / 3, 1e-4 / 7, 0.9 / 11, 1e-3 / 13, 2 / 17, 1e-4 / 19, 3 / 23]
    branches = [line(101, x=x, ends=pair) for pair, x in zip(ends, reactances, strict=True)]
    assert_transfers(corridor(branches, 100), tmp_path, 100)


def test_a_branch_that_is_nearly_a_bridge_is_not_skipped(tmp_path):
    # The strong branch carries all but a millionth of the transfer, until it is lost.
    assert_transfers(corridor([line(x=1e-5), line(30, x=10)], 100), tmp_path, 30)


@pytest.mark.parametrize("shift", [-5, 5])
def test_a_phase_shifters_shift_leaves_with_it(shift, tmp_path):
    # Without the shifter, the other two halve the transfer.
    branches = [line(shift=shift), line(emergency=40), line()]
    assert_transfers(corridor(branches, 100, contingencies=((1,),)), tmp_path, 80)


def test_a_phase_shifter_that_stays_keeps_its_shift(tmp_path):
    # 0.02 rad around a loop of 0.2 per unit drives 10 MW through the limited branch.
    branches = [line(shift=1.1459155902616465), line(emergency=40), line()]
    assert_transfers(corridor(branches, 100, contingencies=((3,),)), tmp_path, 60)


@pytest.mark.parametrize("ends", [(1, 2), (2, 1)])
def test_one_of_two_parallel_circuits_is_no_bridge(ends, tmp_path):
    assert_transfers(corridor([line(60), line(60, ends=ends)], 100), tmp_path, 60)


@pytest.mark.parametrize("column", ["B", "C"])
def test_an_emergency_rating_of_zero_means_the_scenarios_rate(column, tmp_path):
    rows = [{"rate:2": rate} for rate in (60, 45, 0)]
    study = corridor([line(90), line(60)], 100, *rows, emergency_rating=column)
    assert_transfers(study, tmp_path, 60, 45, 90)


def test_an_emergency_rating_holds_on_a_branch_without_a_rate(tmp_path):
    assert_transfers(corridor([line(), line(emergency=70)], 100), tmp_path, 70)


def test_an_emergency_rating_holds_on_a_bridge_that_no_outage_moves(tmp_path):
    branches = [line(), line(), line(90, emergency=70, ends=(2, 3))]
    assert_transfers(corridor(branches, 100), tmp_path, 70)


def test_angle_limits_do_not_apply_after_an_outage(tmp_path):
    # 0.04 rad lets 40 MW through each.
    limited = line(angles=(-2.291831180523293, 2.291831180523293))
    assert_transfers(corridor([limited, limited], 100), tmp_path, 80)


def test_a_branch_that_a_scenario_makes_a_bridge_is_skipped_there_alone(tmp_path):
    rows = [{"branch_status:2": status} for status in (1, 0, 1)]
    assert_transfers(corridor([line(90), line(30)], 100, *rows), tmp_path, 30, 90, 30)


def test_a_bridge_that_a_scenario_doubles_is_taken_out_there_alone(tmp_path):
    rows = [{"branch_status:2": status} for status in (0, 1, 0)]
    assert_transfers(corridor([line(90), line(30, status=0)], 100, *rows), tmp_path, 90, 30, 90)


def test_branches_that_fail_together_are_not_taken_one_at_a_time(tmp_path):
    study = corridor([line(40)] * 3, 100, contingencies=((1, 2), (1, 2, 3)))
    assert_transfers(study, tmp_path, 40)


def test_a_branch_pays_for_its_base_case_and_its_worst_outage_only(tmp_path):
    # The limited branch carries 40 MW, and 60 after either of two outages.
    study = corridor([line(30), line(), line()], 120, overload_cost=2)
    assert_transfers(study, tmp_path, 120, penalty=2 * (10 + 30))
