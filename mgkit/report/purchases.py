"""A design in words: its stages, its equipment, and when to look at it again."""

from collections.abc import Iterator

from mgkit.base.display import (
    Shown,
    bullets,
    capital_first,
    counted,
    listed,
    paragraph,
    sentences,
    table,
)
from mgkit.base.estimates import figure
from mgkit.report.numbers import amount, length_of, size_in
from mgkit.report.units import volume
from mgkit.scenario.components import Load
from mgkit.scenario.queries import buses_of
from mgkit.scenario.site import Scenario
from mgkit.scenario.years import units_in
from mgkit.search.decision.offer import Offer
from mgkit.search.decision.purchase import Design
from mgkit.search.decision.recommendation import Recommendation, facts_of
from mgkit.search.decision.review import ROOM

_NOUNS = {
    "generator": "diesel generator",
    "tank": "fuel storage",
    "solar": "solar array",
    "wind": "wind turbine",
}


def stage_in_words(offer: Offer, design: Design, year: int = 1) -> str:
    """Return what one stage buys, as it would be ordered; empty if nothing."""
    by_bus = []
    for place in (place for place in design if place.year == year):
        bought, site = design[place], offer.before(design, place)
        sizes = {column: size_in(column, size) for column, size in bought.items()}
        kinds = (kind for kind in offer.technologies.values() if kind.is_in(bought))
        items = listed(kind.order_line(bought, site, place).format_map(sizes) for kind in kinds)
        by_bus.append(f"{items} at {place.bus}" if buses_of(offer.today)[1:] else items)
    return "; ".join(by_bus)


def in_words(offer: Offer, design: Design) -> str:
    """Return every stage in one phrase."""
    later = [f"in year {year}, {stage_in_words(offer, design, year)}" for year in design.years[1:]]
    return "; ".join([stage_in_words(offer, design) or "nothing" + " now" * bool(later), *later])


def orders(offer: Offer, design: Design) -> str:
    """Say what to buy, in a sentence for each stage."""
    now = stage_in_words(offer, design)
    if not design.years[1:]:
        return f"Buy {now}."
    later = (
        f"In year {year}, {_occasion(offer.today, year)}: {stage_in_words(offer, design, year)}."
        for year in design.years[1:]
    )
    return sentences(f"Now: {now or 'nothing'}.", *later)


def _occasion(site: Scenario, year: int) -> str:
    changes = {part: units_in(part, year) - units_in(part, year - 1) for part in site.components()}
    events = [
        f"{x.name} has retired"
        for x, more in changes.items()
        if more < 0 and not isinstance(x, Load)
    ]
    events += [
        f"the load {x.name} is added"
        for x, more in changes.items()
        if more > 0 and isinstance(x, Load)
    ]
    return f"when {listed(events or ['the load has grown'])}"


_LITTLE_ROOM = 1.02


def when_to_look_again(choice: Recommendation) -> str:
    facts = facts_of(choice)
    if (review := facts.review) is None:
        return ""
    subject = "The first stage" if facts.design.years[1:] else "The plan"
    text = (
        f"{subject} meets the target until twelve months' use passes {figure(review.kwh, 3)} kWh, "
        f"or the peak passes {figure(review.peak_kw, 3)} kW."
    )
    if review.factor < _LITTLE_ROOM:
        text += " That leaves hardly any room above the load that was planned for."
    if review.share is not None:
        share = f"about {5 * round(20 * review.share)} %" if review.share >= 0.05 else "under 5 %"
        text += (
            f" Of buildings like yours, {share} get there within {counted(review.years, 'year')}."
        )
    if facts.design.years[1:]:
        return f"{text} Then bring the next stage forward."
    if review.then is None:
        return f"{text} Then run mgkit again."
    return (
        f"{text} Then add {stage_in_words(*review.then)}, to carry {100 * (ROOM - 1):.0f} % more "
        "load."
    )


def equipment(choice: Recommendation) -> Shown:
    """Return the list to ask for quotes on, and how hard the generators work."""
    parts, rows = {part.name: part for part in choice.scenario().components()}, []
    for row in choice.plan.itertuples(index=False):
        size = volume(row.size, 6) if row.unit == "gal" else f"{figure(row.size, 6)} {row.unit}"
        size += f", {figure(row.power_kw, 6)} kW" if row.kind == "battery" else ""
        noun = capital_first(_NOUNS.get(row.kind, row.kind.replace("_", " ")))
        when = "now" if row.year == 1 else f"for year {row.year}"
        rows.append(
            (
                when,
                noun,
                row[3],
                size,
                row.bus,
                _included(parts[row.name], choice),
                amount(row.capital),
            )
        )
    header = ["When", "What", "Units", "Each", "Bus", "With", "Price"]
    return (table(header, rows) if rows else paragraph("There is nothing to buy.")) + bullets(
        _loading(choice)
    )


def _included(part: object, choice: Recommendation) -> str:
    if getattr(part, "list_name", "") != "generators":
        return ""
    duty = (
        "standby rating, transfer switch"
        if facts_of(choice).offer.is_on_grid
        else "rating for continuous duty"
    )
    return duty + ", paralleling gear" * bool(getattr(part, "capital_per_unit", 0))


def _loading(choice: Recommendation) -> Iterator[str]:
    facts = facts_of(choice)
    for unit in choice.result.scenario.generators:
        if unit.count * unit.rated_kw:
            usual, heavy = facts.mean_loads[unit.bus]
            yield (
                f"“{unit.name}” ({unit.count} × {figure(unit.rated_kw, 4)} kW) runs at "
                f"{100 * usual:.0f} % of its rating on average over {length_of(choice.days)}, and "
                f"above {100 * heavy:.0f} % in one outage in twenty. That is if all generators "
                "that are connected share the load."
            )
