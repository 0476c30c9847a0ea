"""Text and tables that show well in a notebook and in a terminal. All content is escaped."""

import re
import textwrap
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from html import escape
from importlib import import_module
from typing import Any, ClassVar

_WITH_INTERVAL = re.compile(r"(-?\d.*) \((.* to .*)\)")


@dataclass(frozen=True, repr=False)
class Shown:
    """The same content as plain text and as HTML; add two to show one after the other.

    Attributes
    ----------
    text
        What a terminal and ``print`` show.
    html
        What a notebook or a report shows.
    """

    text: str = ""
    html: str = ""

    def __add__(self, other: "Shown") -> "Shown":
        return Shown("\n\n".join(filter(None, (self.text, other.text))), self.html + other.html)

    def __repr__(self) -> str:
        return self.text

    def _repr_html_(self) -> str:
        # The classes keep Jupyter from reading a user's dollar signs as mathematics.
        return f'<div class="mgkit tex2jax_ignore mathjax_ignore">{self.html}</div>'


def told(topic: str, *subjects: Any, **facts: Any) -> Any:
    """Ask the report layer to put something into words; the only call that points upward.

    ``topic`` names a function within ``mgkit.report``, such as ``money.worth_summary``.
    """
    module, _, function = topic.rpartition(".")
    with import_module("mgkit.report.units").units_of(*subjects):
        return getattr(import_module(f"mgkit.report.{module}"), function)(*subjects, **facts)


class Showable:
    """Shows as text and as HTML. ``_topic`` is where the report layer describes it."""

    _topic: ClassVar[str]

    def _shown(self) -> Shown:
        return told(self._topic, self)

    def __repr__(self) -> str:
        return self._shown().text

    def __str__(self) -> str:
        return self._shown().text

    def _repr_html_(self) -> str:
        return self._shown()._repr_html_()


def rendered(thing: Showable) -> Shown:
    """Return an object's text and HTML forms, for embedding in a larger output."""
    return thing._shown()


def heading(text: str, level: int = 4) -> Shown:
    return Shown(text, f"<h{level}>{escape(text)}</h{level}>")


def paragraph(text: str, *, lead: bool = False) -> Shown:
    if not text:
        return Shown()
    body = f"<strong>{escape(text)}</strong>" if lead else escape(text)
    return Shown(
        textwrap.fill(text, 100, break_on_hyphens=False),
        f'<p class="{"lead" if lead else ""}">{body}</p>',
    )


def bullets(items: Iterable[str]) -> Shown:
    items = list(items)
    if not items:
        return Shown()
    lines = (
        textwrap.fill(
            item, 100, break_on_hyphens=False, initial_indent="- ", subsequent_indent="  "
        )
        for item in items
    )
    listed = "".join(f"<li>{escape(item)}</li>" for item in items)
    return Shown("\n".join(lines), f"<ul>{listed}</ul>")


def folded(title: str, content: Shown) -> Shown:
    """Return content that a page shows only when its title is clicked."""
    html = f"<details><summary>{escape(title)}</summary>{content.html}</details>"
    return Shown(f"{title}:\n{content.text}", html)


def table(
    header: Sequence[str], rows: Iterable[Sequence[object]], *, is_wide: bool = False
) -> Shown:
    """Return a table. With ``is_wide``, its HTML puts each interval beneath its estimate."""
    cells = [list(header), *([str(cell) for cell in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    lines = ("  ".join(map(str.ljust, row, widths)).rstrip() for row in cells)

    look = "text-align:left" + ";font-size:.85em;padding:.3em .8em .3em 0" * is_wide

    def marked(cell: str) -> str:
        if is_wide and (found := _WITH_INTERVAL.fullmatch(cell)):
            lines = f"{escape(found[1])}<br><small>{escape(found[2])}</small>"
            return f'<span style="white-space:nowrap">{lines}</span>'
        if re.match(r"[-−+]\D", cell):  # a line must not break after the sign
            return f'<span style="white-space:nowrap">{escape(cell)}</span>'
        return escape(cell)

    def tagged(row: list[str], tag: str) -> str:
        inner = "".join(f'<{tag} style="{look}">{marked(cell)}</{tag}>' for cell in row)
        return f"<tr>{inner}</tr>"

    body = "".join(tagged(row, "td") for row in cells[1:])
    html = f"<table><thead>{tagged(cells[0], 'th')}</thead><tbody>{body}</tbody></table>"
    return Shown("\n".join(lines), html)


def sentences(*texts: str) -> str:
    """Join the sentences that are not empty."""
    return " ".join(filter(None, texts))


def capital_first(text: str) -> str:
    return text[:1].upper() + text[1:]


def listed(words: Iterable[str]) -> str:
    """Return words as a sentence lists them: a, b and c."""
    *most, last = words
    return f"{', '.join(most)} and {last}" if most else last


def counted(count: float, noun: str) -> str:
    """Return a number with its noun: 1 day, 3 days."""
    return f"{count:,.10g} {noun}{'' if count == 1 else 's'}"


def duration(hours: float) -> str:
    """Return a duration as text, in seconds, minutes, hours or days."""
    if hours < 1 / 60:
        return counted(float(f"{hours * 3600:.2g}"), "second")
    if hours < 1:
        return counted(round(hours * 60), "minute")
    if hours < 72:
        return counted(round(hours, 1 if hours < 10 else 0), "hour")
    return counted(round(hours / 24, 1), "day")
