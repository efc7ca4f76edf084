"""What a formulation and one row of its table make of a case. Powers are in MW."""

from copy import copy
from dataclasses import dataclass
from pathlib import Path

import case as mp
import numpy as np
from costs import Curve, curve_of, hull_with_origin
from horizon_files import LINES, BudgetLine, Candidate, Offer, PlanLimit, Ramp, Store, read_lines
from network import Network


@dataclass(frozen=True)
class Options:
    dc_model: str = "matpower"
    shed_cost: float | None = None
    spill_cost: float | None = None
    overload_cost: float | None = None
    commitment: str = "fixed"
    dclines: bool = False
    # None, "all", or for each contingency the branch rows, from 1, that fail together.
    contingencies: str | tuple[tuple[int, ...], ...] | None = None
    emergency_rating: str = "C"
    step_hours: float | None = None
    storage: tuple[Store, ...] = ()
    ramps: tuple[Ramp, ...] = ()
    budgets: tuple[BudgetLine, ...] = ()
    horizon: int | str | None = None
    look_ahead: int | str | None = None
    constraints: tuple[BudgetLine, ...] = ()
    reserves: tuple[Offer, ...] = ()
    reserve_shortfall_cost: float | None = None
    candidates: tuple[Candidate, ...] = ()
    plan_limits: tuple[PlanLimit, ...] = ()

    def price_of(self, total):
        return getattr(self, "reserve_shortfall_cost" if total == "shortfall" else f"{total}_cost")


def options_of(flags, folder=Path()):
    """Options from the command's flags, such as "--shed-cost 100 --dclines", with the files that
    they name in `folder`."""
    given = {}
    for flag in flags.split("--")[1:]:
        name, _, value = flag.strip().replace("=", " ").partition(" ")
        name = name.replace("-", "_")
        if name in LINES:
            given[name] = read_lines(LINES[name], folder / value)
        else:
            is_number = name.endswith(("cost", "hours"))
            given[name] = float(value) if is_number else value or True
    return Options(**given)


@dataclass
class Unit:
    bus: int
    lower: float
    upper: float
    curve: Curve
    # What each MW that is built adds to `lower` and `upper`, and the share that stands already.
    growth: tuple[float, float] = (0.0, 0.0)
    existing: float = 1.0


@dataclass
class DcLine:
    """It takes Pf in [lower, upper] from `source`, and brings share * Pf - loss to `sink`."""

    source: int
    sink: int
    lower: float
    upper: float
    share: float
    loss: float
    curve: Curve
    growth: tuple[float, float] = (0.0, 0.0)
    existing: float = 1.0


class Scenario:
    """`units` and `dclines` map the rows in service, from 0, to their data."""

    def __init__(self, case, options, columns):
        self.case, self.options = case, options
        self.live = case.bus[:, mp.BUS_TYPE] != mp.ISOLATED
        settings = [(*name.rpartition(":")[::2], value) for name, value in columns.items()]
        self.demand = self.demand_of(settings)
        self.units = self.units_of(settings)
        self.dclines = self.dclines_of(columns) if options.dclines else {}
        self.read_branches(settings)
        self.candidates = {self.target_of(c): c for c in options.candidates}
        self.share_out("unit", self.units, case.gen[:, mp.PMAX])
        self.share_out("dcline", self.dclines, case.dcline[:, mp.DC_PMAX])
        if self.dclines:
            self.release_dclines()
        self.hours = columns.get("step:hours", options.step_hours or 1.0)
        self.weight = columns.get("step:weight", self.hours)
        self.inflows = [columns.get(f"inflow:{store.name}", 0.0) for store in options.storage]
        # MWh that appear in each store, by which a water value is checked.
        self.gifts = np.zeros(len(options.storage))
        products = dict.fromkeys(offer.product for offer in options.reserves)
        self.requirements = {product: columns[f"reserve:{product}"] for product in products}

    def share_out(self, kind, elements, pmax):
        """Splits the candidates' limits into what stands and what grows. Without a size, nothing
        that is built has to run."""
        for row, own in elements.items():
            if candidate := self.candidates.get((kind, row)):
                size, share = candidate.size or pmax[row], candidate.existing
                free = 0 if kind == "unit" else min(own.lower, 0)
                own.growth = (own.lower if candidate.size else free) / size, own.upper / size
                own.lower, own.upper, own.existing = share * own.lower, share * own.upper, share

    def target_of(self, candidate):
        """Its kind, and its row from 0."""
        kind, word = candidate.kind, candidate.target
        if kind in ("store", "energy"):
            return kind, [store.name for store in self.options.storage].index(word)
        return kind, self.case.unit_row(word) if kind == "unit" else int(word) - 1

    def floor_of(self, lower):
        """What a unit's output less its down reserves stays above."""
        return min(lower, 0) if self.options.commitment == "relaxed" else lower

    def demand_of(self, settings):
        bus = self.case.bus
        load = bus[:, mp.PD].copy()
        for kind, name, value in settings:
            if not kind:
                load[self.case.bus_row[int(name)]] = value
            elif kind in ("area", "zone"):
                column = bus[:, mp.AREA if kind == "area" else mp.ZONE]
                there = self.live if name == "all" else self.live & (column == int(name))
                load[there] = value * bus[there, mp.PD] / bus[there, mp.PD].sum()
        for kind, name, value in settings:
            if kind == "add":
                load[self.case.bus_row[int(name)]] += value
        return np.where(self.live, load + bus[:, mp.GS], 0.0)

    def units_of(self, settings):
        case = self.case
        given = [{} for _ in case.gen]
        for kind, name, value in settings:
            if kind in ("pmax", "pmin", "cost", "cost_scale", "gen_status"):
                row = int(name) - 1 if name.isdigit() else case.gen_names.index(name)
                given[row][kind] = value
        units = {}
        for row, (gen, cost, own) in enumerate(zip(case.gen, case.gencost, given, strict=False)):
            at = case.bus_row[int(gen[mp.GEN_BUS])]
            if not self.live[at] or not own.get("gen_status", gen[mp.GEN_STATUS] or "pmax" in own):
                continue
            pmin, pmax = gen[mp.PMIN], gen[mp.PMAX]
            curve = curve_of(cost, own.get("cost"))
            if self.options.commitment == "relaxed" and pmin >= 0:
                curve, pmin = hull_with_origin(cost, curve, pmin, pmax), 0.0
            curve = curve.times(own.get("cost_scale", 1))
            units[row] = Unit(at, own.get("pmin", pmin), own.get("pmax", pmax), curve)
        return units

    def dclines_of(self, columns):
        lines = {}
        for row, line in enumerate(self.case.dcline):
            if line[mp.DC_STATUS] <= 0:
                continue
            share, loss = 1 - line[mp.LOSS1], line[mp.LOSS0]
            pmin = columns.get(f"dcline_pmin:{row + 1}", line[mp.DC_PMIN])
            pmax = columns.get(f"dcline_pmax:{row + 1}", line[mp.DC_PMAX])
            # toggle_dcline puts a negative limit on the power at the "to" end.
            limits = [p if p >= 0 else (p + loss) / share for p in (pmin, pmax)]
            share = columns.get(f"dcline_efficiency:{row + 1}", share)
            curve = curve_of(self.case.dclinecost[row]) if len(self.case.dclinecost) else Curve()
            lines[row] = DcLine(*self.case.rows_of(line[:2]), *limits, share, loss, curve)
        return lines

    def read_branches(self, settings):
        """flow = susceptance * (angle at source - angle at sink - shift)"""
        branch = self.case.branch
        self.source = self.case.rows_of(branch[:, mp.F_BUS])
        self.sink = self.case.rows_of(branch[:, mp.T_BUS])
        status, rate = branch[:, mp.BR_STATUS].copy(), branch[:, mp.RATE_A].copy()
        for kind, name, value in settings:
            if kind in ("branch_status", "rate"):
                (rate if kind == "rate" else status)[int(name) - 1] = value
        self.in_service = (status > 0) & self.live[self.source] & self.live[self.sink]

        reading = {"matpower": as_matpower, "powermodels": as_powermodels}[self.options.dc_model]
        per_unit, self.shift, angles = reading(branch)
        self.susceptance = self.case.base_mva * per_unit
        by_angle = np.sort(self.susceptance * (np.radians(angles) - self.shift), axis=0)
        rate = np.where(rate > 0, rate, np.inf)
        self.rate, self.by_angle = rate, by_angle
        self.lower, self.upper = np.maximum(-rate, by_angle[0]), np.minimum(rate, by_angle[1])

        rating = self.options.emergency_rating
        self.emergency_factor = 1 if rating in ("A", "B", "C") else float(rating)
        if rating in ("B", "C"):
            column = branch[:, mp.RATE_B if rating == "B" else mp.RATE_C]
            self.emergency = np.where(column > 0, column, rate)
        else:
            self.emergency = rate * self.emergency_factor

    def release_dclines(self):
        """A line may rest if an end keeps at most half of the buses that the case joins it to."""
        written = self.case.branch[:, mp.BR_STATUS] > 0
        before, now = (
            np.bincount(island)[island]
            for status in (written & self.live[self.source] & self.live[self.sink], self.in_service)
            for island in [Network(self, status).island]
        )
        cut_off = 2 * now <= before
        for line in self.dclines.values():
            if (cut_off[line.source] or cut_off[line.sink]) and line.lower <= line.upper:
                line.lower, line.upper = min(line.lower, 0), max(line.upper, 0)

    def with_more_demand(self, bus, step):
        moved = copy(self)
        moved.demand = self.demand.copy()
        moved.demand[bus] += step
        return moved

    def with_more_reserve(self, product, step):
        moved = copy(self)
        moved.requirements = self.requirements | {product: self.requirements[product] + step}
        return moved

    def with_gift(self, store, energy):
        moved = copy(self)
        moved.gifts = self.gifts.copy()
        moved.gifts[store] += energy
        return moved

    def most_shed(self):
        allowed = self.options.shed_cost is not None
        return allowed * np.maximum(self.demand, 0)

    def most_spill(self):
        forced = np.maximum(-self.demand, 0)
        for unit in self.units.values():
            forced[unit.bus] += max(unit.lower, 0)
        return (self.options.spill_cost is not None) * forced


def as_matpower(branch):
    """Susceptances, shifts, and the angle limits [2][branches] of makeAang, in degrees."""
    tap = np.where(branch[:, mp.TAP] != 0, branch[:, mp.TAP], 1)
    low, high = branch[:, mp.ANGMIN], branch[:, mp.ANGMAX]
    limited = (
        ((low != 0) & (low > -360)) | ((high != 0) & (high < 360)) | ((low == 0) != (high == 0))
    )
    angles = [
        np.where(limited & (low >= -360), low, -np.inf),
        np.where(limited & (high <= 360), high, np.inf),
    ]
    return 1 / (branch[:, mp.BR_X] * tap), np.radians(branch[:, mp.SHIFT]), np.array(angles)


def as_powermodels(branch):
    r, x = branch[:, mp.BR_R], branch[:, mp.BR_X]
    low, high = branch[:, mp.ANGMIN], branch[:, mp.ANGMAX]
    unset = (low == 0) & (high == 0)
    angles = [np.where(unset | (low <= -90), -60, low), np.where(unset | (high >= 90), 60, high)]
    return x / (r**2 + x**2), np.zeros(len(branch)), np.array(angles)
