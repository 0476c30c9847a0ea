"""What a column of bills holds, by its heading."""

import re
from itertools import groupby

from mgkit.data.meter.table import words
from mgkit.data.meter.units import ENERGY_KWH, POWER_KW, unit_in

VALUES = ("kwh", "peak_kw", "cost")
TOTAL = r"\b(totals?|totaa?le?|sum|summe|gesamt\w*|annual|yearly|overall|ytd)\b"
EXPORT = r"export|received|feed ?in|einspeis|generat|produ[ck]|solar|\bpv\b|\bsold\b|inject"
CURRENCY = r"[$€£¥]|\b(usd|eur|gbp|chf|cad|aud|nzd|dollars?|euros?)\b"
_NO_TOTAL = (  # rates, averages, comparisons and other utilities
    r"\b(per|avg|average|mean|daily|rate|price|preis|prix|factor|multiplier|last year|prior year|"
    r"previous year|budget|forecast|balance|account|acct|gas|therms?|water|ccf|co2|k?va|k?varh?|"
    r"temp\w*|[hc]dd|contract\w*|change)\b"
)
_MONEY = (
    r"amount|cost|charges?\b|\bpaid\b|payment|spend|betrag|kosten|montant|co.t\b|importe|bedrag"
)
# The first that fits counts.
_BY_WORD = (
    ("register", r"\b(read(ing)?s?|index|register)\b|hlerstand|meterstand"),
    ("peak_kw", r"demand|\bmax\w*|peak$|spitze|leistung|puissance|potencia|piek"),
    ("kwh", r"\bus(age|ed?)\b|consum|conso\b|[eé]nerg|electricity|\bunits\b|verbr|import\b"),
    ("cost", r"^(total )?(bill|billed|invoice|total)( total)?$"),
)
_OF_TIME = (
    ("due", r"\b(due|paid|payment)\b"),
    ("period", r"\b(from|start|von)\b.*\b(to|end|bis)\b"),
    ("start", r"\b(start\w*|begin\w*|from|prev\w*|prior|von|d.but|du|van|desde)\b"),
    ("end", r"\b(end\w*|to|thr(u|ough)|until|read\w*|bis|fin|au|tot|hasta|ables\w*|relev.)\b"),
    ("month", r"month|monat|\b(mois|mese?|maand)\b"),
    ("end", r"\b(bill|invoice|statement|issue)\w* date|rechnungsdatum"),
    ("period", r"p.riod|zeitraum|cycle|\bdates\b"),
    ("date", r"date|datum|fecha"),
)


def value_role(heading: str) -> str | None:
    """Return what a column of numbers is: one of `VALUES`, year, month, days or register."""
    text, unit = words(heading), unit_in(heading)
    if re.fullmatch(r"(bill\w* |fiscal |calendar )?(year|yr|jahr|ann.e|a.o|jaar)", text):
        return "year"
    if re.fullmatch(r"(bill\w* )?(month|mo|monat|mois|mese?|maand)( no| number)?", text):
        return "month"
    if re.search(r"\b(days|tage|jours)\b", text) and not unit:
        return "days"
    is_rate = re.search(r"(?i)/ *(k|mwh|da?y?\b|sq|ft|m2|unit)|%|¢", heading)
    per_month = r"\bper (month|bill|period)\b"
    if is_rate or re.search(_NO_TOTAL, re.sub(per_month, "", text)):
        return None
    if re.search(CURRENCY, heading.lower()) or (re.search(_MONEY, text) and not unit):
        return "cost"
    by_word = next((role for role, form in _BY_WORD if re.search(form, text)), None)
    if unit in POWER_KW:
        return "peak_kw"
    if unit in ENERGY_KWH and by_word != "register":
        return "cost" if re.search(r"\b(cost|charges?)\b", text) else "kwh"
    return by_word


def time_role(heading: str) -> str:
    """Return what a column of dates is: month, period, start, end, due, or just a date."""
    return next((role for role, form in _OF_TIME if re.search(form, words(heading))), "date")


def split_headings(line: str) -> list[str]:
    """Split a header whose columns are only spaced, where what its words name changes."""
    if len(spaced := re.split(r" {2,}", line)) > 1:
        return spaced
    named, role = [], "time"
    for word in line.split():
        own = value_role(word)
        role = own if own in (*VALUES, "days") else role
        named.append((role, word))
    return [" ".join(word for _, word in group) for _, group in groupby(named, lambda x: x[0])]
