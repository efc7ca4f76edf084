import numpy as np
import pytest
from harness import BRIEFLY, FIVE_BUS, IEEE_118, LOAD_BUSES, dipol, write_table


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="session")
def kept(tmp_path_factory):
    return tmp_path_factory.mktemp("kept")


@pytest.fixture(scope="session")
def model(kept):
    """A model of five_bus.m."""
    dipol("train", FIVE_BUS, "-o", kept / "five.dipol", *BRIEFLY)
    return kept / "five.dipol"


@pytest.fixture(scope="session")
def loads():
    """Loads of five_bus.m, from far below the training range to infeasible."""
    random = np.random.default_rng(1)
    scale = np.linspace(0.2, 1.7, 70)[:, None]
    return ([120, 80, 150] * scale * random.uniform(0.8, 1.2, (70, 3))).round(2)


@pytest.fixture(scope="session")
def table(kept, loads):
    return write_table(kept / "loads.csv", LOAD_BUSES, loads.tolist())


@pytest.fixture(scope="session")
def larger_model(kept):
    dipol("train", IEEE_118, "-o", kept / "118.dipol", "--load-range", "0.8:1.3", *BRIEFLY)
    return kept / "118.dipol"


@pytest.fixture(scope="session")
def long_table(kept, larger_model):
    """Scenarios of the larger model that fill several chunks, and a part of the last block."""
    dipol("sample", larger_model, "-n", 9001, "-o", kept / "118.npy")
    return kept / "118.npy"
