"""Parquet files and Excel workbooks, which pandas reads. The library then takes them as CSV, so
that their headers and labels mean the same."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from ._errors import FileError, InputError, warn
from ._library import PathLike

PARQUET, EXCEL = (".parquet", ".pq"), (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")


def _ends_in(path: PathLike, endings: tuple[str, ...]) -> bool:
    return os.fsdecode(path).lower().endswith(endings)


def is_for_pandas(path: PathLike) -> bool:
    return _ends_in(path, PARQUET + EXCEL)


@contextmanager
def _reading(path: PathLike) -> Iterator[Any]:
    """Gives pandas. Each of its engines has exceptions of its own."""
    try:
        os.stat(path)
    except OSError as error:
        raise FileError(f"{os.fspath(path)}: {error.strerror}") from None
    try:
        import pandas

        yield pandas
    except Exception as error:
        raise InputError(f"{os.fspath(path)}: pandas cannot read it: {error}") from error


def read_parquet(path: PathLike) -> Any:
    """A frame, or None for a file of another kind."""
    if not _ends_in(path, PARQUET):
        return None
    with _reading(path) as pandas:
        return pandas.read_parquet(os.path.abspath(path))


def as_csv(path: PathLike) -> bytes:
    """Of a workbook, the first sheet cell by cell. An index counts as a column if it has a name."""
    if (frame := read_parquet(path)) is not None:
        return bytes(frame.to_csv(index=None not in frame.index.names).encode())
    with _reading(path) as pandas, pandas.ExcelFile(os.path.abspath(path)) as book:
        sheets, cells = book.sheet_names, book.parse(header=None, dtype=object, na_filter=False)
    if len(sheets) > 1:
        warn(
            f'{os.fspath(path)}: only the first of its {len(sheets)} sheets is read, "{sheets[0]}"'
        )
    return bytes(cells.to_csv(index=False, header=False).encode())
