"""Convert Green Button XML and NEM12 files to a table of readings."""

import io
import re
from dataclasses import dataclass, field
from xml.etree import ElementTree

import numpy as np
import pandas as pd

from mgkit.data.meter.job import Job
from mgkit.data.meter.sums import take_turns
from mgkit.data.meter.units import POWER_KW, unit_in

MAX_DEPTH = 30
_HEADER = ["start", "duration (min)", "channel", "unit", "value"]
_UNITS = {"72": "Wh", "38": "W", "31": "J"}  # ESPI's codes
_FLOWS = {"1": "import", "19": "export", "4": "net"}


@dataclass
class _Entry:
    """An entry of the Atom feed: its links, and the readings or the facts in it."""

    links: list[tuple[str, str]] = field(default_factory=list)
    kinds: set[str] = field(default_factory=set)
    facts: dict[str, str] = field(default_factory=dict)
    readings: list[tuple[str, str, str]] = field(default_factory=list)

    def hrefs(self, *relations: str) -> set[str]:
        return {href.rstrip("/") for relation, href in self.links if relation in relations}


def _entries(text: str, job: Job) -> list[_Entry]:
    if re.search(r"<!(DOCTYPE|ENTITY)", text, re.I):
        raise job.error("has a DOCTYPE, as a web page does. Green Button XML declares no entities.")
    entries, depth = [_Entry()], 0
    try:
        for event, element in ElementTree.iterparse(io.StringIO(text.lstrip()), ("start", "end")):
            depth += 1 if event == "start" else -1
            if depth > MAX_DEPTH:
                raise job.error(f"its XML is nested more than {MAX_DEPTH} levels deep.")
            tag, entry = element.tag.rpartition("}")[2], entries[-1]
            if event == "start":
                entry.kinds.add(tag)
            elif tag == "link":
                entry.links.append((element.get("rel", ""), element.get("href", "")))
            elif tag == "IntervalReading":
                keys = ("start", "duration", "value")
                entry.readings.append(
                    tuple(element.findtext(f".//{{*}}{k}", "").strip() for k in keys)
                )
                element.clear()
            elif tag in ("ReadingType", "LocalTimeParameters", "interval"):
                entry.facts |= {e.tag.rpartition("}")[2]: (e.text or "").strip() for e in element}
            elif tag == "ServiceCategory":
                entry.facts["service"] = element.findtext("{*}kind", "0").strip()
            elif tag == "entry":
                entries.append(_Entry())
                element.clear()
    except ElementTree.ParseError as error:
        raise job.error(f"not valid XML ({error}). Download it again.") from None
    return entries


def _reading_type(block: _Entry, entries: list[_Entry], types: list[_Entry], job: Job) -> _Entry:
    """Follow the links from a block to its type; without links, take the last type before it."""
    own = block.hrefs("self", "up")
    for meter in (each for each in entries if "MeterReading" in each.kinds):
        below = any(href.startswith(f"{root}/") for root in meter.hrefs("self") for href in own)
        if below or own & meter.hrefs("related"):
            for each in types:
                if each.hrefs("self") & meter.hrefs("related"):
                    return each
    if not types and job.unit is None:
        raise job.error("has no ReadingType to say its unit. Give unit=, usually 'Wh' or 'kWh'.")
    if not types:
        return _Entry(facts=block.facts | {"uom": str(job.unit)})
    position = {id(each): i for i, each in enumerate(entries)}
    return next((t for t in reversed(types) if position[id(t)] <= position[id(block)]), types[0])


def green_button(text: str, job: Job) -> pd.DataFrame:
    """Return the electricity readings of a Green Button (ESPI) file."""
    entries = _entries(text, job)
    for facts in (each.facts for each in entries if "unitOfMeasure" in each.facts):
        # Some utilities describe the readings in words, within the block itself.
        facts["intervalLength"] = facts.get("secondsPerInterval", "")
        facts["uom"] = facts["unitOfMeasure"]
    types = [each for each in entries if "uom" in each.facts]
    described = [each for each in entries if not each.readings]
    not_electric = {  # usage points of gas, water or heat
        f"{href}/"
        for each in entries
        if each.facts.get("service", "0") != "0"
        for href in each.hrefs("self")
    }
    series: dict[tuple[str, str], list[tuple[int, float, float]]] = {}
    meters: dict[str, int] = {}
    for block in (each for each in entries if each.readings):
        kind = (
            types[0]
            if len(types) == 1
            else _reading_type(
                block, entries if not block.links else [*described, block], types, job
            )
        )
        facts = kind.facts
        unit = _UNITS.get(facts["uom"]) or unit_in(facts["uom"])
        is_register = facts.get("accumulationBehaviour") in ("1", "2", "3", "9") and len(types) > 1
        if not unit or is_register or facts.get("commodity", "1") not in ("0", "1", "2", ""):
            continue
        if any(href.startswith(tuple(not_electric)) for href in block.hrefs("self", "up")):
            job.notes.append("The readings of a service other than electricity were left out.")
            continue
        point = re.search(r"UsagePoint/([^/]+)", " ".join(sorted(block.hrefs("self", "up"))))
        try:
            scale = 10.0 ** int(facts.get("powerOfTenMultiplier") or 0)
            usual = facts.get("intervalLength") or "nan"
            readings = [
                (int(start), float(length or usual) / 60, float(value or "nan") * scale)
                for start, length, value in block.readings
            ]
        except (ValueError, OverflowError) as error:
            raise job.error(
                f"an IntervalReading lacks a sound start, duration or value ({error})."
            ) from None
        number = meters.setdefault(point[1] if point else "", len(meters) + 1)
        flow = _FLOWS.get(facts.get("flowDirection", ""), "value")
        series.setdefault((f"{flow} of meter {number}", unit), []).extend(readings)
    rows = [_HEADER, *_finest(series, job)]
    if len(rows) == 1:
        raise job.error(
            "is XML, but holds no Green Button readings of electricity by the hour or less."
        )
    for row in rows[1:] if len(meters) == 1 else ():
        row[2] = row[2].removesuffix(" of meter 1")
    clock = next((each.facts for each in entries if "tzOffset" in each.facts), {})
    if re.fullmatch(r"-?[1-9]\d{2,4}", clock.get("tzOffset", "")):
        job.facts["offsets_min"] = [
            int(clock["tzOffset"]) // 60,
            60 * (clock.get("dstOffset") == "3600"),
        ]
    job.facts["separator"] = "typed"
    return pd.DataFrame(rows, dtype=str)


def _finest(
    series: dict[tuple[str, str], list[tuple[int, float, float]]], job: Job
) -> list[list[str]]:
    """Return rows with each channel's energy once: not again as power, or in longer intervals."""
    rows: list[list[str]] = []
    covered: dict[str, np.ndarray] = {}
    for (channel, unit), readings in sorted(series.items(), key=lambda x: x[0][1] in POWER_KW):
        table = pd.DataFrame(readings, columns=["start", "length", "value"])
        for length, own in table[~(table["length"] > 60)].groupby("length", dropna=False):
            known, starts = covered.get(channel, np.zeros(0)), own["start"].to_numpy()
            ends = starts + 60 * np.nan_to_num(length)
            is_new = np.searchsorted(known, starts) == np.searchsorted(known, ends)
            if not is_new.all():
                job.notes.append(f"Readings in {unit} that repeat finer ones were left out.")
            covered[channel] = np.sort(np.r_[known, starts[is_new]])
            rows += [
                [str(t), f"{length:g}", channel, unit, repr(x)]
                for t, _, x in own[is_new].itertuples(index=False)
            ]
    return rows


def nem12(cells: pd.DataFrame, job: Job) -> pd.DataFrame:
    """Return the readings of an Australian NEM12 file, whose times have no clock changes."""
    rows: list[list[str]] = []
    channel, unit, meter, step = "", "", "", 0
    several = cells.loc[cells[0] == "200", 1].nunique() > 1
    for number, (record, *fields) in enumerate(cells.to_numpy().tolist(), 1):
        try:
            if record == "200":
                other = "stream" if unit_in(fields[6]) else "reactive"
                flow = {"E": "import", "B": "export"}.get(fields[3][:1], other)
                channel = f"{flow} {fields[3]}" + (f" of {fields[0]}" if several else "")
                meter, unit, step = fields[5], fields[6], int(fields[7])
            elif record == "300":
                day = f"{fields[0][:4]}-{fields[0][4:6]}-{fields[0][6:]}"
                for i in range(1440 // step):
                    start = f"{day} {i * step // 60:02}:{i * step % 60:02}"
                    value = fields[1 + i].replace(",", ".")  # as a spreadsheet may save it
                    rows.append([day, meter, start, str(step), channel, unit, value])
            # Quality N means no data, though zeros stand there: for the day, or a part of it.
            if record == "300" and "".join(fields[1 + 1440 // step :][:1]).startswith("N"):
                record, fields = "400", ["1", str(1440 // step), "N"]
            if record == "400" and fields[2].startswith("N"):
                for row in rows[-1440 // step :][int(fields[0]) - 1 : int(fields[1])]:
                    row[-1] = ""
        except (ValueError, IndexError, ZeroDivisionError):
            raise job.error("this NEM12 record is incomplete.", number) from None
    table = pd.DataFrame(rows, columns=["day", "meter", *_HEADER], dtype=str)
    days = table.groupby(["channel", "unit", "day"])
    rows = [_HEADER]
    for _, day in table[days["meter"].transform("nunique") == 2].groupby(days.ngroup()):
        if joined := _across_exchange(day):
            table, rows = table.drop(day.index), rows + joined
            job.notes.append(f"The meter was exchanged on {day['day'].iloc[0]}; both were read.")
    return pd.DataFrame(rows + table[_HEADER].to_numpy().tolist(), dtype=str)


def _across_exchange(day: pd.DataFrame) -> list[list[str]]:
    """Add up a day that two meters report, each with zeros while it was not fitted."""
    step = day["duration (min)"].astype(int).max()
    starts = pd.to_datetime(day["start"], errors="coerce").dt.floor(f"{step}min")
    values = pd.to_numeric(day["value"], errors="coerce")
    old, new = (x.groupby(starts).sum(min_count=1) for _, x in values.groupby(day["meter"]))
    if not take_turns(old, new) and ((old > 0) & (new > 0)).sum() > 1:
        return []
    about = [str(step), *day[["channel", "unit"]].iloc[0]]
    return [[str(t), *about, f"{x:.10g}"] for t, x in old.add(new, fill_value=0).items()]
