"""Bounds and solves streams of scenarios, in workspaces that are kept for the next call."""

import ctypes
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from typing import Any

import numpy as np

from ._device import DeviceArray
from ._errors import ArgumentError, warn
from ._library import (
    DUALS,
    FLOWS,
    GRADIENT,
    PRICES,
    PRIMAL,
    RESERVES,
    STORES,
    TOTALS,
    Handle,
    Limit,
    Results,
    call,
    decode,
    lib,
)
from ._options import Options
from ._progress import Progress, Stretches
from ._results import STATUSES, Bounds, Solutions, Summary
from ._stream import Stream
from ._study import Details, Study

LISTS = {"primal": PRIMAL, "flows": FLOWS, "prices": PRICES, "duals": DUALS, "totals": TOTALS}
LISTS |= dict.fromkeys(("levels", "charging", "spilled", "water_values"), STORES)
LISTS |= {"reserve_prices": RESERVES, "gradient": GRADIENT}
Settings = Mapping[str, object]


class Binding(Handle):
    """Collects the binding limits of several calls."""

    def __init__(self, problem: Handle) -> None:
        super().__init__(lib.dipol_binding_free, problem)
        call(lib.dipol_binding_create, self.out)
        self.limits: list[tuple[int, str, str, float, str]] = []

    def collect(self, first: int) -> None:
        limit = Limit()
        for index in range(lib.dipol_binding_count(self)):
            call(lib.dipol_binding_get, self, index, ctypes.byref(limit))
            name, outage, where = map(decode, (limit.name, limit.outage, limit.description))
            self.limits.append((first + limit.scenario, name, outage, limit.price, where))


def _empty(device: str | None, shape: list[int], dtype: type = np.float64) -> Any:
    return DeviceArray._empty(device, shape, dtype) if device else np.empty(shape, dtype)


def _on_its_device(stream: Stream, settings: Settings) -> Settings:
    """Scenarios that lie on a device choose it."""
    if not stream.resident:
        return settings
    there, named = stream.resident.device, settings.get("device")
    if named not in (None, there, there.partition(":")[0]):
        raise ArgumentError(f'the scenarios lie on {there}, so device cannot be "{named}"')
    return {**settings, "device": there}


def _arrays(stream: Stream, device: str | None, **wanted: bool) -> dict[str, Any]:
    if wanted["duals"] and (reason := stream.columns.no_duals):
        raise ArgumentError(
            f"duals does not apply {reason}: solve with binding=True lists those that have a price"
        )
    if wanted.get("reserve_prices") and not stream.columns.count(RESERVES):
        raise ArgumentError("reserve_prices does not apply to a problem without reserves")
    for name in ("levels", "water_values"):
        if wanted.get(name) and not stream.columns.count(STORES):
            raise ArgumentError(f"{name} does not apply to a problem without storage")
    arrays = {}
    for name in filter(wanted.get, wanted):
        width = [stream.columns.count(LISTS[name])] if name in LISTS else []
        arrays[name] = _empty(device, [stream.held, *width])
    return arrays


def _warn_of_failures(count: int) -> None:
    if count:
        warn(f'no answer could be certified for {count} of the scenarios, marked "failed"')


class Engine:
    """Any number of threads may call it: each takes a workspace off the shelf, or makes one."""

    def __init__(self, create: Any, source: Handle) -> None:
        self._create, self._source = create, source
        # Only the latest settings keep their workspaces, which bounds the memory.
        self._shelves: dict[bool, tuple[Settings, list[tuple[Handle, Options]]]] = {}

    def bound(
        self, stream: Stream, settings: Settings, progress: Progress, **wanted: bool
    ) -> Bounds:
        device = stream.resident.device if stream.resident else None
        arrays = _arrays(stream, device, bound=True, **wanted)
        if stream.columns.tied_steps:
            arrays["horizon"] = _empty(device, [stream.held], np.int64)
        results = self._run(lib.dipol_bound, stream, settings, progress, arrays)
        return Bounds(
            far_scenarios=results.far_scenarios,
            cpu_scenarios=results.cpu_scenarios,
            **stream.rows().label(arrays, LISTS),
        )

    def solve(
        self,
        stream: Stream,
        settings: Settings,
        progress: Progress,
        *,
        binding: bool,
        summary: bool,
        details: Details,
        **wanted: bool,
    ) -> Solutions:
        problem, totals = stream.columns.problem, stream.columns.names(TOTALS)
        # A summary is made on the host.
        device = stream.resident.device if stream.resident and not (summary or details) else None
        wanted |= {"objective": True, "bound": True, "gap": True, "totals": any(totals)}
        wanted |= dict.fromkeys(("charging", "spilled"), wanted["levels"])
        arrays = _arrays(stream, device, **wanted)
        if stream.columns.tied_steps:
            arrays["horizon"] = _empty(device, [stream.held], np.int64)
        outcomes = _empty(device, [stream.held], np.int32)
        study = Study(problem, details, stream.draws) if summary or details else None
        limits = Binding(problem) if binding else None
        outputs = {**arrays, "outcome": outcomes}
        results = self._run(lib.dipol_solve, stream, settings, progress, outputs, study, limits)
        if not device:
            _warn_of_failures(int(np.count_nonzero(outcomes == STATUSES.index("failed"))))
        if totals:
            table = arrays.pop("totals")
            arrays |= zip(totals, table._columns() if device else table.T.copy(), strict=True)
        rows = stream.rows()
        return Solutions(
            outcomes if device else rows.statuses(outcomes),
            cpu_scenarios=results.cpu_scenarios,
            highs_scenarios=results.highs_scenarios,
            binding=rows.limits(limits.limits) if limits else None,
            summary=study.summary() if study else None,
            **rows.label(arrays, LISTS),
        )

    def study(
        self,
        stream: Stream,
        settings: Settings,
        progress: Progress,
        details: Details,
        stretches: list[tuple[int, int]] | None = None,
    ) -> Study:
        """Solves the whole stream, or some stretches of it, and keeps no rows."""
        study = Study(stream.columns.problem, details, stream.draws)
        for stretch in stretches or [(0, stream.count)]:
            self._run(lib.dipol_solve, stream, settings, progress, {}, study, stretch=stretch)
        return study

    @contextmanager
    def _workspace(self, solving: bool, settings: Settings) -> Iterator[tuple[Handle, Options]]:
        kept, shelf = self._shelves.get(solving, (None, []))
        if kept != settings:
            shelf = []
            self._shelves[solving] = (settings, shelf)
        try:
            workspace, options = shelf.pop()
        except IndexError:
            workspace, options = Handle(lib.dipol_workspace_free, self._source), Options(settings)
            options.run(self._create, self._source, options, workspace.out)
        yield workspace, options
        shelf.append((workspace, options))

    def _run(
        self,
        function: Any,
        stream: Stream,
        settings: Settings,
        progress: Progress,
        outputs: dict[str, Any],
        study: Study | None = None,
        binding: Binding | None = None,
        stretch: tuple[int, int] | None = None,
    ) -> Results:
        """`outputs` are arrays with a row for each scenario, by their fields in Results."""
        start, end = stretch or (stream.offset, stream.offset + stream.held)
        on_device = any(isinstance(array, DeviceArray) for array in outputs.values())
        results = Results(binding=binding.address if binding else None, on_device=on_device)
        settings = _on_its_device(stream, settings)
        if stream.columns.tied_steps:
            settings = {**settings, "step_hours": stream.draws.step_hours}
        solving, tied = function is lib.dipol_solve, stream.columns.tied_steps > 0
        of_horizons = lib.dipol_solve_horizons if solving else lib.dipol_bound_horizons
        work = of_horizons if tied else function
        work = partial(lib.dipol_study_solve, study) if study else work
        read = study is not None and bool(study.details)
        with (
            self._workspace(solving, settings) as (workspace, options),
            Stretches(progress, end - start) as shown,
        ):
            for chunk in stream.chunks(start, end, labelled=tied or study is not None, read=read):
                for name, array in outputs.items():
                    rows = (array._layout if on_device else array)[chunk.first - start :]
                    setattr(results, name, rows.ctypes.data)
                arguments = (workspace, ctypes.byref(chunk), ctypes.byref(results))
                options.run(work, *arguments, progress=shown.next(chunk.count))
                if binding:
                    binding.collect(chunk.first)
        return results


def summarise(study: Study) -> Summary:
    summary = study.summary()
    _warn_of_failures(summary.failed)
    return summary
