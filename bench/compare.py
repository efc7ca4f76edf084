"""Times `solve` and `bound` of two commits side by side. Run it on an idle machine.

Each runs in a process of its own, through its own Python package, on one thread. They take turns on
the same float32 scenarios in memory, with the model that OLD trained. Builds and models are kept.
"""

import argparse
import multiprocessing
import os
import re
import sys
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from pathlib import Path
from typing import Any
from zlib import crc32

from figures import ratios
from harness import BUILD, GRIDS, ROOT, protocol, run, say
from pages import table
from tables import KINDS, plain, spread
from workloads import SECURE

SCENARIOS = 8000


def built(name: str, kept: Path) -> Path:
    """The build folder of a commit, unless `name` is such a folder itself."""
    if Path(name, "libdipol.so").exists():
        return Path(name).resolve()
    commit = run("git", "-C", ROOT, "rev-parse", "--verify", f"{name}^{{commit}}").output.strip()
    source = kept / commit[:12]
    if not (source / "build" / "build.ninja").exists():
        say(f"building {name} in {source}")
        source.mkdir(parents=True, exist_ok=True)
        run("git", "-C", ROOT, "archive", "-o", source / "tree.tar", commit)
        run("tar", "-xf", source / "tree.tar", "-C", source)
        run("ln", "-sfn", ROOT / ".deps", source / ".deps")
        run("cmake", "-S", source, "-B", source / "build", "-G", "Ninja")
    run("cmake", "--build", source / "build")
    return source / "build"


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


def adopt(build: Path) -> None:
    """Makes `import dipol` in this process give that build's package and library."""
    source = re.findall(r"CMAKE_HOME_DIRECTORY:\w+=(.*)", (build / "CMakeCache.txt").read_text())
    sys.path.insert(0, f"{source[0]}/python")
    os.environ["DIPOL_LIBRARY"] = str(build / "libdipol.so")


@cache
def loaded(model: Path) -> tuple[Any, Any]:
    import dipol
    import numpy as np

    warnings.simplefilter("ignore", dipol.DipolWarning)
    return dipol.load(model), np.load(model.with_suffix(".npy")).astype(np.float32)


def turn(path: Path, kind: str, seconds: float) -> float:
    """Seconds per scenario, over whole passes."""
    model, scenarios = loaded(path)
    started, passes = time.perf_counter(), 0
    while not passes or time.perf_counter() - started < seconds:
        getattr(model, kind)(scenarios, threads=1)
        passes += 1
    return (time.perf_counter() - started) / (passes * len(scenarios))


def compared(builds: list[Path], model: Path, options: argparse.Namespace) -> list[str]:
    fresh = multiprocessing.get_context("spawn")
    sides = [ProcessPoolExecutor(1, fresh, adopt, (build,)) for build in builds]
    cells = []
    for kind in KINDS:
        times: list[list[float]] = [[], []]
        for repeat in range(1 + options.repeats):
            for side in (0, 1) if repeat % 2 else (1, 0):
                times[side].append(sides[side].submit(turn, model, kind, options.seconds).result())
        old, new = (each[1:] for each in times)  # the first turn warms up
        cells += [plain(old, 1e6), plain(new, 1e6), spread(ratios(old, new))]
    for process in sides:
        process.shutdown()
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
