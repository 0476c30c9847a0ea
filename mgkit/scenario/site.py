"""`Scenario`: a site, its disturbances, and how to judge a run."""

import inspect
import json
import os
from collections.abc import Mapping
from contextvars import ContextVar
from pathlib import Path
from typing import Any, ClassVar

import pydantic
from pydantic import PrivateAttr

from mgkit.base.display import Showable
from mgkit.base.errors import InputError, one_of, shown, whole
from mgkit.base.files import PathLike, as_path, check_format, write_text
from mgkit.data.documents import Document, read_document, to_yaml
from mgkit.data.entries import beside, find, stamp_of
from mgkit.data.series import STEPS_MIN
from mgkit.learning.model import Model
from mgkit.scenario import checks, paths
from mgkit.scenario.layout import FORMAT, YEAR_ROUND, SiteFields
from mgkit.scenario.messages import explain
from mgkit.scenario.part import At, Form, Opened
from mgkit.scenario.years import changes_in, changes_over_time

_BEING_READ: ContextVar[tuple[Path, ...]] = ContextVar("scenarios being read", default=())


class Scenario(Showable, SiteFields):
    """A site and what happens to it. It is frozen: `replace` gives a changed copy.

    Parameters
    ----------
    **fields
        The keys of a scenario file: ``loads``, which is required; ``generators``, ``solar``,
        ``wind``, ``batteries``, ``tanks``, ``lines``, ``utility``, ``disturbances``,
        ``horizon_h``, ``start`` and more. The manual's page "Scenario files" lists them all with
        their units, as does ``Scenario.model_json_schema()``. Each is also an attribute.

    Examples
    --------
    >>> site = mg.Scenario(
    ...     horizon_h=72,
    ...     loads=[{"name": "clinic", "profile": 80}],
    ...     generators=[{"name": "diesel", "rated_kw": 100}],
    ... )
    >>> site.replace({"generators.diesel.count": 2}).generators[0].count
    2
    """

    _topic: ClassVar[str] = "site.summary"

    catalog: ClassVar[str] = "scenarios"

    _home: Path | None = PrivateAttr(None)
    _in_years: "dict[int, Scenario | None]" = PrivateAttr(default_factory=dict)

    def __init__(self, **fields: Any) -> None:
        try:
            super().__init__(**fields)
        except pydantic.ValidationError as error:
            raise explain(error, Document("scenario", fields)) from None

    # Tells pydantic to validate without calling the method above, which has no file to name.
    __init__.__pydantic_base_init__ = True  # type: ignore[attr-defined]

    @classmethod
    def load(cls, source: PathLike) -> "Scenario":
        """Read a scenario from the catalog or from a file.

        Parameters
        ----------
        source
            A name that `mgkit.catalog` lists, or the path of a YAML or JSON file.

        Returns
        -------
        Scenario

        Examples
        --------
        >>> mg.Scenario.load("island_base").generators[0].name
        'diesel'
        """
        entry = find("scenarios", source)
        stamp_of(entry.path)  # so that a batch knows it as an input
        document = read_document(entry.path)
        document.name = entry.name if entry.is_shipped else str(source)
        return from_document(document, entry.path.parent)

    @classmethod
    def from_dict(cls, content: Mapping[str, Any], *, folder: PathLike | None = None) -> "Scenario":
        """Build a scenario from what a file would hold.

        Parameters
        ----------
        content
            The keys and values.
        folder
            What its paths are relative to; by default the working directory.

        Returns
        -------
        Scenario
        """
        return from_document(Document("scenario", content), as_path(folder or "."))

    def replace(self, changes: Mapping[str, Any]) -> "Scenario":
        """Return a copy with some values changed.

        Parameters
        ----------
        changes
            Values by dotted path. A list's entry goes by its name or its position:
            ``generators.diesel.count``, ``disturbances.0.kind``. None resets a field or removes an
            entry, and a dict under a new name adds one. Positions are those before any removal, and
            a change to a field applies after one to the whole part. Files are relative to the
            working directory.

        Returns
        -------
        Scenario
        """
        content = Document("scenario", paths.changed(self, changes))
        return from_document(content, Path(), self._home)

    def with_load(self, trace: Any, **options: Any) -> "Scenario":
        """Return a copy in which the site's one load is learned from other meter data.

        Parameters
        ----------
        trace
            A meter file, a Series [kW], or a model that is learned already.
        **options
            Fields of the new profile, such as ``unit`` or ``monthly_kwh``. Nothing of the old
            profile carries over, not even its monthly totals.

        Returns
        -------
        Scenario
        """
        if len(self.loads) > 1:
            raise InputError(
                f"{self.name} has {len(self.loads)} loads, so it is open which one to replace. "
                f"Set its profile by path instead, such as loads.{self.loads[0].name}.profile."
            )
        is_file = isinstance(trace, str | os.PathLike)
        origin = Path(trace).name if is_file else "another trace"
        profile = {"file" if is_file else "values": trace, "learn": True}
        if isinstance(trace, Model) or origin.lower().endswith(".json"):
            profile = {"model": trace}
        note = own_load_note(self, origin)
        return self.replace({"loads.0.profile": profile | options, "description": note})

    def under(self, threat: Any) -> "Scenario":
        """Return a copy in which a threat occurs as well as the site's own disturbances.

        Parameters
        ----------
        threat
            The name of one of the site's ``threats``, or a disturbance or its fields.

        Returns
        -------
        Scenario
            It has no ``threats`` of its own any more.
        """
        if isinstance(threat, str):
            known = {each.name: each for each in self.threats}
            threat = known[one_of("threat", threat, known)]
        return self.replace({"disturbances": [*self.disturbances, threat], "threats": None})

    @property
    def changes_over_time(self) -> bool:
        """Whether anything grows, fades, is added or retires within the planning horizon."""
        return changes_over_time(self)

    def in_year(self, year: int) -> "Scenario":
        """Return the site as it is in a year of its planning horizon.

        Profiles and the rates of outages and threats have grown, PV and batteries have faded, and
        a part that is not in service has a ``count`` of 0.

        Parameters
        ----------
        year
            From 1, which is the site as given, to ``economics.years``.

        Returns
        -------
        Scenario
            An ordinary scenario, to simulate like any other.

        Examples
        --------
        >>> town = {"name": "town", "profile": {"constant": 100, "growth": 0.1}}
        >>> site = mg.Scenario(loads=[town])
        >>> round(site.in_year(3).loads[0].profile.factor, 2)
        1.21
        """
        if whole("year", year, 1) > self.economics.years:
            raise InputError(
                f"year: found {year}, but the planning horizon has {self.economics.years} years "
                "(economics.years)."
            )
        if year not in self._in_years:
            changes = changes_in(self, year)
            self._in_years.setdefault(year, self.replace(changes) if changes else None)
        return self._in_years[year] or self

    def get(self, path: str) -> Any:
        """Return the value at a dotted path.

        Parameters
        ----------
        path
            Such as ``generators.diesel.count``.

        Returns
        -------
        object
            The field's value, or a whole part.
        """
        return paths.value_at(self, path)

    def to_dict(self, *, embed: bool = False) -> dict[str, Any]:
        """Return what a file would hold.

        Parameters
        ----------
        embed
            Whether to hold traces, models and weather themselves, in place of their names.

        Returns
        -------
        dict
            The fields that were given, as plain text, numbers, lists and dicts.
        """
        return self._plain(Form(embed=embed))

    def save(self, path: PathLike, *, embed: bool = False) -> Path:
        """Write the scenario to a file.

        Parameters
        ----------
        path
            JSON if it ends in ``.json``, else YAML.
        embed
            Whether the file holds its traces, models and weather, so that it needs no other.

        Returns
        -------
        Path
            The file that was written.
        """
        path = as_path(path)
        content = self._plain(Form(path.resolve().parent, embed))
        is_json = path.suffix.lower() == ".json"
        return write_text(
            path, json.dumps(content, indent=1) + "\n" if is_json else to_yaml(content)
        )

    @classmethod
    def _expand(cls, value: Any, info: pydantic.ValidationInfo) -> Any:
        return {**value, **{key: None for key in ("utility", "gas") if value.get(key) is False}}

    @classmethod
    def _inherited(cls, content: dict[str, Any], path: Path) -> dict[str, Any]:
        # Its paths are relative to its own file, so it is read there and handed down as parts.
        chain = _BEING_READ.get()
        if path in chain:
            raise InputError(f"{path}: its kind leads back to itself.")
        token = _BEING_READ.set((*chain, path))
        try:
            other = from_document(read_document(path), path.parent)
        finally:
            _BEING_READ.reset(token)
        return {
            key: getattr(other, key) for key in other.model_fields_set - {"kind", "description"}
        }

    def _complete(self) -> None:
        if self.step_min not in (None, *STEPS_MIN):
            raise At(("step_min",), f"found {self.step_min}, but it must divide 60.")
        if self.start_months and self.start not in YEAR_ROUND:
            raise At(("start_months",), "applies only with start: random or start: peak.")
        if self.kind is not None:  # from here on it stands alone, so that a field can be reset
            self._given = {key: getattr(self, key) for key in self.model_fields_set - {"kind"}}
            self.__dict__["kind"] = None
        checks.check(self)

    def _plain(self, form: Form) -> dict[str, Any]:
        return {"format": FORMAT} | super()._plain(form)


# pydantic's own spells out every field with its validators, over thousands of characters.
Scenario.__signature__ = inspect.signature(lambda **fields: None)


def from_document(document: Document, folder: Path, home: Path | None = None) -> Scenario:
    """Validate what was read. Its paths are relative to ``folder``; ``home`` holds a catalog."""
    if not isinstance(document.content, Mapping):
        found = "nothing" if document.content is None else shown(document.content)
        raise InputError(f"{document.name}: found {found}, but a scenario has keys such as loads.")
    check_format(document.name, document.content.get("format", FORMAT), FORMAT)
    home = home or (folder.absolute() if (folder / "catalog").is_dir() else None)
    context = {"folder": folder, "is_copy": isinstance(document.content, Opened)}
    try:
        with beside(home):
            site = Scenario.model_validate(document.content, context=context)
    except pydantic.ValidationError as error:
        raise explain(error, document) from None
    site._home = home
    return site


def own_load_note(site: Scenario, origin: str) -> str:
    """Return the description of a scenario in which a load has been replaced by the user's own."""
    return (
        f"The equipment and weather are those of {site.name}, and may not be your site's. Only "
        f"{'one' if site.loads[1:] else 'the'} load is from {origin}."
    )


def catalog_home(site: Scenario) -> Path | None:
    """Return the folder of a scenario's file, if a catalog lies there."""
    return site._home
