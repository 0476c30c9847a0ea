"""Controls that ipywidgets lacks: uploads of any size, downloads, and a slider with a name."""

import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any

import anywidget
import traitlets

from mgkit.base.errors import InputError
from mgkit.base.files import check_size
from mgkit.panels.message import Message

MAX_UPLOAD_MB = 200


class _Control(anywidget.AnyWidget):
    _esm = Path(__file__).with_name("browser.js").read_text(encoding="utf-8")
    control = traitlets.Unicode().tag(sync=True)
    label = traitlets.Unicode().tag(sync=True)


class Arrival(_Control):
    """Shows nothing, and calls ``arrived`` whenever a browser has drawn it."""

    def __init__(self, arrived: Callable[[], None]) -> None:
        super().__init__(control="arrival", layout={"display": "none"})
        self.on_msg(lambda *_: arrived())


class Slider(_Control):
    value = traitlets.Float().tag(sync=True)
    min = traitlets.Float().tag(sync=True)
    max = traitlets.Float().tag(sync=True)
    step = traitlets.Float().tag(sync=True)


class Upload(_Control):
    """Sends a file in chunks, and hands its name and content to ``receive``."""

    def __init__(self, label: str, receive: Callable[[str, bytes], None], message: Message) -> None:
        super().__init__(control="upload", label=label)
        self.receive, self._message, self._content = receive, message, bytearray()
        self.on_msg(self._on_chunk)

    def _on_chunk(self, _: Any, about: dict[str, Any], buffers: list[Any]) -> None:
        more = None
        with self._message.guard():
            if "error" in about:
                raise InputError(f"{about['name']}: the browser cannot read it ({about['error']}).")
            check_size(about["name"], max(about["size"], about["at"]), MAX_UPLOAD_MB)
            if about["at"] not in (0, len(self._content)):
                raise InputError(f"{about['name']}: part of it was lost. Upload it again.")
            self._content[about["at"] :] = b"".join(buffers)
            if len(self._content) < about["size"]:
                more = len(self._content)
            else:
                content, self._content = bytes(self._content), bytearray()
                self.receive(about["name"], content)
        self.send({"id": about["id"], "next": more})


class Download(_Control):
    """A button that saves the file which ``make`` returns as name and content."""

    def __init__(self, label: str, make: Callable[[], tuple[str, bytes]], message: Message) -> None:
        super().__init__(control="download", label=label)
        self.make, self._message = make, message
        self.on_msg(self._on_click)

    def _on_click(self, _: Any, about: dict[str, Any], __: Any) -> None:
        threading.Thread(target=self._deliver, args=[about], daemon=True).start()

    def _deliver(self, about: dict[str, Any]) -> None:
        name, buffers = None, []
        with self._message.guard(notes=False):
            name, content = self.make()
            buffers = [content]
        self.send({"id": about["id"], "name": name}, buffers)
