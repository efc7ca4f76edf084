"""A scenario's whole program in angle form, with a copy of the network for each contingency.

It shares nothing with dipol: no distribution factors, no filter and no derived limits.
"""

from dataclasses import dataclass, field
from math import inf

import highspy
import numpy as np
from costs import Curve
from network import Network, networks_after_outages
from scenario import Scenario

# Squares are met from below by tangents, which needs only the simplex method: HiGHS's quadratic
# solver may stall on these degenerate programs. Each round takes about three quarters off the gap.
SQUARES_GAP = 1e-10
MOST_ROUNDS = 100
FEASIBILITY = 1e-8


@dataclass
class Verdict:
    status: str
    objective: float = inf
    shed: float = 0.0


class Program:
    def __init__(self):
        self.columns, self.sides = [], []
        self.starts, self.indices, self.values = [], [], []
        # (column t, column e, factor), for t >= factor e^2
        self.squares = []
        # Multiplies the cost of each new column.
        self.weight = 1.0

    def column(self, lower=-inf, upper=inf, cost=0.0):
        self.columns.append((self.weight * cost, lower, upper))
        return len(self.columns) - 1

    def row(self, terms, lower=-inf, upper=inf):
        merged = {}
        for column, value in terms:
            merged[column] = merged.get(column, 0.0) + value
        self.starts.append(len(self.indices))
        self.indices += merged.keys()
        self.values += merged.values()
        self.sides.append((lower, upper))

    def priced_column(self, lower, upper, curve):
        output, height = self.column(lower, upper), self.column(cost=1)
        for slope, intercept in curve.lines:
            self.row([(height, 1), (output, -slope)], lower=intercept)
        if curve.square:
            excess = output
            if curve.knee is not None:
                excess = self.column(lower=0)
                self.row([(excess, 1), (output, -1)], lower=-curve.knee)
            self.squares.append((self.column(lower=0, cost=1), excess, curve.square))
        return output

    def cost_of(self, columns, x):
        """Of a range of columns, with its squares at their true height."""
        heights = {t: factor * x[e] ** 2 for t, e, factor in self.squares if t in columns}
        return sum(self.columns[j][0] * heights.get(j, x[j]) for j in columns)

    def solver(self):
        highs = highspy.Highs()
        highs.setOptionValue("output_flag", False)
        highs.setOptionValue("threads", 1)
        highs.setOptionValue("primal_feasibility_tolerance", FEASIBILITY)
        highs.setOptionValue("dual_feasibility_tolerance", FEASIBILITY)
        cost, lower, upper = np.array(self.columns, dtype=float).T
        highs.addCols(len(cost), cost, lower, upper, 0, [], [], [])
        sides = np.array(self.sides, dtype=float).T
        entries = len(self.values), self.starts, self.indices, self.values
        highs.addRows(len(self.sides), *sides, *entries)
        return highs

    def solve(self):
        """The least cost and its point, or None if there is no feasible one."""
        if any(lower > upper for _, lower, upper in self.columns):
            return None
        highs = self.solver()
        heaviest = max((self.columns[t][0] for t, _, _ in self.squares), default=1)
        for _ in range(MOST_ROUNDS):
            if not has_optimum(highs):
                return None
            x, cost = np.array(highs.getSolution().col_value), highs.getObjectiveValue()
            short = [
                self.columns[t][0] * (factor * x[e] ** 2 - x[t]) for t, e, factor in self.squares
            ]
            if max(short, default=0) <= SQUARES_GAP * abs(cost) + 10 * FEASIBILITY * heaviest:
                return cost + sum(short), x
            for t, e, factor in self.squares:
                highs.addRow(-factor * x[e] ** 2, inf, 2, [t, e], [1, -2 * factor * x[e]])
        raise RuntimeError("the judge's tangents did not converge")


def has_optimum(highs):
    decided = {highspy.HighsModelStatus.kOptimal: True, highspy.HighsModelStatus.kInfeasible: False}
    for method in ("simplex", "ipm"):
        highs.setOptionValue("solver", method)
        highs.run()
        if highs.getModelStatus() in decided:
            return decided[highs.getModelStatus()]
    raise RuntimeError(f"the judge's HiGHS ended with {highs.getModelStatus()}")


@dataclass
class StoreColumns:
    charge: int
    discharge: int
    level: int


@dataclass
class Step:
    """Where a scenario's columns are. `built` maps a candidate's (kind, row) to its column."""

    scenario: Scenario
    built: dict[tuple[str, int], int]
    outputs: dict[int, int] = field(default_factory=dict)
    sent: dict[int, int] = field(default_factory=dict)
    stores: list[StoreColumns] = field(default_factory=list)
    injections: list[int] = field(default_factory=list)
    # Those that add up to each total: shed, spill, overload and shortfall.
    slacks: dict[str, list[int]] = field(default_factory=dict)
    columns: range = range(0)


def limit_by(program, terms, limits, built, growth):
    """lower + its growth * built <= the terms <= upper + its growth * built"""
    if limits[0] > -inf:
        program.row([*terms, (built, -growth[0])], lower=limits[0])
    if limits[1] < inf:
        program.row([*terms, (built, -growth[1])], upper=limits[1])


def add_unit(program, unit, built):
    """Gives the column of a unit's or a DC line's output. What is built runs on its last piece."""
    if built is None:
        return program.priced_column(unit.lower, unit.upper, unit.curve)
    curve, limits = unit.curve, np.array([unit.lower, unit.upper])
    lines = tuple((slope, unit.existing * intercept) for slope, intercept in curve.lines)
    if not curve.square:
        old, rest = program.priced_column(*limits, Curve(lines)), (0, 0)
    elif curve.knee is None:
        old, rest = program.priced_column(0, 0, Curve(lines)), limits
    else:
        below = np.minimum(limits, unit.existing * curve.knee)
        old, rest = program.priced_column(*below, Curve(lines[:1])), limits - below
    new = program.priced_column(-inf, inf, Curve(((max(lines)[0], 0),), curve.square))
    limit_by(program, [(new, 1)], rest, built, unit.growth)
    output = program.column()
    program.row([(old, 1), (new, 1), (output, -1)], 0, 0)
    return output


def add_store(program, step, k):
    """Its limits within one step. They grow in proportion to its power, or to its energy."""
    store, candidates = step.scenario.options.storage[k], step.scenario.candidates
    power = "store", k
    energy = ("energy", k) if ("energy", k) in candidates else power

    def column(least, most, cost, key):
        if key not in candidates:
            return program.column(least, most, cost)
        own, x = candidates[key], program.column(cost=cost)
        size = own.size or (store.power if key == power else store.energy)
        lower, growth = (own.existing * least, least / size) if own.size else (least, 0)
        limits = lower, own.existing * most
        limit_by(program, [(x, 1)], limits, step.built[key], (growth, most / size))
        return x

    return StoreColumns(
        column(0, store.most_charge, 0, power),
        column(0, store.power, store.cost, power),
        column(store.min_level, store.energy, 0, energy),
    )


def add_buses(program, step):
    scenario, options = step.scenario, step.scenario.options
    terms = [[] for _ in scenario.demand]
    demand = scenario.demand.copy()
    for row, unit in scenario.units.items():
        step.outputs[row] = add_unit(program, unit, step.built.get(("unit", row)))
        terms[unit.bus].append((step.outputs[row], 1))
    for row, line in scenario.dclines.items():
        sent = step.sent[row] = add_unit(program, line, step.built.get(("dcline", row)))
        terms[line.source].append((sent, -1))
        terms[line.sink].append((sent, line.share))
        demand[line.sink] += line.loss
    for k, store in enumerate(options.storage):
        own = add_store(program, step, k)
        terms[scenario.case.bus_row[store.bus]] += [(own.discharge, 1), (own.charge, -1)]
        step.stores.append(own)
    shed = [program.column(0, most, options.shed_cost or 0) for most in scenario.most_shed()]
    spill = [program.column(0, most, options.spill_cost or 0) for most in scenario.most_spill()]
    step.slacks |= {"shed": shed, "spill": spill}
    step.injections = [program.column() for _ in demand]
    for bus, own in enumerate(terms):
        own += [(shed[bus], 1), (spill[bus], -1), (step.injections[bus], -1)]
        program.row(own, demand[bus], demand[bus])


def add_constraints(program, step):
    scenario = step.scenario
    lines, stores = scenario.options.constraints, [store.name for store in scenario.options.storage]
    for name in dict.fromkeys(line.name for line in lines):
        own, terms = [line for line in lines if line.name == name], {}
        for line in own:
            kind, _, word = line.unit.rpartition(":")
            if kind == "store":
                columns = step.stores[stores.index(word)]
                parts = [(columns.discharge, 1), (columns.charge, -1)]
            elif kind == "dcline":
                parts = [(step.sent.get(int(word) - 1), 1)]
            else:
                parts = [(step.outputs.get(scenario.case.unit_row(word)), 1)]
            for column, sign in parts:
                terms[column] = terms.get(column, 0) + sign * line.weight
        terms.pop(None, None)
        program.row(list(terms.items()), max(c.min for c in own), min(c.max for c in own))


def add_reserves(program, step):
    """output + up <= pmax, output - down >= floor, and held + shortfall >= requirement"""
    scenario, price = step.scenario, step.scenario.options.reserve_shortfall_cost
    by_product, by_unit = {product: [] for product in scenario.requirements}, {}
    for offer in scenario.options.reserves:
        if (row := scenario.case.unit_row(offer.unit)) in scenario.units:
            held = program.column(0, offer.max, offer.cost)
            by_product[offer.product].append((held, 1))
            by_unit.setdefault((row, offer.direction), []).append((held, 1))
    for (row, direction), held in by_unit.items():
        unit, output = scenario.units[row], step.outputs[row]
        built = [step.built["unit", row]] if ("unit", row) in step.built else []
        if direction == "up":
            grown = [(column, -unit.growth[1]) for column in built]
            program.row([*held, (output, 1), *grown], upper=unit.upper)
        else:
            grown = [(column, scenario.floor_of(unit.growth[0])) for column in built]
            program.row([*held, (output, -1), *grown], upper=-scenario.floor_of(unit.lower))
    step.slacks["shortfall"] = []
    for product, required in scenario.requirements.items():
        short = program.column(0, 0 if price is None else required, price or 0)
        program.row([*by_product[product], (short, 1)], lower=required)
        step.slacks["shortfall"].append(short)


def flow_limits(step, overloads, after_outage):
    """For each branch, its limits as (lower, upper, the terms that widen both)."""
    scenario = step.scenario
    rating = scenario.emergency if after_outage else scenario.rate
    lower, upper = (-rating, rating) if after_outage else (scenario.lower, scenario.upper)
    limits = [
        [(low, up, [(over, 1)])] for low, up, over in zip(lower, upper, overloads, strict=True)
    ]
    for (kind, row), built in step.built.items():
        if kind == "branch" and rating[row] < inf:
            own = scenario.candidates[kind, row]
            standing, over = own.existing * rating[row], (overloads[row], 1)
            gain = scenario.emergency_factor if after_outage else 1
            gain = rating[row] / own.size if own.size else gain
            limits[row] = [(-standing, standing, [over, (built, gain)])]
            if not after_outage:
                limits[row].append((*scenario.by_angle[:, row], [over]))
    return limits


def add_network(program, network, injections, limits):
    """Angles of its own that carry the injections, with each flow within its limits."""
    scenario = network.scenario
    # Angles are scaled by the base power, so that coefficients are per-unit susceptances.
    scale = scenario.case.base_mva
    references = set(network.references)
    angles = [
        program.column(0, 0) if bus in references else program.column()
        for bus in range(network.buses)
    ]
    balances = [[(injection, -1)] for injection in injections]
    pushed = np.zeros(network.buses)
    for row, i, j in zip(network.branches, network.source, network.sink, strict=True):
        b = scenario.susceptance[row] / scale
        shifted = scenario.susceptance[row] * scenario.shift[row]
        flow = [(angles[i], b), (angles[j], -b)]
        balances[i] += flow
        balances[j] += [(column, -value) for column, value in flow]
        pushed[i] += shifted
        pushed[j] -= shifted
        for lower, upper, wider in limits[row]:
            if upper < inf:
                program.row([*flow, *((j, -by) for j, by in wider)], upper=upper + shifted)
            if lower > -inf:
                program.row([*flow, *wider], lower=lower + shifted)
    for terms, side in zip(balances, pushed, strict=True):
        program.row(terms, side, side)


def add_step(program, scenario, weight=1.0, built=None):
    """All of a scenario that needs no other step, with its costs times `weight`."""
    step, first = Step(scenario, built or {}), len(program.columns)
    program.weight = weight
    add_buses(program, step)
    add_constraints(program, step)
    add_reserves(program, step)
    price = scenario.options.overload_cost
    in_base_case, after_worst_outage = (
        [program.column(0, 0 if price is None else inf, price or 0) for _ in scenario.source]
        for _ in range(2)
    )
    step.slacks["overload"] = in_base_case + after_worst_outage
    intact = Network(scenario, scenario.in_service)
    add_network(program, intact, step.injections, flow_limits(step, in_base_case, False))
    emergency = flow_limits(step, after_worst_outage, True)
    for network in networks_after_outages(intact):
        add_network(program, network, step.injections, emergency)
    step.columns, program.weight = range(first, len(program.columns)), 1.0
    return step


def judge(scenario):
    program = Program()
    shed = add_step(program, scenario).slacks["shed"]
    found = program.solve()
    if found is None:
        return Verdict("infeasible")
    cost, x = found
    return Verdict("optimal", cost, x[shed].sum())
