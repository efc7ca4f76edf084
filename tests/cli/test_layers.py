"""The check on the tree's layers can fail."""

from pathlib import Path

import check_layers
import pytest


@pytest.mark.parametrize(
    ("path", "line", "allowed"),
    [
        ("src/solve/a.c", '#include "problem/problem.h"', True),
        ("src/problem/a.h", '#include "solve/solve.h"', False),
        ("src/base/a.c", '#include "../learn/train.h"', False),
        ("cli/a.c", "#include <sys/stat.h>", True),
        ("cli/a.c", "#include <base/error.h>", False),
        ("src/problem/a.c", "int bus_count;", True),
        ("src/learn/a.inc", "int load_buses;", False),
        ("src/learn/a.c", "bool busy, robust;", True),
        ("src/extra/a.c", "", False),
    ],
)
def test_only_what_breaks_the_layers_is_reported(path, line, allowed):
    Path("src").mkdir()
    Path(path).parent.mkdir()
    Path(path).write_text(line)
    assert len(list(check_layers.faults(Path()))) == (0 if allowed else 1)
