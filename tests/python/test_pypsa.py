"""Small PyPSA networks, each with one thing that is easy to misread."""

import dipol
import pypsa
import pytest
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
