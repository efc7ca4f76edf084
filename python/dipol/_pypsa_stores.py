"""The storage units and stores of a PyPSA network.

A *plain* one is a store of the case at its own bus. Any other stands on a further bus, and DC lines
to that bus carry its limits, costs and efficiencies."""

from typing import Any

import numpy as np

from ._assembly import LINE, STORE, Assembly, Block, Limits
from ._assembly_parts import add_converters, add_meters, called
from ._pypsa_attributes import FOREIGN
from ._pypsa_components import Components, Reader, exceeds, heeded, product

# The first versions of PyPSA whose optimisation heeds their p_set.
P_SET_SINCE = {"storage_units": (1, 1), "stores": (1, 2)}
# A Store may take or give this many times what would fill or empty it, so that is never a limit.
ROOM = 2


def _has(group: Components, attribute: str) -> Any:
    return ~np.isnan(group.series(attribute)).all(axis=0)


def _has_p_set(group: Components) -> Any:
    has = _has(group, "p_set") & group.active
    return has & heeded(f"p_set of {group.list_name}", P_SET_SINCE[group.list_name], has)


def _levels(
    case: Assembly, group: Components, limits: Limits, initial: str, cyclic: str
) -> dict[str, Any]:
    """The columns of storage that both types have. PyPSA takes no loss from the initial level."""
    least, most = limits
    group.refuse(least > most, "has limits on its level that cross")
    is_cyclic, loss = group.static[cyclic].to_numpy(bool), group.finite("standing_loss")
    group.refuse((loss < 0) | (loss > 1), f"has a standing_loss outside 0 to 1, {FOREIGN}")
    cost = group.finite("marginal_cost_storage")
    rises, falls = np.isinf(most).all(axis=0) & (cost < 0), np.isinf(least).all(axis=0) & (cost > 0)
    group.refuse(
        is_cyclic & (rises | falls),
        "earns its marginal_cost_storage on a level without a limit; give it a finite size",
    )
    is_first = np.arange(len(case.times))[:, None] == 0
    return {
        "min_level": least,
        "energy": most,
        "loss": np.where(is_first & ~is_cyclic, 0, loss),
        "level_cost": cost,
        "initial": np.where(is_cyclic, np.nan, group.finite(initial)),
    }


def _add_stores(
    case: Assembly, group: Components, bus: Any, power: Limits, cost: Any, storage: dict[str, Any]
) -> Any:
    """Adds the active ones. Returns an output for each, which is -1 for the others."""
    active, taken = group.active, case.store_names
    names = [f"{group.kind} {name}" if name in taken else name for name in group.names]
    kept = {key: values[:, active] for key, values in storage.items()}
    least, most, cost = (values[:, active] for values in (*power, cost))
    names = [names[k] for k in np.flatnonzero(active)]
    outputs = np.full(len(active), -1)
    outputs[active] = case.add(
        Block(STORE, names, bus[active], True, least, most, cost, storage=kept)
    )
    return outputs


class _Apart:
    """The buses of those that are not plain, and the DC lines to them."""

    def __init__(self, case: Assembly, group: Components, plain: Any) -> None:
        self._case, self._group, self.which = case, group, ~plain & group.active
        self._outer, self.bus = group.bus("bus")[self.which], group.bus("bus")
        self.bus[self.which] = case.add_buses(called(group.names, self.which, group.kind))

    def connect(self, part: str, limits: Limits, gives: Any, fills: Any, costs: Any) -> Any:
        """Adds a variable x with those limits, and that linear and quadratic cost. It gives the
        network `gives` * x, and the store `fills` * x. Returns the outputs, -gives * x."""
        ends = -gives * limits[0], -gives * limits[1]
        given = (np.minimum(*ends), np.maximum(*ends), costs[0] / -gives, costs[1] / gives**2)
        names, shape = called(self._group.names, self.which, part), np.ones((1, len(gives)))
        values = [(shape * each)[:, self.which] for each in (*given, fills / -gives)]
        block = Block(LINE, names, self._outer, True, *values[:-1])
        block.to, block.efficiency = self.bus[self.which], values[-1]
        return add_converters(self._case, block)


def _powers(group: Components) -> tuple[Limits, Limits]:
    """The limits on p_dispatch and on p_store."""
    size, limits = group.limit("p_nom"), []
    for name, sign, fixed in (("p_max_pu", 1, "p_dispatch_set"), ("p_min_pu", -1, "p_store_set")):
        most = product(sign * group.limit(name), size)
        group.refuse(exceeds(0, most), f"has a {name} or a p_nom of the wrong sign")
        limits.append(group.pinned(fixed, np.zeros_like(most), np.maximum(most, 0)))
    return limits[0], limits[1]


def add_storage_units(case: Assembly, group: Components) -> tuple[Any, Reader]:
    (out, into), sign, has_p_set = _powers(group), group.sign(), _has_p_set(group)
    group.refuse(np.isinf(out[1]) | np.isinf(into[1]), f"has an infinite power, {FOREIGN}")
    # An efficiency does not count where nothing can flow, and hydro often has one of 0.
    eta_out = np.where(out[1].any(axis=0), group.finite("efficiency_dispatch"), 1)
    eta_in = np.where(into[1].any(axis=0), group.finite("efficiency_store"), 1)
    group.refuse(eta_out == 0, "has an efficiency_dispatch of 0; set its p_max_pu to 0 instead")
    linear, quadratic = group.finite("marginal_cost"), group.quadratic_cost()
    usual = (np.minimum(eta_in, eta_out) > 0) & (np.maximum(eta_in, eta_out) <= 1)
    usual = usual & (quadratic == 0) & (out[0] == 0) & (into[0] == 0)
    plain = usual.all(axis=0) & (sign == 1) & ~has_p_set

    apart = _Apart(case, group, plain)
    gives = apart.connect("dispatch", out, sign, -1 / eta_out, (linear, quadratic))
    takes = apart.connect("store", into, -sign, eta_in, (0, 0))
    scale, some = sign[apart.which], has_p_set[apart.which]
    net = tuple(limit[:, has_p_set] for limit in _net_limits(group, has_p_set, -into[1], out[1]))
    terms = [(line[some], -1 / scale[some]) for line in (gives, takes)]
    add_meters(case, called(group.names, has_p_set, "p_set"), terms, (net[0], net[1]))

    full = np.maximum(product(group.limit("max_hours"), group.limit("p_nom")), 0)
    limits = group.pinned("state_of_charge_set", np.zeros_like(full), full)
    storage = _levels(case, group, limits, "state_of_charge_initial", "cyclic_state_of_charge")
    storage |= {name: group.finite(name) for name in ("inflow", "spill_cost")}
    storage["charge_efficiency"] = np.where(plain, eta_in, 1)
    storage["discharge_efficiency"] = np.where(plain, eta_out, 1)
    power = np.where(plain, -into[1], -np.inf), np.where(plain, out[1], np.inf)
    outputs = _add_stores(case, group, apart.bus, power, np.where(plain, linear, 0), storage)

    def read(answer: Any) -> dict[str, Any]:
        p_store = answer.of_stores("charging", outputs)
        p_dispatch = answer.output(outputs) + p_store
        p_store[:, apart.which] = answer.output(takes) / scale
        p_dispatch[:, apart.which] = answer.output(gives) / -scale
        return {
            "p": p_dispatch - p_store,
            "p_dispatch": p_dispatch,
            "p_store": p_store,
            "state_of_charge": answer.of_stores("levels", outputs),
            "spill": answer.of_stores("spilled", outputs),
        }

    return outputs, read


def _net_limits(group: Components, has_p_set: Any, least: Any, most: Any) -> Limits:
    """On p. Where it is not set they have room, so that the prices fall on the true limits."""
    wide = ROOM * least, ROOM * most
    return group.pinned("p_set", *wide) if has_p_set.any() else wide


def add_stores(case: Assembly, group: Components) -> tuple[Any, Reader]:
    """A Store has no limit on its power, but its level can move by at most its whole span."""
    limits = group.pinned("e_set", *group.between("e_min_pu", "e_max_pu", "e_nom"))
    storage = _levels(case, group, limits, "e_initial", "e_cyclic")
    levels = np.vstack([*limits, np.nan_to_num(storage["initial"]), np.zeros(len(group.names))])
    most = np.ptp(levels, axis=0)[None] / case.hours.min()
    sign, has_p_set = group.sign(), _has_p_set(group)
    costs = group.finite("marginal_cost"), group.quadratic_cost()
    plain = ((costs[0] == 0) & (costs[1] == 0)).all(axis=0) & (sign == 1) & ~has_p_set
    apart = _Apart(case, group, plain)
    apart.connect("p", _net_limits(group, has_p_set, -most, most), sign, -1, costs)
    power = -ROOM * most, ROOM * most
    outputs = _add_stores(case, group, apart.bus, power, np.zeros_like(most), storage)
    return outputs, lambda answer: {
        "p": answer.output(outputs),
        "e": answer.of_stores("levels", outputs),
    }
