"""Turn a record of the Utility Rate Database (URDB) into rates."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from mgkit.base.errors import InputError, number, shown
from mgkit.data.tariffs.rates import (
    SATURDAY,
    SCHEDULE,
    SUNDAY,
    USUAL_WINDOW_MIN,
    WEEKDAY,
    Rates,
    Tier,
    Tiers,
)
from mgkit.data.tariffs.urdb_fields import in_usual_spelling, left_out

_LARGEST = 1e15  # some records write "no limit" as a long row of nines
_TIER_KEYS = ("rate", "adj", "sell", "max", "unit")
_ENERGY_LIMITS = {"kwh": "above", "kwh daily": "above_per_day", "kwh/kw": "above_per_kw"}
_NET_BILLING = ("net billing instantaneous", "net billing hourly")


def urdb_rates(record: Mapping[str, Any]) -> Rates:
    """Return a record's rates. An error names the field that is wrong."""
    return _Reader(in_usual_spelling(record)).rates()


class _Reader:
    """Reads a record's charges, and keeps a list of those that it has to leave out."""

    def __init__(self, record: dict[str, Any]) -> None:
        self.record = record
        self.not_billed = list(left_out(record))

    def rates(self) -> Rates:
        energy = self.structure("energyratestructure")
        sell = self.structure("energyratestructure", ("sell",))
        timed = self.demand("demandratestructure", "demandrateunit")
        flat = self.demand("flatdemandstructure", "flatdemandunit")
        fixed = self.recurring("fixedchargefirstmeter", "fixedchargeunits", "fixedmonthlycharge")
        minimum = self.recurring("mincharge", "minchargeunits", "minmonthlycharge")
        if not (energy or timed or flat or any(fixed + minimum)):
            raise InputError("energyratestructure: is missing, and the rate has no other charge.")
        free = [[Tier(0.0)]]
        rates = Rates(
            energy_period=self.schedule("energy", len(energy)),
            demand_period=self.schedule("demand", len(timed)),
            energy=Tiers.of(energy or free),
            sell=Tiers.of(sell or free),
            flat_demand=Tiers.of([(flat or free)[i] for i in self.seasons(len(flat))]),
            timed_demand=Tiers.of(timed or free),
            timed_periods=np.eye(len(timed or free), dtype=bool),
            fixed_per_month=fixed[0],
            fixed_per_day=fixed[1],
            minimum_per_month=minimum[0],
            minimum_per_day=minimum[1],
            ratchet=self.ratchet(),
            ratchet_months=self.lookback_months(),
            demand_window_min=self.amount("demandwindow", 0, 1440) or USUAL_WINDOW_MIN,
        )
        if rates.ratchet.any() and rates.has_demand and not rates.flat_demand.price.any():
            rates = replace(rates, on_peak=_on_peak(rates))
        # Where the record states a price for exports, they earn that and not the retail price.
        is_net_metered = self.has_net_metering() and not rates.sell.price.any()
        not_billed = tuple(dict.fromkeys(self.not_billed))
        return replace(
            rates,
            is_net_metered=is_net_metered,
            is_netted_hourly=_word(self.record.get("dgrules")) == "net billing hourly",
            not_billed=not_billed,
        )

    def amount(self, key: str, low: float = -_LARGEST, high: float = _LARGEST) -> float:
        return _number(key, self.record.get(key), low, high)

    def structure(self, key: str, prices: Sequence[str] = ("rate", "adj")) -> list[list[Tier]]:
        """Return each period's tiers. A tier costs the sum of its fields named in ``prices``."""
        periods = _list(key, self.record.get(key, ()), "periods")
        return [self.tiers(key, i, period, prices) for i, period in enumerate(periods)]

    def tiers(self, key: str, period: int, given: Any, prices: Sequence[str]) -> list[Tier]:
        if isinstance(given, Mapping) and len(given) == 1:  # {"energyRateTiers": [...]}
            (given,) = given.values()
        if not _list(f"{key}.{period}", given, "tiers"):
            raise InputError(f"{key}.{period}: is empty, but a period needs at least one tier.")
        is_energy = key == "energyratestructure"
        tiers: list[Tier] = []
        start: dict[str, float] = {}
        unit, limits = "kWh", []
        for i, tier in enumerate(given):
            place = f"{key}.{period}.{i}"
            if not isinstance(tier, Mapping):
                raise InputError(f"{place}: found {shown(tier)}, but a tier has keys such as rate.")
            if tier.get("rate", 0) in (None, "") and not tier.get("adj"):
                self.not_billed.append(f"the tier {place}, whose rate is empty")
            tier = in_usual_spelling(tier)
            for name in tier:
                if name not in _TIER_KEYS or (name == "sell" and not is_energy and tier[name]):
                    self.not_billed.append(f"the unknown field {shown(name)} in {key}")
            price = sum(_number(f"{place}.{name}", tier.get(name)) for name in prices)
            tiers.append(Tier(price, **start))
            if not is_energy and _word(tier.get("unit", "kW")) != "kw":
                self.not_billed.append(f"tiers in {shown(tier['unit'])} ({key}), billed as kW")
            unit = tier.get("unit", unit)
            limit = _ENERGY_LIMITS.get(_word(unit)) if is_energy else "above"
            limits.append(limit)
            if limit is None:
                self.not_billed.append(
                    f"tiers in {shown(unit)} ({key}), billed at the price of the first"
                )
            if limit is None or i == len(given) - 1:  # the last tier has no end
                break
            if "max" not in tier and limit == "above" and "above_per_kw" in limits:
                tier["max"] = _LARGEST  # it ends with its block
            if "max" not in tier:
                raise InputError(f"{place}.max: is missing, but only the last tier has no end.")
            start = {limit: _number(f"{place}.max", tier["max"], start.get(limit, 0), np.inf)}
        return _nested(tiers, limits)

    def demand(self, key: str, unit_key: str) -> list[list[Tier]]:
        periods = self.structure(key)
        unit = self.record.get(unit_key, self.record.get("demandunits", "kW"))
        if _word(unit) == "kw" or not any(tier.price for each in periods for tier in each):
            return periods
        if _word(unit) == "kva":
            self.not_billed.append(f"the power factor, as demand in kVA ({key}) is billed as kW")
            return periods
        self.not_billed.append(f"the demand charge in {shown(unit)} ({key})")
        return [[Tier(0.0)] for _ in periods]

    def schedule(self, kind: str, periods: int) -> np.ndarray:
        """Return the period of each month, type of day and hour."""
        found = np.zeros(SCHEDULE, dtype=np.int64)
        for name, days in (("weekday", [WEEKDAY]), ("weekend", [SATURDAY, SUNDAY])):
            key = f"{kind}{name}schedule"
            if self.is_given(key, f"{kind}ratestructure", periods):
                for month, hours in enumerate(_list(key, self.record[key], "months", 12)):
                    place = f"{key}.{month}"
                    found[month, days] = _periods(place, _list(place, hours, "hours", 24), periods)
        return found

    def seasons(self, periods: int) -> list[int]:
        """Return each month's period of flat demand."""
        key = "flatdemandmonths"
        if not self.is_given(key, "flatdemandstructure", periods):
            return [0] * 12
        return _periods(key, _list(key, self.record[key], "months", 12), periods)

    def is_given(self, schedule: str, structure: str, periods: int) -> bool:
        """Return whether a schedule is there. One period needs none."""
        if schedule not in self.record and periods > 1:
            raise InputError(f"{schedule}: is missing, but {structure} has {periods} periods.")
        if schedule in self.record and not periods and structure == "energyratestructure":
            raise InputError(f"{structure}: is missing, but {schedule} refers to it.")
        return schedule in self.record

    def recurring(self, key: str, unit_key: str, older_key: str) -> tuple[float, float]:
        """Return a fixed or a minimum charge, as so much a month and so much a day."""
        amount, unit = self.amount(key), self.record.get(unit_key, "$/month")
        if not amount:
            return self.amount(older_key), 0.0
        if _word(unit) == "$/month":
            return amount, 0.0
        if _word(unit) == "$/day":
            return 0.0, amount
        if _word(unit) == "$/year" and key != "mincharge":  # a year's minimum is no monthly floor
            return amount / 12, 0.0
        self.not_billed.append(f"the charge of {amount:g} in {shown(unit)} ({key})")
        return 0.0, 0.0

    def ratchet(self) -> np.ndarray:
        """Return, by month, the share of its peak that later months pay for at least."""
        counts = [_flag("lookbackmonths", each) for each in self.monthly("lookbackmonths")]
        if any(counts) and self.amount("lookbackrange"):
            self.not_billed.append(
                "a ratchet on any peak outside lookbackmonths or beyond lookbackrange, as the "
                "record gives both, which exclude each other"
            )
        share = _share("lookbackpercent", self.record.get("lookbackpercent"))
        key = "demandratchetpercentage"
        by_month = [_share(key, each) for each in self.monthly(key)]
        return np.maximum(share * np.array(counts if any(counts) else 1), by_month)

    def lookback_months(self) -> int:
        months = self.amount("lookbackrange", 0, 1200)
        if not months.is_integer():
            raise InputError(f"lookbackrange: found {months}, but it must be a whole number.")
        return int(months) or 11

    def monthly(self, key: str) -> Sequence[Any]:
        return _list(key, self.record.get(key, [0] * 12), "months", 12)

    def has_net_metering(self) -> bool:
        """Return whether the record says so, and nowhere says otherwise."""
        says = []
        if "usenetmetering" in self.record:
            says.append(_flag("usenetmetering", self.record["usenetmetering"]))
        if (rule := self.record.get("dgrules")) is not None:
            says.append(_word(rule) == "net metering")
            if _word(rule) not in ("net metering", *_NET_BILLING):
                self.not_billed.append(f"the rule {shown(rule)} for own generation (dgrules)")
        return bool(says) and all(says)


def _nested(tiers: list[Tier], limits: list[str | None]) -> list[Tier]:
    """Return tiers with those in kWh placed inside the kWh/kW block that they follow, as in SAM.

    Such a block has no price of its own, or another block follows its tiers.
    """
    result: list[Tier] = []
    start, block_end = None, 0.0
    for i, (tier, limit) in enumerate(zip(tiers, limits, strict=True)):
        if block_end and limit != "above":
            start, block_end = Tier(0, above_per_kw=block_end), 0.0
        tier = tier if start is None else start._replace(price=tier.price)
        opens_block = limits[i : i + 2] == ["above_per_kw", "above"] and i + 2 < len(tiers)
        if opens_block and (not tier.price or "above_per_kw" in limits[i + 2 :]):
            start, block_end = tier, tiers[i + 1].above_per_kw
        else:
            result.append(tier._replace(within_per_kw=block_end))
            start = None
    return result


def _on_peak(rates: Rates) -> np.ndarray:
    """Return each month's dearest time-of-use demand charge."""
    prices = rates.timed_demand.price.max(axis=1)
    return np.array(
        [max(np.unique(month), key=prices.__getitem__) for month in rates.demand_period]
    )


def _share(place: str, value: Any) -> float:
    """Return a share, which some records write in per cent."""
    share = _number(place, value, 0, 100)
    return share / 100 if share > 1 else share


def _word(value: Any) -> str:
    return " ".join(str(value).lower().split())


def _number(place: str, value: Any, low: float = -_LARGEST, high: float = _LARGEST) -> float:
    """Return a number, which may be written as text. An absent one is 0."""
    if isinstance(value, str | int) and not isinstance(value, bool):
        with suppress(ValueError):
            value = float(str(value))
    return 0.0 if value is None else number(place, value, low, high)


def _flag(place: str, value: Any) -> bool:
    if _word(value) not in ("true", "false", "1", "0"):
        raise InputError(f"{place}: found {shown(value)}, but it must be true or false.")
    return _word(value) in ("true", "1")


def _list(place: str, value: Any, what: str, length: int | None = None) -> Sequence[Any]:
    if not isinstance(value, list | tuple):
        raise InputError(f"{place}: found {shown(value)}, but it must be a list of {what}.")
    if length not in (None, len(value)):
        raise InputError(f"{place}: found {len(value)} {what}, but there must be {length}.")
    return value


def _periods(place: str, values: Sequence[Any], periods: int) -> list[int]:
    """Return periods by number. Records often hold a schedule of zeros for a charge they lack."""
    allowed = range(max(periods, 1))
    for i, value in enumerate(values):
        if value is None or _number(f"{place}.{i}", value) not in allowed:
            known = f"periods 0 to {periods - 1}" if periods else "no period"
            raise InputError(
                f"{place}.{i}: found {shown(value)}, but there are prices for {known}."
            )
    return [int(float(value)) for value in values]
