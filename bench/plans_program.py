"""A horizon with its candidates as one program for HiGHS. Their MW are its last columns.

It covers what the benchmark's plan has: units, stores and branches that all stand already."""

from copy import copy

import numpy as np
from harness import Record
from horizons_program import Array, Kept, Program, Study, options_of
from scipy import sparse

HOURS_A_YEAR = 8760
PMAX = 8  # MATPOWER's column, from 0


class Plan(Study):
    def __init__(self, description: Record) -> None:
        super().__init__(description)
        self.candidates = options_of(description["options"]).candidates

    def growing_columns(self, kind: str, row: int) -> list[tuple[int, Array | float]]:
        """Of a step, each with what its upper limit gains for a MW."""
        if kind == "unit":
            place = list(self.grid.units).index(row)
            last = np.flatnonzero(self.owner == place)[-1]
            return [(int(last), self.pmax[:, place] / self.grid.case.gen[row, PMAX])]
        if kind != "store":
            return []
        store, first = self.stores[row], len(self.slope) + len(self.lines) + row
        limits = enumerate((store.power, store.most_charge, store.energy))
        return [(first + k * len(self.stores), most / store.power) for k, most in limits]

    def program(self, window: slice, kept: Kept, form: str) -> Program:
        """Each limit that grows becomes rows of the form  terms - growth * built <= the limit."""
        plain = super().program(window, kept, form)
        steps, matrix = np.arange(self.steps), plain.matrix.tocsr()
        width, unit = len(plain.cost) // self.steps, sparse.eye_array(len(plain.cost), format="csr")
        balances = self.buses if form == "angle" else 1
        flows = [branch for branch, _ in sorted(kept.flows)]
        blocks, sides = [[matrix, sparse.csr_array((matrix.shape[0], len(self.candidates)))]], []

        def add_rows(terms: object, k: int, growth: Array | float, limits: Array) -> None:
            gains = np.zeros((self.steps, len(self.candidates)))
            gains[:, k] = -growth
            blocks.append([terms, sparse.csr_array(gains)])
            sides.append(limits)

        for k, (kind, row) in enumerate(map(self.grid.target_of, self.candidates)):
            for column, growth in self.growing_columns(kind, row):
                at = steps * width + column
                add_rows(unit[at], k, growth, plain.upper[at])
                plain.upper[at] = np.inf
            if kind == "branch" and row in flows:
                at = steps * (balances + len(flows)) + balances + flows.index(row)
                add_rows(matrix[at], k, 1.0, plain.row_upper[at])
                add_rows(-matrix[at], k, 1.0, -plain.row_lower[at])
                plain.row_lower[at], plain.row_upper[at] = -np.inf, np.inf
        upper = np.concatenate([plain.row_upper, *sides])
        lower = np.append(plain.row_lower, np.full(len(upper) - len(plain.row_lower), -np.inf))
        limited = np.isfinite(lower) | np.isfinite(upper)
        cost, least, most = np.array([(c.cost, c.min, c.max) for c in self.candidates]).T
        return Program(
            plain.offset,
            np.append(plain.cost, cost * self.steps / HOURS_A_YEAR),
            np.append(plain.lower, least),
            np.append(plain.upper, most),
            sparse.block_array(blocks, format="csr")[limited].tocsc(),
            lower[limited],
            upper[limited],
        )

    def beyond(self, window: slice, kept: Kept, point: Array, margin: float) -> Kept:
        grown, count = copy(self), len(self.candidates)
        grown.limits = self.limits.copy()
        for candidate, built in zip(self.candidates, point[-count:], strict=True):
            if candidate.kind == "branch":
                grown.limits[:, self.grid.target_of(candidate)[1]] += -built, built
        return Study.beyond(grown, window, kept, point[:-count], margin)
