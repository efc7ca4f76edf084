"""Random studies: a grid, options, a table to train on, and one that also strays far from it."""

from zlib import crc32

import case as mp
import numpy as np
from judge import judge
from naming import draw_names
from random_grids import Draws, draw_case
from scenario import Options, Scenario

from study import Study

NEAR_ROWS, FAR_ROWS, TRAINING_ROWS = 4, 4, 96

# What each theme's studies surely have, and what they may have.
COSTS = {"piecewise", "quadratic"}
UNIT_COLUMNS = {"pmax", "pmin", "cost", "cost_scale", "gen_status"}
SLACKS = {"shed", "spill", "overload"}
PLAIN = COSTS | {"powermodels", "pmax", "pmin", "cost"}
EVERYTHING = PLAIN | UNIT_COLUMNS | SLACKS
EVERYTHING |= {"relaxed", "dclines", "areas", "rate", "branch_status", "contingencies"}
THEMES = {
    "plain": (set(), PLAIN),
    "shedding": ({"shed"}, PLAIN | {"spill", "gen_status"}),
    "overloads": ({"overload"}, PLAIN | {"rate"}),
    "relaxed": ({"relaxed"}, COSTS | UNIT_COLUMNS | {"spill"}),
    "dclines": ({"dclines"}, PLAIN | {"shed"}),
    "columns": (set(), COSTS | UNIT_COLUMNS | {"areas", "rate"}),
    "outages": ({"branch_status"}, COSTS | SLACKS | {"gen_status"}),
    "secure": ({"contingencies"}, COSTS | SLACKS | {"rate"}),
    "secure_outages": ({"contingencies", "branch_status"}, COSTS | SLACKS | {"rate"}),
    "mixed": (set(), EVERYTHING),
    "dcline_limits": ({"dclines", "dcline_limits"}, COSTS | {"shed", "spill", "branch_status"}),
    "dcline_losses": ({"dclines", "dcline_losses"}, EVERYTHING | {"dcline_limits"}),
    "added_loads": ({"add"}, PLAIN | {"areas"}),
    "added_and_shed": ({"add", "shed"}, EVERYTHING),
    "names": ({"names"}, EVERYTHING | {"add"}),
    "named_lines": ({"names", "contingencies", "dclines", "dcline_limits"}, {"rate", "shed"}),
}


def draw_contingencies(draw, case):
    if draw.chance(0.6):
        return "all"
    rows = range(1, len(case.branch) + 1)
    lists = [sorted(draw.some_of(rows, draw.one_of(1, 1, 2, 3))) for _ in range(draw.whole(1, 6))]
    return tuple(dict.fromkeys(map(tuple, lists)))


def draw_options(draw, case, features):
    given = {}
    if "powermodels" in features:
        given["dc_model"] = "powermodels"
    # A low price competes with the units, and a high one is a last resort.
    for slack in sorted(SLACKS & features):
        given[f"{slack}_cost"] = draw.one_of(draw.between(5, 80), draw.between(500, 10000))
    if "relaxed" in features:
        given["commitment"] = "relaxed"
    if "contingencies" in features:
        given["contingencies"] = draw_contingencies(draw, case)
        given["emergency_rating"] = draw.one_of("A", "B", "C", "C", str(draw.between(0.9, 1.8)))
    return Options(**given, dclines="dclines" in features)


class Table:
    """Random columns. Each is a function from how far a row strays, in [0, 1], to a value."""

    def __init__(self, draw, case, features):
        self.draw, self.case, self.columns = draw, case, {}
        self.level = 1.0
        self.add_loads("areas" in features)
        for kind in sorted(UNIT_COLUMNS & features):
            # Under relaxed commitment a unit runs from 0, so it has no Pmin to set.
            if not (kind == "pmin" and "relaxed" in features):
                self.add_units(kind, may_be_out=bool(features - PLAIN))
        for kind in sorted({"rate", "branch_status"} & features):
            self.add_branches(kind)
        if "dcline_limits" in features:
            self.add_dclines()
        if "dcline_losses" in features:
            self.add_efficiencies()
        if "add" in features:
            self.add_to_loads()

    def around(self, value, zeros=0.0):
        def column(far):
            spread = 0.15 + 0.8 * far
            if self.draw.chance(zeros * far):
                return 0.0
            return round(value * self.draw.between(1 - spread, 1 + spread), 3)

        return column

    def load(self, value):
        own = self.around(value, zeros=0.1)
        return lambda far: round(self.level * own(far) * (1 - 2 * self.draw.chance(0.05 * far)), 3)

    def status(self, usual, changes):
        return lambda far: int(usual) ^ self.draw.chance(changes + 0.25 * far)

    def add_loads(self, by_area):
        bus = self.case.bus[self.case.bus[:, mp.BUS_TYPE] != mp.ISOLATED]
        taken = np.zeros(len(bus), dtype=bool)
        if by_area:
            kind, column = self.draw.one_of(("area", mp.AREA), ("zone", mp.ZONE))
            groups = {f"{kind}:{n}": bus[:, column] == n for n in self.draw.some_of((1, 2, 3), 2)}
            if self.draw.chance(0.25):
                groups = {"area:all": ~taken}
            for name, there in groups.items():
                if (total := bus[there, mp.PD].sum()) > 10:
                    self.columns[name] = self.load(total)
                    taken |= there
        for number, load in bus[~taken][:, [mp.BUS_I, mp.PD]]:
            if load:
                self.columns[str(int(number))] = self.load(load)

    def add_to_loads(self):
        """At buses with and without a load, and among the other columns."""
        for number in self.case.bus[self.case.bus[:, mp.BUS_TYPE] != mp.ISOLATED, mp.BUS_I]:
            if self.draw.chance(0.6):
                added = {f"add:{int(number)}": self.load(self.draw.between(-8, 20))}
                first = self.draw.chance(0.5)
                self.columns = added | self.columns if first else self.columns | added

    def add_units(self, kind, may_be_out):
        case = self.case
        for row, (gen, cost) in enumerate(zip(case.gen, case.gencost, strict=True)):
            if self.draw.chance(0.4) or not (gen[mp.GEN_STATUS] or may_be_out):
                continue
            if kind == "cost" and cost[mp.MODEL] != mp.POLYNOMIAL:
                continue
            name = case.gen_names[row] if case.gen_names and may_be_out else row + 1
            self.columns[f"{kind}:{name}"] = {
                "pmax": self.around(gen[mp.PMAX], zeros=0.05),
                "pmin": self.around(gen[mp.PMIN] or 3, zeros=0.2),
                "cost": self.around(30, zeros=0.1),
                "cost_scale": self.around(1, zeros=0.15),
                "gen_status": self.status(self.draw.chance(0.9), self.draw.one_of(0, 0.1)),
            }[kind]

    def add_branches(self, kind):
        # Half of the models never see a branch change.
        changes = self.draw.one_of(0, 0.1)
        live = self.case.bus[self.case.bus[:, mp.BUS_TYPE] != mp.ISOLATED, mp.BUS_I]
        for row, branch in enumerate(self.case.branch):
            if self.draw.chance(0.25) or not np.isin(branch[:2], live).all():
                continue
            self.columns[f"{kind}:{row + 1}"] = {
                "rate": self.around(branch[mp.RATE_A] or 80, zeros=0.15),
                "branch_status": self.status(
                    branch[mp.BR_STATUS] or self.draw.chance(0.5), changes
                ),
            }[kind]

    def add_dclines(self):
        def limit(value):
            own = self.around(value or 5, zeros=0.2)
            return lambda far: own(far) - 30 * self.draw.chance(0.4 * far)

        for row, line in enumerate(self.case.dcline):
            for kind, column in (("dcline_pmin", mp.DC_PMIN), ("dcline_pmax", mp.DC_PMAX)):
                if self.draw.chance(0.75):
                    self.columns[f"{kind}:{row + 1}"] = limit(line[column])

    def add_efficiencies(self):
        def efficiency(own):
            return lambda far: self.draw.one_of(own, self.draw.between(0.7, 1), 3 * far)

        for row, line in enumerate(self.case.dcline):
            if row == 0 or self.draw.chance(0.5):
                self.columns[f"dcline_efficiency:{row + 1}"] = efficiency(1 - line[mp.LOSS1])

    def row(self, far):
        self.level = self.draw.between(0.7 - 0.6 * far, 1.0 + 0.8 * far)
        return {name: column(far) for name, column in self.columns.items()}


def draw_training_flags(draw):
    return draw.one_of((), (), ("--no-pool",), ("--method=dll",), ("--steps=2",))


def can_be_trained_on(case, options, row):
    """Training takes a scenario with every branch in service."""
    intact = {name: 1 if name.startswith("branch_status:") else row[name] for name in row}
    return any(unit[mp.GEN_STATUS] for unit in case.gen) and all(
        judge(Scenario(case, options, form)).status == "optimal" for form in (row, intact)
    )


def draw_feasible(draw, features):
    """Draws a case, options and a table until its first row is feasible, and gives all four."""
    while True:
        case = draw_case(draw, ["linear", *sorted(COSTS & features)], "dclines" in features)
        options, table = draw_options(draw, case, features), Table(draw, case, features)
        first = table.row(0)
        if first and can_be_trained_on(case, options, first):
            return case, options, table, first


def draw_study(theme, seed):
    draw = Draws(crc32(theme.encode()), seed)
    surely, maybe = THEMES[theme]
    features = surely | {feature for feature in sorted(maybe) if draw.chance(0.5)}
    case, options, table, first = draw_feasible(draw, features)
    training = [first, *(table.row(0) for _ in range(TRAINING_ROWS - 1))]
    rows = [table.row(0) for _ in range(NEAR_ROWS)]
    rows += [table.row(far) for far in np.linspace(0.4, 1, FAR_ROWS)]
    flags = draw_training_flags(draw)
    naming = draw_names(draw, case) if "names" in features else None
    return Study(case, options, rows, training, flags, naming)
