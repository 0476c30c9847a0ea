"""How a site changes over its planning horizon. Years count from 1, the site as given."""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

from mgkit.scenario.components import Battery, Component, Load, Renewable
from mgkit.scenario.layout import SiteFields
from mgkit.scenario.part import from_kind
from mgkit.scenario.profile import Profile, growth_of, power_in, rescaled
from mgkit.scenario.queries import all_of, load_profiles, outages_of, path_of

CAPITAL = ("capital_per_gal", "capital_per_kwh", "capital_per_kw", "capital_per_unit")
CAUSES = ("growth", "fade", "retirement", "new load")


def existing_units(part: Component) -> int:
    return part.count if part.existing is True else min(part.existing, part.count)


def retires(part: Component) -> bool:
    """Return whether existing units go when their life ends, as they have no price."""
    has_price = any(getattr(part, key, None) is not None for key in CAPITAL)
    return bool(part.existing) and part.life_years is not None and not has_price


def renewed_life(part: Component) -> float:
    """Return the life of an existing unit's replacement: that of its kind, if it has one."""
    return float(from_kind(part, "life_years") or part.life_years or math.inf)


def units_in(part: Component, year: int) -> int:
    """Return how many units are in service in a year."""
    if not part.from_year <= year <= (part.until_year or year):
        return 0
    is_worn_out = retires(part) and year - part.from_year >= (part.life_years or math.inf)
    return part.count - existing_units(part) if is_worn_out else part.count


def age_in(part: Component, year: int) -> int:
    """Return the whole years since a part was bought or replaced, when a year begins."""
    age, life = float(max(year - part.from_year, 0)), part.life_years or math.inf
    if age >= life:
        age = (age - life + 1e-9) % (renewed_life(part) if part.existing else life)
    return int(age)


def _profiles(site: SiteFields) -> Iterator[tuple[str, Profile]]:
    for part in site.components():
        for key in ("profile", "critical_profile"):
            if (profile := getattr(part, key, None)) is not None:
                yield f"{path_of(part)}.{key}", profile


def _rates(site: SiteFields) -> Iterator[tuple[str, float, float, float]]:
    """Yield the path, the value, the growth and the upper limit of each rate of bad events."""
    for i, outage in enumerate(site.utility.outages if site.utility else ()):
        yield f"utility.outages.{i}.per_year", outage.per_year, outage.growth, 8760
    for name in ("disturbances", "cases", "threats"):
        for i, event in enumerate(getattr(site, name)):
            yield f"{name}.{i}.annual_probability", event.annual_probability, event.growth, 1


def changes_in(
    site: SiteFields, year: int, *, without: str = "", is_revised: bool = True
) -> dict[str, Any]:
    """Return the changes that give the site of a year, ``without`` one of the `CAUSES` if named.

    Unless it ``is_revised``, a learned load has drifted in every year up to that one.
    """
    changes: dict[str, Any] = {}
    for part in site.components():
        changes |= {
            f"{path_of(part)}.{key}": value for key, value in _of_part(part, year, without).items()
        }
    for path, profile in _profiles(site):
        growth = 0 if without == "growth" else growth_of(profile)
        has_drifted = not is_revised and drifts(profile)
        if year > 1 and (growth or has_drifted):
            drift_years = min(profile.drift_years + year - 1, 89) if has_drifted else None
            changes[path] = rescaled(profile, (1 + growth) ** (year - 1), drift_years)
    for path, rate, growth, most in _rates(site):
        if growth and year > 1:
            changes[path] = min(rate * (1 + growth) ** (year - 1), most)
    return changes


def _of_part(part: Component, year: int, without: str) -> dict[str, Any]:
    units, at_first = units_in(part, year), units_in(part, 1)
    if without == "retirement" and year >= part.from_year and not isinstance(part, Load):
        units = part.count
    if without == "new load" and isinstance(part, Load):
        units = min(units, at_first)
    fields: dict[str, Any] = {} if units == part.count else {"count": units}
    if part.from_year > 1:
        fields["from_year"] = 1
    if part.until_year is not None and year > 1:
        fields["until_year"] = None
    fade, age = getattr(part, "fade_per_year", 0), age_in(part, year)
    if fade and age and without != "fade":
        size = "capacity_kwh" if isinstance(part, Battery) else "rated_kw"
        fields[size] = getattr(part, size) * (1 - fade) ** age
    return fields


def drifts(profile: Profile) -> bool:
    data = power_in(profile)
    return data.model is not None and data.model.processes[data.series].kind == "load"


def step_years(site: SiteFields) -> list[int]:
    """Return the years in which a part enters service, leaves it, or is new again after fading."""

    def steps(part: Component, year: int) -> bool:
        is_renewed = getattr(part, "fade_per_year", 0) and age_in(part, year) < age_in(
            part, year - 1
        )
        return units_in(part, year) != units_in(part, year - 1) or bool(
            is_renewed and units_in(part, year)
        )

    dated = [
        part
        for part in site.components()
        if part.from_year > 1
        or part.until_year
        or retires(part)
        or getattr(part, "fade_per_year", 0)
    ]
    years = range(2, site.economics.years + 1)
    return [year for year in years if any(steps(part, year) for part in dated)]


def spans_of(site: SiteFields) -> list[tuple[int, int]]:
    """Return the first and the last year of each span between steps."""
    firsts = [1, *step_years(site), site.economics.years + 1]
    return [(first, following - 1) for first, following in pairwise(firsts)]


def hard_years(site: SiteFields, first: int = 1, last: int | None = None) -> list[int]:
    """Return the years, latest first, among which is the one with the least chance of lasting."""
    last, years = last or site.economics.years, set()
    growths = [growth_of(profile) for profile in load_profiles(site)]
    supplies = [growth_of(plant.profile) for plant in all_of(site, Renewable) if plant.profile]
    fades = any(getattr(part, "fade_per_year", 0) for part in site.components() if part.count)
    worsens = fades or max(growths) > 0 or min(supplies, default=0) < 0
    eases = min(growths) < 0 or max(supplies, default=0) > 0
    for begin, end in spans_of(site):
        begin, end = max(begin, first), min(end, last)
        if begin <= end:
            years |= {begin, end} if worsens and eases else {end if worsens else begin}
    return sorted(years, reverse=True)


def steady_rates(site: SiteFields) -> list[float]:
    """Return the yearly rates, other than 0, at which profiles grow, parts fade or outages grow."""
    rates = [growth_of(profile) for _, profile in _profiles(site)]
    rates += [-getattr(part, "fade_per_year", 0) for part in site.components() if part.count]
    rates += [outage.growth for outage in outages_of(site)]
    return [rate for rate in rates if rate]


def changes_over_time(site: SiteFields) -> bool:
    has_growing_threats = any(growth for _, _, growth, _ in _rates(site))
    return site.economics.years > 1 and bool(
        steady_rates(site) or step_years(site) or has_growing_threats
    )


def is_fixed_within_runs(site: SiteFields) -> bool:
    """Return whether something changes by years that a long run would keep as in year 1."""
    # A learned model grows with the calendar by itself.
    grows = any(profile.growth and not profile.learn for _, profile in _profiles(site))
    fades = any(getattr(part, "fade_per_year", 0) for part in site.components())
    steps = [year for year in step_years(site) if 8760 * (year - 1) < site.horizon_h]
    return bool(grows or fades or steps or any(outage.growth for outage in outages_of(site)))
