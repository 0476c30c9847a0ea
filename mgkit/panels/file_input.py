"""An upload, with the controls that its file turns out to need."""

import re
import warnings
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import ipywidgets as w

from mgkit.base.errors import InputError
from mgkit.data.bills import bills_of
from mgkit.data.meter import trace_of
from mgkit.data.weather import weather_of
from mgkit.panels.browser import Upload
from mgkit.panels.entry import typed_number
from mgkit.panels.message import Message
from mgkit.panels.panel import button, guarded, hint, labelled, row, show
from mgkit.panels.project import is_scenario
from mgkit.panels.uploads import Files, plain_name, stored
from mgkit.panels.wording import OPTIONS, options_in
from mgkit.scenario.tariff import read_tariff

Use = Callable[[Path, dict[str, Any]], None]
_READERS: dict[str, Callable[[Path], object]] = {  # each raises or is false for another kind
    "a scenario": is_scenario,
    "a tariff": read_tariff,
    "weather": lambda path: len(weather_of(path, {})),
    "meter data": lambda path: len(trace_of(path)),
    "bills": lambda path: len(bills_of(path)),
}
_SAME_KIND = "meter data", "solar meter"
_LARGEST_GUESSED = 20e6  # bytes


class FileInput(w.VBox):
    """Hands an uploaded file and its options to ``use``; several files go as their folder.

    An option's control is in view when a message asks for it, and while it is set.
    """

    def __init__(
        self,
        what: str,
        use: Use,
        options: Iterable[str] = (),
        *,
        remove: Callable[[], None] | None = None,
        multiple: bool = False,
    ) -> None:
        self._what, self._use, self._remove, self._is_multiple = what, use, remove, multiple
        self._path: Path | None = None
        self._in_use: tuple[str, Path | None, Mapping[str, Any], Mapping[str, Any]] = (
            "",
            None,
            {},
            {},
        )
        self._files: Files = {}
        self._asked: list[str] = []
        self._is_updating = self.is_refused = False
        self.message, self._name = Message(), w.HTML()
        self.upload = Upload(f"Upload {what}", self.take, self.message, multiple=multiple)
        self._drop = button("Remove", self._dropped, self.message)
        self._all = w.ToggleButton(description="How to read it")
        self._controls = {option: _control(option) for option in options}
        self.line = row(self.upload, self._name, self._drop, self._all)
        super().__init__([self.line, self.message, *self._controls.values()])
        self._all.observe(lambda _: self._arrange(), "value")
        for control in self._controls.values():
            control.observe(self._option_changed, "value")
        self._arrange()

    def show(
        self,
        name: str,
        path: Path | None = None,
        options: Mapping[str, Any] | None = None,
        reading: Mapping[str, Any] | None = None,
    ) -> None:
        """Show the file that the site uses, unless another waits to be corrected."""
        self._in_use = name, path, options or {}, reading or {}
        if self.is_refused:
            return
        self._name.value = hint(name)
        if path != self._path:
            self._reset(path)
        said = " ".join((reading or {}).get("warnings", ()))
        self._asked = options_in(said)
        self._offer("column", [*(reading or {}).get("columns", ()), *_columns_in(said)])
        self._set(options or {})

    def forget(self) -> None:
        """Drop a file that was refused, and show the one in use again."""
        self.is_refused, self._files = False, {}
        self.message.say("")
        self.show(*self._in_use)

    def _dropped(self) -> None:
        if self.is_refused or self._remove is None:
            self.forget()
        else:
            self._remove()

    def take(self, files: Files, options: Mapping[str, Any] | None = None) -> None:
        if self._is_multiple:  # they add to those that were not enough
            self._files = {**(self._files if self.is_refused else {}), **files}
            self._reset(stored(self._files))
        else:
            ((name, content),) = files.items()
            name = plain_name(name).rpartition("/")[2]
            self._reset(stored({name: content}) / name)
        self._name.value = hint(", ".join(Path(name).name for name in self._files or files))
        self._set(options or {})
        self._try()

    def _option_changed(self, change: Any) -> None:
        if not self._is_updating and self._path is not None:
            guarded(self._try, self.message)(change)

    def _try(self) -> None:
        assert self._path is not None
        path, self.is_refused = self._path, False
        options = {key: _value_of(control) for key, control in self._controls.items()}
        try:
            self._use(path, {key: value for key, value in options.items() if value is not None})
        except InputError as error:
            self.is_refused, self._asked = True, options_in(str(error))
            for option in self._asked[:1]:
                self._offer(option, [*error.choices, *_columns_in(str(error))])
            if (kind := self._other_kind(path)) is not None:
                self._asked = []
                raise InputError(kind) from None
            raise
        finally:
            self._arrange()

    def _other_kind(self, path: Path) -> str | None:
        """Say what a file holds, if it was put in the wrong place."""
        files = list(path.iterdir()) if path.is_dir() else [path]
        if len(files) > 1 or files[0].stat().st_size > _LARGEST_GUESSED:
            return None
        for kind, read in _READERS.items():
            with suppress(InputError), warnings.catch_warnings(action="ignore"):
                if read(files[0]):
                    if kind.split()[-1] in self._what or (kind, self._what) == _SAME_KIND:
                        return None
                    return f"{files[0].name} holds {kind}, not {self._what}. Use “Upload {kind}”."
        return None

    def _reset(self, path: Path | None) -> None:
        """Turn to another file, to which the last one's options do not apply."""
        self._path, self._asked, self._is_updating = path, [], True
        for option, control in self._controls.items():
            if OPTIONS[option][1] == {}:
                control.options = () if option == "column" else [("as found", "")]
        self._set({})

    def _offer(self, option: str, choices: Iterable[str]) -> None:
        if option in self._controls and OPTIONS[option][1] == {}:
            control, self._is_updating = self._controls[option], True
            named = choices if option == "column" else ((choice, choice) for choice in choices)
            value, control.options = control.value, tuple(dict.fromkeys([*control.options, *named]))
            control.value, self._is_updating = value, False

    def _set(self, options: Mapping[str, Any]) -> None:
        for option, control in self._controls.items():
            value = options.get(option)
            if option == "column":
                value = (value,) if isinstance(value, str) else tuple(value or ())
                self._offer(option, value)
            elif value is not None and OPTIONS[option][1] == {}:
                self._offer(option, [value])
            elif isinstance(control, w.Dropdown) and value not in (None, *OPTIONS[option][1]):  # type: ignore[misc]
                control.options = [*control.options, (value, value)]
            self._is_updating = True
            is_text = isinstance(control, w.Text)
            control.value = "" if value is None else str(value) if is_text else value
        self._is_updating = False
        self._arrange()

    def _arrange(self) -> None:
        has_file = self._path is not None
        show(self._drop, self.is_refused or (self._remove and self._in_use[0]))
        show(self._all, has_file and "unit" in self._controls)
        for option, control in self._controls.items():
            has_choices = isinstance(control, w.Text) or len(control.options) > 1
            is_needed = option in self._asked or _value_of(control) is not None
            show(control, has_file and (is_needed or (self._all.value and has_choices)))


def _control(option: str) -> Any:
    label, choices = OPTIONS[option]
    if choices is None:
        return labelled(w.Text, label, placeholder="as found", continuous_update=False)
    if option == "column":
        return labelled(w.SelectMultiple, label, rows=4, tooltip="Hold Ctrl to choose several.")
    named = [(text, value) for value, text in choices.items()]
    return labelled(w.Dropdown, label, options=[("as found", ""), *named])


def _value_of(control: Any) -> Any:
    value = control.value
    if isinstance(value, tuple):
        return None if not value else value[0] if len(value) == 1 else list(value)
    if isinstance(control, w.Text):
        return typed_number(value.strip()) if value.strip() else None
    return None if value == "" else value


def _columns_in(message: str) -> list[str]:
    """Return the words such as net that a message offers in place of a column."""
    return re.findall(r"column='(\w+)'", message)
