"""Installs the package into fresh virtual environments, and uses it there."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from harness import BUILD, FIVE_BUS, ROOT, column, five_bus_answer
from numpy.testing import assert_allclose

STUDY = """
import sys, dipol
assert dipol.__file__.startswith(sys.prefix)
model = dipol.train("five_bus.m", samples=512, epochs=2, threads=1)
loads = model.problem.sample(20)
print("bound,objective")
for pair in zip(model.bound(loads).bound, model.solve(loads).objective):
    print(*pair, sep=",")
for line in open("/proc/self/maps"):
    if any(f"/lib{name}" in line for name in "dipol highs klu amd btf colamd cjson gomp".split()):
        assert sys.prefix in line, line
"""
CHECKOUT_ONLY = ("PYTHONPATH", "DIPOL_LIBRARY", "LD_LIBRARY_PATH")


def run(*words, check=True):
    environment = {key: value for key, value in os.environ.items() if key not in CHECKOUT_ONLY}
    environment["PATH"] = f"{Path('venv/bin').resolve()}:{environment['PATH']}"
    done = subprocess.run(list(map(str, words)), env=environment, capture_output=True, text=True)
    assert done.returncode == 0 or not check, done.stdout + done.stderr
    return done


def build_wheel(*settings, check=True):
    options = ("--no-deps", "--no-build-isolation", "--wheel-dir=dist")
    flags = (f"--config-settings={setting}" for setting in settings)
    return run(sys.executable, "-m", "pip", "wheel", *options, *flags, ROOT, check=check)


def install_and_study(package):
    run(sys.executable, "-m", "venv", "--without-pip", "venv")
    run(sys.executable, "-m", "pip", "--python=venv/bin/python", "install", "--no-compile", package)
    shutil.copy(FIVE_BUS, ".")
    from_python = run("python", "-c", STUDY)
    run("dipol", "train", "five_bus.m", "-o", "m", "--samples=512", "--epochs=2", "--threads=1")
    run("dipol", "sample", "m", "-n", 20, "-o", "loads.csv")
    for name, verb in (("bound", "bound"), ("objective", "solve")):
        from_command = run("dipol", verb, "m", "loads.csv")
        assert column(from_command, name).tolist() == column(from_python, name).tolist()
    loads = [column(Path("loads.csv"), bus)[0] for bus in ("20", "30", "40")]
    assert_allclose(column(from_python, "objective")[0], five_bus_answer(loads)[0])
    if (BUILD / "libdipol_cuda.so").exists():
        listings = (
            run("dipol", "devices"),
            run("python", "-c", "import dipol; print(dipol.devices())"),
        )
        assert all("emulated" in one.stdout and "plug-in" not in one.stdout for one in listings)
    assert run("dipol", "absent", check=False).returncode == 2


def test_a_wheel_carries_all_that_it_needs():
    # The folder is kept, so that a second run compiles only what has changed.
    build_wheel(f"build-dir={BUILD / 'wheel'}", "cmake.define.DIPOL_CUDA_ARCHITECTURES=90")
    (wheel,) = Path("dist").iterdir()
    install_and_study(wheel)


@pytest.mark.skipif("DIPOL_TEST_GIT" not in os.environ, reason="a full build: set DIPOL_TEST_GIT")
def test_the_last_commit_installs_from_its_git_url():
    install_and_study(f"git+file://{ROOT}")


def test_a_source_build_names_the_library_that_it_lacks():
    hidden = (
        "/usr/include/suitesparse;/usr/local/include/suitesparse;/usr/include;/usr/local/include"
    )
    done = build_wheel(f"cmake.define.CMAKE_IGNORE_PATH={hidden}", check=False)
    assert done.returncode != 0 and "libsuitesparse-dev" in done.stdout + done.stderr
