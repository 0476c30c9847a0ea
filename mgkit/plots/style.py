"""One look for every figure, without touching the user's own matplotlib settings."""

import base64
import io
import threading
from collections.abc import Callable, Sequence
from contextvars import ContextVar
from functools import wraps
from html import escape
from typing import Any, ParamSpec, TypeVar

import matplotlib as mpl
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib import dates, ticker
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from mgkit.base.errors import InputError, expect, shown
from mgkit.plots.fonts import FONT, add_fallbacks
from mgkit.report.units import units_of
from mgkit.scenario.site import Scenario

P = ParamSpec("P")
T = TypeVar("T")

# The palette of Okabe and Ito, which colour-blind readers can tell apart.
BLUE = "#0072B2"
ORANGE = "#E69F00"
GREEN = "#009E73"
RED = "#D55E00"
SKY = "#56B4E9"
PINK = "#CC79A7"
YELLOW = "#F0E442"
GREY = "#8C8C8C"
INK = "#222222"
PALETTE = (BLUE, ORANGE, GREEN, RED, SKY, PINK, GREY, YELLOW)
SOURCES = {
    "utility": PINK,
    "generator": GREY,
    "wind": SKY,
    "solar": YELLOW,
    "battery": GREEN,
    "unserved": RED,
}
WIDTH = 9.0
_DATES = ["%Y", "%b", "%a %d", "%H:%M", "%H:%M", "%S"]
_ZEROS = ["", "%b", "%d %b", "%a %d", "%H:%M", "%H:%M"]
_STYLE: Any = {
    **dict.fromkeys(("figure.facecolor", "axes.facecolor", "patch.edgecolor"), "white"),
    **dict.fromkeys(("text.color", "axes.labelcolor", "xtick.color", "ytick.color"), "#262626"),
    **dict.fromkeys(("xtick.bottom", "xtick.top", "ytick.left", "ytick.right"), False),
    **dict.fromkeys(
        ("axes.grid", "axes.axisbelow", "axes.spines.left", "axes.spines.bottom"), True
    ),
    "axes.edgecolor": "#CCCCCC",
    "grid.linestyle": "-",
    "lines.solid_capstyle": "round",
    "font.family": ["sans-serif"],
    "font.sans-serif": [FONT],
    "font.size": 10,
    "grid.color": "#E6E6E6",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlelocation": "left",
    "axes.titleweight": "bold",
    "axes.titlesize": 11,
    "axes.formatter.useoffset": False,
    "axes.prop_cycle": mpl.rcsetup.cycler(color=PALETTE),
    "legend.frameon": False,
    "legend.fontsize": 9,
    "patch.force_edgecolor": False,
    "text.parse_math": False,  # dollar signs in a name are not mathematics
}
_DRAWING = threading.RLock()  # the style is global, and panels draw on threads
# While `png` runs: the figure to draw on, and whether its size is fixed.
_OFFSCREEN: ContextVar[tuple[Figure, bool] | None] = ContextVar("offscreen", default=None)
_DPI, _SCREEN_DPI = 125, 100


def styled(plot: Callable[P, T]) -> Callable[P, T]:
    """Draw a figure in mgkit's style."""

    @wraps(plot)
    def in_style(*args: P.args, **kwargs: P.kwargs) -> T:
        # rc_context would also undo what the inline backend sets when the first figure opens.
        with _DRAWING, units_of(*args):
            before = {key: mpl.rcParams[key] for key in _STYLE}
            mpl.rcParams.update(_STYLE)
            try:
                drawn = plot(*args, **kwargs)
                add_fallbacks(drawn)
                return drawn
            finally:
                mpl.rcParams.update(before)

    return in_style


@styled
def png(
    plot: Callable[..., Any], *arguments: Any, size: tuple[float, float] | None = None
) -> tuple[bytes, int]:
    """Return a plot as PNG, and its width on a screen [px], without going through pyplot."""
    figure, content = Figure(size, _DPI, facecolor="white", layout="constrained"), io.BytesIO()
    token = _OFFSCREEN.set((figure, size is not None))
    try:
        plot(*arguments)
    finally:
        _OFFSCREEN.reset(token)
    FigureCanvasAgg(figure).print_png(content, pil_kwargs={"compress_level": 3})
    return content.getvalue(), round(figure.get_figwidth() * _SCREEN_DPI)


def _figure(width: float, height: float) -> Any:
    if (offscreen := _OFFSCREEN.get()) is None:
        return plt.figure(figsize=(width, height), layout="constrained")
    if not offscreen[1]:
        offscreen[0].set_size_inches(width, height)
    return offscreen[0]


def axes(ax: Axes | None, height: float = 3.4, width: float = WIDTH) -> Axes:
    """Return the axes to draw on: those given, or those of a new figure."""
    return expect(ax, Axes) if ax is not None else _figure(width, height).subplots()


def grid(ax: Any, rows: int, columns: int, height: float, needed: int = 0, **options: Any) -> Any:
    """Return several axes to draw on: those given, or those of a new figure."""
    if ax is None:
        return _figure(WIDTH, height).subplots(rows, columns, **options)
    if np.size(ax) < (needed := needed or rows * columns):
        raise InputError(f"ax: found {np.size(ax)}, but this figure takes {needed} axes.")
    return ax


def expect_table(table: Any, source: str, *columns: str) -> None:
    """Raise an error unless ``table`` has the columns that the function ``source`` returns."""
    if not isinstance(table, pd.DataFrame) or table.empty or not set(columns) <= set(table):
        raise InputError(f"Found {shown(table)} where the table of {source} belongs.")


def legend_beside(ax: Axes, **options: Any) -> None:
    ax.legend(loc="upper left", bbox_to_anchor=(1.005, 1), borderaxespad=0, **options)


def label_point(ax: Axes, text: str, point: Any, offset: Any, **look: Any) -> Any:
    """Write text beside a data point, at an offset in typographic points."""
    return ax.annotate(text, point, offset, textcoords="offset points", **look)


def label_rows(ax: Axes, labels: Sequence[str]) -> None:
    """Label the rows of a horizontal bar chart, the first on top."""
    ax.set_yticks(range(len(labels)), labels)
    ax.set_ylim(len(labels) - 0.4, -0.6)
    ax.grid(False, axis="y")


def error_lengths(values: Any, low: Any, high: Any) -> np.ndarray:
    """Return confidence limits as the lengths of error bars, below and above the values."""
    return np.maximum([values - low, high - values], 0)


def cut(name: str, most: int) -> str:
    return name if len(name) <= most else f"{name[: most - 1]}…"


def thousands(axis: Any) -> None:
    """Group digits; along the x axis, where labels could touch, millions are written short."""

    def label(value: float, _: Any) -> str:
        is_long = axis.axis_name == "x" and np.abs(axis.get_view_interval()).max() >= 1e6
        return f"{value / 1e6:,.6g} M" if is_long and value else f"{value:,.10g}"

    axis.set_major_formatter(ticker.FuncFormatter(label))


def percent(axis: Any) -> None:
    axis.set_major_formatter(ticker.FuncFormatter(lambda value, _: f"{100 * value:.8g} %"))


def date_axis(ax: Axes, most: int = 13) -> None:
    locator = dates.AutoDateLocator(minticks=min(5, most // 2), maxticks=most)
    ax.xaxis.set_major_locator(locator)
    ax.xaxis.set_major_formatter(
        dates.ConciseDateFormatter(locator, formats=_DATES, zero_formats=_ZEROS, show_offset=False)
    )
    ax.margins(x=0)


def run_axis(ax: Axes, site: Scenario, *, named: bool = True) -> None:
    """Lay out an x axis whose data is in hours of a run, and mark the disturbances on it."""
    in_days = site.horizon_h > 96
    unit = 24 if in_days else 1
    steps = ticker.MaxNLocator(14, steps=[1, 2, 5, 10]).tick_values(0, site.horizon_h / unit)
    ax.set_xticks([unit * step for step in steps], [f"{step:g}" for step in steps])
    ax.set(xlim=(0, site.horizon_h), xlabel=f"{'Days' if in_days else 'Hours'} into the run")
    names: dict[float, dict[str, None]] = {}
    for each in site.disturbances:
        names.setdefault(each.at_h, {})[each.name.replace("_", " ")] = None
    for i, (onset_h, at_onset) in enumerate(sorted(names.items())[:8]):
        ax.axvline(onset_h, color=INK, linestyle=":", linewidth=1.2)
        if named:
            text = label_point(ax, cut(", ".join(at_onset), 50), (onset_h, 1), (4, -2 - 12 * i))
            text.set(va="top", fontsize=9, bbox={"color": "white", "alpha": 0.8, "pad": 0.5})
            text.xycoords = "data", "axes fraction"


def ranked_bars(
    ax: Axes | None, values: pd.Series, low: Any, high: Any, labels: Sequence[str]
) -> Axes:
    """Draw a bar for each entry, the first on top, with its interval and a label at its end."""
    ax = axes(ax, 1.2 + 0.27 * len(values))
    high = values if high is None else np.where(np.isfinite(high), high, values)
    errors = None if low is None else error_lengths(values, low, high)
    rows = range(len(values))
    ax.barh(rows, values, 0.7, xerr=errors, color=BLUE, ecolor=INK, error_kw={"linewidth": 1})
    for y, (x, label) in enumerate(zip(high, labels, strict=True)):
        label_point(ax, label, (max(x, 0), y), (4, 0), va="center", fontsize=9)
    label_rows(ax, [cut(str(name), 60) for name in values.index])
    ax.margins(x=0.1)
    thousands(ax.xaxis)
    return ax


def picture(alt: str, plot: Callable[..., Any], *arguments: Any, **options: Any) -> str:
    """Return a figure as HTML."""
    content, width = png(plot, *arguments, **options)
    source = f"data:image/png;base64,{base64.b64encode(content).decode()}"
    return f'<img alt="{escape(alt)}" width="{width}" src="{source}">'
