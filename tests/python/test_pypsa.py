"""Small PyPSA networks, each with one thing that is easy to misread."""

import dipol
import numpy as np
import pandas as pd
import pypsa
import pytest
from dipol._case_tables import version_of
from dipol._pypsa_attributes import HARMLESS, HARMLESS_COMPONENTS, UNKNOWN, USED, verdict
from numpy.testing import assert_allclose

pytestmark = pytest.mark.filterwarnings(
    "ignore::FutureWarning", "ignore::DeprecationWarning", "ignore:.*losses.*negative"
)
QUIETLY = {"log_to_console": False}


def two_towns(hours=1):
    """100 MW of load in the south, where power costs 60. In the north it costs 10."""
    network = pypsa.Network(snapshots=range(hours))
    network.add("Bus", ["north", "south"])
    plants = {"bus": ["north", "south"], "p_nom": 500, "marginal_cost": [10, 60]}
    network.add("Generator", ["hydro", "gas"], **plants)
    network.add("Load", "town", bus="south", p_set=100)
    return network


def solve(network, **options):
    problem, series = dipol.from_pypsa(network, **options)
    return problem.solve(series, primal=True, prices=True, threads=1)


@pytest.mark.parametrize("efficiency", [0.8, 1.25])
@pytest.mark.parametrize(("limits", "p0"), [({}, -40), ({"p_set": -25}, -25)])
def test_a_link_that_runs_backwards_is_limited_at_bus0(efficiency, limits, p0):
    network = two_towns()
    ends = {"bus0": "south", "bus1": "north"}
    network.add("Link", "cable", **ends, p_nom=40, p_min_pu=-1, efficiency=efficiency, **limits)
    solved = solve(network)
    assert_allclose(solved.primal["dcline1"], p0)
    assert_allclose(solved.objective, 60 * (100 + p0) - 10 * efficiency * p0)


def triangle(lines=("ab", "bc", "ac"), buses=("a", "b", "c"), **bus_attributes):
    """The third line is congested in the last two of three hours."""
    network, (a, b, c) = pypsa.Network(snapshots=range(3)), buses
    network.add("Bus", list(buses), **{"v_nom": 220, **bus_attributes})
    sizes = {"x": [10, 10, 15], "r": [4, 3, 2], "s_nom": [200, 200, 70]}
    network.add("Line", list(lines), bus0=[a, b, a], bus1=[b, c, c], **sizes)
    plants = {"bus": list(buses), "p_nom": 400, "marginal_cost": [12, 35, 80]}
    network.add("Generator", ["coal", "gas", "oil"], **plants)
    network.add("Load", "town", bus=c, p_set=[90, 180, 260])
    return network


def one_of_each():
    network = triangle()
    network.add("Carrier", "AC")
    network.add("Transformer", "tie", bus0="a", bus1="c", x=0.02, s_nom=40)
    network.add("Link", "cable", bus0="b", bus1="c", p_nom=15, efficiency=0.9)
    network.add("StorageUnit", "dam", bus="c", p_nom=10, max_hours=0.5, efficiency_store=0.9)
    network.add("Store", "tank", bus="c", e_nom=7, standing_loss=0.01)
    network.add("GlobalConstraint", "cap", sense="<=", constant=9)
    if hasattr(network, "processes"):
        network.add("Process", "mill", bus0="b", bus1="c", p_nom=5, rate1=0.8)
    network.add("ShuntImpedance", "coil", bus="c", g=0.01)
    return network


def assert_same_as_pypsa(network):
    solved = solve(network)
    assert network.optimize(**QUIETLY)[1] == "optimal"
    assert_allclose(solved.objective.sum(), network.objective, rtol=1e-7)
    theirs = network.buses_t.marginal_price[network.buses.index]
    assert_allclose(solved.prices.iloc[:, : len(network.buses)], theirs, atol=1e-4)
    return solved


def inputs_of(store):
    """From PyPSA's own table: each input attribute, and a value that is not its default."""
    inputs = store.defaults[store.defaults["status"] != "Output"].drop("name", errors="ignore")
    others = {"control": "PV", "model": "pi", "color": "red", "tap_side": 1, "bus": "a"}
    for attribute, (kind, default) in inputs[["type", "default"]].iterrows():
        by_kind = {"boolean": not default, "string": "AC", "int": 3}
        yield attribute, others.get(attribute, by_kind.get(kind, 0.3))


def test_every_component_and_attribute_of_pypsa_is_used_harmless_or_refused():
    network, refused = one_of_each(), set()
    for store in network.components.values():
        name = store.list_name
        assert (name in USED) != (name in HARMLESS_COMPONENTS), name
        for attribute, value in inputs_of(store) if name in USED else ():
            assert verdict(name, attribute) != UNKNOWN, (name, attribute)
            if verdict(name, attribute) not in ("used", "harmless"):
                before, first = store.static[attribute].copy(), store.static.index[0]
                store.static.loc[first, attribute] = value
                with pytest.raises(dipol.InputError, match=f'{name} "{first}" has {attribute},'):
                    dipol.from_pypsa(network)
                store.static[attribute] = before
                refused.add(attribute)
    assert refused > {"committable"}


def test_the_harmless_attributes_change_neither_pypsas_answer_nor_ours():
    network, changed = one_of_each(), 0
    plain = solve(network).objective
    for store in network.components.values():
        for attribute, value in inputs_of(store) if store.list_name in HARMLESS else ():
            if verdict(store.list_name, attribute) == "harmless":
                store.static[attribute] = value
                changed += 1
    assert changed > 60
    assert_allclose(assert_same_as_pypsa(network).objective.sum(), plain.sum())


@pytest.mark.parametrize(("kind", "default", "value"), [("float", np.nan, 1), ("string", "", "x")])
def test_an_attribute_of_a_later_pypsa_must_keep_its_default(monkeypatch, kind, default, value):
    network = two_towns()
    store = network.components["generators"]
    later = store.defaults.copy()
    later.loc["novelty", ["type", "default", "status"]] = kind, default, "Input (optional)"
    monkeypatch.setattr(type(store), "defaults", later)
    store.static["novelty"] = default
    store.static["users_own_column"] = 7
    assert_allclose(solve(network).objective, 6000)
    store.static.loc["gas", "novelty"] = value
    with pytest.raises(dipol.InputError, match='"gas" has novelty, which this version'):
        dipol.from_pypsa(network)


@pytest.mark.skipif(version_of(pypsa) < (1, 1), reason="PyPSA sets no such ramp yet")
@pytest.mark.parametrize("attribute", ["ramp_limit_start_up", "ramp_limit_shut_down"])
def test_a_limit_on_starting_or_stopping_ties_the_steps_only_where_it_can_bind(attribute):
    network = triangle()
    network.generators.loc["gas", attribute] = 0.1
    assert solve(network).horizon is None
    network.generators.loc["gas", "p_min_pu"] = -0.5
    assert solve(network).horizon is not None


def flow_on_ac(network):
    """In the last hour, without ratings, so that all comes from bus a unless an angle binds."""
    network.lines["s_nom"] = 1000
    problem, series = dipol.from_pypsa(network)
    return problem.solve(series, flows=True, threads=1).flows["branch3"].iloc[-1]


BY_REACTANCE, BY_RESISTANCE = 260 * 20 / 35, 260 * 7 / 9


@pytest.mark.parametrize(
    ("carriers", "flow"),
    [(["AC", "rail", "DC"], BY_REACTANCE), (["DC", "AC", "AC"], BY_RESISTANCE)],
)
def test_the_first_bus_of_a_sub_network_chooses_between_x_and_r(carriers, flow):
    assert_allclose(flow_on_ac(triangle(carrier=carriers)), flow)


def test_sub_networks_of_mixed_carriers_give_pypsas_answer():
    network = triangle(carrier=["AC", "DC", "AC"])
    network.add("Bus", ["d", "e", "f"], carrier=["DC", "AC", "AC"])
    pair = {"bus0": "e", "bus1": "d", "x": [1, 2], "r": [3, 1], "s_nom": 20}
    network.add("Line", ["one", "other"], **pair)
    network.add("Line", "spur", bus0="f", bus1="e", x=1, r=1, s_nom=50)
    network.add("Generator", "wind", bus="f", p_nom=90, marginal_cost=1)
    network.add("Link", "converter", bus0="d", bus1="c", p_nom=90)
    assert_allclose(assert_same_as_pypsa(network).primal["dcline1"], 20 * 4 / 3)


@pytest.mark.parametrize(
    ("buses", "carrier", "mw", "flow"),
    [
        ({}, "", 50, 50),
        ({}, "overhead", 50, BY_REACTANCE),
        ({"carrier": "DC"}, "", 50, BY_RESISTANCE),
        ({"carrier": "DC"}, "AC", 50, 50),
        ({"v_nom": 1}, "", 50, 50),  # some 43,000 degrees
        ({}, "", 1e30, BY_REACTANCE),
    ],
)
def test_v_ang_max_limits_lines_of_the_carrier_ac_at_any_angle(
    monkeypatch, buses, carrier, mw, flow
):
    monkeypatch.setattr(pypsa, "__version__", "1.4.0")
    network = triangle(**buses)
    angle = np.rad2deg(mw * 15 / network.buses["v_nom"].iloc[0] ** 2)
    network.lines.loc["ac", ["carrier", "v_ang_max"]] = carrier, angle
    assert_allclose(flow_on_ac(network), flow)


def test_a_wide_angle_limit_leaves_phase_shifts_as_they_are(monkeypatch):
    monkeypatch.setattr(pypsa, "__version__", "1.4.0")
    network = two_towns()
    shifts = {"phase_shift": np.rad2deg([0, -8]), "v_ang_max": [np.rad2deg(10), np.inf]}
    network.add("Transformer", ["t", "u"], bus0="north", bus1="south", x=50, s_nom=100, **shifts)
    # With an angle of 10 and x = 0.5, they carry 10 / 0.5 and (10 + 8) / 0.5 MW.
    assert_allclose(solve(network).primal["gen1"], 20 + 36)


@pytest.mark.skipif(version_of(pypsa) < (1, 3), reason="PyPSA has no such attributes yet")
def test_a_phase_shift_is_refused_only_where_it_is_free():
    network = one_of_each()
    plain = solve(network).objective
    network.transformers[["phase_shift_min", "phase_shift_max"]] = 3.0
    assert_allclose(assert_same_as_pypsa(network).objective, plain)
    network.transformers["phase_shift_max"] = 4.0
    with pytest.raises(dipol.InputError, match='"tie" has phase_shift_min below'):
        dipol.from_pypsa(network)


def test_links_take_limits_and_set_points_for_each_snapshot():
    network = two_towns(4)
    limits = {"p_min_pu": [-1, -0.5, 0.2, -1], "p_set": [np.nan, np.nan, np.nan, -5]}
    network.add("Link", "back", bus0="south", bus1="north", p_nom=40, efficiency=0.8, **limits)
    network.add("Link", "forth", bus0="north", bus1="south", p_nom=30, p_max_pu=[1, 0, 0.5, 0.1])
    flows = assert_same_as_pypsa(network).primal[["dcline1", "dcline2"]]
    assert_allclose(flows.T, [[-40, -20, 8, -5], [30, 0, 15, 3]], atol=1e-9)


@pytest.mark.parametrize(
    "limits",
    [{"p_min_pu": 0.1 + 0.2}, {"p_min_pu": [0.3, 0.1 + 0.2]}, {"p_set": (0.1 + 0.2) * 100}],
)
def test_limits_that_cross_by_rounding_are_one_limit(limits):
    network = two_towns(2)
    network.add("Generator", "fixed", bus="south", p_nom=100, p_max_pu=0.3, **limits)
    network.add("Link", "cable", bus0="north", bus1="south", p_nom=100, p_max_pu=0.3, **limits)
    assert_allclose(solve(network).objective, 30 * 10 + 40 * 60)


def test_a_link_of_efficiency_0_takes_or_gives_at_bus0_alone():
    network = two_towns(2)
    lost = {"p_nom": 40, "efficiency": 0, "marginal_cost": 2}
    network.add("Link", "source", bus0="south", bus1="north", p_min_pu=[-1, -0.5], **lost)
    network.add("Link", "drain", bus0="north", bus1="south", p_min_pu=0.25, **lost)
    solved = solve(network)
    assert_allclose(solved.primal[["dcline1", "dcline2"]], [[-40, 10], [-20, 10]])
    assert_allclose(solved.objective, [60 * 60 + 100 - 2 * 30, 80 * 60 + 100 - 2 * 10])
    assert_allclose(solved.prices, [[10, 60]] * 2)


@pytest.mark.parametrize("available", [[0, 1, 0], [1, 0, 1]])
def test_an_infinite_capacity_may_be_off_in_any_snapshot(available):
    network = two_towns(3)
    network.add("Generator", "import", bus="north", p_nom=np.inf, p_max_pu=available)
    network.add("Link", "cable", bus0="north", bus1="south", p_nom=np.inf, p_max_pu=[0, 1, 1])
    assert_allclose(solve(network).objective, [6000, *(1000 * (1 - np.array(available[1:])))])


@pytest.mark.parametrize(
    ("components", "name", "attribute"),
    [
        ("loads", "town", "p_set"),
        ("generators", "gas", "p_max_pu"),
        ("generators", "oil", "marginal_cost"),
        ("links", "cable", "efficiency"),
        ("lines", "bc", "s_max_pu"),
    ],
)
def test_a_missing_number_is_refused_by_name_unless_its_owner_is_inactive(
    components, name, attribute
):
    network = one_of_each()
    store = network.components[components]
    store.dynamic[attribute][name] = [1, np.nan, 1]
    message = f'{components} "{name}" has nan for its {attribute} in the snapshot 1'
    with pytest.raises(dipol.InputError, match=message):
        dipol.from_pypsa(network)
    store.static.loc[name, "active"] = False
    assert set(solve(network).status) == {"optimal"}


def cost_without(rows):
    return solve(triangle(), contingencies=rows, overload_cost=500).objective


@pytest.mark.filterwarnings("error:.*contingencies")
@pytest.mark.parametrize(
    ("given", "rows"),
    [
        (["1"], [3]),
        (pd.Index(["3", "853"]), [1, 2]),
        ({"storm": "1"}, [3]),
        (pd.MultiIndex.from_tuples([("Line", "3")]), [1]),
        ([2, ("storm", 2)], [2]),
    ],
)
def test_a_string_that_names_a_line_means_that_line(given, rows):
    solved = solve(triangle(lines=("3", "853", "1")), contingencies=given, overload_cost=500)
    assert_allclose(solved.objective, cost_without(rows))


def test_a_line_comes_before_a_transformer_of_its_name_as_in_pypsa():
    network = triangle(lines=("2", "4", "1"))
    network.add("Transformer", ["1", "t"], bus0="a", bus1="c", x=0.02, s_nom=90)
    named = {"line": "1", "both": [("Transformer", "1"), "t"]}
    problem, series = dipol.from_pypsa(network, contingencies=named)
    with pytest.warns(dipol.DipolWarning, match='"4" is read as branch 4, not as the name of'):
        by_rows, _ = dipol.from_pypsa(network, contingencies={"line": 3, "both": [4, 5]})
    ours, expected = (one.solve(series, binding=True).binding for one in (problem, by_rows))
    assert ours.equals(expected) and "both" in set(ours["outage"])
    secure = solve(network, contingencies=["1"]).objective.sum()
    network.optimize.optimize_security_constrained(branch_outages=["1"], **QUIETLY)
    assert_allclose(secure, network.objective)


def test_a_string_that_names_no_line_is_a_row_with_a_warning_or_is_refused():
    with pytest.warns(dipol.DipolWarning, match="'3', which names no branch, is the row of \"ac\""):
        assert_allclose(cost_without(["3"]), cost_without(["ac"]))
    for wrong in (["typo"], [("typo", "ab")], {"storm": ["typo", 1]}, ["4"]):
        with pytest.raises(dipol.InputError, match="' is neither the name of a branch"):
            cost_without(wrong)


@pytest.mark.parametrize(
    ("names", "message"),
    [
        ({"buses": ("0", "1", "2")}, '2 bus names .* "1" is read as bus 1, not .* bus 2$'),
        ({"buses": ("Bus 2", "Bus 7", "c")}, '"Bus 2" is read as bus 2, not .* bus 1$'),
        ({"lines": ("ab", "branch1", "3")}, '"branch1" is read as branch 1, not .* branch 2$'),
    ],
)
def test_a_name_that_is_the_number_of_another_element_gets_a_warning(names, message):
    with pytest.warns(dipol.DipolWarning, match=message):
        dipol.from_pypsa(triangle(**names))


@pytest.mark.filterwarnings("error::dipol.DipolWarning")
def test_names_that_are_their_own_numbers_or_nobodys_get_none():
    solved = solve(triangle(lines=("1", "20", "0"), buses=("1", "2", "30")), contingencies=[1])
    assert_allclose(solved.prices["1"].iloc[0], 12)


@pytest.mark.parametrize(
    ("spacing", "weights", "column"),
    [("h", 1, None), ("3h", 1, [1, 1, 1]), ("h", [5, 0, 2.5], [5, 0, 2.5])],
)
def test_the_frame_has_weights_unless_the_snapshots_are_plain_hours(spacing, weights, column):
    network = two_towns()
    network.set_snapshots(pd.date_range("2030-01-01", periods=3, freq=spacing))
    network.snapshot_weightings["objective"] = weights
    problem, series = dipol.from_pypsa(network)
    assert series.to_dict("list").get("step:weight") == column
    assert_allclose(problem.solve(series).objective, 6000)
    network.snapshot_weightings["objective"] = [1, -1, 1]
    with pytest.raises(dipol.InputError, match=r"snapshot 2030-01-01 0.:00:00 needs an objective"):
        dipol.from_pypsa(network)
