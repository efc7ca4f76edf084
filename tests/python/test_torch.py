"""dipol.torch. PyPI's PyTorch is large, so `make test` uses the system's, and with it the system's
Python. `make gpu-test` installs the former."""

import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

from harness import PATIENCE


def test_the_checks_that_need_pytorch_pass():
    python = sys.executable if find_spec("torch") else "/usr/bin/python3"
    words = [python, Path(__file__).with_name("torch_checks.py")]
    done = subprocess.run(words, capture_output=True, text=True, timeout=PATIENCE)
    assert done.returncode == 0 and "Ran 5 tests" in done.stderr, done.stderr


def test_without_pytorch_the_import_names_the_extra():
    script = "import sys; sys.modules['torch'] = None; import dipol, dipol.torch"
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert "pip install 'dipol[torch]'" in done.stderr
