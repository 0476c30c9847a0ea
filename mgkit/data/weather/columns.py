"""What each column of a weather table is: its quantity, unit and height, from its header."""

import re
import unicodedata
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from mgkit.base.display import listed
from mgkit.data.meter.table import words

# Values outside these ranges are the formats' marks for "missing".
COLUMNS = {
    "ghi": (-50, 2000),
    "dni": (-50, 2000),
    "dhi": (-50, 2000),
    "temp_air": (-90, 70),
    "wind_speed": (0, 99),
    "solar_kw_per_kw": (-0.05, 1.5),
}
IRRADIANCE = ("ghi", "dni", "dhi")
SUNNY = (*IRRADIANCE, "beam_on_ground", "sun")
_SUN = r"( (solar|irradiance|irradiation|radiation|rad|insolation))*"
_NAMES = {
    "ghi": rf"(ghi?|g h|swgdn|allsky sfc sw dwn|(global|glob|total)( hor\w*)?|shortwave|sw in)"
    rf"{_SUN}|(irradiance|radiation) surface|globalstrahlung|rayonnement global|radiaci.n global",
    "dni": rf"(dni?|bni|gb n|allsky sfc sw dni|beam|(direct|direct beam|beam) normal){_SUN}",
    "dhi": rf"(dhi|df|dif|gd h|allsky sfc sw diff|diffuse( hor\w*)?){_SUN}|diffusstrahlung",
    "temp_air": r"((air|amb\w*|outdoor|outside|dry ?bulb|au.en|luft|buiten) ?)*(temp\w*|t)"
    r"( (air|amb\w*|out\w*|ext\w*))?|ta|tair|tdry|t2m|dry ?bulb|ambient|oat|air ?tc",
    "wind_speed": r"wind( ?(speed|spd|vel\w*|geschwindigkeit|snelheid))?|wspd|ws|"
    r"(vitesse (du )?|velocidad (del )?)v(en|ien)to?",
    "solar_kw_per_kw": "solar",
    "beam_on_ground": r"direct radiation|bhi",
    "sun": rf"(solar|irradiance|radiation){_SUN}",  # on a plane that the name leaves open
}
_NOT_NEEDED = (
    r"clear|clrsky|toa\b|extra|terrestrial|press|humid|dew|wet|direction|\b(w?dir|wd\w*|rh\w*|ps)\b|"
    r"gust|preci?p|rain|snow|cloud|albedo|zenith|azimuth|flag|quality|uncert|source|ozone|aerosol|"
    r"\b(max|min|std|record|period|uv\w*|kt)\b|soil|module|cell|apparent|feels|density|^column"
)
_PER_M2 = r"\W?(?:per\W)?\W?(?:m\W{0,3}2|sq\W?m|hr\b)"
_UNITS: dict[tuple[str, ...], dict[str, tuple[float, float, bool]]] = {  # factor, shift, is a sum
    SUNNY: {
        rf"w{_PER_M2}": (1, 0, False),
        rf"kw{_PER_M2}": (1e3, 0, False),
        rf"wh{_PER_M2}": (1, 0, True),
        rf"kwh?\W?hr?{_PER_M2}|kwh{_PER_M2}": (1e3, 0, True),
        rf"j{_PER_M2}": (1 / 3600, 0, True),
        rf"kj{_PER_M2}": (1 / 3.6, 0, True),
        rf"mj{_PER_M2}": (1e3 / 3.6, 0, True),
        r"j\W?cm\W?2": (10 / 3.6, 0, True),
    },
    ("temp_air",): {
        r"(?:°|deg\w*)?\W?(?:c|celsius)": (1, 0, False),
        r"(?:°|deg\w*)?\W?(?:f|fahrenheit)": (1 / 1.8, -32 / 1.8, False),
        r"k|kelvin": (1, -273.15, False),
    },
    ("wind_speed",): {
        r"m\W?p?s(?:ec)?(?:\W{0,2}1)?|met(?:er|re)s\Wsecond": (1, 0, False),
        r"km\W?hr?|kph": (1 / 3.6, 0, False),
        r"mph|mp\Wh|mi\Wh": (0.44704, 0, False),
        r"kn|kts?|knots?": (1852 / 3600, 0, False),
    },
    ("solar_kw_per_kw",): {r"kw\W(?:per\W)?kwp?(?:\W+kw\Wkw)?": (1, 0, False)},
}
_HEIGHT = r"(?:(?:at|@) ?)?(?<![\d.])(?<!\bt)(\d+(?:\.\d+)?) ?(?:m|meters?|metres?)\b(?! ?/)"
_FILLERS = r"\b(avg|average|mean|hourly|instant|smp|measured|above ground|agl|in|at)\b"
_USUAL_HUB_M = 50


@dataclass
class Read:
    """A table stamped at the start of each interval, and what the file says beside it."""

    table: pd.DataFrame
    site: dict[str, Any] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Column:
    key: str
    unit: tuple[float, float, bool] | None
    height_m: float | None


def column_of(label: str) -> Column | None:
    """Return what a header names, or None if that or its unit is not known."""
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", unicodedata.normalize("NFKC", label))
    text = text.lower().replace("_", " ")
    height = re.search(_HEIGHT, text)
    text = re.sub(_HEIGHT, " ", text)
    for keys, units in _UNITS.items():
        for form, unit in (*units.items(), ("(?!)", None)):
            rest, count = re.subn(rf"(?<![a-z])(?:{form})(?![a-z\d])", " ", text)
            name = words(rest)
            names = name, " ".join(re.sub(_FILLERS, "", name).split())
            for key in keys if count or unit is None else ():
                if any(re.fullmatch(_NAMES[key], x) for x in names) and (
                    count or key[:5] != "solar"
                ):
                    return Column(key, unit, float(height[1]) if height else None)
    return None


def picked(table: pd.DataFrame, step_min: float, wind_height_m: float | None) -> Read:
    """Return the quantities that mgkit uses, in its units, and name each column that is not one."""
    known = {label: column for label in table if (column := column_of(label))}
    read, used = Read(pd.DataFrame(index=table.index)), []
    for key in _NAMES:
        wanted_m = (wind_height_m or _USUAL_HUB_M) if key == "wind_speed" else 2
        labels = [label for label, column in known.items() if column.key == key]
        if not labels or (key in ("beam_on_ground", "sun") and "ghi" in read.table):
            continue
        label = min(labels, key=lambda x: abs(np.log(max(known[x].height_m or 10, 0.1) / wanted_m)))
        factor, shift, is_sum = known[label].unit or (1, 0, False)
        values = table[label].mask(table[label].isin((999, 999.9, 9999)) & (key not in IRRADIANCE))
        values = values * factor * (60 / step_min if is_sum else 1) + shift
        if key == "beam_on_ground" and "dhi" in read.table:
            key, values = "ghi", values + read.table["dhi"]
        elif key == "sun":
            key = "ghi"
            read.warnings.append(f"{label!r} was taken to be on a horizontal plane (GHI).")
        if key in COLUMNS:
            read.table[key] = values
            used.append(label)
        if key == "wind_speed" and known[label].height_m:
            read.site["wind_height_m"] = known[label].height_m
    read.site["left_out"] = [label for label in table if label not in used]
    unknown = [x for x in table if x not in known and not re.search(_NOT_NEEDED, words(x))]
    if unknown and not {"ghi", "temp_air", "wind_speed"} <= set(read.table):
        read.warnings.append(
            f"Left out, as the name or the unit is not known: {listed(map(repr, unknown[:20]))}. "
            "To use one, name it ghi, dni or dhi (W/m²), temp_air (°C) or wind_speed (m/s)."
        )
    return read
