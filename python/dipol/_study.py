"""What is gathered over all the scenarios of a call."""

import json
import os
from contextlib import ExitStack
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeAlias

from ._errors import ArgumentError
from ._files import KeptFile
from ._joined import file_words
from ._library import FLOWS, HTML, JSON, PRIMAL, TEXT, Handle, lib, text_from
from ._options import Options
from ._results import Summary
from ._stream import Draws

# A file, a frame with its columns, or a mapping or Series from a unit or a bus to the rest.
ByElement: TypeAlias = Any

TEXT_COLUMNS = ("unit", "branch", "kind", "bus", "fuel", "from", "to")


def _keep(name: str, given: ByElement, header: tuple[str, ...]) -> KeptFile | None:
    """A frame that lacks the first column has it as its index."""
    if given is None or isinstance(given, str | os.PathLike):
        return None if given is None else KeptFile.read(given)
    if hasattr(given, "columns"):
        frame = given if header[0] in given.columns else given.rename_axis(header[0]).reset_index()
        return KeptFile(name, frame.to_csv(index=False).encode())
    if not hasattr(given, "items"):
        raise ArgumentError(f"{name}: expected a path, a frame, a mapping or a Series")
    rows = [(key, *(rest if hasattr(rest, "__len__") else [rest])) for key, rest in given.items()]
    known = (row for row in rows if all(cell == cell for cell in row))
    return KeptFile.of_rows(name, [header, *known])


@dataclass(frozen=True)
class Details:
    """What a study gathers beyond its summary. It is true if that is anything."""

    report: bool = False
    elements: bool = False
    emissions: KeptFile | None = None
    coordinates: KeptFile | None = None
    tables: str = ""
    """Their files, for the report."""

    @classmethod
    def of(
        cls,
        scenarios: Any,
        report: bool,
        elements: bool,
        emissions: ByElement,
        coordinates: ByElement,
    ) -> "Details":
        if coordinates is not None and not report:
            raise ArgumentError("coordinates would have no effect, since no report is asked for")
        rates = _keep("emissions", emissions, ("unit", "rate"))
        places = _keep("coordinates", coordinates, ("bus", "x", "y"))
        return cls(
            bool(report), bool(elements), rates, places, file_words(scenarios) if report else ""
        )

    def __bool__(self) -> bool:
        return bool(self.report or self.elements or self.emissions)


class Study(Handle):
    def __init__(self, problem: Handle, details: Details, draws: Draws) -> None:
        super().__init__(lib.dipol_study_free, problem)
        self.details = details
        files = {"emissions": details.emissions, "coordinates": details.coordinates}
        with ExitStack() as stack:
            paths = {key: stack.enter_context(f.on_disk()) for key, f in files.items() if f}
            flags = {"report": details.report, "elements": details.elements}
            drawing = {"step_hours": draws.step_hours, "seed": draws.seed}
            options = Options({**flags, **paths, **drawing, "command": details.tables})
            options.run(lib.dipol_study_create, problem, options, self.out)

    def frame(self, entries: int, key: str) -> Any:
        import pandas as pd

        rows = json.loads(text_from(lib.dipol_study_tabulate, self, entries, JSON))
        frame = pd.DataFrame(rows or {key: []})
        numbers = {name: float for name in frame.columns if name not in TEXT_COLUMNS}
        return frame.astype(numbers).set_index(key)

    def summary(self) -> Summary:
        render, details = partial(text_from, lib.dipol_study_render, self), self.details
        return Summary(
            json.loads(render(JSON)),
            render(TEXT),
            render(HTML) if details.report else None,
            self.frame(PRIMAL, "unit") if details.elements else None,
            self.frame(FLOWS, "branch") if details.elements else None,
        )
