"""The tests take the package from the checkout, and the library from the build."""

import os

from harness import BUILD

os.environ["DIPOL_LIBRARY"] = str(BUILD / "libdipol.so")
