"""What a recommendation leaves out or assumes."""

import math
from collections.abc import Iterator

from mgkit.base.display import listed
from mgkit.base.estimates import figure
from mgkit.report.caveats import of_site, of_worth
from mgkit.report.caveats.registry import Caveat, Topic, Weight, applying_to, caveat
from mgkit.report.numbers import money
from mgkit.report.units import area
from mgkit.scenario.queries import buses_of
from mgkit.search.decision.purchase import Purchase
from mgkit.search.decision.recommendation import Recommendation, facts_of
from mgkit.search.technologies.generator import STANDBY_MEAN_LOAD

_WET_STACKING = 0.3  # of the rating (NFPA 110)
_SQUARE_METRES_PER_KW = 9  # of a flat roof, with room between the rows
# The first two are said elsewhere in the report, and the others are not true of its outage.
_NOT_HERE = (
    "first_year_only",
    "charge_at_start",
    "guessed_inputs",
    "doubtful_files",
    "threats_left_out",
    "no_disturbance",
)


def caveats_of(choice: Recommendation) -> list[Caveat]:
    """Return its own caveats, those of its design in the outage, and those of its worth."""
    caveats = applying_to(choice, Topic.PURCHASE) + of_site.caveats_of(choice.result.scenario)
    caveats += of_worth.caveats_of(choice.worth)
    return [
        # The headline promises a chance after a disturbance, so what that spares is decisive.
        caveat._replace(weight=Weight.DECISIVE)
        if caveat.text.startswith(of_site.SPARED)
        else caveat
        for caveat in caveats
        if caveat.name not in _NOT_HERE
    ]


def _bought(choice: Recommendation) -> Purchase:
    facts = facts_of(choice)
    return facts.design.at(facts.offer.here)


@caveat(Topic.PURCHASE, Weight.DECISIVE)
def guesses(choice: Recommendation) -> Iterator[str]:
    drivers = choice.drivers
    guessed = drivers[drivers["assumed"] & (drivers["npv"] != 0)]
    is_rate_first = list(guessed.index[:1]) == ["discount rate"]
    unsaid = ["momentary"] if is_rate_first else ["momentary", "economics"]
    if named := [of_site.GUESSES[word] for word in choice.today.assumed if word not in unsaid]:
        text = f"These were assumed, not given: {listed(named)}."
        if len(guessed):
            name, (levels, effect) = guessed.index[0], guessed.iloc[0][["levels", "npv"]]
            text += (
                f" Of these, the {name} matters most: going from {levels} moves the NPV by "
                f"{money(effect, 1)}."
            )
        yield text


@caveat(Topic.PURCHASE, Weight.DECISIVE)
def learned_peaks(choice: Recommendation) -> Iterator[str]:
    saving, check = choice.worth.estimate("bill_saving").mean, choice.worth.as_measured
    if check and saving - check.bill_saving > max(0.1 * abs(saving), 1000):
        yield (
            "The saving on the bill may be too high. On the days that were metered it comes to "
            f"{money(check.bill_saving)} a year."
        )


@caveat(Topic.PURCHASE, Weight.DECISIVE)
def solar_unchecked(choice: Recommendation) -> Iterator[str]:
    facts, solar_kw = facts_of(choice), _bought(choice)["solar_kw"]
    if facts.left_out.get("solar") == "unknown":
        yield (
            "To consider solar, give a weather file or the site's latitude and longitude (in the "
            "command, --weather or --location)."
        )
    elif solar_kw and facts.offer.limits.roof_kw is None:
        yield (
            f"The solar panels need about {area(solar_kw * _SQUARE_METRES_PER_KW)} of roof or "
            "ground, which was not checked."
        )


@caveat(Topic.PURCHASE, Weight.DECISIVE)
def typical_prices(choice: Recommendation) -> Iterator[str]:
    if facts_of(choice).design:
        yield "Prices are typical US figures unless given. Get quotes before you commit."


@caveat(Topic.PURCHASE, Weight.DECISIVE)
def loading(choice: Recommendation) -> Iterator[str]:
    facts = facts_of(choice)
    usual, heavy = zip(*facts.mean_loads.values() or [(1.0, 0.0)], strict=True)
    if facts.offer.is_on_grid and max(heavy) > 1.01 * STANDBY_MEAN_LOAD * max(1 / choice.days, 1):
        yield (
            f"Today's generators would run at {100 * max(heavy):.0f} % of their rating on average, "
            f"and a standby rating allows {100 * STANDBY_MEAN_LOAD:.0f} %. Ask their maker."
        )
    burns_diesel = any(x.count and x.fuel == "diesel" for x in choice.result.scenario.generators)
    if burns_diesel and min(usual) < _WET_STACKING:
        yield (
            f"With all sets running, their mean load is only {100 * min(usual):.0f} %. Long "
            f"running under {100 * _WET_STACKING:.0f} % fouls a diesel (wet stacking): stop the "
            "sets that "
            "are not needed, or allow for a load bank."
        )


@caveat(Topic.PURCHASE, Weight.DECISIVE)
def retired_early(choice: Recommendation) -> Iterator[str]:
    planned = {unit.name: unit for unit in choice.scenario().generators}
    if names := [x.name for x in choice.today.generators if planned[x.name] != x]:
        yield f"The plan retires {listed(names)}, which is too small to run beside the new sets."


@caveat(Topic.PURCHASE, Weight.DECISIVE)
def inverters_alone(choice: Recommendation) -> Iterator[str]:
    if (hours := facts_of(choice).inverter_hours) >= 1:
        yield (
            f"For about {figure(hours, 2)} hours a year no generator runs, and inverters alone "
            "form the grid. The saving on fuel rests on that, and stability is not checked."
        )


@caveat(Topic.PURCHASE, Weight.NOTABLE)
def unpriced_work(choice: Recommendation) -> Iterator[str]:
    if facts_of(choice).design and any(load.critical_fraction < 1 for load in choice.today.loads):
        yield "The wiring or controls that keep only the critical load on have no price."
    if len(buses_of(choice.today)) > 1:
        yield "Solar, wind and batteries were tried only on the bus with the most critical load."


@caveat(Topic.PURCHASE, Weight.NOTABLE)
def full_tank(choice: Recommendation) -> Iterator[str]:
    had = {tank.name for tank in choice.today.tanks}
    if any(x.name not in had and x.resupply_every_h == math.inf for x in choice.scenario().tanks):
        yield "The tank is full when the outage begins, and no fuel is delivered during it."


@caveat(Topic.PURCHASE, Weight.NOTABLE)
def largest_array(choice: Recommendation) -> Iterator[str]:
    if 0 < _bought(choice)["solar_kw"] == facts_of(choice).offer.sizes["solar_kw"][-1]:
        yield "The array is the largest that was on offer."
