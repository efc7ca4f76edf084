"""Training, and what a trained model does."""

import json
from collections.abc import Mapping
from ctypes import c_void_p
from functools import partial
from typing import Any, Literal

from ._engine import Engine
from ._errors import ArgumentError
from ._library import (
    HTML,
    JSON,
    TEXT,
    Handle,
    PathLike,
    bytes_from,
    call,
    encode,
    encode_all,
    lib,
    text_from,
    write_file,
)
from ._options import Options
from ._problem import DcModel, Problem, summary
from ._progress import Progress
from ._results import Bounds, Evaluation, Solutions
from ._table import ScenarioData, Table


class Model:
    """A trained model, from `train` or `load`. Threads may share it, and it pickles."""

    def __init__(self, handle: Handle) -> None:
        if not isinstance(handle, Handle):
            raise TypeError("a Model comes from dipol.train or dipol.load")
        self._handle = handle
        own_problem = Handle(None, handle, lib.dipol_model_problem(handle))
        self._problem = Problem._of(own_problem, partial(Model, handle))
        self._engine = Engine(lib.dipol_workspace_for_model, handle, self._problem._columns)

    @property
    def problem(self) -> Problem:
        """The problem that it was trained on."""
        return self._problem

    def bound(
        self,
        scenarios: ScenarioData,
        *,
        prices: bool = False,
        duals: bool = False,
        threads: int | None = None,
        progress: Progress = None,
    ) -> Bounds:
        """Bounds the optimal cost of each scenario. The prices are predictions."""
        settings = {"threads": threads}
        return self._engine.bound(scenarios, settings, progress, prices=prices, duals=duals)

    def solve(
        self,
        scenarios: ScenarioData = None,
        *,
        primal: bool = False,
        flows: bool = False,
        prices: bool = False,
        duals: bool = False,
        gap: float | None = None,
        start: Literal["best", "network", "pool", "previous"] | None = None,
        threads: int | None = None,
        progress: Progress = None,
    ) -> Solutions:
        """Solves each scenario, or by default the problem as written, and certifies the answer."""
        settings = {"gap": gap, "start": start, "threads": threads}
        return self._engine.solve(
            scenarios, settings, progress, primal=primal, flows=flows, prices=prices, duals=duals
        )

    def evaluate(
        self,
        scenarios: ScenarioData = None,
        *,
        name: str = "model",
        compare: "Mapping[str, Model] | None" = None,
        count: int | None = None,
        seed: int | None = None,
        load_range: tuple[float, float] | None = None,
        noise: float | None = None,
        threads: int | None = None,
        progress: Progress = None,
    ) -> Evaluation:
        """Judges the model against HiGHS, by default on scenarios that training never saw.
        `compare` holds other models of the same problem, by their names in the report."""
        sampling = {"count": count, "seed": seed, "load_range": load_range, "noise": noise}
        if scenarios is not None:
            _refuse(sampling, "scenarios are given")
        field = [(name, self), *(compare or {}).items()]
        models = (c_void_p * len(field))(*(model._handle.address for _, model in field))
        names = encode_all(label for label, _ in field)
        table = None if scenarios is None else Table(scenarios, self._problem._columns)
        options, found = (
            Options({**sampling, "threads": threads}),
            Handle(lib.dipol_evaluation_free),
        )
        arguments = (models, names, len(field), table, options, found.out)
        options.run(lib.dipol_evaluate, *arguments, progress=progress)
        render = partial(text_from, lib.dipol_evaluation_render, found)
        return Evaluation(json.loads(render(JSON)), render(TEXT), render(HTML))

    def save(self, path: PathLike) -> None:
        """Writes the model's file, whole or not at all."""
        call(lib.dipol_model_save, self._handle, encode(path))

    def export(self, path: PathLike) -> None:
        """Writes the bound as one ONNX graph, from "scenarios" to "bound". Needs dipol[onnx]."""
        from ._onnx import serialise

        write_file(
            path, serialise(bytes_from(lib.dipol_model_to_tensors, self._handle), self.problem)
        )

    def info(self) -> dict[str, Any]:
        """What `dipol info --json` prints."""
        return dict(json.loads(text_from(lib.dipol_model_describe, self._handle, JSON)))

    def __reduce__(self) -> tuple[Any, ...]:
        return _from_bytes, (bytes_from(lib.dipol_model_to_bytes, self._handle),)

    def __repr__(self) -> str:
        return f"<dipol.Model of {summary(self.problem)}>"


def _made_by(function: Any, *arguments: object, options: Options, progress: Progress) -> Model:
    handle = Handle(lib.dipol_model_free)
    options.run(function, *arguments, options, handle.out, progress=progress)
    return Model(handle)


def _from_bytes(data: bytes) -> Model:
    return _made_by(
        lib.dipol_model_from_bytes, data, len(data), options=Options({}), progress=False
    )


def load(path: PathLike) -> Model:
    """Reads a model that `Model.save` or `dipol train` wrote."""
    return _made_by(lib.dipol_model_load, encode(path), options=Options({}), progress=False)


def _refuse(settings: Mapping[str, object], reason: str) -> None:
    for name, value in settings.items():
        if value is not None:
            raise ArgumentError(f"{name} would have no effect, since {reason}")


def as_problem(problem: Problem | PathLike | Mapping[str, Any], **settings: Any) -> Problem:
    if not isinstance(problem, Problem):
        return Problem(problem, **settings)
    _refuse(settings, "the Problem is made already: give it to dipol.Problem")
    return problem


def train(
    problem: Problem | PathLike | Mapping[str, Any],
    scenarios: ScenarioData = None,
    *,
    dc_model: DcModel | None = None,
    load_range: tuple[float, float] | None = None,
    noise: float | None = None,
    vary: Mapping[str, float] | None = None,
    box: float | None = None,
    preset: Literal["default", "paper"] | None = None,
    method: Literal["s3l", "dll", "dc3", "penalty"] | None = None,
    samples: int | None = None,
    epochs: int | None = None,
    pool: int | None = None,
    steps: int | None = None,
    checkpoint: PathLike | None = None,
    checkpoint_seconds: float | None = None,
    resume: PathLike | None = None,
    seed: int | None = None,
    threads: int | None = None,
    progress: Progress = None,
) -> Model:
    """Trains a model on samples of the problem, or on `scenarios`.

    `problem` is a Problem, or what Problem takes, with its options. What a frame's columns name
    become the model's parameters. The other options are those of `dipol train`, except that a
    checkpoint is kept only if you name one, and `resume` is the file to go on from.
    """
    if scenarios is not None:
        _refuse({"samples": samples}, "scenarios are given")
    recipe = {"preset": preset, "method": method, "seed": seed, "threads": threads}
    sizes = {"samples": samples, "epochs": epochs, "pool": pool, "steps": steps}
    files = {"checkpoint": checkpoint, "checkpoint_seconds": checkpoint_seconds, "resume": resume}
    options = Options({**recipe, **sizes, **files})
    problem = as_problem(
        problem, dc_model=dc_model, load_range=load_range, noise=noise, vary=vary, box=box
    )._taking(scenarios)
    table = None if scenarios is None else Table(scenarios, problem._columns)
    return _made_by(lib.dipol_train, problem._handle, table, options=options, progress=progress)
