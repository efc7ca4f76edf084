"""--device, on the one that DIPOL_DEVICE names, or else the emulated one."""

import os
import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from harness import BRIEFLY, BUILD, FIVE_BUS, column, dipol, files_in, peak_bytes, rows_of
from numpy.testing import assert_allclose

DEVICE = ("--device", os.environ.get("DIPOL_DEVICE", "emulated"))
NO_GPU = os.environ | {"CUDA_VISIBLE_DEVICES": ""}
PLUG_IN = BUILD / "libdipol_cuda.so"


def left_to_the_cpu(done):
    return int(re.search(r"; (\d+) finished on the CPU", done.stderr)[1])


@pytest.mark.parametrize("verb", ["bound", "solve", "eval", "train"])
def test_a_gpu_that_cannot_be_used_ends_the_command_with_the_cause(model, verb):
    words = [FIVE_BUS] if verb == "train" else [model, "-n", 5]
    words += ["--report" if verb == "eval" else "-o", "out"]
    done = dipol(verb, *words, "--device=cuda", status=1, env=NO_GPU)
    assert re.search(r"GPU cuda:0 cannot be used: .*(driver|plug-in|CUDA sees 0)", done.stderr)
    assert files_in(".") == {}


def test_devices_lists_what_can_be_used_and_says_why_a_gpu_cannot():
    listed = dipol("devices", env=NO_GPU).stdout.splitlines()
    assert [line.split()[0] for line in listed] == ["cpu", "cuda", "emulated"]
    assert "no GPU can be used: " in listed[1]
    assert ("plug-in" in listed[1]) != PLUG_IN.exists()


@pytest.mark.skipif(not shutil.which("nvcc"), reason="the plug-in for GPUs needs nvcc")
def test_the_plug_in_holds_machine_code_for_both_architectures():
    assert set(re.findall(rb"-arch (sm_\d+)", PLUG_IN.read_bytes())) == {b"sm_80", b"sm_90"}
    exported = subprocess.check_output(["nm", "-D", "--defined-only", PLUG_IN], text=True)
    assert exported.split()[2::3] == ["dipol_cuda_backend"]


def test_a_long_table_has_the_cpus_answers_and_summary(larger_model, long_table):
    ours, theirs = (dipol("solve", larger_model, long_table, *flags) for flags in ((), DEVICE))
    assert [row["status"] for row in rows_of(theirs)] == [row["status"] for row in rows_of(ours)]
    assert_allclose(column(theirs, "objective"), column(ours, "objective"), rtol=1e-6)
    assert theirs.stderr.splitlines()[1:3] == ours.stderr.splitlines()[1:3]
    assert left_to_the_cpu(theirs) < 200
    assert "on the CPU" not in ours.stderr


def test_drawn_scenarios_are_those_of_sample(larger_model, long_table):
    drawn, read = (
        dipol("bound", larger_model, *words, *DEVICE) for words in (["-n9001"], [long_table])
    )
    assert drawn.stdout == read.stdout
    assert left_to_the_cpu(drawn) == left_to_the_cpu(read) < 900


def test_a_problem_that_is_not_covered_is_counted(table):
    done = dipol("solve", FIVE_BUS, table, "--contingencies=all", "--overload-cost=99", *DEVICE)
    assert left_to_the_cpu(done) == 70


def test_a_wrong_value_late_in_a_table_leaves_no_output(larger_model, long_table):
    values = np.load(long_table)
    values[8900, 3] = np.inf
    np.save("wrong.npy", values)
    done = dipol("bound", larger_model, "wrong.npy", "-o", "out.csv", *DEVICE, status=1)
    assert "row 8900" in done.stderr
    assert list(files_in(".")) == ["wrong.npy"]


@pytest.mark.skipif(DEVICE[1] != "emulated", reason="a GPU's chunks are longer than these")
def test_memory_does_not_grow_with_the_scenarios(model):
    few, many = (
        peak_bytes("bound", model, "-n", n, "-o", "b.npy", *DEVICE) for n in (20000, 400000)
    )
    assert many < few + 2_000_000


@pytest.mark.parametrize("device", [(), DEVICE], ids=["cpu", "device"])
def test_limits_that_stand_for_none_leave_a_bound_tight(device):
    case = Path("huge.m")
    case.write_text(re.sub(r"\t[24]00\t0;", "\t1e11\t-1e11;", FIVE_BUS.read_text()))
    dipol("train", case, "-o", "huge.dipol", *BRIEFLY)
    loads = ("huge.dipol", "-n", 200)
    optima = column(dipol("solve", *loads), "objective")
    worst = {
        finish: np.nanmax(1 - column(dipol("bound", *loads, *device, finish), "bound") / optima)
        for finish in ("--finish=on", "--finish=off")
    }
    assert 0 <= worst["--finish=on"] < 1e-4 < worst["--finish=off"]
