"""Networks from PyPSA and pandapower, against those tools' own costs and prices."""

import copy
import pickle

import dipol
import numpy as np
import pandapower
import pandas as pd
import pytest
from harness import IEEE_118
from numpy.testing import assert_allclose
from other_networks import (
    QUIETLY,
    add_load_profiles,
    add_profile,
    lines_that_split_nothing,
    pglib_pypsa,
    random_pypsa,
    run_pandapower,
)
from pandapower import networks

pytestmark = pytest.mark.filterwarnings(
    "ignore:tap_dependency_table", "ignore::FutureWarning", "ignore::DeprecationWarning"
)


@pytest.mark.filterwarnings("ignore:.* is left out, as in the optimisation")
@pytest.mark.parametrize("seed", [1, 2, 3])
def test_a_pypsa_network_gives_pypsas_cost_prices_and_dispatch(seed):
    network = random_pypsa(seed)
    if seed == 2:  # which only later versions heed
        network.transformers.loc["a", "phase_shift"] = 2
        network.lines.loc[:, "v_ang_max"] = 0.5
    if seed == 3:
        network.generators.loc["gas 0", "marginal_cost_quadratic"] = 0.05
    problem, series = dipol.from_pypsa(network)
    solved = problem.solve(series, prices=True, flows=True, threads=1)
    # PyPSA 1.2 mishandles what is inactive, so it gets the network without that.
    network.remove("Line", "line 8")
    network.remove("Generator", "retired")
    network.remove("Load", "gone")
    assert network.optimize(**QUIETLY)[1] == "optimal"
    assert solved.objective.index.equals(network.snapshots)
    assert_allclose(solved.objective.sum(), network.objective, rtol=1e-7)
    assert_allclose(solved.prices, network.buses_t.marginal_price[network.buses.index], atol=1e-2)
    assert solved.prices.std(axis=1).min() > 1
    theirs = network.transformers_t.p0
    assert_allclose(solved.flows.iloc[:, -2:], theirs, atol=1e-2)


def test_contingencies_give_the_cost_of_optimize_security_constrained():
    network = pglib_pypsa(IEEE_118, 2, rating=1.6)
    plain, series = dipol.from_pypsa(network)
    secure, _ = dipol.from_pypsa(network, contingencies="all")
    outages = lines_that_split_nothing(network)
    status = network.optimize.optimize_security_constrained(
        branch_outages=outages, log_to_console=False
    )
    assert status[1] == "optimal"
    cost = secure.solve(series, threads=1).objective.sum()
    assert_allclose(cost, network.objective, rtol=1e-7)
    assert cost > 1.001 * plain.solve(series, threads=1).objective.sum()


def test_contingencies_among_transformers_links_and_varying_ratings_are_pypsas():
    network = random_pypsa(4)
    network.remove("Line", "line 8")
    network.remove("Generator", "retired")
    network.remove("Load", "gone")
    problem, series = dipol.from_pypsa(network, contingencies="all")
    solved = problem.solve(series, prices=True, binding=True, threads=1)
    assert network.optimize.optimize_security_constrained(log_to_console=False)[1] == "optimal"
    assert_allclose(solved.objective.sum(), network.objective, rtol=1e-7)
    assert_allclose(solved.prices, network.buses_t.marginal_price[network.buses.index], atol=1e-2)
    assert solved.binding.outage.any()


@pytest.fixture(scope="module")
def pickled_network():
    return pickle.dumps(random_pypsa(1))


@pytest.mark.parametrize(
    ("kind", "attributes", "message"),
    [
        ("Generator", {"bus": "low", "committable": True}, '"odd" has committable'),
        ("Generator", {"bus": "low", "e_sum_min": 2, "e_sum_max": 1}, "e_sum_min above"),
        ("Generator", {"bus": "low", "p_nom_extendable": True, "p_nom_mod": 9}, "p_nom_mod"),
        ("Generator", {"bus": "low", "p_nom": 5, "p_set": 6}, "p_set beyond"),
        ("Generator", {"bus": "nowhere"}, '"odd" has an unknown bus'),
        ("Generator", {"bus": "low", "ramp_limit_up": -0.1}, "negative ramp_limit_up"),
        ("Line", {"bus0": "high 0", "bus1": "high 1", "s_nom": 1}, '"odd" has no impedance'),
        ("Link", {"bus0": "low", "bus1": "island", "bus2": "nowhere"}, "has an unknown bus2"),
        ("Store", {"bus": "low", "standing_loss": -0.1}, "standing_loss outside 0 to 1"),
        ("StorageUnit", {"bus": "low", "state_of_charge_set": 1}, "state_of_charge_set beyond"),
        ("StorageUnit", {"bus": "low", "p_nom": np.inf}, '"odd" has an infinite power'),
        ("GlobalConstraint", {"carrier_attribute": "soot"}, 'has the carrier_attribute "soot"'),
    ],
)
def test_what_a_pypsa_network_cannot_bring_is_refused_by_name(
    pickled_network, kind, attributes, message
):
    network = pickle.loads(pickled_network)
    network.add(kind, "odd", **attributes)
    with pytest.raises(dipol.InputError, match=message):
        dipol.from_pypsa(network)


def workshop_of_everything():
    """Indices with gaps, switches, a DC line, and units, loads and buses that are out."""
    net = pandapower.create_empty_network(sn_mva=1)
    for index, kv in {7: 110, 3: 110, 12: 110, 20: 110, 21: 20, 30: 110, 31: 10}.items():
        pandapower.create_bus(net, kv, index=index, in_service=index != 30)
    for ends in ((7, 3), (3, 12), (7, 12), (7, 12), (3, 30)):
        pandapower.create_line(net, *ends, 20, "149-AL1/24-ST1A 110.0", max_loading_percent=35)
    pandapower.create_switch(net, 12, 20, "b")
    pandapower.create_switch(net, 12, 3, "l", closed=False)
    pandapower.create_transformer3w(net, 20, 21, 31, "63/25/38 MVA 110/20/10 kV")
    for bus, power in ((21, 20), (12, 35), (20, 10), (31, 8), (30, 99)):
        pandapower.create_load(net, bus, power, scaling=0.9, controllable=False)
    pandapower.create_sgen(net, 21, 5, controllable=False)
    pandapower.create_shunt(net, 3, 0, p_mw=1)
    pandapower.create_storage(net, 3, -2, 10, scaling=0.5, controllable=False)
    free = {"controllable": True, "min_p_mw": 0}
    battery = {"controllable": True, "min_p_mw": -6, "max_p_mw": 4}
    elements = [
        ("ext_grid", pandapower.create_ext_grid(net, 7), 12),
        ("gen", pandapower.create_gen(net, 3, 0, max_p_mw=80, **free), 30),
        ("gen", pandapower.create_gen(net, 12, 4, controllable=False), 50),
        ("sgen", pandapower.create_sgen(net, 31, 0, max_p_mw=30, **free), 41),
        ("load", pandapower.create_load(net, 3, 0, max_p_mw=15, **free), -26),
        ("storage", pandapower.create_storage(net, 12, 0, 10, **battery), -20),
        ("dcline", pandapower.create_dcline(net, 7, 20, 1, 4, 0.2, 1, 1, max_p_mw=9), 2),
    ]
    for table, index, price in elements:
        pandapower.create_poly_cost(net, index, table, price)
    pandapower.create_gen(net, 12, 0, max_p_mw=80, in_service=False, **free)
    random = np.random.default_rng(1)
    for table, variable, index, low, high in [
        ("sgen", "p_mw", 0, 0, 9),
        ("sgen", "max_p_mw", 1, 20, 30),
        ("gen", "p_mw", 1, 0, 6),
        ("load", "scaling", 1, 0.8, 1.2),
        ("load", "max_p_mw", 5, 1, 9),
        ("storage", "p_mw", 0, -3, 3),
        ("storage", "min_p_mw", 1, -6, -1),
        ("load", "q_mvar", 0, 1, 9),
    ]:
        add_profile(net, table, variable, pd.DataFrame({index: random.uniform(low, high, 3)}))
    return net


@pytest.mark.filterwarnings("ignore:as in rundcopp, the network's storage")
@pytest.mark.parametrize(
    "network", [workshop_of_everything, networks.case39, networks.case24_ieee_rts]
)
def test_a_pandapower_network_gives_the_costs_and_prices_of_rundcopp(network):
    net = add_load_profiles(network(), 3)
    before = pandapower.to_json(net)
    problem, series = dipol.from_pandapower(net)
    assert pandapower.to_json(net) == before
    solved = problem.solve(series, prices=True, threads=1)
    costs, prices = run_pandapower(net, series.index)
    assert len(set(costs)) == 3
    assert_allclose(solved.objective, costs, rtol=1e-6)
    named = [bus for bus in net.bus.index[net.bus.in_service] if str(bus) in solved.prices]
    assert len(named) >= net.bus.in_service.sum() - 1
    assert_allclose(solved.prices[list(map(str, named))], prices[named], atol=1e-3)


def with_a_phase_shift():
    net = networks.case39()
    net.trafo.loc[[3, 4], "shift_degree"] = 2, -1
    net.ext_grid["va_degree"] = 10.0
    return net


@pytest.mark.parametrize("network", [workshop_of_everything, with_a_phase_shift])
def test_optimize_pandapower_fills_every_table_as_rundcopp_does(network):
    ours, theirs = network(), network()
    solved = dipol.optimize_pandapower(ours, threads=1)
    pandapower.rundcopp(theirs)
    assert ours.OPF_converged and solved.gap.max() <= 1e-6
    assert_allclose(ours.res_cost, theirs.res_cost, rtol=1e-6)
    filled = [name for name in theirs if name.startswith("res_") and np.ndim(theirs[name]) == 2]
    assert sum(len(theirs[name]) > 0 for name in filled) >= 6
    for name in filled:
        # In a DC flow, pandapower gives these whatever they were before.
        unused = [column for column in theirs[name] if column.startswith(("q", "vm_"))]
        tables = (net[name].drop(columns=unused).astype(float) for net in (ours, theirs))
        pd.testing.assert_frame_equal(*tables, atol=2e-3, obj=name)
    assert (
        pandapower.from_json_string(pandapower.to_json(ours)).res_line.shape == ours.res_line.shape
    )


def test_optimize_pandapower_takes_a_studys_options_and_says_when_it_has_no_optimum(case5):
    net = copy.deepcopy(case5)
    dipol.optimize_pandapower(net)
    plain = net.res_cost
    dipol.optimize_pandapower(net, contingencies="all")
    assert net.res_cost > 1.01 * plain
    net.poly_cost = net.poly_cost.iloc[:0]
    dipol.optimize_pandapower(net)
    assert_allclose(net.res_cost, net.load["p_mw"].sum())
    net.load["p_mw"] *= 9
    with pytest.warns(dipol.DipolWarning, match='gets no results.* is "infeasible"'):
        dipol.optimize_pandapower(net)
    assert not net.OPF_converged


@pytest.fixture(scope="module")
def case5():
    return networks.case5()


def test_a_pandapower_unit_that_is_out_keeps_its_cost_to_itself(case5):
    net, without = copy.deepcopy(case5), copy.deepcopy(case5)
    net.gen.loc[0, "in_service"] = False
    pandapower.toolbox.drop_elements(without, "gen", [0])
    problem, series = dipol.from_pandapower(net)
    assert_allclose(problem.solve(series).objective, run_pandapower(without, [0])[0], rtol=1e-6)


def test_what_a_pandapower_network_cannot_bring_is_refused_by_name(case5):
    steps = pd.DataFrame({0: [1.0, 2.0]})
    for change, message in [
        (lambda net: pandapower.create_asymmetric_load(net, 1), "asymmetric_load 0 is in service"),
        (lambda net: add_profile(net, "line", "length_km", steps), "length_km of line 0"),
        (lambda net: pandapower.control.basic_controller.Controller(net), "is a Controller"),
        (lambda net: net.poly_cost.drop(net.poly_cost.index, inplace=True), "no costs"),
    ]:
        net = copy.deepcopy(case5)
        change(net)
        with pytest.raises(dipol.InputError, match=message):
            dipol.from_pandapower(net)
