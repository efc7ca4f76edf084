"""Times `solve` and `bound` of two commits side by side. Run it on an idle machine.

Each runs in a process of its own, through its own Python package, on one thread. They take turns on
the same float32 scenarios in memory, with the model that OLD trained. Builds and models are kept.
"""

import argparse
import sys
from pathlib import Path
from zlib import crc32

from figures import ratios
from harness import BUILD, GRIDS, protocol, run, say
from pages import table
from side_by_side import Side, built, take_turns
from tables import KINDS, plain, spread
from workloads import SECURE

SCENARIOS = 8000


def trained(build: Path, flags: list[object], kept: Path) -> Path:
    command = build / "dipol"
    key = crc32(repr(flags).encode(), crc32(command.read_bytes()))
    model = kept / f"{Path(str(flags[0])).stem}_{key:08x}.dipol"
    if not model.exists():
        say(f"training {model}")
        run(command, "train", *flags, "--quiet", "-o", model)
    if not model.with_suffix(".npy").exists():
        run(command, "sample", model, "-n", SCENARIOS, "--quiet", "-o", model.with_suffix(".npy"))
    return model


def compared(builds: list[Path], model: Path, options: argparse.Namespace) -> list[str]:
    sides = [Side(build, model) for build in builds]
    cells = []
    for kind in KINDS:
        found = take_turns(sides, model.with_suffix(".npy"), kind, options)
        old, new = found["old"], found["new"]
        cells += [plain(old, 1e6), plain(new, 1e6), spread(ratios(old, new))]
    return cells


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("old", metavar="OLD", help="a commit, or a build folder")
    add("new", metavar="NEW", help="likewise")
    add("--grids", nargs="+", choices=GRIDS, default=GRIDS)
    add("--no-security", action="store_true", help="leave out the rows with N-1")
    add("--seconds", type=float, default=0.3, help="of one turn, at least")
    add("--repeats", type=int, default=7, help="turns of each side")
    add("--keep", type=Path, default=BUILD / "compare", help="the folder for builds and models")
    options = parser.parse_args()
    kept = options.keep.resolve()
    kept.mkdir(parents=True, exist_ok=True)
    builds = [built(name, kept) for name in (options.old, options.new)]
    work = {grid: protocol(grid) for grid in options.grids}
    if not options.no_security:
        work |= {f"{grid}, N-1": [*protocol(grid), *SECURE] for grid in options.grids}
    rows = []
    for label, flags in work.items():
        rows.append([label, *compared(builds, trained(builds[0], flags, kept), options)])
        say(" | ".join(rows[-1]))
    parts = ("`{}`, old (µs)", "new (µs)", "times as fast")
    print(table(["workload", *(part.format(kind) for kind in KINDS for part in parts)], rows))


if __name__ == "__main__":
    try:
        main()
    except RuntimeError as error:
        sys.exit(str(error))
