"""A grid rebuilt from the branches that are in service, and its DC power flow."""

import numpy as np
from scipy.sparse import csc_array
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu


class Network:
    def __init__(self, scenario, in_service):
        self.scenario = scenario
        self.branches = np.flatnonzero(in_service)
        self.source, self.sink = scenario.source[self.branches], scenario.sink[self.branches]
        self.buses = len(scenario.demand)
        links = self.matrix(np.ones(len(self.branches)), self.source, self.sink)
        self.island_count, self.island = connected_components(links, directed=False)
        # The first bus of each island has the angle 0.
        self.references = np.unique(self.island, return_index=True)[1]

    def matrix(self, values, rows, columns):
        return csc_array((values, (rows, columns)), shape=(self.buses, self.buses))

    def flows(self, injections):
        """[branch rows][k] from [buses][k] that balance in each island; 0 on what is out."""
        b = self.scenario.susceptance[self.branches]
        shift = self.scenario.shift[self.branches]
        i, j, ground = self.source, self.sink, self.references
        # B angles = injections + what the shifters push. Tying a reference to the ground makes B
        # regular, and the bridge carries nothing since its island balances.
        susceptances = self.matrix(
            np.concatenate([b, b, -b, -b, np.full(len(ground), self.scenario.case.base_mva)]),
            np.concatenate([i, j, i, j, ground]),
            np.concatenate([i, j, j, i, ground]),
        )
        pushed = np.bincount(i, b * shift, self.buses) - np.bincount(j, b * shift, self.buses)
        factors = splu(susceptances, permc_spec="MMD_AT_PLUS_A")
        angles = factors.solve(injections + pushed[:, None])
        flows = np.zeros((len(self.scenario.source), injections.shape[1]))
        flows[self.branches] = b[:, None] * (angles[i] - angles[j] - shift[:, None])
        return flows


def networks_after_outages(intact):
    """The network after each contingency that takes something out and splits no island."""
    scenario = intact.scenario
    listed = scenario.options.contingencies or ()
    if listed == "all":
        listed = [(row + 1,) for row in intact.branches]
    for rows in listed:
        in_service = scenario.in_service.copy()
        in_service[np.array(rows) - 1] = False
        after = Network(scenario, in_service)
        if len(after.branches) < len(intact.branches) and after.island_count == intact.island_count:
            yield after
