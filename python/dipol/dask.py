"""bound, solve, study, expand, sample and train on any of Dask's schedulers. Needs dipol[dask].

A model is one node of the graph, so a cluster sends it once to each worker, and again to one that
replaces a lost worker. Each task uses one thread unless `threads` says otherwise."""

import os
from collections.abc import Iterator, Mapping
from dataclasses import fields
from inspect import signature
from itertools import accumulate, pairwise
from typing import Any

import numpy as np

from . import _model
from ._errors import ArgumentError, InputError
from ._files import keep_outage_rates
from ._job import Job, PartsOfRounds, problem_of
from ._joined import names_files
from ._library import BLOCK, PathLike
from ._model import Model
from ._options import Options
from ._plan import Plan, Search, Trial
from ._problem import Problem
from ._progress import Progress
from ._stream import Draws, Stream
from ._study import ByElement, Details
from ._table import Part, ScenarioData, Table, Timing, step_field

try:
    import dask.array as da
    import dask.dataframe as dd
    import pandas as pd
    from dask.delayed import Delayed, delayed
except ImportError as error:
    raise ImportError(f"dipol.dask needs Dask: pip install 'dipol[dask]' ({error})") from None

__all__ = ["bound", "expand", "sample", "solve", "study", "train"]

PROBLEM_OPTIONS = tuple(signature(Problem).parameters)[1:]
DRAWS = tuple(field.name for field in fields(Draws))
# What concerns all scenarios together, which a partition alone would get wrong.
STUDY_OPTIONS = (*DRAWS, "summary", "binding", *(field.name for field in fields(Details)))
# By default a study has at most MOST_TASKS tasks, each of at least FEWEST_BLOCKS blocks. A task
# adds up the parts of MERGED_AT_ONCE others.
MOST_TASKS, FEWEST_BLOCKS, MERGED_AT_ONCE = 1024, 64, 16
CHUNK_BYTES = 64 * 2**20


def bound(model: Model, scenarios: Any, *, align: bool = True, **options: Any) -> Any:
    """`Model.bound`, lazily and with its options.

    For a Dask array, this gives Bounds that hold Dask arrays. For a Dask frame or the path of
    Parquet data it gives one Dask frame, with the scenarios' index and the columns "bound", and if
    asked for "prices:NAME" and "duals:NAME".

    `align` moves each cut between partitions to a multiple of 64 rows, which makes the results
    those of one process bit for bit. For that, a frame is read once at the call, to count its rows.
    Where steps are tied, the cuts always move, to the edges of horizons.
    """
    return _map(model, "bound", scenarios, align, options)


def solve(model: Model | Problem, scenarios: Any, *, align: bool = True, **options: Any) -> Any:
    """`Model.solve` or `Problem.solve`, in the same way as `bound`. A frame has the columns
    "status", "objective", "bound" and "gap", then "primal:NAME" and so on."""
    return _map(model, "solve", scenarios, align, options)


def study(
    model: Model | Problem,
    scenarios: Any = None,
    *,
    chunk: int | None = None,
    report: bool = False,
    elements: bool = False,
    emissions: ByElement = None,
    coordinates: ByElement = None,
    **options: Any,
) -> Delayed:
    """`Model.study` or `Problem.study`, lazily and with its options. The workers draw the scenarios
    that one process would, and their parts add up to its Summary.

    `scenarios` is what `study` takes, which is read here and now and solved `chunk` scenarios to a
    task, or what `bound` takes, which is solved partition by partition.
    """
    draws = Draws.of(**{name: options.pop(name) for name in DRAWS if name in options})
    settings = {"threads": 1, **options}
    for name in settings.keys() - {"gap", "start", "device", "threads"}:
        raise TypeError(f"unexpected keyword argument '{name}'")
    Options(settings)
    if _is_parquet(scenarios):
        scenarios = dd.read_parquet(scenarios)
    lazy = isinstance(scenarios, da.Array | dd.DataFrame)
    tied = _tied_steps(model)
    problem, stream = problem_of(model)._streaming(
        _no_rows(scenarios) if lazy else scenarios, draws
    )
    source = _shared(model if isinstance(model, Model) else problem)
    job = _shared(
        Job(draws, settings, Details.of(scenarios, report, elements, emissions, coordinates))
    )
    if lazy:
        blocks = _blocks(scenarios, tied or BLOCK)
        timing = _timing(scenarios)
        ends = np.cumsum([0, *(rows for _, rows in blocks)]).tolist()
        parts = [
            delayed(Job.on_block)(job, source, block, start, ends[-1], timing)
            for (block, _), start in zip(blocks, ends, strict=False)
        ]
    else:
        parts = _on_stretches(job, source, stream, stream.table, chunk)
    return delayed(Job.summary)(job, source, _fewer(job, source, parts))


def _on_stretches(
    job: Delayed, source: Delayed, stream: Stream, table: Table | None, chunk: int | None
) -> list[Delayed]:
    shared = _shared(table)
    stretches = _stretches(stream.count, chunk, stream.period, stream.columns.tied_steps)
    return [delayed(Job.on_stretch)(job, source, shared, stretch) for stretch in stretches]


def _fewer(job: Delayed, source: Delayed, parts: list[Delayed]) -> list[Delayed]:
    while len(parts) > MERGED_AT_ONCE:
        groups = (parts[k : k + MERGED_AT_ONCE] for k in range(0, len(parts), MERGED_AT_ONCE))
        parts = [delayed(Job.merged)(job, source, group) for group in groups]
    return parts


def expand(
    problem: Problem,
    scenarios: ScenarioData = None,
    *,
    summary: bool = False,
    report: bool = False,
    elements: bool = False,
    emissions: ByElement = None,
    coordinates: ByElement = None,
    gap: float | None = None,
    time_limit: float | None = None,
    threads: int = 1,
    progress: Progress = None,
    **draws: Any,
) -> Plan:
    """`Problem.expand`, with the passes of each round shared out, and the same plan. It is not
    lazy, since each round depends on the last. The time limit is looked at between rounds."""
    problem, stream = problem._streaming(scenarios, Draws.of(**draws))
    details = Details.of(scenarios, report, elements, emissions, coordinates)
    settings = {"gap": gap, "threads": threads}
    search = Search(stream, {**settings, "time_limit": time_limit})
    solver = _shared(PartsOfRounds(problem, stream, settings)).persist()

    def solve_round(trial: Trial, count: int) -> Iterator[bytes]:
        for first in range(0, count, MOST_TASKS):
            parts = range(first, min(first + MOST_TASKS, count))
            tasks = [delayed(PartsOfRounds.solve)(solver, trial, part) for part in parts]
            yield from delayed(list)(tasks).compute()

    if not (search.run(progress, solve_round) and (summary or details)):
        return search.plan(None)
    job = Job(stream.draws, {"threads": threads}, details)
    shared = _shared(job), _shared(problem)
    parts = _fewer(*shared, _on_stretches(*shared, stream, search.table_with_plan(), None))
    return search.plan(job.added(problem, delayed(list)(parts).compute()))


def sample(problem: Problem, count: int, *, chunk: int | None = None, **options: Any) -> Any:
    """`Problem.sample` as a Dask array, which the workers draw `chunk` rows at a time."""
    start, options = options.pop("first", 0), _with_kept_rates(options)
    width = problem.sample(0, **options).shape[1]
    if chunk is None:
        chunk = max(1, CHUNK_BYTES // (8 * width * BLOCK)) * BLOCK
    if chunk < 1 or count < 1:
        raise ArgumentError(f"count and chunk must be at least 1, not {count} and {chunk}")
    shared, parts = _shared(problem), []
    for first in range(0, count, chunk):
        rows = min(chunk, count - first)
        drawn = delayed(np.asarray)(
            delayed(Problem.sample)(shared, rows, first=start + first, **options)
        )
        parts.append(da.from_delayed(drawn, (rows, width), np.float64))
    return da.concatenate(parts)


def train(
    problem: Problem | PathLike | Mapping[str, Any], scenarios: ScenarioData = None, **options: Any
) -> Delayed:
    """`dipol.train` as one task. Give several to `dask.compute` to train them side by side. The
    problem, the scenarios and the outage rates are read here and now, so the workers need not see
    their files."""
    settings = {name: options.pop(name) for name in PROBLEM_OPTIONS if name in options}
    problem = _model.as_problem(problem, **settings)
    if names_files(scenarios):
        problem, table = problem._reading(scenarios)
        scenarios = table and _shared(table.values)
    options = _for_task(_with_kept_rates(options))
    return delayed(_model.train)(_shared(problem), scenarios, **options)


def _with_kept_rates(options: dict[str, Any]) -> dict[str, Any]:
    """The workers need not see the file."""
    return {**options, "outage_rates": keep_outage_rates(options.get("outage_rates"))}


def _shared(source: object) -> Delayed:
    return delayed(source, traverse=False, pure=False)


def _tied_steps(source: Model | Problem) -> int:
    return problem_of(source)._columns.tied_steps


def _timing(scenarios: Any) -> Delayed:
    """Of a Dask array or frame."""
    if isinstance(scenarios, da.Array):
        return _shared(Timing(_with_known_shape(scenarios).shape[0], None, {}))
    steps = scenarios[[name for name in scenarios.columns if step_field(name)]]
    return delayed(Timing.of_frame)(delayed(pd.concat)(steps.to_delayed()))


def _placed(source: Model | Problem, scenarios: Any, blocks: list[tuple[Any, int]]) -> list[Any]:
    """The blocks as `solve` takes them: horizons must know their place in the table."""
    if not _tied_steps(source):
        return [block for block, _ in blocks]
    timing, starts = _timing(scenarios), accumulate((rows for _, rows in blocks), initial=0)
    return [
        delayed(Part)(block, start, timing)
        for (block, _), start in zip(blocks, starts, strict=False)
    ]


def _for_task(options: dict[str, Any]) -> dict[str, Any]:
    return {"threads": 1, "progress": False, **options}


def _map(
    source: Model | Problem, method: str, scenarios: Any, align: bool, options: dict[str, Any]
) -> Any:
    for name in STUDY_OPTIONS:
        if name == "step_hours" and _tied_steps(source):
            continue
        if options.get(name) is not None and options[name] is not False:
            raise ArgumentError(f"{name} does not apply to partitions; see dipol.dask.study")
    if isinstance(scenarios, str | os.PathLike):
        scenarios = dd.read_parquet(scenarios)
    if isinstance(scenarios, da.Array):
        return _map_array(source, method, scenarios, align, _for_task(options))
    if isinstance(scenarios, dd.DataFrame):
        return _map_frame(source, method, scenarios, align, _for_task(options))
    kind = type(scenarios).__name__
    raise ArgumentError(f"scenarios: expected a Dask array, a Dask frame or a path, not {kind}")


def _is_parquet(scenarios: Any) -> bool:
    """Any path but that of a file which the library reads."""
    if not isinstance(scenarios, str | os.PathLike):
        return False
    if not os.path.isfile(scenarios):
        return not os.fspath(scenarios).lower().endswith((".csv", ".npy", ".m", ".h5", ".gz"))
    with open(scenarios, "rb") as file:
        return file.read(4) == b"PAR1"


def _no_rows(scenarios: Any) -> Any:
    if isinstance(scenarios, dd.DataFrame):
        return dd.utils.make_meta(scenarios)
    return np.empty((0, *_with_known_shape(scenarios).shape[1:]), scenarios.dtype)


def _stretches(count: int, chunk: int | None, period: int, tied: int) -> list[tuple[int, int]]:
    """Each is whole blocks or, where steps are tied, whole passes or whole horizons of one."""
    if chunk is not None and chunk < 1:
        raise ArgumentError(f"chunk must be at least 1, not {chunk}")
    rows = chunk or BLOCK * max(FEWEST_BLOCKS, count // (BLOCK * MOST_TASKS) + 1)
    period = max(period if tied else count, 1)
    multiple = period if tied and max(rows, tied) >= period else tied or BLOCK
    rows = -(-rows // multiple) * multiple
    span = max(period, rows)
    starts = (k + row for k in range(0, max(count, 1), span) for row in range(0, span, rows))
    return list(pairwise([*starts, count]))


def _blocks(scenarios: Any, multiple: int | None) -> list[tuple[Delayed, int]]:
    """The parts of a Dask array or frame, cut at multiples of so many rows, each with its number of
    rows. With None, an array's cuts stay."""
    if multiple and isinstance(scenarios, dd.DataFrame):
        return [
            (pieces[0] if len(pieces) == 1 else delayed(pd.concat)(pieces), rows)
            for pieces, rows in _aligned_pieces(scenarios, multiple)
        ]
    scenarios = _with_known_shape(scenarios)
    lengths = scenarios.chunks[0]
    lengths = tuple(np.diff(_aligned_cuts(lengths, multiple)).tolist()) if multiple else lengths
    return list(zip(scenarios.rechunk((lengths, -1)).to_delayed().ravel(), lengths, strict=True))


def _with_known_shape(scenarios: Any) -> Any:
    if scenarios.ndim != 2:
        raise InputError(f"scenarios: expected a row for each, not the shape {scenarios.shape}")
    return scenarios.copy().compute_chunk_sizes() if np.isnan(scenarios.shape).any() else scenarios


def _aligned_cuts(lengths: Any, multiple: int) -> list[int]:
    """Where the parts start, and the end. No part is empty unless all are."""
    total = int(np.sum(lengths))
    starts = {int(end) // multiple * multiple for end in np.cumsum(lengths) if end < total}
    return [*sorted({0, *starts}), total]


def _apply(source: Model | Problem, method: str, scenarios: Any, options: dict[str, Any]) -> Any:
    return getattr(source, method)(scenarios, **options)


def _map_array(
    source: Model | Problem, method: str, scenarios: Any, align: bool, options: dict[str, Any]
) -> Any:
    scenarios = _with_known_shape(scenarios)
    # No rows at all show a wrong width or option now, and the shape of each result.
    model = _apply(source, method, np.empty((0, scenarios.shape[1]), scenarios.dtype), options)
    blocks = _blocks(scenarios, _tied_steps(source) or (BLOCK if align else None))
    lengths, shared = [rows for _, rows in blocks], _shared(source)
    placed = _placed(source, scenarios, blocks)
    parts = [delayed(_apply)(shared, method, block, options) for block in placed]
    joined = {}
    for name, empty in _present(model):
        values = [delayed(getattr)(part, name) for part in parts]
        if isinstance(empty, int):  # as an array, since dask.compute reorders mixed collections
            joined[name] = da.from_delayed(delayed(np.sum)(values), (), np.int64)
            continue
        shapes = [(rows, *empty.shape[1:]) for rows in lengths]
        joined[name] = da.concatenate(
            [da.from_delayed(*block, empty.dtype) for block in zip(values, shapes, strict=True)]
        )
    return type(model)(**joined)


def _present(results: Any) -> Iterator[tuple[str, Any]]:
    for field in fields(results):
        if getattr(results, field.name) is not None:
            yield field.name, getattr(results, field.name)


def _apply_to_frame(
    source: Model | Problem, method: str, frame: Any, options: dict[str, Any]
) -> Any:
    columns = [
        values.add_prefix(f"{name}:") if isinstance(values, pd.DataFrame) else values
        for name, values in _present(_apply(source, method, frame, options))
        if not isinstance(values, int)
    ]
    return pd.concat(columns, axis=1)


def _rows(frame: Any, length: int, start: int, end: int) -> Any:
    if len(frame) != length:
        raise InputError(
            f"scenarios: a partition had {length} rows, and now has {len(frame)}; "
            "persist the frame, or pass align=False"
        )
    return frame.iloc[start:end]


def _aligned_pieces(frame: Any, multiple: int) -> Iterator[tuple[list[Delayed], int]]:
    """For each aligned part, the slices of the partitions that make it up, and its rows."""
    # These very partitions are counted: for a cheaper query, Dask may cut the frame differently.
    partitions = frame.to_delayed()
    lengths = delayed(list)([delayed(len)(partition) for partition in partitions]).compute()
    edges = np.cumsum([0, *lengths])
    for start, end in pairwise(_aligned_cuts(lengths, multiple)):
        first = int(np.searchsorted(edges[:-1], start, "right")) - 1
        last = max(first + 1, int(np.searchsorted(edges, end)))
        pieces = [
            delayed(_rows)(partitions[p], lengths[p], max(0, start - edges[p]), end - edges[p])
            for p in range(first, last)
        ]
        yield pieces, end - start


def _map_frame(
    source: Model | Problem, method: str, frame: Any, align: bool, options: dict[str, Any]
) -> Any:
    meta = _apply_to_frame(source, method, dd.utils.make_meta(frame), options)
    multiple = _tied_steps(source) or (BLOCK if align else None)
    blocks = _placed(source, frame, _blocks(frame, multiple)) if multiple else frame.to_delayed()
    shared = _shared(source)
    parts = [delayed(_apply_to_frame)(shared, method, block, options) for block in blocks]
    return dd.from_delayed(parts, meta=meta)
