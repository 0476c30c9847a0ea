"""Step 5: choose which series to read, by what each one means."""

import re
from itertools import combinations, permutations

import numpy as np
import pandas as pd

from mgkit.base.display import listed
from mgkit.base.errors import InputError, offering, suggest
from mgkit.data.meter.channels import Channel, channels_of
from mgkit.data.meter.job import Job
from mgkit.data.meter.meaning import INWARD, OUTWARD, is_power, meaning_of
from mgkit.data.meter.numbers import parse_numbers
from mgkit.data.meter.quality import count_dropped
from mgkit.data.meter.sums import take_turns
from mgkit.data.meter.table import Table, sample, words
from mgkit.data.meter.times import Times
from mgkit.data.meter.units import POWER_KW, UNITS
from mgkit.data.plausibility import HIDDEN_SOLAR

_MOST_NAMED = 30


def choose(table: Table, times: Times, job: Job) -> tuple[list[Channel], list[Channel]]:
    """Return the channels to add up, and those to subtract."""
    timed = ~np.isnan(times.stamps.seconds)
    if not timed.any():
        example = " ".join(table.body.iloc[0][sorted(times.columns)])
        raise job.error(
            f"none of its times can be read, such as {example[:60]!r}. Write them like "
            "2024-03-01 06:15."
        )
    _refuse_formulas(table, timed, job)
    file = _File(table, times, channels_of(table, times, job), job)
    added, taken = (file.likeliest(), []) if job.column is None else file.named(job.column)
    after = added[0].column + 1
    if any(table.names.values()) and table.kinds.get(after) == "number" and not table.names[after]:
        row = table.body.index[(table.body[after] != "").argmax()]
        raise job.error(
            "has more cells than the header names. If a number holds a comma, it needs quotes.", row
        )
    count_dropped(table, timed, added[0].column, job)
    file.tell(added + taken)
    return added, taken


def _refuse_formulas(table: Table, timed: np.ndarray, job: Job) -> None:
    """Stop if the series that is wanted may be one of formulas with no saved values."""
    for column in table.of_kind("text") if "formulas" in job.facts else ():
        name = table.names[column]
        is_unsaved = any(cell.startswith("=") for cell in sample(table.body[column][timed], 5))
        is_wanted = job.column is None or words(name) in words(str(job.column))
        is_wanted = is_wanted or words(str(job.column)) in (*INWARD, *OUTWARD, "net")
        if is_unsaved and is_wanted and not meaning_of(table, column, timed, [], name).other:
            raise job.error(f"{name!r} cannot be read.")


class _File:
    """A file's channels, and the choice among them."""

    def __init__(self, table: Table, times: Times, channels: list[Channel], job: Job) -> None:
        self.table, self.seconds, self.all, self.job = table, times.stamps.seconds, channels, job
        self.electric = [each for each in channels if not each.meaning.other]

    def values(self, channel: Channel) -> pd.Series:
        cells = self.table.body[channel.column][channel.rows]
        values = pd.Series(parse_numbers(cells, self.job, quiet=True), self.seconds[channel.rows])
        return values[~values.index.duplicated()]

    def likeliest(self) -> list[Channel]:
        left = self.electric or self.all
        known = [each for each in left if each.meaning.unit or each.meaning.direction]
        if known and all(not self.table.names[c.column] for c in left if c not in known):
            left = known
        if len(left) == 2 and self._is_one_in_two_units(*left):
            return [each for each in left if each.meaning.unit not in POWER_KW]
        inward = [each for each in left if each.meaning.direction in INWARD]
        if len(left) > 1 and inward and all(each.meaning.direction for each in left):
            flow = self._without_repeats(inward)
            if len({each.meaning.direction for each in inward}) == 1 and self._take_turns(flow):
                self._warn_of_exports(flow, left)
                return flow
        if len(left) > 1 and not self.electric:
            found = listed(f"{x.label!r} is {x.meaning.other}" for x in left[:_MOST_NAMED])
            raise self.job.error(f"holds no series of electric power or energy: {found}.")
        if len(left) > 1:
            total = " column='import' adds up the imports." if len(self.flow(INWARD)) > 1 else ""
            error = self.job.error(
                f"holds {len(left)} series, so say which to read with column=; several are added "
                f"up. They are: {_names(left)}.{total}"
            )
            raise offering((channel.label for channel in left), error)
        return left

    def named(self, name: str | list[str]) -> tuple[list[Channel], list[Channel]]:
        if not isinstance(name, str):
            added = [channel for each in name for channel in self._one_way(each)]
            if len(set(added)) < len(added):
                raise self.job.error(f"column: {name!r} names a series twice.")
            if len(self._in_one_form(added)) < len(added) and self._has_twins(added):
                raise self.job.error(
                    f"column: {name!r} would add the energy and the power of one flow. Keep one."
                )
            if len({each.meaning.direction in OUTWARD for each in added}) > 1:
                self.job.warnings.append("An export or a generation was added, not subtracted.")
            return added, []
        wanted = words(name)
        inward, outward = self.flow(INWARD), self.flow(OUTWARD)
        for matches in (
            [each for each in self.all if each.label == name],
            [each for each in self.all if words(each.label) == wanted],
        ):
            if len(matches) == 1:
                return matches, []
        if flow := {"import": inward, "export": outward}.get(wanted):
            return flow, []
        if wanted == "net" and len(net := self.flow(("net",))) == 1:
            return net, []
        if wanted == "net" and inward and outward:
            return inward, outward
        holding = [x for x in self.all if wanted and f" {wanted} " in f" {words(x.label)} "]
        under = [x for x in self.electric if words(self.table.names[x.column]) == wanted]
        for matches in (holding, [each for each in holding if each in self.electric], under):
            if len(matches) == 1:
                return matches, []
        if len(parts := re.split(r"\s+\+\s+", name)) > 1:
            return self.named(parts)
        if wanted == "import" and len(self.electric) == 1 and not outward:
            self.job.notes.append("The only series states no direction, and was taken as import.")
            return self.electric, []
        raise self._unknown(name)

    def _one_way(self, name: str) -> list[Channel]:
        added, taken = self.named(name)
        if taken:
            raise self._unknown(name)
        return added

    def _unknown(self, name: str) -> InputError:
        hint = suggest(name, [each.label for each in self.electric or self.all])
        return self.job.error(
            f"column: {name!r} does not name exactly one series with numbers. {hint}"
        )

    def flow(self, directions: tuple[str, ...]) -> list[Channel]:
        """Return what goes one way: through the meter if the file has that, or else behind it."""
        for direction in directions:
            if found := [each for each in self.electric if each.meaning.direction == direction]:
                return self._without_repeats(found)
        return []

    def _without_repeats(self, flow: list[Channel]) -> list[Channel]:
        """Leave out what would count the same energy twice: its power, register or total."""
        flow = [each for each in flow if each.meaning.unit] or flow
        flow = self._in_one_form(flow)
        if not 1 < len(flow) <= _MOST_NAMED:
            return flow
        values = {each: self.values(each).dropna().sort_index() for each in flow}
        flow = [each for each in flow if not _only_rises(values[each])] or flow
        table = pd.concat([values[each] for each in flow], axis=1, sort=True).fillna(0).to_numpy()
        for channel, own in zip(flow, table.T, strict=True) if len(flow) > 2 else ():
            if np.abs(table.sum(axis=1) - 2 * own).sum() < 0.02 * np.abs(own).sum():
                return [channel]
        return flow

    def _in_one_form(self, flow: list[Channel]) -> list[Channel]:
        """Keep the energy of a flow that is given as power too; or its power, if unit= is one."""
        forms = {channel: is_power(channel.meaning, channel.text) for channel in flow}
        if None in forms.values() and len(flow) <= _MOST_NAMED:
            for energy, power in permutations(flow, 2):
                if self._is_power_of(power, energy):
                    forms |= {energy: False, power: True}
        if True not in forms.values() or set(forms.values()) == {True}:
            return flow
        if False not in forms.values() and not any(channel.meaning.unit for channel in flow):
            return flow  # one name happens to hold a word for power
        wants_power = UNITS.get(str(self.job.unit).strip().lower()) in POWER_KW
        return [channel for channel in flow if bool(forms[channel]) == wants_power]

    def _is_power_of(self, power: Channel, energy: Channel) -> bool:
        """Whether one series is another times the steps in an hour, row by row."""
        pair = pd.concat([self.values(power), self.values(energy)], axis=1, sort=True).dropna()
        if len(pair) < 2:
            return False
        per_hour = 3600 / np.median(np.diff(pair.index))
        kw, kwh = pair.to_numpy().T
        return bool(per_hour > 1 and np.abs(kw - per_hour * kwh).sum() < 0.01 * np.abs(kw).sum())

    def _has_twins(self, channels: list[Channel]) -> bool:
        """Whether two of some series rise and fall as one."""
        table = pd.concat(map(self.values, channels[:_MOST_NAMED]), axis=1, sort=True)
        return bool((np.triu(table.corr(), 1) > 0.999).any())

    def _take_turns(self, flow: list[Channel]) -> bool:
        values = map(self.values, flow) if len(flow) > 1 else ()
        return len(flow) <= _MOST_NAMED and all(take_turns(*x) for x in combinations(values, 2))

    def _is_one_in_two_units(self, *pair: Channel) -> bool:
        (unit, direction), (other_unit, other_direction) = (
            (each.meaning.unit, each.meaning.direction in OUTWARD) for each in pair
        )
        if not (unit and other_unit) or (unit in POWER_KW) == (other_unit in POWER_KW):
            return False
        one, other = map(self.values, pair)
        is_alike = len(one) == len(other) and one.std() > 0 < other.std() and one.corr(other) > 0.99
        return is_alike and direction == other_direction

    def _warn_of_exports(self, flow: list[Channel], left: list[Channel]) -> None:
        others = [x for x in left if x.meaning.direction in OUTWARD and self.values(x).abs().sum()]
        others += [
            x
            for x in left
            if x.meaning.direction == "net" and not self.values(x).equals(self.values(flow[0]))
        ]
        if others:
            self.job.warn(
                HIDDEN_SOLAR,
                f"The file holds {_names(others)} beside {_names(flow)}, and only that import was "
                "read. With generation behind the meter, the site's own use is higher. For import "
                "less export, give column='net'.",
            )

    def tell(self, chosen: list[Channel]) -> None:
        """Name what was left out, and warn if what was read does not seem to be a load."""
        job, meaning = self.job, chosen[0].meaning
        job.facts["direction"] = meaning.direction
        job.facts["columns"] = [channel.label for channel in self.electric[:_MOST_NAMED]]
        if rest := [x for x in self.all if x not in chosen and x.meaning.other != "a label"]:
            job.notes.append(f"Left out: {_names(rest)}.")
        if len(chosen) > 1:
            job.notes.append(f"These were combined: {listed(repr(x.label) for x in chosen)}.")
        if job.column is None and meaning.direction == "export":
            job.warnings.append(
                f"The only series, {chosen[0].label!r}, is an export to the grid and not a load. "
                "If that is what you want, give column='export'."
            )
        if job.column is None and meaning.other not in (None, "a label"):
            job.warnings.append(
                f"{chosen[0].label!r} seems to be {meaning.other}, and was read as electric power."
            )


def _only_rises(values: pd.Series) -> bool:
    return values.is_monotonic_increasing and values.nunique() > 12


def _names(channels: list[Channel]) -> str:
    more = f" and {len(channels) - _MOST_NAMED:,} more" * (len(channels) > _MOST_NAMED)
    return ", ".join(repr(each.label) for each in channels[:_MOST_NAMED]) + more
