"""Where nothing meets the requirement: the design within the limits that is likeliest to last."""

from mgkit.scenario.years import hard_years
from mgkit.search.decision.offer import Offer
from mgkit.search.decision.protection import Protection
from mgkit.search.decision.purchase import (
    AS_IT_IS,
    DIESEL,
    ENERGY,
    FUEL,
    GENERATORS,
    POWER,
    STORAGE,
    Design,
    columns_of,
)
from mgkit.search.decision.strategy import NONE_FOUND, Climber, Move, Scored, best_of, placements
from mgkit.search.evaluator import Evaluator
from mgkit.search.technologies.technology import GAL_PER_KWH, Place

_LEAST_GAIN = 0.002
_MOST_SETS = 3


def safest(offer: Offer, sample: Evaluator, kinds: list[str]) -> Design:
    """Climb from plenty of each kind of backup, cut down to the budget."""
    climber, protection, needs = (
        Climber(offer, sample),
        Protection(offer, sample, 0, offer.cost),
        offer.needs,
    )
    supplies = climber.supply_moves if not set(kinds) <= set(GENERATORS) else []

    def score(design: Design, _: Scored) -> Scored:
        if not (offer.allows(design) and _can_be_built(offer, design) and protection.holds(design)):
            return NONE_FOUND
        site = offer.scenario(design)
        # The time that it lasts shows the way where no run survives.
        lasted_h = sample.outages(site.in_year(hard_years(site)[0]), offer.hours).lasted_h
        return Scored(protection.chance(design) + lasted_h / offer.hours / 10, design)

    def climbed(starts: list[Design], moves: list[Move]) -> Scored:
        return climber.climb(
            climber.best(score, starts), score, moves + supplies, [2, 1], _LEAST_GAIN
        )

    found = [
        climbed([AS_IT_IS], [{FUEL: 1}] if DIESEL in kinds and offer.fuel_held(offer.here) else [])
    ]
    for kind in (kind for kind in GENERATORS if kind in kinds):
        count, rating, *fuel = columns_of(kind)
        for sets in offer.sizes[count][1 : _MOST_SETS + 1]:
            starts = []
            for buses in placements(offer):
                sizes = {Place(1, bus): {count: sets} | _plenty(offer, kind, bus) for bus in buses}
                plenty = AS_IT_IS.with_sizes(sizes)
                for gallons in (
                    offer.tanks(plenty, offer.here)[::-1]
                    if fuel and offer.limits.budget is not None
                    else [None]
                ):
                    start = (
                        plenty if gallons is None else plenty.changed(offer.here, {FUEL: gallons})
                    )
                    starts.append(climber.within_budget(start, {rating: 1}))
            found.append(
                climbed(
                    [x for x in starts if offer.allows(x)][:8],
                    [{column: 1} for column in (rating, *fuel)],
                )
            )
    if STORAGE in kinds:
        ample = climber.with_storage(AS_IT_IS, 2 * needs.total_kw, offer.sizes[ENERGY][-1], -1)
        starts = [
            climber.within_budget(ample, move) for move in ({ENERGY: 1}, {POWER: 1, ENERGY: 1})
        ]
        found.append(climbed(starts, [{ENERGY: 1}, {POWER: 1}]))
    return best_of(found).design


def _plenty(offer: Offer, kind: str, bus: str) -> dict[str, float]:
    _, rating, *fuel = columns_of(kind)
    needs = offer.needs
    share = 1 if bus == needs.bus else needs.critical_kw[bus] / needs.total_kw
    gallons = offer.nearest(FUEL, 3 * share * GAL_PER_KWH * needs.critical_kwh)
    return {rating: offer.nearest(rating, 2 * share * needs.total_kw)} | dict.fromkeys(
        fuel, gallons
    )


def _can_be_built(offer: Offer, design: Design) -> bool:
    """Return whether new sets suit those that are there, and have a tank if they need one."""
    return all(
        bought[columns_of(kind)[1]] in offer.ratings(design, place, kind)
        and (kind != DIESEL or bought[FUEL] in offer.tanks(design, place))
        for place, bought in design.items()
        for kind in GENERATORS
        if bought[columns_of(kind)[0]]
    )
