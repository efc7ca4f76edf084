"""A PyPSA network as a case and a table of scenarios: the program of `network.optimize()`."""

from typing import Any

import numpy as np

from . import _case_tables as tables
from ._errors import InputError, warn
from ._problem import Problem

COUPLES, INVESTS, FOREIGN = (
    "which couples the snapshots",
    "which is a decision of investment",
    "which dipol cannot represent",
)
# Components that a network may not have in use.
REFUSED_COMPONENTS = {
    "storage_units": COUPLES,
    "stores": COUPLES,
    "global_constraints": COUPLES,
    "processes": FOREIGN,
}
# Attributes that must keep their defaults. Some belong to later versions of PyPSA alone.
REFUSED_ATTRIBUTES = {
    **dict.fromkeys(("committable", "maintainable", "delay"), COUPLES),
    **dict.fromkeys(("ramp_limit_up", "ramp_limit_down", "e_sum_min", "e_sum_max"), COUPLES),
    **dict.fromkeys(("p_nom_extendable", "s_nom_extendable"), INVESTS),
    **dict.fromkeys(("phase_shift_min", "phase_shift_max"), FOREIGN),
}
# The first versions of PyPSA whose optimisation heeds these.
HEEDED_SINCE = {"phase_shift": (1, 3), "v_ang_max": (1, 4)}
BASE_MVA = 100.0


class Components:
    """The components of one type."""

    def __init__(self, network: Any, list_name: str) -> None:
        self._network, self._name = network, list_name
        self._store = network.components[list_name]
        self.static = self._store.static
        self.active = self.static.get("active", np.ones(len(self.static))).astype(bool)

    def refuse(self, which: Any, cause: str) -> None:
        """Refuses the first active one for which `which` holds."""
        found = self.static.index[np.asarray(which) & np.asarray(self.active)]
        if len(found):
            raise InputError(f'the network\'s {self._name} "{found[0]}" {cause}')

    def series(self, attribute: str) -> Any:
        """[snapshots][components], whether it varies or not."""
        if attribute not in self._store.dynamic:
            return np.tile(
                self.static[attribute].to_numpy(float), (len(self._network.snapshots), 1)
            )
        dense = self._network.get_switchable_as_dense(self._store.name, attribute)
        return dense[self.static.index].to_numpy(float)

    def constant(self, values: Any, what: str) -> Any:
        self.refuse(tables.varies(values), f"has {what} that varies in time, {FOREIGN}")
        return values[0]

    def bus(self, attribute: str) -> Any:
        """The numbers of the buses, from 1."""
        positions = self._network.buses.index.get_indexer(self.static[attribute])
        for name in self.static.index[positions < 0]:
            raise InputError(f'the network\'s {self._name} "{name}" has an unknown {attribute}')
        return positions + 1

    def check(self) -> None:
        for attribute, reason in REFUSED_ATTRIBUTES.items():
            if attribute in self.static and attribute in self._store.defaults.index:
                default = float(self._store.defaults.at[attribute, "default"])
                usual = np.isclose(self.series(attribute), default, 0, 0, equal_nan=True)
                self.refuse(~usual.all(axis=0), f"has {attribute}, {reason}")
        for attribute, curves in getattr(self._store, "piecewise", {}).items():
            named = self.static.index.isin(curves.columns.get_level_values(0))
            self.refuse(named, f"has a piecewise {attribute}, {FOREIGN}")

    def limits(self) -> tuple[Any, Any]:
        """The least and the most p in each snapshot. A p_set is both."""
        nominal, fixed = self.static["p_nom"].to_numpy(float), self.series("p_set")
        shares = self.series("p_min_pu"), self.series("p_max_pu")
        least, most = (share * np.where(share == 0, 0, nominal) for share in shares)
        self.refuse(((fixed < least) | (fixed > most)).any(axis=0), "has p_set beyond its limits")
        return np.where(np.isnan(fixed), least, fixed), np.where(np.isnan(fixed), most, fixed)

    def heeded(self, attribute: str, neutral: float) -> Any:
        """The attribute as this version's optimisation takes it."""
        import pypsa

        if attribute not in self.static:
            return np.full(len(self.static), neutral)
        values = self.constant(self.series(attribute), f"a {attribute}")
        values = np.where(np.abs(values) < tables.NO_ANGLE_LIMIT, values, neutral)
        if tuple(map(int, pypsa.__version__.split(".")[:2])) >= HEEDED_SINCE[attribute]:
            return values
        if (values != neutral).any():
            warn(f"{attribute} is left out, as in the optimisation of PyPSA {pypsa.__version__}")
        return np.full(len(values), neutral)


def _check(network: Any) -> None:
    if not hasattr(network, "has_scenarios"):
        raise InputError("expected a Network of PyPSA 1.0 or later")
    if network.has_periods or network.has_scenarios:
        raise InputError(f"the network has investment periods or stochastic scenarios, {FOREIGN}")
    for name, reason in REFUSED_COMPONENTS.items():
        if len(getattr(network, name, ())):
            Components(network, name).refuse(True, f"is in use, {reason}")
    for name in ("generators", "links", "lines", "transformers"):
        Components(network, name).check()


def _add_buses(case: tables.Case, network: Any) -> None:
    loads = Components(network, "loads")
    demand = np.zeros((len(network.snapshots), len(network.buses)))
    taken = -loads.series("p_set") * loads.static["sign"].to_numpy(float)
    np.add.at(demand.T, loads.bus("bus") - 1, np.where(loads.active, taken, 0).T)
    numbers = np.arange(1, len(network.buses) + 1)
    case.tables["bus"] = tables.buses(numbers, demand[0])
    case.vary("", numbers, demand)


def _add_generators(case: tables.Case, network: Any) -> None:
    """A generator injects sign * p, and the case's unit is that injection."""
    units = Components(network, "generators")
    sign = units.static["sign"].to_numpy(float)
    units.refuse(sign == 0, f"has the sign 0, {FOREIGN}")
    least, most = np.sort(np.array(units.limits()) * sign, axis=0)
    units.refuse(np.greater(*units.limits()).any(axis=0), "has p_min_pu above p_max_pu")
    linear = units.series("marginal_cost") / sign
    quadratic = units.constant(units.series("marginal_cost_quadratic"), "a quadratic cost")
    case.tables["gen"] = tables.units(units.bus("bus"), units.active, least[0], most[0])
    case.tables["gencost"] = tables.costs(quadratic / sign**2, linear[0])
    case.tables["gen_name"] = list(units.static.index)
    case.tables["genfuel"] = list(units.static["carrier"])
    rows, active = np.arange(1, len(sign) + 1), np.asarray(units.active)
    for kind, values in (("pmin:", least), ("pmax:", most), ("cost:", linear)):
        case.vary(kind, rows[active], values[:, active])


def _add_branches(case: tables.Case, network: Any) -> None:
    """The lines, then the transformers. In a DC network, resistance decides the flows."""
    parts, ratings = [], []
    for name in ("lines", "transformers"):
        group = Components(network, name)
        static, ends = group.static, (group.bus("bus0"), group.bus("bus1"))
        alternating = static["bus0"].map(network.buses["carrier"]).to_numpy() == "AC"
        impedance = np.where(alternating, static["x_pu_eff"], static["r_pu_eff"])
        group.refuse(impedance == 0, f"has no impedance, {FOREIGN}")
        rating = group.series("s_max_pu") * static["s_nom"].to_numpy(float)
        group.refuse(~(rating > 0).all(axis=0), f"has a limit of 0 MW, {FOREIGN}")
        ratings.append(np.where(np.isfinite(rating) & np.asarray(group.active), rating, 0))
        shift, angle = group.heeded("phase_shift", 0), group.heeded("v_ang_max", 360)
        group.refuse(angle <= 0, f"has a v_ang_max of 0, {FOREIGN}")
        reactance = BASE_MVA * impedance
        parts.append(tables.branches(ends, group.active, reactance, ratings[-1][0], shift, angle))
    case.tables["branch"] = np.vstack(parts)
    case.vary("rate:", np.arange(1, len(case.tables["branch"]) + 1), np.hstack(ratings))


def _add_links(case: tables.Case, network: Any) -> None:
    links = Components(network, "links")
    for port in links.static.filter(regex=r"^bus([2-9]|\d\d+)$"):
        links.refuse(links.static[port].fillna("") != "", f"has a {port}, {FOREIGN}")
    least, most = (links.constant(limit, "a limit") for limit in links.limits())
    efficiency, linear, quadratic = (
        links.constant(links.series(attribute), f"a value of {attribute}")
        for attribute in ("efficiency", "marginal_cost", "marginal_cost_quadratic")
    )
    ends = links.bus("bus0"), links.bus("bus1")
    case.tables["dcline"] = tables.dc_lines(ends, links.active, least, most, 0, 1 - efficiency)
    case.tables["dclinecost"] = tables.costs(quadratic, linear)


def from_pypsa(network: Any, **options: Any) -> tuple[Problem, Any]:
    """The dispatch of a PyPSA network: a Problem, and a frame with a scenario for each snapshot.

    Buses, generators, lines and then transformers, and links keep their order, and are numbered
    from 1. Costs are for an hour, without the snapshot's weighting. What couples the snapshots or
    cannot be represented is refused by name. `options` are those of Problem.
    """
    _check(network)
    # As optimize does first. It fills the columns that follow from standard types and voltages.
    network.calculate_dependent_values()
    case = tables.Case(network.snapshots, baseMVA=BASE_MVA, name=network.name or "network")
    for add in (_add_buses, _add_generators, _add_branches, _add_links):
        add(case, network)
    return case.finish(options)
