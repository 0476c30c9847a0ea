"""A recommendation for a board: what to buy, what it costs and gives, and why, in plain words."""

import calendar
import math
from collections.abc import Iterator
from html import escape

from mgkit.base.display import (
    Shown,
    bullets,
    counted,
    heading,
    listed,
    paragraph,
)
from mgkit.base.estimates import figure, from_ends
from mgkit.data.plausibility import Finding
from mgkit.report.caveats.of_purchase import caveats_of
from mgkit.report.caveats.registry import Weight, texts_of
from mgkit.report.data_quality import findings_of, in_words, odd_prices, shown_first
from mgkit.report.numbers import amount_and_range, chance, gain, length_of, money, price, size_in
from mgkit.report.reasons import main_cause
from mgkit.scenario.queries import hides_its_load, outages_of, prices_outages, utility_of
from mgkit.scenario.site import Scenario
from mgkit.search.decision.drivers import label_of_measure
from mgkit.search.decision.offer import Offer
from mgkit.search.decision.purchase import Purchase, kinds_with
from mgkit.search.decision.recommendation import Facts, Recommendation, facts_of
from mgkit.search.decision.strategy import STORAGE
from mgkit.search.technologies.technology import Role

_CARD = "flex:1 1 10em;border:1px solid #ccd;border-radius:6px;padding:.6em .8em;line-height:1.35"
_WORTH_SAYING = 0.02  # of the capital: a smaller gain is within the error of any price


def items_of(bought: Purchase, offer: Offer) -> list[str]:
    """Return each thing in a purchase, as it would be ordered."""
    sizes = {column: size_in(column, size) for column, size in bought.items()}
    lines = (technology.order_line(bought) for technology in offer.technologies.values())
    return [line.format_map(sizes) for line in lines if line]


def outage_of(site: Scenario, days: float) -> str:
    """Say what the site must get through."""
    grid = {"utility", *([site.utility.name] if site.utility else [])}
    harmful = [
        each
        for each in site.disturbances
        if each.fragility
        or each.sun_factor < 1
        or {x for x in each.damage if each.damage[x]} - grid
    ]
    text = length_of(days) + (" without the grid" if utility_of(site) else "")
    if harmful:
        text += f" after the {listed(each.name.replace('_', ' ') for each in harmful)}"
    elif not utility_of(site):
        text += " on the fuel in store"
    if site.start == "peak":
        text += " at the heaviest time"
    if site.start_months:
        text += f" in {listed(calendar.month_name[x] for x in site.start_months)}"
    return text


def findings_about(choice: Recommendation) -> list[Finding]:
    offer, bill = facts_of(choice).offer, choice.worth.yearly.at["bill", "today"]
    findings = findings_of(choice.today, bill, has_solar="solar" in offer.kinds)
    return findings + odd_prices(offer.changed_prices())


def data_quality(choice: Recommendation) -> list[str]:
    return in_words(findings_about(choice))


def summary(choice: Recommendation) -> Shown:
    """Return the report's first screen."""
    facts, findings = facts_of(choice), findings_about(choice)
    if hides_its_load(choice.today):
        return (
            heading(f"No recommendation yet for {choice.today.name}", 1)
            + shown_first(findings)
            + paragraph(
                "The figures that follow are for the metered load alone. Do not buy on them."
            )
        )
    doubts = texts_of(caveats_of(choice), Weight.DECISIVE, said=in_words(findings))
    return (
        heading(f"What to buy for {choice.today.name}", 1)
        + shown_first(findings)
        + paragraph(_lead(choice, facts), lead=True)
        + _cards(list(_figures(choice, facts)))
        + paragraph(" ".join(_value(choice, facts)))
        + paragraph(" ".join(_reasons(choice, facts)))
        + (heading("Before you decide") + bullets(doubts) if doubts else Shown())
    )


def _lead(choice: Recommendation, facts: Facts) -> str:
    items = items_of(facts.purchases["recommended"], facts.offer)
    aim = (
        f"{figure(100 * choice.probability, 4)} % chance of keeping the critical load on for "
        f"{outage_of(choice.today, choice.days)}"
    )
    aim = f"{'an' if aim.startswith('8') else 'a'} {aim}"
    if not choice.meets:
        budget = facts.offer.budget
        limit = f" within the budget of {price(budget)}" if budget < math.inf else " that was tried"
        text, chances = f"No purchase{limit} gives {aim}.", choice.options["survived"]
        if chances["recommended"] > chances["today"] + 0.01:
            return f"{text} The nearest is {listed(items)}."
        text += " Nothing does much better than today."
        return text + (f" For the money alone, buy {listed(items)}." if items else "")
    if not items:
        return f"Buy nothing. Nothing that was tried pays, and the site meets the target: {aim}."
    return f"Buy {listed(items)}. That meets the target: {aim}."


def _figures(choice: Recommendation, facts: Facts) -> Iterator[tuple[str, str, str]]:
    row, site = choice.options.loc["recommended"], choice.today
    before = chance(choice.options.at["today", "survived"])
    label = f"Chance of lasting {length_of(choice.days)}"
    if not facts.purchases["recommended"].kinds():
        yield label, before, "with today's equipment"
        return
    upkeep = choice.worth.yearly.at["upkeep", "difference"]
    yield "It costs", money(row["capital"]), f"installed; then {money(upkeep)} a year to maintain"
    what, name = ("the bill", "bill_saving") if utility_of(site) else ("fuel", "fuel_saving")
    saving, today = from_ends(row, name), choice.worth.yearly.at[name.partition("_")[0], "today"]
    if abs(saving.mean) < 0.001 * today + 0.5:
        yield f"It saves on {what}", "nothing", f"it stays at {money(today)} a year"
    else:
        verb = "saves on" if saving.mean > 0 else "adds to"
        yield f"It {verb} {what}", money(saving), f"a year, from {money(today)} today"
    avoided = from_ends(row, "outage_saving")
    if not prices_outages(site):
        yield "It avoids in outages", "not counted", "as no cost of an outage was given"
    elif utility_of(site) and not outages_of(site):
        yield "It avoids in outages", "not counted", "as no rate of outages was given"
    else:
        verb = "avoids" if avoided.mean >= 0 else "adds"
        yield f"It {verb} in outages", money(avoided), "of losses in an average year"
    yield label, chance(row["survived"]), f"against {before} today"


def _cards(figures: list[tuple[str, str, str]]) -> Shown:
    html = "".join(
        f'<div style="{_CARD}">{escape(label)}<div style="font-size:1.7em;font-weight:600">'
        f"{escape(value)}</div><small>{escape(note)}</small></div>"
        for label, value, note in figures
    )
    text = "\n".join(f"{label}: {value} ({note})" for label, value, note in figures)
    return Shown(
        text, f'<div style="display:flex;flex-wrap:wrap;gap:.6em;margin:1em 0">{html}</div>'
    )


def _value(choice: Recommendation, facts: Facts) -> Iterator[str]:
    """Say whether the purchase pays: in cash first, and then with the losses that it avoids."""
    if not facts.purchases["recommended"].kinds():
        return
    worth, economics = choice.worth, choice.today.economics
    npv, cash, check = worth.estimate("npv"), worth.estimate("cash_npv"), worth.as_measured
    terms = ", after tax" * bool(economics.tax_rate) + ", with the loan" * bool(economics.loan)
    yield (
        f"Over {counted(economics.years, 'year')}, in today's money{terms}, the cash NPV is "
        f"{gain(cash)},"
    )
    if (when := worth.cash_payback_years) < math.inf:
        yield f"and the outlay is back in about {counted(round(when) or 1, 'year')}."
    else:
        yield "and the outlay does not come back."
    if abs(worth.outage_npv) >= 0.5:
        yield (
            f"Avoided losses, which are not cash, add {gain(worth.estimate('outage_npv'))}, for "
            f"{gain(npv)} in all."
        )
    if npv.ci_high < 0:
        yield "So it does not pay for itself: that is the price of the protection."
    elif npv.ci_low <= 0:
        yield f"It is too close to say whether it pays: {amount_and_range(npv)}."
    elif check and check.npv < 0:
        yield (
            "It is too close to say whether it pays: with the meter data replayed, it is "
            f"{gain(check.npv)}."
        )
    elif cash.ci_low > 0:
        yield "So it pays for itself."
    else:
        yield "So it pays for itself only if those losses are counted."


def _reasons(choice: Recommendation, facts: Facts) -> Iterator[str]:
    bought, options = facts.purchases["recommended"], choice.options
    if not choice.meets:
        yield main_cause(choice.result)
        if "over the budget" in options.index:
            items = listed(items_of(facts.purchases["over the budget"], facts.offer))
            yield f"For {money(options.at['over the budget', 'capital'])}, {items} would meet it."
    if not (bought.kinds() and choice.meets):
        return
    npv, was_met = options["npv"], options.at["today", "verdict"] == "met"
    protects = "generator" if "generator" in bought.kinds() else "battery"
    other = "no fuel" if protects == "generator" else "generator only"
    way = "without fuel" if protects == "generator" else "with generators alone"
    if was_met:
        yield "The main reason is money: the site meets the target already."
    else:
        what = {"generator": "generators are", "battery": "a battery is"}[protects]
        if protects == "generator" and not bought["generators"]:
            what = "more fuel for today's generators is"
        elif bought.kinds() == ["solar"]:
            what = "solar power is"
        text = f"The main reason is that {what} the cheapest way to meet the target"
        if other not in npv:
            yield f"{text}, of those allowed."
        elif options.at[other, "verdict"] != "met":
            yield f"{text}. Nothing that was tried meets it {way}."
        elif (more := npv["recommended"] - npv[other]) > 0:
            yield f"{text}: {way} it would cost {money(more)} more in all."
        else:
            yield f"{text}, short of retiring today's generators (see the option with no fuel)."
    if (fewer := facts.with_one_fewer) is not None and 0.5 < fewer < choice.probability:
        yield f"With one generator fewer the chance would be {chance(fewer)}, as any may fail."
    for kind in kinds_with(Role.SUPPLY, Role.STORAGE):
        if kind in bought.kinds() and (kind != protects or was_met):
            gain = choice.drivers.at[label_of_measure(kind), "npv"]
            name = f"The {kind}" if kind == STORAGE else f"{kind.capitalize()} power"
            if gain > _WORTH_SAYING * options.at["recommended", "capital"]:
                yield f"{name} pays for itself, with {money(gain)} to spare."
            elif protects == "generator" and not was_met:
                yield f"{name} does not clearly pay alone, but lets smaller generators do."
    if bought["battery_kwh"] and bought["reserve_soc"] < 1 and utility_of(choice.today):
        floor = choice.scenario().batteries[-1].min_soc
        kept = f"above {100 * bought['reserve_soc']:g} % charge, for an outage"
        yield "The battery works every day" + (
            f", but stays {kept}." if bought["reserve_soc"] > floor else "."
        )
    elif bought["battery_kwh"] and bought["reserve_soc"] < 1:
        yield "The battery is to be used before the generators."
