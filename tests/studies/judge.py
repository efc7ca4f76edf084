"""A scenario's whole program in angle form, with a copy of the network for each contingency.

It shares nothing with dipol: no distribution factors, no filter and no derived limits.
"""

from dataclasses import dataclass
from math import inf

import highspy
import numpy as np
from network import Network, networks_after_outages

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

    def column(self, lower=-inf, upper=inf, cost=0.0):
        self.columns.append((cost, lower, upper))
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
        for _ in range(MOST_ROUNDS):
            if not has_optimum(highs):
                return None
            x, cost = np.array(highs.getSolution().col_value), highs.getObjectiveValue()
            short = [factor * x[e] ** 2 - x[t] for t, e, factor in self.squares]
            if max(short, default=0) <= SQUARES_GAP * abs(cost) + 10 * FEASIBILITY:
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


def add_buses(program, scenario):
    """Gives the column of each bus's net injection, and those of what is shed."""
    terms = [[] for _ in scenario.demand]
    demand = scenario.demand.copy()
    for unit in scenario.units.values():
        terms[unit.bus].append((program.priced_column(unit.lower, unit.upper, unit.curve), 1))
    for line in scenario.dclines.values():
        sent = program.priced_column(line.lower, line.upper, line.curve)
        terms[line.source].append((sent, -1))
        terms[line.sink].append((sent, line.share))
        demand[line.sink] += line.loss
    options = scenario.options
    shed = [program.column(0, most, options.shed_cost or 0) for most in scenario.most_shed()]
    spill = [program.column(0, most, options.spill_cost or 0) for most in scenario.most_spill()]
    injections = [program.column() for _ in demand]
    for bus, own in enumerate(terms):
        own += [(shed[bus], 1), (spill[bus], -1), (injections[bus], -1)]
        program.row(own, demand[bus], demand[bus])
    return injections, shed


def add_network(program, network, injections, lower, upper, overloads):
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
        if upper[row] < inf:
            program.row([*flow, (overloads[row], -1)], upper=upper[row] + shifted)
        if lower[row] > -inf:
            program.row([*flow, (overloads[row], 1)], lower=lower[row] + shifted)
    for terms, side in zip(balances, pushed, strict=True):
        program.row(terms, side, side)


def judge(scenario):
    program = Program()
    injections, shed = add_buses(program, scenario)
    price = scenario.options.overload_cost
    in_base_case, after_worst_outage = (
        [program.column(0, 0 if price is None else inf, price or 0) for _ in scenario.source]
        for _ in range(2)
    )
    intact = Network(scenario, scenario.in_service)
    add_network(program, intact, injections, scenario.lower, scenario.upper, in_base_case)
    for network in networks_after_outages(intact):
        limit = scenario.emergency
        add_network(program, network, injections, -limit, limit, after_worst_outage)
    found = program.solve()
    if found is None:
        return Verdict("infeasible")
    cost, x = found
    return Verdict("optimal", cost, x[shed].sum())
