"""What all panels share: a place for errors, a worker, a layout, and the usual controls."""

from collections.abc import Callable, Iterator, Sequence
from html import escape
from pathlib import Path
from typing import Any

import ipywidgets as w

from mgkit.base.errors import InputError
from mgkit.panels.browser import Arrival, Download
from mgkit.panels.message import Message
from mgkit.panels.worker import Worker

_CSS = Path(__file__).with_name("panel.css").read_text(encoding="utf-8")


class Panel(w.VBox):
    """Controls on the left and results on the right; on a narrow screen, one above the other."""

    def __init__(self) -> None:
        super().__init__()
        self.add_class("mg-panel")
        self._message = Message()
        self._worker = Worker(self._failed)
        self._downloads: dict[str, Callable[[], tuple[str, bytes]]] = {}

    def _failed(self, error: Exception) -> None:
        self._message.explain(error)

    def _lay_out(self, left: Sequence[w.Widget], right: Sequence[w.Widget]) -> None:
        columns = [w.VBox(left).add_class("mg-left"), w.VBox(right).add_class("mg-right")]
        style = w.HTML(f"<style>{_CSS}</style>", layout={"display": "none"})
        self.children = [style, w.HBox(columns).add_class("mg-columns"), Arrival(self._resend)]

    def _resend(self) -> None:
        """A page that is being built misses what the worker shows meanwhile, so show it again."""
        with self._worker.lock:
            for each in within(self):
                each.send_state()

    def _button(self, label: str, act: Callable[[], None], *, main: bool = False) -> w.Button:
        return button(label, act, self._message, main=main)

    def _guarded(self, act: Callable[[], None]) -> Callable[[Any], None]:
        return guarded(act, self._message)

    def _check_entries(self, inputs: w.Widget) -> None:
        """Refuse to go on while an entry is marked as wrong, since it is not the one in use."""
        if any(isinstance(each, Message) and each.has_error for each in within(inputs)):
            raise InputError("Correct or remove the entry that is marked in red first.")

    def _download_row(self) -> w.HBox:
        buttons = [Download(label, make, self._message) for label, make in self._downloads.items()]
        return row(w.Label("Download"), *buttons)


def pause(panel: Panel, is_paused: bool) -> None:
    panel._worker.pause(is_paused)


def within(widget: w.Widget) -> Iterator[w.Widget]:
    """Yield a widget and all that it holds."""
    yield widget
    for child in getattr(widget, "children", ()):
        yield from within(child)


def guarded(act: Callable[[], None], message: Message) -> Callable[[Any], None]:
    """Return a widget callback that calls ``act`` and shows its errors and warnings."""

    def callback(_: Any) -> None:
        with message.guard():
            act()

    return callback


def button(
    label: str, act: Callable[[], None], message: Message, *, main: bool = False
) -> w.Button:
    made = w.Button(description=label, button_style="primary" if main else "")
    made.on_click(guarded(act, message))
    return made


def labelled(kind: type[w.Widget], label: str, **options: Any) -> Any:
    """Return a control that fills its line, with a label of the width that all share."""
    return kind(description=label, **options).add_class("mg-field")


def show(widget: w.Widget, is_shown: object) -> None:
    widget.layout.display = None if is_shown else "none"


def folding(label: str, *children: w.Widget) -> w.VBox:
    """Return a button that shows and hides some widgets, above them."""
    toggle, box = w.ToggleButton(description=label), w.VBox(children, layout={"display": "none"})
    toggle.observe(lambda change: show(box, change.new), "value")
    return w.VBox([row(toggle), box])


class Running(w.VBox):
    """The progress of long work, and whether the results beneath it are still current."""

    def __init__(self, results: w.Widget) -> None:
        self._results, self._text, self._is_outdated = results, "", False
        self.bar = w.IntProgress(description="Progress", layout={"display": "none"})
        self._status = w.HTML()
        super().__init__([self.bar, self._status])

    @property
    def is_busy(self) -> bool:
        return self.bar.layout.display != "none"

    def begin(self, text: str, total: int) -> None:
        self.bar.value, self.bar.max = 0, total
        self.go_on(text)

    def go_on(self, text: str) -> None:
        self._say(text, is_busy=True)

    def end(self, text: str = "") -> None:
        self._say(text, is_busy=False)

    def set_outdated(self, is_outdated: bool) -> None:
        self._is_outdated = is_outdated
        self._say(self._text, is_busy=self.is_busy)

    def _say(self, text: str, *, is_busy: bool) -> None:
        self._text = text
        show(self.bar, is_busy)
        note = '<div class="mg-note">The inputs have changed since these results.</div>'
        status = f'<div role="status">{hint(text)}</div>' if text else ""
        self._status.value = status + note * (self._is_outdated and not is_busy)
        is_stale = is_busy or self._is_outdated
        (self._results.add_class if is_stale else self._results.remove_class)("mg-stale")


def row(*children: w.Widget) -> w.HBox:
    return w.HBox(children).add_class("mg-row")


def hint(text: str) -> str:
    return f'<div class="mg-help">{escape(text)}</div>'
