"""Tables that stand side by side: frames, or files that the library reads."""

import ctypes
import os
import sys
import textwrap
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ._errors import ArgumentError, InputError
from ._library import FLOAT32, Handle, Scenarios, decode, encode, encode_all, lib
from ._options import Options
from ._table import STEP_FIELDS, ScenarioData, WithSteps, as_frame, split_steps, step_field

ALL_ROWS = ctypes.c_size_t(-1).value


@dataclass(frozen=True)
class Files:
    paths: tuple[str, ...]
    kinds: tuple[str, ...]

    def read(self, join: Any, problem: Handle) -> tuple[Any, Any]:
        """Gives the scenarios and their index. `join` is one of the library's two."""
        options, reader = Options({}), Handle(lib.dipol_reader_free, problem)
        count = len(self.paths)
        kinds = (ctypes.c_char_p * count)(*(encode(kind) or None for kind in self.kinds))
        options.run(join, encode_all(self.paths), kinds, count, problem, options, reader.out)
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


def _tables(data: Any, kind: str = "") -> Iterator[tuple[str, Any]]:
    if isinstance(data, Mapping) and not kind:
        for inner_kind, tables in data.items():
            yield from _tables(tables, inner_kind or "")
    elif isinstance(data, list | tuple) and _is_several(data):
        for table in data:
            yield from _tables(table, kind)
    else:
        yield kind, data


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
    tables = list(_tables(data))
    if tables and all(_is_path(table) for _, table in tables):
        paths = tuple(os.fspath(path) for _, path in tables)
        return Files(paths, tuple(kind for kind, _ in tables))
    if tables and all(as_frame(table) is table is not None for _, table in tables):
        return split_steps(_join_frames(tables))
    raise ArgumentError(
        "scenarios: tables side by side must be all pandas frames, or all paths; for single "
        'columns, make a frame such as DataFrame({"area:all": values})'
    )
