"""Prints all that a program may rely on, one fact to a line. Run it in an empty folder on a
release, and add its lines to interface.txt. Every later build must print each of those too.

    DIPOL_LIBRARY=BUILD/libdipol.so PYTHONPATH=python interface.py BUILD
"""

import dataclasses
import inspect
import json
import re
import subprocess
import sys
from pathlib import Path

import dipol
import dipol.dask

BUILD = Path(sys.argv[1])
DATA = Path(__file__).resolve().parents[2] / "cli" / "data"
TABLES = {"bound": ("prices", "duals"), "solve": ("primal", "flows", "prices", "duals")}


def output(*words):
    return subprocess.run(list(map(str, words)), check=True, text=True, capture_output=True).stdout


def command(*words):
    return output(BUILD / "dipol", *words)


def symbols():
    listing = output("nm", "--dynamic", "--defined-only", BUILD / "libdipol.so")
    yield from (f"symbol {name}" for name in re.findall(r" (dipol_\w+)", listing))
    yield "soname " + re.search(r"SONAME +(\S+)", output("objdump", "-p", BUILD / "libdipol.so"))[1]


def flags():
    for name in re.findall(r"^  dipol ([a-z]+) ", command("--help"), re.M):
        forms = re.findall(r"^  (?:(-\w), )?(--[\w-]+)( \S)?", command(name, "--help"), re.M)
        for letter, word, value in forms:
            for form in filter(None, (letter, word)):
                yield f"flag {name} {form}{' VALUE' if value else ''}"


def arguments(name, function):
    """A new argument needs a default, so the list of those without one may only shrink."""
    for place, argument in enumerate(inspect.signature(function).parameters.values()):
        optional = argument.default is not argument.empty
        yield f"python {name}({argument.name})"
        if argument.kind is argument.POSITIONAL_OR_KEYWORD:
            yield f"python {name}({argument.name}) may be at {place}"
        if optional:
            yield f"python {name}({argument.name}) defaults to {argument.default!r}"
        elif argument.kind is not argument.VAR_KEYWORD:
            yield f"requires {name}({argument.name})"


def python_names(module):
    for name in module.__all__:
        path, value = f"{module.__name__}.{name}", getattr(module, name)
        yield f"python {path}"
        if inspect.isfunction(value):
            yield from arguments(path, value)
        elif inspect.isclass(value):
            yield from class_names(path, value)


def class_names(path, kind):
    yield from (f"python {path} is a {base.__name__}" for base in kind.__mro__[1:-1])
    if issubclass(kind, BaseException):
        return
    yield from arguments(path, kind)
    fields = (
        [field.name for field in dataclasses.fields(kind)]
        if hasattr(kind, "__match_args__")
        else []
    )
    for name in sorted({*fields, *(name for name in dir(kind) if not name.startswith("_"))}):
        yield f"python {path}.{name}"
        if callable(getattr(kind, name, None)):
            yield from arguments(f"{path}.{name}", getattr(kind, name))


def columns(title, path):
    names = Path(path).read_text().partition("\n")[0].split(",")
    return (f"column {title} {place} {name}" for place, name in enumerate(names))


def keys(path, value):
    if isinstance(value, list):
        for item in value:
            yield from keys(f"{path}[]", item)
    elif isinstance(value, dict):
        for key, item in value.items():
            yield f"key {path}.{key}"
            yield from keys(f"{path}.{key}", item)


def outputs(kind, *problem):
    command("train", *problem, "-o", "model", "--samples", 256, "--epochs", 2, "--threads", 1)
    command("sample", "model", "-n", 3, "-o", "table.csv")
    yield from columns(f"{kind} sample", "table.csv")
    for name, tables in TABLES.items():
        files = ("output", *tables)
        command(name, "model", "table.csv", *(f"--{table}={table}.csv" for table in files))
        for table in files:
            yield from columns(f"{kind} {name} --{table}", f"{table}.csv")
    yield from keys(f"{kind} info", json.loads(command("info", "model", "--json")))
    yield from keys(f"{kind} eval", json.loads(command("eval", "model", "-n", 64, "--json")))


def study_outputs():
    Path("hours.csv").write_text("time,area:all\n2030-01-01 00:00,350\n2030-01-01 01:00,900\n")
    Path("rates.csv").write_text("element,probability\ngen1,0.2\nbranch2,0.2\n")
    prices = [f"--{slack}-cost=1000" for slack in ("shed", "spill", "overload")]
    studies = {
        "hard": [],
        "soft": [*prices, "--contingencies=all", "--outage-rates=rates.csv", "--repeat=8"],
    }
    for name, options in studies.items():
        files = ("--output=output.csv", "--binding=binding.csv", "--summary=summary.json")
        command("solve", DATA / "five_bus.m", "hours.csv", *options, *files)
        for table in ("output", "binding"):
            yield from columns(f"{name} study --{table}", f"{table}.csv")
        yield from keys(f"{name} summary", json.loads(Path("summary.json").read_text()))


facts = [*symbols(), *flags(), *python_names(dipol), *python_names(dipol.dask)]
facts += outputs("grid", DATA / "five_bus.m")
facts += outputs("lp", DATA / "workshop.lp", "--vary", "rhs=0.1")
facts += study_outputs()
print("\n".join(dict.fromkeys(facts)))
