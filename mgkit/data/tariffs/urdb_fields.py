"""The fields of the Utility Rate Database (URDB): their spellings, and which are charges."""

from collections.abc import Iterator, Mapping
from typing import Any

from mgkit.base.errors import InputError, as_list, offering, shown, suggest

# The database's bulk download spells fields in camelCase, and some with other words.
_SPELLINGS = {
    "coincidentratestrux": "coincidentratestructure",
    "demandratestrux": "demandratestructure",
    "demandrateunits": "demandrateunit",
    "demandreactpwrcharge": "demandreactivepowercharge",
    "demandweekdaysched": "demandweekdayschedule",
    "demandweekendsched": "demandweekendschedule",
    "energyratestrux": "energyratestructure",
    "energyweekdaysched": "energyweekdayschedule",
    "energyweekendsched": "energyweekendschedule",
    "flatdemandstrux": "flatdemandstructure",
    "flatdemandunits": "flatdemandunit",
    "ratename": "name",
    "utilityname": "utility",
}
_BILLED = """
    energyratestructure energyweekdayschedule energyweekendschedule demandratestructure
    demandweekdayschedule demandweekendschedule demandrateunit flatdemandstructure flatdemandmonths
    flatdemandunit demandunits demandwindow demandratchetpercentage lookbackpercent lookbackrange
    lookbackmonths fixedchargefirstmeter fixedchargeunits fixedmonthlycharge mincharge
    minchargeunits minmonthlycharge dgrules usenetmetering
"""
_NOT_BILLED = {
    "annualmincharge": "the yearly minimum charge",
    "coincidentratestructure": "the coincident demand charge",
    "demandreactivepowercharge": "the reactive power charge",
    "fixedchargeeaaddl": "the fixed charge for each further meter",
    "fueladjustmentsmonthly": "the monthly fuel adjustments",
}
# Fields that hold no charge: what the rate is, where it is from and who may take it.
_DESCRIPTIVE = """
    _id approved country description effectivedate eiaid enddate is_default isdefault label
    latest_update maxdemand maxenergy mindemand minenergy name phasewiring revisions sector
    servicemax servicemin servicetype startdate supercedes supersedes uri utility
    coincidentrateunit coincidentrateunits coincidentsched coincidentschedule
    coincidentrateschedule demandhist energyhist
"""
_DESCRIPTIVE_STARTS = ("peakkw", "source", "voltage")
_KNOWN = frozenset(_BILLED.split() + _DESCRIPTIVE.split())


def _usual(key: object) -> str:
    lower = str(key).strip().lower()
    return _SPELLINGS.get(lower, lower)


def is_urdb(content: Mapping[Any, Any]) -> bool:
    """Return whether these are the keys of a URDB record or of the API's reply."""
    return not {"items", "label", *_BILLED.split(), *_NOT_BILLED}.isdisjoint(map(_usual, content))


def in_usual_spelling(record: Mapping[Any, Any]) -> dict[str, Any]:
    """Return the fields that have a value, under the names that the API gives them."""
    found: dict[str, Any] = {}
    for key, value in record.items():
        if value not in (None, "", [], ()) and found.setdefault(_usual(key), value) != value:
            raise InputError(f"{key}: is given in two spellings, with different values. Keep one.")
    return found


def chosen_rate(content: Mapping[str, Any], label: str | None) -> Mapping[str, Any]:
    """Return a record, or the one in an API reply that has this label or name."""
    items = content.get("items", [content])
    if not isinstance(items, list | tuple) or not all(isinstance(x, Mapping) for x in items):
        raise InputError(f"items: found {shown(items)}, but it must be a list of rates.")
    if not items:
        raise InputError("items: is empty, so the reply holds no rate.")
    names = [
        [str(value) for key, value in item.items() if _usual(key) in ("label", "name")]
        for item in items
    ]
    fits = [i for i, known in enumerate(names) if label is None or label in known]
    if not fits:
        known = (name for each in names for name in each)
        raise InputError(f"label: no rate has {shown(label)}. {suggest(label, known)}")
    if len(fits) > 1:
        choices = "; ".join(", ".join(map(shown, names[i])) or "no label" for i in fits[:10])
        error = InputError(
            f"items: found {len(fits)} rates. Keep one, or choose one with "
            f"mg.read_tariff(..., label=...): {choices}{'; ...' if fits[10:] else '.'}"
        )
        raise offering((name for i in fits for name in names[i]), error)
    return items[fits[0]]


def left_out(record: Mapping[str, Any]) -> Iterator[str]:
    """Name the fields that hold a charge, or may hold one, and that no bill includes."""
    for key, value in record.items():
        is_words = key.startswith(_DESCRIPTIVE_STARTS) or key.endswith("comments")
        if key in _KNOWN or is_words or _is_nothing(value):
            continue
        if key in _NOT_BILLED:
            yield f"{_NOT_BILLED[key]} ({key})"
        elif key.endswith(("attrs", "keyvals")):
            yield f"any charge or discount noted in {key} ({_notes(value)})"
        else:
            yield f"the unknown field {shown(key)}"


def _notes(value: Any) -> str:
    """Return the first few notes, which a record holds as a list of ``{text: amount}``."""
    notes = [
        ", ".join(f"{key}: {amount}" for key, amount in each.items())
        if isinstance(each, Mapping)
        else each
        for each in as_list(value)
    ]
    return ", ".join(map(shown, notes[:3])) + (", ..." if notes[3:] else "")


def _is_nothing(value: Any) -> bool:
    if isinstance(value, Mapping):
        return all(_is_nothing(each) for key, each in value.items() if key not in ("unit", "max"))
    return all(map(_is_nothing, value)) if isinstance(value, list | tuple) else not value
