"""Random horizons: a random study's grid, options and columns, with what joins its steps."""

from dataclasses import replace
from math import inf
from zlib import crc32

import case as mp
from horizon_files import BudgetLine, Candidate, Offer, PlanLimit, Ramp, Store
from horizon_study import HorizonStudy
from random_grids import Draws
from random_studies import EVERYTHING, PLAIN, draw_feasible

# What each theme's horizons surely have, and what they may have.
JOINED = {"storage", "ramps", "budgets"}
STEPS = {"step_hours", "uneven", "weights", "cut"}
ANY = EVERYTHING | STEPS
FILES = ("storage", "ramps", "reserves", "constraints", "budgets", "impossible", "candidates")
HORIZON_THEMES = {
    "storage": ({"storage"}, PLAIN | STEPS | {"shed"}),
    "ramps": ({"ramps"}, PLAIN | STEPS | {"shed", "spill", "gen_status"}),
    "budgets": ({"budgets"}, PLAIN | STEPS | {"shed", "gen_status"}),
    "degenerate": (JOINED | {"degenerate", "shed", "spill"}, ANY),
    "impossible": ({"impossible"}, ANY | JOINED),
    "secure": ({"storage", "contingencies"}, ANY | JOINED),
    "rolling": ({"storage", "cut", "rolling"}, ANY | {"ramps"}),
    "mixed": ({"storage"}, ANY | JOINED | {"degenerate"}),
    "reserves": ({"reserves"}, ANY | JOINED | {"shortfall"}),
    "constraints": ({"constraints"}, ANY | JOINED | {"reserves", "shortfall"}),
    "hourly reserves": ({"reserves"}, EVERYTHING | {"shortfall"}),
    "hourly constraints": ({"constraints"}, EVERYTHING),
    "candidates": ({"candidates"}, ANY | JOINED | {"reserves", "shortfall"}),
    "candidates as copies": ({"candidates", "copies"}, ANY | JOINED | {"reserves", "shortfall"}),
    "candidates of steps": ({"candidates"}, EVERYTHING | {"weights", "reserves", "copies"}),
}


class Drawing:
    """Each `add_` gives the study one more feature."""

    def __init__(self, draw, study, features):
        self.draw, self.study, self.features = draw, study, features
        self.case = study.case
        self.units = [int(row) for row in study.scenarios[0].units]

    def set(self, **changes):
        self.study = self.study.with_options(**changes)

    def column(self, name, value):
        self.study = replace(self.study, rows=[row | {name: value()} for row in self.study.rows])

    def is_odd(self):
        return "degenerate" in self.features and self.draw.chance(0.6)

    def some_units(self, most):
        return self.draw.some_of(self.units, self.draw.whole(1, most))

    def name_of(self, row):
        named = self.case.gen_names and self.draw.chance(0.5)
        return self.case.gen_names[row] if named else str(row + 1)

    def add_steps(self):
        draw = self.draw
        if "uneven" in self.features:
            self.column("step:hours", lambda: draw.one_of(0.25, 0.5, 1, 1, 2, 6))
        elif "step_hours" in self.features:
            self.set(step_hours=draw.one_of(0.25, 0.5, 3))
        if "weights" in self.features:
            self.column("step:weight", lambda: draw.between(0.2, 30))
        if "cut" in self.features and JOINED & self.features:
            self.set(horizon=draw.whole(1, len(self.study.rows)))
        if "rolling" in self.features:
            self.set(look_ahead=draw.whole(1, 4))

    def store(self, name):
        draw, bus = self.draw, self.case.bus
        power = draw.between(5, 60)
        energy = round(power * draw.one_of(0.5, 2, 4, 30), 3)
        cyclic = "rolling" not in self.features and draw.chance(0.5)
        return Store(
            name,
            int(draw.one_of(*bus[bus[:, mp.BUS_TYPE] != mp.ISOLATED, mp.BUS_I])),
            power,
            energy,
            charge_power=draw.one_of(None, None, draw.between(5, 60)),
            charge_efficiency=draw.one_of(1.0, draw.between(0.7, 1)),
            discharge_efficiency=draw.one_of(1.0, draw.between(0.7, 1)),
            loss=draw.sometimes(0.3, 0, 0.05),
            initial=None if cyclic else draw.between(0, energy),
            final=draw.one_of(None, None, 0.0, draw.between(0, 0.3 * energy)),
            cost=draw.sometimes(0.4, 0, 8),
        )

    def odd_store(self, store):
        level = None if store.initial is None else 0.0
        changes = self.draw.one_of(
            {"cost": 1e5},  # useless
            {"energy": 0.0, "initial": level, "final": None},
            {"power": 0.0, "charge_power": None, "final": 0.0},
            {"charge_power": 0.0, "final": 0.0},
            {"initial": 0.0, "final": None},
            {"initial": store.energy, "final": None},
            {"charge_efficiency": 1.0, "discharge_efficiency": 1.0, "loss": 0.0, "cost": 0.0},
        )
        return replace(store, **changes)

    def add_storage(self):
        draw = self.draw
        stores = [self.store(f"store {k + 1}") for k in range(draw.whole(1, 3))]
        stores = [self.odd_store(store) if self.is_odd() else store for store in stores]
        if self.is_odd():
            stores.append(replace(stores[0], name="twin"))
        for store in stores:
            if draw.chance(0.3):
                self.column(f"inflow:{store.name}", lambda: draw.sometimes(0.7, 0, 40))
        self.set(storage=tuple(stores))

    def add_ramps(self):
        def rate(row):
            usual = round(self.draw.between(0.03, 0.4) * self.case.gen[row, mp.PMAX], 3)
            return 0.0 if self.is_odd() else self.draw.one_of(usual, usual, usual, inf)

        rows = self.some_units(len(self.units))
        self.set(ramps=tuple(Ramp(self.name_of(row), rate(row), rate(row)) for row in rows))

    def add_budgets(self):
        """Limits lie about what the units make without any. An odd one is exactly that."""
        draw, free, lines = self.draw, self.study.verdict, []
        steps = self.study.scenarios
        for name in draw.some_of(("water", "take or pay", "CO2"), draw.whole(1, 2)):
            units = {row: draw.one_of(1.0, draw.between(0.3, 1.1)) for row in self.some_units(3)}
            outputs = [answer.primal for answer in free.answers] or [
                self.case.gen[:, mp.PMAX] / 2
            ] * len(steps)
            energy = sum(step.weight * p for step, p in zip(steps, outputs, strict=True))
            used = float(sum(weight * energy[row] for row, weight in units.items()))
            change = draw.between(-0.1, 0.2) * abs(used)
            limits = draw.one_of({"max": round(used - change, 3)}, {"min": round(used + change, 3)})
            if self.is_odd():
                limits = draw.one_of({"max": used}, {"min": used, "max": used}, {"max": 0.0})
            own = [BudgetLine(name, self.name_of(row), weight) for row, weight in units.items()]
            at = draw.whole(0, len(own) - 1)
            own[at] = replace(own[at], **limits)
            lines += own
        self.set(budgets=tuple(draw.some_of(lines, len(lines))))

    def add_impossible(self):
        """A budget beyond a unit's capacity, or a level that a store cannot reach."""
        options, row = self.study.options, self.draw.one_of(*self.units)
        if self.draw.chance(0.5):
            steps = [step for step in self.study.scenarios if row in step.units]
            most = sum(step.weight * step.units[row].upper for step in steps)
            line = BudgetLine("too much", self.name_of(row), min=round(1.01 * most + 1, 3))
            self.set(budgets=(*options.budgets, line))
        else:
            need = round(1.01 * sum(step.hours for step in self.study.scenarios), 3)
            store = replace(self.store("slow"), charge_power=1.0, energy=need)
            self.set(storage=(*options.storage, replace(store, initial=0.0, final=need)))

    def add_reserves(self):
        """Free offers are held by pieces of output, in a direction with at most three products."""
        draw, offers = self.draw, []
        products = [(f"{way} {k}", way) for way in ("up", "down") for k in range(4)]
        priced = draw.one_of(0, 0.2, 0.5)
        for product, direction in draw.some_of(products, draw.one_of(1, 2, 3, 4, 5, 8)):
            for row in self.some_units(len(self.units)):
                most = draw.one_of(inf, 10.0, draw.between(2, 40), draw.between(2, 40))
                cost = draw.sometimes(priced, 0, 10)
                offers.append(Offer(product, direction, self.name_of(row), most, cost))
            self.column(f"reserve:{product}", lambda: draw.sometimes(0.9, 1, 15))
        self.set(reserves=tuple(offers))
        if "shortfall" in self.features:
            self.set(reserve_shortfall_cost=draw.one_of(draw.between(2, 30), 1000.0))

    def add_constraints(self):
        """Limits lie near what the first step makes without them."""
        draw, options, lines = self.draw, self.study.options, []
        names = [self.name_of(row) for row in range(len(self.case.gen))]
        names += [f"dcline:{row + 1}" for row in range(len(self.case.dcline) * options.dclines)]
        names += [f"store:{store.name}" for store in options.storage]
        free = self.study.verdict.answers
        for name in draw.some_of(("connection", "nomogram", "port"), draw.whole(1, 3)):
            entries = [draw.whole(0, len(names) - 1) for _ in range(draw.whole(1, 4))]
            own = [BudgetLine(name, names[k], draw.one_of(1.0, -0.5, 0.8)) for k in entries]
            pairs = zip(own, entries, strict=True)
            used = sum(line.weight * free[0].primal[k] for line, k in pairs) if free else 0
            at = round(float(used) + draw.between(-5, 5), 3)
            limits = draw.one_of({"max": at}, {"min": at}, {"min": at - 9, "max": at})
            limits = {"min": at, "max": at} if draw.chance(0.2) else limits
            lines += [replace(own[0], **limits), *own[1:]]
        self.set(constraints=tuple(draw.some_of(lines, len(lines))))

    def candidate(self, kind, target):
        draw = self.draw
        usual = Candidate(
            kind,
            target,
            cost=draw.between(2e3, 1e5) / (10 if kind == "energy" else 1),
            max=draw.one_of(inf, draw.between(5, 80)),
            existing=draw.one_of(1.0, 1.0, 1.0, 0.5, 0.0),
        )
        if "copies" not in self.features:
            return usual
        return replace(
            usual,
            cost=draw.one_of(usual.cost, usual.cost, usual.cost, 0.0),
            min=draw.sometimes(0.3, 0, 5),
            size=draw.one_of(None, draw.between(10, 100)),
        )

    def add_candidates(self):
        draw, options = self.draw, self.study.options
        rated = self.case.branch[:, mp.RATE_A] * self.case.branch[:, mp.BR_STATUS]
        targets = [("unit", self.name_of(row)) for row in self.some_units(3)]
        targets += [("branch", str(row + 1)) for row in draw.some_of(rated.nonzero()[0], 2)]
        targets += [("store", store.name) for store in options.storage if store.power]
        if "copies" in self.features:
            lines = self.case.dcline if options.dclines else []
            fits = (line[mp.DC_PMAX] > 0 and line[mp.LOSS0] == 0 for line in lines)
            targets += [("dcline", str(row + 1)) for row, fit in enumerate(fits) if fit]
            targets += [("energy", store.name) for store in options.storage[:1] if store.energy]
            stores = [
                replace(
                    store, min_level=draw.sometimes(0.5, -0.1 * store.energy, 0.2 * store.energy)
                )
                for store in options.storage
            ]
            self.set(storage=tuple(stores))
        self.set(candidates=tuple(self.candidate(*target) for target in targets))
        if "copies" in self.features and draw.chance(0.5):
            terms = [
                PlanLimit("sum", *own, draw.between(0.5, 2)) for own in draw.some_of(targets, 3)
            ]
            at = draw.between(20, 90)
            limits = draw.one_of({"max": at}, {"min": at / 4}, {"min": at / 2, "max": at / 2})
            self.set(plan_limits=(replace(terms[0], **limits), *terms[1:]))


def draw_horizon(theme, seed):
    """Its first step is feasible alone. The whole may not be, and under "impossible" is not."""
    draw = Draws(crc32(f"horizon {theme}".encode()), seed)
    surely, maybe = HORIZON_THEMES[theme]
    features = surely | {feature for feature in sorted(maybe) if draw.chance(0.5)}
    units = ()
    while not units:
        case, options, table, first = draw_feasible(draw, features & EVERYTHING)
        far = draw.one_of(0, 0, 0.1, 0.3)
        rows = [first, *(table.row(far) for _ in range(draw.one_of(0, 1, 3, 5, 7, 11, 11, 23)))]
        drawing = Drawing(draw, HorizonStudy(case, options, rows), features)
        units = drawing.units
    drawing.add_steps()
    for feature in FILES:
        if feature in features:
            getattr(drawing, f"add_{feature}")()
    return drawing.study
