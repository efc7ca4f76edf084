"""Checks that each folder uses only those below it, and that buses stay in the problem layer."""

import re
import sys
from collections.abc import Iterator
from pathlib import Path

LAYERS = [
    *("base", "kernels", "formats", "program", "verify", "grid", "lp", "kinds"),
    *("last_resort", "solve", "horizon", "adequacy", "proxy", "workspace", "device", "learn"),
    *("feed", "study", "planning", "eval", "report", "api"),
]
# Siblings, each a kind of problem. All else sees them through program/problem.h.
KINDS = ["grid", "lp"]
# A device needs a grid's own data, to check its flows.
SEES = {"kinds": KINDS, "device": ["grid"]}
CLIENTS = ["cli", "examples", "python"]
SOURCE_ENDINGS = {".c", ".h", ".inc", ".cu"}

INCLUDE = re.compile(r'\s*#\s*include\s*["<]([^">/]+)/[^">]+[">]')
# The word alone or within a name (bus_count, load_buses, busCount), but not "busy".
BUS = re.compile(r"(?<![A-Za-z])(?:[Bb]us(?:es)?(?![a-z])|BUS(?:ES)?(?![A-Z]))")


def lines_under(folder: Path) -> Iterator[tuple[str, str]]:
    """Yields the place and the text of each line of C."""
    for path in sorted(folder.rglob("*")):
        if path.suffix in SOURCE_ENDINGS:
            for number, line in enumerate(path.read_text().splitlines(), 1):
                yield f"{path}:{number}", line


def include_faults(folder: Path, allowed: list[str]) -> Iterator[str]:
    for place, line in lines_under(folder):
        match = INCLUDE.match(line)
        used = match[1].split("/")[0] if match else None
        if used in ["..", "src", *LAYERS, *CLIENTS] and used not in allowed:
            yield f"{place}: {folder.name} may not include from {used}"


def allowed_in(layer: str) -> list[str]:
    below = LAYERS[: LAYERS.index(layer)]
    return [layer, *(used for used in below if used not in KINDS or used in SEES.get(layer, []))]


def faults(root: Path) -> Iterator[str]:
    for folder in sorted((root / "src").iterdir()):
        if folder.name not in LAYERS:
            yield f"{folder}: has no place among the layers"
            continue
        yield from include_faults(folder, allowed_in(folder.name))
        if folder.name in ("last_resort", "solve", "proxy", "workspace", "learn"):
            for place, line in lines_under(folder):
                if BUS.search(line):
                    yield f"{place}: solvers and learning code may not know what a bus is"
    for client in CLIENTS:
        yield from include_faults(root / client, [])


if __name__ == "__main__":
    found = list(faults(Path(sys.argv[1] if len(sys.argv) > 1 else ".")))
    print("\n".join(found) or "Each folder uses only those below it.")
    sys.exit(bool(found))
