"""Bounds and solves batches, in workspaces that are kept for the next call."""

import ctypes
from collections.abc import Mapping
from typing import Any

import numpy as np

from ._columns import Columns
from ._errors import warn
from ._library import DUALS, FLOWS, PRICES, PRIMAL, Handle, Results, lib
from ._options import Options
from ._progress import Progress
from ._results import STATUSES, Bounds, Solutions, Values
from ._table import ScenarioData, Table

LISTS = {"primal": PRIMAL, "flows": FLOWS, "prices": PRICES, "duals": DUALS}
Settings = Mapping[str, object]


class Engine:
    """Any number of threads may call it: each takes a workspace off the shelf, or makes one."""

    def __init__(self, create: Any, source: Handle, columns: Columns) -> None:
        self._create, self._source, self._columns = create, source, columns
        # Only the latest settings keep their workspaces, which bounds the memory.
        self._shelves: dict[str, tuple[Settings, list[tuple[Handle, Options]]]] = {}

    def bound(
        self, data: ScenarioData, settings: Settings, progress: Progress, **wanted: bool
    ) -> Bounds:
        table, results = Table(data, self._columns), Results()
        values = self._outputs(table, results, bound=True, **wanted)
        self._run(lib.dipol_bound, table, results, settings, progress)
        return Bounds(far_scenarios=results.far_scenarios, **_labelled(table, values))

    def solve(
        self, data: ScenarioData, settings: Settings, progress: Progress, **wanted: bool
    ) -> Solutions:
        table = Table(self._columns.nominal[None] if data is None else data, self._columns)
        outcomes = np.empty(table.count, np.int32)
        results = Results(outcome=outcomes.ctypes.data)
        values = self._outputs(table, results, objective=True, bound=True, gap=True, **wanted)
        self._run(lib.dipol_solve, table, results, settings, progress)
        failed = np.count_nonzero(outcomes == STATUSES.index("failed"))
        if failed:
            warn(f'no answer could be certified for {failed} of the scenarios, marked "failed"')
        return Solutions(
            table.statuses(outcomes),
            highs_scenarios=results.highs_scenarios,
            **_labelled(table, values),
        )

    def _outputs(self, table: Table, results: Results, **wanted: bool) -> dict[str, Any]:
        """Makes the arrays that are wanted, and points `results` at them."""
        arrays = {}
        for name in filter(wanted.get, wanted):
            width = [self._columns.count(LISTS[name])] if name in LISTS else []
            arrays[name] = np.empty([table.count, *width])
            setattr(results, name, arrays[name].ctypes.data)
        return arrays

    def _run(
        self, function: Any, table: Table, results: Results, settings: Settings, progress: Progress
    ) -> None:
        kept, shelf = self._shelves.get(function.__name__, (None, []))
        if kept != settings:
            shelf = []
            self._shelves[function.__name__] = (settings, shelf)
        try:
            workspace, options = shelf.pop()
        except IndexError:
            workspace, options = Handle(lib.dipol_workspace_free, self._source), Options(settings)
            options.run(self._create, self._source, options, workspace.out)
        options.run(function, workspace, table, ctypes.byref(results), progress=progress)
        shelf.append((workspace, options))


def _labelled(table: Table, arrays: dict[str, Any]) -> dict[str, Values]:
    return {name: table.label(name, values, LISTS.get(name)) for name, values in arrays.items()}
