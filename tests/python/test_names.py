"""names=True, on networks of PyPSA and pandapower."""

import pickle

import dipol
import dipol.dask
import pandapower
import pandas as pd
import pypsa
import pytest
from numpy.testing import assert_allclose

pytestmark = pytest.mark.filterwarnings("ignore::FutureWarning", "ignore::DeprecationWarning")


@pytest.fixture
def network():
    """Each number is the name of another element. The line "1" is congested."""
    made = pypsa.Network(snapshots=range(40))
    a, b, c = buses = ["2", "#3", "1"]
    made.add("Bus", buses, v_nom=220)
    sizes = {"x": [10, 10, 15], "s_nom": [200, 200, 70]}
    made.add("Line", ["3", "a,b; c", "1"], bus0=[a, b, a], bus1=[b, c, c], **sizes)
    made.add("Generator", ["=1+1", "1", "oil"], bus=buses, p_nom=400, marginal_cost=[12, 35, 80])
    made.add(
        "Link", "oil", bus0=a, bus1=c, p_nom=15, marginal_cost=1, p_max_pu=pd.Series([1, 0.5] * 20)
    )
    made.add("Load", "town", bus=c, p_set=pd.Series(range(181, 261, 2)) + 0.3)
    made.generators_t.p_max_pu["=1+1"] = [0.1, 0.9] * 20
    return made


@pytest.mark.filterwarnings("error::dipol.DipolWarning")
def test_a_pypsa_network_gives_pypsas_results_under_pypsas_names(network):
    problem, series = dipol.from_pypsa(network, names=True)
    assert list(series) == ["1", "pmax:=1+1", "dcline_pmax:oil"]
    solved = problem.solve(series, primal=True, flows=True, prices=True)
    network.optimize(log_to_console=False)
    primal = network.generators_t.p.assign(**{"dcline:oil": network.links_t.p0["oil"]})
    for ours, theirs in (
        (solved.primal, primal),
        (solved.flows, network.lines_t.p0),
        (solved.prices, network.buses_t.marginal_price),
    ):
        assert list(ours) == list(theirs)
        assert_allclose(ours, theirs, atol=1e-5)


def test_a_model_keeps_going_by_names_in_a_pickle_and_over_dask_and_when_asked_on_loading(network):
    problem, series = dipol.from_pypsa(network, names=True)
    model, named = dipol.train(problem, series, epochs=1, threads=1), tuple(series)
    assert pickle.loads(pickle.dumps(model)).problem.parameters == named
    assert pickle.loads(pickle.dumps(problem)).parameters == named
    again = dipol.dask.train(problem, series, epochs=1, threads=1).compute(scheduler="sync")
    assert again.problem.parameters == named
    model.save("model.dipol")
    assert dipol.load("model.dipol").problem.parameters == ("3", "pmax:1", "dcline_pmax:1")
    solved = dipol.load("model.dipol", names=True).solve(series)
    assert_allclose(solved.objective, problem.solve(series).objective)


@pytest.mark.filterwarnings("ignore:.*number of another")
@pytest.mark.parametrize(
    ("given", "row"), [(["1"], 3), ([1], 3), ([("Line", "3")], 1), ({"x": "a,b; c"}, 2), ([2], 2)]
)
def test_a_name_wins_over_a_row_in_a_list_of_contingencies(network, given, row):
    costs = []
    for options in ({"names": True, "contingencies": given}, {"contingencies": [float(row)]}):
        problem, series = dipol.from_pypsa(network, **options, overload_cost=500)
        costs.append(problem.solve(series).objective)
    assert_allclose(*costs)


def test_a_pandapower_network_goes_by_its_columns_of_names():
    net = pandapower.create_empty_network()
    north, south = (pandapower.create_bus(net, 110, name=name) for name in ("north", None))
    for name in ("old", None):
        pandapower.create_line_from_parameters(net, north, south, 1, 0, 10, 0, 1, name=name)
    pandapower.create_ext_grid(net, north, min_p_mw=0, max_p_mw=500)
    pandapower.create_gen(net, south, 0, min_p_mw=0, max_p_mw=9, controllable=True, name="diesel")
    pandapower.create_poly_cost(net, 0, "ext_grid", 10)
    pandapower.create_poly_cost(net, 0, "gen", 1)
    pandapower.create_load(net, south, 49)
    problem, _ = dipol.from_pandapower(net, names=True)
    solved = problem.solve(pd.DataFrame({"add:north": [5]}), primal=True, flows=True, prices=True)
    assert solved.primal.iloc[0].to_dict() == pytest.approx({"ext_grid_0": 45, "diesel": 9})
    assert solved.flows.iloc[0].to_dict() == pytest.approx({"old": 20, "line_1": 20})
    assert list(solved.prices) == ["north", "1"]
