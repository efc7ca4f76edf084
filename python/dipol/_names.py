"""The names that another tool gives to elements which dipol numbers from 1."""

import os
import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from ._errors import InputError, warn
from ._files import Contingencies, branches_of

SHOWN = 3
# What may stand before an element's number, in the columns of scenarios and results.
PREFIXES = {"bus": "bus[ _]*", "unit": "gen", "branch": "branch", "DC line": "dcline"}


def some(items: Iterable[str]) -> str:
    """The first few, for a message."""
    listed = list(items)
    more = f" and {len(listed) - SHOWN} more" if len(listed) > SHOWN else ""
    return ", ".join(listed[:SHOWN]) + more


def _number(name: object, prefix: str = "") -> int | None:
    found = re.fullmatch(rf"\s*(?:{prefix})?(\d+)(?:\.0*)?\s*", str(name), re.IGNORECASE)
    return int(found[1]) if found else None


def warn_of_numbered_names(kind: str, names: Sequence[object]) -> None:
    """Warns if any of the names, which are in dipol's order, is dipol's word for another."""
    clashes = [
        f'"{name}" means "{names[number - 1]}"'
        for own, name in enumerate(names, 1)
        if (number := _number(name, PREFIXES[kind])) and own != number <= len(names)
    ]
    if clashes:
        warn(
            f"scenarios, results and files number each {kind} from 1 in the network's order, and "
            f"do not go by its name. There, {some(clashes)}"
        )


class BranchNames:
    """Turns the names in a list of contingencies into rows."""

    def __init__(self, titles: Sequence[str], names: Sequence[Iterable[tuple[Any, int]]]) -> None:
        """`titles` describe the rows in messages. Each of `names` pairs names with rows from 1, and
        hides the same names in those after it. A name that is an int is one only to the tool."""
        self._titles = titles
        self._rows: dict[Any, list[int]] = {}
        for pairs in reversed(names):
            rows = defaultdict(list)
            for name, row in pairs:
                rows[name].append(row)
            self._rows |= rows

    def resolve(self, given: Contingencies | None) -> Contingencies | None:
        ambiguities: list[str] = []
        if isinstance(given, str | os.PathLike):
            rows = () if given == "all" else range(1, len(self._titles) + 1)
            ambiguities = [ambiguity for row in rows for ambiguity in self._ambiguities(row)]
        elif isinstance(given, Mapping):
            given = {name: self._outage(outage, ambiguities) for name, outage in given.items()}
        elif isinstance(given, Iterable):
            given = [self._outage(outage, ambiguities, may_be_titled=True) for outage in given]
        if ambiguities:
            warn(
                "contingencies: a number is a branch's row from 1, and only a string in a list can "
                f"be its name. So {some(dict.fromkeys(ambiguities))}"
            )
        return given

    def _is_name(self, entry: object) -> bool:
        of_words = isinstance(entry, tuple) and all(isinstance(part, str) for part in entry)
        return (of_words or isinstance(entry, str)) and entry in self._rows

    def _outage(
        self, outage: Any, ambiguities: list[str], *, may_be_titled: bool = False
    ) -> list[Any]:
        entries = [outage] if self._is_name(outage) else branches_of(outage)
        # As on a file's line, a title may stand before the rows.
        words = [k for k, entry in enumerate(entries) if self._is_name(entry) or not _number(entry)]
        titled = may_be_titled and words == [0] and len(entries) > 1
        first = int(titled and isinstance(entries[0], str) and not self._is_name(entries[0]))
        return [*entries[:first], *(self._row(entry, ambiguities) for entry in entries[first:])]

    def _row(self, entry: object, ambiguities: list[str]) -> int:
        if self._is_name(entry):
            row, *others = self._rows[entry]
            if others:
                shared = some(self._titles[row - 1] for row in self._rows[entry])
                raise InputError(f"contingencies: {entry!r} is the name of each of {shared}")
            return row
        number = _number(entry)
        if number is None or not 1 <= number <= len(self._titles):
            raise InputError(
                f"contingencies: {entry!r} is neither the name of a branch, as a string, nor one "
                f"of the rows 1 to {len(self._titles)}"
            )
        if isinstance(entry, str):
            ambiguities.append(f"{entry!r}, which names no branch, is {self._titles[number - 1]}")
        else:
            ambiguities += self._ambiguities(number)
        return number

    def _ambiguities(self, number: int) -> list[str]:
        namesakes = [*self._rows.get(str(number), ()), *self._rows.get(number, ())]
        meant = self._titles[number - 1]
        return [
            f"{number} is {meant} and not {self._titles[row - 1]}"
            for row in namesakes
            if row != number
        ]
