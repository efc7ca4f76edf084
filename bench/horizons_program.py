"""A horizon as one program for HiGHS, in PTDF or angle form, with only some of its limits.

The case and its files are read by the judge of tests/studies, so nothing is shared with dipol.
It covers what the benchmark's horizons have: hours, one island, hard limits and no phase shifter.
"""

import csv
import re
import sys
from dataclasses import dataclass, field
from itertools import combinations, pairwise
from pathlib import Path
from typing import Any

import numpy as np
from harness import ROOT, Record
from numpy.typing import NDArray
from scipy import sparse

sys.path.append(str(ROOT / "tests" / "studies"))
from case import read_case
from horizon_files import LINES, read_lines
from scenario import Options, Scenario

Array = NDArray[np.float64]
# In MW: so far may a limit be exceeded, and so near to it does a row bind.
TOLERANCE = 1e-4
INTACT = -1
# In $/h: so far may a chord lie above a quadratic cost.
CHORD_ERROR = 0.01


@dataclass
class Kept:
    """What a program has in each of its steps."""

    flows: set[tuple[int, int]] = field(default_factory=set)  # (branch, its outage or INTACT)
    ramps: set[int] = field(default_factory=set)  # lines of the file of ramps
    shed: set[int] = field(default_factory=set)  # buses

    def add(self, other: "Kept") -> bool:
        """Whether anything was new."""
        pairs = [(getattr(self, name), more) for name, more in vars(other).items()]
        grows = any(more - ours for ours, more in pairs)
        for ours, more in pairs:
            ours |= more
        return grows


@dataclass
class Program:
    """Minimise offset + cost x. The columns go step by step."""

    offset: float
    cost: Array
    lower: Array
    upper: Array
    matrix: Any
    row_lower: Array
    row_upper: Array


def pieces_of(curve: Any, lower: float, upper: float) -> list[tuple[float, float, float]]:
    """(start, end, slope) for each piece of a convex curve between two outputs. A square is cut
    into chords, of which one of width w lies at most square w^2 / 4 above it."""
    crossings = ((d - b) / (a - c) for (a, b), (c, d) in combinations(curve.lines, 2) if a != c)
    corners = [p for p in crossings if sum(a * p + b > curve(p) - 1e-7 for a, b in curve.lines) > 1]
    if curve.square:
        width = 2 * np.sqrt(CHORD_ERROR / curve.square)
        corners += list(np.arange(lower if curve.knee is None else curve.knee, upper, width))
    ends = sorted({lower, upper} | {round(p, 7) for p in corners if lower < p < upper})
    return [(p, q, (curve(q) - curve(p)) / (q - p)) for p, q in pairwise(ends) if q - p > 1e-6]


def placed(rows: Any, height: int, values: Any = 1.0) -> Any:
    """A matrix with one entry in each column."""
    count = len(rows)
    entries = np.broadcast_to(values, count), (np.array(rows, int), np.arange(count))
    return sparse.csr_array(entries, shape=(height, count))


def options_of(given: Record) -> Any:
    files = {name: read_lines(LINES[name], given[name]) for name in given if name in LINES}
    return Options(**given | files)


class Study:
    """`description` has the paths `case` and `table`, and `options` as dipol.Problem takes them.

    A step's columns are the pieces of the units' costs, DC lines, then for the stores discharge,
    charge, level and spill, then what is shed, and in angle form the angles.
    """

    def __init__(self, description: Record) -> None:
        options = options_of(description["options"])
        with Path(description["table"]).open() as file:
            rows = [{key: float(cell) for key, cell in row.items()} for row in csv.DictReader(file)]
        self.steps, self.stores, self.shed_cost = len(rows), options.storage, options.shed_cost
        grid = Scenario(read_case(description["case"]), options, rows[0])
        loads = [name for name in rows[0] if name.startswith("area:")]
        settings = ([("area", name[5:], row[name]) for name in loads] for row in rows)
        self.demand = np.array([grid.demand_of(each) for each in settings])
        self.inflow = np.array([[r.get(f"inflow:{s.name}", 0) for s in self.stores] for r in rows])
        self.buses = self.demand.shape[1]
        self.read_units(grid, rows)
        self.read_network(grid)
        self.read_outages(grid, options.contingencies)

    def read_units(self, grid: Any, rows: list[dict[str, float]]) -> None:
        units, place = list(grid.units.values()), {row: k for k, row in enumerate(grid.units)}
        pmax = np.tile([unit.upper for unit in units], (self.steps, 1))
        for name in (name for name in rows[0] if name.startswith("pmax:")):
            pmax[:, place[grid.case.unit_row(name[5:])]] = [row[name] for row in rows]
        pieces = [
            (k, *piece)
            for k, unit in enumerate(units)
            for piece in pieces_of(unit.curve, unit.lower, pmax[:, k].max())
        ]
        owner, start, end, self.slope = map(np.array, zip(*pieces, strict=True))
        self.grid, self.owner, self.pmax = grid, owner, pmax
        self.width = np.clip(pmax[:, owner], start, end) - start
        self.least_cost = sum(unit.curve(unit.lower) for unit in units)
        at = placed([unit.bus for unit in units], self.buses)
        self.forced = at @ np.array([unit.lower for unit in units])

        self.lines = list(grid.dclines.values())
        sent = placed([line.source for line in self.lines], self.buses)
        brought = placed([d.sink for d in self.lines], self.buses, [d.share for d in self.lines])
        self.forced -= np.bincount(
            [line.sink for line in self.lines], [line.loss for line in self.lines], self.buses
        )
        stores = placed([grid.case.bus_row[store.bus] for store in self.stores], self.buses)
        idle, outputs = sparse.csr_array(stores.shape), placed(owner, len(units))
        self.injections = sparse.hstack([at @ outputs, brought - sent, stores, -stores, idle, idle])

        ramps = grid.options.ramps
        self.ramped = outputs[[place[grid.case.unit_row(ramp.unit)] for ramp in ramps]]
        self.ramp_limits = np.array([(-ramp.down, ramp.up) for ramp in ramps]).reshape(-1, 2).T

    def read_network(self, grid: Any) -> None:
        """Angles are times the base power, and 0 at the first bus."""
        assert not grid.shift.any() and grid.live.all() and grid.in_service.all()
        self.incidence = (placed(grid.source, self.buses) - placed(grid.sink, self.buses)).T.tocsr()
        self.flows = sparse.diags_array(grid.susceptance / grid.case.base_mva) @ self.incidence
        self.laplacian = (self.incidence.T @ self.flows).tocsc()
        self.ptdf = np.zeros(self.flows.shape)
        factor = sparse.linalg.splu(self.laplacian[1:, 1:])
        self.ptdf[:, 1:] = factor.solve(self.flows[:, 1:].T.toarray()).T
        self.limits, self.emergency = np.array([grid.lower, grid.upper]), grid.emergency

    def read_outages(self, grid: Any, changes: str | None) -> None:
        """`lodf` has a row for each branch of the change table whose loss splits no island."""
        text = Path(changes).read_text() if changes else ""
        listed = np.array(re.findall(r"CT_TBRCH\s+(\d+)\s+BR_STATUS", text), int) - 1
        moved = self.incidence[listed] @ self.ptdf.T
        around = 1 - moved[np.arange(len(listed)), listed]
        whole = np.abs(around) > 1e-8
        self.outages, self.lodf = listed[whole], moved[whole] / around[whole, None]
        self.lodf[np.arange(len(self.outages)), self.outages] = -1

    def of_stores(self, name: str) -> Array:
        return np.array([getattr(store, name) for store in self.stores], float)

    def columns(self, window: slice, shed: list[int], angles: int) -> list[Array]:
        """Their costs, and lower and upper limits, each [steps][columns of a step]."""
        store, lines = self.of_stores, self.lines
        least = np.zeros(self.inflow[window].shape)
        least[-1] = store("least_final")
        free = np.where(np.arange(angles) > 0, np.inf, 0)
        groups: list[tuple[Any, Any, Any]] = [
            (self.slope, 0, self.width[window]),
            (0, [line.lower for line in lines], np.array([line.upper for line in lines])),
            (store("cost"), 0, store("power")),
            (0, 0, store("most_charge")),
            (0, least, store("energy")),
            (0, 0, self.inflow[window]),
            (self.shed_cost or 0, 0, np.maximum(self.demand[window][:, shed], 0)),
            (0, -free, free),
        ]
        return [
            np.hstack([np.broadcast_to(g[k], (len(least), g[2].shape[-1])) for g in groups])
            for k in range(3)
        ]

    def injections_with(self, kept: Kept) -> Any:
        return sparse.hstack([self.injections, placed(sorted(kept.shed), self.buses)]).tocsr()

    def grid_rows(self, window: slice, kept: Kept, form: str) -> tuple[Any, Array, Array]:
        """One step's balances and flows, and their sides in each step."""
        watched = sparse.lil_array((len(kept.flows), len(self.ptdf)))
        limits = np.zeros((2, len(kept.flows)))
        for row, (branch, outage) in enumerate(sorted(kept.flows)):
            watched[row, branch], limits[:, row] = 1, self.limits[:, branch]
            if outage != INTACT:
                watched[row, self.outages[outage]] = self.lodf[outage, branch]
                limits[:, row] = -self.emergency[branch], self.emergency[branch]
        injections, net = self.injections_with(kept), self.demand[window] - self.forced
        if form == "angle":
            blocks = [[injections, -self.laplacian], [None, watched @ self.flows]]
            lower, upper = (np.hstack([net, np.tile(side, (len(net), 1))]) for side in limits)
            return sparse.block_array(blocks), lower, upper
        factors = np.vstack([np.ones(self.buses), watched @ self.ptdf])
        factors[np.abs(factors) < 1e-9] = 0
        lower, upper = (net @ factors.T + np.append(0, side) for side in limits)
        return sparse.csr_array(factors @ injections), lower, upper

    def level_rows(self, window: slice, width: int) -> tuple[Any, Array, Array]:
        """level - (1 - loss) level before - eta_c charge + discharge / eta_d + spill = inflow"""
        store, side, count = self.of_stores, self.inflow[window].astype(float), len(self.stores)
        first, steps = len(self.slope) + len(self.lines), len(side)

        def on(group: int, values: Any) -> Any:
            return placed(first + group * count + np.arange(count), width, values).T

        left, cyclic = 1 - store("loss"), np.isnan(store("initial"))
        side[0] += left * np.nan_to_num(store("initial"))
        own = on(0, 1 / store("discharge_efficiency")) - on(1, store("charge_efficiency"))
        matrix = (
            sparse.kron(sparse.eye_array(steps), own + on(2, 1) + on(3, 1), "csr")
            - sparse.kron(sparse.eye_array(steps, k=-1), on(2, left), "csr")
            - sparse.kron(sparse.eye_array(steps, k=steps - 1), on(2, left * cyclic), "csr")
        )
        return matrix, side, side

    def ramp_rows(self, steps: int, width: int, kept: Kept) -> tuple[Any, Array, Array]:
        lines = sorted(kept.ramps)
        outputs = self.ramped[lines] @ sparse.eye_array(len(self.slope), width)
        change = sparse.eye_array(steps - 1, steps, k=1) - sparse.eye_array(steps - 1, steps)
        lower, upper = (np.tile(side[lines], steps - 1) for side in self.ramp_limits)
        return sparse.kron(change, outputs, "csr"), lower, upper

    def program(self, window: slice, kept: Kept, form: str) -> Program:
        """Of those steps as one horizon. Windows of one length have the same matrix."""
        columns = self.columns(window, sorted(kept.shed), self.buses * (form == "angle"))
        steps, width = columns[0].shape
        within, *sides = self.grid_rows(window, kept, form)
        matrices, lower, upper = zip(
            (sparse.kron(sparse.eye_array(steps), within, "csr"), *sides),
            self.level_rows(window, width),
            self.ramp_rows(steps, width, kept),
            strict=True,
        )
        matrix = sparse.vstack(matrices).tocsc()
        matrix.eliminate_zeros()
        cost, least, most = (each.ravel() for each in columns)
        row_lower, row_upper = (np.concatenate(each, axis=None) for each in (lower, upper))
        offset = steps * self.least_cost
        return Program(offset, cost, least, most, matrix, row_lower, row_upper)

    def beyond(self, window: slice, kept: Kept, point: Array, margin: float) -> Kept:
        """The limits that the point exceeds by more than `margin` in some step. A branch has only
        its worst outage of each step."""
        injections, demand = self.injections_with(kept), self.demand[window]
        x = point.reshape(len(demand), -1)[:, : injections.shape[1]]
        flows = (x @ injections.T + self.forced - demand) @ self.ptdf.T
        change = np.diff(x[:, : len(self.slope)] @ self.ramped.T, axis=0)

        def outside(values: Array, limits: Array) -> list[int]:
            excess = np.maximum(limits[0] - values, values - limits[1])
            return [int(k) for k in np.flatnonzero((excess > margin).any(axis=0))]

        pairs = {(branch, INTACT) for branch in outside(flows, self.limits)}
        if len(self.outages):
            reach = np.abs(flows[:, self.outages]).max(axis=0)[:, None] * np.abs(self.lodf)
            near = np.abs(flows).max(axis=0) + reach - self.emergency > margin
            for branch in np.flatnonzero(near.any(axis=0)):
                risky = np.flatnonzero(near[:, branch])
                after = (
                    flows[:, [branch]] + flows[:, self.outages[risky]] * self.lodf[risky, branch]
                )
                over = np.abs(after).max(axis=1) - self.emergency[branch] > margin
                pairs |= {(int(branch), int(k)) for k in risky[np.abs(after[over]).argmax(axis=1)]}
        shed = x[:, self.injections.shape[1] :].max(axis=0) > TOLERANCE
        buses = {bus for bus, sheds in zip(sorted(kept.shed), shed, strict=True) if sheds}
        return Kept(pairs, set(outside(change, self.ramp_limits)), buses)
