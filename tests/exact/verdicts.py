"""What is wrong with an answer, by the exact one and the tolerances that the manual states."""

import dataclasses
import math
from fractions import Fraction

from rational import dot, solve

GAP = ROW_TOLERANCE = Fraction(1, 10**6)
DATA_ROUNDING = Fraction(1, 2**50)


def is_within(program, x, tolerance):
    """Whether x keeps its limits, and each row up to that share of the row's size."""
    if not all(a <= v <= b for a, v, b in zip(program.lower, x, program.upper, strict=True)):
        return False
    for row, lower, upper in program.rows():
        activity, terms = dot(row, x), dot(map(abs, row), map(abs, x))
        for sign, side in (1, lower), (-1, upper):
            if math.isfinite(side):
                allowed = tolerance * max(terms, abs(Fraction(side)))
                if sign * (Fraction(side) - activity) > allowed:
                    return False
    return True


def has_endless_descent(program, noise=0.0):
    """Whether a direction lowers the cost for ever, by more than `noise` of the costs' sizes."""

    def cone(limits):
        return [limit if math.isinf(limit) else 0.0 for limit in limits]

    # Each column is split into its rise and its fall, so that both can pay for the noise.
    directions = dataclasses.replace(
        program,
        cost=[sign * c + noise * abs(c) for sign in (1, -1) for c in program.cost],
        matrix=[row + [-a for a in row] for row in program.matrix],
        row_lower=cone(program.row_lower),
        row_upper=cone(program.row_upper),
        lower=[0.0] * 2 * len(program.cost),
        upper=cone(program.upper) + [-limit for limit in cone(program.lower)],
    )
    return solve(directions)[0] == "unbounded"


def is_owed_to_rounding(program, objective, x):
    """Whether the cost can be had once each row may miss by a few roundings of its terms at x.
    Of a row and its multiple, the rounded entries alone may cut off a cheaper point."""
    room = [DATA_ROUNDING * dot(map(abs, row), map(abs, x)) for row in program.matrix]

    def moved(sides, sign):
        pairs = zip(sides, room, strict=True)
        return [side if math.isinf(side) else Fraction(side) + sign * by for side, by in pairs]

    wider = dataclasses.replace(
        program, row_lower=moved(program.row_lower, -1), row_upper=moved(program.row_upper, 1)
    )
    return solve(wider)[1] - Fraction(objective) <= GAP * max(1, abs(Fraction(objective)))


def fault_of_optimum(program, truth, objective, bound, x):
    status, optimum = truth
    if not all(map(math.isfinite, (objective, bound, *x))):
        return "a number is not finite"
    if not is_within(program, x, ROW_TOLERANCE):
        return "the point breaks a row or a limit"
    allowed = GAP * max(1, abs(Fraction(objective)))
    rounding = dot(map(abs, program.cost), map(abs, x)) / 2**50
    if abs(dot(program.cost, x) - Fraction(objective)) > allowed + rounding:
        return "the cost is not that of the point"
    if status == "unbounded" and has_endless_descent(program, noise=2**-50):
        return "the program is unbounded"
    if status != "optimal":
        return None
    if Fraction(objective) - optimum > allowed:
        return f"the cost {objective!r} is above the optimum {float(optimum)!r}"
    if optimum - Fraction(objective) > allowed and not is_owed_to_rounding(program, objective, x):
        return f"the cost {objective!r} is below the optimum {float(optimum)!r}"
    if bound > optimum:
        return f"the bound {bound!r} is above the optimum {float(optimum)!r}"
    return None


def fault_of_prices(program, objective, x, y):
    """A column's slope c - A'y must be noise, or point at a limit that x has all but reached."""
    for j, column in enumerate(zip(*program.matrix, strict=True)):
        slope = Fraction(program.cost[j]) - dot(column, y)
        size = abs(program.cost[j]) + dot(map(abs, column), map(abs, y))
        limit = program.lower[j] if slope > 0 else program.upper[j]
        loss = abs(slope * (limit - x[j]))
        if abs(slope) > GAP * max(1, size) and loss > GAP * max(1, abs(objective)):
            return f"the prices leave column {j} a slope of {float(slope)!r}"
    return None


def fault_of(program, truth, point, status, objective, bound, x):
    """In words, or None. `truth` is what rational.solve gave, and `point` is a guess or None."""
    if status == "optimal":
        return fault_of_optimum(program, truth, objective, bound, x)
    if status == "infeasible" and truth[0] != "infeasible":
        return f"the program is {truth[0]}, not infeasible"
    if status == "infeasible" and point and is_within(program, point, ROW_TOLERANCE / 100):
        return "the program is feasible within the tolerance"
    if status == "unbounded" and not has_endless_descent(program):
        return f"the program is {truth[0]}, not unbounded"
    if status == "unbounded" and truth[0] == "infeasible" and not is_nearly_feasible(program):
        return "the program is infeasible, not unbounded"
    return None


def is_nearly_feasible(program):
    """Whether some point keeps each row up to the tolerance, which here is of its terms alone."""
    share = 2 * float(ROW_TOLERANCE)
    split = [row + [-a for a in row] for row in program.matrix]
    count = len(program.cost)
    wider = dataclasses.replace(
        program,
        cost=[0.0] * 2 * count,
        matrix=[[a + sign * share * abs(a) for a in row] for sign in (1, -1) for row in split],
        row_lower=program.row_lower + [-math.inf] * len(split),
        row_upper=[math.inf] * len(split) + program.row_upper,
        lower=[max(v, 0.0) for v in program.lower] + [max(-v, 0.0) for v in program.upper],
        upper=[max(v, 0.0) for v in program.upper] + [max(-v, 0.0) for v in program.lower],
    )
    return solve(wider)[0] == "optimal"
