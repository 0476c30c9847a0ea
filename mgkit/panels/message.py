"""The line in which a panel shows errors and warnings."""

import os
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from html import escape
from pathlib import Path

import ipywidgets as w

from mgkit.base.errors import InputError, InputWarning
from mgkit.base.files import confined
from mgkit.batch.serving import APP_VARIABLE
from mgkit.data.entries import catalog_folders, recording
from mgkit.panels.uploads import uploads_folder
from mgkit.panels.wording import on_screen
from mgkit.scenario.site import Scenario


@cache
def _started_with(scenario: str) -> set[Path]:
    """Return the files that the app's own scenario reads, which an edit has to read again."""
    with recording() as used, warnings.catch_warnings(action="ignore"):
        Scenario.load(scenario)
    return used


class Message(w.HTML):
    """Shows what went wrong, since an exception in a callback shows nowhere by itself."""

    def __init__(self) -> None:
        super().__init__(layout={"margin": "0"})

    def say(self, text: str, kind: str = "error") -> None:
        text = escape(on_screen(text))
        self.value = f'<div class="mg-{kind}" role="alert">{text}</div>' if text else ""

    @property
    def has_error(self) -> bool:
        return self.value.startswith('<div class="mg-error"')

    def explain(self, error: Exception) -> None:
        if isinstance(error, InputError):
            self.say(str(error))
        else:
            self.say(f"This is a fault in mgkit: {type(error).__name__}: {error}")

    @contextmanager
    def guard(self, *, notes: bool = True) -> Iterator[None]:
        """Show the block's error or, with ``notes``, its warnings; threads cannot catch those."""
        caught: list[warnings.WarningMessage] = []
        try:
            with ExitStack() as stack:
                if notes:
                    caught = stack.enter_context(warnings.catch_warnings(record=True))
                    warnings.simplefilter("always", InputWarning)
                    if APP_VARIABLE in os.environ:
                        started_with = _started_with(os.environ[APP_VARIABLE])
                        folders = [*catalog_folders(), uploads_folder(), *started_with]
                        stack.enter_context(confined(folders, online=True))
                self.say("")
                yield
        except Exception as error:
            self.explain(error)
        else:
            said = (str(each.message) for each in caught if each.category is InputWarning)
            if text := "\n".join(dict.fromkeys(said)):
                self.say(text, "note")
