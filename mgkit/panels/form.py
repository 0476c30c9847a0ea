"""Controls for one part of a scenario, made from the schema."""

import math
import re
from collections.abc import Callable
from typing import Any

import ipywidgets as w

from mgkit.base.display import capital_first
from mgkit.base.errors import InputError
from mgkit.data.documents import one_line, parse_value
from mgkit.data.entries import entries
from mgkit.panels.browser import Slider
from mgkit.panels.entry import typed_number
from mgkit.panels.message import Message
from mgkit.panels.panel import hint, labelled, row, within
from mgkit.panels.uploads import uploads_folder
from mgkit.panels.wording import on_screen
from mgkit.scenario.editing import editable, in_view, kinds_for
from mgkit.scenario.fields import Field
from mgkit.scenario.part import Form as Writing
from mgkit.scenario.part import plain
from mgkit.scenario.profile import Profile
from mgkit.scenario.site import Scenario

_LONGEST = 400  # characters of a value that a text box shows
_YES_OR_NO = [("", ""), ("yes", True), ("no", False)]
_NEVER, _ANY = "never", "no limit"  # an infinite time, and any other infinite number
Apply = Callable[[dict[str, Any]], None]


class Row(w.VBox):
    """A field's control, with a slider if it is a common number, and its error beneath."""

    def __init__(self, site: Scenario, path: str, field: Field, apply: Apply) -> None:
        self.path, self._field, self._apply, self._is_updating = path, field, apply, True
        self.message, self.slider = Message(), None
        choices = list(field.choices)
        if field.name == "kind":
            choices = ["", *kinds_for(path.partition(".")[0])]
        if choices:
            self.control = labelled(w.Dropdown, field.label, options=choices)
        elif field.type is bool and field.default is None:
            self.control = labelled(w.Dropdown, field.label, options=_YES_OR_NO)
        elif isinstance(self._value(site), bool):
            self.control = labelled(w.Checkbox, field.label)
        else:
            self.control = labelled(w.Text, field.label, continuous_update=False)
        line = [self.control]
        if (
            field.is_common
            and field.type in (int, float)
            and self._value(site) not in (None, math.inf)
        ):
            self.slider = Slider(control="slider", label=f"{field.label} slider")
            self.slider.layout.flex = "0 0 30%"
            self.slider.observe(self._slid, "value")
            line.append(self.slider)
        about = on_screen(field.description.replace("`.inf`", f"“{_NEVER}”").replace("`", ""))
        if field.name == "weather":
            about += f" The catalog has {', '.join(entries('weather'))}."
        if field.bounds and field.allowed:
            about += f" Allowed: {field.allowed}."
        self.control.tooltip = about
        help_ = [] if in_view(site, path, field) else [w.HTML(hint(about)).add_class("mg-about")]
        super().__init__([w.HBox(line), self.message, *help_], layout={"flex": "none"})
        self.control.observe(self._edited, "value")
        self.show(site)

    def _value(self, site: Scenario) -> Any:
        try:
            return site.get(self.path)
        except InputError:  # a damage probability that is not given
            return 0.0

    def fits(self, site: Scenario) -> bool:
        """A checkbox cannot show that only some of the units exist."""
        return not isinstance(self.control, w.Checkbox) or isinstance(self._value(site), bool)

    def show(self, site: Scenario) -> None:
        """Show a scenario's value, unless the user has an invalid entry here to correct."""
        if self.message.has_error:
            return
        value, self._is_updating = self._value(site), True
        if isinstance(self.control, w.Checkbox):
            self.control.value = bool(value)
        elif isinstance(self.control, w.Dropdown):
            if isinstance(value, str) and value not in self.control.options:
                self.control.options = [*self.control.options, value]
            self.control.value = "" if value is None else value
        else:
            self._show_text(value)
        if self.slider is not None and value != math.inf:
            self._fit_slider(self.slider, value or 0)
        self._is_updating = False

    def _show_text(self, value: Any) -> None:
        is_data = isinstance(value, Profile) and value.trace is not None
        is_data = is_data and not (value.kind or value.file)
        text = "" if is_data or value in (None, (), {}) else one_line(plain(value, Writing()))
        text = re.sub(r"'?\.inf\b'?", _NEVER if self._field.name.endswith("_h") else _ANY, text)
        # An uploaded file's folder means nothing to the user, and could not be typed again.
        is_data |= len(text) > _LONGEST or str(uploads_folder()) in text
        self.control.value = "" if is_data else text
        self.control.placeholder = "its data is kept; type to replace it" if is_data else ""

    def _fit_slider(self, slider: Slider, value: float) -> None:
        bounds = dict(self._field.bounds)
        if not 0 < slider.max >= value:
            limit = bounds.get("le", math.inf)
            top = 1 if limit == 1 else min(max(3 * value, 10), limit)
            step = 10.0 ** math.floor(math.log10(top / 20))
            slider.step = max(step, 1) if self._field.type is int or top >= 10 else step
            slider.min = 0 if bounds.get("ge", 1) <= 0 else slider.step
            slider.max = top
        slider.value = value

    def _slid(self, change: Any) -> None:
        if not self._is_updating:
            self.control.value = f"{change.new:.10g}"

    def _edited(self, change: Any) -> None:
        if self._is_updating:
            return
        with self.message.guard():
            value = change.new
            if isinstance(value, str) and not value.strip():
                value = None
            elif isinstance(value, str) and self._field.type is not str:
                value = self._parsed(value)
            try:
                self._apply({self.path: value})
            except InputError as error:
                raise self._in_short(error) from None

    def _parsed(self, text: str) -> Any:
        if self._field.type in (int, float) and "%" not in text and "," in text:
            return typed_number(text)
        return parse_value(re.sub(rf"\b({_NEVER}|{_ANY})\b", ".inf", text), self._field.label)

    def _in_short(self, error: InputError) -> InputError:
        """Leave out the path where the message is about this very field."""
        lines = [
            capital_first(text) if path.endswith(self._field.name) else f"{path}: {text}"
            for path, text in error.problems.items()
        ]
        return InputError(f"{' '.join(lines) or error} The last good value is still in use.")


class Form(w.VBox):
    """A part's common fields and those that have been set, and the rest behind a button."""

    def __init__(self, site: Scenario, path: str, apply: Apply) -> None:
        self._site, self._apply = site, apply
        self._fields = editable(site, path)
        shown = {key: each for key, each in self._fields.items() if in_view(site, key, each)}
        self.rows = {key: Row(site, key, each, apply) for key, each in shown.items()}
        self.more = w.ToggleButton(description="More fields", value=False)
        self._rest = w.VBox(layout={"max_height": "260px", "overflow": "hidden auto"})
        super().__init__([*self.rows.values(), row(self.more), self._rest])
        self.more.observe(self._unfold, "value")
        self.more.value = not self.rows

    def _unfold(self, change: Any) -> None:
        if not self._rest.children:
            rest = {key: each for key, each in self._fields.items() if key not in self.rows}
            self.rows |= {key: Row(self._site, key, rest[key], self._apply) for key in rest}
            self._rest.children = [self.rows[key] for key in rest]
        self._rest.layout.display = None if change.new else "none"

    def fits(self, site: Scenario, path: str) -> bool:
        """Return whether these are still a part's fields, with the same units and controls."""
        return editable(site, path) == self._fields and all(
            x.fits(site) for x in self.rows.values()
        )

    def show(self, site: Scenario) -> None:
        self._site = site
        for each in self.rows.values():
            each.show(site)


def discard(widget: w.Widget) -> None:
    """Close a widget and all within it, which would otherwise live as long as the kernel."""
    for part in reversed(list(within(widget))):
        for each in (getattr(part, "style", None), part.layout, part):
            if each is not None:
                each.close()
