"""A pandapower network as a case and a table of scenarios: the program of `rundcopp`."""

import copy
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from . import _case_tables as tables
from ._errors import InputError, warn
from ._names import branches_of
from ._pandapower_profiles import TAKERS, add_profiles, fill_blanks, read_profiles
from ._problem import Problem

FOREIGN = "which dipol cannot represent"
REFUSED_TABLES = (
    *("tcsc", "vsc", "vsc_stacked", "vsc_bipolar", "b2b_vsc", "bi_vsc"),
    *("line_dc", "load_dc", "source_dc", "asymmetric_load", "asymmetric_sgen"),
)
# The tables of what takes or gives active power, other than slacks.
AT_A_BUS = ("load", "storage", "motor", "sgen", "gen", "ward", "xward", "shunt", "dcline")
# Before this version of pandapower, a dcline runs from from_bus to to_bus whatever its p_mw.
DCLINES_TURN_SINCE = (3, 2)


def _check(net: Any) -> None:
    if not hasattr(net, "poly_cost"):
        raise InputError("expected a pandapower network")
    faults = []
    for name in REFUSED_TABLES:
        if name in net and len(net[name]):
            used = net[name].index[net[name]["in_service"].astype(bool)]
            faults += [f"the network's {name} {index} is in service, {FOREIGN}" for index in used]
    if faults:
        raise InputError("\n".join([*faults, "take each out of service, or replace it by an sgen"]))


def _has_costs(net: Any) -> bool:
    return not (net.poly_cost.empty and net.pwl_cost.empty)


def _read_steps(net: Any) -> tuple[Any, Any]:
    if not _has_costs(net):
        raise InputError("the network has no costs: add some with create_poly_cost")
    if net.get("profiles") is not None and len(net["profiles"]):
        raise InputError("the network's profiles would be ignored: apply them with ConstControl")
    times, profiles = read_profiles(net)
    if (
        len(times) > 1
        and (net.storage["in_service"] & net.storage.get("controllable", False)).any()
    ):
        warn(
            "as in rundcopp, the network's storage has limits on its power alone, and is never "
            "full or empty; for a store with a level, use the option storage"
        )
    return times, profiles


def _reduce(net: Any, *, has_costs: bool) -> tuple[dict[str, Any], dict[str, Any]]:
    """The tables that rundcopp solves, without DC lines: ours, and its own. It changes `net`.

    No public call gives them: to_ppc has other settings, and drops the rows that are out."""
    from pandapower.auxiliary import _init_rundcopp_options
    from pandapower.pd2ppc import _pd2ppc

    def reduced() -> tuple[Any, Any]:
        settings = {"switch_rx_ratio": 0.5, "delta": 0, "trafo3w_losses": "hv"}
        _init_rundcopp_options(net, check_connectivity=True, **settings)
        return tuple(_pd2ppc(net))

    # pandapower gives the cost of an element that is no unit to the last unit, so those go first.
    reduced()
    units = _units(net)
    for name in ("poly_cost", "pwl_cost"):
        net[name] = net[name].loc[[key in units for key in _owners(net[name])]]
    whole, in_service = reduced()
    gencost = in_service["gencost"][: len(units)]
    if not _has_costs(net):
        # In a network without any costs, rundcopp minimises the power that is made.
        gencost = tables.costs(0, np.full(len(units), 0 if has_costs else 1))
    if len(net.pwl_cost):
        # Beside piecewise costs, a linear one is two points, which coincide for a fixed unit.
        for key, slope in zip(_owners(net.poly_cost), net.poly_cost["cp1_eur_per_mw"], strict=True):
            gencost[units[key]] = 0
            gencost[units[key], :7] = tables.costs(0, [-slope if key[0] in TAKERS else slope])
    _mend_load_costs(gencost, units)
    ours = {
        "baseMVA": whole["baseMVA"],
        "bus": whole["bus"].copy(),
        "branch": whole["branch"].real.copy(),
        "gen": whole["gen"].copy(),
        "gencost": gencost,
        "gen_name": [f"{table}_{index}" for table, index in units],
    }
    return ours, whole


def _mend_load_costs(gencost: Any, units: dict[tuple[str, int], int]) -> None:
    """A load of p is a unit that makes -p, so its cost c(p) is that unit's c(-p). pandapower writes
    -c(p), which is the same only for a straight line through 0."""
    for (table, index), row in units.items():
        if table not in TAKERS:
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
                f"the cost of the network's {table} {index} is not convex in the power that it "
                "takes; give it as such, not with the signs turned for rundcopp"
            )
        if differs:
            warn(f"the cost of {table} {index} is taken as written, where rundcopp turns its signs")


def _owners(costs: Any) -> Iterator[tuple[str, int]]:
    return zip(costs["et"], map(int, costs["element"]), strict=True)


def _units(net: Any) -> dict[tuple[str, int], int]:
    """The generator row, from 0, of each table and index that has one."""
    keys = []
    for group in net._gen_order:
        table = group.removesuffix("_controllable")
        keys += [(table, int(index)) for index in net[table].index[net._is_elements[group]]]
    return {key: row for row, key in enumerate(keys)}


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
    """rundcopp leaves out what no branch joins to a slack. `rows` has the row of each bus."""
    live = net.bus.index[net.bus["in_service"].astype(bool)]
    cut_off = live[case["bus"][rows[live], tables.BUS_TYPE] == tables.ISOLATED]
    lost = []
    for name in AT_A_BUS:
        ends = net[name].filter(["bus", "from_bus", "to_bus"])
        there = ends.isin(cut_off).any(axis=1) & net[name]["in_service"].astype(bool)
        lost += [f"{name} {index}" for index in net[name].index[there]]
    if lost:
        buses = tables.some(f"bus {bus}" for bus in cut_off)
        warn(
            f"no branch joins {buses} to a slack, so as in rundcopp these are left out, and "
            f"neither served nor shed: {tables.some(lost)}. To keep an island, give it a gen with "
            "slack=True, which may have 0 MW"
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


def _own_names(net: Any, table: str) -> Any:
    return net[table]["name"].astype("string").fillna("")


def _add_names(case: dict[str, Any], net: Any, units: Iterable[tuple[str, int]]) -> dict[Any, int]:
    """What has no name is called like "line_3", and so is a transformer that has a line's name.
    Returns the rows of the lines and then the transformers, under names of that form."""
    own = {table: _own_names(net, table) for table in ("bus", "line", "trafo", "dcline")}
    own["trafo"] = own["trafo"].mask(own["trafo"].isin(own["line"]), "")
    own |= {table: _own_names(net, table) for table in {table for table, _ in units}}

    def called(keys: Iterable[tuple[str, int]]) -> list[str]:
        return [own[table][index] or f"{table}_{index}" for table, index in keys]

    branches = [(table, index) for table in ("line", "trafo") for index in net[table].index]
    case["bus_name"] = [own["bus"].get(int(number), "") for number in case["bus"][:, tables.BUS_I]]
    case["branch_name"] = called(branches) + [""] * (len(case["branch"]) - len(branches))
    case["dcline_name"] = called(("dcline", index) for index in net.dcline.index)
    if units:
        case["gen_name"] = called(units)
    rows = {f"{table}_{index}": row for row, (table, index) in enumerate(branches, 1)}
    return {key: rows[key] for key in rows.keys() - set(case["branch_name"])}


def _warn_of_indices(net: Any, given: Any) -> None:
    """To pandapower, a number is a line's index."""
    outages = given.values() if isinstance(given, Mapping) else given
    indices = net.line.index.tolist()
    if isinstance(outages, Iterable) and not isinstance(outages, str):
        numbers = {entry for outage in outages for entry in branches_of(outage)} & set(indices)
    else:
        numbers = set() if given in (None, "all") else set(indices)
    moved = (f"{row} is line_{i}" for row, i in enumerate(indices, 1) if i != row in numbers)
    if rows := tables.some(moved):
        warn(f"contingencies: a number is a branch's row from 1, and not its index. So {rows}")


class Conversion:
    """The case of a network. `reduced` is the copy that pandapower has made its `ppc` of."""

    def __init__(self, net: Any, *, as_it_stands: bool = False) -> None:
        _check(net)
        times, profiles = ([0], {}) if as_it_stands else _read_steps(net)
        self._net, self.reduced = net, copy.deepcopy(net)
        reduced = self.reduced
        fill_blanks(reduced, times, profiles)
        reduced.dcline = net.dcline.iloc[:0]
        for name in ("poly_cost", "pwl_cost"):
            reduced[name] = reduced[name][reduced[name]["et"] != "dcline"]
        try:
            own, self.ppc = _reduce(reduced, has_costs=_has_costs(net))
        except (ValueError, UserWarning) as error:
            raise InputError(f"pandapower cannot make a case of the network: {error}") from error
        self.case = tables.Case(times, name=net.name or "network", **own)
        numbers = _number_buses(self.case.tables, reduced)
        rows = reduced._pd2ppc_lookups["bus"]
        _warn_of_cut_off(self.case.tables, net, rows)
        if len(net.dcline):
            _add_dc_lines(self.case.tables, net.dcline, net, numbers[rows])
        add_profiles(self.case, reduced, profiles, _units(reduced))

    def finish(self, options: dict[str, Any]) -> tuple[Problem, Any]:
        units = _units(self.reduced) if options.get("names") else ()
        aliases = _add_names(self.case.tables, self._net, units)
        if isinstance(options.get("contingencies"), Iterator):
            options["contingencies"] = list(options["contingencies"])
        _warn_of_indices(self._net, options.get("contingencies"))
        return self.case.finish(options, aliases)


def from_pandapower(net: Any, **options: Any) -> tuple[Problem, Any]:
    """The dispatch of a pandapower network: a Problem, and a frame with a scenario for each time
    step of its ConstControl profiles, or with one scenario if it has none.

    Buses keep their indices, and those that a closed switch joins take the lowest. Branch rows are
    the lines and then the transformers. Units are named like "gen_0" and "ext_grid_0". With
    `names=True`, whatever has an entry in its table's column of names goes by that. What
    cannot be represented is refused by name. `options` are those of Problem, and a
    string in `contingencies` is a branch's name, or like "line_3" and "trafo_0".
    """
    return Conversion(net).finish(options)
