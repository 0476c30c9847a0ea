"""A typical year of weather from PVGIS. This is mgkit's only use of the network."""

import hashlib
import io
import json
import os
import time
import warnings
from typing import Any

import pandas as pd

from mgkit.base.cache import cache_home
from mgkit.base.errors import InputError, InputWarning, number
from mgkit.base.files import may_go_online, write_text
from mgkit.data.calendar import YEAR
from mgkit.data.series import step_of
from mgkit.data.stored import frame_from_dict, frame_to_dict
from mgkit.data.weather import as_number, in_standard_form
from mgkit.data.weather.columns import COLUMNS, Read
from mgkit.data.weather.standards import pvgis_site

FORMAT = 1
_ADDRESS = "https://re.jrc.ec.europa.eu/api/v5_3"  # without the version, its data may change
_BUSY = (429, 529)  # too many calls a second; overloaded
_WAITS_S = (1, 4)
_BY_HAND = (
    "Download its typical meteorological year (TMY) as CSV from "
    "https://re.jrc.ec.europa.eu/pvg_tools/ and give that file as the weather."
)


def typical_year(latitude: Any, longitude: Any) -> pd.DataFrame:
    """Return a place's weather as `mgkit.read_weather` would, from the cache if it is there."""
    if not may_go_online():
        raise InputError(
            "this server calls no other host. Name weather from the catalog, or send a scenario "
            "that was saved with its weather."
        )
    north = round(number("latitude", as_number(latitude), -90, 90), 3)
    east = round(number("longitude", as_number(longitude), -180, 180), 3)
    address = os.environ.get("MGKIT_PVGIS_URL", _ADDRESS).rstrip("/")
    service = hashlib.sha256(address.encode()).hexdigest()[:12]
    path = cache_home() / f"pvgis_{FORMAT}_{service}_{north:.3f}_{east:.3f}.json"
    try:
        content = json.loads(path.read_text(encoding="utf-8"))
        table = frame_from_dict(content)
        table.attrs = content["site"]
    except (OSError, ValueError, LookupError, TypeError):  # not there yet, or damaged
        table = _downloaded(address, north, east)
        try:
            write_text(
                path, json.dumps({"format": FORMAT, "site": table.attrs} | frame_to_dict(table))
            )
        except InputError as error:
            warnings.warn(f"The weather is not cached: {error}", InputWarning, stacklevel=2)
    return table


def _downloaded(address: str, north: float, east: float) -> pd.DataFrame:
    from pvlib.iotools import read_pvgis_tmy

    name = f"PVGIS, for latitude {north:g} and longitude {east:g}"
    try:
        reply = _asked(address, north, east)
    except OSError:  # the errors of requests are among these
        raise InputError(f"{name}: cannot be reached. {_BY_HAND}") from None
    if reply.status_code in _BUSY:
        raise InputError(f"{name}: is busy ({reply.status_code}). Try again later. {_BY_HAND}")
    if not reply.ok:
        raise InputError(
            f"{name}, refused: {_reason(reply)}. West and south are negative. {_BY_HAND}"
        )
    try:
        table, found = read_pvgis_tmy(io.StringIO(reply.text), pvgis_format="json")
        table = table[[key for key in COLUMNS if key in table]].astype(float)
        table = in_standard_form("PVGIS", Read(table, pvgis_site(found)), name)
    except (ValueError, LookupError, TypeError, AttributeError):
        raise InputError(f"{name}: the reply is no typical year. {_BY_HAND}") from None
    if len(table) * step_of(table) < YEAR or table.isna().any(axis=None):
        raise InputError(f"{name}: the reply is not a whole year. {_BY_HAND}")
    return table


def _asked(address: str, north: float, east: float) -> Any:
    """Ask the service, and ask again after a wait while it says that it is busy.

    pvlib's own request would not do: where an error's body is JSON, it drops the status.
    """
    import requests

    query = {"lat": str(north), "lon": str(east), "outputformat": "json"}
    for wait_s in (0, *_WAITS_S):
        time.sleep(wait_s)
        reply = requests.get(f"{address}/tmy", params=query, timeout=60)
        if reply.status_code not in _BUSY:
            break
    return reply


def _reason(reply: Any) -> str:
    try:
        text = str(reply.json()["message"])
    except (ValueError, LookupError, TypeError):
        text = f"{reply.status_code} {reply.reason}"
    return " ".join(text.split())[:200].rstrip(".")
