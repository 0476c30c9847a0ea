"""Controls that ipywidgets lacks: uploads of any size, downloads, a named slider, storage."""

import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any

import anywidget
import traitlets

from mgkit.base.errors import InputError
from mgkit.base.files import check_size
from mgkit.panels.message import Message
from mgkit.panels.uploads import Files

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
    """Sends files in chunks, and hands them to ``receive`` by name."""

    multiple = traitlets.Bool().tag(sync=True)

    def __init__(
        self, label: str, receive: Callable[[Files], None], message: Message, **traits: Any
    ) -> None:
        super().__init__(**{"control": "upload", "label": label} | traits)
        self.receive, self._message = receive, message
        self._files: dict[str, bytearray] = {}
        self.on_msg(self._on_chunk)

    def _on_chunk(self, _: Any, about: dict[str, Any], buffers: list[Any]) -> None:
        name, wants_more = about["name"], False
        with self._message.guard():
            if about["is_first"]:
                self._files = {}
            if "error" in about:
                raise InputError(f"{name}: the browser cannot read it ({about['error']}).")
            content = self._files.setdefault(name, bytearray())
            check_size(name, max(about["size"], sum(map(len, self._files.values()))), MAX_UPLOAD_MB)
            if about["at"] != len(content):
                raise InputError(f"{name}: part of it was lost. Upload it again.")
            content += b"".join(buffers)
            if not (wants_more := not about["is_last"]):
                files, self._files = self._files, {}
                self.receive({name: bytes(content) for name, content in files.items()})
        self.send({"id": about["id"], "wants_more": wants_more})


class Storage(Upload):
    """Keeps files in the browser under the key ``label``, and uploads them when a page opens.

    It also tells the user when the connection to the server is lost.
    """

    def __init__(self, key: str, receive: Callable[[Files], None], message: Message) -> None:
        super().__init__(key, receive, message, control="storage")

    def keep(self, names: list[str], changed: Files) -> None:
        """Keep only the files of these names, of which some have new content."""
        self.send({"keep": names, "changed": list(changed)}, list(changed.values()))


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
