"""Training: the model file, repeatability, checkpoints and progress."""

import json
import os
import pty
import re
import signal
import time
from pathlib import Path

import numpy as np
import pytest
from harness import BRIEFLY, FIVE_BUS, PATIENCE, PEGASE_89, column, dipol, start, write_table
from safetensors import safe_open

# Long enough to be stopped part way.
LONGER = ("train", PEGASE_89, "--samples", 2048, "--epochs", 600, "--threads", 1)


def described(path):
    return json.loads(dipol("info", path, "--json").stdout)


def test_the_same_seed_gives_the_same_model():
    for name, seed in [("a", 5), ("b", 5), ("c", 6)]:
        dipol("train", PEGASE_89, "-o", name, "--seed", seed, *BRIEFLY)
    assert Path("a").read_bytes() == Path("b").read_bytes() != Path("c").read_bytes()
    assert sorted(os.listdir()) == ["a", "b", "c"]


def test_the_model_opens_in_safetensors(model):
    with safe_open(model, framework="numpy") as opened:
        names, metadata = opened.keys(), opened.metadata()
        tensors = [opened.get_tensor(name) for name in names]
    assert any(tensor.dtype == np.float32 and tensor.size > 100 for tensor in tensors)
    assert {"format_version", "crc32"} <= set(metadata)


def test_the_papers_rate_falls_where_there_are_thousands_of_inputs():
    case = PEGASE_89.with_name("pglib_opf_case6470_rte.m")
    flags = ("--dc-model", "powermodels", "--preset", "paper", "--samples", 64, "--epochs", 1)
    dipol("train", case, "-o", "m", *flags)
    assert described("m")["settings"]["learning_rate"] == pytest.approx(0.004 * 2048 / 3670)


def test_the_pool_and_the_steps_are_as_asked(model):
    assert described(model)["pool_size"] > 1
    dipol("train", FIVE_BUS, "-o", "m", "--no-pool", "--steps", 2, *BRIEFLY)
    assert (described("m")["pool_size"], described("m")["learned_steps"]) == (0, 2)


def test_the_pool_knows_the_edge_of_feasibility_that_no_scenario_came_near():
    Path("a.lp").write_text(
        "Minimize\n cost: cheap + 10000 dear\nSubject To\n demand: cheap + dear = 50\n"
        "Bounds\n cheap <= 100\n dear <= 0.2\nEnd\n"
    )
    demands = [[101 if row % 20 == 0 else row / 11] for row in range(1000)]
    table = write_table(Path("t.csv"), ["rhs:demand"], demands)
    dipol("train", "a.lp", "-o", "m", "--scenarios", table, "--epochs", 1, "--steps", 0)
    edge = write_table(Path("edge.csv"), ["rhs:demand"], [[100.1]])
    assert column(dipol("bound", "m", edge), "bound") == pytest.approx([100 + 0.1 * 10000])


@pytest.mark.parametrize("preset", ["default", "paper"])
@pytest.mark.parametrize("method", ["s3l", "dll", "dc3", "penalty"])
def test_every_method_gives_valid_bounds(table, preset, method):
    dipol("train", FIVE_BUS, "-o", "m", "--preset", preset, "--method", method, *BRIEFLY)
    optima = column(dipol("solve", FIVE_BUS, table), "objective")
    bounds, feasible = column(dipol("bound", "m", table), "bound"), ~np.isnan(optima)
    assert np.isfinite(bounds[feasible]).all()
    assert (bounds[feasible] <= optima[feasible] * (1 + 1e-9)).all()


@pytest.mark.parametrize("flag", ["--preset", "--method"])
def test_an_unknown_recipe_is_wrong_usage(flag):
    assert "fancy" in dipol("train", FIVE_BUS, "-o", "m", flag, "fancy", status=2).stderr


def test_a_users_table_gives_the_parameters_and_the_held_out_rows():
    dipol("sample", FIVE_BUS, "-n", 1000, "-o", "t.csv", "--vary", "cost=0.1")
    dipol("train", FIVE_BUS, "-o", "m", "--scenarios", "t.csv", "--epochs", 4)
    assert "cost:2" in described("m")["problem"]["parameters"]
    verdict = json.loads(dipol("eval", "m", "--json").stdout)
    assert 0 < verdict["scenarios"] < 500
    assert "held" in verdict["source"]


def test_unbounded_columns_need_a_box_and_the_model_says_so():
    Path("a.lp").write_text(
        "Minimize\n cost: 2 hire + 3 buy\nSubject To\n r: hire + buy >= 4\nEnd\n"
    )
    words = ["train", "a.lp", "-o", "m", "--vary", "rhs=0.2", *BRIEFLY]
    assert re.search(r"hire.*--box", dipol(*words, status=1).stderr, re.S)
    dipol(*words, "--box", 50)
    dipol("sample", "m", "-n", 5, "-o", "t.csv")
    for line in ["info m", "eval m -n 64", "bound m t.csv", "solve m t.csv"]:
        done = dipol(*line.split())
        assert "box" in done.stdout + done.stderr, line


@pytest.fixture(scope="module")
def unbroken(kept):
    dipol(*LONGER, "-o", kept / "unbroken")
    return (kept / "unbroken").read_bytes()


def stop_at_a_checkpoint(number, *flags):
    """Starts the longer training, and signals it once it has written a checkpoint."""
    with start(*LONGER, "-o", "m", "--checkpoint-seconds", 0, *flags) as process:
        while process.poll() is None and not list(Path().glob("*checkpoint")):
            time.sleep(0.002)
        process.send_signal(number)
        return process.communicate(timeout=PATIENCE)[1], process.returncode


@pytest.mark.parametrize("number", [signal.SIGKILL, signal.SIGINT, signal.SIGTERM])
def test_stopped_training_resumes_to_the_same_model(unbroken, number):
    Path("m").write_text("an older model")
    message, status = stop_at_a_checkpoint(number)
    assert Path("m").read_text() == "an older model"
    if number == signal.SIGKILL:
        assert status == -number
    else:
        assert status == 1
        assert re.search(r"m\.checkpoint.*--resume", message)
    assert "no checkpoint" not in dipol(*LONGER, "-o", "m", "--resume").stderr
    assert Path("m").read_bytes() == unbroken
    assert not Path("m.checkpoint").exists()


def test_ctrl_c_at_the_very_start_also_resumes_to_the_same_model(unbroken):
    with start(*LONGER, "-o", "m") as process:
        while "%" not in process.stderr.readline():
            assert process.poll() is None
        process.send_signal(signal.SIGINT)
        assert "--resume" in process.communicate(timeout=PATIENCE)[1]
    dipol(*LONGER, "-o", "m", "--resume")
    assert Path("m").read_bytes() == unbroken


def test_a_checkpoint_of_another_run_or_a_damaged_one_is_refused():
    flags = ("--checkpoint", "my_checkpoint")
    stop_at_a_checkpoint(signal.SIGINT, *flags)
    resume = (*LONGER, "-o", "m", "--resume", *flags)
    assert "my_checkpoint" in dipol(*resume, "--seed", 9, status=1).stderr
    Path("my_checkpoint").write_bytes(Path("my_checkpoint").read_bytes()[:-9])
    assert "my_checkpoint" in dipol(*resume, status=1).stderr
    assert os.listdir() == ["my_checkpoint"]


def test_resuming_without_a_checkpoint_starts_afresh_and_says_so(model):
    assert "no checkpoint" in dipol("train", FIVE_BUS, "-o", "m", "--resume", *BRIEFLY).stderr
    assert Path("m").read_bytes() == model.read_bytes()


def test_a_terminal_gets_a_bar_and_a_log_gets_plain_lines():
    screen, terminal = pty.openpty()
    shown = b""
    words = ["train", PEGASE_89, "-o", "m", "--samples", 2048, "--epochs", 100_000]
    with start(*words, stderr=terminal, env={**os.environ, "TERM": "xterm"}) as process:
        os.close(terminal)
        # Reading fails if the command ends without having drawn this.
        while not re.search(rb"\r\[#* *\] +\d+% [^\r]*bound \d[^\r]*\d:\d\d left", shown):
            shown += os.read(screen, 4096)
        process.terminate()
    os.close(screen)

    log = dipol("train", FIVE_BUS, "-o", "m", *BRIEFLY).stderr
    assert "%" in log
    assert "\033" not in log
    assert dipol("train", FIVE_BUS, "-o", "m", "--quiet", *BRIEFLY).stderr == ""
