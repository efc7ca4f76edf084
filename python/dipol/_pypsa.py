"""A PyPSA network as a case and a table of scenarios: the program of `network.optimize()`."""

from typing import Any

import numpy as np

from . import _case_tables as tables
from ._problem import Problem
from ._pypsa_branches import BASE_MVA, add_branches
from ._pypsa_components import COUPLES, FOREIGN, FURTHER_PORT, Components, check


def _limits(group: Components) -> tuple[Any, Any]:
    """The least and the most p in each snapshot. A p_set is both."""
    nominal, fixed = group.series("p_nom"), group.series("p_set")
    shares = group.series("p_min_pu"), group.series("p_max_pu")
    least, most = (share * np.where(share == 0, 0, nominal) for share in shares)
    group.refuse(((fixed < least) | (fixed > most)).any(axis=0), "has p_set beyond its limits")
    least, most = np.where(np.isnan(fixed), least, fixed), np.where(np.isnan(fixed), most, fixed)
    _check_implied_ramps(group, least, most)
    return least, most


def _check_implied_ramps(group: Components, least: Any, most: Any) -> None:
    """With a limit for starting up or shutting down, even a unit that is not committable may change
    by at most p_nom from one snapshot to the next, and from its state before the first."""
    has_history = group.is_set("p_init") | (group.static["up_time_before"].to_numpy() <= 0)
    for attribute, change in (
        ("ramp_limit_start_up", most[1:] - least[:-1]),
        ("ramp_limit_shut_down", most[:-1] - least[1:]),
    ):
        may_bind = has_history | (change > group.static["p_nom"].to_numpy()).any(axis=0)
        group.refuse(group.is_set(attribute) & may_bind, f"has {attribute}, {COUPLES}")


def _add_buses(case: tables.Case, network: Any) -> None:
    loads = Components(network, "loads")
    demand = np.zeros((len(network.snapshots), len(network.buses)))
    taken = -loads.series("p_set") * loads.static["sign"].to_numpy(float)
    np.add.at(demand.T, loads.bus("bus") - 1, np.where(loads.active, taken, 0).T)
    numbers = np.arange(1, len(network.buses) + 1)
    case.tables["bus"] = tables.buses(numbers, demand[0])
    case.vary("", numbers, demand)


def _add_generators(case: tables.Case, network: Any) -> None:
    """A generator injects sign * p, and the case's unit is that injection."""
    units = Components(network, "generators")
    sign = units.static["sign"].to_numpy(float)
    units.refuse(sign == 0, f"has the sign 0, {FOREIGN}")
    limits = _limits(units)
    units.refuse(np.greater(*limits).any(axis=0), "has p_min_pu above p_max_pu")
    least, most = np.sort(np.array(limits) * sign, axis=0)
    linear = units.series("marginal_cost") / sign
    quadratic = units.constant(units.series("marginal_cost_quadratic"), "a quadratic cost")
    case.tables["gen"] = tables.units(units.bus("bus"), units.active, least[0], most[0])
    case.tables["gencost"] = tables.costs(quadratic / sign**2, linear[0])
    case.tables["gen_name"] = list(units.static.index)
    case.tables["genfuel"] = list(units.static["carrier"])
    rows, active = np.arange(1, len(sign) + 1), units.active
    for kind, values in (("pmin:", least), ("pmax:", most), ("cost:", linear)):
        case.vary(kind, rows[active], values[:, active])


def _add_links(case: tables.Case, network: Any) -> None:
    links = Components(network, "links")
    for port in links.static.filter(regex="^bus"):
        if FURTHER_PORT.fullmatch(port):
            links.refuse(links.static[port].fillna("") != "", f"has a {port}, {FOREIGN}")
    least, most = (links.constant(limit, "a limit") for limit in _limits(links))
    efficiency, linear, quadratic = (
        links.constant(links.series(attribute), f"a value of {attribute}")
        for attribute in ("efficiency", "marginal_cost", "marginal_cost_quadratic")
    )
    ends = links.bus("bus0"), links.bus("bus1")
    case.tables["dcline"] = tables.dc_lines(ends, links.active, least, most, 0, 1 - efficiency)
    case.tables["dclinecost"] = tables.costs(quadratic, linear)


def from_pypsa(network: Any, **options: Any) -> tuple[Problem, Any]:
    """The dispatch of a PyPSA network: a Problem, and a frame with a scenario for each snapshot.

    Buses, generators, lines and then transformers, and links keep their order, and are numbered
    from 1. Costs are for an hour, without the snapshot's weighting. What couples the snapshots or
    cannot be represented is refused by name. `options` are those of Problem.
    """
    check(network)
    # As optimize does first. It fills the columns that follow from standard types and voltages.
    network.calculate_dependent_values()
    case = tables.Case(network.snapshots, baseMVA=BASE_MVA, name=network.name or "network")
    for add in (_add_buses, _add_generators, add_branches, _add_links):
        add(case, network)
    return case.finish(options)
