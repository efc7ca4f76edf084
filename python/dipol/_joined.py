"""Tables that stand side by side: frames, single columns, or files that the library reads."""

import ctypes
import os
import sys
import textwrap
from collections.abc import Iterator, Mapping
from contextlib import ExitStack
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ._errors import ArgumentError, InputError
from ._files import KeptFile
from ._library import FLOAT32, Handle, Scenarios, decode, encode, encode_all, lib
from ._options import Options
from ._sheets import is_for_pandas, read_parquet
from ._table import STEP_FIELDS, ScenarioData, WithSteps, as_frame, split_steps, step_field
from ._times import labels_of

ALL_ROWS = ctypes.c_size_t(-1).value


@dataclass(frozen=True)
class Column:
    """One parameter's values, or one value for every row."""

    name: str
    values: Any

    def frame(self, index: Any) -> Any:
        """A Series keeps its own index."""
        import pandas as pd

        if isinstance(self.values, pd.Series):
            return self.values.to_frame(self.name)
        if np.ndim(self.values) and len(self.values) != len(index):
            return pd.DataFrame({self.name: self.values})
        return pd.DataFrame({self.name: self.values}, index)


def _as_file(number: int, table: Any) -> KeptFile:
    if _is_path(table):
        return KeptFile.read(table)
    labels = labels_of(table.index)
    labelled = table if labels is None else table.set_axis(labels)
    text = labelled.to_csv(index=labels is not None, index_label="scenario")
    return KeptFile(f"table {number}", text.encode())


@dataclass(frozen=True)
class Files:
    """Tables with their kinds, of which some are paths. The library gets the others as CSV."""

    tables: tuple[tuple[str, Any], ...]

    def read(self, join: Any, problem: Handle) -> tuple[Any, Any]:
        """Gives the scenarios and their index. `join` is one of the library's two."""
        whole = tuple(each for each in self.tables if not isinstance(each[1], Column))
        if len(whole) < len(self.tables):
            # A single value stands in every row, so the rows are counted first.
            rows = range(len(Files(whole).read(join, problem)[0].data))
            return replace(self, tables=tuple(_with_frames(self.tables, rows))).read(join, problem)
        with ExitStack() as kept:
            paths = [
                os.fspath(table)
                if _is_path(table) and not is_for_pandas(table)
                else kept.enter_context(_as_file(number, table).on_disk())
                for number, (_, table) in enumerate(self.tables, 1)
            ]
            return self._read(paths, join, problem)

    def _read(self, paths: list[str], join: Any, problem: Handle) -> tuple[Any, Any]:
        options, reader = Options({}), Handle(lib.dipol_reader_free, problem)
        count = len(paths)
        kinds = (ctypes.c_char_p * count)(*(encode(kind) or None for kind, _ in self.tables))
        options.run(join, encode_all(paths), kinds, count, problem, options, reader.out)
        view = Scenarios()
        options.run(lib.dipol_reader_next, reader, ALL_ROWS, ctypes.byref(view))
        values = np.empty(
            (view.count, view.width), np.float32 if view.type == FLOAT32 else np.float64
        )
        ctypes.memmove(values.ctypes.data, view.values, values.nbytes)
        steps = {
            field: np.frombuffer(ctypes.string_at(getattr(view, field), 8 * view.count))
            for field in STEP_FIELDS.values()
            if getattr(view, field)
        }
        scenarios = WithSteps(values, steps)
        labels = ctypes.cast(view.labels, ctypes.POINTER(ctypes.c_char_p))
        try:
            import pandas as pd
        except ImportError:
            return scenarios, None
        if not labels:
            return scenarios, pd.RangeIndex(view.count)
        return scenarios, pd.Index(
            [decode(labels[row]) for row in range(view.count)], name="scenario"
        )


def _is_path(data: object) -> bool:
    return isinstance(data, str | os.PathLike)


def _is_several(data: object) -> bool:
    """Whether it holds tables, unlike a list that is an array's rows. A Series is such a row."""
    if isinstance(data, list | tuple):
        return any(_is_path(d) or isinstance(d, Mapping) or hasattr(d, "columns") for d in data)
    return isinstance(data, Mapping)


def _is_column(data: Any) -> bool:
    is_table = _is_path(data) or _is_several(data) or hasattr(data, "columns")
    return not is_table and np.ndim(data) <= 1


def _tables(data: Any, kind: str = "") -> Iterator[tuple[str, Any]]:
    """In a mapping, the key of a table is its kind, and that of a column its name."""
    if isinstance(data, Mapping):
        for key, entry in data.items():
            name = ":".join(str(part) for part in (kind, key) if part not in ("", None))
            yield from [("", Column(name, entry))] if _is_column(entry) else _tables(entry, name)
    elif isinstance(data, list | tuple) and _is_several(data):
        for table in data:
            yield from _tables(table, kind)
    else:
        yield kind, data


def _with_frames(tables: Any, index: Any) -> list[tuple[str, Any]]:
    return [(kind, t.frame(index) if isinstance(t, Column) else t) for kind, t in tables]


def _index_of(tables: list[tuple[str, Any]]) -> Any:
    """That of the first that has one, or else as many rows as the longest column."""
    given = [table.values if isinstance(table, Column) else table for _, table in tables]
    labelled = (each.index for each in given if as_frame(each) is not None)
    return next(labelled, range(max(map(np.size, given))))


def _opened(table: Any) -> Any:
    """A Parquet file with an index of labels is a frame, which spares writing it out as CSV."""
    frame = read_parquet(table) if _is_path(table) else None
    return frame if frame is not None and frame.index.dtype.kind not in "iu" else table


def _with_kind(kind: str, frame: Any) -> Any:
    return frame.rename(columns=lambda name: name if step_field(name) else f"{kind}:{name}")


def _join_frames(tables: list[tuple[str, Any]]) -> Any:
    first = tables[0][1].index
    for number, (_, frame) in enumerate(tables[1:], 2):
        if len(frame) != len(first):
            raise InputError(
                f"scenarios: table {number} has {len(frame)} rows, and table 1 has {len(first)}"
            )
        if frame.index.equals(first):
            continue
        for row, (ours, theirs) in enumerate(zip(frame.index, first, strict=True)):
            if ours != theirs:
                raise InputError(
                    f'scenarios: row {row} (from 0) is "{ours}" in table {number}, '
                    f'and "{theirs}" in table 1'
                )
    parts = [_with_kind(kind, frame) if kind else frame for kind, frame in tables]
    joined = sys.modules["pandas"].concat([part.reset_index(drop=True) for part in parts], axis=1)
    return joined.set_axis(first)


def names_files(data: object) -> bool:
    return any(_is_path(table) for _, table in _tables(data))


def file_words(data: object) -> str:
    """The tables that are files, as the command takes them, but without their folders."""
    files = ((kind, os.path.basename(table)) for kind, table in _tables(data) if _is_path(table))
    return textwrap.shorten(
        " ".join(f"{kind}={name}" if kind else name for kind, name in files), 900
    )


def join(data: ScenarioData) -> ScenarioData:
    """Makes several tables, or a path, into one frame or into Files, and takes the columns of
    steps out of a frame. The rest is left as it is."""
    if not _is_path(data) and not _is_several(data):
        return split_steps(data)
    tables = [(kind, _opened(table)) for kind, table in _tables(data)]
    sound = (
        _is_path(t) or isinstance(t, Column) or as_frame(t) is t is not None for _, t in tables
    )
    if not tables or not all(sound):
        raise ArgumentError(
            "scenarios: tables side by side must be pandas frames or paths; give a single column "
            'or value under its name, as in {"area:all": values}'
        )
    if any(_is_path(table) for _, table in tables):
        return Files(tuple(tables))
    return split_steps(_join_frames(_with_frames(tables, _index_of(tables))))
