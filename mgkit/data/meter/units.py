"""Units of power and energy, and how files name them."""

import re
import unicodedata

_PREFIXES = {"": 1e-3, "k": 1.0, "M": 1e3, "G": 1e6}
POWER_KW = {f"{prefix}W": size for prefix, size in _PREFIXES.items()}
ENERGY_KWH = {f"{prefix}Wh": size for prefix, size in _PREFIXES.items()}
ENERGY_KWH |= {f"{prefix}J": size / 3600 for prefix, size in _PREFIXES.items()}
UNITS = {unit.lower(): unit for unit in (*POWER_KW, *ENERGY_KWH)}

_SPELLED = re.compile(r"(kilo|mega|giga|(?<![^\W_\d])[kmg])?[- _]?(watts?|joules?)")
_HOURS = r"[ ·._*-]?(?:hours?|stunden?|heures?|hrs?|hs?)"
_SHORT = re.compile(rf"(?<![^\W_\d])(?:([kmg])[ _-]?)?(w{_HOURS}|w|j)(?:ac|dc|e)?(?![^\W_\d])")
_PER = re.compile(r"\s*(?:/|per )\s*(m\^?[2²]|m2|sq|ft|h\b|hr|hour)")


def units_in(text: str) -> list[str]:
    """Return the units that some text names, without rates such as W/m² and $/kWh."""
    text = unicodedata.normalize("NFKC", text)
    text = re.sub(
        r"(?<=[a-z]{3})(?=(?:[kKM]W[hH]?|[KM]wh?|(?<![km])Wh)(?![a-z]))", " ", text
    ).lower()
    text = _SPELLED.sub(lambda m: f" {(m[1] or ' ')[0]}{m[2][0]}", text)
    found = []
    for match in _SHORT.finditer(text):
        base = "wh" if len(match[2]) > 1 else match[2]
        per = _PER.match(text, match.end())
        is_price = re.search(r"([$€£¢]|eur|usd|ct?|p|g|kg)\s*(/|per)\s*$", text[: match.start()])
        if per and per[1].startswith("h") and base == "wh":  # kWh/h is kW
            base = "w"
        elif (per and (base == "w" or not per[1].startswith("h"))) or is_price:  # kW/h is unclear
            continue
        found.append(UNITS[(match[1] or "") + base])
    return list(dict.fromkeys(found))


def unit_in(text: str) -> str | None:
    """Return the one unit that some text names; of several, the one in brackets."""
    found = units_in(text)
    if len(found) > 1:
        found = units_in(" ".join(re.findall(r"[(\[](.*?)[)\]]", text)))
    return found[0] if len(found) == 1 else None
