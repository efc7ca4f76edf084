"""Checks that each folder uses only those below it, and that buses stay in the problem layer."""

import re
import sys
from collections.abc import Iterator
from pathlib import Path

LAYERS = ["base", "kernels", "formats", "problem", "solve", "proxy", "learn", "report", "api"]
CLIENTS = ["cli", "examples", "python"]
SOURCE_ENDINGS = {".c", ".h", ".inc"}

INCLUDE = re.compile(r'\s*#\s*include\s*["<]([^">]+)/[^">/]+[">]')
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


def faults(root: Path) -> Iterator[str]:
    for folder in sorted((root / "src").iterdir()):
        if folder.name not in LAYERS:
            yield f"{folder}: has no place among the layers"
            continue
        level = LAYERS.index(folder.name)
        yield from include_faults(folder, LAYERS[: level + 1])
        if level > LAYERS.index("problem"):
            for place, line in lines_under(folder):
                if BUS.search(line):
                    yield f"{place}: code above src/problem may not know what a bus is"
    for client in CLIENTS:
        yield from include_faults(root / client, [])


if __name__ == "__main__":
    found = list(faults(Path(sys.argv[1] if len(sys.argv) > 1 else ".")))
    print("\n".join(found) or "Each folder uses only those below it.")
    sys.exit(bool(found))
