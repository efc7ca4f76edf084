"""A trained model of a grid with varying loads, as a careful PyTorch user would write it.

Whatever does not depend on the scenario is worked out once, and the scaling of the inputs is folded
into the first layer.
"""

from collections.abc import Callable
from itertools import cycle

import torch
from torch import Tensor
from torch.nn import functional


class TorchModel:
    def __init__(self, tensors: dict[str, Tensor]) -> None:
        def row(name: str) -> Tensor:
            return tensors[name].reshape(-1)

        if "network1.centre" in tensors or row("export.bindings").numel():
            raise RuntimeError("this needs a model with fixed columns and no learned steps")
        self.whole = bool(row("model.design")[0])
        self.batch = int(row("training.numbers")[4])
        self.to_shift = tensors["export.shift_matrix"].T.contiguous()
        self.shift_offset, self.matrix = row("export.shift_offset"), tensors["export.matrix"]
        self.cost, self.lower, self.upper = (row(f"export.{n}") for n in ("cost", "lower", "upper"))
        self.sides = [row(f"export.row_{n}").nan_to_num(0, 0, 0) for n in ("lower", "upper")]
        self.pool, self.pool_constant = tensors["pool.y"], row("export.pool_constant")
        self.pool32 = self.pool.T.float().contiguous()
        self.pool_bias = (self.pool_constant + self.row_terms(self.pool, 0)).float()
        self.centre, self.scale = row("network0.centre"), row("network0.scale")
        self.y_centre, self.least, self.most = (row(f"y.{n}") for n in ("centre", "least", "most"))
        self.activation = functional.softplus if self.whole else functional.relu_

        self.layers: list[tuple[Tensor, Tensor]] = []
        while (name := f"network0.layer{len(self.layers)}") + ".bias" in tensors:
            self.layers.append((tensors[f"{name}.weight"].clone(), row(f"{name}.bias").clone()))
        self.scaling = torch.diag(row("network0.gain"))
        whitening = tensors["network0.whitening"]
        self.scaling[: len(whitening)] = whitening @ self.scaling[: len(whitening)]
        self.folded = [(self.layers[0][0] @ self.scaling, self.layers[0][1]), *self.layers[1:]]
        self.plan_margin(row("export.scalars").tolist(), tensors["export.row_errors"])

    def plan_margin(self, scalars: list[float], row_errors: Tensor) -> None:
        """margin = fixed + |y| . (weights[:, 0] + weights[:, 1] * the scenario's size)"""
        _, self.offset, rounding, solve_error, self.fixed_size, _ = scalars
        reach = torch.maximum(self.lower.abs(), self.upper.abs())
        largest, error = row_errors.T
        side = torch.maximum(self.sides[0].abs(), self.sides[1].abs())
        constant = rounding * side + (error + rounding * largest) * reach.sum()
        self.weights = torch.stack([constant, (solve_error + rounding) * largest], 1)
        self.fixed = rounding * (abs(self.offset) + float(self.cost.abs() @ reach))
        self.width = self.upper - self.lower
        self.at_lower = self.matrix @ self.lower
        self.offset += float(self.cost @ self.lower)

    def row_terms(self, y: Tensor, shift: Tensor | int) -> Tensor:
        return (y * (torch.where(y > 0, self.sides[0], self.sides[1]) + shift)).sum(1)

    def predict(self, values: Tensor, layers: list[tuple[Tensor, Tensor]]) -> Tensor:
        for weight, bias in layers[:-1]:
            values = self.activation(functional.linear(values, weight, bias))
        return torch.addcmul(self.y_centre, functional.linear(values, *layers[-1]), self.scale)

    def finish(self, columns: Tensor, y: Tensor, shift: Tensor, size: Tensor) -> Tensor:
        margin = y.abs() @ self.weights
        return (
            columns + self.row_terms(y, shift) - (self.fixed + margin[:, 0] + margin[:, 1] * size)
        )

    def bound(self, scenarios: Tensor) -> Tensor:
        shift = torch.addmm(self.shift_offset, scenarios.double(), self.to_shift)
        size = scenarios.abs().sum(1).double() * 1.001 + self.fixed_size
        inputs = scenarios if self.whole else shift.float()
        y = self.predict(inputs - self.centre, self.folded).nan_to_num_(0, 0, 0)
        y = y.clamp_(self.least, self.most).double()
        z = torch.addmm(self.cost, y, self.matrix, alpha=-1)
        columns = z.clamp_(max=0) @ self.width - y @ self.at_lower + self.offset
        bound = self.finish(columns, y, shift, size)
        if len(self.pool):
            best = torch.addmm(self.pool_bias, inputs, self.pool32).max(1).indices
            by_pool = self.finish(self.pool_constant[best], self.pool[best], shift, size)
            bound = torch.maximum(bound, by_pool)
        return bound

    def stepper(self, scenarios: Tensor, mu: float = 1.0) -> Callable[[], int]:
        """One update on the next batch, with S3L's gradient in closed form, all in float32."""
        shifts = torch.addmm(self.shift_offset, scenarios.double(), self.to_shift).float()
        inputs = ((scenarios if self.whole else shifts) - self.centre) @ self.scaling.T
        matrix, cost = self.matrix.float(), self.cost.float()
        half, row_half = (self.width / 2).float(), ((self.sides[1] - self.sides[0]) / 2).float()
        at_middle = (self.sides[0] + self.sides[1]) / 2 - self.matrix @ (
            self.lower + self.width / 2
        )
        scaled_matrix, scaled_cost = matrix * half, cost * half
        targets = shifts + at_middle.float()
        batches = cycle(zip(inputs.split(self.batch), targets.split(self.batch), strict=True))
        weights = [part.requires_grad_() for layer in self.layers for part in layer]
        adam = torch.optim.Adam(weights, lr=1e-6, fused=True)

        def lean(pull: Tensor) -> Tensor:
            """How far below its middle the barrier's minimiser lies, in half widths."""
            return pull.div_(pull.square().add_(mu * mu).sqrt_().add_(mu))

        def step() -> int:
            features, target = next(batches)
            predicted = self.predict(features, self.layers)
            y = predicted.detach().clamp(self.least, self.most)
            columns = lean(torch.addmm(scaled_cost, y, scaled_matrix, alpha=-1))
            slope = torch.addmm(target, columns, scaled_matrix.T, beta=-1, alpha=-1)
            adam.zero_grad()
            predicted.backward(slope.addcmul_(lean(y.mul_(row_half)), row_half))
            adam.step()
            return 1

        return step
