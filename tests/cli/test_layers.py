"""The check on the tree's layers can fail."""

from pathlib import Path

import check_layers
import pytest


@pytest.mark.parametrize(
    ("path", "line", "allowed"),
    [
        ("src/solve/a.c", '#include "program/problem.h"', True),
        ("src/grid/a.h", '#include "solve/solve.h"', False),
        ("src/verify/a.c", '#include "program/view.h"', True),
        ("src/verify/a.c", '#include "solve/simplex.h"', False),
        ("src/verify/a.c", '#include "proxy/model.h"', False),
        ("src/verify/a.c", '#include "learn/loss.h"', False),
        ("src/verify/a.c", '#include "grid/grid.h"', False),
        ("src/grid/a.c", '#include "grid/rows.h"', True),
        ("src/grid/a.c", '#include "lp/lp.h"', False),
        ("src/lp/a.c", '#include "grid/grid.h"', False),
        ("src/lp/a.c", '#include "formats/lp/lp_file.h"', True),
        ("src/kinds/a.c", '#include "grid/grid.h"', True),
        ("src/kinds/a.c", '#include "lp/lp.h"', True),
        ("src/solve/a.c", '#include "lp/lp.h"', False),
        ("src/device/a.cu", '#include "grid/grid.h"', True),
        ("src/device/a.cu", '#include "lp/lp.h"', False),
        ("src/proxy/a.c", '#include "device/devices.h"', False),
        ("src/solve/a.c", '#include "last_resort/last_resort.h"', True),
        ("src/last_resort/a.c", '#include "solve/solver.h"', False),
        ("src/proxy/a.c", '#include "workspace/workspace.h"', False),
        ("src/feed/a.c", '#include "study/study.h"', False),
        ("src/study/a.c", '#include "eval/peer_highs.h"', False),
        ("src/workspace/a.c", "int bus_count;", False),
        ("src/report/a.c", '#include "grid/spec.h"', False),
        ("src/api/a.c", '#include "kinds/kinds.h"', True),
        ("src/base/a.c", '#include "../learn/train.h"', False),
        ("cli/a.c", "#include <sys/stat.h>", True),
        ("cli/a.c", "#include <base/error.h>", False),
        ("src/grid/a.c", "int bus_count;", True),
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
