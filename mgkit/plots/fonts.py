"""Fonts for names in scripts that matplotlib's own font lacks, such as Chinese and Japanese."""

import warnings
from contextlib import suppress
from functools import lru_cache
from typing import Any

import numpy as np
from matplotlib import font_manager
from matplotlib.text import Text

from mgkit.base.errors import InputWarning

FONT = "DejaVu Sans"
_PREFERRED = ("Noto Sans", "YaHei", "Yu Gothic", "Malgun", "PingFang", "Hiragino", "Sans", "")


def add_fallbacks(drawn: Any) -> None:
    """Give the text of what a plot returned the installed fonts that it needs."""
    first = np.ravel(np.array(drawn, object))[0] if isinstance(drawn, np.ndarray | list) else drawn
    if (figure := getattr(first, "figure", None)) is None:
        return
    for axis in (x for ax in figure.axes for x in (ax.xaxis, ax.yaxis) if x.units is not None):
        axis.get_ticklabels()  # names of categories become text only on demand
    texts = figure.findobj(Text)
    if not (
        missing := _lacking(font_manager.findfont(FONT), {c for x in texts for c in x.get_text()})
    ):
        return
    families, missing = _covering(missing)
    for text in texts:
        text.set_fontfamily([FONT, *families])
    if missing:
        warnings.warn(
            f"No installed font has {''.join(sorted(missing)[:10])}, so figures show boxes. "
            "For Chinese, Japanese or Korean, install Noto Sans CJK (fonts-noto-cjk on Debian).",
            InputWarning,
            stacklevel=3,
        )


def _lacking(path: str, letters: Any) -> frozenset[str]:
    font = font_manager.get_font(path)
    return frozenset(x for x in letters if x.isprintable() and not font.get_char_index(ord(x)))


@lru_cache(maxsize=64)
def _covering(missing: frozenset[str]) -> tuple[list[str], frozenset[str]]:
    """Return font families that have some letters, and the letters that none has."""
    manager, families = font_manager.fontManager, []
    # matplotlib's list of fonts does not notice those installed after it was made.
    for path in set(font_manager.findSystemFonts()) - {each.fname for each in manager.ttflist}:
        with suppress(RuntimeError, OSError, ValueError):
            manager.addfont(path)
    upright = (x for x in manager.ttflist if x.style == "normal" and x.weight == 400)
    paths = {x.name: x.fname for x in upright if "Last" not in x.name}  # Last Resort draws boxes
    for name in sorted(paths, key=lambda x: ([each in x for each in _PREFERRED].index(True), x)):
        with suppress(RuntimeError, OSError, ValueError):
            left = _lacking(paths[name], missing)
            families += [name] * (left != missing)
            if not (missing := left):
                break
    return families, missing
