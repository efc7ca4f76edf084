"""From a program to predicted duals, in float32. Only their signs bear on a bound's validity."""

import numpy as np

from .graph import Value
from .program import COST, Program
from .tensors import Array, Tensors

FLOAT = np.float32
# DC3's correction, as in src/proxy/correction.c.
STEP_SIZE, MOMENTUM = 1e-2, 0.5


def barrier_points(z: Value, lower: Value, upper: Value, mu: float) -> Value:
    """The minimisers of z x with a barrier mu >= 0 on [lower, upper]."""
    half = 0.5 * (upper - lower)
    if mu <= np.finfo(FLOAT).tiny:
        return lower + half - half * z.apply("Sign")
    t = (half * (1 / mu) * z).at_least(-1e9).at_most(1e9)
    return lower + half - half * t / (1 + (1 + t * t).apply("Sqrt"))


class Predictor:
    def __init__(self, program: Program, tensors: Tensors) -> None:
        self._program, self._tensors, self._graph = program, tensors, program.graph
        self._least, self._most = tensors.column("y.least"), tensors.column("y.most")
        self._rows = np.arange(len(self._least))
        self.shift = program.shift.cast(FLOAT)
        self._fields = [field.cast(FLOAT) for field in program.fields]
        # The rows as boxes. One whose y has one sign is fixed at that side.
        up, down = self._most > 0, self._least < 0
        lower = np.where(up, program.row_lower, np.where(down, program.row_upper, 0))
        self._slacks = lower, np.where(down, program.row_upper, lower)

    def predict(self) -> Value:
        tensors, program = self._tensors, self._program
        whole, _, corrections, _ = tensors.vector("model.design")
        raw = program.raw.cast(FLOAT)
        if program.has_infinite_parameters:  # they have no gain, and would make every output NaN
            raw = (abs(raw) < np.inf).pick(raw, 0)
        parts = [(self.shift, 0 if whole else len(self._rows)), (raw, program.raw_count)]
        count = tensors.vector("network0.shape")[0]
        first, available = next(part for part in parts if part[1])
        inputs = first if count <= available else self._graph.join(self.shift, raw)
        if count not in (available, sum(size for _, size in parts)):
            inputs = inputs.take(np.arange(count))

        scale = tensors.column("network0.scale")
        outputs = self._network(0, inputs, len(scale) if corrections else len(self._rows))
        change = outputs.take(self._rows) if corrections else outputs
        y = self._within_limits(change * scale[self._rows] + tensors.column("y.centre"))
        if corrections:
            rest = np.arange(len(self._rows), len(scale))
            y = self._correct(y, outputs.take(rest).apply("Softplus") * scale[rest], corrections)
        for number in range(1, tensors.vector("model.networks")[0]):
            features = self._graph.join(
                y, *self._gradients(y, tensors.vector(f"network{number}.mu"))
            )
            change = self._network(number, features, len(self._rows))
            y = self._within_limits(y + change * tensors.column(f"network{number}.scale"))
        return y

    def _within_limits(self, y: Value) -> Value:
        return (abs(y) < np.inf).pick(y, 0).at_least(self._least).at_most(self._most)

    def _network(self, number: int, inputs: Value, wanted: int) -> Value:
        """The first `wanted` outputs."""
        graph, tensors, name = self._graph, self._tensors, f"network{number}"
        count, _, layers, outputs, whitened, softplus, bypasses = tensors.vector(f"{name}.shape")
        fed = (inputs - tensors.column(f"{name}.centre")) * tensors.column(f"{name}.gain")
        if whitened:
            leading = np.arange(count) < whitened
            white = graph.product(tensors.matrix(f"{name}.whitening"), fed.subset(leading))
            fed = white if leading.all() else graph.join(white, fed.subset(~leading))
        values = fed
        for layer in range(layers):
            hidden = layer + 1 < layers
            rows = slice(None if hidden else wanted)
            weight = tensors.matrix(f"{name}.layer{layer}.weight")[rows]
            values = graph.product(
                weight, values, tensors.column(f"{name}.layer{layer}.bias")[rows]
            )
            if hidden:
                values = values.apply("Softplus" if softplus else "Relu")
        for block in range(bypasses):
            bypassed = fed.take(count - (bypasses - block) * outputs + np.arange(wanted))
            values = values + bypassed * tensors.matrix(f"{name}.bypass")[block, :wanted, None]
        return values

    def _points(self, z: Value, mu: float) -> Value:
        _, lower, upper = self._fields
        q = self._program.curvature[:, None]
        straight = barrier_points(z, lower, upper, mu)
        if not q.any():
            return straight
        curved = (z * (-1 / np.where(q > 0, q, 1))).at_least(lower).at_most(upper)
        return curved if q.all() else self._graph.constant(q > 0, bool).pick(curved, straight)

    def _gradients(self, y: Value, barriers: Array) -> list[Value]:
        """b - A x_mu for each mu, zeroed where it points out of the limits of y."""
        matrix = self._program.matrix
        z = matrix.reduce(self._fields[COST], y)
        lower, upper = (self._graph.constant(side, FLOAT) for side in self._slacks)
        may_rise, may_fall = (y < self._most).cast(FLOAT), (y > self._least).cast(FLOAT)
        gradients = []
        for mu in barriers.tolist():
            excess = self.shift - matrix.times(self._points(z, mu))
            free = barrier_points(y, lower, upper, mu) + excess
            gradients.append(free.at_least(0) * may_rise + free.at_most(0) * may_fall)
        return gradients

    def _correct(self, y: Value, zl: Value, steps: int) -> Value:
        """Gradient steps on the squared violations of zl >= 0 and zl - z >= 0."""
        matrix, n = self._program.matrix, self._program.count
        has_slack = self._slacks[0].astype(FLOAT) < self._slacks[1].astype(FLOAT)
        y_velocity = zl_velocity = self._graph.constant(0, FLOAT)
        for _ in range(steps):
            z = self._graph.join(matrix.reduce(self._fields[COST], y), y * has_slack)
            over = 2 * (z - zl).apply("Relu")
            push = over.take(n + self._rows) * has_slack - matrix.times(over.take(np.arange(n)))
            y_velocity = MOMENTUM * y_velocity + STEP_SIZE * push
            zl_velocity = MOMENTUM * zl_velocity + STEP_SIZE * (2 * zl.at_most(0) - over)
            y, zl = y - y_velocity, zl - zl_velocity
        return self._within_limits(y)
