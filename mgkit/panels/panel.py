"""What all panels share: a place for errors, work in the background, and a layout."""

import atexit
import threading
import weakref
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from html import escape
from pathlib import Path
from typing import Any

import ipywidgets as w

from mgkit.panels.browser import Arrival, Download
from mgkit.panels.message import Message

_CSS = Path(__file__).with_name("panel.css").read_text(encoding="utf-8")


class _Superseded(Exception):
    pass


class Job:
    """One background task, which is superseded as soon as a newer one starts."""

    def __init__(self, worker: "Worker") -> None:
        self._worker = worker

    def check(self, *_: Any) -> None:
        """Stop here if the job is superseded. It serves as a ``progress`` function."""
        if self._worker.current is not self:
            raise _Superseded

    @contextmanager
    def showing(self) -> Iterator[None]:
        """Change the panel within this block: no newer job can begin meanwhile."""
        with self._worker.lock:
            self.check()
            yield


class Worker:
    """Runs the latest job on a thread, so that the controls stay responsive."""

    def __init__(self, on_error: Callable[[Exception], None]) -> None:
        self.lock, self._turn = threading.RLock(), threading.Lock()
        self.current: Job | None = None
        self._thread: threading.Thread | None = None
        self._on_error = on_error
        _WORKERS.add(self)

    def start(self, work: Callable[[Job], None]) -> None:
        with self.lock:
            job = self.current = Job(self)
            self._thread = threading.Thread(target=self._do, args=(work, job), daemon=True)
            self._thread.start()

    def cancel(self) -> None:
        with self.lock:
            self.current = None

    def wait(self) -> None:
        while (thread := self._thread) is not None and thread.is_alive():
            thread.join()

    def _do(self, work: Callable[[Job], None], job: Job) -> None:
        try:
            with self._turn:
                job.check()
                work(job)
        except _Superseded:
            pass
        except Exception as error:
            with self.lock:
                if self.current is job:
                    self._on_error(error)


_WORKERS: "weakref.WeakSet[Worker]" = weakref.WeakSet()


@atexit.register
def _stop_workers() -> None:
    """Python aborts if it ends while a thread is drawing."""
    for worker in list(_WORKERS):
        worker.cancel()
        worker.wait()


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
        button = w.Button(description=label, button_style="primary" if main else "")
        button.on_click(self._guarded(act))
        return button

    def _guarded(self, act: Callable[[], None]) -> Callable[[Any], None]:
        """Return a widget callback that calls ``act`` and shows its errors and warnings."""

        def callback(_: Any) -> None:
            with self._message.guard():
                act()

        return callback

    def _download_row(self) -> w.HBox:
        buttons = [Download(label, make, self._message) for label, make in self._downloads.items()]
        return row(w.Label("Download"), *buttons)


def within(widget: w.Widget) -> Iterator[w.Widget]:
    """Yield a widget and all that it holds."""
    yield widget
    for child in getattr(widget, "children", ()):
        yield from within(child)


def labelled(kind: type[w.Widget], label: str, width: str = "410px", **options: Any) -> Any:
    """Return a control whose label has the width that all share."""
    return kind(
        description=label, style={"description_width": "150px"}, layout={"width": width}, **options
    )


def row(*children: w.Widget) -> w.HBox:
    return w.HBox(children).add_class("mg-row")


def hint(text: str) -> str:
    return f'<div class="mg-help">{escape(text)}</div>'
