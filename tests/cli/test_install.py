"""The installed tree, moved away from where it was put, serves a separate project."""

import os
import re
import subprocess
from pathlib import Path

import pytest
from harness import BUILD, ROOT, WORKSHOP, dipol


def run(*words, **variables):
    words = [str(word) for word in words]
    return subprocess.check_output(words, text=True, env={**os.environ, **variables})


@pytest.fixture(scope="module")
def prefix(kept):
    run("make", "-C", ROOT, "install", f"BUILD={BUILD}", "PREFIX=/opt/d", f"DESTDIR={kept}/stage")
    return (kept / "stage/opt/d").rename(kept / "moved")


@pytest.fixture(scope="module")
def libraries(prefix):
    return next(prefix.glob("lib*/**/libdipol.a")).parent


def assert_example_works(program, model, **variables):
    pairs = re.findall(r"bound (\S+), optimum (\S+)", run(program, model, **variables))
    assert len(pairs) > 4
    assert all(0.9 * float(optimum) < float(bound) <= float(optimum) for bound, optimum in pairs)


def test_the_command_needs_nothing_from_the_checkout(prefix, libraries, model):
    installed = prefix / "bin/dipol"
    assert run(installed, "solve", WORKSHOP) == dipol("solve", WORKSHOP).stdout
    assert run(installed, "devices") == dipol("devices").stdout  # so it finds any plug-in
    # Of all commands, eval alone is sure to load HiGHS.
    run(installed, "eval", model, "-n", 64, LD_DEBUG="libs", LD_DEBUG_OUTPUT="trace")
    for loaded in (next(Path().glob("trace.*")).read_text(), run("ldd", libraries / "libdipol.so")):
        assert "libhighs" in loaded
        assert not re.search(rf"{re.escape(str(ROOT))}/|highsbox|=> not found", loaded)


def test_a_command_that_does_not_need_highs_does_not_load_it(model, table):
    trace = dipol("bound", model, table, env={**os.environ, "LD_DEBUG": "libs"}).stderr
    assert "libklu" in trace
    assert "libhighs" not in trace


def test_both_libraries_export_the_header_and_nothing_else(prefix, libraries):
    header = (prefix / "include/dipol.h").read_text()
    declared = set(re.findall(r"^DIPOL_API [^(;]*?(dipol_\w+)\(", header, re.M))
    for flag, name in [("--dynamic", "libdipol.so.0"), ("--extern-only", "libdipol.a")]:
        symbols = run("nm", flag, "--defined-only", libraries / name)
        assert set(re.findall(r"^[0-9a-f]+ \w (\w+)$", symbols, re.M)) == declared


def test_a_cmake_project_links_either_library_and_cpp_takes_the_header(prefix, model):
    run("cmake", "-S", ROOT / "tests/consumer", "-B", ".", f"-DCMAKE_PREFIX_PATH={prefix}")
    run("cmake", "--build", ".")
    assert_example_works("./bound_dipol", model)
    assert_example_works("./bound_static", model)
    assert run("./version").split() == 2 * dipol("--version").stdout.split()[1:]


def test_pkg_config_links_either_library(libraries, model):
    def flags(*more):
        path = str(libraries / "pkgconfig")
        return run("pkg-config", "--cflags", "--libs", *more, "dipol", PKG_CONFIG_PATH=path)

    run("cc", ROOT / "examples/bound.c", "-o", "shared", *flags().split())
    assert_example_works("./shared", model, LD_LIBRARY_PATH=str(libraries))
    archive = flags("--static").replace("-ldipol", "-l:libdipol.a")
    run("cc", ROOT / "examples/bound.c", "-o", "static", *archive.split())
    assert_example_works("./static", model)


def test_the_man_page_is_the_manual(prefix):
    page = (prefix / "share/man/man1/dipol.1").read_text()
    assert page.startswith(".TH DIPOL 1")
    assert ".SH EXIT STATUS" in page
    assert ".TP\n\\&\\fB\\-\\-resume\\fR" in page
    assert "`" not in page
