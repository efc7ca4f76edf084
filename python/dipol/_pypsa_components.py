"""The components of a PyPSA network, and what dipol makes of each of their attributes.

An input attribute is used, or harmless, or else it must keep its default. So one that a later
version of PyPSA brings is refused until it is listed here."""

import re
from typing import Any

import numpy as np

from . import _case_tables as tables
from ._errors import InputError

COUPLES, INVESTS, FOREIGN, UNKNOWN = (
    "which couples the snapshots",
    "which is a decision of investment",
    "which dipol cannot represent",
    "which this version of dipol does not know",
)


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


_DISPATCHED = _words(
    "active p_nom p_min_pu p_max_pu p_set marginal_cost marginal_cost_quadratic "
    "ramp_limit_start_up ramp_limit_shut_down"
)
_PASSIVE = _words("active bus0 bus1 type x r num_parallel s_nom s_max_pu v_ang_max")
# What the converter reads or checks, itself or through calculate_dependent_values.
USED = {
    "buses": _words("v_nom carrier"),
    "carriers": _words(""),
    "loads": _words("active bus p_set sign"),
    "generators": _DISPATCHED | _words("bus sign carrier"),
    "links": _DISPATCHED | _words("bus0 bus1 efficiency"),
    "lines": _PASSIVE | _words("carrier length"),
    "transformers": _PASSIVE
    | _words("tap_ratio tap_position phase_shift phase_shift_min phase_shift_max"),
}

# Each of these groups matters only together with something that is refused.
_IF_EXTENDABLE = _words(
    "p_nom_mod p_nom_min p_nom_max s_nom_mod s_nom_min s_nom_max "
    "capital_cost overnight_cost discount_rate fom_cost"
)
_IF_PERIODS = _words("build_year lifetime")
_IF_COMMITTABLE = _words(
    "start_up_cost shut_down_cost stand_by_cost "
    "min_up_time min_down_time up_time_before down_time_before"
)
_IF_MAINTAINABLE = _words("maintenance_duration maintenance_pu maintenance_events")
_IF_RAMPS = _words("p_init")
_ASSET = _IF_EXTENDABLE | _IF_PERIODS
_UNIT = _ASSET | _IF_COMMITTABLE | _IF_MAINTAINABLE | _IF_RAMPS
# What leaves the program as it is. The others here serve power flows, plots, clustering, global
# constraints or delays.
HARMLESS = {
    "buses": _words("type x y unit location v_mag_pu_set v_mag_pu_min v_mag_pu_max"),
    "carriers": _words("co2_emissions color nice_name max_growth max_relative_growth"),
    "loads": _words("type carrier q_set"),
    "generators": _UNIT | _words("type control q_set efficiency weight"),
    "links": _UNIT | _words("type carrier length terrain_factor cyclic_delay"),
    "lines": _ASSET | _words("g b terrain_factor v_ang_min"),
    "transformers": _ASSET | _words("g b model tap_side v_ang_min"),
}
# The optimisation reads these only through the components above, or not at all.
HARMLESS_COMPONENTS = _words("line_types transformer_types shunt_impedances shapes sub_networks")

# Why a component or an attribute is refused.
REASONS = {
    **dict.fromkeys(_words("storage_units stores global_constraints"), COUPLES),
    **dict.fromkeys(_words("committable maintainable delay"), COUPLES),
    **dict.fromkeys(_words("ramp_limit_up ramp_limit_down e_sum_min e_sum_max"), COUPLES),
    **dict.fromkeys(_words("p_nom_extendable s_nom_extendable p_nom_set s_nom_set"), INVESTS),
    "processes": FOREIGN,
}
# The attributes of a link's third and further ports, such as bus2 and efficiency2.
FURTHER_PORT = re.compile(r"(bus|efficiency|delay|cyclic_delay)([2-9]|[1-9]\d+)")


class Components:
    """The components of one type."""

    def __init__(self, network: Any, list_name: str) -> None:
        self._network, self._name = network, list_name
        self._store = network.components[list_name]
        self.kind, self.static = self._store.name, self._store.static
        self.active = np.asarray(self.static.get("active", np.ones(len(self.static))), bool)

    def refuse(self, which: Any, cause: str) -> None:
        """Refuses the first active one for which `which` holds."""
        found = self.static.index[np.asarray(which) & self.active]
        if len(found):
            raise InputError(f'the network\'s {self._name} "{found[0]}" {cause}')

    def _values(self, attribute: str) -> Any:
        if attribute not in self._store.dynamic:
            return np.tile(self.static[attribute].to_numpy(), (len(self._network.snapshots), 1))
        dense = self._network.get_switchable_as_dense(self.kind, attribute)
        return dense[self.static.index].to_numpy()

    def series(self, attribute: str) -> Any:
        """[snapshots][components], whether it varies or not."""
        return self._values(attribute).astype(float)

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
        return values

    def constant(self, values: Any, what: str) -> Any:
        self.refuse(tables.varies(values), f"has {what} that varies in time, {FOREIGN}")
        return values[0]

    def bus(self, attribute: str) -> Any:
        """The numbers of the buses, from 1."""
        positions = self._network.buses.index.get_indexer(self.static[attribute])
        for name in self.static.index[positions < 0]:
            raise InputError(f'the network\'s {self._name} "{name}" has an unknown {attribute}')
        return positions + 1

    def is_set(self, attribute: str) -> Any:
        """For each, whether the attribute ever leaves its default."""
        import pandas as pd

        if attribute not in self.static or attribute not in self._store.defaults.index:
            return np.zeros(len(self.static), bool)
        values, default = self._values(attribute), self._store.defaults.at[attribute, "default"]
        blank = pd.isna(values) if pd.isna(default) or default == "" else False
        return ~(blank | (values == default)).all(axis=0)

    def check(self) -> None:
        harmless, attributes = HARMLESS[self._name], self._store.defaults
        inputs = attributes.index[attributes["status"] != "Output"].drop("name", errors="ignore")
        for attribute in inputs:
            known = attribute in USED[self._name] | harmless or FURTHER_PORT.fullmatch(attribute)
            if not known:
                reason = REASONS.get(attribute, UNKNOWN)
                self.refuse(self.is_set(attribute), f"has {attribute}, {reason}")
        for attribute, curves in getattr(self._store, "piecewise", {}).items():
            if attribute not in harmless:
                named = self.static.index.isin(curves.columns.get_level_values(0))
                self.refuse(named, f"has a piecewise {attribute}, {FOREIGN}")


def check(network: Any) -> None:
    """Refuses whatever is in use, and is neither used here nor harmless."""
    if not hasattr(network, "has_scenarios"):
        raise InputError("expected a Network of PyPSA 1.0 or later")
    if network.has_periods or network.has_scenarios:
        raise InputError(f"the network has investment periods or stochastic scenarios, {FOREIGN}")
    in_use = {store.list_name for store in network.components.values() if len(store.static)}
    for name in sorted(in_use - USED.keys() - HARMLESS_COMPONENTS):
        Components(network, name).refuse(True, f"is in use, {REASONS.get(name, UNKNOWN)}")
    for name in sorted(in_use & USED.keys()):
        Components(network, name).check()
