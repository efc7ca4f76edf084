"""Checks a dispatch by physics alone: each branch is taken out, and the power flow solved again."""

from dataclasses import dataclass

import numpy as np
from network import Network, networks_after_outages

# What a certificate allows a limit to be passed by, in MW, with room for our own rounding.
TOLERANCE = 1.1e-4


class Disagreement(AssertionError):
    pass


def require(condition, complaint):
    if not condition:
        raise Disagreement(complaint)


@dataclass
class Answer:
    """What `solve` wrote for one scenario. `totals` maps shed, spill and overload to MW."""

    label: str
    status: str
    objective: float
    bound: float
    totals: dict[str, float]
    primal: np.ndarray
    flows: np.ndarray
    prices: np.ndarray
    # Of the stores, whose net outputs end `primal`.
    levels: np.ndarray | None = None
    water_values: np.ndarray | None = None


def dispatch_of(scenario, answer):
    """The cost of the units and DC lines, and what they leave at each bus beyond its demand."""
    cost, surplus = 0.0, -scenario.demand
    first_line = len(scenario.case.gen)
    running = scenario.units | {first_line + row: line for row, line in scenario.dclines.items()}
    first_store = len(answer.primal) - len(scenario.options.storage)
    for store, power in zip(scenario.options.storage, answer.primal[first_store:], strict=True):
        surplus[scenario.case.bus_row[store.bus]] += power
    for position, power in enumerate(answer.primal[:first_store]):
        place = f"scenario {answer.label}: column {position + 1} of --primal is {power}"
        if (element := running.get(position)) is None:
            require(power == 0, f"{place}, but out of service")
            continue
        inside = element.lower - TOLERANCE <= power <= element.upper + TOLERANCE
        require(inside, f"{place}, outside [{element.lower}, {element.upper}]")
        cost += element.curve(power)
        if position < first_line:
            surplus[element.bus] += power
        else:
            surplus[element.source] -= power
            surplus[element.sink] += element.share * power - element.loss
    return cost, surplus


def injections_of(scenario, answer):
    buses, flows = len(scenario.demand), answer.flows
    return np.bincount(scenario.source, flows, buses) - np.bincount(scenario.sink, flows, buses)


def check_flows(scenario, answer, flows):
    """Gives each branch's overload in the base case."""
    worst = np.argmax(abs(flows - answer.flows))
    require(
        abs(flows[worst] - answer.flows[worst]) <= TOLERANCE,
        f"scenario {answer.label}: branch {worst + 1} is said to carry {answer.flows[worst]}, "
        f"but the power flow gives {flows[worst]}",
    )
    over = np.maximum(flows - scenario.upper, scenario.lower - flows)
    return np.where(scenario.in_service, np.maximum(over, 0), 0)


def check_cost(scenario, answer, overloads, other_cost):
    """`overloads` is [2][branches]: in the base case, and after each branch's worst outage."""
    place, options = f"scenario {answer.label}", scenario.options
    cost, surplus = dispatch_of(scenario, answer)
    cost += other_cost
    relief = injections_of(scenario, answer) - surplus
    beyond = np.maximum(relief - scenario.most_shed(), -relief - scenario.most_spill())
    bus = np.argmax(beyond)
    require(beyond[bus] <= TOLERANCE, f"{place}: bus row {bus + 1} lacks {relief[bus]} MW")
    if options.overload_cost is None:
        for when, over in zip(("in the base case", "after an outage"), overloads, strict=True):
            complaint = f"{place}: branch {over.argmax() + 1} is {over.max()} MW over {when}"
            require(over.max() <= TOLERANCE, complaint)
    for name, amounts, price in [
        ("shed", np.maximum(relief, 0), options.shed_cost),
        ("spill", np.maximum(-relief, 0), options.spill_cost),
        ("overload", overloads, options.overload_cost),
    ]:
        require((name in answer.totals) == (price is not None), f"{place}: the column {name}")
        if price is not None:
            stated, allowed = answer.totals[name], TOLERANCE * (1 + np.sum(amounts > 1e-7))
            complaint = f"{place}: {name} is said to be {stated}, but is {amounts.sum()}"
            require(abs(stated - amounts.sum()) <= allowed, complaint)
            cost += price * stated
    require(
        abs(cost - answer.objective) <= 1e-6 * max(1, abs(cost)),
        f"{place}: the objective is {answer.objective}, but its dispatch costs {cost}",
    )


def audit(scenarios, answers, other_cost=0.0):
    """Checks optimal answers to scenarios that share their branches and ratings.

    `other_cost` is that of stores and reserves. Gives the number of outages that were tried."""
    shared = scenarios[0]
    intact = Network(shared, shared.in_service)
    injections = np.column_stack([injections_of(shared, answer) for answer in answers])
    flows = intact.flows(injections)
    worst, outages = np.zeros_like(flows), 0
    for network in networks_after_outages(intact):
        worst = np.maximum(worst, abs(network.flows(injections)) - shared.emergency[:, None])
        outages += 1
    for k, (scenario, answer) in enumerate(zip(scenarios, answers, strict=True)):
        in_base_case = check_flows(scenario, answer, flows[:, k])
        check_cost(scenario, answer, np.array([in_base_case, worst[:, k]]), other_cost)
    return outages
