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
    table,
)
from mgkit.base.estimates import figure, from_ends
from mgkit.data.plausibility import Finding
from mgkit.report.caveats.of_purchase import caveats_of
from mgkit.report.caveats.registry import Weight, texts_of
from mgkit.report.data_quality import findings_of, in_words, odd_prices, shown_first
from mgkit.report.numbers import amount_and_range, chance, gain, length_of, money, price
from mgkit.report.purchases import in_words as design_in_words
from mgkit.report.purchases import (
    orders,
    when_to_look_again,
)
from mgkit.report.reasons import main_cause
from mgkit.scenario.queries import hides_its_load, outages_of, prices_outages, utility_of
from mgkit.scenario.site import Scenario
from mgkit.search.decision.drivers import label_of_measure
from mgkit.search.decision.purchase import ENERGY, GENERATORS, OFFERED, RESERVE, STORAGE, SUPPLIES
from mgkit.search.decision.recommendation import Facts, Recommendation, facts_of

_CARD = "flex:1 1 10em;border:1px solid #ccd;border-radius:6px;padding:.6em .8em;line-height:1.35"
_ABSURD = 10  # times the recommended plan's cost over the years
_WHY_NOT = {
    "solar": "solar, as no weather was given",
    "wind": "wind, as no wind speeds were given",
    "gas_generator": "gas generators, as the site has no gas",
}
_WORTH_SAYING = 0.02  # of the capital: a smaller gain is within the error of any price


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
        + _side_by_side(choice, facts)
        + paragraph(" ".join(_reasons(choice, facts)))
        + paragraph(when_to_look_again(choice))
        + paragraph(" ".join(_bounds(choice, facts)))
        + (heading("Before you decide") + bullets(doubts) if doubts else Shown())
    )


def _lead(choice: Recommendation, facts: Facts) -> str:
    offer, design = facts.offer, facts.design
    aim = (
        f"{figure(100 * choice.probability, 4)} % chance of keeping the critical load on for "
        f"{outage_of(choice.today, choice.days)}"
    )
    aim = (
        f"{'an' if aim.startswith('8') else 'a'} {aim}, in each of "
        f"{counted(choice.today.economics.years, 'year')}"
    )
    if (cap := offer.limits.max_co2_t) is not None:
        aim += f", with at most {cap:,.10g} t of CO2 a year"
    if not choice.meets:
        limit = (
            f" within the budget of {price(offer.budget)}"
            if offer.budget < math.inf
            else " that was tried"
        )
        text, chances = f"No purchase{limit} gives {aim}.", choice.options["survived"]
        if design and (facts.exceeds_co2 or chances["recommended"] > chances["today"] + 0.01):
            return f"{text} The nearest is {design_in_words(offer, design)}."
        text += " Nothing does much better than today."
        return text + (
            f" For the money alone, buy {design_in_words(offer, design)}." if design else ""
        )
    if not design:
        return f"Buy nothing. Nothing that was tried pays, and the site meets the target: {aim}."
    return f"{orders(offer, design)} That meets the target: {aim}."


def is_absurd(choice: Recommendation, option: str) -> bool:
    """Return whether an option costs so much that no one would weigh it."""
    table = choice.options
    costs = table["capital"] + table["later_capital"]
    most = max(_ABSURD * costs["recommended"], table.at["recommended", "life_cycle_cost"])
    return bool(costs[option] > most and table.at[option, "npv"] < 0)


def _side_by_side(choice: Recommendation, facts: Facts) -> Shown:
    """Return the protection apart from what pays on its own, and the cheaper ways beside them."""
    offer, design, options, rows = facts.offer, facts.design, choice.options, []
    if design.everyday and design.backup:
        cash = options.at["recommended", "cash_npv"]
        pays = "The rest, which pays" if facts.everyday_npv > 0 else "The rest, which helps too"
        for label, part, npv, lasts in (
            (
                "Its backup alone",
                design.backup,
                cash - facts.everyday_npv,
                chance(facts.backup_alone),
            ),
            (pays, design.everyday, facts.everyday_npv, ""),
        ):
            words = design_in_words(offer, part)
            rows.append((label, words, money(offer.capital(part)), gain(npv), lasts))
    for name, label in (
        ("least capital", "Instead: least capital that meets the target"),
        ("one generator", "Instead: one generator, as is usual"),
    ):
        if name in options.index and facts.designs[name][1] != design:
            row, words = options.loc[name], design_in_words(*facts.designs[name])
            rows.append(
                (
                    label,
                    words,
                    money(row["capital"]),
                    gain(from_ends(row, "cash_npv")),
                    chance(row["survived"]),
                )
            )
    header = ["", "What", "Price now", "Cash NPV", f"Lasts {length_of(choice.days)}"]
    lines = (
        f"{label}: {what}. {now} now, and a cash NPV of {npv}"
        + f"; its chance of lasting is {lasts}" * bool(lasts)
        + "."
        for label, what, now, npv, lasts in rows
    )
    return Shown(bullets(lines).text, table(header, rows).html) if rows else Shown()


def _bounds(choice: Recommendation, facts: Facts) -> Iterator[str]:
    """Say which limits the user set, and what was not on offer."""
    limits, left_out = facts.offer.limits, facts.left_out
    stated = {
        f"a budget of {price(limits.budget or 0)} now": limits.budget,
        f"{limits.roof_kw or 0:,.10g} kW of solar": limits.roof_kw,
        f"{limits.wind_kw or 0:,.10g} kW of wind": limits.wind_kw,
        f"{limits.max_co2_t or 0:,.10g} t of CO2 a year": limits.max_co2_t,
    }
    words = [text for text, limit in stated.items() if limit is not None]
    words += [f"no {OFFERED[kind].noun}" for kind in left_out if left_out[kind] == "ruled out"]
    if words:
        yield f"Your limits: {listed(words)}."
    why_not = _WHY_NOT | (
        {"gas_generator": "gas engines for continuous duty"} if choice.today.gas else {}
    )
    if left_out.get("wind") == "no room":
        why_not["wind"] = "wind, as no room for it was given (--wind-kw)"
    skipped = [
        why_not.get(kind, OFFERED[kind].noun) for kind in left_out if left_out[kind] != "ruled out"
    ]
    yield f"Not considered: {'; '.join([*skipped, 'saving energy, and combined heat and power'])}."


def _figures(choice: Recommendation, facts: Facts) -> Iterator[tuple[str, str, str]]:
    row, site = choice.options.loc["recommended"], choice.today
    before, at_first = chance(choice.options.at["today", "survived"]), chance(facts.today_at_first)
    label = f"Chance of lasting {length_of(choice.days)}"
    if not facts.design:
        yield label, before, "with today's equipment"
        return
    upkeep = choice.worth.yearly.at["upkeep", "difference"]
    later = f"{money(row['later_capital'])} later, and " if row["later_capital"] else ""
    yield (
        "It costs",
        money(row["capital"]),
        f"installed; then {later}{money(upkeep)} a year {'more' if upkeep >= 0 else 'less'} upkeep",
    )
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
    against = f"against {at_first} today" + (
        f", and {before} later on" if before != at_first else ""
    )
    yield label, chance(row["survived"]), f"in its hardest year; {against}"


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
    if not facts.design:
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
    design, options = facts.design, choice.options
    if not choice.meets:
        if facts.exceeds_co2:
            yield (
                f"It emits {figure(options.at['recommended', 'co2_t'], 2)} t of CO2 in an average "
                "year."
            )
        yield main_cause(choice.result)
        if "over the budget" in options.index:
            items = design_in_words(*facts.designs["over the budget"])
            yield f"It would take {money(options.at['over the budget', 'capital'])}: {items}."
    if not (design and choice.meets):
        return
    was_met = options.at["today", "verdict"] == "met"
    yield (
        "The main reason is money: the site meets the target already."
        if was_met
        else _main_reason(choice, facts)
    )
    if (fewer := facts.with_one_fewer) is not None and 0.5 < fewer < choice.probability:
        yield (
            "Where there are several generators, one fewer would lower the chance to "
            f"{chance(fewer)}, as any of them may fail."
        )
    counting = ", counting avoided losses" * prices_outages(choice.today)
    for kind in (kind for kind in (*SUPPLIES, STORAGE) if kind in design.kinds()):
        gain = choice.drivers.at[label_of_measure(kind), "npv"]
        name = f"The {kind}" if kind == STORAGE else f"{kind.capitalize()} power"
        if gain > _WORTH_SAYING * options.at["recommended", "capital"] and (
            design.backup or was_met or kind != STORAGE
        ):
            yield f"{name} returns {money(gain)} more than it costs{counting}."
        elif design.backup and not was_met:
            yield f"{name} does not clearly pay alone, but helps to meet the target."
    bought = design.at(facts.offer.here)
    if bought[ENERGY] and bought[RESERVE] < 1 and utility_of(choice.today):
        kept = f", but keeps {100 * bought[RESERVE]:g} % of its charge for an outage"
        yield (
            "The battery cuts the bill every "
            f"day{kept * (bought[RESERVE] > choice.scenario().batteries[-1].min_soc)}."
        )
    elif bought[ENERGY] and bought[RESERVE] < 1:
        yield "The battery is to be used before the generators."


def _main_reason(choice: Recommendation, facts: Facts) -> str:
    design, options = facts.design, choice.options
    if design.backup:
        has_sets = choice.plan["kind"].isin(GENERATORS).any()
        what = "generators are" if has_sets else "more fuel for today's generators is"
        other, way = "no fuel", "without fuel"
    else:
        what = "a battery is" if STORAGE in design.kinds() else f"{listed(design.kinds())} power is"
        if len(design.kinds()) > 1:
            nouns = (OFFERED[kind].noun for kind in design.kinds())
            what = f"{listed(nouns)} together are"
        other, way = "generator only", "with generators alone"
    text = f"The main reason is that, over the years, {what} the cheapest way to meet the target"
    if other not in options.index:
        return f"{text}, of those allowed."
    if is_absurd(choice, other):
        return f"{text}."
    if options.at[other, "verdict"] != "met":
        return f"{text}. Nothing that was tried meets it {way}."
    if (more := options.at["recommended", "npv"] - options.at[other, "npv"]) > 0:
        return f"{text}: {way} it would cost {money(more)} more in all."
    return f"{text}, short of retiring today's generators (see the option with no fuel)."
