"""The tasks of a study that is shared among processes. Each hands over its part as bytes."""

from collections.abc import Mapping

from ._engine import summarise
from ._library import PARAMETERS, bytes_from, call, lib
from ._model import Model
from ._plan import Search, Trial
from ._problem import Problem
from ._results import Summary
from ._stream import Draws, Stream
from ._study import Details, Study
from ._table import ScenarioData, Table, Timing

Source = Model | Problem


def problem_of(source: Source) -> Problem:
    return source.problem if isinstance(source, Model) else source


class Job:
    """A source's problem must already have every parameter that the study sets."""

    def __init__(self, draws: Draws, settings: Mapping[str, object], details: Details) -> None:
        self._draws, self._settings, self._details = draws, settings, details

    def on_stretch(self, source: Source, table: Table | None, stretch: tuple[int, int]) -> bytes:
        stream = Stream(problem_of(source)._columns, table, self._draws)
        return self._solve(source, stream, [stretch])

    def on_block(
        self, source: Source, block: ScenarioData, offset: int, period: int, timing: Timing | None
    ) -> bytes:
        """All passes over the rows from `offset` on of a table of `period` rows."""
        columns = problem_of(source)._columns
        table = Table(block, columns)
        if self._draws.outage_rates and table.width < columns.count(PARAMETERS):
            table.widen(columns.nominal)
        stream = Stream(columns, table, self._draws, offset=offset, period=period, timing=timing)
        starts = [offset + period * k for k in range(stream.passes)]
        return self._solve(source, stream, [(start, start + table.count) for start in starts])

    def _solve(self, source: Source, stream: Stream, stretches: list[tuple[int, int]]) -> bytes:
        study = source._engine.study(stream, self._settings, False, self._details, stretches)
        return bytes_from(lib.dipol_study_to_bytes, study)

    def added(self, source: Source, parts: list[bytes]) -> Study:
        study = Study(problem_of(source)._handle, self._details, self._draws)
        for part in parts:
            call(lib.dipol_study_add_bytes, study, part, len(part))
        return study

    def merged(self, source: Source, parts: list[bytes]) -> bytes:
        return bytes_from(lib.dipol_study_to_bytes, self.added(source, parts))

    def summary(self, source: Source, parts: list[bytes]) -> Summary:
        return summarise(self.added(source, parts))


class PartsOfRounds:
    """Solves parts of a plan's rounds in any process. Each thread there has its own search."""

    def __init__(self, problem: Problem, stream: Stream, settings: Mapping[str, object]) -> None:
        self._given = problem, stream.table, stream.draws, settings
        self._shelf: list[Search] = []

    def __getstate__(self) -> dict[str, object]:
        return {"_given": self._given, "_shelf": []}

    def solve(self, trial: Trial, part: int) -> bytes:
        problem, table, draws, settings = self._given
        try:
            search = self._shelf.pop()
        except IndexError:
            search = Search(Stream(problem._columns, table, draws), settings, warnings=False)
        solved = search.solve_part(trial, part)
        self._shelf.append(search)
        return solved
