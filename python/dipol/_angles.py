"""The islands of a grid, and the angles that go with its flows. Buses count from 0 here."""

from typing import Any

import numpy as np


def islands_of(ends: Any, buses: int) -> Any:
    """A number from 0 for each bus, given [2][branches] of those in service."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    graph = coo_array((np.ones(ends.shape[1]), tuple(ends)), shape=(buses, buses))
    return connected_components(graph, directed=False)[1]


def incidence_of(ends: Any, buses: int) -> Any:
    """[buses][branches]: 1 at a branch's first end, and -1 at its second."""
    from scipy.sparse import csr_array

    count = ends.shape[1]
    places = ends.ravel(), np.tile(np.arange(count), 2)
    return csr_array((np.repeat([1.0, -1.0], count), places), shape=(buses, count))


def angles_of(incidence: Any, susceptance: Any, injected: Any, references: Any) -> Any:
    """Solves B angles = injected, [buses][times], with 0 at one reference bus of each island."""
    from scipy.sparse.linalg import splu

    angles, free = np.zeros_like(injected), np.ones(len(injected), bool)
    free[references] = False
    if free.any():
        rows = incidence[free]
        angles[free] = splu((rows.multiply(susceptance) @ rows.T).tocsc()).solve(injected[free])
    return angles
