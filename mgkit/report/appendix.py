"""The rest of a recommendation's report: its options, weak points, assumptions and inputs."""

from mgkit.base.display import (
    Shown,
    bullets,
    capital_first,
    counted,
    heading,
    paragraph,
    sentences,
    table,
)
from mgkit.base.estimates import figure, from_ends
from mgkit.economics.prices import fuel_price, price_of
from mgkit.report import purchases
from mgkit.report.caveats.of_purchase import caveats_of
from mgkit.report.caveats.registry import Weight, shown_by_weight
from mgkit.report.money import grid_co2
from mgkit.report.numbers import chance, gain, length_of, money, price, price_of_fuel
from mgkit.report.purchases import in_words
from mgkit.report.reasons import cause_table
from mgkit.report.tariff import charges_table
from mgkit.scenario.components import Load
from mgkit.scenario.profile import Profile, mean_kw_of, reading_of
from mgkit.scenario.queries import (
    hides_its_load,
    outages_of,
    prices_outages,
    tariff_of,
    utility_of,
)
from mgkit.scenario.site import Scenario
from mgkit.scenario.tariff import rates_of
from mgkit.scenario.years import CAPITAL
from mgkit.search.decision.recommendation import Facts, Recommendation, facts_of
from mgkit.search.technologies.supply import RenewablePlant

_PER = dict(zip(CAPITAL, ("/gal", "/kWh", "/kW", " a unit"), strict=True))
_PER["capital_per_project"] = " a project"


def options(choice: Recommendation) -> Shown:
    """Return the table of options."""
    facts = facts_of(choice)
    rows, has_verdict = [], not hides_its_load(choice.today)
    verdicts = {
        "met": "yes",
        "not met": "no",
        "undecided": "too close" if has_verdict else "unknown",
    }
    for name, row in choice.options.iterrows():
        words = in_words(*facts.designs[str(name)])
        if name == "no fuel" and any(each.count for each in choice.today.generators):
            words += ", with no use of today's generators"
        is_short = (
            name not in ("today", "best for the bill", "one generator")
            and row["verdict"] != "met"
            and has_verdict
        )
        rows.append(
            (
                capital_first(str(name)),
                capital_first(words) + (" (comes nearest to the target)" if is_short else ""),
                money(row["capital"]),
                gain(from_ends(row, "cash_npv")),
                gain(from_ends(row, "npv")),
                chance(row["survived"]),
                figure(row["co2_t"], 2),
                verdicts[row["verdict"]],
            )
        )
    site = choice.today
    note = (
        f"Net value is what an option brings in over {counted(site.economics.years, 'year')}, "
        f"less what it costs, in today's money (NPV at {100 * site.economics.discount_rate:g} %)."
    )
    if prices_outages(site):
        note += " It counts the losses avoided in outages, and the cash alone does not."
    if site.economics.loan:
        note += " Both are before the loan."
    header = [
        "Option",
        "What to buy",
        "Price",
        "In cash",
        "Net value",
        f"Lasts {length_of(choice.days)}",
    ]
    return table([*header, "CO2 [t a year]", "On target"], rows) + paragraph(
        sentences(note, grid_co2(site))
    )


def equipment(choice: Recommendation) -> Shown:
    return purchases.equipment(choice)


def failures(choice: Recommendation) -> Shown:
    """Say how often and why the recommended design still fails."""
    runs = choice.result.runs
    failed = int((~runs["survived"]).sum())
    text = f"The power failed in {failed:,} of {len(runs):,} fresh simulated outages"
    text += (
        f" of year {facts_of(choice).year}, the hardest."
        if choice.scenario().changes_over_time
        else "."
    )
    text += f" The chance of getting through is {choice.survival.percent()}."
    if choice.survival.mean < runs["survived"].mean() - 1e-9:
        text += " That allows for batteries that are not full when the outage begins."
    return paragraph(text) + (cause_table(choice.result) if failed else Shown())


def assumptions(choice: Recommendation) -> Shown:
    """Return the inputs in the order of their effect, and then what the model leaves out."""
    facts = facts_of(choice)
    design, drivers = choice.scenario(), choice.drivers
    values, rows = _values(design, facts), []
    for name, row in drivers[drivers["kind"] == "assumption"].iterrows():
        value, origin = values[str(name)]
        rows.append(
            (
                capital_first(str(name)),
                value,
                "assumed" if row["assumed"] else origin,
                row["levels"],
                gain(from_ends(row, "npv")),
                _points(row["survived"]) if round(100 * row["survived"]) else "no change",
            )
        )
    header = ["Input", "Value", "Source", "Range tried", "Change in NPV", "Change in chance"]
    together = [
        f"{capital_first(str(name))}: the effect of both together differs from the sum of their "
        f"separate effects by {gain(from_ends(row, 'npv'))} of NPV and by "
        f"{_points(row['survived'])} of the chance."
        for name, row in drivers[drivers["kind"] == "interaction"].iterrows()
    ]
    rest = [caveat for caveat in caveats_of(choice) if caveat.weight < Weight.DECISIVE]
    return (
        table(header, rows)
        + bullets(together)
        + heading("What the figures leave out")
        + shown_by_weight(rest)
    )


def _points(share: float) -> str:
    points = round(100 * share)
    return f"{points:+} point{'s' * (abs(points) != 1)}".replace("-", "−")


def _values(site: Scenario, facts: Facts) -> dict[str, tuple[str, str]]:
    """Return each assumption's value in words, and where it came from unless it was assumed."""
    total = sum(each.count * mean_kw_of(each.profile) for each in site.loads)
    tariff, utility, economics = tariff_of(site), utility_of(site), site.economics
    hours = sum(each.per_year * each.mean_h for each in outages_of(site))
    count = sum(each.per_year for each in outages_of(site))
    costs = sorted({each.outage_cost_per_kwh or 0 for each in site.loads})
    is_fuel_given = "fuel_per_gal" in economics.model_fields_set
    failing = {
        f"{100 * x.start_failure:.2g} % of starts, and every {x.mttf_h:,.0f} h".replace(
            ", and every inf h", ""
        )
        for x in site.generators
    }
    rate = tariff.name if tariff else f"{price(utility.price_per_kwh or 0)}/kWh" if utility else ""
    is_metered = any(each.profile.trace is not None for each in site.loads)
    return {
        "size of the load": (
            f"{figure(total)} kW on average over a year",
            "meter" if is_metered else "given",
        ),
        "critical share": (f"{100 * sum(map(_critical_kw, site.loads)) / total:.0f} %", "given"),
        "generator failures": (
            "; ".join(sorted(failing)),
            "given" if facts.offer.today.generators else "catalog",
        ),
        "price of electricity": ("your tariff" if rate == "tariff" else rate, "given"),
        "price of equipment": (
            _prices(site, facts),
            "given"
            if any(kind.prices for kind in facts.offer.technologies.values())
            else "catalog",
        ),
        "price of fuel": (
            price_of_fuel(fuel_price(site)),
            "given" if is_fuel_given else "assumed",
        ),
        "number of outages": (f"{count:.2g} a year, {figure(hours, 2)} h in all", "given"),
        "cost of an outage": (
            " to ".join(dict.fromkeys(price(x, ",.4g") for x in (costs[0], costs[-1]))) + "/kWh",
            "given",
        ),
        "discount rate": (
            f"{100 * economics.discount_rate:g} %, over {counted(economics.years, 'year')}",
            "given",
        ),
    }


def _critical_kw(load: Load) -> float:
    profile = load.critical_profile or load.profile
    return load.count * load.critical_fraction * mean_kw_of(profile)


def _prices(site: Scenario, facts: Facts) -> str:
    kinds = {
        technology.name_at(place): kind
        for kind, technology in facts.offer.technologies.items()
        for place in facts.design
    }
    words = []
    for each in site.components():
        if each.name in kinds:
            given = {key: price_of(site, each, key) for key in _PER}
            parts = [
                price_of_fuel(x) if key == "capital_per_gal" else price(x, ",.0f") + _PER[key]
                for key, x in given.items()
                if x
            ]
            grant = f", less {100 * each.incentive_share:g} %" if each.incentive_share else ""
            words.append(
                f"{kinds[each.name].replace('_', ' ')} {' + '.join(parts or ['free'])}{grant}"
            )
    return "; ".join(words) or "nothing new"


def files(choice: Recommendation) -> Shown:
    """Say what was read from the meter data, the tariff and the weather."""
    facts = facts_of(choice)
    site, found = choice.today, heading("Meter data")
    for each in site.loads:
        for profile in filter(None, (each.profile, each.critical_profile)):
            found += _read(each.name if len(site.loads) > 1 else "", profile)
    if tariff := tariff_of(site):
        title = "Tariff (assumed)" if "tariff" in site.assumed else "Tariff"
        found += heading(title if tariff.name == "tariff" else f"{title}: {tariff.name}")
        found += charges_table(rates_of(tariff))
    if site.weather is not None:
        text = " ".join([f"The weather is {site.weather.origin()}.", *site.weather.warnings])
        for supply in facts.offer.technologies.values():
            if isinstance(supply, RenewablePlant):
                kwh = figure(8760 * supply.capacity_factor())
                text += f" A kW of {supply.noun} makes {kwh} kWh a year."
        found += heading("Weather") + paragraph(text)
    return found


def _read(name: str, profile: Profile) -> Shown:
    reading, model = reading_of(profile), profile.learned
    text = reading.get("summary") or f"The load averages {figure(mean_kw_of(profile))} kW."
    if reading and profile.factor != 1:
        text += f" It was scaled to {figure(mean_kw_of(profile))} kW on average."
    if profile.monthly_kwh is not None:
        text += f" The twelve monthly totals add up to {figure(profile.monthly_kwh.sum())} kWh."
    bills = profile.bills.reading if profile.bills else {}
    text = " ".join(filter(None, [text, bills.get("summary")]))
    if profile.solar_meter is not None and (solar_kw := mean_kw_of(profile.solar_meter)):
        text += f" The solar array's output, {figure(solar_kw)} kW on average, was added to that."
    notes = [
        *bills.get("notes", ()),
        *reading.get("warnings", ()),
        *reading.get("notes", ()),
        *(model.warnings if model else ()),
    ]
    return paragraph(f"{name}: {text}" if name else text) + bullets(notes)
