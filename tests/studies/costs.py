"""Cost curves, and their convex hulls under relaxed commitment."""

from dataclasses import dataclass
from itertools import pairwise
from math import sqrt

import numpy as np
from case import COST, MODEL, NCOST, POLYNOMIAL


@dataclass(frozen=True)
class Curve:
    """cost(p) = max over lines of (slope p + intercept) + square e(p)^2,

    where e(p) = p without a knee, and max(0, p - knee) with one."""

    lines: tuple[tuple[float, float], ...] = ((0.0, 0.0),)
    square: float = 0.0
    knee: float | None = None

    def __call__(self, p):
        excess = p if self.knee is None else max(0.0, p - self.knee)
        return max(a * p + b for a, b in self.lines) + self.square * excess**2

    def times(self, factor):
        lines = tuple((factor * a, factor * b) for a, b in self.lines)
        return Curve(lines, factor * self.square, self.knee)


def points_of(row):
    return row[COST : COST + 2 * int(row[NCOST])].reshape(-1, 2)


def curve_of(row, linear_cost=None):
    """The curve of a row of gencost, with `linear_cost` in place of its own if that is given."""
    if row[MODEL] == POLYNOMIAL:
        square, slope, constant = [0, 0, 0, *row[COST : COST + int(row[NCOST])]][-3:]
        return Curve(((slope if linear_cost is None else linear_cost, constant),), square)
    assert linear_cost is None
    return Curve(lines_through(points_of(row)))


def lines_through(points):
    slopes = [((y1 - y0) / (x1 - x0), x0, y0) for (x0, y0), (x1, y1) in pairwise(points) if x1 > x0]
    return tuple((slope, y - slope * x) for slope, x, y in slopes)


def hull_with_origin(row, curve, pmin, pmax):
    """The convex hull of (0, 0) and the curve on [pmin, pmax], its last piece going on for ever.

    It runs straight from the origin to the output with the least average cost, then follows the
    curve."""
    if pmin == 0 and curve(0) <= 0 and row[MODEL] == POLYNOMIAL:
        return curve
    if pmax == 0:
        return Curve(((curve.lines[-1][0], min(0.0, curve(0))),))
    if row[MODEL] == POLYNOMIAL:
        return polynomial_hull(curve, pmin, pmax)
    corners = [pmin, *(p for p in points_of(row)[:, 0] if pmin < p < pmax), pmax]
    points = [(p, curve(p)) for p in corners]
    if pmin == 0 and curve(0) <= 0:
        return Curve(lines_through(points))
    best = min((p for p in corners if p > 0), key=lambda p: curve(p) / p)
    return Curve(lines_through([(0.0, 0.0), *(point for point in points if point[0] >= best)]))


def polynomial_hull(curve, pmin, pmax):
    [(slope, constant)] = curve.lines
    if constant <= 0:
        best = pmin
    elif curve.square == 0:
        best = pmax
    else:
        best = float(np.clip(sqrt(constant / curve.square), pmin, pmax))
    from_origin = (curve(best) / best, 0.0)
    if best == pmax:
        return Curve((from_origin,))
    tangent = slope + 2 * curve.square * best
    return Curve((from_origin, (tangent, curve(best) - tangent * best)), curve.square, best)
