"""Runs the command and the benchmark programs, and keeps the trained models."""

import argparse
import sys
from collections.abc import Iterable
from pathlib import Path

import workloads
from harness import ROOT, Finished, Record, load, run, save, say

TRAINING_THREADS = 2

Samples = dict[str, list[float]]


def samples_in(output: str) -> Samples:
    """From lines of NAME VALUE, in which a name that comes again is a repeat."""
    samples: Samples = {}
    for line in output.splitlines():
        name, value = line.rsplit(maxsplit=1)
        samples.setdefault(name, []).append(float(value))
    return samples


class Bench:
    def __init__(self, options: argparse.Namespace) -> None:
        self.options = options
        self.dipol = options.build / "dipol"
        self.trained: set[Path] = set()

    def run(self, *command: object, **environment: str) -> Finished:
        return run(*command, limit=self.options.limit, environment=environment)

    def folder(self, name: str) -> Path:
        """For the inputs and the model of that row."""
        path = self.options.results / "files" / name
        path.mkdir(parents=True, exist_ok=True)
        return path

    def inputs(self, name: str) -> workloads.Inputs:
        return workloads.ALL[name].inputs(self.folder(name))

    def model(self, name: str) -> Path:
        return self.trained_on(self.inputs(name).train, self.folder(name) / "model.dipol")

    def trained_on(self, words: Iterable[object], path: Path, by: Path | None = None) -> Path:
        """Trains the model, unless it is there. What that took stands beside it."""
        flags = [str(word) for word in words]
        if self.options.trial:
            flags += ["--epochs", "1", *([] if "--scenarios" in flags else ["--samples", "512"])]
        stale = self.options.retrain and path not in self.trained
        if path.exists() and not stale and training_of(path).get("flags") == flags:
            return path
        path.unlink(missing_ok=True)
        command = [by or self.dipol, "train", *flags]
        done = self.run(*command, "--threads", TRAINING_THREADS, "--quiet", "-o", path)
        cost = {key: getattr(done, key) for key in ("seconds", "cpu_seconds", "peak_bytes")}
        save(path.with_suffix(".json"), cost | {"flags": flags})
        say(f"trained {path} in {done.seconds:.1f} s")
        self.trained.add(path)
        return path

    def program(self, name: str) -> Path:
        return self.options.build / "bench" / f"bench_{name}"

    def timed(self, program: str, *arguments: object, **environment: str) -> Samples:
        """Runs a program that takes SECONDS and REPEATS first."""
        command: list[object] = [self.program(program)]
        if program.endswith(".py"):
            environment["PYTHONPATH"] = str(ROOT / "python")
            environment["DIPOL_LIBRARY"] = str(self.options.build / "libdipol.so")
            command = [sys.executable, ROOT / "bench" / program]
        command += [self.options.seconds, self.options.repeats, *arguments]
        return samples_in(self.run(*command, **environment).output)


def training_of(model: Path) -> Record:
    return load(model.with_suffix(".json"))
