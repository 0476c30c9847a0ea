"""What a recommendation leaves out or assumes."""

from collections.abc import Iterator

from mgkit.base.display import listed
from mgkit.report.caveats import of_site, of_worth
from mgkit.report.caveats.registry import Caveat, Topic, Weight, applying_to, caveat
from mgkit.report.numbers import chance, money
from mgkit.report.units import area
from mgkit.scenario.queries import buses_of, utility_of
from mgkit.search.decision.purchase import Purchase
from mgkit.search.decision.recommendation import Recommendation, facts_of

_SQUARE_METRES_PER_KW = 9  # of a flat roof, with room between the rows
# The first two are said elsewhere in the report, and the others are not true of its outage.
_NOT_HERE = ("guessed_inputs", "doubtful_files", "threats_left_out", "no_disturbance")


def caveats_of(choice: Recommendation) -> list[Caveat]:
    """Return its own caveats, those of its design in the outage, and those of its worth."""
    caveats = applying_to(choice, Topic.PURCHASE) + of_site.caveats_of(choice.result.scenario)
    caveats += of_worth.caveats_of(choice.worth)
    return [caveat for caveat in caveats if caveat.name not in _NOT_HERE]


def _bought(choice: Recommendation) -> Purchase:
    return facts_of(choice).purchases["recommended"]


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
                f" The {name} matters most: from {levels} moves the result by {money(effect, 1)}."
            )
        yield text


@caveat(Topic.PURCHASE, Weight.DECISIVE)
def no_room_to_grow(choice: Recommendation) -> Iterator[str]:
    if_grown = facts_of(choice).if_grown
    if choice.meets and 1 - if_grown > 2 * (1 - choice.probability):
        yield (
            "There is little room for growth. With a tenth more load the chance would be "
            f"{chance(if_grown)}."
        )


@caveat(Topic.PURCHASE, Weight.DECISIVE)
def learned_peaks(choice: Recommendation) -> Iterator[str]:
    saving, check = choice.worth.estimate("bill_saving").mean, choice.worth.as_measured
    if check and saving - check.bill_saving > max(0.1 * abs(saving), 1000):
        yield (
            "The saving on the bill may be too high. On the days that were metered it comes to "
            f"{money(check.bill_saving)} a year."
        )


@caveat(Topic.PURCHASE, Weight.DECISIVE)
def one_bus(choice: Recommendation) -> Iterator[str]:
    if not choice.meets and len(buses_of(choice.today)) > 1:
        yield (
            f"New equipment was tried on one bus only ({facts_of(choice).offer.needs.bus}), and "
            "cannot help a load that is cut off from it."
        )


@caveat(Topic.PURCHASE, Weight.DECISIVE)
def solar_unchecked(choice: Recommendation) -> Iterator[str]:
    facts, solar_kw = facts_of(choice), _bought(choice)["solar_kw"]
    if facts.lacks_weather:
        yield (
            f"{'More solar' if choice.today.solar else 'Solar'} was left out, as no weather was "
            "given. To add it, give a weather file or the site's latitude and longitude (in the "
            "command, --weather or --location)."
        )
    elif solar_kw and facts.roof_kw is None:
        yield (
            f"The solar panels need about {area(solar_kw * _SQUARE_METRES_PER_KW)} of roof or "
            "ground, which was not checked."
        )


@caveat(Topic.PURCHASE, Weight.DECISIVE)
def typical_prices(choice: Recommendation) -> Iterator[str]:
    if _bought(choice).kinds():
        yield "Prices are typical US figures unless given. Get quotes before you commit."


@caveat(Topic.PURCHASE, Weight.NOTABLE)
def unpriced_work(choice: Recommendation) -> Iterator[str]:
    bought = _bought(choice)
    if bought["generators"] > 1:
        yield "Switchgear to run generators together has no price of its own."
    if bought.kinds() and any(load.critical_fraction < 1 for load in choice.today.loads):
        yield "The wiring or controls that keep only the critical load on have no price."
    if bought["generators"] and not utility_of(choice.today):
        yield "Generators have the price and life of standby sets, though here they run every day."


@caveat(Topic.PURCHASE, Weight.NOTABLE)
def full_tank(choice: Recommendation) -> Iterator[str]:
    offer = facts_of(choice).offer
    is_new = _bought(choice)["generators"] and not offer.tank
    if is_new and "resupply_every_h" not in offer.technologies["tank"].prices:
        yield "The tank is full when the outage begins, and no fuel is delivered during it."


@caveat(Topic.PURCHASE, Weight.NOTABLE)
def largest_array(choice: Recommendation) -> Iterator[str]:
    if 0 < _bought(choice)["solar_kw"] == facts_of(choice).offer.sizes["solar_kw"][-1]:
        yield "The array is the largest that was on offer."
