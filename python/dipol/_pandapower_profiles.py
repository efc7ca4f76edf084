"""What the controllers of a pandapower network write in each time step, as a case's columns."""

from typing import Any

import numpy as np

from . import _case_tables as tables
from ._errors import InputError

TABLES = ("load", "storage", "sgen", "gen", "ext_grid")
# Those whose p_mw is what they take, and all that may count as a bus's demand.
TAKERS, DEMANDS = ("load", "storage"), ("load", "storage", "sgen")
POWERS, LIMITS = ("p_mw", "scaling"), ("min_p_mw", "max_p_mw")
# What a profile may set and a DC flow does not depend on.
WITHOUT_EFFECT = ("q_mvar", "min_q_mvar", "max_q_mvar", "vm_pu")

# For each (table, index), the values of each variable in each time step.
Profiles = dict[tuple[str, int], dict[str, Any]]


def _controllers(net: Any) -> list[Any]:
    """Those with data, in the order in which they write: by level, then by order."""
    from pandapower.control import ConstControl
    from pandapower.control.run_control import get_controller_order

    in_service = net.controller[net.controller["in_service"].astype(bool)]
    for number, controller in in_service["object"].items():
        source = getattr(controller, "data_source", None)
        if type(controller) is not ConstControl or not (source is None or hasattr(source, "df")):
            raise InputError(
                f"the network's controller {number} is a {type(controller).__name__}; "
                "dipol reads only a ConstControl with DFData"
            )
    levels = get_controller_order(net, net.controller)[1] if len(in_service) else []
    return [one for level in levels for one, _ in level if one.data_source is not None]


def _written_by(controller: Any, net: Any) -> dict[int, Any]:
    """The values for each index of its table."""
    table, variable, frame = controller.element, controller.variable, controller.data_source.df
    indices = np.atleast_1d(controller.element_index).tolist()
    for index in indices:
        what = f"a profile sets {variable} of {table} {index}"
        if table not in TABLES or variable not in POWERS + LIMITS:
            raise InputError(f"{what}, which dipol cannot represent")
        if index not in net[table].index:
            raise InputError(f"{what}, which does not exist")
    try:
        values = frame[controller.profile_name].to_numpy(float).reshape(len(frame), -1)
        values = np.broadcast_to(values * controller.scale_factor, (len(frame), len(indices)))
    except (KeyError, ValueError) as error:
        raise InputError(
            f"the network's controller {controller.index} has no column of numbers for each of its "
            f"elements: {error}"
        ) from None
    return dict(zip(indices, values.T, strict=True))


def read_profiles(net: Any) -> tuple[Any, Profiles]:
    """The time steps, and what stands in the network once all controllers have written."""
    controllers = _controllers(net)
    effective = [one for one in controllers if one.variable not in WITHOUT_EFFECT]
    times = (effective or controllers)[0].data_source.df.index if controllers else [0]
    profiles: Profiles = {}
    for controller in effective:
        if not controller.data_source.df.index.equals(times):
            raise InputError(
                f"the network's controller {controller.index} has time steps of its own"
            )
        for index, values in _written_by(controller, net).items():
            profiles.setdefault((controller.element, index), {})[controller.variable] = values
    return times, profiles


def fill_blanks(net: Any, times: Any, profiles: Profiles) -> None:
    """In pandapower's sums, one missing power spoils the loads of other buses too. Gives it its
    profile's first value, or 0 where it does not count, and else refuses it. It changes `net`."""
    for table in DEMANDS:
        elements = net[table]
        counts = elements["in_service"].astype(bool)
        counts &= elements["bus"].map(net.bus["in_service"]).astype(bool)
        if "controllable" in elements:
            counts &= ~elements["controllable"].isin([True])
        for variable in POWERS:
            values = np.tile(elements[variable].to_numpy(float), (len(times), 1))
            for k, index in enumerate(elements.index):
                values[:, k] = profiles.get((table, index), {}).get(variable, values[:, k])
            for time, k in np.argwhere(~np.isfinite(values) & counts.to_numpy())[:1]:
                when = f" in the time step {times[time]}" if len(times) > 1 else ""
                raise InputError(
                    f"the network's {table} {elements.index[k]} has {values[time, k]} for its "
                    f"{variable}{when}; give it a number"
                )
            elements[variable] = elements[variable].where(
                elements[variable].notna(), np.nan_to_num(values[0])
            )


def add_profiles(
    case: tables.Case, net: Any, profiles: Profiles, units: dict[tuple[str, int], int]
) -> None:
    """`net` has been reduced to the case, and `units` has the rows from 0."""
    for (table, index), own in profiles.items():
        element = net[table].loc[index].to_dict()
        if (table, index) in units:
            for kind, values in _unit_limits(net, table, element, own).items():
                case.columns[f"{kind}:{units[table, index] + 1}"] = values
        elif table in DEMANDS and element["in_service"]:
            _vary_demand(case, net, table, element, own)


def _unit_limits(
    net: Any, table: str, element: dict[str, Any], own: dict[str, Any]
) -> dict[str, Any]:
    """Those that vary. For a missing one, pandapower takes a very large one."""
    if table == "gen" and not element.get("controllable", True):
        limits = {"pmin": own.get("p_mw"), "pmax": own.get("p_mw")}
    elif table in TAKERS:
        negated = {variable: -values for variable, values in own.items()}
        limits = {"pmin": negated.get("max_p_mw"), "pmax": negated.get("min_p_mw")}
    else:
        limits = {"pmin": own.get("min_p_mw"), "pmax": own.get("max_p_mw")}
    large = net._options["p_lim_default"]
    return {
        kind: np.where(np.isnan(values), large if kind == "pmax" else -large, values)
        for kind, values in limits.items()
        if values is not None
    }


def _vary_demand(
    case: tables.Case, net: Any, table: str, element: dict[str, Any], own: dict[str, Any]
) -> None:
    def demand(values: dict[str, Any]) -> Any:
        power = values["p_mw"]
        if table == "sgen" and net._options.get("enforce_p_lims"):
            power = np.fmax(power, values.get("min_p_mw", np.nan))
            power = np.fmin(power, values.get("max_p_mw", np.nan))
        return (1 if table in TAKERS else -1) * power * values["scaling"]

    bus = case.tables["bus"][net._pd2ppc_lookups["bus"][element["bus"]]]
    if bus[tables.BUS_TYPE] != tables.ISOLATED and net.bus.at[element["bus"], "in_service"]:
        name, change = str(int(bus[tables.BUS_I])), demand(element | own) - demand(element)
        case.columns[name] = case.columns.get(name, bus[tables.PD]) + change
