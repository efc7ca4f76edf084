"""Training, and what a trained model does."""

import json
from collections.abc import Mapping
from contextlib import nullcontext
from ctypes import c_void_p
from dataclasses import replace
from functools import partial
from typing import Any, Literal

from ._engine import Engine, summarise
from ._errors import InputError
from ._files import Contingencies, OutageRates, Records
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
from ._problem import Commitment, DcModel, EmergencyRating, Horizon, Objective, Problem, headline
from ._progress import Progress
from ._results import Bounds, Evaluation, Solutions, Summary
from ._stream import Draws, Stream, refuse
from ._study import ByElement, Details
from ._table import ScenarioData

# How many samples stand under drawn outages, unless the caller says. It is the command's.
EVALUATION_COUNT = 8000


class Model:
    """A trained model, from `train` or `load`. Threads may share it, and it pickles."""

    def __init__(self, handle: Handle) -> None:
        if not isinstance(handle, Handle):
            raise TypeError("a Model comes from dipol.train or dipol.load")
        self._handle = handle
        own_problem = Handle(None, handle, lib.dipol_model_problem(handle))
        self._problem = Problem._of(own_problem, partial(Model, handle))
        self._engine = Engine(lib.dipol_workspace_for_model, handle)

    @property
    def problem(self) -> Problem:
        """The problem that it was trained on."""
        return self._problem

    def _stream(self, scenarios: ScenarioData, **draws: Any) -> Stream:
        return self._problem._streaming(scenarios, Draws.of(**draws))[1]

    def bound(
        self,
        scenarios: ScenarioData = None,
        *,
        prices: bool = False,
        duals: bool = False,
        reserve_prices: bool = False,
        gradient: bool = False,
        finish: bool | None = None,
        device: str | None = None,
        threads: int | None = None,
        progress: Progress = None,
        **draws: Any,
    ) -> Bounds:
        """Bounds the optimal cost of each scenario. The prices are predictions. With
        `finish=False`, suspect bounds stay as predicted. `draws` are as for `Problem.study`.

        `device` is "cpu", "cuda", "cuda:N" or "emulated". An array that lies on a GPU is read
        there, and its results stay there, as DeviceArrays."""
        if scenarios is None and all(draws.get(key) is None for key in ("count", "outage_rates")):
            raise InputError("bound needs scenarios, or a count of samples")
        stream = self._stream(scenarios, **draws)
        settings = {"finish": finish, "device": device, "threads": threads}
        if not stream.columns.tied_steps:
            refuse("bounds have no summary", step_hours=stream.draws.step_hours)
        wanted = {"prices": prices, "duals": duals, "reserve_prices": reserve_prices}
        return self._engine.bound(stream, settings, progress, gradient=gradient, **wanted)

    def solve(
        self,
        scenarios: ScenarioData = None,
        *,
        primal: bool = False,
        flows: bool = False,
        prices: bool = False,
        duals: bool = False,
        levels: bool = False,
        water_values: bool = False,
        reserve_prices: bool = False,
        gradient: bool = False,
        binding: bool = False,
        summary: bool = False,
        report: bool = False,
        elements: bool = False,
        emissions: ByElement = None,
        coordinates: ByElement = None,
        gap: float | None = None,
        start: Literal["best", "network", "pool", "previous"] | None = None,
        device: str | None = None,
        threads: int | None = None,
        progress: Progress = None,
        **draws: Any,
    ) -> Solutions:
        """Solves each scenario, or by default the problem as written, and certifies the answer.
        `draws` are as for `Problem.study`."""
        wanted = {"primal": primal, "flows": flows, "prices": prices, "duals": duals}
        wanted |= {"levels": levels, "water_values": water_values, "reserve_prices": reserve_prices}
        wanted |= {"gradient": gradient, "binding": binding, "summary": summary}
        details = Details.of(scenarios, report, elements, emissions, coordinates)
        settings = {"gap": gap, "start": start, "device": device, "threads": threads}
        return self._engine.solve(
            self._stream(scenarios, **draws), settings, progress, details=details, **wanted
        )

    def study(
        self,
        scenarios: ScenarioData = None,
        *,
        report: bool = False,
        elements: bool = False,
        emissions: ByElement = None,
        coordinates: ByElement = None,
        gap: float | None = None,
        start: Literal["best", "network", "pool", "previous"] | None = None,
        device: str | None = None,
        threads: int | None = None,
        progress: Progress = None,
        **draws: Any,
    ) -> Summary:
        """`Problem.study`, with solves that start from the model's predictions."""
        settings = {"gap": gap, "start": start, "device": device, "threads": threads}
        stream = self._stream(scenarios, **draws)
        details = Details.of(scenarios, report, elements, emissions, coordinates)
        return summarise(self._engine.study(stream, settings, progress, details))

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
        outage_rates: OutageRates = None,
        repeat: int | None = None,
        finish: bool | None = None,
        judge_seconds: float | None = None,
        device: str | None = None,
        threads: int | None = None,
        progress: Progress = None,
    ) -> Evaluation:
        """Judges the model against HiGHS, by default on scenarios that training never saw.
        `compare` holds other models of the same problem, by their names in the report."""
        sampling = {"count": count, "seed": seed, "load_range": load_range, "noise": noise}
        stream = None
        if scenarios is None and outage_rates is not None and count is None:
            sampling["count"] = EVALUATION_COUNT
        if any(given is not None for given in (scenarios, outage_rates, repeat)):
            stream = self._stream(scenarios, outage_rates=outage_rates, repeat=repeat, **sampling)
            sampling = {}
        field = [(name, self), *(compare or {}).items()]
        models = (c_void_p * len(field))(*(model._handle.address for _, model in field))
        names = encode_all(label for label, _ in field)
        settings = {"finish": finish, "judge_seconds": judge_seconds, "threads": threads}
        options = Options({**sampling, **settings, "device": device})
        found = Handle(lib.dipol_evaluation_free)
        with stream.whole() if stream else nullcontext() as table:
            arguments = (models, names, len(field), table, options, found.out)
            options.run(lib.dipol_evaluate, *arguments, progress=progress)
        render = partial(text_from, lib.dipol_evaluation_render, found)
        return Evaluation(json.loads(render(JSON)), render(TEXT), render(HTML))

    def save(self, path: PathLike) -> None:
        """Writes the model's file, whole or not at all."""
        call(lib.dipol_model_save, self._handle, encode(path))

    def export(self, path: PathLike) -> None:
        """Writes `bound(finish=False)` as one ONNX graph, from "scenarios" to "bound". Needs
        dipol[onnx]."""
        from ._onnx import serialise

        write_file(
            path, serialise(bytes_from(lib.dipol_model_to_tensors, self._handle), self.problem)
        )

    def info(self) -> dict[str, Any]:
        """What `dipol info --json` prints."""
        return dict(json.loads(text_from(lib.dipol_model_describe, self._handle, JSON)))

    def __reduce__(self) -> tuple[Any, ...]:
        data = bytes_from(lib.dipol_model_to_bytes, self._handle)
        return _from_bytes, (data, self.problem._columns.by_name)

    def __repr__(self) -> str:
        return f"<dipol.Model of {headline(self.problem)}>"


def _made_by(function: Any, *arguments: object, options: Options, progress: Progress) -> Model:
    handle = Handle(lib.dipol_model_free)
    options.run(function, *arguments, options, handle.out, progress=progress)
    return Model(handle)


def _from_bytes(data: bytes, names: bool = False) -> Model:
    options = Options({"names": names})
    return _made_by(lib.dipol_model_from_bytes, data, len(data), options=options, progress=False)


def load(path: PathLike, *, names: bool | None = None) -> Model:
    """Reads a model that `Model.save` or `dipol train` wrote. With `names=True`, its inputs and
    results go by the elements' names, however it was trained."""
    options = Options({"names": names})
    return _made_by(lib.dipol_model_load, encode(path), options=options, progress=False)


def as_problem(problem: Problem | PathLike | Mapping[str, Any], **settings: Any) -> Problem:
    if not isinstance(problem, Problem):
        return Problem(problem, **settings)
    refuse("the Problem is made already: give it to dipol.Problem", **settings)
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
    minimise: Objective | None = None,
    shed_cost: float | None = None,
    spill_cost: float | None = None,
    overload_cost: float | None = None,
    commitment: Commitment | None = None,
    dclines: bool | None = None,
    contingencies: Contingencies | None = None,
    emergency_rating: EmergencyRating | None = None,
    storage: Records = None,
    ramps: Records = None,
    budgets: Records = None,
    constraints: Records = None,
    reserves: Records = None,
    reserve_shortfall_cost: float | None = None,
    horizon: Horizon | None = None,
    look_ahead: int | None = None,
    names: bool | None = None,
    outage_rates: OutageRates = None,
    repeat: int | None = None,
    step_hours: float | None = None,
    preset: Literal["default", "paper"] | None = None,
    method: Literal["s3l", "dll", "dc3", "penalty"] | None = None,
    samples: int | None = None,
    epochs: int | None = None,
    pool: int | None = None,
    steps: int | None = None,
    mu: float | None = None,
    mu_decay: float | None = None,
    learning_rate: float | None = None,
    width: int | None = None,
    layers: int | None = None,
    row_steps: bool | None = None,
    finish: bool | None = None,
    checkpoint: PathLike | None = None,
    checkpoint_seconds: float | None = None,
    resume: PathLike | None = None,
    seed: int | None = None,
    device: str | None = None,
    threads: int | None = None,
    progress: Progress = None,
) -> Model:
    """Trains a model on samples of the problem, or on `scenarios`.

    `problem` is a Problem, or what Problem takes, with its options. What a table's columns name
    become the model's parameters. The other options are those of `dipol train`, except that a
    checkpoint is kept only if you name one, and `resume` is the file to go on from.
    """
    if scenarios is not None:
        refuse("scenarios are given", samples=samples)
    else:
        refuse("no scenarios are given", repeat=repeat)
    recipe = {"preset": preset, "method": method, "seed": seed, "threads": threads}
    sizes = {"samples": samples, "epochs": epochs, "pool": pool, "steps": steps}
    files = {"checkpoint": checkpoint, "checkpoint_seconds": checkpoint_seconds, "resume": resume}
    network = {"width": width, "layers": layers, "mu": mu, "mu_decay": mu_decay}
    optimiser = {"learning_rate": learning_rate, "row_steps": row_steps}
    settings = {**recipe, **sizes, **files, **network, **optimiser, "finish": finish}
    settings |= {"device": device, "step_hours": step_hours}
    options = Options(settings)
    problem = as_problem(
        problem,
        dc_model=dc_model,
        load_range=load_range,
        noise=noise,
        vary=vary,
        box=box,
        minimise=minimise,
        shed_cost=shed_cost,
        spill_cost=spill_cost,
        overload_cost=overload_cost,
        commitment=commitment,
        dclines=dclines,
        contingencies=contingencies,
        emergency_rating=emergency_rating,
        storage=storage,
        ramps=ramps,
        budgets=budgets,
        constraints=constraints,
        reserves=reserves,
        reserve_shortfall_cost=reserve_shortfall_cost,
        horizon=horizon,
        look_ahead=look_ahead,
        names=names,
    )
    if not problem._columns.tied_steps:
        refuse("no steps are tied", step_hours=step_hours)
    draws = Draws.of(outage_rates=outage_rates, repeat=repeat, step_hours=step_hours)
    fit = partial(_made_by, lib.dipol_train, progress=progress)
    if scenarios is None:
        with draws.outage_rates.on_disk() if draws.outage_rates else nullcontext() as path:
            return fit(problem._handle, None, options=Options({**settings, "outage_rates": path}))
    if draws.outage_rates:
        draws = replace(draws, seed=seed).for_training()
    problem, stream = problem._streaming(scenarios, draws, resume)
    with stream.whole() as table:
        return fit(problem._handle, table, options=options)
