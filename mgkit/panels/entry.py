"""A field for a number as people type it: $250,000, 95 %, .5."""

import math
import re
from collections.abc import Callable, Iterable

import ipywidgets as w

from mgkit.base.errors import InputError, number
from mgkit.panels.message import Message


def typed_number(text: str) -> float | str:
    """Return the number in some text, or the text itself if it is none."""
    digits = text.strip(" $€£₹%")
    if re.fullmatch(r"-?[1-9]\d{0,2}([, \xa0]\d{3})+(\.\d*)?", digits):
        digits = re.sub(r"[, \xa0]", "", digits)
    return float(digits) if re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)", digits) else text


class Entry:
    """A text box and its message. With ``[%]`` in its label, it stands for a share.

    ``low`` and ``high`` are as typed. A percentage of up to ``doubtful`` may have been meant as a
    share, so it needs its per cent sign.
    """

    def __init__(
        self,
        label: str,
        empty: str = "",
        *,
        low: float = 0,
        high: float = math.inf,
        doubtful: float = 1,
        text: str = "",
    ) -> None:
        self._low, self._high, self._doubtful = low, high, doubtful
        self._scale = 100 if "[%" in label else 1
        self._is_updating = False
        self._act: Callable[[], object] = self.read
        self.message = Message()
        self.control = w.Text(text, description=label, placeholder=empty, continuous_update=False)
        self.control.add_class("mg-entry").observe(self._edited, "value")

    def on_edit(self, act: Callable[[], object]) -> None:
        self._act = act

    def read(self) -> float | None:
        label, text = self.control.description.partition(" [")[0], self.control.value.strip()
        if not text:
            return None
        value = number(label, typed_number(text))
        if self._scale > 1 and 0 < abs(value) <= self._doubtful and not text.endswith("%"):
            raise InputError(
                f"{label} is in per cent. Write {100 * value:g} for {100 * value:g} %, or "
                f"“{value:g} %” if you mean that."
            )
        return number(label, value, self._low, self._high) / self._scale

    def show(self, value: float | None, empty: str | None = None) -> None:
        """Show a value, unless the user has an invalid entry here to correct."""
        if not self.message.has_error:
            self._is_updating = True
            self.control.value = self.text_for(value)
            self._is_updating = False
        if empty is not None:
            self.control.placeholder = empty

    def text_for(self, value: float | None) -> str:
        if value is None:
            return ""
        needs_sign = self._scale > 1 and 0 < abs(self._scale * value) <= self._doubtful
        return f"{self._scale * value:,.10g}" + " %" * needs_sign

    def _edited(self, _: object) -> None:
        if not self._is_updating:
            with self.message.guard():
                self._act()


def grid(entries: Iterable[Entry]) -> w.VBox:
    """Return entries side by side, with their messages beneath."""
    entries = list(entries)
    controls = w.Box([entry.control for entry in entries]).add_class("mg-grid")
    return w.VBox([controls, *(entry.message for entry in entries)])
