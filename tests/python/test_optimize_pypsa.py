"""optimize_pypsa against network.optimize(). DIPOL_SEEDS says how many random networks."""

import html
import os
import pickle
import re

import dipol
import numpy as np
import pandas as pd
import pypsa
import pytest
from dipol._pypsa_attributes import USED
from harness import ROOT
from numpy.testing import assert_allclose
from pypsa_judge import BY_HIGHS, judge, random_network

pytestmark = pytest.mark.filterwarnings(
    "ignore::FutureWarning", "ignore::DeprecationWarning", "ignore:.* is left out, as in the optim"
)
SEEDS = int(os.environ.get("DIPOL_SEEDS", "2"))
NETWORKS = ROOT.parent / "shared" / "reference" / "networks"
FIXED = (
    *("scigrid-de", "network_168_30_s_nl"),
    *(f"{name}.fixed" for name in ("ac-dc-meshed", "storage-hvdc", "model-energy")),
    "base_s_20_elec_nl.fixed",
)


def optimize(network, **options):
    solved = dipol.optimize_pypsa(network, threads=1, **options)
    assert set(solved.status) == {"optimal"} and solved.gap.max() <= 1e-6
    return solved


def results_of(network):
    """Each series that a solve has filled."""
    return {
        (store.list_name, attribute): frame
        for store in network.components.values()
        for attribute, frame in store.dynamic.items()
        if not frame.empty and store.defaults["status"].get(attribute, "Output") == "Output"
    }


@pytest.mark.parametrize("seed", range(SEEDS))
def test_a_random_network_gets_an_optimum_of_pypsas_program_and_its_prices(seed):
    """HiGHS is unreliable with quadratic costs, so there the judge's proof stands alone."""
    ours = random_network(seed, quadratic=seed % 2 == 1)
    theirs = ours.copy()
    solved = dipol.optimize_pypsa(ours, threads=1)
    if seed % 2 == 0:
        assert theirs.optimize(**BY_HIGHS)[1] == solved.status.iloc[0]
    elif not ours.is_solved:
        assert random_network(seed).optimize(**BY_HIGHS)[1] == solved.status.iloc[0]
    if ours.is_solved and seed % 2 == 0:
        assert_allclose(ours.objective, theirs.objective, rtol=2e-6)
    if ours.is_solved:
        judge(ours, theirs.model if seed % 2 == 0 else theirs.optimize.create_model())


@pytest.fixture(scope="module")
def original():
    return random_network(1, quadratic=True)


@pytest.fixture
def network(original):
    return original.copy()


def test_the_random_networks_use_every_accepted_attribute():
    """Those of a capacity need only be used by some type."""
    network, unused, used = random_network(1, quadratic=True, extendable=1), set(), set()
    for store in network.components.values():
        for attribute in USED.get(store.list_name, set()) & set(store.static):
            default, given = store.defaults.at[attribute, "default"], store.static[attribute]
            has_series = attribute in store.dynamic and not store.dynamic[attribute].empty
            if not has_series and (given.isna() | (given == default)).all():
                unused.add(attribute)
            elif re.search(
                "_nom_|^(length|lifetime|bus)$|(capital|overnight|fom)_cost|disc", attribute
            ):
                used.add(attribute[1:])
    unused = {name for name in unused if name[1:] not in used and not name.endswith("_mod")}
    # Other tests have these. A line gets its carrier from its bus.
    assert unused <= {"active", "phase_shift_min", "phase_shift_max", "carrier"}


@pytest.mark.skipif(not NETWORKS.is_dir(), reason="needs ../shared")
@pytest.mark.parametrize("name", FIXED)
def test_a_reference_network_gives_pypsas_objective_without_highs(name):
    """Its prices are judged too, in the long tests."""
    network = pypsa.Network(NETWORKS / f"{name}.nc")
    assert optimize(network).highs_scenarios == 0
    expected = pd.read_csv(NETWORKS / "expected.csv", index_col="network")["objective"]
    assert_allclose(network.objective, expected[name], rtol=2e-6)
    if "DIPOL_SEEDS" in os.environ:
        judge(network, network.optimize.create_model())


def towns():
    """Its optimum and prices are unique."""
    network = pypsa.Network(snapshots=pd.date_range("2030-01-01", periods=4, freq="3h"))
    network.snapshot_weightings.loc[:, :] = 3.0
    buses = ["=1+1", "<b>", "c"]
    network.add("Bus", buses, v_nom=220, x=[7, 9, 8], y=[50, 51, 53])
    network.add("Bus", "heat", carrier="heat")
    network.add(
        "Carrier", ["coal", "gas", "AC", "heat"], co2_emissions=[0.3, 0.2, 0, 0], color="red"
    )
    ends = {"bus0": buses, "bus1": ["<b>", "c", "=1+1"]}
    network.add("Line", ["-ab", "@bc", "ca"], **ends, x=[10, 10, 15], s_nom=[200, 200, 70])
    plants = {"p_nom": 400, "marginal_cost": [12, 35, 80], "carrier": ["coal", "gas", "gas"]}
    network.add("Generator", ["=1+1", "<b>", "oil"], bus=buses, efficiency=0.5, **plants)
    network.generators_t.marginal_cost["=1+1"] = [12.0, 11.0, 13.0, 14.0]
    network.add("Load", "town", bus="c", p_set=[60, 180, 260, 90])
    network.add("Load", "homes", bus="heat", p_set=[10, 20, 30, 15])
    ports = {"bus0": "<b>", "bus1": "heat", "bus2": "c", "efficiency": 0.8, "efficiency2": 0.1}
    network.add("Link", "<i>", **ports, p_nom=50)
    lossy = {"standing_loss": 0.01, "efficiency_store": 0.9, "marginal_cost": 1}
    network.add("StorageUnit", "=2+2", bus="c", p_nom=20, max_hours=2, **lossy)
    network.add("Store", "=2+2", bus="heat", e_nom=25, standing_loss=0.02)
    network.add("GlobalConstraint", "<u>", sense="<=", constant=850)
    return network


def test_results_stand_where_pypsas_do_and_serve_its_statistics_and_plots():
    ours, theirs = towns(), towns()
    optimize(ours)
    theirs.optimize(**BY_HIGHS)
    assert len(results_of(theirs)) >= 15
    for key, frame in results_of(theirs).items():
        if frame.to_numpy().any() and not key[1].startswith(("status", "start_up", "shut_down")):
            assert_allclose(
                results_of(ours)[key][frame.columns], frame, atol=1e-4, err_msg=str(key)
            )
    assert_allclose(ours.global_constraints["mu"], theirs.global_constraints["mu"], rtol=1e-6)
    assert ours.global_constraints["mu"].item() < 0
    pd.testing.assert_frame_equal(ours.statistics(), theirs.statistics(), atol=0.1)
    assert ours.statistics.energy_balance.plot.area()


@pytest.mark.parametrize("kind", ["netcdf", "csv_folder"])
def test_results_that_pypsa_stores_and_reads_again_are_whole(kind):
    network = towns()
    optimize(network)
    path = "stored.nc" if kind == "netcdf" else "stored"
    getattr(network, f"export_to_{kind}")(path)
    again = pypsa.Network(path)
    assert_allclose(again.objective, network.objective)
    assert_allclose(again.stores["e_nom_opt"], 25)
    assert_allclose(again.global_constraints["mu"], network.global_constraints["mu"])
    for (name, attribute), frame in results_of(network).items():
        # PyPSA leaves out a column of defaults.
        read = again.components[name].dynamic[attribute].reindex_like(frame).fillna(0)
        assert_allclose(read, frame, atol=1e-12, err_msg=f"{name} {attribute}")


def test_a_report_gets_the_networks_fuels_rates_and_places_and_names_stay_text():
    network = towns()
    summary = optimize(network, report=True, elements=True).summary
    assert "<u>" not in summary.html and "<u>" in html.unescape(summary.html)
    assert ">Map<" in summary.html
    units = summary.units.loc[["=1+1", "<b>", "oil"]]
    assert list(units["fuel"]) == ["coal", "gas", "gas"]
    assert_allclose(units["emissions"].sum(), 850)
    assert_allclose(units["energy"], 3 * network.generators_t.p.sum(), atol=1e-6)
    assert_allclose(summary.total_cost, network.objective)


@pytest.mark.parametrize("name", ["#1", "a,b;c\td", ' "q" ', "'=x", "store:1", "ü" * 200, "7"])
def test_any_name_will_do(name):
    plain, odd = towns(), towns()
    for network, called in ((plain, "x"), (odd, name)):
        for twin in (called, called + " "):
            network.add("StorageUnit", twin, bus="c", p_nom=9, inflow=[1, 2, 3, 4])
            network.add("Generator", twin, bus="c", p_nom=9, e_sum_max=20, ramp_limit_up=0.5)
        optimize(network)
    assert_allclose(odd.objective, plain.objective)


def test_what_is_inactive_counts_for_nothing_and_gets_zeros():
    network = towns()
    optimize(network)
    plain, idle = network.objective, {"active": False, "marginal_cost": np.nan, "carrier": "coal"}
    network.add("Generator", "x", bus="c", p_nom=9, committable=True, e_sum_min=9, **idle)
    network.add("Link", "x", bus0="c", bus1="heat", bus2="<b>", p_nom=9, p_min_pu=1, **idle)
    network.add("StorageUnit", "x", bus="c", p_nom=9, state_of_charge_initial=9, sign=2, **idle)
    network.add("Store", "x", bus="c", e_nom=9, e_initial=9, e_nom_extendable=True, **idle)
    network.add("Line", "x", bus0="c", bus1="heat", s_nom=9, active=False)
    network.add("Load", "x", bus="c", p_set=9, active=False)
    optimize(network)
    assert_allclose(network.objective, plain)
    assert not any(frame["x"].any() for frame in results_of(network).values() if "x" in frame)


def test_a_line_of_0_mw_holds_the_angles_together_and_a_transformer_of_0_mw_is_absent():
    ours, theirs = towns(), towns()
    for network in (ours, theirs):
        network.lines.loc["-ab", "s_nom"] = 0
        network.global_constraints["constant"] = 1e4
        network.add("Bus", "far")
        network.add("Line", "bare", bus0="c", bus1="far", s_nom=5)
        network.add("Generator", "sun", bus="far", p_nom=9)
    ours.add("Transformer", "none", bus0="c", bus1="=1+1", x=0.1, s_nom=0)
    optimize(ours)
    model = theirs.optimize.create_model()
    judge(ours, model)


def test_all_that_is_refused_is_listed_at_once_with_its_remedy():
    network = towns()
    network.generators.loc[["<b>", "oil"], "committable"] = True
    network.stores["e_nom_extendable"] = network.lines.loc["ca", "s_nom_extendable"] = True
    network.stores["e_nom_mod"], network.lines["capital_cost"] = 5.0, -1.0
    network.loads_t.p_set.loc[network.snapshots[1], "town"] = np.nan
    network.snapshot_weightings["stores"] = 0.0
    with pytest.raises(dipol.InputError) as raised:
        dipol.optimize_pypsa(network)
    lines = str(raised.value).splitlines()
    for words in (
        ('generators "<b>", "oil" has committable', "set it to False"),
        ('stores "=2+2" has e_nom_mod', "set it to 0"),
        ('lines "ca" needs a finite capital_cost of 0 or more',),
        ('loads "town" has nan', "give it a number"),
        ("needs a stores weighting above 0",),
    ):
        assert sum(all(word in line for word in words) for line in lines) == 1, words
    assert len(lines) == 5 and not network.is_solved


def test_periods_and_a_risk_preference_are_refused_together_with_the_rest():
    def fear_drought(network):
        network.set_scenarios({"wet": 0.5, "dry": 0.5})
        network.set_risk_preference(alpha=0.9, omega=0.5)

    for change, words in (
        (lambda network: network.set_investment_periods([2030, 2040]), "investment periods"),
        (fear_drought, "a risk preference"),
    ):
        network = towns()
        network.generators.loc["oil", "committable"] = True
        change(network)
        with pytest.raises(dipol.InputError, match=f'{words}.*\n.*generators "oil.* has commit'):
            dipol.optimize_pypsa(network)


def test_a_store_without_any_limit_is_refused_only_if_nothing_limits_what_reaches_it():
    network = towns()
    network.stores["e_nom"] = np.inf
    optimize(network)
    network.add("Generator", "sun", bus="heat", p_nom=np.inf, marginal_cost=99)
    network.add("Generator", "vent", bus="heat", p_nom=np.inf, sign=-1)
    with pytest.raises(dipol.InputError, match=r'stores "=2\+2" has no limit, nor has something'):
        dipol.optimize_pypsa(network)


@pytest.mark.filterwarnings("error::dipol.DipolWarning")
def test_a_heat_pump_gets_no_warning_of_its_negative_losses():
    network = towns()
    pump = {"efficiency": [2, 3, 4, 3], "p_min_pu": [0, 0.5, 0, 0]}
    network.add("Link", "pump", bus0="c", bus1="heat", p_nom=4, **pump)
    network.add("Link", "cable", bus0="c", bus1="<b>", p_nom=4, **pump | {"efficiency": 0.9})
    optimize(network)
    assert_allclose(network.links_t.p1["pump"], -network.links_t.p0["pump"] * [2, 3, 4, 3])


def test_a_network_without_an_optimum_gets_a_warning_and_no_results():
    network = towns()
    network.global_constraints["constant"] = 1.0
    with pytest.warns(dipol.DipolWarning, match='gets no results.* is "infeasible"'):
        solved = dipol.optimize_pypsa(network)
    assert "budget:<u>" in set(solved.binding["limit"])
    assert not network.is_solved and not results_of(network)
    assert optimize(network, shed_cost=999).shed.sum() > 500


def test_n_1_with_storage_costs_what_optimize_security_constrained_finds():
    ours, theirs = towns(), towns()
    ours.global_constraints["constant"] = theirs.global_constraints["constant"] = 1000.0
    optimize(ours)
    plain = ours.objective
    optimize(ours, contingencies="all")
    theirs.optimize.optimize_security_constrained(solver_options=BY_HIGHS["solver_options"])
    assert_allclose(ours.objective, theirs.objective, rtol=2e-6)
    assert ours.objective > 1.01 * plain


def test_outages_are_drawn_by_name_and_the_network_gets_the_first_pass():
    network = towns()
    draws = {"outage_rates": {"<b>": 0.5, "ca": 0.3}, "repeat": 6, "seed": 1}
    solved = optimize(network, shed_cost=999, summary=True, **draws)
    costs = 3 * solved.objective.to_numpy().reshape(6, 4).sum(axis=1)
    assert len(set(costs)) > 3
    assert_allclose([network.objective, solved.summary.total_cost], [costs[0], costs.mean()])


def test_from_pypsa_gives_the_same_program_and_it_pickles(network):
    problem, steps = dipol.from_pypsa(network, names=True)
    total = pickle.loads(pickle.dumps(problem)).study(steps).total_cost
    optimize(network)
    assert_allclose(total, network.objective, rtol=2e-6)
    with pytest.raises(dipol.ArgumentError, match="ramps: the network brings its own"):
        dipol.from_pypsa(network, ramps=pd.DataFrame({"unit": ["plain"], "up": [1], "down": [1]}))
