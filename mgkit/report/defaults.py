"""The defaults that decide an answer, found by simulating the site without each of them."""

import math
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import pandas as pd

from mgkit.analysis.adequacy.what_if import trial, variant, with_endless_fuel
from mgkit.base.display import duration
from mgkit.base.errors import InputError
from mgkit.base.estimates import chance_of, figure, mean_of
from mgkit.engine.result import Result
from mgkit.report.caveats.of_site import endless_fuel, grid_forming, names_of, one_start
from mgkit.report.units import volume
from mgkit.scenario.components import Component, Renewable
from mgkit.scenario.part import Opened, given_fields
from mgkit.scenario.queries import all_of, first_onset_h, path_of, utility_of
from mgkit.scenario.site import Scenario


class _Suspect(NamedTuple):
    """A default that may decide the answer, and the changes that take it away."""

    name: str  # that of the caveat on the same matter, if there is one
    finding: str
    otherwise: str
    changes: dict[str, Any]
    only_if_worse: bool = False


def deciding_defaults(result: Result) -> dict[str, str]:
    """Say of each default that moves the answer what it does, and how much that matters."""
    site, texts = result.scenario, {"few_runs_in_outage": " ".join(_of_random_outages(result))}
    suspects = [*_of_timing(site), *_of_generators(site, result), *_of_inverters(site)]
    as_given = trial(site, result) if suspects else pd.DataFrame()
    for suspect in suspects:
        try:
            other = variant(site, suspect.changes)
            runs = trial(other, result)
        except InputError:  # such as a start in any month, with weather for only one
            texts[suspect.name] = suspect.finding
            continue
        if effect := _effect(site, as_given, other, runs, suspect.only_if_worse):
            texts[suspect.name] = f"{suspect.finding} {suspect.otherwise} {effect}."
    if burned := result.runs["fuel_gal"].mean():
        for finding in endless_fuel(site):
            texts["endless_fuel"] = f"{finding} A run burns {volume(burned, 2)} on average."
    return {name: text for name, text in texts.items() if text}


def _of_random_outages(result: Result) -> Iterator[str]:
    """Say when the chance is high only because most runs meet no outage."""
    runs = result.runs
    if "utility_outages" not in runs or result.scenario.disturbances:
        return
    survived = runs.loc[runs["utility_outages"] > 0, "survived"]
    if survived.empty:
        yield "No run met an outage (utility.outages). Add a disturbance to test one."
    elif len(survived) < 0.95 * len(runs):
        yield (
            f"Only {figure(100 * len(survived) / len(runs), 2)} % of the runs met an outage "
            "(utility.outages). In those, the chance that the power stays on is "
            f"{chance_of(int(survived.sum()), len(survived)).percent()}."
        )


def _effect(
    site: Scenario, before: pd.DataFrame, other: Scenario, after: pd.DataFrame, only_if_worse: bool
) -> str:
    """Word a clear change in the chance of survival, or else in how long the power lasts."""
    change = mean_of(after["survived"].astype(float) - before["survived"])
    risks = [1 - runs["survived"].mean() for runs in (before, after)]
    is_large = abs(change.mean) >= 0.02 or max(risks) > 2 * min(risks)
    if is_large and (change.ci_high < 0 or (change.ci_low > 0 and not only_if_worse)):
        return (
            f"the chance would be {chance_of(int(after['survived'].sum()), len(after)).percent()}"
        )
    old, new = (
        (runs["first_shortfall_h"].fillna(each.horizon_h) - first_onset_h(each)).clip(lower=0)
        for each, runs in ((site, before), (other, after))
    )
    change = mean_of(new - old)
    is_large = abs(change.mean) > 0.1 * max(old.mean(), new.mean())
    if is_large and (change.ci_high < 0 or (change.ci_low > 0 and not only_if_worse)):
        lasts = duration(new.mean()), duration(old.mean())
        return "the power would last {} on average, in place of {}".format(*lasts)
    return ""


def _setting(components: Iterable[Component], field: str, value: Any) -> dict[str, Any]:
    return {f"{path_of(each)}.{field}": value for each in components}


def _of_timing(site: Scenario) -> Iterator[_Suspect]:
    if "start" not in site.model_fields_set and (finding := " ".join(one_start(site))):
        yield _Suspect(
            "one_start", finding, "From any hour of the year (start: random)", {"start": "random"}
        )
    if not (onset := first_onset_h(site)):
        return
    fields: dict[str, list[Component]] = {
        "availability": [each for each in site.components() if each.availability < 1],
        "initial_soc": [x for x in site.batteries if x.initial_soc not in (None, x.max_soc)],
        "initial_gal": [x for x in site.tanks if x.initial_gal not in (None, x.capacity_gal)],
    }
    if words := [f"{key} of {names}" for key in fields if (names := names_of(fields[key]))]:
        moved = [Opened(each) for each in site.disturbances]
        for fields_of_one, each in zip(moved, site.disturbances, strict=True):
            fields_of_one["at_h"] = each.at_h - onset
        changes: dict[str, Any] = {"disturbances": moved, "horizon_h": site.horizon_h - onset}
        later = pd.Timedelta(hours=onset) if isinstance(site.start, pd.Timestamp) else onset
        changes |= {} if isinstance(site.start, str) else {"start": site.start + later}
        yield _Suspect(
            "worn_off",
            f"The {' and the '.join(words)} {'apply' if words[1:] else 'applies'} at hour 0, and "
            f"{'have' if words[1:] else 'has'} worn off before the disturbance at hour {onset:g}.",
            "If that began at hour 0 (at_h: 0),",
            changes | dict.fromkeys(("cases", "threats", "metrics.invulnerability")),
            only_if_worse=True,
        )


def _of_generators(site: Scenario, result: Result) -> Iterator[_Suspect]:
    working = [each for each in site.generators if each.count]
    ageing = [
        x for x in working if x.mttf_h < math.inf and "failure_clock" not in x.model_fields_set
    ]
    if ageing:
        yield _Suspect(
            "idle_failures",
            f"The mttf_h of {names_of(ageing)} counts all hours, so it breaks down while idle too.",
            "If only running hours counted (failure_clock: running),",
            _setting(ageing, "failure_clock", "running"),
        )
    starting = [
        x for x in working if x.running_at_start is None and (x.start_delay_h or x.start_failure)
    ]
    if starting and utility_of(site) is None:
        yield _Suspect(
            "cold_start",
            f"With no utility, every run begins with a cold start of {names_of(starting)}.",
            "For a plant that is running already (running_at_start: true)",
            _setting(starting, "running_at_start", True),
        )
    delays = [60 * each.start_delay_h for each in working if each.start_delay_h]
    if delays and "momentary_min" not in site.metrics.model_fields_set:
        allowed = max(5, math.floor(min(delays)) + 1)
        yield _Suspect(
            "start_delay",
            f"Every interruption counts as a failure, even the {duration(min(delays) / 60)} that "
            "a generator takes to start.",
            f"If those under {allowed} minutes did not (metrics.momentary_min: {allowed}),",
            {"metrics.momentary_min": allowed},
        )
    held = [x for x in working if x.tank and x.min_load and "min_load" not in given_fields(x)]
    if held and result.runs["spilled_kwh"].any():
        changes, endless = _setting(held, "min_load", 0), with_endless_fuel(site)
        burned, needed = (
            trial(x, result)["fuel_gal"].sum() for x in (endless, variant(endless, changes))
        )
        if needed < 0.95 * burned:
            yield _Suspect(
                "minimum_load",
                f"{figure(100 * (1 - needed / burned), 2)} % of the fuel makes power that nothing "
                f"uses, to hold {names_of(held)} at {100 * held[0].min_load:g} % of its rating.",
                "Without that floor (min_load: 0)",
                changes,
            )


def _of_inverters(site: Scenario) -> Iterator[_Suspect]:
    plants = [
        plant
        for plant in all_of(site, Renewable)
        if plant.count and not plant.utility_only and "grid_forming" not in plant.model_fields_set
    ]
    if plants:
        yield _Suspect(
            "grid_forming",
            " ".join(grid_forming(site)),
            "With those (grid_forming: false)",
            _setting(plants, "grid_forming", False),
        )
