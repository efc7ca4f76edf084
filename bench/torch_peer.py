"""The paper's method in plain PyTorch beside dipol's training, as lines of NAME VALUE.

    torch_peer.py SECONDS REPEATS DEVICE GRID SAMPLES

An epoch is one of the paper's preset. PyTorch gets the same network, batch and samples, and float32
with TF32 products. It has no rounding margin. Beside the emulated device it runs on the CPU.
"""

import math
import sys
import time
import warnings
from collections.abc import Callable
from functools import partial
from itertools import pairwise

import dipol
import torch
from cases import (
    BR_STATUS,
    BR_X,
    BUS_I,
    F_BUS,
    GEN_BUS,
    GEN_STATUS,
    LINEAR_COST,
    PMAX,
    RATE_A,
    T_BUS,
    read_table,
)
from harness import LOAD_RANGES, pglib_case
from python_peers import report
from torch import Tensor, nn

# More columns of MATPOWER's tables, from 0.
GS, PMIN, BR_R, ANGMIN, ANGMAX, FIXED_COST = 4, 9, 2, 11, 12, -1
BASE_MVA = 100
WIDTH, HIDDEN_LAYERS, BATCH, LEARNING_RATE, TRAINING_SHARE = 128, 3, 32, 1e-3, 0.8
# An output of 1 stands for this share of the median cost.
PRICE_SCALE = 0.03
BOUND_BATCHES = (1024, 4096, 16384)
CHECKED = 256


def box_minimum(slope: Tensor, lower: Tensor, upper: Tensor, mu: float) -> Tensor:
    """Σ min over [lower, upper] of slope·x. With mu, the barrier's point takes the minimiser's
    place, which gives S3L's gradient:  x = m - h²·slope / (mu + √(mu² + h²·slope²))."""
    middle, half = (lower + upper) / 2, (upper - lower) / 2
    if mu == 0:
        return slope @ middle - slope.abs() @ half
    spread = slope.detach() * half
    return (slope * (middle - half * spread / (mu + (mu * mu + spread * spread).sqrt()))).sum(1)


class Proxy:
    """Loads to prices to L(y), for a connected PGLib grid under `--dc-model powermodels`."""

    def __init__(self, grid: str, load_buses: list[int], samples: Tensor) -> None:
        names = ("bus", "gen", "gencost", "branch")
        tables = (read_table(pglib_case(grid), name) for name in names)
        bus, gen, cost, branch = (torch.tensor(table, dtype=torch.float64) for table in tables)
        gen, cost = (table[gen[:, GEN_STATUS] > 0] for table in (gen, cost))
        branch = branch[branch[:, BR_STATUS] > 0]
        place = {int(number): k for k, number in enumerate(bus[:, BUS_I].tolist())}

        def at(numbers: list[int]) -> list[int]:
            return [place[int(number)] for number in numbers]

        susceptance = branch[:, BR_X] / (branch[:, BR_R] ** 2 + branch[:, BR_X] ** 2)
        incidence = torch.zeros(len(branch), len(bus), dtype=torch.float64)
        incidence[range(len(branch)), at(branch[:, F_BUS].tolist())] = 1
        incidence[range(len(branch)), at(branch[:, T_BUS].tolist())] = -1
        weighted = susceptance[:, None] * incidence[:, 1:]
        ptdf = torch.zeros_like(incidence)
        ptdf[:, 1:] = torch.linalg.solve(incidence[:, 1:].T @ weighted, weighted.T).T

        by_angle = BASE_MVA * susceptance[:, None] * branch[:, [ANGMIN, ANGMAX]].deg2rad()
        shunts = ptdf @ bus[:, GS]
        self.flow_lower = (by_angle.amin(1).maximum(-branch[:, RATE_A]) + shunts).float()
        self.flow_upper = (by_angle.amax(1).minimum(branch[:, RATE_A]) + shunts).float()
        self.of_units = ptdf[:, at(gen[:, GEN_BUS].tolist())].float()
        self.of_loads = ptdf[:, at(load_buses)].float()
        self.pmin, self.pmax = gen[:, PMIN].float(), gen[:, PMAX].float()
        self.cost, self.fixed_cost = cost[:, LINEAR_COST].float(), float(cost[:, FIXED_COST].sum())
        self.shunt_load, self.usual_price = float(bus[:, GS].sum()), float(self.cost.median())

        self.mean = samples.mean(0)
        self.spread = (samples.std(0) + 1e-6) * math.sqrt(len(load_buses))
        sizes = [len(load_buses), *[WIDTH] * HIDDEN_LAYERS]
        hidden = (part for size in pairwise(sizes) for part in (nn.Linear(*size), nn.Softplus()))
        self.network = nn.Sequential(*hidden, nn.Linear(WIDTH, 1 + len(branch)))
        for weights in self.network[-1].parameters():
            nn.init.zeros_(weights)

    def lagrangian(self, loads: Tensor, mu: float = 0) -> Tensor:
        outputs = PRICE_SCALE * self.usual_price * self.network((loads - self.mean) / self.spread)
        balance, branches = self.usual_price + outputs[:, :1], outputs[:, 1:] / WIDTH
        return (
            self.fixed_cost
            + balance[:, 0] * self.shunt_load
            + ((balance + branches @ self.of_loads) * loads).sum(1)
            + box_minimum(branches, self.flow_lower, self.flow_upper, mu)
            + box_minimum(self.cost - balance - branches @ self.of_units, self.pmin, self.pmax, mu)
        )


def time_dipol(problem: dipol.Problem, device: str, samples: int, repeats: int) -> None:
    """The mean bound that the progress shows changes at the end of each epoch."""
    ends: dict[float, float] = {}

    def note(stage: str, _: float, bound: float) -> None:
        if stage == "training":
            ends.setdefault(bound, time.perf_counter())

    epochs = repeats + 1
    dipol.train(
        problem, preset="paper", samples=samples, epochs=epochs, device=device, progress=note
    )
    for before, after in pairwise(list(ends.values())[1:]):
        print("epoch/cpu" if device == "cpu" else "epoch/device", after - before)


def time_torch(proxy: Proxy, samples: Tensor, repeats: int) -> None:
    optimiser = torch.optim.Adam(proxy.network.parameters(), LEARNING_RATE, fused=True)
    for epoch in range(repeats + 1):
        started = time.perf_counter()
        for batch in samples[torch.randperm(len(samples))].split(BATCH):
            optimiser.zero_grad()
            loss = -proxy.lagrangian(batch, mu=0.99**epoch).mean()
            loss.backward()
            optimiser.step()
        loss.item()  # waits for the device
        if epoch > 0:
            print("epoch/torch", time.perf_counter() - started)


def bound_batch(bound: Callable[[Tensor], Tensor], batch: Tensor) -> int:
    return len(bound(batch).cpu())


def main() -> None:
    seconds, repeats, device, grid, count = sys.argv[1:]
    warnings.simplefilter("ignore", dipol.DipolWarning)
    least, most = map(float, LOAD_RANGES[grid].split(":"))
    problem = dipol.Problem(pglib_case(grid), dc_model="powermodels", load_range=(least, most))
    for where in ("cpu", device):
        time_dipol(problem, where, int(count), int(repeats))

    torch.manual_seed(0)
    torch.set_default_device("cpu" if device == "emulated" else device)
    torch.set_float32_matmul_precision("high")
    loads = problem.sample(int(count))
    optimum = torch.tensor(problem.solve(loads).objective)
    samples = torch.tensor(loads, dtype=torch.float32)[optimum.isfinite()]
    optimum = optimum[optimum.isfinite()]
    proxy = Proxy(grid, [int(name) for name in problem.parameters], samples)
    time_torch(proxy, samples[: int(TRAINING_SHARE * len(samples))], int(repeats))

    with torch.inference_mode():
        gaps = 1 - proxy.lagrangian(samples[-CHECKED:]) / optimum[-CHECKED:]
        if not gaps.min() > -1e-3:
            sys.exit("PyTorch's bounds pass the optimum, so it does not have dipol's program")
        print("torch/gap", gaps.mean().item())
        batches = (partial(bound_batch, proxy.lagrangian, samples[:n]) for n in BOUND_BATCHES)
        report("torch", batches, float(seconds), int(repeats))


if __name__ == "__main__":
    main()
