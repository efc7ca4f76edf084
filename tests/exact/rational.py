"""Linear programs in exact fractions, by the textbook's two phases and Bland's rule."""

import math
from dataclasses import dataclass
from fractions import Fraction


@dataclass
class Program:
    """Minimise cost @ x with row_lower <= matrix @ x <= row_upper and lower <= x <= upper."""

    cost: list[float]
    matrix: list[list[float]]
    row_lower: list[float]
    row_upper: list[float]
    lower: list[float]
    upper: list[float]

    def rows(self):
        return zip(self.matrix, self.row_lower, self.row_upper, strict=True)


def dot(a, x):
    return sum(Fraction(u) * Fraction(v) for u, v in zip(a, x, strict=True) if u and v)


def standard_form(program):
    """Lines [b, -a] for a @ u <= b with u >= 0, and the line [constant, cost]."""
    origin, parts = [], []
    for j, (lower, upper) in enumerate(zip(program.lower, program.upper, strict=True)):
        if math.isfinite(lower):
            origin.append(lower)
            parts.append((j, 1))
        elif math.isfinite(upper):
            origin.append(upper)
            parts.append((j, -1))
        else:
            origin.append(0)
            parts += [(j, 1), (j, -1)]

    def line(a, sign, side):
        constant = sign * (dot(a, origin) - Fraction(side))
        return [constant] + [Fraction(a[j] * way * sign) for j, way in parts]

    lines = []
    for a, lower, upper in program.rows():
        lines += [line(a, s, side) for s, side in ((1, lower), (-1, upper)) if math.isfinite(side)]
    for j, upper in enumerate(program.upper):
        if math.isfinite(upper) and math.isfinite(program.lower[j]):
            lines.append(line([int(k == j) for k in range(len(origin))], -1, upper))
    return lines, line(program.cost, 1, 0)


class Dictionary:
    """Each line gives a basic variable as line[0] + line[1:] @ nonbasic. Costs come last."""

    def __init__(self, lines, costs):
        width = len(costs[0])
        self.lines = lines + costs
        self.nonbasic = list(range(width))
        self.basic = list(range(width, width + len(lines)))

    def pivot(self, row, column):
        line = self.lines[row]
        solved = [-value / line[column] for value in line]
        solved[column] = 1 / line[column]
        for other in self.lines:
            factor = other[column]
            if factor and other is not line:
                other[column] = Fraction(0)
                for k, value in enumerate(solved):
                    if value:
                        other[k] += factor * value
        self.lines[row] = solved
        self.basic[row], self.nonbasic[column] = self.nonbasic[column], self.basic[row]

    def minimise(self):
        """The least value of the last line, or None if it has none."""
        while True:
            cost = self.lines[-1]
            downhill = [k for k in range(1, len(cost)) if cost[k] < 0]
            if not downhill:
                return cost[0]
            column = min(downhill, key=self.nonbasic.__getitem__)
            ends = [
                (self.lines[i][0] / -self.lines[i][column], variable, i)
                for i, variable in enumerate(self.basic)
                if self.lines[i][column] < 0
            ]
            if not ends:
                return None
            self.pivot(min(ends)[2], column)


def solve(program):
    """The status, and for "optimal" the cost as a fraction."""
    lines, cost = standard_form(program)
    # One artificial variable lifts every line, and the first phase brings it down.
    artificial, zero, one = len(cost), Fraction(0), Fraction(1)
    table = Dictionary(
        [[*line, one] for line in lines], [[*cost, zero], [zero] * len(cost) + [one]]
    )
    worst = min(range(len(lines)), key=lambda i: lines[i][0], default=None)
    if worst is not None and lines[worst][0] < 0:
        table.pivot(worst, artificial)
        if table.minimise() > 0:
            return "infeasible", None
    table.lines.pop()
    if artificial in table.basic:
        row = table.basic.index(artificial)
        table.pivot(row, next(k for k, value in enumerate(table.lines[row]) if value))
    column = table.nonbasic.index(artificial)
    for line in table.lines:
        line[column] = zero
    optimum = table.minimise()
    return ("unbounded", None) if optimum is None else ("optimal", optimum)
