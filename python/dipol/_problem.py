"""A family of programs, of which a scenario picks one."""

import json
import math
import operator
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._columns import Columns
from ._engine import Engine
from ._errors import ArgumentError, InputError
from ._library import JSON, PARAMETERS, Handle, PathLike, call, encode, encode_all, lib, text_from
from ._options import Options, as_flag
from ._progress import Progress
from ._results import Solutions
from ._sources import ArraySource, CaseSource, FileSource, Source
from ._table import ScenarioData, as_frame

DcModel = Literal["matpower", "powermodels", "pglearn"]


@dataclass(frozen=True)
class Recipe:
    source: Source
    settings: Mapping[str, object]
    parameters: tuple[str, ...]

    def make(self, *, warnings: bool) -> Handle:
        problem = Handle(lib.dipol_problem_free)
        self.source.build(Options(self.settings, warnings=warnings), problem)
        names = encode_all(self.parameters)
        call(lib.dipol_problem_add_parameters, problem, names, len(names))
        return problem


def _recipe(source: Source, parameters: Iterable[object], **settings: Any) -> Recipe:
    if isinstance(parameters, str):
        raise ArgumentError(f'parameters: expected a list of names, such as ["{parameters}"]')
    flags = {name: as_flag(value) for name, value in settings.items() if value is not None}
    return Recipe(source, flags, tuple(map(str, parameters)))


def _remake(recipe: Recipe) -> "Problem":
    return Problem._of(recipe.make(warnings=False), recipe)


class Problem:
    """A grid or an LP. It never changes, threads may share it, and it pickles.

    `source` is a MATPOWER case (.m, .mat), an LP (.mps, .lp) or a PYPOWER dictionary. The options
    are those of the command: `load_range=(0.7, 1.1)`, `vary={"cost": 0.1}`. `parameters` names
    more of the data that scenarios set, such as "pmax:3" or "rhs:demand".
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
        parameters: Iterable[str | int] = (),
    ) -> None:
        recipe = _recipe(
            CaseSource(source) if isinstance(source, Mapping) else FileSource(source),
            parameters,
            dc_model=dc_model,
            load_range=load_range,
            noise=noise,
            vary=vary or None,
            box=box,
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
        self._engine = Engine(lib.dipol_workspace_for_problem, handle, self._columns)

    def _taking(self, scenarios: ScenarioData) -> "Problem":
        """This problem, with any further parameters that a frame's columns name."""
        frame = as_frame(scenarios)
        if frame is None or not isinstance(self._origin, Recipe):
            return self
        try:
            self._columns.find(frame.columns)
        except InputError:
            names = (*self._origin.parameters, *map(str, frame.columns))
            return _remake(replace(self._origin, parameters=names))
        return self

    @property
    def parameters(self) -> tuple[str, ...]:
        """The names of a scenario's columns, in the order that an array must have."""
        return self._columns.names(PARAMETERS)

    @property
    def nominal(self) -> NDArray[np.float64]:
        """The scenario that is the problem as written."""
        return self._columns.nominal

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
    ) -> NDArray[np.float64]:
        """Draws scenarios first, first + 1, ... of the seed's sequence, which training never
        uses."""
        if operator.index(count) < 0 or not 0 <= operator.index(first) < 2**63:
            raise ArgumentError(f"count and first must be from 0 to 2**63, not {count} and {first}")
        options = Options({"seed": seed, "load_range": load_range, "noise": noise})
        values = np.empty((count, len(self.nominal)))
        options.run(lib.dipol_sample, self._handle, options, first, count, values.ctypes)
        return values

    def solve(
        self,
        scenarios: ScenarioData = None,
        *,
        primal: bool = False,
        flows: bool = False,
        prices: bool = False,
        duals: bool = False,
        gap: float | None = None,
        threads: int | None = None,
        progress: Progress = None,
    ) -> Solutions:
        """Solves each scenario without a model, or by default the problem as written. A frame may
        name any of the problem's data."""
        wanted = {"primal": primal, "flows": flows, "prices": prices, "duals": duals}
        engine = self._taking(scenarios)._engine
        return engine.solve(scenarios, {"gap": gap, "threads": threads}, progress, **wanted)

    def __reduce__(self) -> tuple[Any, ...]:
        if isinstance(self._origin, Recipe):
            return _remake, (self._origin,)
        return getattr, (self._origin(), "problem")

    def __repr__(self) -> str:
        return f"<dipol.Problem {summary(self)}>"


def summary(problem: Problem) -> str:
    facts = problem.info()["problem"]
    return "{name}: {rows} rows, {columns} columns, {parameter_count} parameters".format(**facts)
