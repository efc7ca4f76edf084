"""The Lagrangian bound in float64, less a margin for its rounding."""

import numpy as np

from .graph import Graph, Value
from .predictor import Predictor
from .program import LOWER, UPPER, Program
from .tensors import Array, Tensors

FLOAT64 = np.finfo(np.float64)
# The library's margin is for its own order of sums. A runtime may take any, through dense matrices.
SAFETY = 2


class Lagrangian:
    def __init__(self, program: Program, tensors: Tensors) -> None:
        self._program, self._graph = program, program.graph
        # y never picks an infinite side, so the other may stand in for it.
        lower, upper = program.row_lower, program.row_upper
        self.low = np.where(np.isfinite(lower), lower, np.where(np.isfinite(upper), upper, 0))
        self.high = np.where(np.isfinite(upper), upper, self.low)
        self._side = np.maximum(np.abs(self.low), np.abs(self.high))
        self._errors = tensors.matrix("export.row_errors")
        cost, low, high = program.fields
        self._reach = abs(low).at_least(abs(high))
        slope = abs(cost)
        if program.curvature.any():
            slope = slope + self._reach * program.curvature[:, None]
        cost_size = (slope * self._reach).sum() + program.constant_size
        self._fixed = cost_size * (SAFETY * program.rounding) + FLOAT64.tiny
        # A row's activity over the boxes, for the rows of a sparse matrix.
        self._row_size = program.matrix.times(self._reach, absolute=True) + abs(program.shift)

    def columns(self, y: Value) -> Value:
        """The offset, plus the least that each column's z x + q x^2 / 2 can be."""
        program, curved = self._program, self._program.curvature > 0
        cost, lower, upper = program.fields
        z = program.matrix.reduce(cost, y)
        total = program.constant
        if curved.any():
            slope, low, high = (values.subset(curved) for values in (z, lower, upper))
            q = program.curvature[curved, None]
            x = (slope * (-1 / q)).at_least(low).at_most(high)
            total = total + (x * (slope + x * (0.5 * q))).sum()
        if curved.all():
            return total
        slope, low, high = (values.subset(~curved) for values in (z, lower, upper))
        if program.varying & {LOWER, UPPER}:
            return total + (slope * low).at_most(slope * high).sum()
        return self._plus_least(total, slope, low, high)

    def _plus_least(self, total: Value, slope: Value, low: Value, high: Value) -> Value:
        """Over fixed boxes, the sum of min(z low, z high) is middle'z - half'|z|."""
        total = self._graph.product(0.5 * (low + high), slope, total, transA=1)
        return self._graph.product(0.5 * (low - high), abs(slope), total, transA=1)

    def _margin(self, y: Value) -> Value:
        graph, program, rounding = self._graph, self._program, self._program.rounding
        size, per_size = abs(y), program.slip
        margin = graph.product(SAFETY * rounding * self._side.T, size, self._fixed)
        if len(self._errors):
            largest, error = self._errors.T[..., None]
            per_reach = SAFETY * (error + rounding * largest)
            per_size = per_size + SAFETY * (program.solve_error + rounding) * largest
            margin = margin + graph.product(per_reach.T, size) * self._reach.sum()
        else:
            margin = margin + (size * self._row_size).sum() * (SAFETY * rounding)
        return margin + graph.product(per_size.T, size) * program.size if per_size.any() else margin

    def finish(self, y: Value, columns: Value) -> Value:
        """Adds the rows' terms, and takes off the margin."""
        low, high = self._graph.constant(self.low), self._graph.constant(self.high)
        total = self._plus_least(columns + (y * self._program.shift).sum(), y, low, high)
        margin = self._margin(y)
        bound = total - margin
        # A margin this large means that some term may have overflowed.
        trusted = margin < self._program.rounding * FLOAT64.max / 4
        return (trusted & (abs(bound) < np.inf)).pick(bound, -np.inf)


def by_pool(program: Program, lagrangian: Lagrangian, shift: Value, tensors: Tensors) -> Value:
    """The bound of the vertex that would be best if only the shifts varied."""
    graph = program.graph
    vertices, constant = tensors.matrix("pool.y"), tensors.vector("export.pool_constant")
    sides = np.minimum(vertices * lagrangian.low.T, vertices * lagrangian.high.T).sum(axis=1)
    scores = graph.product(shift, vertices.T, constant + sides, transA=1)
    best = graph.node("ArgMax", [scores], np.int64, axis=1, keepdims=0)
    y = graph.constant(vertices).take(best).turned()
    if program.has_fixed_columns:
        return lagrangian.finish(y, graph.constant(constant[None]).take(best, axis=1))
    return lagrangian.finish(y, lagrangian.columns(y))


def served_bound(graph: Graph, tensors: Tensors, nominal: Array) -> Value:
    """[1, scenarios]"""
    program = Program(graph, tensors, nominal)
    lagrangian, predictor = Lagrangian(program, tensors), Predictor(program, tensors)
    y = predictor.predict().cast(np.float64)
    bound = lagrangian.finish(y, lagrangian.columns(y))
    if len(tensors.vector("export.pool_constant")):
        bound = bound.at_least(by_pool(program, lagrangian, predictor.shift, tensors))
    bound = program.finite.pick(program.crossed.pick(np.inf, bound), np.nan)
    return bound if program.sense > 0 else -bound
