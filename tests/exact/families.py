"""Seeded families of small, badly scaled programs, each with scenarios far from its own values."""

import copy
import math
import random
from dataclasses import dataclass

from rational import Program

INF = math.inf
SCENARIOS = 8


def size(draw, least, most):
    """A number of three digits between 10**least and 10**most."""
    return float(f"{10 ** draw.uniform(least, most):.3g}")


def signed(draw, least, most):
    return draw.choice((-1, 1)) * size(draw, least, most)


def add_row(program, entries, lower, upper):
    program.matrix.append([float(entries.get(j, 0)) for j in range(len(program.cost))])
    program.row_lower.append(float(lower))
    program.row_upper.append(float(upper))


def add_row_near(draw, program, entries, point, room):
    """A row of any sense that the point keeps, up to rounding, with `room` of its size to spare."""
    terms = [value * point[j] for j, value in entries.items()]
    activity, spare = sum(terms), room * sum(map(abs, terms))
    sides = [(-INF, activity + spare), (activity - spare, INF)] * 2 + [(activity, activity)]
    add_row(program, entries, *draw.choice(sides))


def around_a_point(draw, number, room):
    """`number` draws a size. Limits are near the point, huge or infinite."""
    count = draw.randint(2, 5)
    point = [number() * draw.choice((0, 1, 1, 1)) for _ in range(count)]
    program = Program(
        [number() * draw.choice((-1, 0, 1, 1)) for _ in point],
        [],
        [],
        [],
        [draw.choice((0.0, 0.0, 0.0, -number(), -1e12, -INF)) for _ in point],
        [max(x, draw.choice((x, x + number(), 2 * x, 1e9, 1e12, INF))) for x in point],
    )
    for _ in range(draw.randint(1, 5)):
        columns = draw.sample(range(count), draw.randint(1, count))
        entries = {j: number() * draw.choice((-1, 1)) for j in columns}
        add_row_near(draw, program, entries, point, draw.choice(room))
    return program, point


def degenerate(draw):
    return around_a_point(draw, lambda: draw.choice((1.0, 1.0, 2.0, 3.0, 0.1, 0.2, 0.3)), (0, 0.5))


def wide_range(draw):
    least, most = draw.choice(((-9, 12), (-9, 3), (-3, 9), (-4, 4)))
    return around_a_point(draw, lambda: size(draw, least, most), (0, 1e-3, 0.3, 0.3))


def badly_scaled(draw):
    """A tame program in other units."""
    program, point = around_a_point(draw, lambda: size(draw, -1, 1), (0, 0.3, 0.3))
    for j in range(len(point)):
        unit = size(draw, -4, 4)
        program.cost[j] *= unit
        for values in program.lower, program.upper, point:
            values[j] /= unit
        for row in program.matrix:
            row[j] *= unit
    for i, row in enumerate(program.matrix):
        unit = size(draw, -4, 6)
        row[:] = [value * unit for value in row]
        program.row_lower[i] *= unit
        program.row_upper[i] *= unit
    return program, point


def nearly_parallel(draw):
    program, point = around_a_point(draw, lambda: size(draw, -1, 2), (0, 0.3))
    for _ in range(draw.randint(1, 2)):
        tilt, factor = size(draw, -12, -5), draw.choice((1, -1, 3))
        model = draw.choice(program.matrix)
        entries = {j: a * factor * (1 + tilt * draw.randint(-1, 1)) for j, a in enumerate(model)}
        add_row_near(draw, program, entries, point, draw.choice((0, tilt, 0.1)))
    return program, point


def big_m(draw):
    """Columns 2k are switched on by columns 2k + 1."""
    pairs = draw.randint(1, 3)
    program = Program([], [], [], [], [0.0] * 2 * pairs, [])
    for _ in range(pairs):
        program.cost += [signed(draw, -1, 2), signed(draw, -1, 5)]
        program.upper += [draw.choice((size(draw, -2, 3), INF)), draw.choice((1.0, 1.0, 0.0))]
    for k in range(pairs):
        add_row(program, {2 * k: 1, 2 * k + 1: -size(draw, 5, 12)}, -INF, 0)
    add_row(program, dict.fromkeys(range(1, 2 * pairs, 2), 1), -INF, draw.randint(0, pairs))
    total = size(draw, -2, 2)
    sides = draw.choice(((total, INF), (-INF, total), (total, total)))
    add_row(program, dict.fromkeys(range(0, 2 * pairs, 2), 1), *sides)
    return program, None


def penalties(draw):
    """Units and a dear slack meet a demand that is often a hair from their capacity."""
    units = draw.randint(1, 3)
    capacity = [size(draw, 0, 4) for _ in range(units)]
    program = Program(
        [size(draw, 0, 2) for _ in capacity] + [size(draw, 4, 9)],
        [],
        [],
        [],
        [0.0] * (units + 1),
        [*capacity, draw.choice((1e6, 1e9, 1e12, INF))],
    )
    demand = sum(capacity) * (1 + draw.choice((signed(draw, -13, -5), signed(draw, -2, -0.3))))
    add_row(program, dict.fromkeys(range(units + 1), 1), demand, draw.choice((demand, INF)))
    add_row(program, {j: signed(draw, -1, 0) for j in range(units)}, -INF, size(draw, 1, 4))
    return program, None


def rounded(draw):
    """Shares of a total, which add up to it only to nine to twelve digits."""
    count, total, digits = draw.randint(2, 4), size(draw, -3, 7), draw.randint(9, 12)
    weights = [draw.randint(1, 9) for _ in range(count)]
    shares = [float(f"{weight / sum(weights):.{digits}g}") for weight in weights]
    point = [share * total for share in shares] + [total]
    program = Program([size(draw, 0, 2) for _ in point], [], [], [], [], [INF] * len(point))
    program.lower = [0.0] * len(point)
    add_row(program, dict.fromkeys(range(count), 1) | {count: -1}, 0, 0)
    add_row(program, {count: 1}, total, total)
    form = draw.choice(("limits", "sides", "entries"))
    for j, share in enumerate(shares):
        if form == "limits":
            program.upper[j] = point[j]
        elif form == "sides":
            add_row(program, {j: 1}, point[j], point[j])
        else:
            add_row(program, {j: 1, count: -share}, 0, 0)
    return program, point


KINDS = (degenerate, wide_range, badly_scaled, nearly_parallel, big_m, penalties, rounded)


def write_limits_as_rows(program):
    for j, (lower, upper) in enumerate(zip(program.lower, program.upper, strict=True)):
        if math.isfinite(lower):
            add_row(program, {j: 1}, lower, INF)
        if math.isfinite(upper):
            add_row(program, {j: 1}, -INF, upper)
        program.lower[j], program.upper[j] = -INF, INF


def parameter_places(program):
    """For each name, the (list, index) pairs that it sets."""
    places = {}
    for j in range(len(program.cost)):
        for kind in "cost", "lower", "upper":
            if math.isfinite(getattr(program, kind)[j]):
                places[f"{kind}:c{j}"] = [(getattr(program, kind), j)]
    for i, row in enumerate(program.matrix):
        sides = (program.row_lower, program.row_upper)
        places[f"rhs:r{i}"] = [(side, i) for side in sides if math.isfinite(side[i])]
        places |= {f"coef:r{i}:c{j}": [(row, j)] for j, value in enumerate(row) if value}
    return places


def moved(draw, value):
    """The same value, a close one, or one of quite another size."""
    close = value * (1 + signed(draw, -12, -1))
    far = math.copysign(min(max(abs(value) * size(draw, -8, 3), 1e-9), 1e12), value)
    return draw.choice((value, value, close, close, far, far, 0.0, signed(draw, -1, 1)))


@dataclass
class Family:
    kind: str
    program: Program
    point: list[float] | None  # all but feasible for the program as written
    parameters: list[str]
    nominal: list[float]
    scenarios: list[list[float]]  # the first is the program as written

    def program_of(self, scenario):
        program = copy.deepcopy(self.program)
        places = parameter_places(program)
        for name, value in zip(self.parameters, scenario, strict=True):
            for values, index in places[name]:
                values[index] = value
        return program


def family(seed):
    draw = random.Random(seed)
    kind = KINDS[seed % len(KINDS)]
    program, point = kind(draw)
    if draw.random() < 0.25:
        write_limits_as_rows(program)
    places = parameter_places(program)
    names = draw.sample(sorted(places), draw.randint(1, 4))
    nominal = [values[index] for values, index in (places[name][0] for name in names)]
    scenarios = [[moved(draw, value) for value in nominal] for _ in range(SCENARIOS - 1)]
    return Family(kind.__name__, program, point, names, nominal, [nominal, *scenarios])
