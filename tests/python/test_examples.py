"""Runs every example, and the snippets of the README and of the Python pages."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from harness import BUILD, DIPOL, IEEE_118, PATIENCE, ROOT

EXAMPLES = ROOT / "examples"
# The arguments of each script, and something that it prints once it has worked.
SCRIPTS = {
    "knapsack.py": (DIPOL, r"4,optimal,\d"),
    "transportation.py": (DIPOL, r"7,optimal,\d"),
    "year_of_prices.py": (IEEE_118, r"optimal +8760"),
    "dask_study.py": (IEEE_118, r"The mean cost is \d"),
}


def run(*words):
    environment = os.environ | {"PATH": f"{BUILD}:{os.environ['PATH']}", "MPLBACKEND": "agg"}
    done = subprocess.run(words, env=environment, capture_output=True, text=True, timeout=PATIENCE)
    assert done.returncode == 0, done.stderr
    return done.stdout


def compile_c(source):
    run(
        "cc",
        source,
        "-o",
        "program",
        f"-I{ROOT}/include",
        f"-L{BUILD}",
        f"-Wl,-rpath,{BUILD}",
        "-ldipol",
    )


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", (ROOT / page).read_text(), re.M | re.S)


def test_no_example_is_left_out():
    assert {path.name for path in EXAMPLES.iterdir() if path.is_file()} == {*SCRIPTS, "bound.c"}


@pytest.mark.parametrize("name", SCRIPTS)
def test_the_script_runs(name):
    argument, expected = SCRIPTS[name]
    assert re.search(expected, run(sys.executable, EXAMPLES / name, argument))
    if name == "year_of_prices.py":
        assert Path("prices.png").read_bytes().startswith(b"\x89PNG")


def test_the_c_example_prints_bounds_below_the_optima(five):
    five.save("m.dipol")
    compile_c(EXAMPLES / "bound.c")
    pairs = re.findall(r"bound (\S+), optimum (\S+)", run("./program", "m.dipol"))
    assert pairs and all(float(bound) <= float(optimum) for bound, optimum in pairs)


def test_the_c_pages_program_runs():
    shutil.copy(IEEE_118, "case118.m")
    Path("page.c").write_text(blocks("docs/c-api.md", "c")[0])
    compile_c("page.c")
    assert "at least" in run("./program")


def test_the_readmes_snippets_run():
    """The shell's come first, and Python's follow one another as a notebook's cells do."""
    shutil.copy(IEEE_118, "case118.m")
    studies = [block for block in blocks("README.md", "sh") if block.startswith("# A first study")]
    cells = blocks("README.md", "python")
    assert studies and cells
    for study in studies:
        run("bash", "-euo", "pipefail", "-c", study)
    run(sys.executable, "-c", "\n".join(cells))


def test_the_snippets_of_the_python_and_onnx_pages_run():
    shutil.copy(IEEE_118, "case118.m")
    cells = blocks("docs/python.md", "python") + blocks("docs/onnx.md", "python")
    assert run(sys.executable, "-c", "\n".join(cells))
