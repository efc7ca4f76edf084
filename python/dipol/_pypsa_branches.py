"""The lines and transformers of a PyPSA network as a case's branches."""

from typing import Any

import numpy as np

from . import _case_tables as tables
from ._errors import warn
from ._pypsa_components import FOREIGN, Components

BASE_MVA = 100.0
# The first versions of PyPSA whose optimisation heeds these.
HEEDED_SINCE = {"phase_shift": (1, 3), "v_ang_max": (1, 4)}


def _heeded(attribute: str, matters: Any) -> bool:
    """Whether this version's optimisation takes the attribute. Warns if it should have."""
    import pypsa

    heeded = tables.version_of(pypsa) >= HEEDED_SINCE[attribute]
    if not heeded and np.any(matters):
        warn(f"{attribute} is left out, as in the optimisation of PyPSA {pypsa.__version__}")
    return heeded


def _is_alternating(network: Any, ends: Any) -> Any:
    """For each bus, given [2][branches] with the bus numbers of the active ones.

    PyPSA takes a whole sub-network for AC if its first bus has that carrier."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    graph = coo_array((np.ones(ends.shape[1]), tuple(ends - 1)), shape=(len(network.buses),) * 2)
    sub_network = connected_components(graph, directed=False)[1]
    first_bus = np.unique(sub_network, return_index=True)[1]
    return (network.buses["carrier"].to_numpy() == "AC")[first_bus[sub_network]]


def _impedance(group: Components, alternating: Any) -> Any:
    """What shares out the flows, in per unit of 1 MVA."""
    impedance = np.where(alternating, group.static["x_pu_eff"], group.static["r_pu_eff"])
    group.refuse(~np.isfinite(impedance), "has an impedance that is not a finite number")
    group.refuse((impedance == 0) & alternating, f"has no impedance x, {FOREIGN}")
    group.refuse(
        impedance == 0,
        'has no impedance r, which counts since the first bus of its sub-network is not "AC"',
    )
    return impedance


def _phase_shift(group: Components) -> Any:
    static, none = group.static, np.zeros(len(group.static))
    if group.kind == "Line":
        return none
    if group.is_set("phase_shift_min").any() or group.is_set("phase_shift_max").any():
        free = static["phase_shift_min"] < static["phase_shift_max"]
        group.refuse(free, f"has phase_shift_min below phase_shift_max, {FOREIGN}")
    if not _heeded("phase_shift", group.is_set("phase_shift")):
        return none
    return group.constant(group.finite("phase_shift"), "a phase_shift")


def _angle_limit(group: Components, impedance: Any, shift: Any) -> Any:
    """In degrees across `impedance`, or infinite. PyPSA keeps x * flow + shift within v_ang_max,
    also where r shares out the flows, but of the lines only those whose own carrier is "AC"."""
    static, x = group.static, group.static["x_pu_eff"].to_numpy(float)
    angle = static["v_ang_max"].to_numpy(float)
    limited = np.isfinite(angle) & (np.deg2rad(angle) < tables.NO_RATING * np.abs(x))
    if group.kind == "Line":
        limited &= static["carrier"].to_numpy() == "AC"
    if not _heeded("v_ang_max", limited & (angle < tables.NO_ANGLE_LIMIT)):
        return np.full(len(static), np.inf)
    group.refuse(limited & (angle <= 0), f"has a v_ang_max of 0 or less, {FOREIGN}")
    group.refuse(
        limited & (shift != 0) & (impedance != x),
        f"has both v_ang_max and a phase_shift without a reactance that counts, {FOREIGN}",
    )
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(limited & (x != 0), angle * np.abs(impedance / x), np.inf)


def _rating(group: Components) -> Any:
    """[snapshots][branches], with 0 for no limit."""
    share, nominal = group.limit("s_max_pu"), group.limit("s_nom")
    rating = share * np.where(share == 0, 0, nominal)
    group.refuse(~(rating > 0).all(axis=0), f"has a limit of 0 MW, {FOREIGN}")
    return np.where(np.isfinite(rating) & group.active, rating, 0)


def add_branches(case: tables.Case, network: Any) -> None:
    """The lines, then the transformers."""
    groups = [Components(network, name) for name in ("lines", "transformers")]
    ends = np.hstack([(group.bus("bus0"), group.bus("bus1")) for group in groups])
    active = np.hstack([group.active for group in groups])
    alternating, parts = _is_alternating(network, ends[:, active]), []
    for group in groups:
        rating, shift = _rating(group), _phase_shift(group)
        impedance = _impedance(group, alternating[group.bus("bus0") - 1])
        parts.append((rating, impedance, shift, _angle_limit(group, impedance, shift)))
    rating, impedance, shift, angle = map(np.hstack, zip(*parts, strict=True))
    # To MATPOWER, 360 degrees are no limit. Flows stay the same if all angles are scaled alike.
    widest = angle[np.isfinite(angle)].max(initial=0)
    scale = 0.5 ** max(0, np.frexp(widest / tables.NO_ANGLE_LIMIT)[1])
    angle = np.minimum(scale * angle, tables.NO_ANGLE_LIMIT)
    case.tables["branch"] = tables.branches(
        ends, active, scale * BASE_MVA * impedance, rating[0], scale * shift, angle
    )
    case.vary("rate:", rating)


def name_branches(case: tables.Case, network: Any) -> dict[Any, int]:
    """As in optimize_security_constrained, a bare name is first of all a line's, and a pair such as
    ("Transformer", name) says which. Returns the rows of those pairs."""
    lines, others = ([*map(str, table.index)] for table in (network.lines, network.transformers))
    taken = set(lines)
    case.tables["branch_name"] = lines + [f"Transformer {n}" if n in taken else n for n in others]
    pairs = [("Line", name) for name in lines] + [("Transformer", name) for name in others]
    return {pair: row for row, pair in enumerate(pairs, 1)}
