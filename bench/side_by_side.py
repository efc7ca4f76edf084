"""Times two builds in turns. Each runs in a process of its own, through its own Python package, on
one thread and on the same float32 scenarios in memory."""

import argparse
import math
import multiprocessing
import os
import re
import sys
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from harness import ROOT, Record, run, say

# Two certified costs, or a bound and a cost, may lie this share apart the wrong way.
AGREEMENT = 2e-6
# A warm-up of so many turns is long enough for a thread to draw its envelope.
WARM_TURNS = 12


@dataclass(frozen=True)
class Side:
    build: Path
    model: Path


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


def adopt(build: Path) -> None:
    """Makes `import dipol` in this process give that build's package and library."""
    source = re.findall(r"CMAKE_HOME_DIRECTORY:\w+=(.*)", (build / "CMakeCache.txt").read_text())
    sys.path.insert(0, f"{source[0]}/python")
    os.environ["DIPOL_LIBRARY"] = str(build / "libdipol.so")


@cache
def loaded(model: Path, table: Path) -> tuple[Any, Any]:
    import dipol
    import numpy as np

    warnings.simplefilter("ignore", dipol.DipolWarning)
    return dipol.load(model), np.load(table).astype(np.float32)


def turn(path: Path, table: Path, kind: str, seconds: float) -> float:
    """Seconds per scenario, over whole passes."""
    model, scenarios = loaded(path, table)
    started, passes = time.perf_counter(), 0
    while not passes or time.perf_counter() - started < seconds:
        getattr(model, kind)(scenarios, threads=1)
        passes += 1
    return (time.perf_counter() - started) / (passes * len(scenarios))


def answers(path: Path, table: Path, kind: str) -> list[tuple[str, float]]:
    """Each scenario's status, and its cost or its bound."""
    model, scenarios = loaded(path, table)
    found = getattr(model, kind)(scenarios, threads=1)
    if kind == "bound":
        return [("bounded", float(bound)) for bound in found.bound]
    return [(str(s), float(cost)) for s, cost in zip(found.status, found.objective, strict=True)]


def judged(old: list[tuple[str, float]], new: list[tuple[str, float]], kind: str) -> Record:
    """The new build's answers or bounds, against the old one's certified answers."""
    pairs = list(zip(old, new, strict=True))
    gaps = [(a - b) / max(1, abs(a)) for (status, a), (_, b) in pairs if status == "optimal"]
    if kind == "bound":
        wrong = sum(not gap >= -AGREEMENT for gap in gaps)
        return {"amiss": wrong, "mean_gap": sum(gaps) / len(gaps) if gaps else math.nan}
    statuses = sum(b == "failed" or a not in (b, "failed") for (a, _), (b, _) in pairs)
    return {"amiss": statuses + sum(abs(gap) > AGREEMENT for gap in gaps)}


def take_turns(sides: list[Side], table: Path, kind: str, options: argparse.Namespace) -> Record:
    """The times of the `old` side and of the `new`, and what `judged` says."""
    fresh = multiprocessing.get_context("spawn")
    processes = [ProcessPoolExecutor(1, fresh, adopt, (side.build,)) for side in sides]

    def ask(which: int, task: Any, *arguments: object) -> Any:
        return processes[which].submit(task, sides[which].model, table, *arguments).result()

    try:
        found = judged(ask(0, answers, "solve"), ask(1, answers, kind), kind)
        for which in (0, 1):
            ask(which, turn, kind, WARM_TURNS * options.seconds)
        found |= {"old": [], "new": []}
        for repeat in range(options.repeats):
            for which in (0, 1) if repeat % 2 else (1, 0):
                found[("old", "new")[which]].append(ask(which, turn, kind, options.seconds))
    finally:
        for process in processes:
            process.shutdown()
    return found
