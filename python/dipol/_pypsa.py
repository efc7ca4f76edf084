"""A PyPSA network as a case and a table of scenarios: the program of `network.optimize()`."""

from typing import Any

import numpy as np

from . import _case_tables as tables
from ._errors import InputError
from ._problem import Problem
from ._pypsa_branches import BASE_MVA, add_branches, name_branches
from ._pypsa_components import COUPLES, FOREIGN, FURTHER_PORT, Components, check

# Limits that cross by no more than this share of their size, or this many MW, are one and the same.
ROUNDING = 1e-9
IMPLIED_RAMPS_SINCE = (1, 1)  # a version of PyPSA


def _exceeds(low: Any, high: Any) -> Any:
    return (low > high) & ~np.isclose(low, high, ROUNDING, ROUNDING)


def _limits(group: Components) -> tuple[Any, Any]:
    """The least and the most p in each snapshot. A p_set is both."""
    nominal, fixed = group.limit("p_nom"), group.series("p_set")
    shares = group.limit("p_min_pu"), group.limit("p_max_pu")
    least, most = (share * np.where(share == 0, 0, nominal) for share in shares)
    beyond = _exceeds(least, fixed) | _exceeds(fixed, most)
    group.refuse(beyond.any(axis=0), "has p_set beyond its limits")
    least = np.where(_exceeds(least, most), least, np.minimum(least, most))
    least, most = np.where(np.isnan(fixed), least, fixed), np.where(np.isnan(fixed), most, fixed)
    finite_p = (least < np.inf) & (most > -np.inf)
    group.refuse(~finite_p.all(axis=0), "has limits that no finite p meets")
    _check_implied_ramps(group, least, most)
    return least, most


def _quadratic_cost(group: Components) -> Any:
    cost = group.constant(group.finite("marginal_cost_quadratic"), "a quadratic cost")
    group.refuse(cost < 0, f"has a negative marginal_cost_quadratic, {FOREIGN}")
    return cost


def _check_implied_ramps(group: Components, least: Any, most: Any) -> None:
    """With a limit for starting up or shutting down, even a unit that is not committable may change
    by at most p_nom from one snapshot to the next, and from its state before the first."""
    import pypsa

    if tables.version_of(pypsa) < IMPLIED_RAMPS_SINCE:
        return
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
    taken = -loads.finite("p_set") * loads.finite("sign")
    np.add.at(demand.T, loads.bus("bus") - 1, np.where(loads.active, taken, 0).T)
    case.tables["bus"] = tables.buses(np.arange(1, len(network.buses) + 1), demand[0])
    case.tables["bus_name"] = list(network.buses.index)
    case.vary("", demand)


def _add_generators(case: tables.Case, network: Any) -> None:
    """A generator injects sign * p, and the case's unit is that injection."""
    units = Components(network, "generators")
    sign = units.finite("sign")[0]
    units.refuse(sign == 0, f"has the sign 0, {FOREIGN}")
    limits = _limits(units)
    units.refuse(np.greater(*limits).any(axis=0), "has p_min_pu above p_max_pu")
    least, most = np.sort(np.array(limits) * sign, axis=0)
    linear = units.finite("marginal_cost") / sign
    nominal = tables.nominal(least), tables.nominal(most)
    case.tables["gen"] = tables.units(units.bus("bus"), units.active, *nominal)
    case.tables["gencost"] = tables.costs(_quadratic_cost(units) / sign**2, linear[0])
    case.tables["gen_name"] = list(units.static.index)
    case.tables["genfuel"] = list(units.static["carrier"])
    for kind, values in (("pmin:", least), ("pmax:", most), ("cost:", linear)):
        case.vary(kind, values, units.active)


def _add_links(case: tables.Case, network: Any) -> None:
    links = Components(network, "links")
    for port in links.static.filter(regex="^bus"):
        if FURTHER_PORT.fullmatch(port):
            links.refuse(links.static[port].fillna("") != "", f"has a {port}, {FOREIGN}")
    efficiency, linear = (
        links.constant(links.finite(attribute), f"a value of {attribute}")
        for attribute in ("efficiency", "marginal_cost")
    )
    links.refuse(efficiency < 0, f"has a negative efficiency, {FOREIGN}")
    # A DC line must deliver something. For an efficiency of 0, that is a rounding error.
    share = np.minimum(1 - efficiency, np.nextafter(1, 0))
    (least, most), ends = _limits(links), (links.bus("bus0"), links.bus("bus1"))
    nominal = tables.nominal(least), tables.nominal(most)
    case.tables["dcline"] = tables.dc_lines(ends, links.active, *nominal, 0, share)
    case.tables["dcline_name"] = list(links.static.index)
    case.tables["dclinecost"] = tables.costs(_quadratic_cost(links), linear)
    for kind, values in (("dcline_pmin:", least), ("dcline_pmax:", most)):
        case.vary(kind, tables.dc_limit(values, 0, share), links.active)


def _add_weights(case: tables.Case, network: Any) -> None:
    """The frame gets them unless the snapshots are plain hours. dipol would otherwise go by their
    spacing, which PyPSA does not."""
    weights, times = network.snapshot_weightings["objective"].to_numpy(float), network.snapshots
    for time in times[~(np.isfinite(weights) & (weights >= 0))]:
        raise InputError(f"the network's snapshot {time} needs an objective weighting of 0 or more")
    if times.dtype.kind == "M":
        hourly = (times[1:] - times[:-1] == np.timedelta64(1, "h")).all()
    else:
        hourly = times.dtype.kind in "iu" or len(times) == 1
    if not hourly or (weights != 1).any():
        case.columns["step:weight"] = weights


def from_pypsa(network: Any, **options: Any) -> tuple[Problem, Any]:
    """The dispatch of a PyPSA network: a Problem, and a frame with a scenario for each snapshot.

    Buses, generators, lines and then transformers, and links keep their order, and are numbered
    from 1. With `names=True` they go by their names. Costs are for an hour, and summaries weigh
    them by the snapshots' objective weighting.
    What couples the snapshots or cannot be represented is refused by name. `options` are those of
    Problem, and a string in `contingencies` is the name of a line or else of a transformer.
    """
    check(network)
    # As optimize does first. It fills the columns that follow from standard types and voltages.
    network.calculate_dependent_values()
    case = tables.Case(network.snapshots, baseMVA=BASE_MVA, name=network.name or "network")
    for add in (_add_buses, _add_generators, add_branches, _add_links, _add_weights):
        add(case, network)
    return case.finish(options, name_branches(case, network))
