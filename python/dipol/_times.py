"""The index of results as text, and as the times that the library reads in it."""

import ctypes
import sys
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._library import call, encode_all, lib

TIME_LEVELS = 4  # year, month, day, hour


def _label(entry: object) -> str:
    """As a file would spell it: the levels (2020, 1, 31, 24) are "2020-01-31 24"."""
    if not isinstance(entry, tuple):
        return str(entry)
    if len(entry) == TIME_LEVELS and all(isinstance(part, int | np.integer) for part in entry):
        return "{}-{:02}-{:02} {:02}".format(*entry)
    return " ".join(map(str, entry))


def labels_of(index: Any) -> NDArray[np.object_] | None:
    """The index as text, unless it only numbers the rows."""
    if index is None or index.equals(sys.modules["pandas"].RangeIndex(len(index))):
        return None
    return np.array([_label(entry) for entry in index], object)


def times_of(index: Any) -> Any:
    """A DatetimeIndex, or None if the labels are no times."""
    if index is None or index.dtype.kind == "M":
        return index
    pandas, labels = sys.modules["pandas"], labels_of(index)
    if isinstance(index, pandas.PeriodIndex):
        return index.to_timestamp()
    if labels is None:
        return None
    # Passes repeat the labels, and only one pass is evenly spaced.
    places, distinct = pandas.factorize(labels)
    seconds, zoned = np.empty(len(distinct)), ctypes.c_int()
    texts = encode_all(distinct)
    call(lib.dipol_label_times, texts, len(texts), seconds.ctypes, ctypes.byref(zoned))
    if np.isnan(seconds).any():
        return None
    times = pandas.DatetimeIndex(seconds[places].astype(np.int64).astype("M8[s]"), name="time")
    return times.tz_localize("UTC") if zoned.value else times
