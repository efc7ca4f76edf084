"""Each scenario's program: its rows' shifts, its matrix, and its columns' costs and limits."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from .graph import Graph, Value
from .tensors import Array, Tensors

COST, LOWER, UPPER = range(3)
EPSILON = float(np.finfo(np.float64).eps)


class Matrix:
    """The kept rows: constants, and the entries that raw parameters set."""

    def __init__(self, graph: Graph, tensors: Tensors, raw: Value) -> None:
        self.fixed = tensors.matrix("export.matrix")
        self.rows, self.columns, self.sources = tensors.matrix("export.varying_entries").T
        self._graph, self._entries = graph, raw.take(self.sources)
        # Noise in place of a zero would lead to slow subnormal numbers in float32.
        cleaned = np.where(np.abs(self.fixed) > 1e-20, self.fixed, 0)
        self._constant = {
            np.dtype(np.float64): graph.constant(self.fixed),
            np.dtype(np.float32): graph.constant(cleaned, np.float32),
        }

    def times(self, x: Value, *, absolute: bool = False) -> Value:
        """A x, or |A| x."""
        fixed, entries = self._constant[x.dtype], self._entries
        product = self._graph.product(abs(fixed) if absolute else fixed, x)
        if not len(self.rows):
            return product
        terms = x.take(self.columns) * (abs(entries) if absolute else entries)
        return product + terms.sum_by(self.rows, len(self.fixed))

    def reduce(self, cost: Value, y: Value) -> Value:
        """cost - A'y"""
        if len(self.rows):
            terms = y.take(self.rows) * self._entries
            cost = cost.cast(y.dtype) - terms.sum_by(self.columns, self.fixed.shape[1])
        return self._graph.product(self._constant[y.dtype], y, cost, transA=1, alpha=-1.0)

    def entries_of(self, row: int) -> tuple[Array, Array]:
        """The columns of a row's entries, and the raw parameter of each, or -1."""
        fixed, own = np.flatnonzero(self.fixed[row]), self.rows == row
        return np.r_[fixed, self.columns[own]], np.r_[np.full(len(fixed), -1), self.sources[own]]


class Program:
    def __init__(self, graph: Graph, tensors: Tensors, nominal: Array) -> None:
        self.graph = graph
        self.sense, self.offset, self.rounding, self.solve_error, fixed_size, crossed_rows = (
            tensors.vector("export.scalars")
        )
        self.row_lower = tensors.column("export.row_lower")
        self.row_upper = tensors.column("export.row_upper")
        self.raw_count = len(tensors.vector("export.raw"))
        self.raw = graph.scenarios.turned().take(tensors.vector("export.raw"))
        standby = tensors.matrix("export.standby")
        is_off = self._fill_in(standby)
        self.has_infinite_parameters = bool(np.isinf(nominal).any())
        self.matrix = Matrix(graph, tensors, self.raw)
        self.count = self.matrix.fixed.shape[1]
        curvature = tensors.vector("export.curvature")
        self.curvature = curvature if len(curvature) else np.zeros(self.count)
        self._read_shifts(tensors, nominal, fixed_size)

        written = [tensors.column(f"export.{name}") for name in ("cost", "lower", "upper")]
        self.fields = [graph.constant(values) for values in written]
        self.varying: set[int] = set()
        self._bind(tensors.matrix("export.bindings"))
        self._switch_off(standby, is_off)
        self._join_close_limits(tensors.vector("export.crossing_tolerance")[0])
        self._close(tensors)
        overlap = (self.fields[LOWER] - self.fields[UPPER]).apply("ReduceMax", axes=[0])
        self.crossed = overlap > 0 if not crossed_rows else graph.constant([[True]], bool)

    @property
    def has_fixed_columns(self) -> bool:
        return not self.varying and not len(self.matrix.rows)

    def _read_shifts(self, tensors: Tensors, nominal: Array, fixed_size: float) -> None:
        """Also sets `size`, the 1-norm of what moves the shifts; `slip` [rows, 1], which times that
        covers the rounding of their product; and `finite`."""
        graph = self.graph
        matrix, offset = (
            tensors.matrix("export.shift_matrix"),
            tensors.column("export.shift_offset"),
        )
        moving = np.asarray(matrix.any(axis=0))
        matrix, inputs = matrix[:, moving], graph.scenarios.subset(moving, axis=1)
        self.size = graph.spread(fixed_size)
        if moving.any():
            self.size = inputs.apply("ReduceL1", axes=[1]).turned() + fixed_size
        self.slip = np.zeros_like(offset)
        if not moving.any():
            self.shift = graph.spread(offset)
        elif np.count_nonzero(matrix, axis=1).max() == 1 and not offset.any():
            chosen = inputs.turned().take(np.abs(matrix).argmax(axis=1))
            self.shift = chosen * matrix.sum(axis=1, keepdims=True)
        else:
            self.shift = graph.product(inputs, matrix.T, offset.T).turned()
            largest = np.abs(np.hstack([matrix, offset / (fixed_size or 1)])).max(axis=1)
            self.slip = (matrix.shape[1] + 2) * EPSILON * largest[:, None]

        total = self.size
        if not moving.all():
            others, usual = graph.scenarios.subset(~moving, axis=1), nominal[None, ~moving]
            if self.has_infinite_parameters:  # a limit may be infinite where the problem's is
                others = others.equals(usual).pick(0, others)
            total = total + others.apply("ReduceL1", axes=[1]).turned()
        self.finite = total < np.inf

    def _set(self, field: int, columns: Array, values: Value) -> None:
        self.fields[field] = self.graph.replace(self.fields[field], self.count, columns, values)
        self.varying.add(field)

    def _bind(self, bindings: Array) -> None:
        for field in np.unique(bindings[:, 0]).astype(int):
            rules = bindings[bindings[:, 0] == field]
            columns, sources = rules[:, 1:3].T.astype(int)
            least, most, factor, offset = rules[:, 3:].T[..., None]
            values = self.raw.take(sources)
            if np.isfinite([least, most]).any():
                values = values.at_least(least).at_most(most)
            values = values if (factor == 1).all() else values * factor
            self._set(field, columns, values - offset if offset.any() else values)

    def _fill_in(self, standby: Array) -> Value:
        """Gives [standby units, scenarios]: whether the unit's pmax is not given. It is then 0."""
        sources = standby[:, 0].astype(int)
        limits = self.raw.take(sources)
        is_off = limits.equals(-np.inf)
        if len(standby):
            self.raw = self.graph.replace(self.raw, self.raw_count, sources, is_off.pick(0, limits))
        return is_off

    def _switch_off(self, standby: Array, is_off: Value) -> None:
        """Also sets `constant`, the objective's, and `constant_size`, the sum of its terms'."""
        self.constant = self.graph.constant([[self.offset]])
        self.constant_size = abs(self.offset) + np.abs(standby[:, 3]).sum()
        if not len(standby):
            return
        first, count = standby[:, 1:3].T.astype(int)
        columns = np.concatenate([np.arange(*ends) for ends in np.c_[first, first + count]])
        of_column = is_off.take(np.repeat(np.arange(len(standby)), count))
        for field in (LOWER, UPPER):
            self._set(field, columns, of_column.pick(0, self.fields[field].take(columns)))
        self.constant = self.constant - (is_off.cast(np.float64) * standby[:, 3:]).sum()

    def _join_close_limits(self, tolerance: float) -> None:
        """Swaps limits that cross by rounding. The library keeps one of the two, so this holds."""
        if tolerance > 0 and self.varying & {LOWER, UPPER}:
            lower, upper = self.fields[LOWER], self.fields[UPPER]
            swapped = (lower > upper) & (lower - upper < np.nextafter(tolerance, np.inf))
            self.fields[LOWER] = swapped.pick(upper, lower)
            self.fields[UPPER] = swapped.pick(lower, upper)
            self.varying |= {LOWER, UPPER}

    def _close(self, tensors: Tensors) -> None:
        """Limits the open columns: by the rows where they allow it, and else by the box."""
        sides = tensors.vector("export.open")
        for wave in self._waves(tensors.matrix("export.derivations"), sides):
            self._derive(wave, sides)
        for box in tensors.vector("problem.box"):
            for field, limit in ((LOWER, -box), (UPPER, box)):
                boxed = self.graph.constant(tensors.column("export.unbounded") & field, bool)
                self.fields[field] = boxed.pick(limit, self.fields[field])

    def _waves(self, derivations: Array, sides: Array) -> Iterator[Array]:
        """Runs of derivations in which none reads what another writes."""
        start, written = 0, np.zeros(self.count, bool)
        for at, row in enumerate(derivations[:, 0]):
            columns = self.matrix.entries_of(row)[0]
            if written[columns].any():
                yield derivations[start:at]
                start, written[:] = at, False
            written[columns] = sides[columns] != 0
        if len(derivations):
            yield derivations[start:]

    def _derive(self, wave: Array, sides: Array) -> None:
        """a_j x_j <= limit - the least that the row's other terms add up to, widened."""
        rows, sign = wave[:, 0], wave[:, 1:]
        entries = [self.matrix.entries_of(row) for row in rows]
        owners = np.repeat(np.arange(len(rows)), [len(columns) for columns, _ in entries])
        columns, sources = map(np.concatenate, zip(*entries, strict=True))
        a = self.graph.constant(self.matrix.fixed[rows[owners], columns][:, None])
        if (varies := np.flatnonzero(sources >= 0)).size:
            a = self.graph.replace(a, len(columns), varies, self.raw.take(sources[varies]))
        a = a * sign[owners]
        low, high = (self.fields[field].take(columns) for field in (LOWER, UPPER))
        term = self.graph.spread(a * (a > 0).pick(low, (a < 0).pick(high, 0)))
        finite = term > -np.inf
        term, endless = finite.pick(term, 0), 1 - finite.cast(np.float64)

        def by_row(values: Value) -> Any:
            return values.sum_by(owners, len(rows))

        side = np.where(sign > 0, self.row_upper[rows], self.row_lower[rows])
        limit = (self.shift.take(rows) + side) * sign
        limit = limit + self.size * (self.solve_error + self.slip[rows])
        room = limit - by_row(term) + 1e-5 * (abs(limit) + by_row(abs(term)))
        usable = by_row(endless).take(owners).equals(endless)
        edge = (room.take(owners) + term) / a
        tightened = {
            LOWER: (usable & (a < 0)).pick(high.at_most(edge - 1e-9).at_least(low), low),
            UPPER: (usable & (a > 0)).pick(low.at_least(edge + 1e-9).at_most(high), high),
        }
        for field, values in tightened.items():
            if (is_open := (sides[columns] & field) != 0).any():
                self._set(field, columns[is_open], values.subset(is_open))
