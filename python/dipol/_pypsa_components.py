"""The components of a PyPSA network as arrays, and the list of what is refused."""

from collections.abc import Callable
from typing import Any

import numpy as np

from . import _case_tables as tables
from ._errors import InputError, warn
from ._pypsa_attributes import FOREIGN, HARMLESS_COMPONENTS, SIZES, UNKNOWN, USED, verdict

# Limits that cross by no more than this share of their size, or this many MW, are one and the same.
ROUNDING = 1e-9
SHOWN_NAMES = 20
# From a solution, the components' results by PyPSA's names: [snapshots][components].
Reader = Callable[[Any], dict[str, Any]]


def pypsa_version() -> tuple[int, ...]:
    import pypsa

    return tables.version_of(pypsa)


def heeded(attribute: str, since: tuple[int, int], matters: Any) -> bool:
    """Whether this version's optimisation takes the attribute. Warns if it should have."""
    if pypsa_version() < since and np.any(matters):
        version = "{}.{}".format(*pypsa_version())
        warn(f"{attribute} is left out, as in the optimisation of PyPSA {version}")
    return pypsa_version() >= since


def exceeds(low: Any, high: Any) -> Any:
    return (low > high) & (low - high > ROUNDING * (1 + np.minimum(abs(low), abs(high))))


def product(share: Any, size: Any) -> Any:
    """No share of an infinite size is 0."""
    return share * np.where(share == 0, 0, size)


class Components:
    """The components of one type. A value that is refused reads as one that is not, so that the
    conversion can go on and find all other faults too.

    Stochastic scenarios stand side by side, as in PyPSA's own tables: each has its own copy of
    everything, whose costs count by its probability. They share only the capacities."""

    def __init__(self, network: Any, list_name: str, faults: list[str]) -> None:
        self._network, self._faults, self.list_name = network, faults, list_name
        self.store = network.components[list_name]
        self.kind, self.static, self.dynamic = (
            self.store.name,
            self.store.static,
            self.store.dynamic,
        )
        index = self.static.index
        self.names = list(map(str, index.get_level_values(-1)))
        self.scenario, self.probability = np.full(len(index), ""), np.ones(len(index))
        if network.has_scenarios:
            self.scenario = index.get_level_values(0).to_numpy()
            self.probability = network.scenario_weightings["weight"][self.scenario].to_numpy(float)
            self.names = [f"{name} in {scenario}" for scenario, name in index]
        self.active = np.asarray(self.static.get("active", np.ones(len(self.static))), bool)
        given = self.static.get(f"{SIZES.get(list_name)}_extendable", False)
        self.extendable = np.asarray(given, bool) & self.active
        self.capacities = np.full(len(index), -1)
        """In the plan, for the extendable ones."""

    def refuse(self, which: Any, cause: str) -> None:
        """Notes the active ones for which `which` holds in any snapshot."""
        places = np.flatnonzero(np.atleast_2d(which).any(axis=0) & self.active)
        names = list(dict.fromkeys(f'"{self.names[k]}"' for k in places))
        if names:
            who = f"the network's {self.list_name} {tables.some(names, SHOWN_NAMES)}"
            self._faults.append(f"{'each of ' * (len(names) > 1)}{who} {cause}")

    def _values(self, attribute: str, kind: type) -> Any:
        values = self.static[attribute].to_numpy(kind)[None]
        frame = self.dynamic.get(attribute)
        if frame is None or frame.empty:
            return values
        if not frame.index.equals(self._network.snapshots):
            frame = frame.reindex(self._network.snapshots)
        places = self.static.index.get_indexer(frame.columns)
        values = np.repeat(values, len(frame), axis=0)
        values[:, places[places >= 0]] = frame.to_numpy(kind)[:, places >= 0]
        return values

    def series(self, attribute: str) -> Any:
        """[snapshots][components], or one row if none has a series. NaN if PyPSA is too old to have
        the attribute."""
        if attribute not in self.static:
            return np.full((1, len(self.names)), np.nan)
        return self._values(attribute, float)

    def limit(self, attribute: str) -> Any:
        """A series of numbers that may be infinite."""
        values = self.series(attribute)
        return self._without(np.isnan(values), attribute, values)

    def finite(self, attribute: str) -> Any:
        values = self.series(attribute)
        return self._without(~np.isfinite(values), attribute, values)

    def _without(self, wrong: Any, attribute: str, values: Any) -> Any:
        for time, k in np.argwhere(wrong & self.active)[:1]:
            when = "" if wrong[:, k].all() else f" in the snapshot {self._network.snapshots[time]}"
            cause = f"has {values[time, k]} for its {attribute}{when}; give it a number"
            self.refuse(np.arange(len(self.active)) == k, cause)
            wrong_too = wrong.any(axis=0) & (np.arange(len(self.active)) != k)
            self.refuse(wrong_too, f"lacks a finite {attribute} too")
        return np.where(wrong, 1.0, values)

    def size(self) -> Any:
        """The limits of an extendable one are those for each MW."""
        values = np.where(self.extendable, 1, self.series(SIZES[self.list_name]))
        return self._without(np.isnan(values), SIZES[self.list_name], values)

    def of_size(self, share: str) -> Any:
        values = self.limit(share)
        self.refuse(np.isinf(values) & self.extendable, f"is extendable, so needs a finite {share}")
        return product(values, self.size())

    def between(self, share: str, other_share: str) -> tuple[Any, Any]:
        """Two limits that are shares of the size. If they cross by rounding, they are one."""
        least, most = self.of_size(share), self.of_size(other_share)
        self.refuse((least == np.inf) | (most == -np.inf), "has limits that no finite value meets")
        return np.where(exceeds(least, most), least, np.minimum(least, most)), most

    def pinned(self, attribute: str, least: Any, most: Any) -> tuple[Any, Any]:
        """The limits, of which a set point is both. That does not grow, so it is not for the
        extendable ones: see `set_points`."""
        fixed = np.where(self.extendable, np.nan, self.series(attribute))
        free = np.isnan(fixed)
        if free.all():
            return least, most
        beyond = exceeds(least, fixed) | exceeds(fixed, most) | np.isinf(fixed)
        self.refuse(beyond, f"has {attribute} beyond its limits")
        return np.where(free, least, fixed), np.where(free, most, fixed)

    def set_points(self, attribute: str) -> tuple[Any, Any]:
        """The extendable ones that have any, and those of all, with NaN where they are free."""
        fixed = np.where(self.extendable, self.series(attribute), np.nan)
        self.refuse(np.isinf(fixed), f"has {attribute} beyond its limits")
        return ~np.isnan(fixed).all(axis=0), fixed

    def sign(self) -> Any:
        sign = self.finite("sign")[0]
        self.refuse(sign == 0, f"has the sign 0, {FOREIGN}; make it inactive")
        return np.where(sign == 0, 1, sign)

    def cost(self, attribute: str) -> Any:
        return self.probability * self.finite(attribute)

    def quadratic_cost(self) -> Any:
        cost = self.cost("marginal_cost_quadratic")
        self.refuse(cost < 0, "has a negative marginal_cost_quadratic, which is not convex")
        return cost

    def bus(self, attribute: str, *, optional: bool = False) -> Any:
        """The numbers of the buses, from 1. An optional one is 0 where it is blank."""
        given = self.static[attribute]
        keys = list(zip(self.scenario, given, strict=True)) if given.index.nlevels > 1 else given
        numbers = self._network.buses.index.get_indexer(keys) + 1
        blank = (given.fillna("") == "").to_numpy() if optional else np.zeros(len(given), bool)
        self.refuse((numbers == 0) & ~blank, f"has an unknown {attribute}; add that bus")
        return np.where(blank, 0, np.maximum(numbers, 1))

    def _leaves(self, attribute: str, default: Any) -> Any:
        import pandas as pd

        values = self._values(attribute, object)
        blank = pd.isna(values) if pd.isna(default) or default == "" else False
        return ~(blank | (values == default))

    def check(self) -> None:
        """Refuses each attribute that is neither used nor harmless, and leaves its default."""
        known = self.store.defaults
        for name, status, default in zip(
            known.index, known["status"], known["default"], strict=True
        ):
            reason = verdict(self.list_name, name)
            is_input = status != "Output" and name != "name" and name in self.static
            if is_input and reason not in ("used", "harmless"):
                self.refuse(self._leaves(name, default), f"has {name}, {reason}")
        for name, curves in getattr(self.store, "piecewise", {}).items():
            if verdict(self.list_name, name) != "harmless":
                named = self.static.index.isin(curves.columns.get_level_values(0), level=-1)
                named &= self.extendable | (name != "capital_cost")
                self.refuse(named, f"has a piecewise {name}, {FOREIGN}; give each piece its own")


class Parts(dict[str, Components]):
    """The types of which a network has any, by their lists' names, and all that is refused."""

    def __init__(self, network: Any) -> None:
        if not hasattr(network, "has_scenarios"):
            raise InputError("expected a Network of PyPSA 1.0 or later")
        self.network = network
        self.faults: list[str] = []
        if network.has_periods:
            self.faults.append(f"the network has investment periods, {FOREIGN}; take one at a time")
        if network.has_risk_preference:
            self.faults.append(f"the network has a risk preference, {FOREIGN}; leave it out")
        for store in network.components.values():
            if len(store.static) and store.list_name not in HARMLESS_COMPONENTS:
                self[store.list_name] = Components(network, store.list_name, self.faults)
        for name, group in self.items():
            if name in USED:
                group.check()
            else:
                group.refuse(True, f"is in use, {UNKNOWN}")
        if "buses" not in self:
            self.faults.append("the network has no buses")
        if network.has_periods or "buses" not in self:
            self.raise_faults()

    def among(self, *names: str) -> list[Components]:
        return [self[name] for name in names if name in self]

    def weighting(self, name: str, *, positive: bool = False) -> Any:
        weights = self.network.snapshot_weightings[name].to_numpy(float)
        wrong = ~np.isfinite(weights) | ((weights <= 0) if positive else (weights < 0))
        for time in self.network.snapshots[wrong][:1]:
            needed = f"{'an' if name == 'objective' else 'a'} {name} weighting"
            least = "above 0" if positive else "of 0 or more"
            self.faults.append(f"the network's snapshot {time} needs {needed} {least}")
        return np.where(wrong, 1.0, weights)

    def raise_faults(self) -> None:
        if self.faults:
            raise InputError("\n".join(dict.fromkeys(self.faults)))
