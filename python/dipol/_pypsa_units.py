"""The generators, links and processes of a PyPSA network, with their ramps."""

import re
from typing import Any

import numpy as np

from ._assembly import LINE, UNIT, Assembly, Block, Limits
from ._assembly_parts import (
    add_converters,
    add_offset_limits,
    add_ports,
    add_set_points,
    add_with_any_cost,
    called,
    spare_bus,
)
from ._pypsa_components import Components, Reader, exceeds, product, pypsa_version

# Versions of PyPSA. From the first on, a limit on starting up or shutting down gives even a unit
# that is not committable a ramp of p_nom, and ramps hold from p_init. Before the second, a unit
# without up_time_before starts from 0, and cannot rise in the first snapshot.
HISTORY_SINCE, ALWAYS_UP_SINCE = (1, 1), (1, 4)


def _ramp(group: Components, attribute: str, switching: str) -> tuple[Any, Any]:
    """MW for each snapshot, and whether the attribute itself gives any."""
    share = group.series(attribute)
    given = ~np.isnan(share)
    implied = ~np.isnan(group.series(switching)) & (pypsa_version() >= HISTORY_SINCE)
    group.refuse(share < 0, f"has a negative {attribute}")
    change = product(np.where(given, abs(share), 1), abs(group.size()))
    return np.where(given | implied, change, np.inf), given.any(axis=0)


def _history(group: Components, up: Any, down: Any) -> tuple[Any, Any, Any]:
    """The output before the first snapshot, or NaN, and the ramps from there."""
    before, up, down = group.series("p_init")[0], up[0], down[0]
    if HISTORY_SINCE <= pypsa_version() < ALWAYS_UP_SINCE:
        was_off = group.series("up_time_before")[0] <= 0
        stays_off = was_off & np.isfinite(up) & ~group.extendable
        before, up = np.where(was_off, 0, before), np.where(stays_off, 0, up)
    return before, up, down


def _from_history(group: Components, limits: Limits, history: Any, count: int) -> Limits:
    """The ramps into the first snapshot, as limits on it."""
    before, up, down = history
    before = np.where(group.extendable, np.nan, before)
    if np.isnan(before).all():
        return limits
    least, most = (np.broadcast_to(limit, (count, len(before))).copy() for limit in limits)
    low, high = np.fmax(least[0], before - down), np.fmin(most[0], before + up)
    stuck = exceeds(low, high) & ~exceeds(least[0], most[0])
    group.refuse(stuck, "cannot ramp from its state before the first snapshot to its limits")
    least[0], most[0] = np.minimum(low, np.maximum(high, least[0])), high
    return least, most


class Dispatch:
    """The limits on p and on its change."""

    def __init__(self, group: Components, count: int) -> None:
        limits = group.pinned("p_set", *group.between("p_min_pu", "p_max_pu"))
        self.up, rises = _ramp(group, "ramp_limit_up", "ramp_limit_start_up")
        self.down, falls = _ramp(group, "ramp_limit_down", "ramp_limit_shut_down")
        self._group, self._history = group, _history(group, self.up, self.down)
        self.least, self.most = _from_history(group, limits, self._history, count)
        # A ramp that is only implied ties the snapshots together only if it can bind.
        span = self.most.max(axis=0) - self.least.min(axis=0)
        may_bind = span > np.minimum(self.up.min(axis=0), self.down.min(axis=0))
        self.ramped = (rises | falls | may_bind) & group.active

    def _add_first_ramps(self, case: Assembly, outputs: Any, per_output: Any) -> None:
        """Of the extendable ones. In later snapshots, their own limits hold with room to spare."""
        group, (before, up, down) = self._group, self._history
        some = group.extendable & ~np.isnan(before)
        is_first = np.arange(len(case.times))[:, None] == 0
        wide = 1 + np.maximum(abs(self.least), abs(self.most))
        for change, sign, part in ((up, 1, "first ramp up"), (down, -1, "first ramp down")):
            own = some & np.isfinite(change)
            # sign * (p - before) <= change * capacity, with a further unit to take up the rest.
            names = called(group.names, own, part)
            if names:
                rest = case.add(Block(UNIT, names, spare_bus(case), True, 0.0, np.inf))
                terms = [(outputs[own], sign * per_output[own]), (rest, 1.0)]
                most = np.where(is_first, change, wide)[:, own]
                offset = np.where(is_first, sign * before, 0)[:, own]
                add_offset_limits(case, names, terms, offset, (most, most), group.capacities[own])

    def add_rows(self, case: Assembly, outputs: Any, sign: Any = 1.0) -> None:
        """For outputs that are sign * p."""
        per_output = np.ones(len(outputs)) / sign
        some, fixed = self._group.set_points("p_set")
        names = called(self._group.names, some, "p_set")
        add_set_points(case, names, [(outputs[some], per_output[some])], fixed[:, some])
        self._add_first_ramps(case, outputs, per_output)
        if self.ramped.any():
            pairs = (self.up, self.down), (self.down, self.up)
            changes = (abs(sign) * np.where(sign > 0, *pair) for pair in pairs)
            up, down = (change[:, self.ramped] for change in changes)
            case.ramps.append((outputs[self.ramped], up, down))


def add_generators(case: Assembly, group: Components) -> tuple[Any, Reader]:
    """A generator injects sign * p, and the case's unit is that injection."""
    p, sign = Dispatch(group, len(case.times)), group.sign()
    group.refuse(p.least > p.most, "has p_min_pu above p_max_pu")
    ends = p.least * sign, p.most * sign
    block = Block(
        UNIT,
        group.names,
        group.bus("bus"),
        group.active,
        np.minimum(*ends),
        np.maximum(*ends),
        linear=group.cost("marginal_cost") / sign,
        quadratic=group.quadratic_cost() / sign**2,
        fuels=list(group.static["carrier"]),
        capacities=group.capacities,
    )
    outputs = add_with_any_cost(case, block)
    p.add_rows(case, outputs, sign)
    return outputs, lambda answer: {"p": answer.output(outputs) / sign}


def _add_ports(
    case: Assembly, group: Components, outputs: Any, attribute: str, first: int
) -> dict[str, Any]:
    """Those from `first` on, which give `attribute` times p. Returns by PyPSA's name for each what
    it takes for a p of 1."""
    ports = (int(name[3:]) for name in group.static.columns if re.fullmatch(r"bus\d+", str(name)))
    taken = {}
    for port in filter(lambda port: port >= first, ports):
        bus = group.bus(f"bus{port}", optional=True)
        some = (bus > 0) & group.active
        factor = group.series(f"{attribute}{port}")
        group.refuse(~np.isfinite(factor) & some, f"needs a number for its {attribute}{port}")
        factor = np.where(some & np.isfinite(factor), factor, 0)
        names = called(group.names, some, f"bus{port}")
        add_ports(case, names, outputs[some], bus[some], factor[:, some])
        taken[f"p{port}"] = -factor
    return taken


def _reader(outputs: Any, shares: dict[str, Any]) -> Reader:
    return lambda answer: {name: share * answer.output(outputs) for name, share in shares.items()}


def _block(kind: str, group: Components, bus: Any, p: Dispatch, **more: Any) -> Block:
    costs = group.cost("marginal_cost"), group.quadratic_cost()
    more["capacities"] = group.capacities
    return Block(kind, group.names, bus, group.active, p.least, p.most, *costs, **more)


def add_links(case: Assembly, group: Components) -> tuple[Any, Reader]:
    p, efficiency = Dispatch(group, len(case.times)), group.finite("efficiency")
    block = _block(LINE, group, group.bus("bus0"), p, to=group.bus("bus1"), efficiency=efficiency)
    outputs = add_converters(case, block)
    p.add_rows(case, outputs)
    further = _add_ports(case, group, outputs, "efficiency", 2)
    own = {"p": 1} if "p" in group.dynamic else {}
    return outputs, _reader(outputs, {**own, "p0": 1, "p1": -efficiency, **further})


def add_processes(case: Assembly, group: Components) -> tuple[Any, Reader]:
    """The p of a process is at no bus."""
    p = Dispatch(group, len(case.times))
    group.refuse(p.least > p.most, "has p_min_pu above p_max_pu")
    outputs = add_with_any_cost(case, _block(UNIT, group, spare_bus(case), p))
    p.add_rows(case, outputs)
    return outputs, _reader(outputs, {"p": 1, **_add_ports(case, group, outputs, "rate", 0)})
