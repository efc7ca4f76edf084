"""How much of a whole command's processor time no second thread can take over."""

import tempfile
from pathlib import Path

from harness import GRIDS, Record, protocol
from pages import figure, table
from programs import Bench, samples_in

GRID = GRIDS[0]
ROW = f"serial_shares/{GRID}"
COUNT = 200_000
RATES = "element,probability\n" + "".join(f"gen{unit},0.02\n" for unit in range(1, 101))


def commands(bench: Bench, folder: Path) -> dict[str, list[object]]:
    model, count = bench.model(f"protocol/{GRID}"), bench.options.count or COUNT
    npy, csv, rates = (folder / name for name in ("loads.npy", "loads.csv", "rates.csv"))
    few = max(count // 10, 1)
    bench.run(bench.dipol, "sample", model, "-n", count, "-o", npy, "--quiet")
    bench.run(bench.dipol, "sample", model, "-n", few, "-o", csv, "--quiet")
    rates.write_text(RATES)
    brief = ["--epochs", 1, "--samples", 512] if bench.options.trial else []
    samples = ["solve", model, "-n", count]
    outages = ["solve", *protocol(GRID), "--shed-cost", 10000, "--outage-rates", rates]
    flows = ["solve", model, "-n", max(few // 4, 1), "--flows", folder / "flows.csv"]
    return {
        "`solve`, from `.npy`": ["solve", model, npy],
        "`bound`, from `.npy`": ["bound", model, npy],
        "`solve`, from CSV": ["solve", model, csv],
        "`solve`, samples, with `--summary`": [*samples, "--summary", folder / "summary.json"],
        "`solve`, drawn outages": [*outages, "-n", few],
        "`solve`, with `--flows` as CSV": flows,
        "`train`": ["train", *protocol(GRID), *brief],
    }


def measure(bench: Bench) -> Record:
    found: Record = {}
    with tempfile.TemporaryDirectory(dir=bench.options.results) as name:
        output = Path(name, "output")
        for label, words in commands(bench, Path(name)).items():
            flags = ["--threads", 2, "--quiet", "-o", output]
            times = samples_in(bench.run(bench.program("serial"), *words, *flags).output)
            found[label] = {part: seconds[0] for part, seconds in times.items()}
            output.unlink()
    return {"commands": found}


def block(results: dict[str, Record]) -> str:
    header = "command|processor time (s)|main thread alone (%)|reading ahead (%)|speed-up, at most"
    rows = []
    for label, one in results.get(ROW, {}).get("commands", {}).items():
        total, alone = sum(one.values()), (one["serial"], one["beside"])
        shares = (figure(part / total, 100, 2) for part in alone)
        rows.append([label, figure(total), *shares, figure(total / max(alone), 1, 2)])
    return table(header.split("|"), rows) if rows else ""
