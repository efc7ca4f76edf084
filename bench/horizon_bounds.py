"""The benchmark's section `days`: a model's bounds on days that training never saw."""

from statistics import median

import horizons_inputs as inputs
from harness import Record, save
from pages import figure, table
from programs import Bench, training_of

ROW, DAY, DAYS = "days/1354_pegase", 24, 183
METHODS = {"s3l": "S3L", "dll": "DLL"}
FINISHES = {"on": "`bound`", "off": "`bound --finish off`"}


def measure(bench: Bench) -> Record:
    folder = bench.folder(ROW)
    case, options, year = inputs.pegase(folder)
    tested = bench.options.count or (3 if bench.options.trial else DAYS)
    tables = []
    for parity, (name, days) in enumerate({"trained": DAYS, "tested": tested}.items()):
        columns = {
            head: [value for t, value in enumerate(hours) if t // DAY % 2 == parity]
            for head, hours in year.items()
        }
        tables.append(inputs.write_table(columns, 0, days * DAY, folder / f"{name}.csv"))
    save(folder / "study.json", {"case": str(case), "options": options, "table": str(tables[1])})
    flags = [f"--{name.replace('_', '-')}={value}" for name, value in options.items()]
    flags += [f"--horizon={DAY}", "--scenarios", str(tables[0])]
    models = {
        method: bench.trained_on([case, *flags, f"--method={method}"], folder / f"{method}.dipol")
        for method in METHODS
    }
    found: Record = {f"{method}/training": training_of(path) for method, path in models.items()}
    found |= bench.timed("horizon_bounds_timed.py", folder / "study.json", *models.values())
    if any(sum(found[f"{method}/{finish}/invalid"]) for method in METHODS for finish in FINISHES):
        return {"differs": True, "trouble": "a bound exceeds the optimum of HiGHS"}
    return found


def block(results: dict[str, Record]) -> str:
    one = results.get(ROW, {})
    if "highs" not in one:
        return f"Figures are missing: {one['trouble']}." if "trouble" in one else ""
    rows = []
    for method, label in METHODS.items():
        for finish, command in FINISHES.items():
            key = f"{method}/{finish}"
            seconds = median(one[key])
            gaps = (figure(one[f"{key}/{kind}_gap"][0], 100) for kind in ("mean", "worst"))
            speed = figure(seconds, 1e6), figure(min(one["highs"]) / seconds)
            training = figure(one[f"{method}/training"]["seconds"])
            rows.append([label, command, *gaps, *speed, training])
    header = "method|by|mean gap (%)|worst gap (%)|µs a day|× warm HiGHS|training (s)"
    peer = f"Warm HiGHS takes {figure(min(one['highs']), 1e3)} ms a day."
    return f"{table(header.split('|'), rows, labels=2)}\n\n{peer}"
