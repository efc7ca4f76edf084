"""Seeded families of linear programs, for benchmarks.

    python bench/families.py NAME DIR

writes the family's files into DIR, and prints the arguments of `dipol train`. From Python,
`generate(name, folder)` does the same and returns the paths.
"""

import argparse
import shlex
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Table = dict[str, Array]  # a column of values for each parameter


@dataclass
class Model:
    """Optimise cost'x over lower <= x <= upper, with rows as in MPS."""

    rows: list[str]
    columns: list[str]
    kinds: str  # E, L or G for each row
    matrix: Array
    rhs: Array
    ranges: Array  # 0 for none
    cost: Array
    lower: Array
    upper: Array
    maximise: bool = False


@dataclass
class Family:
    """A model, and either a way to draw scenarios or the shares of `--vary`."""

    model: Model
    draw: Callable[[np.random.Generator, int], Table] | None = None
    vary: dict[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class Files:
    """Run `dipol train PROBLEM *train_arguments`, and judge it on `test_scenarios`."""

    problem: Path
    train_arguments: list[str]
    test_scenarios: Path


def names(prefix: str, count: int) -> list[str]:
    return [f"{prefix}{i + 1}" for i in range(count)]


def labelled(kind: str, labels: list[str], values: Array) -> Table:
    return {f"{kind}:{label}": column for label, column in zip(labels, values.T, strict=True)}


def jitter(rng: np.random.Generator, base: Array, share: float, count: int) -> Array:
    return base * rng.uniform(1 - share, 1 + share, (count, base.size))


def scale_badly(rng: np.random.Generator, model: Model) -> Model:
    """The same problem in other units: 1e-3 to 1e3 for rows, 1e-2 to 1e2 for columns."""
    row = 10 ** rng.uniform(-3, 3, len(model.rows))
    column = 10 ** rng.uniform(-2, 2, len(model.columns))
    model.matrix = model.matrix * np.outer(row, column)
    model.rhs, model.ranges = model.rhs * row, model.ranges * row
    model.cost = model.cost * column
    model.lower, model.upper = model.lower / column, model.upper / column
    return model


def transportation(rng: np.random.Generator) -> Family:
    """20 sources by 50 sinks, with no upper bounds. Costs and demands vary by 20%."""
    sources, sinks = 20, 50
    cost, demand = rng.uniform(1, 10, sources * sinks), rng.uniform(10, 50, sinks)
    supply = rng.uniform(0.5, 1.5, sources)
    supply *= 1.3 * demand.sum() / supply.sum()
    model = Model(
        rows=names("supply", sources) + names("demand", sinks),
        columns=[name for source in names("x", sources) for name in names(f"{source}_", sinks)],
        kinds="L" * sources + "G" * sinks,
        matrix=np.vstack(
            [np.repeat(np.eye(sources), sinks, axis=1), np.tile(np.eye(sinks), sources)]
        ),
        rhs=np.concatenate([supply, demand]),
        ranges=np.zeros(sources + sinks),
        cost=cost,
        lower=np.zeros(cost.size),
        upper=np.full(cost.size, np.inf),
    )

    def draw(rng: np.random.Generator, count: int) -> Table:
        costs = labelled("cost", model.columns, jitter(rng, cost, 0.2, count))
        return costs | labelled("rhs", model.rows[sources:], jitter(rng, demand, 0.2, count))

    return Family(model, draw)


def knapsack(rng: np.random.Generator) -> Family:
    """A relaxed knapsack with 5 capacities and 100 items, drawn anew for each scenario."""
    rows, columns = names("capacity", 5), names("item", 100)

    def instances(rng: np.random.Generator, count: int) -> tuple[Array, Array, Array]:
        weight = rng.uniform(0, 1, (count, len(rows), len(columns)))
        value = weight.mean(axis=1) + rng.uniform(0, 0.1, (count, len(columns)))
        return weight, value, weight.sum(axis=2) / 4

    def draw(rng: np.random.Generator, count: int) -> Table:
        weight, value, capacity = instances(rng, count)
        entries = [f"{row}:{column}" for row in rows for column in columns]
        return (
            labelled("coef", entries, weight.reshape(count, -1))
            | labelled("cost", columns, value)
            | labelled("rhs", rows, capacity)
        )

    weight, value, capacity = (part[0] for part in instances(rng, 1))
    model = Model(
        rows=rows,
        columns=columns,
        kinds="L" * len(rows),
        matrix=weight,
        rhs=capacity,
        ranges=np.zeros(len(rows)),
        cost=value,
        lower=np.zeros(len(columns)),
        upper=np.ones(len(columns)),
        maximise=True,
    )
    return Family(model, draw)


def production(rng: np.random.Generator) -> Family:
    """8 products over 6 periods, made on 3 machines, stored or bought in: 72 rows.

    Stock balances are equalities, and machine loads are range rows. Costs, right-hand sides and
    upper bounds vary by 15%.
    """
    products, periods, machines = 8, 6, 3
    cells = products * periods  # period by period
    typical = rng.uniform(40, 160, products)
    season = 1 + 0.35 * np.sin(np.linspace(-np.pi / 2, np.pi, periods))
    demand = np.outer(season, typical).ravel() * rng.uniform(0.8, 1.2, cells)
    hours = rng.uniform(0.2, 2, (machines, products))
    capacity = np.tile(1.05 * hours @ typical, periods)
    unit_cost = np.tile(rng.uniform(10, 40, products), periods)
    size = np.tile(typical, periods)

    load = np.kron(np.eye(periods), hours)
    space = np.kron(np.eye(periods), np.ones(products))
    carried = np.eye(cells, k=-products) - np.eye(cells)
    model = Model(
        rows=names("balance", cells) + names("machine", len(load)) + names("store", periods),
        columns=names("make", cells) + names("stock", cells) + names("buy", cells),
        kinds="E" * cells + "L" * (len(load) + periods),
        matrix=np.block(
            [
                [np.eye(cells), carried, np.eye(cells)],
                [load, 0 * load, 0 * load],
                [0 * space, space, 0 * space],
            ]
        ),
        rhs=np.concatenate([demand, capacity, np.full(periods, 0.5 * typical.sum())]),
        ranges=np.concatenate([np.zeros(cells), 0.5 * capacity, np.zeros(periods)]),
        cost=np.concatenate(
            [unit_cost * rng.uniform(0.9, 1.1, cells), 0.05 * unit_cost, 1.8 * unit_cost]
        ),
        lower=np.zeros(3 * cells),
        upper=np.concatenate([1.8 * size, size, size]),
    )
    return Family(scale_badly(rng, model), vary={"cost": 0.15, "rhs": 0.15, "upper": 0.15})


def blending(rng: np.random.Generator) -> Family:
    """A diet of 120 ingredients with 30 nutrient floors and 10 ceilings: 40 rows.

    Contents, costs and right-hand sides vary by 15%.
    """
    floors, ceilings, ingredients = 30, 10, 120
    shape = (floors + ceilings, ingredients)
    content = rng.lognormal(0, 0.7, shape) * (rng.random(shape) < 0.25)
    stock = rng.uniform(2, 10, ingredients)
    reference = content @ (stock * rng.uniform(0.1, 0.5, ingredients))
    model = Model(
        rows=names("floor", floors) + names("ceiling", ceilings),
        columns=names("ingredient", ingredients),
        kinds="G" * floors + "L" * ceilings,
        matrix=content,
        rhs=reference * np.repeat([0.9, 0.85], [floors, ceilings]),
        ranges=np.zeros(floors + ceilings),
        cost=(1 + content[:floors].sum(axis=0)) * rng.uniform(0.6, 1.4, ingredients),
        lower=np.zeros(ingredients),
        upper=stock,
    )
    return Family(scale_badly(rng, model), vary={"coef": 0.15, "cost": 0.15, "rhs": 0.15})


FAMILIES = {make.__name__: make for make in (transportation, knapsack, production, blending)}


def draw_varied(family: Family, rng: np.random.Generator, count: int) -> Table:
    """Scenarios as `--vary` draws them: each finite, non-zero entry has its own factor."""
    model = family.model
    entries = {
        "cost": (model.columns, model.cost),
        "upper": (model.columns, model.upper),
        "rhs": (model.rows, model.rhs),
        "coef": ([f"{r}:{c}" for r in model.rows for c in model.columns], model.matrix.ravel()),
    }
    table: Table = {}
    for kind, share in family.vary.items():
        labels, values = entries[kind]
        kept = np.flatnonzero(np.isfinite(values) & (values != 0))
        table |= labelled(kind, [labels[i] for i in kept], jitter(rng, values[kept], share, count))
    return table


def write_mps(path: Path, model: Model) -> None:
    def pairs(owner: str, labels: list[str], values: Array) -> list[str]:
        given = np.flatnonzero(np.isfinite(values) & (values != 0))
        return [f" {owner} {labels[i]} {float(values[i])!r}" for i in given]

    lines = [f"NAME {path.stem}", "OBJSENSE", " MAX" if model.maximise else " MIN"]
    lines += ["ROWS", " N objective"]
    lines += [f" {kind} {row}" for kind, row in zip(model.kinds, model.rows, strict=True)]
    lines.append("COLUMNS")
    for column, values in zip(model.columns, np.vstack([model.cost, model.matrix]).T, strict=True):
        lines += pairs(column, ["objective", *model.rows], values)
    lines += ["RHS", *pairs("RHS", model.rows, model.rhs)]
    lines += ["RANGES", *pairs("RNG", model.rows, model.ranges)]
    lines += ["BOUNDS", *pairs("LO BND", model.columns, model.lower)]
    lines += [*pairs("UP BND", model.columns, model.upper), "ENDATA", ""]
    path.write_text("\n".join(lines))


def write_table(path: Path, table: Table) -> None:
    values = np.column_stack(list(table.values()))
    np.savetxt(path, values, fmt="%.6g", delimiter=",", header=",".join(table), comments="")


def generate(
    name: str, folder: Path, seed: int = 0, train_count: int = 20_000, test_count: int = 2_000
) -> Files:
    """Writes NAME.mps, test.csv and, for a family that `--vary` cannot express, train.csv."""
    model_rng, train_rng, test_rng = (np.random.default_rng([seed, part]) for part in range(3))
    family = FAMILIES[name](model_rng)
    problem, train, test = folder / f"{name}.mps", folder / "train.csv", folder / "test.csv"
    folder.mkdir(parents=True, exist_ok=True)
    write_mps(problem, family.model)
    if family.draw is None:
        write_table(test, draw_varied(family, test_rng, test_count))
        shares = ",".join(f"{kind}={share}" for kind, share in family.vary.items())
        return Files(problem, ["--vary", shares], test)
    write_table(test, family.draw(test_rng, test_count))
    write_table(train, family.draw(train_rng, train_count))
    return Files(problem, ["--scenarios", str(train)], test)


def main() -> None:
    parser = argparse.ArgumentParser(description="Write a family of linear programs.")
    parser.add_argument("name", choices=FAMILIES)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    files = generate(arguments.name, arguments.folder, arguments.seed)
    print(shlex.join([str(files.problem), *files.train_arguments]))


if __name__ == "__main__":
    main()
