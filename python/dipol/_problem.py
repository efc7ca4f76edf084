"""A family of programs, of which a scenario picks one."""

import json
import math
import operator
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import ExitStack, nullcontext
from ctypes import byref
from dataclasses import dataclass, fields, replace
from functools import partial
from typing import Any, Literal, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._columns import Columns
from ._device import ResidentTable, device_of
from ._elements import Elements
from ._engine import Engine, summarise
from ._errors import ArgumentError, InputError
from ._files import Contingencies, KeptFile, OutageRates, Records, keep_records
from ._joined import Files, join
from ._library import (
    JSON,
    PARAMETERS,
    CreditFigures,
    Handle,
    PathLike,
    call,
    encode,
    encode_all,
    lib,
    text_from,
)
from ._names import keep_contingencies
from ._options import Options, as_flag
from ._plan import Plan, Search
from ._progress import Progress
from ._results import Credit, Solutions, Summary, Values
from ._sources import ArraySource, CaseSource, FileSource, Source
from ._stream import Draws, Stream, read_rates, refuse
from ._study import ByElement, Details, Study
from ._table import Part, ScenarioData, Table, advising_on_labels, as_frame

T = TypeVar("T")
DcModel = Literal["matpower", "powermodels", "pglearn"]
Objective = Literal["cost", "shed"]
Commitment = Literal["fixed", "relaxed"]
EmergencyRating = Literal["A", "B", "C"] | float
Horizon = Literal["all"] | int
RECORD_OPTIONS = (
    "storage",
    "ramps",
    "budgets",
    "constraints",
    "reserves",
    "candidates",
    "plan_limits",
)


@dataclass(frozen=True)
class Recipe:
    source: Source
    settings: Mapping[str, object]
    """A KeptFile among them stands for its path."""
    parameters: tuple[tuple[str, ...], ...]
    """In the groups in which they were added."""

    def make(self, *, warnings: bool) -> Handle:
        problem, settings = Handle(lib.dipol_problem_free), dict(self.settings)
        with ExitStack() as files:
            for name, value in self.settings.items():
                if isinstance(value, KeptFile):
                    settings[name] = files.enter_context(value.on_disk())
            self.source.build(Options(settings, warnings=warnings), problem)
        for names in map(encode_all, self.parameters):
            call(lib.dipol_problem_add_parameters, problem, names, len(names))
        return problem

    def adding(self, names: Iterable[object]) -> "Recipe":
        return replace(self, parameters=(*self.parameters, tuple(map(str, names))))


def _recipe(
    source: Source,
    parameters: Iterable[object],
    contingencies: Contingencies | None = None,
    **settings: Any,
) -> Recipe:
    if isinstance(parameters, str):
        raise ArgumentError(f'parameters: expected a list of names, such as ["{parameters}"]')
    if contingencies is None:
        refuse("there are no contingencies", emergency_rating=settings.get("emergency_rating"))
    flags = {
        name: keep_records(name, value) if name in RECORD_OPTIONS else as_flag(value)
        for name, value in settings.items()
        if value is not None
    }
    named = Recipe(source, {**flags, "names": b"on"}, ())
    kept = keep_contingencies(
        contingencies,
        lambda: Columns(named.make(warnings=False)),
        by_name=flags.get("names") == b"on",
    )
    return Recipe(source, {**flags, "contingencies": kept}, ()).adding(parameters)


def _remake(recipe: Recipe) -> "Problem":
    return Problem._of(recipe.make(warnings=False), recipe)


class Problem:
    """A grid or an LP. It never changes, threads may share it, and it pickles.

    `source` is a MATPOWER case (.m, .mat), an LP (.mps, .lp) or a PYPOWER dictionary. The options
    are those of the command: `load_range=(0.7, 1.1)`, `vary={"cost": 0.1}`. `parameters` names
    more of the data that scenarios set, such as "pmax:3" or "rhs:demand". `contingencies` is "all",
    a file, or a list of branches or of groups of them, which a mapping may name. There a string is
    a branch's name. With `names=True`, all inputs and results go by the elements' names.

    `storage`, `ramps`, `budgets`, `constraints`, `reserves`, `candidates` and `plan_limits` are
    each a CSV file or a frame. The first three tie a table's rows together, as steps of horizons.
    """

    def __init__(
        self,
        source: PathLike | Mapping[str, Any],
        *,
        dc_model: DcModel | None = None,
        load_range: tuple[float, float] | None = None,
        noise: float | None = None,
        vary: Mapping[str, float] | None = None,
        box: float | None = None,
        minimise: Objective | None = None,
        shed_cost: float | None = None,
        spill_cost: float | None = None,
        overload_cost: float | None = None,
        commitment: Commitment | None = None,
        dclines: bool | None = None,
        contingencies: Contingencies | None = None,
        emergency_rating: EmergencyRating | None = None,
        storage: Records = None,
        ramps: Records = None,
        budgets: Records = None,
        constraints: Records = None,
        reserves: Records = None,
        reserve_shortfall_cost: float | None = None,
        horizon: Horizon | None = None,
        look_ahead: int | None = None,
        candidates: Records = None,
        plan_limits: Records = None,
        parameters: Iterable[str | int] = (),
        names: bool | None = None,
    ) -> None:
        origin: Source
        if isinstance(source, Mapping):
            origin = CaseSource(
                source, dclines=as_flag(dclines) == b"on", names=as_flag(names) == b"on"
            )
        else:
            origin = FileSource(source)
        recipe = _recipe(
            origin,
            parameters,
            dc_model=dc_model,
            load_range=load_range,
            noise=noise,
            vary=vary or None,
            box=box,
            minimise=minimise,
            shed_cost=shed_cost,
            spill_cost=spill_cost,
            overload_cost=overload_cost,
            commitment=commitment,
            dclines=dclines,
            contingencies=contingencies,
            emergency_rating=emergency_rating,
            storage=storage,
            ramps=ramps,
            budgets=budgets,
            constraints=constraints,
            reserves=reserves,
            reserve_shortfall_cost=reserve_shortfall_cost,
            horizon=horizon,
            look_ahead=look_ahead,
            candidates=candidates,
            plan_limits=plan_limits,
            names=names,
        )
        self._adopt(recipe.make(warnings=True), recipe)

    @classmethod
    def from_arrays(
        cls,
        cost: ArrayLike,
        matrix: Any,
        *,
        row_lower: ArrayLike = -math.inf,
        row_upper: ArrayLike = math.inf,
        lower: ArrayLike = 0.0,
        upper: ArrayLike = math.inf,
        offset: float = 0.0,
        maximise: bool = False,
        name: str = "lp",
        row_names: Sequence[str] | None = None,
        column_names: Sequence[str] | None = None,
        vary: Mapping[str, float] | None = None,
        box: float | None = None,
        parameters: Iterable[str] = (),
    ) -> "Problem":
        """Minimise offset + cost @ x subject to row_lower <= matrix @ x <= row_upper and
        lower <= x <= upper. The matrix is a SciPy sparse array or a dense one. Rows are named
        r0, r1, ... and columns c0, c1, ... unless you name them."""
        sides = {"row_lower": row_lower, "row_upper": row_upper}
        source = ArraySource(
            matrix,
            {"cost": cost, "lower": lower, "upper": upper, **sides},
            {"row_names": row_names, "column_names": column_names},
            name=encode(name),
            offset=float(offset),
            maximise=bool(maximise),
        )
        recipe = _recipe(source, parameters, vary=vary or None, box=box)
        return cls._of(recipe.make(warnings=True), recipe)

    @classmethod
    def _of(cls, handle: Handle, origin: "Recipe | Callable[[], Any]") -> "Problem":
        problem = cls.__new__(cls)
        problem._adopt(handle, origin)
        return problem

    def _adopt(self, handle: Handle, origin: "Recipe | Callable[[], Any]") -> None:
        """For a model's problem, `origin` gives that model."""
        self._handle, self._origin = handle, origin
        self._columns = Columns(handle)
        self._engine = Engine(lib.dipol_workspace_for_problem, handle)

    def _grown(self, add: Callable[[Handle], T]) -> "tuple[Problem, T]":
        """A copy with the parameters that `add` gives its handle, and what `add` returns."""
        assert isinstance(self._origin, Recipe)
        handle = self._origin.make(warnings=False)
        result, known = add(handle), set(self.parameters)
        gained = [name for name in Columns(handle).names(PARAMETERS) if name not in known]
        return Problem._of(handle, self._origin.adding(gained)), result

    def _reading(self, scenarios: ScenarioData) -> "tuple[Problem, Table | None]":
        """This problem with any further parameters that the tables name, unless it is a model's,
        and their scenarios."""
        data, problem = join(scenarios), self
        if isinstance(data, Files):
            if isinstance(self._origin, Recipe):
                problem, read = self._grown(partial(data.read, lib.dipol_reader_join_adding))
            else:
                read = data.read(lib.dipol_reader_join, self._handle)
            return problem, Table(read[0], problem._columns, read[1])
        frame = as_frame(data)
        with advising_on_labels(frame):
            if frame is not None and isinstance(self._origin, Recipe):
                try:
                    self._columns.find(frame.columns)
                except InputError:
                    problem = _remake(self._origin.adding(frame.columns))
            return problem, None if data is None else Table(data, problem._columns)

    def _streaming(
        self, scenarios: ScenarioData, draws: Draws, resume: PathLike | None = None
    ) -> "tuple[Problem, Stream]":
        """The same, with the statuses that outages are drawn for."""
        draws.check(scenarios is not None)
        if isinstance(scenarios, Part):
            problem, table = self._reading(scenarios.data)
            place = {"offset": scenarios.offset, "period": scenarios.whole.count}
            return problem, Stream(problem._columns, table, draws, timing=scenarios.whole, **place)
        if device := device_of(scenarios):
            if draws.outage_rates:
                raise ArgumentError("outage_rates are drawn on scenarios in the host's memory")
            return self, Stream(self._columns, ResidentTable(scenarios, device), draws)
        problem, table = self._reading(scenarios)
        if draws.outage_rates and isinstance(self._origin, Recipe):
            width = len(problem.nominal)
            adding = lib.dipol_outage_rates_read_adding
            problem, _ = problem._grown(
                partial(read_rates, adding, draws.outage_rates, resume=resume)
            )
            if table and table.width == width:
                table.widen(problem.nominal)
        elif draws.outage_rates:
            read_rates(lib.dipol_outage_rates_read, draws.outage_rates, self._handle)
        return problem, Stream(problem._columns, table, draws)

    @property
    def parameters(self) -> tuple[str, ...]:
        """The names of a scenario's columns, in the order that an array must have."""
        return self._columns.names(PARAMETERS)

    @property
    def nominal(self) -> NDArray[np.float64]:
        """The scenario that is the problem as written."""
        return self._columns.nominal

    @property
    def buses(self) -> Any:
        """A frame with a row for each column of `prices`."""
        return Elements(self._columns).buses()

    @property
    def units(self) -> Any:
        """A frame with a row for each column of `primal`: generators, DC lines and stores."""
        return Elements(self._columns).units()

    @property
    def branches(self) -> Any:
        """A frame with a row for each column of `flows`."""
        return Elements(self._columns).branches()

    def info(self) -> dict[str, Any]:
        """What `dipol info --json` prints."""
        return dict(json.loads(text_from(lib.dipol_problem_describe, self._handle, JSON)))

    def sample(
        self,
        count: int,
        *,
        seed: int = 0,
        first: int = 0,
        load_range: tuple[float, float] | None = None,
        noise: float | None = None,
        outage_rates: OutageRates = None,
    ) -> Values:
        """Draws scenarios first, first + 1, ... of the seed's sequence, which training never uses.
        They are an array, or with `outage_rates` a frame, since they may then have more columns."""
        if operator.index(count) < 0 or not 0 <= operator.index(first) < 2**63:
            raise ArgumentError(f"count and first must be from 0 to 2**63, not {count} and {first}")
        sampling = {"seed": seed, "load_range": load_range, "noise": noise}
        problem, stream = self._streaming(
            None, Draws.of(count=1, outage_rates=outage_rates, **sampling)
        )
        values = stream.samples(first, count)
        if outage_rates is None:
            return values
        import pandas as pd

        return pd.DataFrame(values, pd.RangeIndex(first, first + count), problem.parameters)

    def solve(
        self,
        scenarios: ScenarioData = None,
        *,
        primal: bool = False,
        flows: bool = False,
        prices: bool = False,
        duals: bool = False,
        levels: bool = False,
        water_values: bool = False,
        reserve_prices: bool = False,
        gradient: bool = False,
        binding: bool = False,
        summary: bool = False,
        report: bool = False,
        elements: bool = False,
        emissions: ByElement = None,
        coordinates: ByElement = None,
        gap: float | None = None,
        device: str | None = None,
        threads: int | None = None,
        progress: Progress = None,
        **draws: Any,
    ) -> Solutions:
        """Solves each scenario without a model, or by default the problem as written. A table may
        name any of the problem's data. `draws` are as for `study`."""
        wanted = {"primal": primal, "flows": flows, "prices": prices, "duals": duals}
        wanted |= {"levels": levels, "water_values": water_values, "reserve_prices": reserve_prices}
        wanted |= {"gradient": gradient, "binding": binding, "summary": summary}
        details = Details.of(scenarios, report, elements, emissions, coordinates)
        problem, stream = self._streaming(scenarios, Draws.of(**draws))
        settings = {"gap": gap, "device": device, "threads": threads}
        return problem._engine.solve(stream, settings, progress, details=details, **wanted)

    def study(
        self,
        scenarios: ScenarioData = None,
        *,
        report: bool = False,
        elements: bool = False,
        emissions: ByElement = None,
        coordinates: ByElement = None,
        gap: float | None = None,
        device: str | None = None,
        threads: int | None = None,
        progress: Progress = None,
        **draws: Any,
    ) -> Summary:
        """Solves as `solve` does, but keeps only the summary: memory does not grow with draws.

        `elements` adds the frames `units` and `branches`. `emissions` gives units' rates in t/MWh,
        and `coordinates` the places of buses, for the report's map.

        `draws` are `count`, for that many samples in place of `scenarios`, with `load_range` and
        `noise`; `outage_rates`, a file or a mapping from element to probability;
        `lasting_outages`, to read its column duration too; `repeat`, for that many passes with
        fresh outages; `seed`; and `step_hours`, the length of a step where the table does not say.
        """
        problem, stream = self._streaming(scenarios, Draws.of(**draws))
        settings = {"gap": gap, "device": device, "threads": threads}
        details = Details.of(scenarios, report, elements, emissions, coordinates)
        return summarise(problem._engine.study(stream, settings, progress, details))

    def credit(
        self,
        scenarios: ScenarioData,
        of: str | int,
        *,
        metric: Literal["eue", "lole"] | None = None,
        gap: float | None = None,
        threads: int | None = None,
        progress: Progress = None,
        **draws: Any,
    ) -> Credit:
        """The capacity credit (ELCC) of a unit, by its name or its row from 1, or of "store:NAME".
        The problem must be able to shed. `draws` are as for `study`, without samples."""
        given = Draws.of(**draws)
        if scenarios is None:
            raise ArgumentError("a credit needs a table with a row for each step")
        given.check(has_table=True)
        problem, stream = self._streaming(scenarios, Draws())
        rates, found = given.outage_rates, CreditFigures()
        with (
            stream.whole(labelled=True) as steps,
            rates.on_disk() if rates else nullcontext() as path,
        ):
            settings = {"outage_rates": path, "metric": metric, "gap": gap, "threads": threads}
            options = Options(vars(given) | settings)
            arguments = (problem._handle, steps, encode(str(of)), options, byref(found))
            options.run(lib.dipol_capacity_credit, *arguments, progress=progress)
        return Credit(*(getattr(found, field.name) for field in fields(Credit)))

    def expand(
        self,
        scenarios: ScenarioData = None,
        *,
        summary: bool = False,
        report: bool = False,
        elements: bool = False,
        emissions: ByElement = None,
        coordinates: ByElement = None,
        gap: float | None = None,
        time_limit: float | None = None,
        threads: int | None = None,
        progress: Progress = None,
        **draws: Any,
    ) -> Plan:
        """Chooses what to build of the problem's `candidates`, as `dipol expand` does. At Ctrl-C or
        the `time_limit` in seconds, it warns and returns the best plan so far.

        `summary`, or any of the next four, adds the figures of the plan's operation. Those four and
        `draws` are as for `study`, but for `count`."""
        problem, stream = self._streaming(scenarios, Draws.of(**draws))
        details = Details.of(scenarios, report, elements, emissions, coordinates)
        study = Study(problem._handle, details, stream.draws) if summary or details else None
        search = Search(stream, {"gap": gap, "time_limit": time_limit, "threads": threads})
        has_ended = search.run(progress)
        return search.plan(search.operate(study, progress) if study and has_ended else None)

    def __reduce__(self) -> tuple[Any, ...]:
        if isinstance(self._origin, Recipe):
            return _remake, (self._origin,)
        return getattr, (self._origin(), "problem")

    def __repr__(self) -> str:
        return f"<dipol.Problem {headline(self)}>"


def headline(problem: Problem) -> str:
    facts = problem.info()["problem"]
    return "{name}: {rows} rows, {columns} columns, {parameter_count} parameters".format(**facts)
