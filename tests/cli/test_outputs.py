"""Outputs are written whole or not at all, and never over something that is needed."""

import gzip
import os
import resource
import shutil
import signal
import subprocess
from functools import partial
from pathlib import Path

import pytest
from harness import BRIEFLY, FIVE_BUS, PATIENCE, dipol, files_in, start


@pytest.fixture
def copies(model, table):
    """The inputs, each under several names."""
    shutil.copy(FIVE_BUS, "case.m")
    shutil.copy(model, "model")
    shutil.copy(table, "t.csv")
    os.link("t.csv", "hard.csv")
    os.symlink("t.csv", "soft.csv")


@pytest.mark.parametrize(
    "line",
    [
        "bound model t.csv -o t.csv",
        "bound model t.csv -o hard.csv",
        "bound model t.csv --prices soft.csv",
        "bound model - -o t.csv",
        "solve model t.csv --flows ./model",
        "solve model other.csv pmax=t.csv --summary t.csv",
        "solve model -n 5 --outage-rates t.csv --binding soft.csv",
        "solve case.m --contingencies t.csv --report t.csv",
        "train case.m --scenarios other.csv --scenarios area=hard.csv -o t.csv",
        "train case.m -o case.m",
        "train case.m -o new --scenarios t.csv --checkpoint t.csv",
        "sample case.m -n 5 -o case.m",
        "eval other --compare model --report model",
    ],
)
def test_an_output_that_is_an_input_is_refused(copies, line):
    before = files_in(".")
    with open("t.csv") as table:
        assert "also an input" in dipol(*line.split(), stdin=table, status=2).stderr
    assert files_in(".") == before


def test_appending_standard_output_to_the_input_is_refused(copies):
    with open("t.csv", "a") as table:
        assert "also an input" in dipol("bound", "model", "t.csv", stdout=table, status=2).stderr


@pytest.mark.parametrize(
    "flags", ["-o a --prices ./a", "--prices -", "--prices /dev/stdout", "-o a --duals link"]
)
def test_two_outputs_to_one_place_are_refused(model, table, flags):
    os.symlink("a", "link")
    assert "two outputs" in dipol("bound", model, table, *flags.split(), status=2).stderr
    assert not Path("a").exists()


@pytest.mark.parametrize("path", ["nowhere/m", "."])
def test_an_output_that_cannot_be_written_is_refused_before_the_input_is_read(path):
    for words in (["train", "none.m", "-o"], ["eval", "none.dipol", "--report"]):
        message = dipol(*words, path, status=1).stderr
        assert path in message
        assert "none." not in message


def limited_to(size):
    """A limit on file sizes makes writes fail as a full disk does."""
    return partial(resource.setrlimit, resource.RLIMIT_FSIZE, (size, size))


@pytest.mark.parametrize(
    "line",
    [
        "train case.m -o old " + " ".join(map(str, BRIEFLY)),
        "bound model t.csv -o old --duals large.npy",
        "solve model t.csv -o /dev/null --prices old --flows large.csv",
        "sample model -n 1000 -o old",
        "eval model -n 64 --report old",
    ],
)
def test_a_full_disk_harms_no_older_file(copies, line):
    Path("old").write_text("older results")
    before = files_in(".")
    assert "too large" in dipol(*line.split(), preexec_fn=limited_to(3000), status=1).stderr
    assert files_in(".") == before


@pytest.mark.parametrize("line", ["bound model t.csv", "info model", "--help"])
def test_a_full_standard_output_is_an_error(copies, line):
    with open("/dev/full", "w") as full:
        assert "No space" in dipol(*line.split(), stdout=full, status=1).stderr


def test_a_closed_standard_error_does_not_leak_into_an_output(model, table):
    dipol("bound", model, table, "-o", "out.csv", preexec_fn=partial(os.close, 2))
    assert Path("out.csv").read_text() == dipol("bound", model, table).stdout


def test_a_closed_pipe_ends_the_command_quietly(larger_model, long_table):
    words = ["bound", larger_model, long_table, "--prices", "p.npy", "--quiet"]
    with start(*words, stdout=subprocess.PIPE) as process:
        assert process.stdout.readline() == "scenario,bound\n"
        process.stdout.close()
        assert process.wait(PATIENCE) == 1
        assert "pipe" not in process.stderr.read()
    assert files_in(".") == {}


@pytest.mark.parametrize("number", [signal.SIGKILL, signal.SIGINT, signal.SIGTERM])
def test_a_signal_part_way_through_a_table_harms_no_older_file(model, number):
    Path("out.csv").write_text("older results")
    with start("bound", model, "-", "-o", "out.csv", stdin=subprocess.PIPE) as process:
        # More than the pipe and the reader hold, so rows have been written when this returns.
        process.stdin.write("20\n" + "100.000000000000\n" * 500_000)
        process.stdin.flush()
        process.send_signal(number)
        process.communicate(timeout=PATIENCE)
        assert process.returncode in (1, -number)
    assert Path("out.csv").read_text() == "older results"
    assert number == signal.SIGKILL or os.listdir() == ["out.csv"]


def test_ctrl_c_ends_a_command_that_waits_for_input(model):
    with start("bound", model, "-", "-o", "out.csv", stdin=subprocess.PIPE) as process:
        process.stdin.write("20\n" + "100.000000000000\n" * 500_000)
        process.stdin.flush()
        process.send_signal(signal.SIGINT)
        assert process.wait(PATIENCE) != 0
    assert not Path("out.csv").exists()


def test_a_name_in_gz_gives_the_same_file_packed(larger_model):
    names = {"-o": "a.csv", "--flows": "b.npy", "--binding": "c.csv", "--summary": "d.json"}
    for ending in ("", ".gz"):
        outputs = [word for flag, name in names.items() for word in (flag, name + ending)]
        dipol("solve", larger_model, "-n", 2100, "--threads", 1, *outputs)
    for name in names.values():
        assert gzip.decompress(Path(f"{name}.gz").read_bytes()) == Path(name).read_bytes()


def test_a_packed_table_is_read_back_and_a_packed_report_opens(model):
    for name in ("t.npy", "t.npy.gz", "t.csv.gz"):
        dipol("sample", model, "-n", 70, "-o", name)
        assert dipol("bound", model, name).stdout == dipol("bound", model, "t.npy").stdout
    dipol("eval", model, "-n", 10, "--report", "r.html.gz")
    assert b"</html>" in gzip.decompress(Path("r.html.gz").read_bytes())


@pytest.mark.parametrize(
    ("flag", "name"),
    [
        ("-o", "x.parquet"),
        ("-o", "x.XLSX"),
        ("-o", "x.json"),
        ("--prices", "x.h5.gz"),
        ("--binding", "x.csv.zip"),
        ("--summary", "x.xlsx"),
        ("--report", "x.pdf"),
    ],
)
def test_the_name_of_another_format_is_refused_before_any_work(flag, name):
    refused = dipol("solve", FIVE_BUS, "-n", 10**12, flag, name, status=2)
    assert f"{name}: this cannot be written as ." in refused.stderr
    assert (refused.stdout, files_in(".")) == ("", {})
