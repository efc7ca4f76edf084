"""optimize_pypsa on extendable networks. DIPOL_SEEDS says how many random ones."""

import os

import dipol
import numpy as np
import pandas as pd
import pypsa
import pytest
from harness import ROOT
from numpy.testing import assert_allclose
from pypsa_judge import BY_HIGHS, VERSION, judge, random_network

pytestmark = pytest.mark.filterwarnings(
    "ignore::FutureWarning", "ignore::DeprecationWarning", "ignore:.* is left out, as in the optim"
)
SEEDS = int(os.environ.get("DIPOL_SEEDS", "1"))
NETWORKS = ROOT.parent / "shared" / "reference" / "networks"
EXTENDABLE = ("ac-dc-meshed", "storage-hvdc", "model-energy", "stochastic-network")
AGREEMENT = 2e-5


def check_optimum(network, optimum, **options):
    solved = dipol.optimize_pypsa(network, threads=1, **options)
    assert solved.plan.status == "optimal" and (solved.gap <= 1e-5).all()
    assert solved.plan.bound <= optimum + 1e-8 * abs(optimum)
    assert_allclose([network.objective, solved.plan.total_cost], optimum, rtol=AGREEMENT)


def check_against_pypsa(ours):
    theirs = ours.copy()
    options = dict(BY_HIGHS)
    given = {name: options.pop(name) for name in {"include_objective_constant"} & set(options)}
    model = theirs.optimize.create_model(**given)
    if "objective_constant" in model.variables:  # PyPSA 1.0 cannot leave it out
        model.variables["objective_constant"].lower = model.variables[
            "objective_constant"
        ].upper = 0
    assert theirs.optimize.solve_model(**options)[1] == "optimal"
    check_optimum(ours, theirs.objective)
    judge(ours, theirs.model, share=AGREEMENT / 10)


@pytest.mark.parametrize("seed", range(SEEDS))
def test_a_random_network_gets_an_optimal_plan_and_prices_that_prove_it(seed):
    """Older versions of PyPSA fail on these networks in scenarios."""
    stochastic = seed % 3 == 2 and VERSION >= (1, 4)
    check_against_pypsa(random_network(seed, extendable=0.3, stochastic=stochastic))


@pytest.mark.skipif(not NETWORKS.is_dir(), reason="needs ../shared")
@pytest.mark.parametrize("name", [*EXTENDABLE, "base_s_20_elec_nl"])
def test_a_reference_network_gives_pypsas_objective(name):
    """Its prices are judged too, in the long tests."""
    network = pypsa.Network(NETWORKS / f"{name}.nc")
    expected = pd.read_csv(NETWORKS / "expected.csv", index_col="network")["objective"]
    check_optimum(network, expected[name])
    if "DIPOL_SEEDS" in os.environ:
        judge(network, network.optimize.create_model(include_objective_constant=False))


def village():
    network = pypsa.Network(snapshots=range(3))
    network.add("Bus", ["farm", "homes"])
    network.add("Load", "homes", bus="homes", p_set=[10, 30, 20])
    network.add("Generator", "diesel", bus="homes", p_nom_extendable=True, capital_cost=7)
    network.generators["marginal_cost"] = 50.0
    return network


def test_the_price_at_the_peak_pays_for_the_capacity():
    network = village()
    check_optimum(network, 7 * 30 + 50 * 60)
    assert_allclose(network.generators["p_nom_opt"], 30, rtol=1e-6)
    assert_allclose(network.buses_t.marginal_price["homes"], [50, 57, 50], rtol=1e-5)


def test_scenarios_share_their_capacities_and_each_has_its_own_store_and_budget():
    network = village()
    network.add("Carrier", "oil", co2_emissions=1)
    network.generators["carrier"] = "oil"
    built = {"p_nom_extendable": True, "capital_cost": 60}
    network.add("Generator", "wind", bus="farm", p_max_pu=[0.9, 0.1, 0.3], **built)
    network.add("Link", "cable", bus0="farm", bus1="homes", efficiency=0.9, **built)
    network.add("Store", "tank", bus="homes", e_nom_extendable=True, capital_cost=3, e_initial=4)
    network.add("GlobalConstraint", "co2", sense="<=", constant=30)
    network.set_scenarios({"calm": 0.2, "windy": 0.8})
    network.generators_t.p_max_pu["calm", "wind"] = [0.5, 0.1, 0.0]
    network.generators.loc[("calm", "diesel"), ["marginal_cost", "capital_cost"]] = [80, 20]
    network.global_constraints.loc[("windy", "co2"), "constant"] = 5
    check_against_pypsa(network)
    assert (network.global_constraints["mu"] < 0).any()
    with pytest.raises(dipol.ArgumentError, match="shed_cost does not go with stochastic"):
        dipol.optimize_pypsa(network, shed_cost=999)


@pytest.mark.parametrize("diesel_max", [0, np.inf])
def test_a_guessed_limit_is_widened_until_it_holds_nothing_back(diesel_max):
    """The well has no limit, and must give a thousand times the load."""
    network = village()
    network.generators["p_nom_max"] = float(diesel_max)
    network.add("Generator", "well", bus="farm", p_nom=np.inf, marginal_cost=0.01)
    ends = {"bus0": "farm", "bus1": "homes", "efficiency": 0.001}
    network.add("Link", "pump", **ends, p_nom_extendable=True, capital_cost=0.002)
    check_optimum(network, 0.01 * 60_000 + 0.002 * 30_000)


def test_a_plan_that_is_infeasible_or_unbounded_is_named_as_such():
    network = village()
    network.generators["p_nom_max"] = 25.0
    with pytest.raises(dipol.InputError, match="the plan is infeasible"):
        dipol.optimize_pypsa(network)
    network = village()
    buyer = {"sign": -1, "marginal_cost": -90, "p_nom_extendable": True}
    network.add("Generator", "buyer", bus="homes", **buyer)
    with pytest.raises(dipol.InputError, match="the plan is unbounded"):
        dipol.optimize_pypsa(network)
    assert not network.is_solved


def test_from_pypsa_gives_the_candidates_to_expand():
    problem, steps = dipol.from_pypsa(village())
    assert_allclose(problem.expand(steps).total_cost, 7 * 30 + 50 * 60, rtol=AGREEMENT)
