"""The scenarios of one call in their order: a table or samples, pass after pass, with outages."""

import ctypes
import operator
import os
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._columns import Columns
from ._device import ResidentTable
from ._errors import ArgumentError, InputError
from ._files import KeptFile, OutageRates, keep_outage_rates
from ._library import BLOCK, PARAMETERS, Handle, Scenarios, encode, encode_all, lib
from ._options import Options
from ._table import Rows, Table, Timing, view_of

# Drawn scenarios are made this many bytes at a time, and in at most this many blocks.
CHUNK_BYTES = 32 * 2**20
MOST_BLOCKS = 256
DRAWN_SAMPLES, DRAWN_OUTAGES, DRAWN_LASTING = 1, 2, 4  # dipol_drawn
# The command's own, so that both train the same model.
TRAINING_SEED_BITS = 0x5452414E494E4721


def refuse(reason: str, **settings: object) -> None:
    for name, value in settings.items():
        if value is not None:
            raise ArgumentError(f"{name} would have no effect, since {reason}")


@dataclass(frozen=True)
class Draws:
    """What is drawn and how, and how long a step is. The fields are the library's options."""

    count: int | None = None
    outage_rates: KeptFile | None = None
    repeat: int | None = None
    seed: int | None = None
    load_range: tuple[float, float] | None = None
    noise: float | None = None
    step_hours: float | None = None
    lasting_outages: bool | None = None

    @classmethod
    def of(cls, *, outage_rates: OutageRates = None, **others: Any) -> "Draws":
        for name in others.keys() - {field.name for field in fields(cls)}:
            raise TypeError(f"unexpected keyword argument '{name}'")
        return cls(outage_rates=keep_outage_rates(outage_rates), **others)

    def check(self, has_table: bool) -> None:
        if has_table:
            refuse("scenarios are given", count=self.count)
        elif self.count is not None:
            refuse("samples are not steps of time", step_hours=self.step_hours)
        if self.count is None:
            refuse("no count of samples is given", load_range=self.load_range, noise=self.noise)
        if self.outage_rates is None:
            refuse("no outage_rates are given", repeat=self.repeat)
        if self.lasting_outages and not (self.outage_rates and has_table):
            raise ArgumentError(
                "lasting_outages needs outage_rates, and a table with a row for each step of time"
            )
        if self.outage_rates is None and self.count is None:
            refuse("nothing is drawn", seed=self.seed)
        if self.count is not None or self.repeat is not None:
            Options({"count": self.count, "repeat": self.repeat})

    def for_training(self) -> "Draws":
        """Draws that the same seed never gives to any other call."""
        return replace(self, seed=(self.seed or 0) ^ TRAINING_SEED_BITS)

    def options(self) -> Options:
        return Options({"seed": self.seed, "load_range": self.load_range, "noise": self.noise})


def read_rates(
    read: Any, rates: KeptFile, problem: Handle, *, warnings: bool = True, **settings: object
) -> Handle:
    """`read` is one of the library's two."""
    options = Options(settings, warnings=warnings)
    handle = Handle(lib.dipol_outage_rates_free, problem)
    with rates.on_disk() as path:
        options.run(read, encode(path), problem, options, handle.out)
    return handle


class Stream:
    """Scenario p is row p mod `period` of the table or of the samples, with the outages of
    position p. So any stretch of it can be made alone, in any process.

    With `offset`, the table is a part of a longer one of `period` rows, and starts at that row.
    Horizons and lasting outages then need that one's `timing`."""

    def __init__(
        self,
        columns: Columns,
        table: Table | ResidentTable | None,
        draws: Draws,
        *,
        offset: int = 0,
        period: int | None = None,
        timing: Timing | None = None,
    ) -> None:
        draws.check(table is not None)
        if columns.tied_steps and draws.count is not None:
            raise ArgumentError(
                "count draws samples, which are not steps of time, and a horizon needs those: give "
                "a table with a row for each step"
            )
        self.resident = table if isinstance(table, ResidentTable) else None
        if table is None and draws.count is None:
            table = Table(columns.nominal[None], columns)
        self.period = period or (table.count if table else operator.index(draws.count or 0))
        if isinstance(table, ResidentTable):
            table = None
        self.columns, self.table, self.draws, self.offset = columns, table, draws, offset
        if table and draws.outage_rates and table.width != columns.count(PARAMETERS):
            raise InputError(
                f"scenarios: there are {table.width} columns, and the problem has "
                f"{columns.count(PARAMETERS)} parameters"
            )
        self.passes = operator.index(draws.repeat or 1)
        self.count = self.period * self.passes
        self.held = table.count * self.passes if table else self.count
        self._timing = timing
        self.rates = draws.outage_rates and self._read_rates(draws.outage_rates)

    def _read_rates(self, file: KeptFile) -> Handle:
        read, lasting = lib.dipol_outage_rates_read, bool(self.draws.lasting_outages)
        rates = read_rates(
            read, file, self.columns.problem, warnings=False, lasting_outages=lasting
        )
        if lasting and self.table and self.period:
            options = Options({"step_hours": self.draws.step_hours})
            with self._timing_of(self.table).view() as steps:
                options.run(lib.dipol_outage_rates_set_steps, rates, steps, options)
        return rates

    def _timing_of(self, table: Table) -> Timing:
        return self._timing or Timing(self.period, table.labels, table.steps)

    def rows(self) -> Rows:
        """How the results are labelled."""
        index = self.table.index if self.table else None
        if index is not None and self.passes > 1:
            index = index.take(np.tile(np.arange(self.period), self.passes))
        return Rows(index, self.columns)

    def values(self, start: int, end: int) -> NDArray[Any]:
        """Scenarios start, ..., end - 1. A table is not copied unless outages are drawn on it."""
        if self.table and not self.rates:
            return self.table.values[start - self.offset : end - self.offset]
        options = self.draws.options()
        values = np.empty((end - start, self.columns.count(PARAMETERS)))
        if self.table:
            values[:] = self.table.values[self._table_rows(start, end)]
        else:
            self._sample(start, values, options)
        if self.rates:
            draw = lib.dipol_outage_rates_draw
            options.run(draw, self.rates, options, start, len(values), values.ctypes)
        return values

    def samples(self, first: int, count: int) -> NDArray[Any]:
        """The same, as if the samples never came to an end."""
        endless = Stream(self.columns, None, self.draws, period=first + count + 1)
        return endless.values(first, first + count)

    @contextmanager
    def whole(self, *, labelled: bool = False) -> Iterator[Any]:
        """All of it, as an argument for the library."""
        if self.resident:
            raise ArgumentError("this call needs its scenarios in the host's memory")
        if labelled or self.columns.tied_steps:
            with self._chunk(0, self.count, labelled=True) as view:
                yield ctypes.byref(view)
            return
        values = self.values(0, self.count)
        yield ctypes.byref(view_of(values))

    def plain_pass(self) -> tuple[Scenarios, object]:
        """A view of the table without any outages, and what must outlive it."""
        assert self.table
        view = view_of(self.table.values)
        labels = None if self.table.labels is None else encode_all(self.table.labels)
        view.labels = None if labels is None else ctypes.addressof(labels)
        steps = {field: np.ascontiguousarray(column) for field, column in self.table.steps.items()}
        for field, column in steps.items():
            setattr(view, field, column.ctypes.data)
        return view, (self.table.values, labels, steps)

    def _table_rows(self, start: int, end: int) -> NDArray[Any]:
        return np.arange(start, end) % max(self.period, 1) - self.offset

    def _sample(self, start: int, values: NDArray[Any], options: Options) -> None:
        while True:
            first = start % self.period
            count = min(len(values), self.period - first)
            options.run(
                lib.dipol_sample, self.columns.problem, options, first, count, values.ctypes
            )
            if count == len(values):
                return
            start, values = start + count, values[count:]

    def chunks(self, start: int, end: int, *, labelled: bool, read: bool) -> Iterator[Scenarios]:
        """Views of a stretch, each valid until the next. There is one even if it is empty. Unless
        a report will `read` them, plain samples are left for the call to draw."""
        if self.resident:
            view = self.resident.view(start, end)
            view.first = start
            yield view
        elif self.table or self.rates or read:
            yield from self._made_chunks(start, end, labelled)
        else:
            options, width = self.draws.options(), self.columns.count(PARAMETERS)
            yield Scenarios(samples=options.address, first=start, count=end - start, width=width)

    def _made_chunks(self, start: int, end: int, labelled: bool) -> Iterator[Scenarios]:
        size = max(1, end - start)
        if self.rates or not self.table:
            blocks = CHUNK_BYTES // (8 * BLOCK * (self.columns.count(PARAMETERS) + 1))
            size = BLOCK * min(max(blocks, 1), MOST_BLOCKS)
        if self.columns.tied_steps and self.rates:
            size = self._whole_passes(size)
        for first in range(start, max(end, start + 1), size):
            with self._chunk(first, min(first + size, end), labelled) as view:
                yield view

    def _whole_passes(self, rows: int) -> int:
        """About so many rows, and enough for a horizon on each processor."""
        period = max(self.period, 1)
        horizons = -(-period // self.columns.tied_steps)
        return period * max(rows // period, -(-len(os.sched_getaffinity(0)) // horizons))

    @contextmanager
    def _chunk(self, first: int, last: int, labelled: bool) -> Iterator[Scenarios]:
        values = self.values(first, last)
        view = view_of(values)
        view.first, view.period = first, self.period if self.draws.repeat else 0
        view.drawn = DRAWN_SAMPLES * (not self.table) | DRAWN_OUTAGES * bool(self.rates)
        view.drawn |= DRAWN_LASTING * bool(self.draws.lasting_outages)
        steps = self.table.steps.items() if self.table else ()
        kept = {field: column[self._table_rows(first, last)] for field, column in steps}
        for field, column in kept.items():
            setattr(view, field, column.ctypes.data)
        if labelled and self.table and self.table.labels is not None:
            labels = encode_all(self.table.labels[self._table_rows(first, last)])
            view.labels = ctypes.addressof(labels)
        with self._whole_pass(first, last) as view.whole_pass:
            yield view

    def _whole_pass(self, first: int, last: int) -> AbstractContextManager[int | None]:
        """In a part of a pass: for horizons, and for the days of steps with their own hours."""
        is_part = first < last and (first % self.period or last % self.period)
        if not (
            self.table and is_part and (self.columns.tied_steps or "hours" in self.table.steps)
        ):
            return nullcontext()
        return self._timing_of(self.table).view()
