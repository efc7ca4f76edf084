"""Small inputs that the library reads from files, kept so that they can be read again: later, or in
another process."""

import csv
import io
import math
import os
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TypeAlias

from ._errors import ArgumentError, Error, FileError
from ._library import PathLike
from ._sheets import as_csv, is_for_pandas

# "all", a file, or the branches of each contingency, which a mapping also names.
Contingencies: TypeAlias = PathLike | Iterable[Any] | Mapping[str, Any]
# A file, a frame with its columns, or each element's probability in a mapping or a Series.
OutageRates: TypeAlias = Any

# A CSV file, or a frame with its columns.
Records: TypeAlias = Any
# What a frame may have in these columns, where a file has a blank.
NO_LIMITS = {"up": math.inf, "down": math.inf, "max": math.inf, "min": -math.inf}


class KeptFile:
    """`origin` is where the content was read, if anywhere."""

    def __init__(self, name: str, content: bytes, origin: str | None = None) -> None:
        self._name, self._content, self._origin = name, content, origin

    @classmethod
    def read(cls, path: PathLike) -> "KeptFile":
        """Parquet and Excel become CSV."""
        if is_for_pandas(path):
            return cls(f"{os.path.basename(path)} as CSV", as_csv(path))
        try:
            return cls(os.path.basename(path), Path(path).read_bytes(), os.fspath(path))
        except OSError as error:
            raise FileError(f"{os.fspath(path)}: {error.strerror}") from None
        except ValueError as error:
            raise ArgumentError(f"{path!r}: {error}") from None

    @classmethod
    def of_rows(cls, name: str, rows: Iterable[Iterable[object]]) -> "KeptFile":
        text = io.StringIO()
        csv.writer(text, lineterminator="\n").writerows(rows)
        return cls(name, text.getvalue().encode())

    def _unchanged_origin(self) -> str | None:
        with suppress(OSError):
            if self._origin and os.path.isfile(self._origin):
                return self._origin if Path(self._origin).read_bytes() == self._content else None
        return None

    @contextmanager
    def on_disk(self) -> Iterator[str]:
        """The user's own path while that is unchanged, so that messages name it."""
        if origin := self._unchanged_origin():
            yield origin
            return
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, self._name).write_bytes(self._content)
            try:
                yield os.path.join(folder, self._name)
            except Error as error:
                raise type(error)(str(error).replace(folder + os.sep, "")) from None


def keep_records(option: str, given: Records) -> KeptFile:
    """A frame's index counts as a column if it has a name."""
    if isinstance(given, KeptFile):
        return given
    if isinstance(given, str | os.PathLike):
        return KeptFile.read(given)
    if not hasattr(given, "columns") or not hasattr(given, "to_csv"):
        raise ArgumentError(f"{option}: expected a path or a frame, not {type(given).__name__}")
    for column, no_limit in NO_LIMITS.items():
        if column in given.columns:
            given = given.assign(**{column: given[column].mask(given[column] == no_limit)})
    named = all(name is not None and name not in given.columns for name in given.index.names)
    return KeptFile(option, given.to_csv(index=named, float_format="%.17g").encode())


def keep_outage_rates(given: OutageRates) -> KeptFile | None:
    if given is None or isinstance(given, KeptFile):
        return given
    if isinstance(given, str | os.PathLike):
        return KeptFile.read(given)
    if {"element", "probability", "duration"} <= set(getattr(given, "columns", ())):
        return keep_records("outage_rates", given[["element", "probability", "duration"]])
    if {"element", "probability"} <= set(getattr(given, "columns", ())):
        given = given.set_index("element")["probability"]
    if not hasattr(given, "items") or hasattr(given, "columns"):
        raise ArgumentError(
            "outage_rates: expected a path, a frame with the columns element and probability, or a "
            "mapping or Series from the one to the other"
        )
    return KeptFile.of_rows("outage_rates", [("element", "probability"), *given.items()])
