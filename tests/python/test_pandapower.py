"""Small pandapower networks, each with one thing that is easy to misread."""

from pathlib import Path

import dipol
import numpy as np
import pandapower
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from other_networks import add_profile, run_pandapower

pytestmark = pytest.mark.filterwarnings(
    "error::dipol.DipolWarning",
    "ignore::FutureWarning",
    "ignore::DeprecationWarning",
    "ignore:.*losses.*negative",
)
NORTH, SOUTH = 0, 1


def add_line(net, start, end, mw, **more):
    current = mw / 110 / 3**0.5
    pandapower.create_line_from_parameters(
        net, start, end, 1, 0, 2, 0, current, max_loading_percent=100, **more
    )


@pytest.fixture
def net():
    """100 MW of load in the south, where power costs 60. A line brings 30 MW that cost 10."""
    net = pandapower.create_empty_network()
    pandapower.create_buses(net, 2, 110)
    add_line(net, NORTH, SOUTH, 30)
    pandapower.create_ext_grid(net, NORTH, min_p_mw=0, max_p_mw=500)
    pandapower.create_gen(net, SOUTH, 0, min_p_mw=0, max_p_mw=500, controllable=True)
    pandapower.create_load(net, SOUTH, 100)
    pandapower.create_poly_cost(net, 0, "ext_grid", 10)
    pandapower.create_poly_cost(net, 0, "gen", 60)
    return net


def solve(net, **options):
    problem, series = dipol.from_pandapower(net, **options)
    return problem.solve(series, primal=True, threads=1)


@pytest.mark.parametrize(("percent", "loss"), [(20, 0), (20, 1.5), (0, 2)])
def test_a_dcline_that_runs_backwards_keeps_to_its_limit(net, percent, loss):
    pandapower.create_dcline(net, SOUTH, NORTH, -1, percent, loss, 1, 1, max_p_mw=25)
    solved = solve(net)
    assert_allclose(solved.objective, run_pandapower(net, [0])[0], rtol=1e-6)
    assert_allclose(solved.primal["dcline1"], net.res_dcline["p_from_mw"], atol=1e-4)


@pytest.mark.parametrize(("version", "mw"), [("3.0.0", 25), ("3.1.2", 25), ("3.2.0", 0)])
def test_a_dcline_without_a_set_point_runs_forwards_before_version_3_2(
    net, monkeypatch, version, mw
):
    pandapower.create_dcline(net, NORTH, SOUTH, 0, 0, 0, 1, 1, max_p_mw=25)
    monkeypatch.setattr(pandapower, "__version__", version)
    assert_allclose(solve(net).objective, 10 * (30 + mw) + 60 * (70 - mw))


BASE_COST = 10 * 30 + 60 * 70


def add_buyer(net):
    """At the price of 10."""
    return pandapower.create_load(net, NORTH, 0, min_p_mw=0, max_p_mw=80, controllable=True)


@pytest.mark.parametrize(
    ("terms", "mw", "cost"),
    [({"cp2_eur_per_mw2": 0.25}, 30, 0.25 * 30**2 - 25 * 30), ({"cp0_eur": 7}, 80, 7 - 25 * 80)],
)
def test_a_controllable_loads_cost_is_that_of_the_power_it_takes(net, terms, mw, cost):
    pandapower.create_poly_cost(net, add_buyer(net), "load", -25, **terms)
    with pytest.warns(dipol.DipolWarning, match="load 1 is taken as written"):
        solved = solve(net)
    assert_allclose(solved.primal["gen3"], -mw)
    assert_allclose(solved.objective, BASE_COST + 10 * mw + cost)


def test_a_controllable_loads_piecewise_cost_bends_where_it_says(net):
    pieces = [[0, 15, -40], [15, 35, -20], [35, 80, -5]]
    pandapower.create_pwl_cost(net, add_buyer(net), "load", pieces)
    with pytest.warns(dipol.DipolWarning, match="load 1 is taken as written"):
        assert_allclose(solve(net).objective, BASE_COST + 10 * 35 - 40 * 15 - 20 * 20)
    for straight in ([[0, 80, -25]], [[0, 15, -25], [15, 80, -25]]):
        net.pwl_cost.at[0, "points"] = straight
        assert_allclose(solve(net).objective, BASE_COST + (10 - 25) * 80)


def test_a_loads_cost_that_was_turned_for_rundcopp_is_refused(net):
    pandapower.create_poly_cost(net, add_buyer(net), "load", -25, cp2_eur_per_mw2=-0.25)
    with pytest.raises(dipol.InputError, match="load 1 is not convex"):
        dipol.from_pandapower(net)


def test_what_is_cut_off_from_the_slack_is_named_and_can_be_kept(net):
    island = pandapower.create_bus(net, 110)
    add_line(net, SOUTH, island, 50, in_service=False)
    assert_allclose(solve(net).objective, BASE_COST)
    pandapower.create_load(net, island, 12)
    pandapower.create_load(net, island, 99, in_service=False)
    pandapower.create_sgen(net, island, 2)
    pandapower.create_dcline(net, NORTH, island, 1, 0, 0, 1, 1, max_p_mw=3)
    with pytest.warns(dipol.DipolWarning, match=r"bus 2 to a slack.*: load 1, sgen 0, dcline 0\."):
        assert_allclose(solve(net, shed_cost=900).objective, BASE_COST)
    pandapower.create_gen(net, island, 0, slack=True, min_p_mw=0, max_p_mw=0)
    assert_allclose(solve(net, shed_cost=900).objective, BASE_COST + 10 * 3 + 900 * (12 - 2 - 3))


def cost_at(load):
    return 10 * 30 + 60 * (np.array(load) - 30)


def add_steps(net, variable, values, table="load"):
    add_profile(net, table, variable, pd.DataFrame({0: values}, dtype=float))


@pytest.mark.parametrize(
    ("levels", "orders", "winner"),
    [([0, 0], [5, 1], 0), ([0, 0], [1, 5], 1), ([1, 0], [1, 5], 0), ([[0, 2], 1], [0, 0], 0)],
)
def test_of_two_controllers_the_last_by_level_and_order_wins(net, levels, orders, winner):
    loads = [[110, 120], [40, 50]]
    for values in loads:
        add_steps(net, "p_mw", values)
    net.controller["level"], net.controller["order"] = levels, orders
    assert_allclose(solve(net).objective, cost_at(loads[winner]))


def test_a_profile_of_reactive_power_alone_gives_its_time_steps(net):
    add_steps(net, "q_mvar", [1, 2, 3])
    assert solve(net).objective.tolist() == pytest.approx([BASE_COST] * 3)


def test_a_missing_power_is_refused_by_name_only_where_it_counts(net):
    pandapower.create_load(net, NORTH, np.nan, in_service=False)
    net.load.loc[add_buyer(net), ["p_mw", "max_p_mw"]] = np.nan, 0
    net.load.loc[0, "p_mw"] = np.nan
    with pytest.raises(dipol.InputError, match="load 0 has nan for its p_mw;"):
        dipol.from_pandapower(net)
    add_steps(net, "p_mw", [70, 90])
    add_steps(net, "max_p_mw", [np.nan, 500], "gen")
    assert_allclose(solve(net).objective, cost_at([70, 90]))
    add_steps(net, "scaling", [1, np.nan])
    with pytest.raises(dipol.InputError, match="load 0 has nan for its scaling in the time step 1"):
        dipol.from_pandapower(net)


def test_contingencies_may_name_lines_and_an_index_is_not_mistaken_in_silence(net):
    add_line(net, NORTH, SOUTH, 20, name="old")
    add_line(net, NORTH, SOUTH, 50, name="1")

    def sent(contingencies):
        return solve(net, contingencies=contingencies).primal["gen1"].item()

    # Equal lines share alike, so the weakest that is left sets the limit.
    assert_allclose([sent(["old"]), sent(["line_1"]), sent(["1"]), sent([3])], [60, 60, 40, 40])
    Path("outages.csv").write_text("branches\n2\n")
    for by_number in ([2], "outages.csv"):
        with pytest.warns(dipol.DipolWarning, match="not its index. So .*2 is line_1"):
            assert_allclose(sent(by_number), 60)
    net.line["name"] = "twin"
    with pytest.raises(dipol.InputError, match='"twin" is the name of more than one branch'):
        sent(["twin"])
