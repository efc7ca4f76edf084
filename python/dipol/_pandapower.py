"""A pandapower network as a case and a table of scenarios: the program of `rundcopp`."""

import copy
from collections.abc import Iterator
from typing import Any

import numpy as np

from . import _case_tables as tables
from ._errors import InputError, warn
from ._names import some
from ._problem import Problem

COUPLES, FOREIGN = "which couples the hours", "which dipol cannot represent"
REFUSED_TABLES = {
    "storage": COUPLES,
    **dict.fromkeys(("tcsc", "vsc", "vsc_stacked", "vsc_bipolar", "b2b_vsc", "bi_vsc"), FOREIGN),
    **dict.fromkeys(("line_dc", "load_dc", "source_dc"), FOREIGN),
    **dict.fromkeys(("asymmetric_load", "asymmetric_sgen"), FOREIGN),
}
# The tables of what takes or gives active power, other than slacks.
AT_A_BUS = ("load", "motor", "sgen", "gen", "ward", "xward", "shunt", "dcline")
# Before this version of pandapower, a dcline runs from from_bus to to_bus whatever its p_mw.
DCLINES_TURN_SINCE = (3, 2)
# What a profile may set and a DC flow does not depend on.
WITHOUT_EFFECT = ("q_mvar", "min_q_mvar", "max_q_mvar", "vm_pu")

# A profile for each (table, index, variable).
Profiles = dict[tuple[str, int, str], Any]


def _check(net: Any) -> None:
    if not hasattr(net, "poly_cost"):
        raise InputError("expected a pandapower network")
    for name, reason in REFUSED_TABLES.items():
        if name in net and len(net[name]):
            for index in net[name].index[net[name]["in_service"].astype(bool)]:
                raise InputError(f"the network's {name} {index} is in service, {reason}")
    if net.poly_cost.empty and net.pwl_cost.empty:
        raise InputError("the network has no costs: add some with create_poly_cost")
    if net.get("profiles") is not None and len(net["profiles"]):
        raise InputError("the network's profiles would be ignored: apply them with ConstControl")


def _read_profiles(net: Any) -> tuple[Any, Profiles]:
    """The time steps, and what the controllers write in each."""
    from pandapower.control import ConstControl

    times, profiles = None, {}
    for number, controller in net.controller["object"][net.controller["in_service"]].items():
        source = getattr(controller, "data_source", None)
        if type(controller) is not ConstControl or not (source is None or hasattr(source, "df")):
            raise InputError(
                f"the network's controller {number} is a {type(controller).__name__}; "
                "dipol reads only a ConstControl with DFData"
            )
        if source is None or controller.variable in WITHOUT_EFFECT:
            continue
        if times is not None and not source.df.index.equals(times):
            raise InputError(f"the network's controller {number} has time steps of its own")
        times = source.df.index
        indices, names = np.atleast_1d(controller.element_index), controller.profile_name
        values = source.df[names].to_numpy(float).reshape(len(times), -1) * controller.scale_factor
        for index, column in zip(
            indices, np.broadcast_to(values, (len(times), len(indices))).T, strict=True
        ):
            profiles[controller.element, int(index), controller.variable] = column
    return [0] if times is None else times, profiles


def _reduce(net: Any) -> dict[str, Any]:
    """The tables that rundcopp solves, without DC lines. It changes `net`.

    No public call gives them: to_ppc has other settings, and drops the rows that are out."""
    from pandapower.auxiliary import _init_rundcopp_options
    from pandapower.pd2ppc import _pd2ppc

    def reduced() -> tuple[Any, Any]:
        settings = {"switch_rx_ratio": 0.5, "delta": 0, "trafo3w_losses": "hv"}
        _init_rundcopp_options(net, check_connectivity=True, **settings)
        return tuple(_pd2ppc(net))

    # pandapower gives the cost of an element that is no unit to the last unit, so those go first.
    reduced()
    units = {key: row for row, key in enumerate(_units(net))}
    for name in ("poly_cost", "pwl_cost"):
        net[name] = net[name].loc[[key in units for key in _owners(net[name])]]
    whole, in_service = reduced()
    gencost = in_service["gencost"][: len(units)]
    if net.poly_cost.empty and net.pwl_cost.empty:
        gencost = tables.costs(0, np.zeros(len(units)))
    if len(net.pwl_cost):
        # Beside piecewise costs, a linear one is two points, which coincide for a fixed unit.
        for key, slope in zip(_owners(net.poly_cost), net.poly_cost["cp1_eur_per_mw"], strict=True):
            gencost[units[key]] = 0
            gencost[units[key], :7] = tables.costs(0, [-slope if key[0] == "load" else slope])
    _mend_load_costs(gencost, units)
    return {
        "baseMVA": whole["baseMVA"],
        "bus": whole["bus"].copy(),
        "branch": whole["branch"].real.copy(),
        "gen": whole["gen"].copy(),
        "gencost": gencost,
        "gen_name": [f"{table}_{index}" for table, index in units],
    }


def _mend_load_costs(gencost: Any, units: dict[tuple[str, int], int]) -> None:
    """A load of p is a unit that makes -p, so its cost c(p) is that unit's c(-p). pandapower writes
    -c(p), which is the same only for a straight line through 0."""
    for (table, index), row in units.items():
        if table != "load":
            continue
        cost, count = gencost[row], int(gencost[row, tables.NCOST])
        if cost[tables.MODEL] == tables.POLYNOMIAL:
            coefficients = cost[tables.COST : tables.COST + count][::-1]
            coefficients[::2] *= -1
            differs, convex = coefficients[::2].any(), (coefficients[2:] >= 0).all()
        elif count > 2:
            points = cost[tables.COST : tables.COST + 2 * count].reshape(count, 2)
            points[:] = -points[::-1]
            slopes = np.diff(points[:, 1]) / np.diff(points[:, 0])
            bends = np.diff(slopes)[~np.isclose(slopes[1:], slopes[:-1], atol=0)]
            differs, convex = len(bends) > 0, (bends > 0).all()
        else:
            continue
        if not convex:
            raise InputError(
                f"the cost of the network's load {index} is not convex in the power that it takes; "
                "give it as such, not with the signs turned for rundcopp"
            )
        if differs:
            warn(f"the cost of load {index} is taken as written, where rundcopp turns its signs")


def _owners(costs: Any) -> Iterator[tuple[str, int]]:
    return zip(costs["et"], map(int, costs["element"]), strict=True)


def _units(net: Any) -> Iterator[tuple[str, int]]:
    """The table and the index of each generator row."""
    for group in net._gen_order:
        table = group.removesuffix("_controllable")
        yield from ((table, int(index)) for index in net[table].index[net._is_elements[group]])


def _number_buses(case: dict[str, Any], net: Any) -> Any:
    """Gives each bus the lowest index among those that were merged into it, and auxiliary buses
    the numbers that follow. Returns the number of each row."""
    rows = net._pd2ppc_lookups["bus"]
    numbers = net.bus.index.max() + 1 + np.arange(len(case["bus"]))
    np.minimum.at(numbers, rows[net.bus.index], net.bus.index.to_numpy())
    case["bus"][:, tables.BUS_I] = numbers
    for name, column in (
        ("gen", tables.GEN_BUS),
        ("branch", tables.F_BUS),
        ("branch", tables.T_BUS),
    ):
        case[name][:, column] = numbers[case[name][:, column].astype(int)]
    return numbers


def _warn_of_cut_off(case: dict[str, Any], net: Any, rows: Any) -> None:
    """rundcopp leaves out what no branch joins to a slack. `rows` has each bus's row in the case."""
    live = net.bus.index[net.bus["in_service"].astype(bool)]
    cut_off = live[case["bus"][rows[live], tables.BUS_TYPE] == tables.ISOLATED]
    lost = []
    for name in AT_A_BUS:
        ends = net[name].filter(["bus", "from_bus", "to_bus"])
        there = ends.isin(cut_off).any(axis=1) & net[name]["in_service"].astype(bool)
        lost += [f"{name} {index}" for index in net[name].index[there]]
    if lost:
        warn(
            f"no branch joins {some(f'bus {bus}' for bus in cut_off)} to a slack, so as in rundcopp "
            f"these are left out, and neither served nor shed: {some(lost)}. To keep an island, "
            "give it a gen with slack=True, which may have 0 MW"
        )


def _add_dc_lines(case: dict[str, Any], lines: Any, net: Any, bus_numbers: Any) -> None:
    """In rundcopp, (P - loss_mw) / (1 + loss_percent / 100) arrives of P. Both are within max_p_mw,
    and have the line's direction: the sign of p_mw, where 0 counts as negative."""
    import pandapower

    if "dcline" in net.pwl_cost["et"].to_numpy():
        raise InputError(f"a dcline of the network has a piecewise cost, {FOREIGN}")
    costs = net.poly_cost[net.poly_cost["et"] == "dcline"].set_index("element")
    if costs[["cp0_eur", "cp2_eur_per_mw2"]].to_numpy().any():
        raise InputError(f"a dcline of the network has a cost that is not linear, {FOREIGN}")
    if net.sn_mva != 1 and lines["loss_mw"][lines["in_service"]].any():
        warn("a dcline's loss_mw is taken in MW, where rundcopp may multiply it by sn_mva")
    factor, loss = 1 + lines["loss_percent"] / 100, lines["loss_mw"]
    limit = lines["max_p_mw"].fillna(np.inf)
    forward = (lines["p_mw"] > 0) | (tables.version_of(pandapower) < DCLINES_TURN_SINCE)
    least = np.where(forward, loss, np.maximum(-limit, loss - factor * limit))
    ends = bus_numbers[lines["from_bus"]], bus_numbers[lines["to_bus"]]
    most, status = np.where(forward, limit, 0), lines["in_service"]
    case["dcline"] = tables.dc_lines(ends, status, least, most, loss / factor, 1 - 1 / factor)
    case["dclinecost"] = tables.costs(0, costs["cp1_eur_per_mw"].reindex(lines.index).fillna(0))


def _add_profiles(case: tables.Case, net: Any, profiles: Profiles) -> None:
    units = {key: row for row, key in enumerate(_units(net), 1)}
    for table, index, variable in profiles:
        known = ("p_mw", "scaling", "min_p_mw", "max_p_mw")
        if table not in ("load", "sgen", "gen", "ext_grid") or variable not in known:
            raise InputError(f"a profile sets {variable} of {table} {index}, {FOREIGN}")
        if index not in net[table].index:
            raise InputError(f"a profile sets {variable} of {table} {index}, which does not exist")
    for key in dict.fromkeys(key[:2] for key in profiles):
        own = {variable: values for (*of, variable), values in profiles.items() if tuple(of) == key}
        element = net[key[0]].loc[key[1]].to_dict()
        if key in units:
            _vary_unit(case, key[0], units[key], element, own)
        elif key[0] in ("load", "sgen") and element["in_service"]:
            _vary_demand(case, net, key[0], element, own)


def _vary_unit(
    case: tables.Case, table: str, row: int, element: dict[str, Any], own: dict[str, Any]
) -> None:
    if table == "gen" and not element.get("controllable", True):
        columns = {"pmin": own.get("p_mw"), "pmax": own.get("p_mw")}
    elif table == "load":
        negated = {variable: -values for variable, values in own.items()}
        columns = {"pmin": negated.get("max_p_mw"), "pmax": negated.get("min_p_mw")}
    else:
        columns = {"pmin": own.get("min_p_mw"), "pmax": own.get("max_p_mw")}
    case.columns |= {f"{kind}:{row}": v for kind, v in columns.items() if v is not None}


def _vary_demand(
    case: tables.Case, net: Any, table: str, element: dict[str, Any], own: dict[str, Any]
) -> None:
    def demand(values: dict[str, Any]) -> Any:
        power = values["p_mw"]
        if table == "sgen" and net._options.get("enforce_p_lims"):
            power = np.fmax(power, values.get("min_p_mw", np.nan))
            power = np.fmin(power, values.get("max_p_mw", np.nan))
        return (1 if table == "load" else -1) * power * values["scaling"]

    bus = case.tables["bus"][net._pd2ppc_lookups["bus"][element["bus"]]]
    if bus[tables.BUS_TYPE] != tables.ISOLATED and net.bus.at[element["bus"], "in_service"]:
        name, change = str(int(bus[tables.BUS_I])), demand(element | own) - demand(element)
        case.columns[name] = case.columns.get(name, bus[tables.PD]) + change


def from_pandapower(net: Any, **options: Any) -> tuple[Problem, Any]:
    """The dispatch of a pandapower network: a Problem, and a frame with a scenario for each time
    step of its ConstControl profiles, or with one scenario if it has none.

    Buses keep their indices, and those that a closed switch joins take the lowest. Branch rows are
    the lines and then the transformers. Units are named like "gen_0" and "ext_grid_0". What couples
    the hours or cannot be represented is refused by name. `options` are those of Problem.
    """
    _check(net)
    times, profiles = _read_profiles(net)
    reduced = copy.deepcopy(net)
    reduced.dcline = net.dcline.iloc[:0]
    for name in ("poly_cost", "pwl_cost"):
        reduced[name] = reduced[name][reduced[name]["et"] != "dcline"]
    try:
        case = tables.Case(times, name=net.name or "network", **_reduce(reduced))
    except (ValueError, UserWarning) as error:
        raise InputError(f"pandapower cannot make a case of the network: {error}") from error
    numbers = _number_buses(case.tables, reduced)
    rows = reduced._pd2ppc_lookups["bus"]
    _warn_of_cut_off(case.tables, net, rows)
    if len(net.dcline):
        _add_dc_lines(case.tables, net.dcline, net, numbers[rows])
    _add_profiles(case, reduced, profiles)
    return case.finish(options)
