"""The lines and transformers of a PyPSA network as a case's branches."""

from typing import Any

import numpy as np

from . import _case_tables as tables
from ._angles import angles_of, incidence_of, islands_of
from ._assembly import Assembly
from ._pypsa_attributes import FOREIGN
from ._pypsa_components import Components, Parts, exceeds, heeded

BASE_MVA = 100.0
# The first versions of PyPSA whose optimisation heeds these.
PHASE_SHIFT_SINCE, V_ANG_MAX_SINCE = (1, 3), (1, 4)
# A case takes a rating of 0 for none. This one is 0 within every tolerance.
LEAST_RATING = 1e-9


def _is_bridge(ends: Any) -> Any:
    import networkx

    pairs = list(map(tuple, ends.T))
    bridges = set(map(frozenset, networkx.bridges(networkx.MultiGraph(pairs))))
    return np.array([frozenset(pair) in bridges for pair in pairs], bool)


def _phase_shift(group: Components) -> Any:
    shift = np.zeros(len(group.names))
    if group.kind == "Line":
        return shift
    free = group.series("phase_shift_min") < group.series("phase_shift_max")
    group.refuse(free, f"has phase_shift_min below phase_shift_max, {FOREIGN}; make them equal")
    if not heeded("phase_shift", PHASE_SHIFT_SINCE, group.series("phase_shift") != 0):
        return shift
    given = group.finite("phase_shift")
    group.refuse(tables.varies(given), f"has a phase_shift that varies, {FOREIGN}; give it one")
    return given[0]


def _angle_limit(group: Components, impedance: Any, shift: Any) -> Any:
    """In degrees across `impedance`, or infinite. PyPSA keeps x * flow + shift within v_ang_max,
    also where r shares out the flows, but of the lines only those whose own carrier is "AC"."""
    static, x = group.static, group.static["x_pu_eff"].to_numpy(float)
    angle = static["v_ang_max"].to_numpy(float)
    limited = np.isfinite(angle) & (np.deg2rad(angle) < tables.NO_RATING * np.abs(x))
    if group.kind == "Line":
        limited &= static["carrier"].to_numpy() == "AC"
    if not heeded("v_ang_max", V_ANG_MAX_SINCE, limited & (angle < tables.NO_ANGLE_LIMIT)):
        return np.full(len(static), np.inf)
    group.refuse(limited & (angle <= 0), f"has a v_ang_max of 0 or less, {FOREIGN}")
    group.refuse(
        limited & (shift != 0) & (impedance != x),
        f"has both v_ang_max and a phase_shift without a reactance that counts, {FOREIGN}",
    )
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(limited & (x != 0), angle * np.abs(impedance / x), np.inf)


def _rating(group: Components, count: int) -> Any:
    """[snapshots][branches], and infinite for no limit."""
    rating = group.of_size("s_max_pu")
    group.refuse(exceeds(0, rating), "has a negative s_nom or s_max_pu")
    return np.broadcast_to(np.maximum(rating, LEAST_RATING), (count, len(group.names)))


class Branches:
    """The lines, then the transformers."""

    def __init__(self, case: Assembly, parts: Parts) -> None:
        self._groups = parts.among("lines", "transformers")
        self._cuts = np.cumsum([len(group.names) for group in self._groups])[:-1]
        self._ends = np.array([self._each(Components.bus, end) for end in ("bus0", "bus1")], int)
        rating = self._each(_rating, len(case.times)).reshape(len(case.times), -1)
        # A transformer of 0 MW has an infinite impedance, and so has a line with no circuits.
        is_open = np.isinf(self._static("x_pu_eff")) & (rating == LEAST_RATING).all(axis=0)
        self._active = self._each(lambda group: group.active).astype(bool) & ~is_open
        self.island = islands_of(self._ends[:, self._active] - 1, len(parts["buses"].names))
        self._first_bus = np.unique(self.island, return_index=True)[1]
        self._impedance = self._impedances(parts["buses"].static["carrier"].to_numpy())
        shift = self._each(_phase_shift)
        given = zip(self._groups, *map(self._split, (self._impedance, shift)), strict=False)
        angle = np.hstack([[], *(_angle_limit(*each) for each in given)])
        # To MATPOWER, 360 degrees are no limit. Flows stay the same if all angles are scaled alike.
        widest = angle[np.isfinite(angle)].max(initial=0)
        scale = 0.5 ** max(0, np.frexp(widest / tables.NO_ANGLE_LIMIT)[1])
        angle = np.minimum(scale * angle, tables.NO_ANGLE_LIMIT)
        rating = np.where(np.isfinite(rating) & self._active, rating, 0)
        reactance = scale * BASE_MVA * self._impedance
        case.tables["branch"] = tables.branches(
            self._ends, self._active, reactance, rating[0], scale * shift, angle
        )
        case.vary("rate:", rating)
        case.branch_capacities = self._each(lambda group: group.capacities).astype(int)
        self._name(case)

    def _each(self, read: Any, *arguments: Any) -> Any:
        return np.hstack([read(group, *arguments) for group in self._groups] or [[]])

    def _static(self, attribute: str) -> Any:
        return self._each(Components.series, attribute).ravel()

    def _split(self, values: Any) -> list[Any]:
        return np.split(values, self._cuts, axis=-1)

    def _refuse(self, which: Any, cause: str) -> None:
        for group, own in zip(self._groups, self._split(which & self._active), strict=False):
            group.refuse(own, cause)

    def _impedances(self, carriers: Any) -> Any:
        """What shares out the flows, in per unit of 1 MVA. PyPSA takes a whole sub-network for AC
        if its first bus has that carrier. Outside any loop, an impedance does not matter."""
        alternating = carriers[self._first_bus[self.island[self._ends[0] - 1]]] == "AC"
        impedance = np.where(alternating, self._static("x_pu_eff"), self._static("r_pu_eff"))
        lacks = ~np.isfinite(impedance) | (impedance == 0)
        in_a_loop = self._active.copy()
        if (lacks & self._active).any():
            in_a_loop[self._active] = ~_is_bridge(self._ends[:, self._active])
        self._refuse(lacks & in_a_loop & alternating, "has no impedance x, and lies in a loop")
        self._refuse(
            lacks & in_a_loop & ~alternating,
            'has no impedance r, which counts since the first bus of its sub-network is not "AC"',
        )
        return np.where(lacks, abs(impedance[~lacks]).min(initial=1 / BASE_MVA), impedance)

    def _name(self, case: tables.Case) -> None:
        """As in optimize_security_constrained, a bare name is first of all a line's, and a pair
        such as ("Transformer", name) says which."""
        pairs = [(group.kind, name) for group in self._groups for name in group.names]
        self.aliases = {pair: row for row, pair in enumerate(pairs, 1)}
        """The rows of those pairs."""
        case.tables["branch_name"] = [
            f"{kind} {name}" if kind != "Line" and ("Line", name) in self.aliases else name
            for kind, name in pairs
        ]

    def _angles(self, incidence: Any, injected: Any) -> Any:
        """As PyPSA has them: they solve B angle = p, and have the mean 0 in each sub-network."""
        angles = angles_of(incidence, self._active / self._impedance, injected, self._first_bus)
        sums = np.zeros((len(self._first_bus), angles.shape[1]))
        np.add.at(sums, self.island, angles)
        return angles - (sums / np.bincount(self.island)[:, None])[self.island]

    def results(self, flows: Any) -> dict[str, dict[str, Any]]:
        """For the branches and the buses, by PyPSA's names: [snapshots][components]."""
        incidence = incidence_of(self._ends - 1, len(self.island))
        injected = incidence @ flows.T
        results = {"buses": {"p": injected.T, "v_ang": self._angles(incidence, injected).T}}
        for group, own in zip(self._groups, self._split(flows), strict=False):
            results[group.list_name] = {"p0": own, "p1": -own}
            if "phase_shift_opt" in group.dynamic:
                results[group.list_name]["phase_shift_opt"] = group.series("phase_shift")
        return results
