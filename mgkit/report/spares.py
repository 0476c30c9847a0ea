"""Whether a spare on the shelf does more than another unit."""

from collections.abc import Iterator

from mgkit.analysis.adequacy.what_if import trial, variant
from mgkit.base.estimates import mean_of
from mgkit.economics.prices import assets_of
from mgkit.engine.result import Result
from mgkit.report.numbers import chance, money
from mgkit.scenario.queries import path_of
from mgkit.scenario.site import Scenario

_MOST_PARTS = 3  # each takes two more simulations


def spare_or_unit(result: Result) -> Iterator[str]:
    """Compare one more spare with one more unit, for the parts that have a stock."""
    site = result.scenario
    stocked = [part for part in site.in_year(1).components() if part.spares is not None]
    if result.runs["survived"].all():
        return
    for part in [part for part in stocked if part.count][:_MOST_PARTS]:
        if part.list_name in ("utility", "loads"):  # another of these is no remedy
            continue
        path = path_of(part)
        existing = {f"{path}.existing": part.count} if part.existing is True else {}
        with_spare = variant(site, {f"{path}.spares": (part.spares or 0) + 1})
        with_unit = variant(site, {f"{path}.count": part.count + 1} | existing)
        spare, unit = (trial(x, result)["survived"].astype(float) for x in (with_spare, with_unit))
        lead = mean_of(spare - unit)
        better = "The spare" if lead.ci_low > 0 else "The unit" if lead.ci_high < 0 else ""
        yield (
            f"With one more spare for {part.name}{_price(site, with_spare)}, the chance that the "
            f"power stays on is about {chance(spare.mean())}; with one more unit"
            f"{_price(site, with_unit)}, about {chance(unit.mean())}. "
            + (f"{better} does more." if better else "These runs cannot tell the two apart.")
        )


def _price(site: Scenario, changed: Scenario) -> str:
    before, after = (sum(asset.capital for asset in assets_of(x)) for x in (site, changed))
    return f" ({money(after - before)})" if after > before else ""
