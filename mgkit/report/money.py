"""Life-cycle cost and worth in sentences."""

import math

from mgkit.analysis.reserve import MONEY, ReserveTrade
from mgkit.base.display import (
    Shown,
    bullets,
    counted,
    duration,
    heading,
    listed,
    paragraph,
    sentences,
    table,
)
from mgkit.base.estimates import figure, from_ends
from mgkit.economics.discounting import discount_factors
from mgkit.economics.life_cycle import Cost
from mgkit.economics.worth import Worth, ledgers_of
from mgkit.economics.year import GRID_CO2_KG_PER_KWH
from mgkit.report.caveats.of_worth import caveats_of, conversion
from mgkit.report.caveats.registry import shown_by_weight
from mgkit.report.data_quality import findings_of, has_net_meter, in_words, shown_first
from mgkit.report.numbers import amount, amount_and_range, ranged, worded
from mgkit.report.units import local, sign, volume
from mgkit.scenario.queries import prices_outages, utility_of
from mgkit.scenario.site import Scenario
from mgkit.scenario.years import changes_over_time


def _verdict(worth: Worth) -> str:
    npv, cash = worth.estimate("npv"), worth.estimate("cash_npv")
    if npv.ci_low == npv.ci_high == 0:
        return "It makes no difference in money."
    if (check := worth.as_measured) and check.npv * npv.mean < 0:
        return (
            "Whether it pays depends on the load's peaks, which the data does not settle: the NPV "
            f"is {amount(npv.mean)} with the learned load, and {amount(check.npv)} with the "
            "meter data replayed."
        )
    if npv.ci_low <= 0 <= npv.ci_high:
        return f"These runs cannot tell whether it pays: the NPV is {amount_and_range(npv)}."
    if npv.ci_high < 0 < cash.ci_low:
        return "It saves cash, but adds more than that in outage costs."
    if npv.ci_high < 0:
        return f"It does not pay{'' if prices_outages(worth.design) else ' in cash'}."
    text = "It pays only if the outages that it avoids are counted, and those are not cash."
    text, gain = ("It pays in cash alone.", cash) if cash.ci_low > 0 else (text, npv)
    economics = worth.design.economics
    residual = worth.cash_flows["residual"].sum()
    if gain.mean < residual * discount_factors(economics.discount_rate, economics.years)[-1]:
        text += (
            f" That rests on a residual value of {amount(residual)}, for the life that equipment "
            f"has left after {counted(economics.years, 'year')}."
        )
    return text


def _changes(worth: Worth) -> str:
    """Say what is paid at the start, and what changes in each year."""
    nouns = {"bill": "the bill", "fuel": "the cost of fuel", "outage cost": "the cost of outages"}
    changes = [
        f"{noun} {'rises' if change > 0 else 'falls'} by {amount(abs(change))}"
        for row, noun in nouns.items()
        if round(change := worth.yearly.at[row, "difference"])
    ]
    start = f"It costs {amount(abs(worth.capital))} {'less' if worth.capital < 0 else 'more'}"
    year = "the first year" if changes_over_time(worth.design) else "a year"
    if later := -worth.cash_flows["capital"].iloc[1:].sum():
        start += (
            f" at the start, and {amount(abs(later))} {'less' if later < 0 else 'more'} in later "
            "years."
        )
    else:
        start += " at the start."
    return start + (f" In {year}, {listed(changes)}." if changes else "")


def worth_summary(worth: Worth) -> Shown:
    """Return the verdict, the tables behind it, and its caveats."""
    economics, get = worth.design.economics, worth.estimate
    lead = f"{_verdict(worth)} {_changes(worth)}"
    check, saving = worth.as_measured, get("bill_saving").mean
    if check and saving - check.bill_saving > 0.1 * abs(saving):
        lead += (
            " That saving may be too high: with the meter data replayed in place of the learned "
            f"load it is {amount(check.bill_saving)}, and the NPV {amount(check.npv)}."
        )
    if 0 < worth.break_even_per_kwh < math.inf:
        lead += f" It breaks even if a lost kWh costs {sign()}{ranged(get('break_even_per_kwh'))}."
    returns: list[tuple[str, ...]] = [
        (label, *(ranged(get(prefix + name), scale) for prefix in ("cash_", "")))
        for label, name, scale in (
            (local("net present value [$]"), "npv", 1),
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
    notes: list[str] = []
    if check:
        notes.insert(
            0,
            "Savings on demand charges rest on the peaks of the learned load. With the meter data "
            f"replayed as it is, the bill would fall by {amount(check.bill_saving)} a year. The "
            "peaks on your bills (monthly_peak_kw) narrow that doubt.",
        )
    if residual := worth.cash_flows["residual"].sum():
        notes.insert(0, f"The last year includes a residual value of {amount(residual)}.")
    findings = findings_of(worth.against, worth.yearly.at["bill", "today"])
    findings = list(dict.fromkeys(findings + findings_of(worth.design)))
    return (
        shown_first(findings)
        + paragraph(lead, lead=not has_net_meter(findings))
        + table([f"over {horizon}", "cash alone", "with outages avoided"], returns)
        + table([local("cost in year 1 [$]"), "today", "design", "difference"], yearly)
        + paragraph(co2_sentence(worth))
        + heading("What this assumes")
        + bullets(notes)
        + shown_by_weight(caveats_of(worth), said=in_words(findings))
    )


def co2_sentence(worth: Worth) -> str:
    after, before = (figure(ledger.co2_t(), 2) for ledger in ledgers_of(worth))
    return f"CO2 goes from {before} to {after} t a year. {grid_co2(worth.design)}".strip()


def grid_co2(site: Scenario) -> str:
    """Say what is assumed of the grid's emissions, if anything is."""
    if (utility := utility_of(site)) is None or utility.co2_kg_per_kwh is not None:
        return ""
    return f"A kWh from the grid is taken to emit {GRID_CO2_KG_PER_KWH} kg, about the US average."


def cost_summary(cost: Cost) -> Shown:
    parts = cost.by_component.loc[:, cost.by_component.any()]
    rows = [
        (name, *(f"{value:,.0f}" for value in row))
        for name, *row in [*parts.itertuples(), ("all", *parts.sum())]
    ]
    year = cost.runs.mean()
    co2 = "unknown CO2" if math.isnan(cost.co2_kg) else f"{figure(cost.co2_kg / 1000)} t of CO2"
    short = year["unserved_kwh"] / (year["served_kwh"] + year["unserved_kwh"] or 1)
    return (
        heading(f"LCOED [{local('$')}/kWh]: {worded('lcoed', cost.estimate())}")
        + paragraph(
            f"Net present cost over {len(cost.cash_flows) - 1} years: {amount(cost.npc)}. "
            f"An ordinary year: {figure(year['served_kwh'] / 1000)} MWh served, "
            f"{volume(year['fuel_gal'])} of fuel, {co2}."
            + (f" {figure(100 * short, 2)} % of demand goes unserved." if short > 1e-5 else "")
        )
        + paragraph(
            sentences(
                conversion(cost.scenario),
                "The loan is left out." * bool(cost.scenario.economics.loan),
            )
        )
        + table([local("present value [$]"), *parts.columns], rows)
    )


def reserve_summary(trade: ReserveTrade) -> Shown:
    header = ["reserve", "bill saving [$/year]", "outages avoided [$/year]", "NPV [$]"]
    rows = [
        (
            f"{100 * reserve:g} %",
            *(ranged(from_ends(row, name)) for name in MONEY),
            from_ends(row, "survived").percent(),
        )
        for reserve, row in zip(trade.table.index, trade.table.to_dict("records"), strict=True)
    ]
    best = trade.table["npv"].idxmax()
    npv, chance = trade.table.loc[best, ["npv", "survived"]]
    text = (
        f"Of these reserves, {100 * best:g} % has the highest NPV: {amount(npv)}. "
        f"With it, the site gets through {figure(100 * chance, 2)} % of "
        f"the simulated outages of {duration(trade.outage_h)}."
    )
    if check := trade.worth.as_measured:
        ratio = trade.worth.estimate("bill_saving").mean / (check.bill_saving or math.nan)
        if ratio > 1.1:
            text += f" The learned load gives {ratio:.1f} times the meter data's savings."
    return paragraph(text, lead=True) + table([*map(local, header), "survival"], rows)
