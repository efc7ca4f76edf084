"""Scenarios from NumPy and pandas as the library takes them, and results in the same kind."""

import ctypes
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ._columns import Columns
from ._errors import InputError
from ._library import FLOAT32, FLOAT64, PARAMETERS, Scenarios, encode_all
from ._results import STATUSES, Values
from ._times import labels_of

# An array with a row for each scenario, or a pandas frame whose columns name parameters. The public
# calls also take a path, and several frames or paths in a list or in a mapping from their kinds.
ScenarioData: TypeAlias = Any

REAL_KINDS = "fiu"
LABEL_NAMES = ("scenario", "time", "timestamp", "date", "year", "month", "day", "hour", "period")
# The columns that are no parameters, and their fields in Scenarios.
STEP_FIELDS = {"step:hours": "hours", "step:weight": "weights"}
LIMIT_FIELDS = np.dtype(
    {
        "names": ["scenario", "limit", "outage", "price", "description"],
        "formats": ["i8", "O", "O", "f8", "O"],
    }
)


@dataclass(frozen=True)
class WithSteps:
    """The parameters of some scenarios, and apart from them their columns of STEP_FIELDS."""

    data: ScenarioData
    steps: dict[str, NDArray[np.float64]]
    """By field."""


def step_field(column: object) -> str | None:
    return STEP_FIELDS.get(str(column).lower())


def split_steps(data: ScenarioData) -> ScenarioData:
    """A frame with columns of steps becomes WithSteps. The rest is left as it is."""
    frame = as_frame(data)
    fields = [] if frame is None else list(map(step_field, frame.columns))
    if not any(fields):
        return data
    steps: dict[str, NDArray[np.float64]] = {}
    for position, field in enumerate(fields):
        if field is None:
            continue
        column = frame.iloc[:, position]
        if column.dtype.kind not in REAL_KINDS and len(frame):
            raise InputError(f'scenarios: column "{column.name}" holds {column.dtype}')
        values = column.to_numpy(np.float64, copy=True, na_value=np.nan)
        if not np.array_equal(steps.setdefault(field, values), values, equal_nan=True):
            raise InputError(f'scenarios: the columns called "{column.name}" disagree')
    return WithSteps(frame.loc[:, [field is None for field in fields]], steps)


def as_frame(data: ScenarioData) -> Any:
    """The data as a DataFrame if it is from pandas, else None. A Series is one scenario."""
    pandas = sys.modules.get("pandas")
    data = data.data if isinstance(data, WithSteps) else data
    if pandas and isinstance(data, pandas.Series):
        return data.to_frame().T.infer_objects()
    return data if pandas and isinstance(data, pandas.DataFrame) else None


@contextmanager
def advising_on_labels(frame: Any) -> Iterator[None]:
    """Unlike a file, a frame has no columns of labels. One that was read from a file may."""
    try:
        yield
    except InputError as error:
        names = [] if frame is None else [str(name).rpartition(":")[2] for name in frame.columns]
        if labels := [name for name in dict.fromkeys(names) if name.lower() in LABEL_NAMES]:
            raise InputError(f"{error}; labels belong in the index: set_index({labels})") from None
        raise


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
    if values.ndim == 0 and width == 1:
        values = values[None]
    if values.ndim == 1:
        values = values[:, None] if width == 1 else values[None]
    if values.ndim != 2:
        raise InputError(f"scenarios: expected a row for each, not the shape {values.shape}")
    return values


def _from_frame(frame: Any, columns: Columns) -> NDArray[Any]:
    positions = columns.find(frame.columns.tolist())
    types = frame.dtypes.tolist()
    for position, kind in enumerate(types):
        is_status = kind.kind == "b" and "_status:" in str(frame.columns[position]).lower()
        if kind.kind not in REAL_KINDS and not is_status and len(frame):
            raise InputError(f'scenarios: column "{frame.columns[position]}" holds {kind}')
    if all(isinstance(kind, np.dtype) and kind.kind != "b" for kind in types):
        values = frame.to_numpy()
    else:
        values = frame.to_numpy(np.float64, na_value=np.nan)
    if np.array_equal(positions, np.arange(len(columns.nominal))):
        return np.asarray(values)
    whole = np.tile(columns.nominal, (len(frame), 1))
    whole[:, positions] = values
    return whole


def view_of(values: NDArray[Any]) -> Scenarios:
    """`values` must be rows of float64 or float32, and outlive the view."""
    kind = FLOAT32 if values.dtype == np.float32 else FLOAT64
    return Scenarios(values=values.ctypes.data, type=kind, count=len(values), width=values.shape[1])


class Table:
    """Scenarios in a problem's columns, copied only if they are not rows of float64 or float32.
    `index` labels the results, which are arrays without one. `steps` are as in WithSteps."""

    def __init__(self, data: ScenarioData, columns: Columns, index: Any = None) -> None:
        data, self.steps = split_steps(data), {}
        if isinstance(data, WithSteps):
            data, self.steps = data.data, data.steps
        frame = as_frame(data)
        self.index = index if frame is None else frame.index
        if frame is None:
            values = _from_array(data, columns.count(PARAMETERS))
        else:
            values = _from_frame(frame, columns)
        single = values.dtype == np.float32
        self.values = np.require(values, np.float32 if single else np.float64, ["C", "A"])
        self.count, self.width = self.values.shape

    @cached_property
    def labels(self) -> NDArray[np.object_] | None:
        return labels_of(self.index)

    def widen(self, nominal: NDArray[np.float64]) -> None:
        """Appends the parameters that the problem has gained."""
        self.values = np.hstack([self.values, np.tile(nominal[self.width :], (self.count, 1))])
        self.width = len(nominal)


class Timing:
    """What the horizons in a part of a table need to know of all of it: the labels, and the columns
    of steps."""

    def __init__(self, count: int, labels: Any, steps: dict[str, NDArray[np.float64]]) -> None:
        self.count, self._labels, self._steps = count, labels, steps

    @classmethod
    def of_frame(cls, frame: Any) -> "Timing":
        split = split_steps(frame)
        steps = split.steps if isinstance(split, WithSteps) else {}
        return cls(len(frame), labels_of(frame.index), steps)

    @contextmanager
    def view(self) -> Iterator[int]:
        """The address of a Scenarios without values."""
        columns = {field: column.ctypes.data for field, column in self._steps.items()}
        view = Scenarios(count=self.count, **columns)
        if self._labels is not None:
            labels = encode_all(self._labels)
            view.labels = ctypes.addressof(labels)
        yield ctypes.addressof(view)


@dataclass(frozen=True)
class Part:
    """Whole horizons of a longer table, from its row `offset` on."""

    data: ScenarioData
    offset: int
    whole: Timing


class Rows:
    """Gives results the kind and the labels of their scenarios."""

    def __init__(self, index: Any, columns: Columns) -> None:
        self._index, self._columns = index, columns

    def label(self, arrays: dict[str, Any], lists: Mapping[str, int]) -> dict[str, Values]:
        """`lists` says which list names the columns of each array that has any."""
        return {name: self._label(name, values, lists.get(name)) for name, values in arrays.items()}

    def _label(self, name: str, values: Any, which: int | None) -> Values:
        if self._index is None:
            return values
        pandas = sys.modules["pandas"]
        if which is None:
            return pandas.Series(values, self._index, name=name, copy=False)
        return pandas.DataFrame(values, self._index, self._columns.names(which), copy=False)

    def statuses(self, outcomes: NDArray[np.int32]) -> Values:
        if self._index is None:
            return np.array(STATUSES)[outcomes]
        named = sys.modules["pandas"].Categorical.from_codes(outcomes, STATUSES)
        return self._label("status", named, None)

    def limits(self, found: list[tuple[int, str, str, float, str]]) -> Values:
        records = np.array(found, LIMIT_FIELDS).view(np.recarray)
        if self._index is None:
            return records
        frame = sys.modules["pandas"].DataFrame(records)
        return frame.assign(scenario=self._index.to_flat_index().take(records["scenario"]))
