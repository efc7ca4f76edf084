"""Small random grids that have what real ones trip a solver with."""

import case as mp
import numpy as np


class Draws:
    def __init__(self, *seed):
        self.random = np.random.default_rng(seed)

    def chance(self, probability):
        return self.random.random() < probability

    def between(self, low, high):
        return round(float(self.random.uniform(low, high)), 3)

    def whole(self, least, most):
        return int(self.random.integers(least, most + 1))

    def one_of(self, *choices):
        return choices[self.whole(0, len(choices) - 1)]

    def some_of(self, choices, count):
        return [choices[k] for k in self.random.permutation(len(choices))[:count]]

    def sometimes(self, probability, low, high):
        """0, or with this probability a number from the range."""
        return self.between(low, high) if self.chance(probability) else 0.0


def draw_bus(draw, number, kind):
    load = draw.between(-25, -3) if draw.chance(0.12) else draw.sometimes(0.8, 15, 90)
    shunt = draw.sometimes(0.2, -3, 6)
    return mp.bus(number, load, kind, shunt, area=draw.whole(1, 2), zone=draw.whole(1, 3))


def draw_links(draw, buses):
    """A ring with chords and parallel circuits, and sometimes buses that hang on one link."""
    ring = buses[: draw.whole(min(3, len(buses)), len(buses))]
    links = [(ring[k - 1], ring[k]) for k in range(len(ring)) if len(ring) > 1]
    links += [(draw.one_of(*buses[:k]), buses[k]) for k in range(len(ring), len(buses))]
    if links:
        links += [tuple(draw.some_of(buses, 2)) for _ in range(draw.whole(0, len(buses) // 2))]
        links += draw.some_of(links, draw.whole(0, 2))
    return [ends[:: draw.one_of(1, -1)] for ends in links]


def draw_branch(draw, ends, typical_rating):
    rate = draw.sometimes(0.85, 0.5 * typical_rating, 1.5 * typical_rating)
    longer, shorter = (
        draw.sometimes(0.6, 1, 1.5) * (rate or typical_rating) for _ in ("rateB", "rateC")
    )
    angles = draw.one_of((-360, 360), (0, 0), (-30, 30))
    if draw.chance(0.2):
        angles = draw.one_of(-360, draw.between(-12, -5)), draw.between(5, 12)
    return mp.branch(
        ends,
        x=draw.between(0.03, 0.25),
        ratings=(rate, longer, shorter),
        r=draw.between(0, 0.03),
        tap=draw.sometimes(0.2, 0.9, 1.1),
        shift=draw.sometimes(0.2, -4, 4),
        status=int(draw.chance(0.93)),
        angles=angles,
    )


def draw_cost(draw, kind, pmin, pmax):
    slope, constant = draw.between(-3, 60), draw.sometimes(0.6, -40, 400)
    if kind == "linear":
        return mp.polynomial(slope, constant)
    if kind == "quadratic":
        return mp.polynomial(draw.between(0.005, 0.2), slope, constant)
    # The points need not end at the limits.
    span = pmax - pmin
    ends = (
        pmin + draw.sometimes(0.3, -0.2, 0.2) * span,
        pmax + draw.sometimes(0.3, -0.2, 0.2) * span,
    )
    outputs = np.linspace(*ends, draw.whole(2, 4)).round(2)
    slopes = slope + np.cumsum([draw.between(1, 15) for _ in outputs[1:]])
    rises = np.concatenate([[0], np.cumsum(slopes * np.diff(outputs))])
    return mp.piecewise(outputs, constant + slope * outputs[0] + rises)


def draw_unit(draw, at, typical_size):
    pmax = draw.between(0.6 * typical_size, 1.4 * typical_size)
    pmin = draw.between(-20, -2) if draw.chance(0.1) else draw.sometimes(0.5, 0, 0.2 * pmax)
    return mp.gen(at, pmax, pmin, status=int(draw.chance(0.9)))


def draw_dcline(draw, buses):
    limits = draw.one_of(0, 2, draw.between(-40, -5)), draw.between(10, 50)
    losses = draw.sometimes(0.5, 0, 1.5), draw.sometimes(0.6, 0, 0.06)
    return mp.dcline(draw.some_of(buses, 2), limits, losses, status=int(draw.chance(0.85)))


def draw_case(draw, cost_kinds, with_dclines):
    sizes = [draw.whole(3, 8)] + [draw.whole(1, 4)] * draw.chance(0.35)
    numbers = draw.some_of(range(1, 100), sum(sizes) + 1)
    isolated, live = numbers[0], numbers[1:]
    buses, gens, branches = [], [], []
    for size in sizes:
        island = live[len(buses) : len(buses) + size]
        buses += [draw_bus(draw, n, mp.REFERENCE if n == island[0] else 1) for n in island]
        count = draw.whole(2, 2 + size // 2)
        gens += [draw_unit(draw, draw.one_of(*island), 100 * size / count) for _ in range(count)]
        rating = draw.between(40, 110)
        branches += [draw_branch(draw, ends, rating) for ends in draw_links(draw, island)]
    if draw.chance(0.15):
        buses.append(draw_bus(draw, isolated, mp.ISOLATED))
        branches.append(draw_branch(draw, (isolated, live[0]), 100))
    costs = [draw_cost(draw, draw.one_of(*cost_kinds), gen[mp.PMIN], gen[mp.PMAX]) for gen in gens]
    dclines = [draw_dcline(draw, live) for _ in range(with_dclines * draw.whole(1, 2))]
    priced = dclines if draw.chance(0.5) else []
    return mp.case_of(
        bus=draw.some_of(buses, len(buses)),
        gen=gens,
        branch=draw.some_of(branches, len(branches)),
        gencost=costs,
        dcline=dclines,
        dclinecost=[
            draw_cost(draw, draw.one_of(*cost_kinds), line[mp.DC_PMIN], line[mp.DC_PMAX])
            for line in priced
        ],
        gen_names=[f"unit_{k}" for k in range(len(gens))] * draw.chance(0.5),
        base_mva=draw.one_of(100.0, 100.0, 250.0),
    )
