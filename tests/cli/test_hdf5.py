"""HDF5 files as h5py writes them, and as accidents leave them."""

import gzip
import os
import subprocess

import h5py
import numpy as np
import pytest
from harness import FIVE_BUS, PATIENCE, ROOT, column, command, dipol, five_bus_answer, start

LOADS = np.tile([[100.0, 75.0, 125.0], [50.0, 25.0, 100.0]], (50, 1))


def write_set(path, libver=None, **storage):
    with h5py.File(path, "w", libver=libver) as file:
        file.create_dataset("pd", data=LOADS / 100, **storage)
    return path


def attempt(path):
    words = command("solve", FIVE_BUS, path, "--threads", 1)
    return subprocess.run(words, capture_output=True, text=True, timeout=PATIENCE)


def assert_solved(done):
    expected = [five_bus_answer(loads)[0] for loads in LOADS[:2]]
    np.testing.assert_allclose(column(done, "objective"), expected * 50, rtol=1e-6)


def test_a_set_compressed_with_gzip_is_read(tmp_path):
    assert_solved(dipol("solve", FIVE_BUS, write_set(tmp_path / "a.h5", compression="gzip")))


@pytest.mark.parametrize(
    ("how", "cause"),
    [
        ({"compression": "lzf"}, "LZF filter"),
        ({"libver": "latest"}, "newer version of HDF5"),
        ({"libver": "latest", "compression": "gzip"}, "newer version of HDF5"),
    ],
)
def test_a_sound_file_is_read_or_its_message_names_the_cause(tmp_path, how, cause):
    done = attempt(write_set(tmp_path / "a.h5", **how))
    if done.returncode == 0:
        assert_solved(done)
    else:
        assert cause in done.stderr
        assert "damaged" not in done.stderr


@pytest.mark.parametrize("compression", [None, "gzip"])
@pytest.mark.parametrize(
    ("written", "row"), [(np.s_[:50], 50), (np.s_[:, :2], 0), (np.s_[:75], 75)]
)
def test_chunks_that_were_never_written_are_refused(compression, written, row):
    with h5py.File("a.h5", "w") as file:
        loads = file.create_dataset(
            "pd", LOADS.shape, "f8", chunks=(25, 2), compression=compression
        )
        loads[written] = LOADS[written] / 100
    assert f'a.h5: the dataset "pd" was not filled at row {row} ' in attempt("a.h5").stderr


def test_rows_that_were_never_written_get_a_warning_where_no_chunk_shows_it():
    with h5py.File("a.h5", "w") as file:
        file.create_dataset("pd", LOADS.shape, "f8")[:60] = LOADS[:60] / 100
    assert "every load in row 60 (from 0) is 0" in attempt("a.h5").stderr


@pytest.mark.parametrize("fill", [None, 1])
def test_statuses_may_be_left_to_a_fill_value_that_the_writer_chose(fill):
    with h5py.File(write_set("a.h5"), "a") as file:
        file.create_dataset("gen_status", (100, 3), "u1", chunks=(50, 3), fillvalue=fill)[:50] = 1
    if fill:
        assert_solved(dipol("solve", FIVE_BUS, "a.h5"))
    else:
        assert '"gen_status" was not filled at row 50' in attempt("a.h5").stderr


def write_virtual_set(folder, halves=(0, 1)):
    """Its sources lie beside it. Each holds more rows than are mapped, and leaves those out."""
    folder.mkdir()
    layout = h5py.VirtualLayout(LOADS.shape, "f8")
    for half in halves:
        with h5py.File(folder / f"{half}.h5", "w") as file:
            file.create_dataset("part", (75, 3), "f8", chunks=(25, 3))[:50] = LOADS[:50] / 100
        layout[50 * half : 50 * half + 50] = h5py.VirtualSource(f"{half}.h5", "part", (75, 3))[:50]
    with h5py.File(folder / "all.h5", "w") as file:
        file.create_virtual_dataset("pd", layout)
    return folder / "all.h5"


def test_a_virtual_dataset_is_read_from_its_sources(tmp_path):
    assert_solved(dipol("solve", FIVE_BUS, write_virtual_set(tmp_path / "sets")))
    layout = h5py.VirtualLayout(LOADS.shape, "f8")
    layout[:] = h5py.VirtualSource(tmp_path / "sets" / "all.h5", "pd", LOADS.shape)
    with h5py.File("again.h5", "w") as file:
        file.create_virtual_dataset("pd", layout)
    assert_solved(dipol("solve", FIVE_BUS, "again.h5"))


def test_a_virtual_dataset_with_a_gap_is_refused(tmp_path):
    assert "has no source" in attempt(write_virtual_set(tmp_path / "half", [0])).stderr
    whole = write_virtual_set(tmp_path / "sets")
    for shape, cause in [((75, 3), "was not filled at row 25"), ((25, 3), "is too small")]:
        with h5py.File(whole.parent / "1.h5", "w") as file:
            file.create_dataset("part", shape, "f8", chunks=(25, 3))[:25] = 1
        assert f'needs 1.h5: the dataset "part" {cause}' in attempt(whole).stderr
    (whole.parent / "1.h5").unlink()
    assert 'needs 1.h5: the dataset "part" cannot be opened' in attempt(whole).stderr


def test_a_damaged_file_never_crashes_the_command(tmp_path):
    sound = write_set(tmp_path / "a.h5", compression="gzip").read_bytes()
    random = np.random.default_rng(0)
    # The dataset's own header: its shape, type, filters and layout.
    with h5py.File(tmp_path / "a.h5") as file:
        header = h5py.h5o.get_info(file["pd"].id).addr
    refused = 0
    for place in range(header, header + 200, 2):
        damaged = bytearray(sound)
        damaged[place : place + 2] = random.bytes(2)
        (tmp_path / "b.h5").write_bytes(damaged)
        done = attempt("b.h5")
        assert done.returncode >= 0, place
        refused += "b.h5: " in done.stderr
    assert refused > 10


def test_a_damaged_case_in_hdf5_never_crashes_the_command(tmp_path):
    damaged = bytearray((ROOT / "tests/fixtures/mat/named_7_3.mat").read_bytes())
    damaged[2711] = 164  # HDF5 1.10 crashes on this
    (tmp_path / "case.mat").write_bytes(damaged)
    assert "case.mat: " in dipol("info", "case.mat", status=1).stderr


def test_a_kill_while_unpacking_leaves_nothing_behind(tmp_path):
    (tmp_path / "scratch").mkdir()
    packed = gzip.compress(b"\x89HDF\r\n\x1a\n" + np.random.default_rng(0).bytes(1 << 21), 1)
    environment = {**os.environ, "TMPDIR": str(tmp_path / "scratch")}
    with start("solve", FIVE_BUS, "-", stdin=subprocess.PIPE, env=environment) as running:
        # More than a pipe holds, so the write ends only once the copy is under way.
        running.stdin.buffer.write(packed[:-1000])
        running.stdin.buffer.flush()
        assert running.poll() is None
        running.kill()
    assert not list((tmp_path / "scratch").iterdir())
