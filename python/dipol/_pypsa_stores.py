"""The storage units and stores of a PyPSA network.

A *plain* one is a store of the case at its own bus. Any other stands on a further bus, and DC lines
to that bus carry its limits, costs and efficiencies.

All limits of an extendable one grow with its capacity. So a second, *fixed* store beside it holds
what does not: its set levels, and unless its power has limits of its own, its initial level and
its inflow. Its level and its output are the sum of both."""

from dataclasses import replace
from typing import Any

import numpy as np

from ._assembly import LINE, STORE, Assembly, Block, Limits
from ._assembly_parts import Term, add_converters, add_meters, add_set_points, called
from ._pypsa_attributes import FOREIGN
from ._pypsa_components import Components, Reader, exceeds, heeded

# The first versions of PyPSA whose optimisation heeds their p_set.
P_SET_SINCE = {"storage_units": (1, 1), "stores": (1, 2)}
# A Store may take or give this many times what would fill or empty it, so that is never a limit.
ROOM = 2
SET_POINTS = ("p_dispatch_set", "p_store_set", "state_of_charge_set")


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
    cost = group.cost("marginal_cost_storage")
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


def _add_stores(case: Assembly, group: Components, which: Any, block: Block) -> Any:
    """Adds those of a block for all components. Returns an output for each, which is -1 for the
    others."""
    taken = case.store_names
    names = [f"{group.kind} {name}" if name in taken else name for name in block.names]
    kept = {key: block.wide(values)[:, which] for key, values in block.storage.items()}
    given = (block.bus, block.least, block.most, block.linear, block.capacities)
    bus, least, most, cost, capacities = (block.wide(values)[:, which] for values in given)
    names = [names[k] for k in np.flatnonzero(which)]
    outputs = np.full(len(which), -1)
    outputs[which] = case.add(
        Block(STORE, names, bus, True, least, most, cost, storage=kept, capacities=capacities)
    )
    return outputs


def _ample_power(case: Assembly, storage: dict[str, Any]) -> Any:
    """A level can move by at most its whole span, and the inflow may pass."""
    levels = np.vstack([storage["min_level"], storage["energy"], np.nan_to_num(storage["initial"])])
    span = np.maximum(levels.max(axis=0), 0) - np.minimum(levels.min(axis=0), 0)
    inflow = np.max(abs(storage["inflow"]), axis=0) if "inflow" in storage else 0
    return (span / case.hours.min() + inflow)[None]


def _add_in_two(case: Assembly, group: Components, block: Block, free: Any, level: Any) -> Any:
    """Returns the outputs, and those of the fixed stores. `free` are the extendable ones whose
    power has no limits of its own, and `level` is where they are set, or NaN."""
    own, is_set = block.storage, ~np.isnan(level)
    fixed = own | dict.fromkeys(("min_level", "energy"), np.nan_to_num(level))
    own |= {key: np.where(is_set, 0, own[key]) for key in ("min_level", "energy")}
    own |= {
        key: np.where(free, 0 * own[key], own[key]) for key in ("initial", "inflow") if key in own
    }
    power = ROOM * _ample_power(case, own)
    block.least, block.most = np.where(free, -power, block.least), np.where(free, power, block.most)
    block.capacities = group.capacities
    outputs = _add_stores(case, group, group.active, block)
    power = ROOM * _ample_power(case, fixed)
    names = called(group.names, np.ones(len(free)), "fixed")
    second = Block(STORE, names, block.bus, True, -power, power, storage=fixed)
    return np.array([outputs, _add_stores(case, group, free & (power[0] > 0), second)])


def _set_levels(case: Assembly, group: Components, attribute: str, limits: Limits) -> Any:
    """Those of the extendable ones, or NaN. Each is a limit on the capacity, which must be such
    that least * capacity <= level <= most * capacity."""
    some, level = group.set_points(attribute)
    for k in np.flatnonzero(some):
        given = np.array(np.broadcast_arrays(level[:, k], limits[0][:, k], limits[1][:, k]))
        fixed, least, most = given[:, ~np.isnan(given[0])]
        # Each as a * capacity >= b.
        a, b = np.hstack([most, -least]), np.hstack([fixed, -fixed])
        own = case.plan.capacities[group.capacities[k]]
        low, high = (b / a)[a > 0].max(initial=own.least), (b / a)[a < 0].min(initial=own.most)
        if exceeds(low, high) or (b[a == 0] > 0).any():
            group.refuse(np.arange(len(some)) == k, f"has {attribute} beyond its limits")
        case.plan.capacities[group.capacities[k]] = replace(own, least=low, most=max(low, high))
    return level


class _Apart:
    """The buses of those that are not plain, and the DC lines to them."""

    def __init__(self, case: Assembly, group: Components, plain: Any) -> None:
        self._case, self._group, self.which = case, group, ~plain & group.active
        self._outer, self.bus = group.bus("bus")[self.which], group.bus("bus")
        self.bus[self.which] = case.add_buses(called(group.names, self.which, group.kind))

    def connect(
        self, part: str, limits: Limits, gives: Any, fills: Any, costs: Any, capacities: Any
    ) -> Any:
        """Adds a variable x with those limits, and that linear and quadratic cost. It gives the
        network `gives` * x, and the store `fills` * x. Returns the outputs, -gives * x."""
        ends = -gives * limits[0], -gives * limits[1]
        given = (np.minimum(*ends), np.maximum(*ends), costs[0] / -gives, costs[1] / gives**2)
        names, shape = called(self._group.names, self.which, part), np.ones((1, len(gives)))
        values = [(shape * each)[:, self.which] for each in (*given, fills / -gives)]
        block = Block(LINE, names, self._outer, True, *values[:-1])
        block.to, block.efficiency = self.bus[self.which], values[-1]
        block.capacities = np.broadcast_to(capacities, len(gives))[self.which]
        return add_converters(self._case, block)

    def of(self, some: Any, terms: list[Term]) -> list[Term]:
        """The terms of some of them."""
        return [(outputs[some[self.which]], by[some[self.which]]) for outputs, by in terms]

    def hold(self, attribute: str, terms: list[Term], counts: Any = True) -> None:
        """Holds the sum of the terms at the set points of the extendable ones."""
        some, fixed = self._group.set_points(attribute)
        some &= counts
        names = called(self._group.names, some, attribute)
        add_set_points(self._case, names, self.of(some, terms), fixed[:, some])


def _powers(group: Components) -> tuple[Limits, Limits]:
    """The limits on p_dispatch and on p_store."""
    limits = []
    for name, sign, fixed in (("p_max_pu", 1, "p_dispatch_set"), ("p_min_pu", -1, "p_store_set")):
        most = sign * group.of_size(name)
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
    linear, quadratic = group.cost("marginal_cost"), group.quadratic_cost()
    usual = (np.minimum(eta_in, eta_out) > 0) & (np.maximum(eta_in, eta_out) <= 1)
    usual = usual & (quadratic == 0) & (out[0] == 0) & (into[0] == 0)
    full = np.maximum(group.of_size("max_hours"), 0)
    limits = group.pinned("state_of_charge_set", np.zeros_like(full), full)
    level = _set_levels(case, group, "state_of_charge_set", limits)
    is_set = has_p_set | np.any([group.set_points(name)[0] for name in SET_POINTS], axis=0)
    plain = usual.all(axis=0) & (sign == 1) & ~is_set

    apart = _Apart(case, group, plain)
    gives = apart.connect(
        "dispatch", out, sign, -1 / eta_out, (linear, quadratic), group.capacities
    )
    takes = apart.connect("store", into, -sign, eta_in, (0, 0), group.capacities)
    scale = sign[apart.which]
    fixed = has_p_set & ~group.extendable
    net = tuple(limit[:, fixed] for limit in _net_limits(group, fixed, -into[1], out[1]))
    both = [(gives, -1 / scale), (takes, -1 / scale)]
    add_meters(case, called(group.names, fixed, "p_set"), apart.of(fixed, both), (net[0], net[1]))
    apart.hold("p_set", both, has_p_set)
    apart.hold("p_dispatch_set", both[:1])
    apart.hold("p_store_set", [(takes, 1 / scale)])

    storage = _levels(case, group, limits, "state_of_charge_initial", "cyclic_state_of_charge")
    storage |= {"inflow": group.finite("inflow"), "spill_cost": group.cost("spill_cost")}
    storage["charge_efficiency"] = np.where(plain, eta_in, 1)
    storage["discharge_efficiency"] = np.where(plain, eta_out, 1)
    power = np.where(plain, -into[1], -np.inf), np.where(plain, out[1], np.inf)
    cost = np.where(plain, linear, 0)
    block = Block(STORE, group.names, apart.bus, True, *power, cost, storage=storage)
    outputs = _add_in_two(case, group, block, group.extendable & ~plain, level)

    def read(answer: Any) -> dict[str, Any]:
        p_store = answer.of_stores("charging", outputs[0])
        p_dispatch = answer.output(outputs[0]) + p_store
        p_store[:, apart.which] = answer.output(takes) / scale
        p_dispatch[:, apart.which] = answer.output(gives) / -scale
        return {
            "p": p_dispatch - p_store,
            "p_dispatch": p_dispatch,
            "p_store": p_store,
            "state_of_charge": _total(answer, "levels", outputs),
            "spill": _total(answer, "spilled", outputs),
        }

    return outputs, read


def _total(answer: Any, field: str, outputs: Any) -> Any:
    return sum(answer.of_stores(field, own) for own in outputs)


def _net_limits(group: Components, has_p_set: Any, least: Any, most: Any) -> Limits:
    """On p. Where it is not set they have room, so that the prices fall on the true limits."""
    wide = ROOM * least, ROOM * most
    return group.pinned("p_set", *wide) if has_p_set.any() else wide


def add_stores(case: Assembly, group: Components) -> tuple[Any, Reader]:
    """A Store has no limit on its power."""
    limits = group.pinned("e_set", *group.between("e_min_pu", "e_max_pu"))
    storage = _levels(case, group, limits, "e_initial", "e_cyclic")
    most = np.where(group.extendable, np.inf, _ample_power(case, storage))
    sign, has_p_set = group.sign(), _has_p_set(group)
    costs = group.cost("marginal_cost"), group.quadratic_cost()
    plain = ((costs[0] == 0) & (costs[1] == 0)).all(axis=0) & (sign == 1) & ~has_p_set
    apart = _Apart(case, group, plain)
    gives = apart.connect("p", _net_limits(group, has_p_set, -most, most), sign, -1, costs, -1)
    apart.hold("p_set", [(gives, -1 / sign[apart.which])], has_p_set)
    block = Block(STORE, group.names, apart.bus, True, -ROOM * most, ROOM * most, storage=storage)
    level = _set_levels(case, group, "e_set", limits)
    outputs = _add_in_two(case, group, block, group.extendable, level)
    return outputs, lambda answer: {
        "p": sum(map(answer.output, outputs)),
        "e": _total(answer, "levels", outputs),
    }
