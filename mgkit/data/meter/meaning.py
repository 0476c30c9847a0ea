"""What a series is: its quantity, unit and direction, decided once from all that the file says."""

import re
from dataclasses import dataclass

import numpy as np

from mgkit.data.meter.numbers import suffixes
from mgkit.data.meter.table import Table, sample, words
from mgkit.data.meter.units import POWER_KW, unit_in

# The first that fits counts. Import and export cross the meter; use and generation lie behind it.
_DIRECTIONS = (
    (None, r"self ?consum|eigenverbr|autoconso|batter|\bstor(ed|age)\b"),
    ("net", r"\bnet(to)?\b"),
    ("import", r"from (the )?(grid|utility)"),
    (
        "export",
        r"export|received|inject|feed ?in|einspeis|teruglever|immess|vertid|reverse|sold|returned|"
        r"surplus|to (the )?(grid|utility)|\b2 (8|29) \d",
    ),
    ("generation", r"generat|produ[ck]|erzeug|opwek"),
    (
        "import",
        r"import|delivered|offtake|bezug|afname|prelev|pr.l.v|soutir|forward|purchas|levering|"
        r"\b1 (8|29) \d",
    ),
    ("use", r"conso|consum|usage|verbrauch|verbruik"),
)
INWARD, OUTWARD = ("import", "use"), ("export", "generation")
_EVEN_WITH_A_UNIT = {
    "a cost": r"\b(costs?|prices?|kosten|preis|prijs|prix|co.t|eur|usd|gbp|chf)\b",
    "gas, water or heat": r"\b(gas|gaz|therms?|steam|thermal|district heat\w*)\b",
    "reactive or apparent power": r"\b([km]?va[rh]*|r.acti[vf]\w*|blind\w*|apparent\w*)\b",
    "direct current": r"\bdc\b",
}
_WITHOUT_A_UNIT = {
    "a cost": r"\b(charges?|bill|amount due)\b",
    "gas, water or heat": r"\b(water|m3|ccf)\b",
    "a temperature": r"temp.rat|celsius|fahrenheit|(dry|wet) ?bulb|dew ?point|"
    r"\b(temp\d*|[osrm]at|tamb|deg ?[cf]|degrees?)\b",
    "a current or a voltage": r"\b(amps?|amp.res?|amperage|current|stromst.rke|intensit.|courant|"
    r"corrie?nte|volts?|voltage|spann[iu]ng|tensi.n|k?v|[iuv]l?[123]|[iv]rms)\b",
    "another quantity": r"\b(co2|emissions?|humidity|irradiance|speed|albedo|pressure|hz|frequency|"
    r"pf|factor|multiplier|soc|duration|length)\b",
}
_SYMBOLS = {  # too short to mean anything but in brackets or after "in"
    "a temperature": r"[°º]? ?[CF]|K",
    "a current or a voltage": r"[mk]?A",
}
_MEANS_ENERGY = r"\b[eé]nerg|\barbeit\b"
MEANS_POWER = r"power|demand|load|leistung|puissance|potencia|potenza|vermogen"
_LABELS = (
    r"\b(rate|tariff?|u?id|indice|.tat|no|nr|number|account|ean|mpan|nmi|serial|code|quality|"
    r"status|flag|year|month|day|weekday|week|hour|minute|period|interval|index|row|count|offset|"
    r"dst)\b|^(meter|channel|)$"
)
_UNITS = r"units?|uom|unit of measure\w*|(ma.+)?einheit|eenheid|unit.|unidad"
STATUS = r"stat(us|e|ut)|quali|flag|code|kennz|valid"


@dataclass(frozen=True)
class Meaning:
    """``other`` says what a series is if not active power or energy; ``unit_column``, which cells
    name its unit row by row."""

    other: str | None = None
    unit: str | None = None
    direction: str | None = None
    unit_column: int | None = None


def direction_of(label: str) -> str | None:
    if signed := re.search(r"(?<!\w)[AP]([-+])(?!\w)", label):  # metering's A+ and P-
        return "import" if signed[1] == "+" else "export"
    text = words(label)
    return next((direction for direction, form in _DIRECTIONS if re.search(form, text)), None)


def is_power(meaning: Meaning, label: str) -> bool | None:
    """Return whether a series is power or energy, by its unit or its name; None if neither says."""
    if meaning.unit:
        return meaning.unit in POWER_KW
    if re.search(r"(?<!\w)A[-+](?!\w)", label) or re.search(_MEANS_ENERGY, words(label)):
        return False
    if re.search(r"(?<!\w)P[-+](?!\w)", label) or re.search(MEANS_POWER, words(label)):
        return True
    return None


def _other(label: str, has_unit: bool) -> str | None:
    text = words(label)
    for forms in (_EVEN_WITH_A_UNIT, {} if has_unit else _WITHOUT_A_UNIT):
        for quantity, form in forms.items():
            if re.search(form, text):
                return quantity
    for quantity, symbol in () if has_unit else _SYMBOLS.items():
        if re.search(rf"[(\[]({symbol})[)\]]| in ({symbol})$", label.strip()):
            return quantity
    return "reactive or apparent power" if re.search(r"(?<!\w)[QR][-+](?!\w)", label) else None


def unit_columns(table: Table) -> list[int]:
    """Return the columns that hold units, by their name or by what is in them."""
    found = []
    for column in table.of_kind("text"):
        name, cells = words(table.names[column]), set(sample(table.body[column], 50))
        holds_units = all(len(cell) < 25 for cell in cells) and any(
            unit_in(cell) and cell.strip() not in ("W", "J", "w", "j") for cell in cells
        )
        # A lone letter is more often a status, such as German metering's W for a true value.
        is_watts = {cell.strip() for cell in cells} == {"W"} and not re.search(STATUS, name)
        is_watts = is_watts and not any(map(unit_in, table.above.to_numpy().ravel()))
        if re.fullmatch(_UNITS, name) or holds_units or is_watts:
            found.append(column)
    return found


def meaning_of(
    table: Table, column: int, rows: np.ndarray, units: list[int], header: str, key: str = ""
) -> Meaning:
    """Weigh a series' header, its ``key`` among interleaved rows, its cells and their units."""
    label, cells = f"{header} {key}", sample(table.body[column], 50)
    written, unit = suffixes(cells), unit_in(label)
    direction = direction_of(key) or direction_of(header)
    other = _other(label, has_unit=bool(unit))
    if signs := written & set("$€£%") or set(re.findall("[$€£%°]", label)):
        other = "a cost" if signs & set("$€£") else other or "another quantity"
    elif not (other or unit or direction):
        is_constant = len(set(cells)) == 1 and (len(cells[0]) > 6 or not table.names[column])
        name = re.sub(r"\b(interval|hour|period) (?=\w)", "", words(header))
        other = "a label" if is_constant or re.search(_LABELS, name) else None
    if unit is None and (own := next(filter(None, map(unit_in, sorted(written))), None)):
        return Meaning(other, own, direction, column)
    beside = min(units, key=lambda each: (each < column, abs(each - column)), default=None)
    if beside is None or (unit and beside != column + 1):
        return Meaning(other, unit, direction)
    stated = " ".join(sample(table.body[beside][rows], 1))
    if unit is None and stated and not unit_in(stated):
        other = other or _other(stated, has_unit=False) or "another quantity"
    return Meaning(other, unit or unit_in(stated), direction, beside)
