"""Measures dipol against its peers and the machine's limits. Run it on an idle machine.

Runs add to one folder, and the report covers all that is there. Models are trained once and kept,
with their training times, until `--retrain`.
"""

import argparse
import re
import sys
import time
from importlib.util import find_spec
from pathlib import Path

import sections
import tables
from harness import BUILD, ROOT, Record, common_arguments, load, machine, run, save, say
from pages import publish


def parse_arguments() -> argparse.Namespace:
    parser = common_arguments(__doc__, "results")
    add = parser.add_argument
    add("--sections", nargs="+", choices=sections.ALL, default=list(sections.ALL))
    add("--families", nargs="+", choices=sections.FAMILIES, default=sections.FAMILIES)
    add("--large", nargs="*", default=["78484_epigrids"], help="more PGLib cases for `scaling`")
    add("--seconds", type=float, default=0.15, help="of one timing; HiGHS gets four times as long")
    add("--repeats", type=int, default=5)
    add("--count", type=int, default=8000, help="test scenarios of each grid")
    add("--retrain", action="store_true", help="train anew the models that this run uses")
    add("--trial", action="store_true", help="train hardly at all, to try out the benchmark")
    add("--build", type=Path, default=BUILD, help="the folder that holds dipol and bench/")
    options = parser.parse_args()
    if options.trial and options.write_docs:
        parser.error("the figures of a trial do not belong in the docs")
    return options


def install_peers() -> None:
    """They are large, so `make bench` leaves them until a section needs them."""
    listing = ROOT / "bench" / "requirements-peers.txt"
    names = re.findall(r"^\w+", listing.read_text(), re.MULTILINE)
    if all(find_spec(name) for name in names):
        return
    if Path(sys.prefix) != ROOT / ".deps" / "venv":
        sys.exit(f"The sections peers, commands and python need: pip install -r {listing}")
    say(f"installing {', '.join(names)}")
    run(ROOT / "scripts" / "setup", listing)


def measure(options: argparse.Namespace) -> list[str]:
    """Keeps each row as soon as it is measured. Returns the rows that failed."""
    if {"peers", "commands", "python"} & set(options.sections):
        install_peers()
    bench = sections.Bench(options)
    failed = []
    for name in options.sections:
        list_rows, measure_row = sections.ALL[name]
        path = options.results / f"{name}.json"
        for row in list_rows(options):
            started = time.perf_counter()
            found: Record = {}
            try:
                found[row] = measure_row(bench, row) | {"machine": machine()}
            except RuntimeError as error:
                say(str(error))
                failed.append(f"{name}: {row}")
            save(path, {key: old for key, old in load(path).items() if key != row} | found)
            say(f"{name}: {row} took {time.perf_counter() - started:.0f} s")
    return failed


def main() -> None:
    options = parse_arguments()
    (options.results / "models").mkdir(parents=True, exist_ok=True)
    failed = [] if options.report_only else measure(options)
    results = {name: load(options.results / f"{name}.json") for name in sections.ALL}
    results = {name: tables.in_order(rows) for name, rows in results.items()}
    tables.draw(results, options.results / "benchmarks.png")
    publish("benchmarks", tables.blocks(results), options.results, options.write_docs)
    if failed:
        sys.exit(f"These could not be measured: {', '.join(failed)}")


if __name__ == "__main__":
    main()
