"""The search for the cheapest plan, in one process or with its parts solved elsewhere."""

import ctypes
import json
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from copy import copy
from dataclasses import dataclass, field, fields
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._engine import Engine, Settings
from ._errors import ArgumentError, warn
from ._library import HTML, JSON, PARAMETERS, TEXT, Handle, bytes_from, call, lib, text_from
from ._options import Options
from ._progress import Progress, Stretches
from ._results import Summary
from ._stream import Stream
from ._study import Study
from ._table import Table

Trial = NDArray[np.float64]
# Gives the bytes of that many parts of a round, in their order.
PartSolver = Callable[[Trial, int], Iterable[bytes]]


@dataclass(frozen=True, repr=False)
class Plan(Summary):
    """What to build. Its figures are those of `dipol expand --summary`, such as `total_cost`,
    `bound`, `gap` and `status`."""

    columns: dict[str, float] = field(default_factory=dict)
    """The plan as columns of a table: `problem.solve(table.assign(**plan.columns))`."""

    @property
    def built(self) -> Any:
        """A Series of MW, by kind and target."""
        import pandas as pd

        return pd.DataFrame(self.figures["plan"]).set_index(["kind", "target"])["built"]


class _Lent(Engine):
    def __init__(self, workspace: Handle, options: Options) -> None:
        self._lent = workspace, options

    @contextmanager
    def _workspace(self, solving: bool, settings: Settings) -> Iterator[tuple[Handle, Options]]:
        yield self._lent


class Search(Handle):
    def __init__(
        self, stream: Stream, settings: Mapping[str, object], *, warnings: bool = True
    ) -> None:
        super().__init__(lib.dipol_plan_free, (stream, stream.columns.problem, stream.rates))
        if stream.table is None:
            raise ArgumentError("a plan needs a table of steps, in the host's memory")
        self._table, problem, draws = stream.table, stream.columns.problem, stream.draws
        names = enumerate(stream.columns.names(PARAMETERS))
        self._positions = {name: at for at, name in names if name.startswith("built:")}
        drawing = ("repeat", "seed", "step_hours", "lasting_outages")
        settings = {**settings, **{name: getattr(draws, name) for name in drawing}}
        self._options = Options(settings, warnings=warnings)
        view, self._arrays = stream.plain_pass()
        arguments = problem, ctypes.byref(view), stream.rates, self._options, self.out
        self._options.run(lib.dipol_plan_create, *arguments)

    def solve_part(self, trial: Trial, part: int) -> bytes:
        def solve(plan: Handle, *outputs: object) -> int:
            return int(lib.dipol_plan_solve_part(plan, trial.ctypes, part, *outputs))

        return bytes_from(solve, self)

    def _share_out(self, solve: PartSolver, progress: Progress) -> None:
        trial, parts = np.empty(len(self._positions)), ctypes.c_uint64()
        with Stretches(progress, 1) as shown:
            listener = shown.next(1)
            while True:
                call(lib.dipol_plan_next_round, self, trial.ctypes, ctypes.byref(parts))
                if parts.value == 0:
                    return
                for part in solve(trial.copy(), parts.value):
                    add = lib.dipol_plan_add_part
                    self._options.run(add, self, part, len(part), progress=listener)

    def run(self, progress: Progress, solve: PartSolver | None = None) -> bool:
        """Whether it came to its end. After Ctrl-C the best plan so far stands, if there is one."""
        try:
            if solve:
                self._share_out(solve, progress)
            else:
                self._options.run(lib.dipol_plan_search, self, progress=progress)
        except KeyboardInterrupt:
            if not lib.dipol_plan_built(self):
                raise
            return False
        return True

    def _built(self) -> list[float]:
        return list(
            (ctypes.c_double * len(self._positions)).from_address(lib.dipol_plan_built(self))
        )

    def operate(self, study: Study, progress: Progress) -> Study:
        self._options.run(lib.dipol_plan_study, self, study, progress=progress)
        return study

    def table_with_plan(self) -> Table:
        table = copy(self._table)
        table.values = table.values.astype(np.float64)
        table.values[:, list(self._positions.values())] = self._built()
        return table

    def engine(self) -> Engine:
        """One that solves in the search's own workspace: see dipol_plan_workspace."""
        return _Lent(Handle(None, self, lib.dipol_plan_workspace(self)), self._options)

    def plan(self, study: Study | None) -> Plan:
        """With the study of its operation."""
        render = partial(text_from, lib.dipol_plan_render, self, study)
        operation = study.summary() if study else Summary({}, "", None)
        given = {one.name: getattr(operation, one.name) for one in fields(operation)}
        given |= {"figures": json.loads(render(JSON)), "text": render(TEXT)}
        given["html"] = operation.html and render(HTML)
        plan = Plan(**given, columns=dict(zip(self._positions, self._built(), strict=True)))
        if plan.status != "optimal":
            warn(plan.text.splitlines()[0])
        return plan
