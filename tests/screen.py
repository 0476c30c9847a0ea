"""Use a panel as a person would, without a browser."""

from html import unescape
from pathlib import Path

import ipywidgets as w

from mgkit.panels.browser import Download, Upload


def in_view(widget):
    if widget.layout.display != "none":
        yield widget
        for child in getattr(widget, "children", ()):
            yield from in_view(child)


def labels(panel):
    found = {}
    for each in in_view(panel):
        is_ours = isinstance(each, Upload | Download)
        found.setdefault(each.label if is_ours else getattr(each, "description", ""), each)
    return found


def control(panel, label):
    return labels(panel)[label]


def click(panel, label):
    button = control(panel, label)
    if isinstance(button, w.ToggleButton):
        button.value = not button.value
    else:
        button.click()


def enter(panel, typed):
    for label, value in typed.items():
        control(panel, label).value = value


def text_of(panel):
    return unescape(" ".join(x.value for x in in_view(panel) if isinstance(x, w.HTML)))


def upload(panel, label, *files):
    """Each file is a path, or a name and its content."""
    files = [x if isinstance(x, tuple) else (Path(x).name, Path(x).read_bytes()) for x in files]
    button = control(panel, label)
    for i, (name, content) in enumerate(files):
        about = {"id": 1, "name": name, "size": len(content), "at": 0}
        button._on_chunk(
            None, about | {"is_first": not i, "is_last": i == len(files) - 1}, [content]
        )
