"""What a problem is made from. Each source holds its own copy of the data, so that the problem can
be made again: with more parameters, or in another process."""

import ctypes
import os
from collections.abc import Mapping, Sequence
from contextlib import nullcontext, suppress
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._errors import InputError, warn
from ._files import KeptFile
from ._library import Case, Handle, Lp, Matrix, PathLike, encode, encode_all, lib
from ._options import Options


class Source(Protocol):
    def build(self, options: Options, problem: Handle) -> None: ...


class FileSource:
    def __init__(self, path: PathLike) -> None:
        self._path = os.fspath(path)
        self._kept: KeptFile | None = None

    def build(self, options: Options, problem: Handle) -> None:
        with self._kept.on_disk() if self._kept else nullcontext(self._path) as path:
            options.run(lib.dipol_problem_read, encode(path), options, problem.out)
        self._kept = self._kept or KeptFile.read(self._path)


def _real(name: str, data: object) -> NDArray[np.float64]:
    """A copy in rows of float64. PYPOWER's users hold real numbers in complex arrays."""
    try:
        values = np.asarray(data)
        if values.dtype.kind == "c" and np.nan_to_num(values.imag).any():
            raise ValueError("some have an imaginary part")
        return np.array(values.real, np.float64, order="C")
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must hold real numbers: {error}") from None


class CaseSource:
    """A PYPOWER dictionary."""

    # The columns that MATPOWER's format defines as input. pandapower appends its own.
    TABLES = (("bus", 13), ("gen", 21), ("branch", 13), ("gencost", None))
    # Its lists of text: their fields in dipol_case, their keys, and the tables that they go with.
    TEXTS = (
        ("gen_fuels", "genfuel", "gen"),
        *((f"{of}_names", f"{of}_name", of) for of in ("bus", "gen", "branch", "dcline")),
    )
    DC_TABLES = (("dcline", 17), ("dclinecost", None))
    VERSION_1_BRANCH_COLUMNS = 11
    # What changes the dispatch in PYPOWER or pandapower.
    LEFT_OUT = ("A", "N", "userfcn", "reserves", "if", "branch_dc", "vsc", "tcsc")

    def __init__(self, case: Mapping[str, Any], *, dclines: bool, names: bool) -> None:
        case = case.get("mpc", case)
        if "res_bus" in case:
            raise InputError(
                "this is a pandapower network: use from_pandapower, or export it with to_ppc"
            )
        for key in ("baseMVA", "bus", "gen", "branch"):
            if key not in case:
                raise InputError(f'the case has no "{key}"')
        base = _real("baseMVA", case["baseMVA"])
        if base.size != 1:
            raise InputError("baseMVA must be one number")
        self._base_mva = base.item()
        wanted = (*self.TABLES, *self.DC_TABLES) if dclines else self.TABLES
        self._tables = {key: self._table(key, case.get(key, []), most) for key, most in wanted}
        self._name = encode(case["name"]) if isinstance(case.get("name"), str) else None
        self._texts: dict[str, list[str]] = {}
        for field, key, of in self.TEXTS:
            if case.get(key) is not None and of in self._tables:
                # Without the option, nobody misses the names of anything but units.
                with nullcontext() if names or of == "gen" else suppress(InputError):
                    self._texts[field] = self._text(key, case[key], of)
        if str(case.get("version")) == "1":
            self._tables["branch"] = self._table(
                "branch", case["branch"], self.VERSION_1_BRANCH_COLUMNS
            )
        for key in self.LEFT_OUT if dclines else ("dcline", *self.LEFT_OUT):
            value = case.get(key, ())
            if value is not None and 0 not in getattr(value, "shape", np.shape(value)):
                warn(f'the case\'s "{key}" is left out, so other tools may find another cost')

    @staticmethod
    def _table(name: str, data: object, most: int | None) -> NDArray[np.float64]:
        values = np.atleast_2d(np.asarray(data, dtype=None if hasattr(data, "dtype") else object))
        if values.ndim != 2:
            raise InputError(f"{name} must be a matrix, not of shape {values.shape}")
        return _real(name, values[: len(values) if values.size else 0, :most])

    def _text(self, name: str, data: Any, table: str) -> list[str]:
        """MATPOWER keeps these in the first column of a cell array."""
        rows, count = np.atleast_1d(np.asarray(data, object)), len(self._tables[table])
        if len(rows) != count:
            raise InputError(f"{name} has {len(rows)} rows, and {table} has {count}")
        return [str(np.ravel(np.ravel(row)[0])[0]) if np.size(row) else "" for row in rows]

    def build(self, options: Options, problem: Handle) -> None:
        texts = {field: encode_all(given) for field, given in self._texts.items()}
        tables = {key: Matrix(t.ctypes.data, *t.shape) for key, t in self._tables.items()}
        case = Case(name=self._name, base_mva=self._base_mva, **tables, **texts)
        options.run(lib.dipol_problem_from_case, ctypes.byref(case), options, problem.out)


def _vector(name: str, data: ArrayLike, count: int) -> NDArray[np.float64]:
    values = _real(name, data)
    if values.shape not in ((), (count,)):
        raise InputError(f"{name} has the shape {values.shape}, and the matrix needs ({count},)")
    return np.full(count, values)


def _by_column(matrix: Any) -> Any:
    from scipy.sparse import csc_array

    try:
        by_column = csc_array(matrix, copy=True)
        by_column.check_format()
    except (TypeError, ValueError) as error:
        raise InputError(f"matrix: {error}") from None
    by_column.sum_duplicates()
    if max(by_column.nnz, *by_column.shape) > np.iinfo(np.int32).max:
        raise InputError("matrix: it is too large for indices of 32 bits")
    return by_column


class ArraySource:
    """An LP. The keys of `vectors`, `names` and `scalars` are fields of dipol_lp."""

    def __init__(
        self,
        matrix: Any,
        vectors: Mapping[str, ArrayLike],
        names: Mapping[str, Sequence[str] | None],
        **scalars: object,
    ) -> None:
        by_column = _by_column(matrix)
        rows, columns = by_column.shape
        count = {key: rows if key.startswith("row") else columns for key in (*vectors, *names)}
        self._scalars = {"rows": rows, "columns": columns, **scalars}
        self._arrays = {
            "column_start": by_column.indptr.astype(np.int32),
            "row_index": by_column.indices.astype(np.int32),
            "value": _real("matrix", by_column.data),
            **{key: _vector(key, values, count[key]) for key, values in vectors.items()},
        }
        self._names = {key: list(given) for key, given in names.items() if given is not None}
        for key, given in self._names.items():
            if len(given) != count[key]:
                raise InputError(f"there are {len(given)} {key}, and the matrix needs {count[key]}")

    def build(self, options: Options, problem: Handle) -> None:
        lp = Lp(
            **self._scalars,
            **{key: values.ctypes.data for key, values in self._arrays.items()},
            **{key: encode_all(given) for key, given in self._names.items()},
        )
        options.run(lib.dipol_problem_from_lp, ctypes.byref(lp), options, problem.out)
