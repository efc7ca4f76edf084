"""The capacities that a PyPSA network leaves open, and its limits on their sums."""

import re
from collections.abc import Callable
from typing import Any

import numpy as np

from ._assembly import Assembly
from ._assembly_plan import Capacity, Sum
from ._pypsa_attributes import FOREIGN, SIZES
from ._pypsa_components import Components, Parts, exceeds, heeded

# Earlier versions of PyPSA pass over a limit on a technology that has no investment period.
BY_TECHNOLOGY_SINCE = (1, 3)
ONE_PORTS = ("generators", "storage_units", "stores")
# For each extendable component of a type, its weight in a sum.
Weights = Callable[[Components], Any]


def _cost(group: Components) -> Any:
    """Newer versions of PyPSA also work it out from an overnight cost and fixed costs."""
    if not hasattr(type(group.store), "periodized_cost"):
        return group.series("capital_cost")[0]
    cost = group.store.periodized_cost
    by_row = cost.transpose(*group.static.index.names).to_series()
    return by_row.reindex(group.static.index).to_numpy(float)


def _range(group: Components) -> tuple[Any, Any]:
    size = SIZES[group.list_name]
    least, most, fixed = (group.series(f"{size}_{part}")[0] for part in ("min", "max", "set"))
    faults = {
        f"needs a number of 0 or more for its {size}_min": ~(np.isfinite(least) & (least >= 0)),
        f"needs a {size}_max that is not below its {size}_min": np.isnan(most)
        | exceeds(least, most),
        f"has {size}_set beyond its limits": exceeds(least, fixed) | exceeds(fixed, most),
        f"has {size}_mod, which needs integer variables; set it to 0": group.series(f"{size}_mod")
        > 0,
    }
    for cause, which in faults.items():
        group.refuse(which & group.extendable, cause)
    is_set = ~np.isnan(fixed)
    group.refuse(is_set & ~group.extendable, f"has {size}_set, but is not extendable")
    return np.where(is_set, fixed, least), np.where(is_set, fixed, most)


def add_capacities(case: Assembly, group: Components) -> None:
    """Sets `group.capacities`. The scenarios share each, and its cost is their expected one."""
    least, most = _range(group)
    if not group.extendable.any():
        return
    cost = _cost(group)
    wrong = ~(np.isfinite(cost) & (cost >= 0)) & group.extendable
    group.refuse(wrong, "needs a finite capital_cost of 0 or more")
    for name, rows in group.static.groupby(level=-1, sort=False).indices.items():
        if group.extendable[rows].any():
            if not group.extendable[rows].all():
                cause = f"is active and extendable in only some scenarios, {FOREIGN}"
                group.refuse(np.isin(np.arange(len(cost)), rows), cause)
            expected, low = group.probability[rows] @ cost[rows], least[rows].max()
            high = most[rows].min()
            capacity = Capacity(
                str(name), expected, low, high if exceeds(low, high) else max(low, high)
            )
            group.capacities[rows] = case.plan.add(capacity)


def _carrier_weights(carriers: list[str], bus: str | None = None) -> Weights:
    """1 for each that has one of these carriers. A branch stands at its bus0."""

    def weights(group: Components) -> Any:
        static = group.static
        counts = static["carrier"].isin(carriers) if "carrier" in static else False
        return np.asarray(counts & (static.get("bus", static.get("bus0")) == bus if bus else True))

    return weights


def _sum(name: str, groups: list[Components], weights: Weights, limits: Any) -> list[Sum]:
    """As in PyPSA, a limit with no terms is left out."""
    terms = [(np.zeros(0, int), np.zeros(0))]
    for group in groups:
        own = np.where(group.extendable, weights(group), 0)
        group.refuse(~np.isfinite(own), f'needs a number for its term in "{name}"')
        terms.append((group.capacities[own != 0], own[own != 0]))
    which, by = map(np.concatenate, zip(*terms, strict=True))
    return [Sum(name, which, by, *limits)] if len(which) and np.isfinite(limits).any() else []


def expansion_limit(parts: Parts, name: str, given: Any, scenario: Any, limits: Any) -> list[Sum]:
    """`given` is the row of a global constraint."""
    if given["type"] == "tech_capacity_expansion_limit":
        weights = _carrier_weights([given["carrier_attribute"]], given.get("bus"))
        groups = parts.among(*SIZES)
        rows = _sum(name, groups, lambda g: weights(g) & (g.scenario == scenario), limits)
        return rows if heeded(given["type"], BY_TECHNOLOGY_SINCE, bool(rows)) else []
    listed = re.sub(r"[][()]", "", given["carrier_attribute"]).split(",")
    counts = _carrier_weights([carrier.strip() for carrier in listed])
    measure = "length" if "volume" in given["type"] else "capital_cost"

    def measured(group: Components) -> Any:
        return np.where(counts(group) & (group.scenario == scenario), group.series(measure)[0], 0)

    return _sum(name, parts.among("lines", "links"), measured, limits)


def add_limits_at_buses(case: Assembly, parts: Parts) -> None:
    """Those of the buses' columns nom_min_CARRIER and nom_max_CARRIER."""
    buses = parts["buses"].static
    for column in buses:
        found = re.fullmatch(r"nom_(min|max)_(.*)", str(column))
        if found and parts.network.has_scenarios:
            parts["buses"].refuse(buses[column].notna(), f"has {column} in scenarios, {FOREIGN}")
        elif found and found[2] in parts.network.carriers.index:
            for bus, limit in buses[column].dropna().items():
                limits = (limit, np.inf) if found[1] == "min" else (-np.inf, limit)
                weights = _carrier_weights([found[2]], bus)
                groups = parts.among(*ONE_PORTS)
                case.plan.limits += _sum(f"{bus} ({column})", groups, weights, limits)
