"""What the worth of a design leaves out or assumes."""

from collections.abc import Iterator

from mgkit.base.display import listed
from mgkit.base.estimates import figure
from mgkit.economics.prices import assets_of, dollar_prices
from mgkit.economics.worth import Worth, ledgers_of
from mgkit.report.caveats.of_site import names_of
from mgkit.report.caveats.registry import (
    Caveat,
    Topic,
    Weight,
    applying_to,
    by_weight,
    caveat,
    texts_of,
)
from mgkit.scenario.queries import everyday_batteries, load_profiles, outages_of, prices_outages
from mgkit.scenario.site import Scenario
from mgkit.scenario.utility import Outage

_ENOUGH_OUTAGES = 100  # of a class, for an interval that rests on the normal distribution


def caveats_of(worth: Worth) -> list[Caveat]:
    of_site = [Topic.BILL, Topic.BACKUP] if _outages(worth) else [Topic.BILL]
    caveats = applying_to(worth, Topic.WORTH) + applying_to(worth.design, *of_site)
    return by_weight(caveats)


def sentences_on(worth: Worth) -> list[str]:
    return texts_of(caveats_of(worth))


def _outages(worth: Worth) -> tuple[Outage, ...]:
    return outages_of(worth.design) + outages_of(worth.against)


@caveat(Topic.WORTH, Weight.NOTABLE)
def no_outages(worth: Worth) -> Iterator[str]:
    if worth.design.utility and not _outages(worth):
        yield "No random outage occurs (utility.outages), so backup power earns nothing here."


@caveat(Topic.WORTH, Weight.NOTABLE)
def free_outages(worth: Worth) -> Iterator[str]:
    if not prices_outages(worth.design):
        yield "Lost load has no price (outage_cost_per_kwh), so only cash counts."


@caveat(Topic.WORTH, Weight.NOTABLE)
def few_outages(worth: Worth) -> Iterator[str]:
    ledger = ledgers_of(worth)[0]
    if rare := [
        kind.name
        for kind in _outages(worth)
        if max(kind.per_year, ledger.outages_a_run) * ledger.runs < _ENOUGH_OUTAGES
    ]:
        names = listed(dict.fromkeys(rare))
        yield f"Too few {names} outages occurred for the intervals to hold. Raise runs."


@caveat(Topic.WORTH, Weight.NOTABLE)
def threats_left_out(worth: Worth) -> Iterator[str]:
    if worth.design.disturbances or worth.design.threats:
        yield "Disturbances and threats are left out. To value one, add it to utility.outages."


@caveat(Topic.WORTH, Weight.NOTABLE)
def known_load(worth: Worth) -> Iterator[str]:
    site = worth.design
    is_learned = any(profile.learned for profile in load_profiles(site))
    if any(battery.everyday == "bill" for battery in site.batteries) and not is_learned:
        yield (
            "The batteries are tuned on the very load that they meet, which no controller knows "
            "beforehand. A real one saves less."
        )


@caveat(Topic.WORTH, Weight.NOTABLE)
def battery_wear(worth: Worth) -> Iterator[str]:
    ledger = ledgers_of(worth)[0]
    for name, years in ledger.lives.items():
        yield f"The cycles of {name} end its life after {figure(years, 2)} years (life_cycles)."
    if names_of(
        battery for battery in everyday_batteries(worth.design) if not battery.fade_per_year
    ):
        cycles = figure(ledger.by_year(lambda year: year.metric("battery_cycles")).max(), 2)
        yield (
            f"Batteries make {cycles} full cycles a year, and their capacity does not fade "
            "(fade_per_year)."
        )


@caveat(Topic.WORTH, Weight.NOTABLE)
def chance_alone(worth: Worth) -> Iterator[str]:
    yield (
        f"Intervals cover only the sampling error of {ledgers_of(worth)[0].runs:,} simulated "
        "years. They do not cover errors in prices, outage rates or the cost of outages."
    )


@caveat(Topic.WORTH, Weight.MINOR)
def before_tax(worth: Worth) -> Iterator[str]:
    if not worth.design.economics.tax_rate:
        yield "No income tax is paid and nothing is written off, as for a public owner (tax_rate)."


@caveat(Topic.WORTH, Weight.NOTABLE)
def after_tax(worth: Worth) -> Iterator[str]:
    if not (rate := worth.design.economics.tax_rate):
        return
    yield (
        f"Gains are taxed at {100 * rate:g} %, avoided losses too, and a loss lowers the tax on "
        "other income in the same year. The residual value of what is depreciated is taxed."
    )
    if names := [x.name for x in assets_of(worth.design) if x.price and x.depreciation == "none"]:
        yield f"The price of {listed(names)} is not written off against tax (depreciation)."


@caveat(Topic.WORTH, Weight.NOTABLE)
def no_inflation(worth: Worth) -> Iterator[str]:
    economics = worth.design.economics
    if (economics.tax_rate or economics.loan) and "inflation" not in economics.model_fields_set:
        yield "No inflation is given, so write-offs and loan payments keep their full value."


@caveat(Topic.WORTH, Weight.DECISIVE)
def converted(worth: Worth) -> Iterator[str]:
    if text := conversion(worth.design):
        yield text


def conversion(site: Scenario) -> str:
    """Say that some prices are converted from dollars, if any are."""
    if not any(dollar_prices(site)):
        return ""
    return (
        f"Prices that were not given are US figures, converted at {site.economics.per_usd:g} "
        f"{site.economics.currency} to the USD. Local prices may be far from them."
    )
