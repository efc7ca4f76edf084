"""Help, and what is refused before any file is read."""

import re

import pytest
from harness import ROOT, dipol, files_in

COMMANDS = ["train", "bound", "solve", "credit", "sample", "eval", "expand", "info", "devices"]


def flags_in(text):
    return set(re.findall(r"--[a-z][a-z-]+", text))


def test_the_version_is_the_headers():
    version = re.search(r'DIPOL_VERSION "(.*)"', (ROOT / "include/dipol.h").read_text())[1]
    assert dipol("--version").stdout == f"dipol {version}\n"


@pytest.mark.parametrize("name", COMMANDS)
def test_each_command_has_help(name):
    assert f"dipol {name}" in dipol("--help").stdout
    assert dipol(name, "--help").stdout.startswith(f"Usage: dipol {name} ")


def test_the_manual_has_the_synopsis_of_the_help():
    synopsis = (ROOT / "docs/commands.md").read_text().split("```")[1].strip().splitlines()
    assert synopsis == re.findall(r"^  (dipol .*)", dipol("--help").stdout, re.M)


def test_the_manual_has_exactly_the_flags_of_the_help():
    manual = (ROOT / "docs/commands.md").read_text().splitlines()
    documented = flags_in(" ".join(line.split("|")[1] for line in manual if line.startswith("| ")))
    assert documented == flags_in("".join(dipol(name, "--help").stdout for name in COMMANDS))


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("", "give a command"),
        ("fit a.m", 'unknown command "fit"'),
        ("train", "needs a PROBLEM"),
        ("train a.m", "needs -o"),
        ("train a.m -o", "needs a value"),
        ("train a.m -o --quiet", "needs a value"),
        ("train a.m b.m -o m", 'unexpected argument "b.m"'),
        ("train a.m -o m --epoch 3", "unknown option --epoch"),
        ("train a.m -o m --seed 1 --seed 2", "given twice"),
        ("train a.m -o m --pool 5 --no-pool", "not both"),
        ("train a.m -o m --quiet=no", "takes no value"),
        ("train a.m -o m --load-range 1:0.5", "load-range"),
        ("train a.m -o m --threads 0", "threads"),
        ("train a.m -o m --vary wind=0.1", "vary"),
        ("train a.m -o m --scenarios t.csv --samples 9", "--samples does not apply"),
        ("train a.m -o m --outage-rates r.csv --repeat 9", "without --scenarios"),
        ("train a.mps -o m --dc-model pglearn", "only to a grid"),
        ("train a.m -o -", "needs a file name"),
        ("train a.m -o b.mat", "taken for a problem"),
        ("bound m", "SCENARIOS"),
        ("bound m t.csv --primal p.csv", "--primal does not apply to bound"),
        ("solve m t.csv --box 100", "does not apply to a model"),
        ("solve a.m t.csv -n 5", "--count does not apply to a table"),
        ("solve a.m t.csv --seed 5", "--seed does not apply to a table"),
        ("solve a.m --noise 0.1", "without -n"),
        ("solve a.m t.csv --repeat 5", "without --outage-rates"),
        ("solve a.m --emergency-rating B", "without --contingencies"),
        ("solve a.mps --shed-cost 5", "only to a grid"),
        ("solve a.m --shed-cost -5", "shed-cost"),
        ("solve a.m --dclines=on", "takes no value"),
        ("solve a.m pmax=", "needs a FILE"),
        ("bound m t.csv --summary s.json", "--summary does not apply to bound"),
        ("solve a.m --start pool", "without a model"),
        ("solve a.m --gap -1", "gap"),
        ("solve a.m --device gpu", "expected cpu, cuda, cuda:N or emulated"),
        ("solve a.m --device cuda:-1", "expected cpu, cuda, cuda:N or emulated"),
        ("info a.m --device cuda", "--device does not apply to info"),
        ("devices a.m", 'unexpected argument "a.m"'),
        ("sample a.m -o s.csv", "needs -n"),
        ("sample a.m -o s.csv -n 1.5", "whole number"),
        ("eval m t.csv -n 10", "does not apply to a table"),
        ("info m --noise 0.1", "does not apply to a model"),
    ],
)
def test_wrong_usage_is_named_and_gives_status_2(line, cause):
    done = dipol(*line.split(), status=2)
    assert cause in done.stderr
    assert "--help" in done.stderr
    assert (done.stdout, files_in(".")) == ("", {})
