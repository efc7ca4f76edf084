"""Seeded PyPSA networks that use every attribute that dipol accepts, and a judge of its results
that knows nothing but PyPSA's own program."""

import inspect
import re

import numpy as np
import pandas as pd
import pypsa
from numpy.testing import assert_allclose

VERSION = tuple(map(int, re.findall(r"\d+", pypsa.__version__)[:2]))
# "direct" spares PyPSA writing the program to a file.
BY_HIGHS = {"io_api": "direct", "solver_options": {"output_flag": False, "threads": 1}}
if "include_objective_constant" in inspect.signature(pypsa.Network().optimize).parameters:
    BY_HIGHS["include_objective_constant"] = False
# PyPSA 1.0 loses the lower limit of an infinite capacity, since 0 times that is NaN.
ENDLESS = np.inf if VERSION >= (1, 1) else 2000
SIZES = dict.fromkeys(("generators", "links", "processes", "storage_units"), "p_nom")
SIZES |= {"stores": "e_nom", "lines": "s_nom", "transformers": "s_nom"}
EARNING = ("buyer", "priced", "swings", "both ways", "turned")
ALWAYS_EXTENDED = ("plain",)


class Maker:
    """Each bus can shed and dump power at a price, so every such network has an optimum."""

    def __init__(self, seed, *, quadratic):
        self.random, self.quadratic = np.random.default_rng(seed), quadratic
        self.count = int(self.random.integers(3, 12))
        times = pd.date_range("2030-06-01", periods=self.count, freq="2h")
        self.network = pypsa.Network(snapshots=times)
        for name in ("objective", "stores", "generators"):
            self.network.snapshot_weightings[name] = self.series(0.5, 3)

    def number(self, low, high):
        return float(self.random.uniform(low, high))

    def series(self, low, high):
        return self.random.uniform(low, high, self.count)

    def either(self, low, high):
        return self.series(low, high) if self.random.random() < 0.5 else self.number(low, high)

    def once(self, low, high):
        """A set point for one snapshot after the first."""
        values = np.full(self.count, np.nan)
        values[self.random.integers(1, self.count)] = self.number(low, high)
        return values

    def curved(self):
        return {"marginal_cost_quadratic": self.either(0.01, 0.2)} if self.quadratic else {}

    def bus(self):
        return str(self.random.choice(self.network.buses.index))

    def add(self, kind, usual, specials):
        """One for each of `specials`, which say what sets it apart from what `usual` gives."""
        for name, special in specials.items():
            given = usual() | special
            known = self.network.components[kind].defaults.index
            ports = re.compile(r"(bus|efficiency|rate)\d")
            given = {key: to for key, to in given.items() if key in known or ports.match(key)}
            self.network.add(kind, name, **given)

    def grid(self):
        network, high = self.network, ["north", "=1+1", "<b>", "2"]
        network.add("Bus", high, v_nom=380, x=[7, 8, 9, 8], y=[54, 52, 50, 48])
        network.add("Bus", ["low", "spur"], v_nom=110)
        network.add("Bus", ["dc 0", "dc 1"], v_nom=400, carrier="DC")
        network.add("Bus", ["heat", "gas"], carrier=["heat", "gas"])
        network.add("Carrier", ["gas", "coal", "water"], co2_emissions=[0.2, 0.34, 0])
        ring = zip(high, np.roll(high, 1), strict=True)
        lines = {f"{a} to {b}": {"bus0": a, "bus1": str(b)} for a, b in ring}
        lines["typed"] = {"bus0": "north", "bus1": "<b>", "length": 90, "num_parallel": 2}
        lines["typed"] |= {"type": "Al/St 240/40 4-bundle 380.0", "x": 0, "r": 0}
        lines["steep"] = {"bus0": "=1+1", "bus1": "2", "v_ang_max": self.number(0.1, 0.5)}
        lines["spur"] = {"bus0": "low", "bus1": "spur", "s_nom": self.random.choice([0, 30])}
        lines |= {f"cable {k}": {"bus0": "dc 0", "bus1": "dc 1"} for k in range(2)}
        sizes = {"x": (5, 30), "r": (1, 3), "s_nom": (40, 120)}

        def usual():
            return {key: self.number(*to) for key, to in sizes.items()} | {
                "s_max_pu": self.either(0.5, 1)
            }

        self.add("Line", usual, lines)
        sizes = {"x": (0.05, 0.2), "r": (0.001, 0.01), "s_nom": (40, 90), "tap_ratio": (0.9, 1.1)}
        transformers = {
            "spur": {"bus0": "north", "bus1": "low", "phase_shift": self.number(-1, 1)},
            "typed": {"bus0": "2", "bus1": "low", "type": "160 MVA 380/110 kV", "tap_position": 2},
        }
        transformers["typed"]["num_parallel"] = 2
        transformers["spur"]["v_ang_max"] = self.number(2, 6)
        self.add("Transformer", usual, transformers)

    def loads_and_relief(self):
        network, buses = self.network, self.network.buses.index
        for bus in buses:
            network.add("Load", f"load {bus}", bus=bus, p_set=self.either(10, 70))
        sign = 1 if VERSION >= (1, 2) else -1  # earlier ones ignore it
        network.add("Load", "rooftops", bus=self.bus(), p_set=self.series(0, 20), sign=sign)
        for name, sign in (("shed", 1), ("dump", -1)):
            cost = self.random.uniform(200, 300, len(buses))
            size = ENDLESS if name == "shed" and self.random.random() < 0.5 else 2000
            relief = {"bus": buses, "p_nom": size, "marginal_cost": cost, "sign": sign}
            network.add("Generator", buses, suffix=f" {name}", **relief)

    def ramps(self):
        return {"ramp_limit_up": self.either(0.05, 0.4), "ramp_limit_down": self.either(0.05, 0.4)}

    def dispatched(self):
        """What generators, links and processes have in common."""
        return {
            "plain": {},
            "ramped": self.ramps(),
            "warm": self.ramps() | {"p_init": self.number(0, 40)},
            "cold": self.ramps() | {"up_time_before": 0},
            "gaps": {"ramp_limit_up": self.once(0, 0.1), "p_min_pu": self.either(0, 0.05)}
            | {"p_max_pu": 1},
            "swings": {"p_min_pu": -1, "ramp_limit_start_up": 0.5, "ramp_limit_shut_down": 0.5},
            "set": {"p_set": self.once(0, 15)},
            "curved": self.curved(),
            "none": {"p_nom": 0},
        }

    def unit(self, cost):
        return {"p_nom": self.number(40, 100), "p_max_pu": self.either(0.5, 1)} | {
            "marginal_cost": self.either(0, cost)
        }

    def generators(self):
        def usual():
            fuel = {"carrier": str(self.random.choice(["gas", "coal", "water", "wind"]))}
            return self.unit(90) | fuel | {"bus": self.bus(), "efficiency": self.either(0.3, 0.6)}

        hours = self.network.snapshot_weightings["generators"].sum()
        specials = self.dispatched() | {
            "buyer": self.ramps() | {"sign": -0.5, "marginal_cost": -self.number(10, 60)},
            "scarce": {"e_sum_max": hours * self.number(5, 20), "marginal_cost": 1, "sign": 2},
            "owed": {"e_sum_min": hours * self.number(5, 15), "carrier": "wind"},
            "river": {"carrier": "water", "marginal_cost": 1},
            "reserve": {"carrier": "oil", "marginal_cost": 500},
        }
        self.add("Generator", usual, specials)

    def converters(self):
        def ends():
            pair = self.random.choice(self.network.buses.index, 2, replace=False)
            return self.unit(8) | {"bus0": str(pair[0]), "bus1": str(pair[1])}

        def port(number, name, low, high):
            return {f"bus{number}": self.bus(), f"{name}{number}": self.either(low, high)}

        specials = self.dispatched() | {
            "chp": port(2, "efficiency", 0.2, 0.5) | port(3, "efficiency", -0.3, 0.3),
            "pump": {"bus0": "low", "bus1": "heat", "efficiency": self.either(2, 4)},
            "both ways": {"p_min_pu": self.either(-1, -0.2)},
            "drain": {"efficiency": self.either(-0.5, 0.5)},
            "wide": {"p_nom": ENDLESS, "bus0": "dc 0", "bus1": "gas"},
        }
        if VERSION < (1, 1):  # its optimisation may fail on a link's ramp
            specials = {name: to for name, to in specials.items() if "ramp_limit_up" not in to}
        self.add("Link", lambda: ends() | {"efficiency": self.either(0.6, 1)}, specials)
        if hasattr(self.network, "processes"):
            rates = {"rate0": self.either(-2, -1), "rate1": self.either(0.5, 1)}
            specials = self.dispatched() | {"plant": port(2, "rate", -0.4, 0.4)}
            self.add("Process", lambda: ends() | rates, specials)

    def storing(self):
        return {"bus": self.bus(), "standing_loss": self.either(0, 0.05)} | {
            "marginal_cost_storage": self.either(-0.2, 0.5),
            "carrier": str(self.random.choice(["gas", "water", "other"])),
        }

    def storage_units(self):
        def usual():
            return self.storing() | {
                **self.unit(5),
                "p_min_pu": self.either(-1, -0.7),
                "max_hours": self.number(1, 4),
                "efficiency_store": self.either(0.7, 1),
                "efficiency_dispatch": self.either(0.7, 1),
                "state_of_charge_initial": self.number(0, 30),
                "cyclic_state_of_charge": bool(self.random.integers(2)),
            }

        dam = {"inflow": self.series(0, 90), "spill_cost": self.either(0, 9), "p_min_pu": 0}
        specials = {
            "plain": {},
            "dam": dam | {"efficiency_store": 0},
            "leaky": {"inflow": self.series(-3, 3)},
            "overfull": {"max_hours": 1, "p_nom": 50, "state_of_charge_initial": 55},
            "level": {"state_of_charge_set": self.once(0, 9)},
            "net": {"p_set": self.once(-3, 3)},
            "gives": {"p_dispatch_set": self.once(0, 2)},
            "takes": {"p_store_set": self.once(0, 2)},
            "turned": {"sign": float(self.random.choice([-1, 0.5]))},
            "gains": {"efficiency_store": 1.1},
            "curved": self.curved(),
            "none": {"p_nom": 0, "state_of_charge_initial": 0},
        }
        self.add("StorageUnit", usual, specials)

    def stores(self):
        def usual():
            return self.storing() | {
                "e_nom": self.number(20, 90),
                "e_min_pu": self.either(-0.2, 0.2),
                "e_max_pu": self.either(0.7, 1),
                "e_initial": self.number(-5, 30),
                "e_cyclic": bool(self.random.integers(2)),
            }

        self.network.add("Bus", "air", carrier="air")
        vent = {"bus0": "heat", "bus1": "air", "p_nom": 20, "p_min_pu": -1, "marginal_cost": 1}
        self.network.add("Link", "vent", **vent)
        specials = {
            "plain": {},
            "priced": {"marginal_cost": self.either(-3, 9)},
            "level": {"e_nom": 50, "e_set": self.once(10, 35)},
            "net": {"p_set": self.once(-1, 1)},
            "turned": {"sign": float(self.random.choice([-1, 2]))},
            "curved": self.curved(),
            "none": {"e_nom": 0},
            "endless": {"bus": "air", "e_nom": ENDLESS, "e_min_pu": 0, "e_initial": 40}
            | {"marginal_cost_storage": self.either(0, 0.5)},
        }
        self.add("Store", usual, specials)

    def global_constraints(self):
        hours = self.network.snapshot_weightings["generators"].sum()
        limits = {
            "co2": ("primary_energy", "co2_emissions", "<=", self.number(20, 90)),
            "water": ("operational_limit", "water", "==", self.number(5, 15)),
            "oil": ("operational_limit", "oil", ">=", self.number(1, 9)),
            "nothing": ("operational_limit", "uranium", "<=", -1),
            "growth": ("tech_capacity_expansion_limit", "gas", "<=", 0),
        }
        for name, (kind, attribute, sense, hourly) in limits.items():
            given = {"type": kind, "carrier_attribute": attribute, "sense": sense}
            self.network.add("GlobalConstraint", name, **given, constant=hours * hourly)

    def capacity(self, static, name, size, specials):
        """Costs and limits for one that is extendable. What could earn without end has a max."""
        hours = self.network.snapshot_weightings["objective"].sum()
        given = {f"{size}_extendable": True, "capital_cost": hours * self.number(0.5, 25)}
        if name in EARNING or self.random.random() < 0.3:
            given[f"{size}_max"] = self.number(60, 150)
        special = self.random.choice([*specials, "", ""])
        if special in ("min", "set"):
            given[f"{size}_{special}"] = self.number(40, 60)
        if special == "overnight" and "overnight_cost" in static:
            given |= {"overnight_cost": self.number(1e5, 1e6), "discount_rate": 0.07}
            given |= {"lifetime": 25, "fom_cost": self.number(0, 9), "capital_cost": 0}
        return given

    def extend(self, share, specials):
        for list_name, size in SIZES.items():
            static = getattr(self.network, list_name, pd.DataFrame())
            for name in static.index:
                is_relief = name.endswith((" shed", " dump"))
                if name in ALWAYS_EXTENDED or (not is_relief and self.random.random() < share):
                    for attribute, value in self.capacity(static, name, size, specials).items():
                        static.at[name, attribute] = value
                    static.at[name, size] = min(static.at[name, size], 2000)
        for static in (self.network.lines, self.network.links):
            static["length"] = self.random.uniform(10, 90, len(static))
            static["carrier"] = self.random.choice(["AC", "DC", "other"], len(static))

    def limits_on_expansion(self, *, by_technology):
        """Each lies a little above what must be built, so it may well bind."""
        network, kind = self.network, "tech_capacity_expansion_limit"
        network.remove("GlobalConstraint", "growth")
        for word, measure in (("volume_expansion", "length"), ("expansion_cost", "capital_cost")):
            most = 0.0
            for static, size in ((network.lines, "s_nom"), (network.links, "p_nom")):
                own = static[static[f"{size}_extendable"] & (static["carrier"] != "other")]
                least = np.fmax(own[f"{size}_min"], own.get(f"{size}_set", 0))
                most += own[measure] @ (least + self.number(15, 30))
            given = {"type": f"transmission_{word}_limit", "carrier_attribute": "[AC, DC]"}
            network.add("GlobalConstraint", word, **given, sense="<=", constant=most)
        if by_technology:
            network.add("Carrier", ["sun", "tide"])
            given = {"p_nom_extendable": True, "capital_cost": 1, "p_max_pu": self.number(0, 0.3)}
            for carrier in ("sun", "tide"):
                buses = ["north", "low"]
                network.add("Generator", buses, f" {carrier}", bus=buses, carrier=carrier, **given)
            given = {"type": kind, "carrier_attribute": "sun"}
            network.add("GlobalConstraint", "land", **given, sense="==", constant=90)
            network.add("GlobalConstraint", "roofs", **given, sense=">=", constant=70, bus="low")
            network.buses["nom_max_tide"] = pd.Series({"north": 20.0, "low": 35.0})

    def scenarios(self):
        network = self.network
        network.set_scenarios({"wet": 0.7, "dry": 0.3})
        for frame in (network.loads_t.p_set, network.generators_t.marginal_cost):
            frame *= self.random.uniform(0.7, 1.3, frame.shape)
        for static, attribute in (
            (network.generators, "capital_cost"),
            (network.links, "marginal_cost"),
            (network.lines, "s_max_pu"),
            (network.stores, "e_initial"),
            (network.global_constraints, "constant"),
        ):
            static[attribute] *= self.random.uniform(0.9, 1.1, len(static))


def random_network(seed, *, quadratic=False, extendable=0.0, stochastic=False):
    """`extendable` is the share of the components that are."""
    maker = Maker(seed, quadratic=quadratic)
    maker.grid()
    maker.loads_and_relief()
    maker.generators()
    maker.converters()
    maker.storage_units()
    maker.stores()
    maker.global_constraints()
    if extendable:
        # Older versions of PyPSA fail on a set capacity in scenarios.
        maker.extend(extendable, ["min", "overnight", *["set"] * (not stochastic)])
        maker.limits_on_expansion(by_technology=not stochastic)
    if stochastic:
        maker.scenarios()
    return maker.network


def _fill(values, labels, results):
    """Puts results, which are a frame by snapshot or else a series, where their labels say."""
    if "snapshot" in labels.dims:
        others = [name for name in ("scenario",) if name in labels.dims]
        others += [name for name in labels.dims if name not in ("snapshot", "scenario")]
        labels = labels.to_series().unstack(others)
    else:
        labels = labels.to_series()
    given = results[labels.axes[-1]].to_numpy()
    values[labels.to_numpy()[labels >= 0]] = given[labels >= 0]


def _point(model, solved):
    """The results in the network `solved` as a value for each of the model's variables."""
    values = np.zeros(model.matrices.vlabels.max() + 1)
    for name in set(model.variables) - {"objective_constant"}:
        kind, attribute = name.split("-", 1)
        own = {"s": "p0", "p": "p0" if kind == "Link" else "p"}.get(attribute, attribute)
        if attribute.endswith("_nom"):
            results = solved.components[kind].static[f"{own}_opt"].groupby(level=-1).first()
        else:
            results = solved.components[kind].dynamic[own]
        _fill(values, model.variables[name].labels, results)
    return values[model.matrices.vlabels]


def _multipliers(model, solved):
    """The same for its rows: those of the buses and the global constraints, and else NaN."""
    values = np.full(model.matrices.clabels.max() + 1, np.nan)
    prices = solved.buses_t.marginal_price.mul(solved.snapshot_weightings["objective"], axis=0)
    for name in model.constraints:
        labels = model.constraints[name].labels
        if name.endswith("nodal_balance"):
            _fill(values, labels, prices)
        elif name.startswith("GlobalConstraint-"):
            mu, own = solved.global_constraints["mu"], name.split("-", 1)[1]
            if solved.has_scenarios:
                _fill(values, labels, mu.xs(own, level="name"))
            else:
                values[labels.item()] = mu[own]
    return values[model.matrices.clabels]


def _dual_value(model, multipliers, point):
    """The optimum with those rows priced instead of kept. It is the program's own only for right
    prices, so it judges them also where they are not unique. A quadratic cost is replaced by its
    tangent at the optimal `point`, which leaves the prices as they are."""
    from scipy.optimize import linprog

    matrices, priced = model.matrices, ~np.isnan(multipliers)
    rows, sides, y = matrices.A.tocsr(), matrices.b, multipliers[priced]
    bend = 0 * point if matrices.Q is None else matrices.Q @ point
    signs = np.where(matrices.sense == ">", -1.0, 1.0)
    kept = ~priced & np.isfinite(sides)
    equal, unequal = kept & (matrices.sense == "="), kept & (matrices.sense != "=")
    reach = 1 + abs(point)  # any neighbourhood of an optimum will do, since the program is convex
    least = linprog(
        matrices.c + bend - rows[priced].T @ y,
        rows[unequal].multiply(signs[unequal, None]),
        (signs * sides)[unequal],
        rows[equal],
        sides[equal],
        np.column_stack([np.fmax(matrices.lb, point - reach), np.fmin(matrices.ub, point + reach)]),
    )
    assert least.success, least.message
    assert (y * signs[priced] * (matrices.sense[priced] != "=") <= 0).all()
    return least.fun + y @ sides[priced] - bend @ point / 2


def judge(solved, model, *, share=2e-6):
    """The results in the network `solved` keep every row of PyPSA's `model`, and cost what its
    objective says. Its prices prove that nothing costs less."""
    matrices, point = model.matrices, _point(model, solved)
    excess = matrices.A @ point - matrices.b
    broken = np.select(
        [matrices.sense == "<", matrices.sense == ">"], [excess, -excess], abs(excess)
    )
    assert (broken <= 1e-3 + 1e-9 * abs(point).max()).all(), broken.max()
    assert (np.fmax(matrices.lb - point, point - matrices.ub) <= 1e-3).all()
    cost = matrices.c @ point + (0 if matrices.Q is None else point @ (matrices.Q @ point) / 2)
    assert_allclose(solved.objective, cost, rtol=share)
    assert_allclose(_dual_value(model, _multipliers(model, solved), point), cost, rtol=10 * share)
