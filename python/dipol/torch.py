"""The optimal cost and its bound as differentiable functions of PyTorch. Needs dipol[torch].

Each takes a tensor with a row for each scenario and a column for each of the problem's parameters,
and gives a tensor of the same type on the same device. One on a GPU is read there. The forward pass
finds the gradient too, so the backward pass only multiplies. There is no second derivative."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ._errors import ArgumentError, InputError
from ._job import problem_of
from ._library import GRADIENT
from ._model import Model
from ._problem import Problem

try:
    import torch
except ImportError as error:
    raise ImportError(f"dipol.torch needs PyTorch: pip install 'dipol[torch]' ({error})") from None

__all__ = ["bound", "cost"]

# Gives each row's value, its gradient if that is asked for, and its horizon or None.
Evaluate = Callable[[Any, bool], tuple[Any, Any, Any]]


def cost(model: Model | Problem, scenarios: torch.Tensor, **options: Any) -> torch.Tensor:
    """The certified optimal cost of each scenario, or NaN where it has none. `options` are gap,
    start, device, threads and step_hours, as for `solve`.

    Where steps are tied, the rows are one pass, and this gives each horizon's cost in $."""

    def evaluate(rows: Any, gradient: bool) -> tuple[Any, Any, Any]:
        solved = model.solve(rows, gradient=gradient, progress=False, **options)
        return solved.objective, solved.gradient, solved.horizon

    return _apply(model, scenarios, evaluate, options, {"gap", "start"})


def bound(model: Model, scenarios: torch.Tensor, **options: Any) -> torch.Tensor:
    """The model's bound, in the same way. Its gradient is the slope of the bound's cut. `options`
    are finish, device, threads and step_hours, as for `Model.bound`."""
    if not isinstance(model, Model):
        raise ArgumentError(f"a bound needs a Model, not {type(model).__name__}: train one")

    def evaluate(rows: Any, gradient: bool) -> tuple[Any, Any, Any]:
        bounds = model.bound(rows, gradient=gradient, progress=False, **options)
        return bounds.bound, bounds.gradient, bounds.horizon

    return _apply(model, scenarios, evaluate, options, {"finish"})


def _apply(
    model: Model | Problem,
    scenarios: torch.Tensor,
    evaluate: Evaluate,
    options: dict[str, Any],
    own_options: set[str],
) -> torch.Tensor:
    for name in options.keys() - own_options - {"device", "threads", "step_hours"}:
        raise TypeError(f"unexpected keyword argument '{name}'")
    problem = problem_of(model)
    if not torch.is_tensor(scenarios) or scenarios.dtype not in (torch.float32, torch.float64):
        raise InputError("scenarios: expected a tensor of float64 or float32")
    if scenarios.ndim != 2:
        raise InputError(f"scenarios: expected a row for each, not the shape {(*scenarios.shape,)}")
    if problem._columns.rolls:
        raise ArgumentError("rolling horizons have no gradient of their total: each has its own")
    rows = scenarios.detach().contiguous()
    is_tied = problem._columns.tied_steps > 0
    wanted = scenarios.requires_grad and torch.is_grad_enabled()
    on_host = is_tied or not rows.is_cuda
    values, gradient, horizon = evaluate(rows.cpu().numpy() if on_host else rows, wanted)

    values = _as_tensor(values, rows)
    if wanted:
        gradient = _as_tensor(gradient, rows).to(rows.dtype)
        values = _Linearised.apply(scenarios, values, _with_statuses(problem, gradient, rows))
    if is_tied:
        places = _as_tensor(horizon, rows)
        totals = values.new_zeros(int(horizon.max(initial=-1)) + 1).index_add(0, places, values)
        values = (options.get("step_hours") or 1.0) * totals
    return values.to(rows.dtype)


def _as_tensor(array: Any, like: torch.Tensor) -> torch.Tensor:
    tensor = torch.from_numpy(array) if isinstance(array, np.ndarray) else torch.from_dlpack(array)
    return tensor.to(like.device)


def _with_statuses(problem: Problem, gradient: torch.Tensor, rows: torch.Tensor) -> torch.Tensor:
    """A status has no derivative, and gets 0."""
    if gradient.shape == rows.shape:
        return gradient
    places = problem._columns.find(problem._columns.names(GRADIENT))
    return torch.zeros_like(rows).index_copy(1, _as_tensor(places, rows), gradient)


class _Linearised(torch.autograd.Function):
    """Values that have been found already, with their gradient."""

    @staticmethod
    def forward(
        context: Any, scenarios: torch.Tensor, values: torch.Tensor, gradient: torch.Tensor
    ) -> torch.Tensor:
        context.save_for_backward(gradient)
        return values.clone()

    @staticmethod
    @torch.autograd.function.once_differentiable
    def backward(context: Any, weights: torch.Tensor) -> tuple[torch.Tensor, None, None]:
        """A scenario without an optimum adds nothing, if the loss leaves it out."""
        (gradient,) = context.saved_tensors
        weights = weights.to(gradient.dtype)[:, None]
        return (weights * gradient).masked_fill(weights == 0, 0), None, None
