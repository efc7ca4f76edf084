"""Scenarios from NumPy and pandas as the library takes them, and results in the same kind."""

import ctypes
import sys
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ._columns import Columns
from ._errors import InputError
from ._library import FLOAT32, FLOAT64, PARAMETERS, Scenarios
from ._results import STATUSES, Values

# An array with a row for each scenario, or a pandas frame whose columns name parameters.
ScenarioData: TypeAlias = Any

REAL_KINDS = "fiu"


def as_frame(data: ScenarioData) -> Any:
    """The data as a DataFrame if it is from pandas, else None. A Series is one scenario."""
    pandas = sys.modules.get("pandas")
    if pandas and isinstance(data, pandas.Series):
        return data.to_frame().T.infer_objects()
    return data if pandas and isinstance(data, pandas.DataFrame) else None


def _from_array(data: ScenarioData, width: int) -> NDArray[Any]:
    if hasattr(data, "columns") or hasattr(data, "dims"):
        raise InputError(
            f"scenarios: the labels of a {type(data).__module__}.{type(data).__name__} would be "
            "ignored; give a pandas frame or a NumPy array, or use dipol.dask"
        )
    values = np.asarray(data)
    if values.dtype.kind not in REAL_KINDS:
        raise InputError(f"scenarios: expected real numbers, not {values.dtype}")
    if isinstance(data, np.ma.MaskedArray):
        values = np.ma.filled(data.astype(np.float64), np.nan)
    if values.ndim == 1:
        values = values[:, None] if width == 1 else values[None]
    if values.ndim != 2:
        raise InputError(f"scenarios: expected a row for each, not the shape {values.shape}")
    return values


def _from_frame(frame: Any, columns: Columns) -> NDArray[Any]:
    positions = columns.find(frame.columns.tolist())
    types = frame.dtypes.tolist()
    for position, kind in enumerate(types):
        if kind.kind not in REAL_KINDS and len(frame):
            raise InputError(f'scenarios: column "{frame.columns[position]}" holds {kind}')
    if all(isinstance(kind, np.dtype) for kind in types):
        values = frame.to_numpy()
    else:
        values = frame.to_numpy(np.float64, na_value=np.nan)
    if np.array_equal(positions, np.arange(len(columns.nominal))):
        return np.asarray(values)
    whole = np.tile(columns.nominal, (len(frame), 1))
    whole[:, positions] = values
    return whole


class Table:
    """A view of scenarios. They are copied only if they are not rows of float64 or float32."""

    def __init__(self, data: ScenarioData, columns: Columns) -> None:
        frame = as_frame(data)
        self._columns = columns
        self._index = None if frame is None else frame.index
        if frame is None:
            values = _from_array(data, columns.count(PARAMETERS))
        else:
            values = _from_frame(frame, columns)
        single = values.dtype == np.float32
        self.values = np.require(values, np.float32 if single else np.float64, ["C", "A"])
        self.count, width = self.values.shape
        kind = FLOAT32 if single else FLOAT64
        view = Scenarios(values=self.values.ctypes.data, type=kind, count=self.count, width=width)
        self._as_parameter_ = ctypes.byref(view)

    def label(self, name: str, values: NDArray[Any], which: int | None = None) -> Values:
        """A result with the scenarios' labels, and the column names of the list `which`."""
        if self._index is None:
            return values
        pandas = sys.modules["pandas"]
        if which is None:
            return pandas.Series(values, self._index, name=name, copy=False)
        return pandas.DataFrame(values, self._index, self._columns.names(which), copy=False)

    def statuses(self, outcomes: NDArray[np.int32]) -> Values:
        if self._index is None:
            return np.array(STATUSES)[outcomes]
        return self.label(
            "status", sys.modules["pandas"].Categorical.from_codes(outcomes, STATUSES)
        )
