"""Checks a horizon's dispatch and levels by arithmetic on them, and each step as the audit does."""

from math import inf

from audit import TOLERANCE, audit, require
from horizon_files import budgets_of, given
from judge import Program

# Where reserves must be met, this price keeps what a certificate lets them miss to the least.
MISSED_PRICE = 1e6


def discharge_of(store, net, gain, inflow, allowed, place):
    """The least discharge d that explains a net output and a level's gain per hour:

        gain = eta_c (d - net) - d / eta_d + inflow - spilled

    It is above the net output only if the store must burn energy by charging at the same time."""
    inside = -store.most_charge - TOLERANCE <= net <= store.power + TOLERANCE
    require(inside, f"{place} gives {net} MW, beyond its power")
    least, most = max(net, 0), min(store.power, store.most_charge + net)
    burnt = 1 / store.discharge_efficiency - store.charge_efficiency
    unspilled = inflow - store.charge_efficiency * net - burnt * least
    require(gain <= unspilled + allowed, f"{place} gains {gain} MW, and has only {unspilled}")
    excess = unspilled - max(inflow, 0) - gain
    require(excess <= burnt * (most - least) + allowed, f"{place} loses {excess} MW to nowhere")
    return least + excess / burnt if excess > allowed and burnt > 0 else least


def check_stores(scenarios, answers, start, is_whole):
    """Gives each step's cost of discharging."""
    costs, stores = [0.0] * len(answers), scenarios[0].options.storage
    for k, store in enumerate(stores):
        last = answers[-1].levels[k]
        enough = not is_whole or last >= store.least_final - TOLERANCE
        require(enough, f"{store.name} ends at {last} MWh, below its final level")
        before = start.levels[k] if start else given(store.initial, last)
        for t, (scenario, answer) in enumerate(zip(scenarios, answers, strict=True)):
            place, h = f"scenario {answer.label}: {store.name}", scenario.hours
            level, net = answer.levels[k], answer.primal[k - len(stores)]
            inside = -TOLERANCE <= level <= store.energy + TOLERANCE
            require(inside, f"{place} holds {level} MWh, beyond its energy")
            gain = (level - (1 - store.loss) ** h * before) / h
            allowed = TOLERANCE * max(1, 1 / h)
            costs[t] += store.cost * discharge_of(
                store, net, gain, scenario.inflows[k], allowed, place
            )
            before = level
    return costs


def check_ramps(scenarios, answers, start):
    before = start.outputs if start else {}
    for scenario, answer in zip(scenarios, answers, strict=True):
        for ramp in scenario.options.ramps:
            row, h = scenario.case.unit_row(ramp.unit), scenario.hours
            if row in before and row in scenario.units:
                change = answer.primal[row] - before[row]
                inside = -h * ramp.down - TOLERANCE <= change <= h * ramp.up + TOLERANCE
                require(inside, f"scenario {answer.label}: unit {ramp.unit} ramps by {change} MW")
        before = {row: answer.primal[row] for row in scenario.units}


def check_budgets(scenarios, answers, pass_weight):
    first, weight = scenarios[0], sum(scenario.weight for scenario in scenarios)
    energy = sum(s.weight * a.primal for s, a in zip(scenarios, answers, strict=True))
    budgets = budgets_of(first.options.budgets, first.case, weight / pass_weight)
    for name, units, least, most in budgets:
        used, allowed = sum(factor * energy[row] for row, factor in units), TOLERANCE * weight
        complaint = f"the budget {name} is at {used}, outside [{least}, {most}]"
        require(least - allowed <= used <= most + allowed, complaint)


def cost_of_reserves(scenario, answer):
    """That of the cheapest reserves which the outputs leave room for, with their shortfall."""
    options = scenario.options
    if not options.reserves:
        return 0.0
    price, program = options.reserve_shortfall_cost, Program()
    held = [
        (offer, row, program.column(0, offer.max, offer.cost))
        for offer in options.reserves
        if (row := scenario.case.unit_row(offer.unit)) in scenario.units
    ]
    for row, unit in scenario.units.items():
        output = answer.primal[row]
        for way, room in (
            ("up", unit.upper - output),
            ("down", output - scenario.floor_of(unit.lower)),
        ):
            own = [(r, 1) for offer, at, r in held if at == row and offer.direction == way]
            program.row(own, upper=max(room, 0))
    missed = []
    for product, required in scenario.requirements.items():
        missed.append(program.column(0, inf, given(price, MISSED_PRICE)))
        own = [(r, 1) for offer, _, r in held if offer.product == product]
        program.row([*own, (missed[-1], 1)], lower=required)
    cost, x = program.solve()
    if price is not None:
        return cost
    short = x[missed].sum()
    require(short <= TOLERANCE * len(missed), f"scenario {answer.label}: reserves lack {short} MW")
    return cost - MISSED_PRICE * short


def audit_horizon(scenarios, answers, pass_weight, start=None, is_whole=True):
    """Checks optimal answers, and gives their total cost in $. The steps that a rolling window
    keeps are not `is_whole`, so no final level binds them."""
    discharging = check_stores(scenarios, answers, start, is_whole)
    check_ramps(scenarios, answers, start)
    check_budgets(scenarios, answers, pass_weight)
    for scenario, answer, cost in zip(scenarios, answers, discharging, strict=True):
        audit([scenario], [answer], cost + cost_of_reserves(scenario, answer))
    return sum(s.weight * a.objective for s, a in zip(scenarios, answers, strict=True))
