"""A design's worth in sentences, and what its figures leave out."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

from mgkit.analysis.economics.ledger import Ledger
from mgkit.analysis.reporting.assumptions import names_of, of_tariff
from mgkit.analysis.reporting.data_quality import findings_of, has_net_meter, shown_first
from mgkit.base.display import Shown, bullets, counted, heading, listed, paragraph, table
from mgkit.base.estimates import Estimate, figure, from_ends
from mgkit.scenario.queries import everyday_batteries, load_profiles, outages_of, prices_outages

if TYPE_CHECKING:
    from mgkit.analysis.economics.worth import Worth

_ENOUGH_OUTAGES = 100  # of a class, for an interval that rests on the normal distribution


def ranged(found: Estimate, scale: float = 1.0) -> str:
    """Return an estimate to three digits, as no price is known to more."""
    mean, low, high = (
        figure(scale * x + 0.0) if math.isfinite(x) else "∞" if x > 0 else "none"
        for x in (found.mean, found.ci_low, found.ci_high)
    )
    return mean if low == high else f"{mean} ({low} to {high})"


def dollars(value: float) -> str:
    return f"{'-' * (round(value) < 0)}${figure(abs(round(value)))}"


def _verdict(worth: "Worth") -> str:
    npv, cash = worth.estimate("npv"), worth.estimate("cash_npv")
    if npv.ci_low == npv.ci_high == 0:
        return "It makes no difference in money."
    if (check := worth.as_measured) and check.npv * npv.mean < 0:
        return (
            "Whether it pays depends on the load's peaks, which the data does not settle: the NPV "
            f"is {dollars(npv.mean)} with the learned load, and {dollars(check.npv)} with the "
            "meter data replayed."
        )
    if npv.ci_low <= 0 <= npv.ci_high:
        return "These runs cannot tell whether it pays."
    if npv.ci_high < 0 < cash.ci_low:
        return "It saves cash, but adds more than that in outage costs."
    if npv.ci_high < 0:
        return f"It does not pay{'' if prices_outages(worth.design) else ' in cash'}."
    text = "It pays only if the outages that it avoids are counted, and those are not cash."
    text, gain = ("It pays in cash alone.", cash) if cash.ci_low > 0 else (text, npv)
    economics = worth.design.economics
    residual = worth.cash_flows["residual"].sum()
    if gain.mean < residual / (1 + economics.discount_rate) ** economics.years:
        text += (
            f" That rests on a residual value of {dollars(residual)}, for the life that equipment "
            f"has left after {counted(economics.years, 'year')}."
        )
    return text


def _changes(worth: "Worth") -> str:
    """Say what is paid at the start, and what changes in each year."""
    nouns = {"bill": "the bill", "fuel": "the cost of fuel", "outage cost": "the cost of outages"}
    changes = [
        f"{noun} {'rises' if change > 0 else 'falls'} by {dollars(abs(change))}"
        for row, noun in nouns.items()
        if round(change := worth.yearly.at[row, "difference"])
    ]
    start = f"It costs {dollars(abs(worth.capital))} {'less' if worth.capital < 0 else 'more'}"
    return f"{start} at the start." + (f" In a year, {listed(changes)}." if changes else "")


def described(worth: "Worth") -> Shown:
    """Return the verdict, the tables behind it, and its caveats."""
    economics, get = worth.design.economics, worth.estimate
    lead = f"{_verdict(worth)} {_changes(worth)}"
    check, saving = worth.as_measured, get("bill_saving").mean
    if check and saving - check.bill_saving > 0.1 * abs(saving):
        lead += (
            " That saving may be too high: with the meter data replayed in place of the learned "
            f"load it is {dollars(check.bill_saving)}, and the NPV {dollars(check.npv)}."
        )
    if 0 < worth.break_even_per_kwh < math.inf:
        price = ranged(get("break_even_per_kwh"))
        lead += f" It breaks even if a lost kWh costs ${price}."
    returns: list[tuple[str, ...]] = [
        (label, *(ranged(get(prefix + name), scale) for prefix in ("cash_", "")))
        for label, name, scale in (
            ("net present value [$]", "npv", 1),
            ("payback [years]", "payback_years", 1),
            ("rate of return [%]", "rate_of_return", 100),
        )
    ]
    returns[1] = tuple(text.replace("∞", f"over {economics.years}") for text in returns[1])
    yearly = [
        (
            name,
            figure(row["today"], 4),
            figure(row["design"], 4),
            ranged(from_ends(row, "difference")),
        )
        for name, row in worth.yearly.iterrows()
    ]
    horizon = f"{counted(economics.years, 'year')} at {100 * economics.discount_rate:g} %"
    notes = list(worth.caveats)
    if check:
        notes.insert(
            0,
            "Savings on demand charges rest on the peaks of the learned load. With the meter data "
            f"replayed as it is, the bill would fall by {dollars(check.bill_saving)} a year. The "
            "peaks on your bills (monthly_peak_kw) narrow that doubt.",
        )
    if residual := worth.cash_flows["residual"].sum():
        notes.insert(0, f"The last year includes a residual value of {dollars(residual)}.")
    findings = findings_of(worth.against, worth.yearly.at["bill", "today"])
    findings = list(dict.fromkeys(findings + findings_of(worth.design)))
    return (
        shown_first(findings)
        + paragraph(lead, lead=not has_net_meter(findings))
        + table([f"over {horizon}", "cash alone", "with outages avoided"], returns)
        + table(["a year's cost [$]", "today", "design", "difference"], yearly)
        + heading("What this assumes")
        + bullets(notes)
    )


def caveats(design: Ledger, today: Ledger) -> Iterator[str]:
    """Yield what a comparison of two sites leaves out or assumes."""
    site, runs = design.site, len(design.year)
    outages = outages_of(site) + outages_of(today.site)
    if site.utility and not outages:
        yield "No random outage occurs (utility.outages), so backup power earns nothing here."
    if not prices_outages(site):
        yield "Lost load has no price (outage_cost_per_kwh), so only cash counts."
    if rare := list(dict.fromkeys(x.name for x in outages if x.per_year * runs < _ENOUGH_OUTAGES)):
        yield f"Too few {listed(rare)} outages occurred for the intervals to hold. Raise runs."
    if site.disturbances or site.threats:
        yield "Disturbances and threats are left out. To value one, add it to utility.outages."
    if outages and (
        names := names_of(g for g in site.generators if not g.tank and g.fuel == "diesel")
    ):
        yield f"Fuel never runs out for {names}."
    if outages and (names := names_of(g for g in site.generators if not g.start_failure)):
        yield f"Every start succeeds for {names}."
    yield from of_tariff(site)
    if any(x.everyday == "bill" for x in site.batteries) and not any(
        x.learned for x in load_profiles(site)
    ):
        yield (
            "The batteries are tuned on the very load that they meet, which no controller knows "
            "beforehand. A real one saves less."
        )
    for name, years in design.lives.items():
        yield f"The cycles of {name} end its life after {figure(years, 2)} years (life_cycles)."
    if names_of(everyday_batteries(site)):
        cycles = figure(design.year["battery_cycles"].mean(), 2)
        yield f"Batteries make {cycles} full cycles a year, and their capacity does not fade."
    yield (
        f"Intervals cover chance alone, over {runs:,} simulated years. They do not cover errors in "
        "prices, outage rates or the cost of outages."
    )
    yield "Taxes and depreciation are left out."
