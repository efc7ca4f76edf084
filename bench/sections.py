"""What each section of the benchmark measures, a row at a time. Times are in seconds."""

import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import cases
import devices
import horizon_bounds
import horizons
import networks
import plans
import serial_shares
import speedups
import workloads
from harness import GRIDS, Overdue, Record, pglib_case
from programs import Bench, samples_in, training_of

import adequacy

Row = Callable[[Bench], Record]

SMALLEST, LARGEST = GRIDS[0], GRIDS[-1]
# Of the commands that are timed whole, each of which takes long enough to be steady.
FEW_REPEATS = 3
# rows x inner x columns of the products that training and the networks spend their time in.
PRODUCTS = (
    # Ax and Aᵀy in training, on 1354_pegase and on 9241_pegase
    *("45x260x32", "260x45x32", "112x1445x32", "1445x112x32"),
    # A hidden layer; then the paper's first, hidden and last layers on 1354_pegase
    *("64x64x32", "128x673x128", "128x128x128", "1992x128x128"),
)


def scaled(bench: Bench, count: int) -> int:
    return bench.options.count or count


def workload(name: str, bench: Bench) -> Record:
    work, inputs = workloads.ALL[name], bench.inputs(name)
    subjects = list(bench.options.subjects or work.subjects)
    try:
        model = bench.options.model or bench.model(name)
    except Overdue as error:
        raise Overdue(f"training {error}") from None
    scenarios = inputs.tables or [f"--count={scaled(bench, work.count)}"]
    arguments = [model, *scenarios, *inputs.options, "--", *subjects]
    found: Record = {"training": training_of(model)}
    try:
        return found | bench.timed("speed", *arguments)
    except Overdue as error:
        return found | samples_in(error.output) | {"trouble": f"the measurement {error}"}


def time_command(bench: Bench, *words: object) -> Record:
    """Each run writes a new file: replacing an old one makes some file systems wait."""
    output = bench.folder("commands") / "results.csv"
    runs = []
    for _ in range(min(bench.options.repeats, FEW_REPEATS)):
        runs.append(bench.run(bench.dipol, *words, "-o", output, "--quiet"))
        output.unlink()
    return {"seconds": [r.seconds for r in runs], "peak_bytes": max(r.peak_bytes for r in runs)}


def whole_study(bench: Bench) -> Record:
    model, count = bench.model(f"secure/{LARGEST}"), scaled(bench, 8000)
    return {"scenarios": count} | time_command(bench, "solve", model, "-n", count, "--threads", 2)


def large_program(bench: Bench) -> Record:
    path = bench.folder("large_lp") / "day.lp"
    cases.write_day_with_storage(
        pglib_case("118_ieee" if bench.options.trial else "588_sdet"), path
    )
    repeats = min(bench.options.repeats, FEW_REPEATS)
    return samples_in(bench.run(bench.program("one_program"), repeats, path).output)


def sample(bench: Bench, model: Path, count: int, path: Path) -> Path:
    bench.run(bench.dipol, "sample", model, "-n", count, "-o", path, "--quiet")
    return path


def commands(grid: str, count: int, bench: Bench) -> Record:
    model, count = bench.model(f"protocol/{grid}"), scaled(bench, count)
    found: Record = {"count": count}
    with tempfile.TemporaryDirectory(dir=bench.options.results) as folder:
        table = sample(bench, model, count, Path(folder, "loads.npy"))
        for kind in ("bound", "solve"):
            found[kind] = time_command(bench, kind, model, table, "--threads", 2)
        table = sample(bench, model, count // 20, Path(folder, "loads.csv"))
        found["csv_bytes"] = table.stat().st_size
        found["csv"] = bench.timed("reading", model, table)
        found["csv"] |= bench.timed("python_peers.py", "csv", table)
    return found


def onnx(grid: str, bench: Bench) -> Record:
    model, count = bench.model(f"protocol/{grid}"), scaled(bench, 4096)
    ours = bench.timed("speed", model, f"--count={count}", "--", "bound,finish=off")
    return {"dipol": ours["bound,finish=off"]} | bench.timed(
        "python_peers.py", "onnx", model, count
    )


def python(bench: Bench) -> Record:
    model = bench.model(f"protocol/{SMALLEST}")
    batch, study = scaled(bench, 10_000), scaled(bench, 200_000)
    found: Record = {"batch": batch, "study": study}
    found |= bench.timed("python_overhead.py", model, batch)
    return found | bench.timed("dask_scaling.py", model, study)


def kernels(bench: Bench) -> Record:
    found = bench.timed("products", *(f"f32:{shape}" for shape in PRODUCTS))
    if all(name.endswith("/dipol") for name in found):
        raise RuntimeError("it needs libopenblas-dev, libdnnl-dev or libxsmm-dev")
    return found


def rows_of(table: dict[str, workloads.Workload]) -> dict[str, Row]:
    return {name: partial(workload, name) for name in table}


def row_of(contest: speedups.Contest) -> Row:
    if contest.rival == speedups.RELEASE:
        return partial(speedups.beside_release, contest)
    return partial(workload, contest.workload)


SECTIONS: dict[str, dict[str, Row]] = {
    "speed": rows_of(workloads.FOUR_GRIDS),
    "security": rows_of(workloads.SECURITY) | {f"whole_study/{LARGEST}": whole_study},
    "studies": rows_of(workloads.STUDIES),
    "harder": rows_of(workloads.HARDER),
    "speedups": {contest.row: row_of(contest) for contest in speedups.CONTESTS}
    | {speedups.LARGEST_ROW: speedups.largest_grid},
    "horizons": {f"horizons/{name}": partial(horizons.measure, name) for name in horizons.ALL},
    "plans": {"plans/outages": plans.outages, "plans/stores": plans.stores},
    "networks": {f"networks/{name}": partial(networks.measure, name) for name in networks.ALL},
    "days": {horizon_bounds.ROW: horizon_bounds.measure},
    "adequacy": {name: partial(adequacy.measure, name) for name in adequacy.LEVELS},
    "families": {"lp/large": large_program} | rows_of(workloads.FAMILIES),
    "commands": {
        f"commands/{grid}": partial(commands, grid, count)
        for grid, count in ((SMALLEST, 100_000), (LARGEST, 20_000))
    }
    | {serial_shares.ROW: serial_shares.measure},
    "python": {f"python/{SMALLEST}": python}
    | {f"onnx/{grid}": partial(onnx, grid) for grid in (SMALLEST, LARGEST)},
    "kernels": {"kernels/products": kernels},
    "device": {f"device/{grid}": partial(devices.measure, grid) for grid in GRIDS},
    "sweep": rows_of(workloads.SWEEP),
}
# The sweep is long, `device` needs a GPU, and the kernels' peers are not installed by the set-up.
USUAL = [name for name in SECTIONS if name not in ("kernels", "device", "sweep")]
ROWS = {name: row for rows in SECTIONS.values() for name, row in rows.items()}
