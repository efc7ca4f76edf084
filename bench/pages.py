"""Markdown tables, and the marked places in docs/ that hold them."""

import math
import re
import shutil
from collections.abc import Iterable, Sequence
from pathlib import Path

from harness import ROOT

MISSING = "–"


def figure(value: float | None, scale: float = 1, digits: int = 3) -> str:
    """`value * scale` to some significant digits, and whole numbers in full."""
    if value is None or not math.isfinite(value):
        return MISSING
    value *= scale
    if value == 0 or not 1e-5 <= abs(value) < 1e9:
        return f"{value:.2g}"
    return f"{value:,.{max(0, digits - 1 - math.floor(math.log10(abs(value))))}f}"


def table(header: Sequence[str], rows: Iterable[Sequence[object]], labels: int = 1) -> str:
    """The first `labels` columns are text, and the rest numbers. Empty without rows."""
    body = list(rows)
    rule = ["---"] * labels + ["--:"] * (len(header) - labels)
    lines = ("| " + " | ".join(map(str, row)) + " |" for row in (header, rule, *body))
    return "\n".join(lines) if body else ""


def fill_page(page: Path, blocks: dict[str, str]) -> None:
    """Replaces what stands between <!-- NAME --> and <!-- /NAME --> by each block."""
    text = page.read_text()
    for name, block in blocks.items():
        found = re.search(f"<!-- {name} -->\n(.*?)<!-- /{name} -->", text, re.DOTALL)
        if not found:
            raise RuntimeError(f"{page} has no <!-- {name} --> and <!-- /{name} -->")
        text = f"{text[: found.start(1)]}\n{block}\n\n{text[found.end(1) :]}"
    page.write_text(text)


def publish(name: str, blocks: dict[str, str], folder: Path, write_docs: bool) -> None:
    """Writes NAME.md beside NAME.png in the folder, and if asked, both into the docs."""
    blocks = {key: block for key, block in blocks.items() if block}
    text = "".join(f"## {key}\n\n{block}\n\n" for key, block in blocks.items())
    (folder / f"{name}.md").write_text(text)
    print(f"{text}The results are in {folder}")
    if not write_docs:
        return
    fill_page(ROOT / "docs" / f"{name}.md", blocks)
    if (folder / f"{name}.png").exists():
        (ROOT / "docs" / "images").mkdir(exist_ok=True)
        shutil.copy(folder / f"{name}.png", ROOT / "docs" / "images")
