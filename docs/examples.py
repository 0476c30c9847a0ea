"""Run the manual's examples. As a script, it rewrites their outputs and the README's pictures.

    python docs/examples.py [PAGE ...]

A `text` block that follows a `python` block is the value of that block's last line. A last line
of "…" marks an output that was cut.
"""

import ast
import os
import re
import sys
import tempfile
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import pandas as pd

import mgkit as mg

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
_EXAMPLE = re.compile(r"^```python\n(.*?)^```\n(?:\n```text\n(.*?)^```)?", re.M | re.S)
_MOST_LINES = 14


def write_inputs(page: Path) -> None:
    """Write the files that the examples name into the working directory."""
    mg.read_trace("office_14_days").rename("kW").to_csv("meter.csv")
    Path("bills.csv").write_text("kWh\n" + "300000\n" * 12)
    text = page.read_text(encoding="utf-8")
    for block, name in re.findall(r"^```yaml\n(# (\S+\.yaml).*?)^```", text, re.M | re.S):
        Path(name).write_text(block, encoding="utf-8")


def outputs_of(page: Path) -> Iterator[tuple[re.Match[str], str]]:
    """Run each example, and yield those that show an output with what they give now."""
    names: dict[str, Any] = {}
    for example in _EXAMPLE.finditer(page.read_text(encoding="utf-8")):
        code = ast.parse(example[1])
        last = code.body.pop() if example[2] else None
        exec(compile(code, page.name, "exec"), names)
        if isinstance(last, ast.Expr):
            value = eval(compile(ast.Expression(last.value), page.name, "eval"), names)
            yield example, _shortened(value)


def _shortened(value: Any) -> str:
    """Return the text of a value; of a long one, the paragraphs that fit."""
    is_table = isinstance(value, pd.DataFrame | pd.Series)
    lines = (value.to_string() if is_table else repr(value)).splitlines()
    if len(lines) > _MOST_LINES:
        ends = [i for i, line in enumerate(lines[: _MOST_LINES + 1]) if i > 2 and not line]
        lines = [*lines[: max(ends, default=_MOST_LINES)], "…"]
    return "".join(f"{line.rstrip()}\n" for line in lines)


def rewrite(page: Path) -> None:
    text = page.read_text(encoding="utf-8")
    write_inputs(page)
    for example, output in reversed(list(outputs_of(page))):
        text = text[: example.start(2)] + output + text[example.end(2) :]
    page.write_text(text, encoding="utf-8")
    for number in plt.get_fignums() if page.name == "README.md" else ():
        plt.figure(number).savefig(ROOT / f"docs/readme_{number}.png", dpi=100)
    plt.close("all")


if __name__ == "__main__":
    chosen = [Path(name).resolve() for name in sys.argv[1:]] or PAGES
    warnings.simplefilter("ignore", mg.InputWarning)
    plt.switch_backend("Agg")
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        for each in chosen:
            if "```text" in each.read_text(encoding="utf-8"):
                rewrite(each)
