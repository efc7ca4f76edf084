"""Progress, Ctrl-C, threads and forks."""

import os
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import dipol
import pytest
from harness import FIVE_BUS, PATIENCE
from numpy.testing import assert_array_equal


def test_progress_reaches_a_function_or_a_bar(briefly, capsys):
    heard = []
    dipol.train(FIVE_BUS, progress=lambda *news: heard.append(news), **briefly)
    assert heard and all(stage and 0 <= fraction <= 1 for stage, fraction, _ in heard)
    dipol.train(FIVE_BUS, **briefly)
    assert capsys.readouterr().err == ""
    dipol.train(FIVE_BUS, progress=True, **briefly)
    assert heard[0][0] in capsys.readouterr().err


def test_an_exception_in_the_listener_stops_the_call_and_leaves_the_model_usable(model):
    scenarios, calls = model.problem.sample(2000), []

    def refuse(*_):
        calls.append(1)
        raise LookupError("enough")

    expected = model.solve(scenarios, threads=1).objective
    with pytest.raises(LookupError, match="enough"):
        model.solve(scenarios, threads=1, progress=refuse)
    assert len(calls) == 1
    assert_array_equal(model.solve(scenarios, threads=1).objective, expected)


def test_ctrl_c_stops_training_and_leaves_a_checkpoint(ctrl_c):
    """Another thread sends the signal, which it can only do if the call releases the GIL."""
    checkpoint = Path("checkpoint")

    def press_ctrl_c():
        while not checkpoint.exists():
            time.sleep(0.01)
        os.kill(os.getpid(), signal.SIGINT)

    threading.Thread(target=press_ctrl_c, daemon=True).start()
    endless = {"samples": 4096, "epochs": 10**6, "threads": 1}
    with pytest.raises(KeyboardInterrupt):
        dipol.train(FIVE_BUS, checkpoint=checkpoint, checkpoint_seconds=0.1, **endless)
    assert checkpoint.stat().st_size > 0


def test_threads_share_a_model(model):
    batches = [model.problem.sample(300, seed=seed) for seed in range(12)]

    def work(batch):
        return model.bound(batch, threads=1).bound, model.solve(batch, threads=1).objective

    with ThreadPoolExecutor(4) as pool:
        assert_array_equal(list(pool.map(work, batches)), list(map(work, batches)))


def test_a_forked_child_can_use_threads_after_its_parent_has(five):
    five.save("m.dipol")
    script = f"""
import os, signal, dipol
model = dipol.load("m.dipol")
scenarios = model.problem.sample(1000)
expected = model.bound(scenarios, threads=2).bound
if os.fork() == 0:
    signal.signal(signal.SIGALRM, signal.SIG_DFL)
    signal.alarm({PATIENCE // 10})
    os._exit(int((model.bound(scenarios, threads=2).bound != expected).any()))
assert os.wait()[1] == 0
"""
    subprocess.run([sys.executable, "-c", script], check=True, timeout=PATIENCE)
