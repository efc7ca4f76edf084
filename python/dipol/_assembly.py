"""A case that is put together from blocks of units, DC lines and stores, with the rows among them.

An array has an entry for each element of its block, or is [times][elements]. One row stands for all
times. An *output* is an element's number in the order of adding, whatever its kind."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from . import _case_tables as tables
from ._assembly_plan import LIMIT_HEADER, Lines, Plan, Sum
from ._errors import ArgumentError
from ._files import KeptFile
from ._problem import Problem

UNIT, LINE, STORE = KINDS = ("gen", "dcline", "store")
LONGEST_NAME = 190  # bytes, which leaves room for a number that tells namesakes apart
SUM_HEADER = ("name", "unit", "weight", "min", "max")
NO_FINAL = -1e15  # MWh
CANDIDATE_KINDS = {UNIT: "unit", LINE: "dcline", STORE: "store"}
Limits = tuple[Any, Any]


@dataclass
class Block:
    """A unit or a store gives its output to `bus`. A DC line takes it from there, and gives
    `efficiency` times as much to `to`."""

    kind: str
    names: list[str]
    bus: Any
    active: Any
    least: Any
    most: Any
    linear: Any = 0.0
    """The cost is scale * (linear * output + quadratic * output^2). A DC line's cannot vary."""
    quadratic: Any = 0.0
    scale: Any = 1.0
    fuels: Sequence[str] = ()
    to: Any = None
    efficiency: Any = 1.0
    storage: dict[str, Any] = field(default_factory=dict)
    """A store's further columns of the option storage, and its inflow."""
    capacities: Any = -1
    """The one in the plan that each element follows, if any: see _assembly_plan.py."""

    def wide(self, values: Any) -> Any:
        """As [times or 1][elements]."""
        values = np.atleast_2d(values)
        return np.broadcast_to(values, (len(values), len(self.names)))


def distinct(names: Iterable[str], taken: set[str]) -> list[str]:
    """Names that the library keeps as they are, and that `taken` did not have."""
    given = []
    for name in names:
        short = " ".join(name.encode()[:LONGEST_NAME].decode(errors="ignore").split()) or "unnamed"
        new = short if short not in taken else f"{short} ({len(taken)})"
        taken.add(new)
        given.append(new)
    return given


class Assembly(tables.Case):
    def __init__(self, times: Any, **given: Any) -> None:
        super().__init__(times, bus_name=[], **given)
        self.blocks: list[Block] = []
        self.ties: list[Sum] = []
        self.budgets: list[Sum] = []
        self.ramps: list[tuple[Any, Any, Any]] = []
        """Outputs, and by how many MW they may rise and fall into each step."""
        self.demand = np.zeros((len(times), 0))
        self.hours, self.weights = np.ones((2, len(times)))
        self.branch_capacities: Any = ()
        self.budget_hours: Any = None
        self.spare_bus: int | None = None
        """See _assembly_parts.py."""
        self.store_names: set[str] = set()
        self.plan = Plan()
        self.guessed: Any = np.full((2, 1), np.inf)
        """How far each output may go below 0 and above, where that is only guessed."""

    @property
    def ties_steps(self) -> bool:
        return bool(self.store_names or self.ramps or self.budgets)

    def add_buses(self, names: Sequence[str], demand: Any = 0.0) -> Any:
        """Returns their numbers."""
        self.tables["bus_name"] += names
        added = np.broadcast_to(demand, (len(self.times), len(names)))
        self.demand = np.hstack([self.demand, added])
        return np.arange(self.demand.shape[1] - len(names), self.demand.shape[1]) + 1

    def add(self, block: Block) -> Any:
        """Returns its outputs."""
        first = sum(len(other.names) for other in self.blocks)
        if block.kind == STORE:
            block.names = distinct(block.names, self.store_names)
        block.bus, block.active = block.wide(block.bus)[0], block.wide(block.active)[0]
        block.least, block.most = block.wide(block.least), block.wide(block.most)
        block.capacities = block.wide(block.capacities)[0]
        if block.names:
            self.blocks.append(block)
        return first + np.arange(len(block.names))

    def _kinds(self) -> Any:
        """Of each output, as a place in KINDS."""
        counts = [len(block.names) for block in self.blocks]
        return np.repeat([KINDS.index(block.kind) for block in self.blocks], counts)

    def places(self) -> Any:
        """Each output's column in `primal`."""
        return np.argsort(np.argsort(self._kinds(), kind="stable"))

    def rows(self) -> Any:
        """Each output's row among those of its kind, from 0."""
        kinds = self._kinds()
        return self.places() - np.searchsorted(np.sort(kinds), kinds)

    def _of_kind(self, kind: str) -> Iterable[tuple[int, Block]]:
        """Each with the number of rows before it."""
        first = 0
        for block in self.blocks:
            if block.kind == kind:
                yield first, block
                first += len(block.names)

    def _write_units(self) -> None:
        units, costs, names = [], [], []
        fuels: list[str] = []
        for first, block in self._of_kind(UNIT):
            linear = block.wide(block.linear)
            nominal = tables.nominal(block.least), tables.nominal(block.most)
            units.append(tables.units(block.bus, block.active, *nominal))
            costs.append(tables.costs(block.quadratic, linear[0]))
            names += block.names
            fuels += block.fuels or [""] * len(block.names)
            for kind, values in (("pmin:", block.least), ("pmax:", block.most), ("cost:", linear)):
                self.vary(kind, values, block.active, first)
            self.vary("cost_scale:", block.wide(block.scale), block.active, first)
        self.tables |= {"gen": np.vstack(units), "gencost": np.vstack(costs)}
        self.tables |= {"gen_name": names, "genfuel": fuels}

    def _write_lines(self) -> None:
        lines, costs, names = [], [], []
        for first, block in self._of_kind(LINE):
            efficiency, ends = block.wide(block.efficiency), (block.bus, block.to)
            # A DC line must deliver something. For an efficiency of 0, that is a rounding error.
            share = np.minimum(1 - efficiency.max(axis=0), np.nextafter(1, 0))
            nominal = tables.nominal(block.least), tables.nominal(block.most)
            lines.append(tables.dc_lines(ends, block.active, *nominal, 0, share))
            costs.append(tables.costs(block.quadratic, block.wide(block.linear)[0]))
            names += block.names
            for kind, values in (("dcline_pmin:", block.least), ("dcline_pmax:", block.most)):
                self.vary(kind, tables.dc_limit(values, 0, share), block.active, first)
            self.vary("dcline_efficiency:", efficiency, block.active, first)
        if names:
            self.tables |= {"dcline": np.vstack(lines), "dclinecost": np.vstack(costs)}
            self.tables["dcline_name"] = names

    def _store_columns(self, block: Block) -> dict[str, Any]:
        """Those of the file. There the limits on the level hold all that it may ever be."""
        given = {"power": block.most, "charge_power": 0.0 - block.least, "cost": block.linear}
        series = {key: block.wide(values) for key, values in (given | block.storage).items()}
        initial = series.pop("initial")[0]
        written = {key: values[-1] for key, values in series.items() if key != "inflow"}
        written["energy"] = np.fmax(series["energy"].max(axis=0), initial)
        written["min_level"] = np.fmin(series["min_level"].min(axis=0), initial)
        # The final level does not grow with a capacity, so it must lie below all that may.
        grows = block.capacities >= 0
        written["min_level"] = np.where(
            grows, np.minimum(written["min_level"], 0), written["min_level"]
        )
        written["min_level"][grows & (written["min_level"] < 0) & ~np.isnan(initial)] = NO_FINAL
        for key, values in series.items():
            kind = key if key == "inflow" else f"store_{key}"
            for k in np.flatnonzero((values != written.get(key, 0)).any(axis=0)):
                self.named_columns[f"{kind}:{block.names[k]}"] = values[:, k]
        final = np.where(np.isnan(initial), np.nan, written["min_level"])
        buses = [f"{self.signs}{bus}" for bus in block.bus]
        return {"name": block.names, "bus": buses, "initial": initial, "final": final, **written}

    def _storage(self) -> Lines:
        blocks = [self._store_columns(block) for _, block in self._of_kind(STORE)]
        header = list(dict.fromkeys(key for block in blocks for key in block))
        lines: Lines = [header]
        for block in blocks:
            blank = [""] * len(block["name"])
            lines += zip(*(block.get(key, blank) for key in header), strict=True)
        return lines

    def _keys(self, store_word: str) -> list[str]:
        """How the files refer to each output."""
        words = {UNIT: self.signs, LINE: f"dcline:{self.signs}"}
        names = ((block.kind, name) for block in self.blocks for name in block.names)
        return [
            f"{store_word}:{name}" if kind == STORE else f"{words[kind]}{row + 1}"
            for (kind, name), row in zip(names, self.rows(), strict=True)
        ]

    def _ramps(self) -> Lines:
        lines: Lines = [("unit", "up", "down")]
        keys = self._keys("store") if self.ramps else []
        for outputs, *changes in self.ramps:
            up, down = (change / self.hours[:, None] for change in changes)
            units = [keys[output] for output in outputs]
            lines += zip(units, tables.nominal(up), tables.nominal(down), strict=True)
            for kind, values in (("ramp_up", up), ("ramp_down", down)):
                for k in np.flatnonzero(tables.varies(values)):
                    self.named_columns[f"{kind}:{units[k]}"] = values[:, k]
        return lines

    def _sums(self, sums: list[Sum], store_word: str) -> Lines:
        keys = self._keys(store_word) if sums else []
        lines: Lines = [SUM_HEADER]
        for name, row in zip(names_of(sums), sums, strict=True):
            terms = zip(row.outputs, row.weights, strict=True)
            lines += ((name, keys[output], by, row.least, row.most) for output, by in terms)
        return lines

    def _candidates(self) -> Lines:
        for kind in KINDS:
            for first, block in self._of_kind(kind):
                for k, name in enumerate(block.names):
                    target = name if kind == STORE else f"{self.signs}{first + k + 1}"
                    self.plan.follow((CANDIDATE_KINDS[kind], target), block.capacities[k])
        for row, capacity in enumerate(self.branch_capacities, 1):
            self.plan.follow(("branch", f"{self.signs}{row}"), capacity)
        return self.plan.candidate_lines(self.weights.sum())

    def _plan_limits(self) -> Lines:
        lines: Lines = [LIMIT_HEADER]
        rows, targets = self.plan.rows(), self.plan.targets
        for name, row in zip(names_of(rows), rows, strict=True):
            terms = zip(row.outputs, row.weights, strict=True)
            lines += ((name, *targets[k], by, row.least, row.most) for k, by in terms)
        return lines

    def assemble(self, options: dict[str, Any], aliases: Mapping[Any, int]) -> tuple[Problem, Any]:
        """As `finish`, which it ends with."""
        numbers = np.arange(self.demand.shape[1]) + 1
        self.tables["bus"] = tables.buses(numbers, self.demand[0])
        self.vary("", self.demand)
        self._write_units()
        self._write_lines()
        files = {
            "storage": self._storage(),
            "ramps": self._ramps(),
            "budgets": self._sums(self.budgets, "level"),
            "constraints": self._sums(self.ties, "store"),
            "candidates": self._candidates(),
            "plan_limits": self._plan_limits(),
        }
        if self.budget_hours is not None:
            for name in names_of(self.budgets):
                self.named_columns[f"budget_hours:{name}"] = self.budget_hours
        own = {name: _file(name, lines) for name, lines in files.items() if len(lines) > 1}
        for name in own:
            if options.get(name) is not None:
                raise ArgumentError(f"{name}: the network brings its own, so add these to it")
        return self.finish(options | own, aliases)


def names_of(sums: list[Sum]) -> list[str]:
    return distinct((row.name for row in sums), set())


def _file(name: str, lines: Lines) -> KeptFile:
    """A number that is not finite is a blank cell."""

    def cell(value: Any) -> object:
        return value if isinstance(value, str) else float(value) if np.isfinite(value) else ""

    return KeptFile.of_rows(name, (map(cell, line) for line in lines))
