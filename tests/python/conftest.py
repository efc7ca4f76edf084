"""The tests take the package from the checkout, and the library from the build."""

import os
import signal

import pytest
from harness import BUILD, FIVE_BUS, IEEE_118, ROOT

os.environ["DIPOL_LIBRARY"] = str(BUILD / "libdipol.so")
os.environ["PYTHONPATH"] = str(ROOT / "python")


@pytest.fixture(autouse=True)
def scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def ctrl_c():
    """A job in the background starts with Ctrl-C ignored."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    assert signal.signal(signal.SIGINT, before) is signal.default_int_handler


@pytest.fixture(scope="session")
def briefly():
    return {"samples": 512, "epochs": 2, "threads": 1}


@pytest.fixture(scope="session")
def five(briefly):
    from dipol import train

    return train(FIVE_BUS, **briefly)


@pytest.fixture(scope="session")
def model(briefly):
    """A model of the IEEE 118-bus grid. Some of its samples are infeasible."""
    from dipol import train

    return train(IEEE_118, load_range=(0.8, 1.3), **briefly)
