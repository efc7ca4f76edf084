"""Measures dipol against its peers. Run it on an idle machine.

A section, such as `security`, measures those of its rows that have no result yet, so a run that was
cut short goes on where it stopped. A row, such as `secure/1354_pegase`, is always measured, and
every subject's time is printed. Models are trained once and kept, until `--retrain`. The peers
of horizons are timed once and kept, until `--peers-again`; `--subjects highs` times only them.
"""

import argparse
import math
import re
import sys
import time
from pathlib import Path

import devices
import sweep
import tables
from harness import BUILD, Overdue, Record, load, machine, save, say
from pages import publish
from programs import Bench
from sections import ROWS, SECTIONS, USUAL


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add = parser.add_argument
    add("names", nargs="*", help=f"sections or rows (default: {' '.join(USUAL)})")
    add("--list", action="store_true", help="list the sections and their rows")
    add("--again", action="store_true", help="also measure the rows that have a result")
    add("--retrain", action="store_true", help="the same, with models that are trained anew")
    add("--peers-again", action="store_true", help="the same, and time the peers of horizons anew")
    add("--minutes", type=float, default=math.inf, help="start no row after this long")
    add("--limit", type=float, default=300, help="seconds for a training, and for a measurement")
    add("--seconds", type=float, default=0.1, help="of one turn; a peer gets four times as long")
    add("--repeats", type=int, default=5, help="turns of each subject")
    add("--device", default="cuda", help="that the section `device` measures (cuda)")
    add("--release", default="0e86572", help="the commit or build folder that `speedups` races")
    add("--report-only", action="store_true", help="measure nothing")
    add("--write-docs", action="store_true", help="put the results into docs/")
    add("--results", type=Path, help="the folder to fill (results, in the build folder)")
    add("--build", type=Path, default=BUILD, help="the folder that holds dipol and bench/")
    add = parser.add_argument_group("experiments, whose results are not kept").add_argument
    add("--model", type=Path, help="use this model for the workload")
    add("--subjects", nargs="+", help="time only these, such as: solve solve,start=pool highs")
    add("--count", type=int, help="test scenarios, in place of each row's own number")
    add("--trial", action="store_true", help="train hardly at all, to try out the benchmark")
    options = parser.parse_args()
    if unknown := set(options.names) - set(SECTIONS) - set(ROWS):
        parser.error(f"{', '.join(unknown)}: no such section or row; see --list")
    if options.model and (len(options.names) != 1 or options.names[0] not in ROWS):
        parser.error("--model needs the name of one row")
    if options.trial and options.write_docs:
        parser.error("the figures of a trial do not belong in the docs")
    options.build = options.build.resolve()
    usual = options.build / ("trial" if options.trial else "results")
    options.results = (options.results or usual).resolve()
    # A trial has a folder of its own, so its results do no harm.
    experiment = options.model or options.subjects or options.count or options.device == "emulated"
    options.keeps = options.trial or not experiment
    return options


def result_path(options: argparse.Namespace, row: str) -> Path:
    return options.results / f"{row}.json"


def is_settled(options: argparse.Namespace, row: str) -> bool:
    """A row that was in trouble is tried again once it is given more time."""
    known = load(result_path(options, row))
    if not known or options.again or options.retrain or options.peers_again or not options.keeps:
        return False
    return "trouble" not in known or known["limit"] >= options.limit


def measure(bench: Bench, row: str) -> Record:
    started = time.perf_counter()
    try:
        found = ROWS[row](bench)
    except Overdue as error:
        found = {"trouble": str(error)}
    except RuntimeError as error:
        say(str(error))
        last_line = str(error).strip().splitlines()[-1]
        found = {"trouble": re.sub(r"(?<!\S)/\S*/", "", last_line)}  # without folders
    say(f"{row} took {time.perf_counter() - started:.0f} s. {found.get('trouble', '')}")
    return found | {"machine": machine(), "limit": bench.options.limit}


def measure_all(options: argparse.Namespace) -> None:
    bench, end = Bench(options), time.monotonic() + 60 * options.minutes
    rows = [row for name in options.names or USUAL for row in SECTIONS.get(name, [name])]
    for row in dict.fromkeys(rows):
        if row not in options.names and is_settled(options, row):
            continue
        if time.monotonic() > end:
            say(f"out of time before {row}; the same command goes on from there")
            return
        found = measure(bench, row)
        if options.keeps:
            result_path(options, row).parent.mkdir(parents=True, exist_ok=True)
            save(result_path(options, row), found)
        if row in options.names or not options.keeps:
            print(tables.details(row, found), flush=True)


def main() -> None:
    options = parse_arguments()
    if options.list:
        print("\n".join(f"{name}: {' '.join(rows)}" for name, rows in SECTIONS.items()))
        return
    options.results.mkdir(parents=True, exist_ok=True)
    if not options.report_only:
        measure_all(options)
    only_rows = options.names and set(options.names) <= set(ROWS)
    if (only_rows or not options.keeps) and not options.write_docs:
        return
    results = {row: found for row in ROWS if (found := load(result_path(options, row)))}
    sweep.publish(results, options.results, options.write_docs)
    publish("benchmarks", tables.blocks(results), options.results, options.write_docs)
    if measured := devices.block(results):
        publish("gpu", {"device": measured}, options.results, options.write_docs)
    if faults := tables.faults(results):
        sys.exit("\n".join(faults))


if __name__ == "__main__":
    main()
