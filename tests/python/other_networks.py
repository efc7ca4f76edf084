"""Networks for PyPSA and pandapower, made from PGLib's cases or at random."""

import re

import numpy as np
import pandapower
import pandas as pd
import pypsa
from pandapower.control import ConstControl
from pandapower.timeseries import DFData

QUIETLY = {"log_to_console": False, "include_objective_constant": False}


def random_pypsa(seed, hours=4, buses=8):
    """Two voltage levels, a DC grid, an island behind a link, and every kind of time series."""
    random = np.random.default_rng(seed)
    network = pypsa.Network()
    network.set_snapshots(pd.date_range("2030-06-01", periods=hours, freq="h"))

    def series(low, high, names):
        return pd.DataFrame(
            random.uniform(low, high, (hours, len(names))), network.snapshots, names
        )

    def named(prefix, count):
        return [f"{prefix} {k}" for k in range(count)]

    high, direct = named("high", buses), named("dc", 3)
    network.add("Bus", high, v_nom=380)
    network.add("Bus", ["low", "island"], v_nom=110)
    network.add("Bus", direct, v_nom=400, carrier="DC")
    across = np.array([random.choice(high, 2, replace=False) for _ in range(4)]).T
    lines = named("line", buses + 4)
    network.add(
        "Line",
        lines,
        bus0=[*high, *across[0]],
        bus1=[*np.roll(high, 1), *across[1]],
        x=random.uniform(5, 30, len(lines)),
        r=1,
        s_nom=random.uniform(60, 150, len(lines)),
        active=np.arange(len(lines)) != buses,
    )
    network.lines_t.s_max_pu = series(0.6, 1, lines[:3])
    ring = {"bus0": direct, "bus1": list(np.roll(direct, 1))}
    network.add("Line", named("cable", 3), **ring, r=random.uniform(1, 3, 3), x=0.1, s_nom=40)
    network.add(
        "Transformer",
        ["a", "b"],
        bus0=high[:2],
        bus1="low",
        x=0.1,
        r=0.01,
        s_nom=[70, 90],
        tap_ratio=[1, 1.05],
    )
    network.add(
        "Link",
        named("link", 3),
        bus0=[high[2], high[3], direct[1]],
        bus1=["island", direct[0], high[5]],
        p_nom=60,
        p_min_pu=[0, -1, -1],
        efficiency=[0.9, 1, 1],
        marginal_cost=[1.5, 0, 0],
    )
    everywhere = list(network.buses.index)
    loads, plants, farms = named("load", len(everywhere)), named("gas", 4), named("wind", 3)
    network.add("Load", loads, bus=everywhere, p_set=series(10, 70, loads))
    network.add("Load", ["steady", "gone"], bus=high[1], p_set=15, active=[True, False])
    network.add(
        "Generator",
        plants,
        bus=random.choice(high, 4),
        p_nom=250,
        p_min_pu=0.04,
        marginal_cost=series(30, 80, plants),
        carrier="gas",
    )
    windy = [high[0], "low", direct[2]]
    network.add("Generator", farms, bus=windy, p_nom=150, p_max_pu=series(0, 1, farms))
    network.add("Generator", "fixed", bus=high[4], p_nom=50, p_set=series(5, 20, [0])[0])
    network.add("Generator", "retired", bus=high[4], p_nom=500, active=False)
    network.add("Generator", "buyer", bus=high[6], p_nom=30, sign=-1, marginal_cost=-45)
    shedding = {"sign": 0.5, "p_nom": 1000, "marginal_cost": random.uniform(200, 300, len(loads))}
    network.add("Generator", named("shed", len(loads)), bus=everywhere, **shedding)
    return network


def pglib_pypsa(path, hours, *, rating=1.0, seed=0):
    """A PGLib case with linear costs, under loads from 60 to 90% of its own."""
    text = path.read_text()

    def table(name):
        body = re.search(rf"mpc\.{name} = \[(.*?)\];", text, re.S)[1]
        return np.loadtxt(body.replace(";", " ").splitlines(), comments="%")

    bus, gen, branch, cost = map(table, ("bus", "gen", "branch", "gencost"))
    network = pypsa.Network()
    network.set_snapshots(pd.date_range("2030-01-01", periods=hours, freq="h"))
    names = bus[:, 0].astype(int).astype(str)
    network.add("Bus", names)
    ends = branch[:, :2].astype(int).astype(str).T
    network.add(
        "Line",
        [f"line {k}" for k in range(len(branch))],
        bus0=ends[0],
        bus1=ends[1],
        x=branch[:, 3] / 100,
        r=1e-6,
        s_nom=rating * branch[:, 5],
    )
    network.add(
        "Generator",
        [f"unit {k}" for k in range(len(gen))],
        bus=gen[:, 0].astype(int).astype(str),
        p_nom=gen[:, 8],
        marginal_cost=cost[:, 5],
    )
    random = np.random.default_rng(seed)
    factors = random.uniform(0.6, 0.9, (hours, 1)) * random.uniform(0.9, 1.1, (hours, len(bus)))
    loads = pd.DataFrame(factors * bus[:, 2], network.snapshots, names)
    network.add("Load", names, bus=names, p_set=loads)
    return network


def lines_that_split_nothing(network):
    """By NetworkX, for optimize_security_constrained, which must not be given the others."""
    import networkx

    ends = list(zip(network.lines.bus0, network.lines.bus1, strict=True))
    bridges = set(map(frozenset, networkx.bridges(networkx.MultiGraph(ends))))
    return network.lines.index[[frozenset(pair) not in bridges for pair in ends]]


def add_profile(net, table, variable, values):
    """`values` is a frame with a column for each index of the table."""
    ConstControl(net, table, variable, values.columns, list(values.columns), DFData(values))


def add_load_profiles(net, hours, seed=0):
    factors = np.random.default_rng(seed).uniform(0.7, 1.0, (hours, len(net.load)))
    add_profile(net, "load", "p_mw", pd.DataFrame(factors, columns=net.load.index) * net.load.p_mw)
    return net


def run_pandapower(net, steps):
    """The cost and the prices of rundcopp in each time step."""
    costs, prices = [], []
    for step in steps:
        for controller in net.controller["object"]:
            controller.time_step(net, step)
        pandapower.rundcopp(net)
        costs.append(net.res_cost)
        prices.append(net.res_bus["lam_p"].copy())
    return np.array(costs), pd.DataFrame(prices)
