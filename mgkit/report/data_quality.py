"""Doubtful input that could change a purchase. It stands above every answer."""

from collections.abc import Iterator, Mapping
from html import escape
from typing import Any

from mgkit.base.display import Shown, bullets, paragraph
from mgkit.base.estimates import figure
from mgkit.data.plausibility import (
    MIDDAY_DIP,
    NET_METER,
    OTHER,
    Finding,
    impossible_readings,
    odd_readings,
    signs_of_solar,
)
from mgkit.economics.prices import fuel_price
from mgkit.report.numbers import amount, price, price_of_fuel
from mgkit.report.units import in_its_units, per_usd
from mgkit.scenario.components import Generator, Load, Renewable, Solar
from mgkit.scenario.profile import Profile, findings_in, mean_kw_of, power_in, reading_of
from mgkit.scenario.queries import all_of, tariff_of, utility_of
from mgkit.scenario.site import Scenario
from mgkit.scenario.tariff import rates_of

WHAT_TO_SUPPLY = (
    "Give the solar array's own meter file (--solar-meter) or its size in kW (--has solar=SIZE)."
)
_BOX = "background:#fdf3e1;border-left:5px solid #d55e00;padding:.5em 1em;margin:.8em 0"
_BILL_TOLERANCE = 0.1
_MOST_PER_KWH, _LEAST_PER_KWH = 1.5, 0.01  # beyond the dearest island's price, and the cheapest
_MOST_AT_A_PEAK = 5.0  # of a kWh in the dearest period
_MOST_PER_KW_MONTH = 150
_FUEL_PER_GAL = (1.2, 20)
_ODD_PRICE = 5  # times the catalog's
_OVERSIZE = 20  # times the mean load


@in_its_units
def findings_of(
    site: Scenario, yearly_bill: float | None = None, *, has_solar: bool = False
) -> list[Finding]:
    """Return what is doubtful in a site's input; a net meter first.

    ``yearly_bill`` is what its tariff charges in a simulated year, to compare with its real bills.
    ``has_solar`` says that its weather matters although it has no array yet.
    """
    found = [*_of_profiles(site), *_of_prices(site), *_of_equipment(site)]
    uses_weather = has_solar or any(x.count and not x.profile for x in all_of(site, Renewable))
    if site.weather is not None and uses_weather:
        found += [Finding(OTHER, f"In {warning}") for warning in site.weather.warnings]
    if yearly_bill is not None and utility_of(site):
        found += _of_the_bill(site, yearly_bill)
    return sorted(dict.fromkeys(found), key=lambda finding: finding.topic not in NET_METER)


def odd_prices(changed: Mapping[str, tuple[Any, Any]]) -> list[Finding]:
    """Return a finding for each price of equipment that is far from the catalog's, by its path."""
    return [
        Finding(
            OTHER,
            f"The price {path}, {price(given)}, is far from the usual "
            f"{price(round(usual * per_usd(), 2))}. Check its unit.",
        )
        for path, (given, usual) in changed.items()
        if given and usual and not 1 / _ODD_PRICE <= given / usual / per_usd() <= _ODD_PRICE
    ]


def has_net_meter(findings: list[Finding]) -> bool:
    """Return whether the load itself is not known, so that no verdict can be given."""
    return any(finding.topic in NET_METER for finding in findings)


def in_words(findings: list[Finding]) -> list[str]:
    """Return each finding with what to do about it."""
    cures = {MIDDAY_DIP: f" {WHAT_TO_SUPPLY} If there is none, say so with --has solar=0."}
    return [finding.text + cures.get(finding.topic, "") for finding in findings]


def shown_first(findings: list[Finding]) -> Shown:
    """Return the box that goes above an answer; nothing if nothing is doubtful."""
    if not findings:
        return Shown()
    title, items = "Check these first, as they could change the answer", bullets(in_words(findings))
    html = f'<div role="note" style="{_BOX}"><strong>{escape(title)}</strong>{items.html}</div>'
    box = Shown(f"{title}:\n{items.text}", html)
    if not has_net_meter(findings):
        return box
    lead = (
        f"{WHAT_TO_SUPPLY} The meter data is net of the site's own generation, so the load that "
        "must be kept on is not known, and there is no verdict. If the site has no solar power, "
        "give a meter file of the load itself."
    )
    return paragraph(lead, lead=True) + box


def _of_profiles(site: Scenario) -> Iterator[Finding]:
    loads = [load for load in all_of(site, Load) if load.count]
    for load in loads:
        prefix = f"{load.name}: " if len(loads) > 1 else ""
        for profile in filter(None, (load.profile, load.critical_profile)):
            for topic, text in _of_a_load(profile):
                yield Finding(topic if load.list_name == "loads" else OTHER, prefix + text)
    plants = [plant for plant in all_of(site, Renewable) if plant.count]
    for plant in plants:
        if plant.profile is not None:
            for topic, text in findings_in(plant.profile):
                if topic not in (*NET_METER, MIDDAY_DIP):
                    yield Finding(OTHER, f"{plant.name}: {text}")
    if "solar_output" in site.assumed:
        place = "typical weather" if site.weather else "the weather of Greensboro, North Carolina"
        yield Finding(
            OTHER,
            f"The meter is taken to be net of the solar array, whose output was estimated from "
            f"{place}. The load by day is therefore an estimate; the array's own meter file for "
            "the same days (--solar-meter) would give it exactly.",
        )


def _of_a_load(profile: Profile) -> Iterator[Finding]:
    yield from findings_in(profile)
    if profile.learned is None and (trace := profile.trace) is not None:
        # A replayed load is its user's to describe, so only signs are given, and a verdict too.
        if not reading_of(profile) or impossible_readings(trace).empty:
            yield from odd_readings(trace)
        if not any(finding.topic in NET_METER for finding in findings_in(profile)):
            yield from (Finding(OTHER, finding.text) for finding in signs_of_solar(trace))


def _of_prices(site: Scenario) -> Iterator[Finding]:
    if site.economics.currency != "USD" and site.economics.per_usd is None:
        return iter(())  # nothing says what a usual price is
    texts = []
    if tariff := tariff_of(site):
        rates = rates_of(tariff)
        by_hour = rates.energy.price[rates.energy_period, 0]
        texts.append(_energy_price("electricity", float(by_hour.mean()), float(by_hour.max())))
        texts.append(_energy_price("exports", float(rates.sell.price.max()), is_optional=True))
        demand = max(
            rates.flat_demand.price.max(initial=0), rates.timed_demand.price.max(initial=0)
        )
        if demand > _MOST_PER_KW_MONTH * per_usd():
            texts.append(
                f"The demand charge of {price(demand)} a kW each month looks like cents, or like "
                "a year's. Give it for a month, and not in cents."
            )
    elif (utility := utility_of(site)) and utility.price_per_kwh:
        texts.append(_energy_price("electricity", utility.price_per_kwh))
    if site.gas is not None and site.gas.price_per_kwh:
        texts.append(_energy_price("gas", site.gas.price_per_kwh, is_optional=True))
    dollars = fuel_price(site) / per_usd()
    if dollars and not _FUEL_PER_GAL[0] <= dollars <= _FUEL_PER_GAL[1]:
        likeness = "cents" if dollars > _FUEL_PER_GAL[1] else "the price of a litre (fuel_per_l)"
        texts.append(
            f"The price of fuel, {price_of_fuel(fuel_price(site))}, looks like {likeness}."
        )
    if (rate := site.economics.discount_rate) > 0.25:
        texts.append(f"The discount rate is {100 * rate:g} %. For 5 %, give 0.05.")
    return (Finding(OTHER, text) for text in texts if text)


def _energy_price(what: str, usual: float, highest: float = 0, *, is_optional: bool = False) -> str:
    if usual > _MOST_PER_KWH * per_usd() or highest > _MOST_AT_A_PEAK * per_usd():
        most = max(usual, highest)
        return (
            f"The price of {what}, {price(most, ',.4g')} a kWh, looks like cents. If it is "
            f"{most:,.4g} cents, give {most / 100:.4g}."
        )
    if 0 < usual < _LEAST_PER_KWH * per_usd() and not is_optional:
        return f"The price of {what}, {price(usual, '.4g')} a kWh, is under a cent. Check its unit."
    return ""


def _of_equipment(site: Scenario) -> Iterator[Finding]:
    """Yield a finding for what the site has already, if its size looks like watts."""
    mean_kw = sum(load.count * mean_kw_of(load.profile) for load in site.loads)
    high_kw = sum(
        load.count * load.profile.factor * power_in(load.profile).typical_high_kw
        for load in site.loads
    )
    sources: list[Generator | Solar] = [*site.generators, *site.solar]
    for source in sources:
        if source.existing and source.rated_kw > _OVERSIZE * max(mean_kw, high_kw) > 0:
            yield Finding(
                OTHER,
                f"{source.name} has {source.rated_kw:,.10g} kW, for a load of "
                f"{figure(mean_kw)} kW on average. Is its size in watts?",
            )


def _of_the_bill(site: Scenario, simulated: float) -> Iterator[Finding]:
    """Compare the amounts on the bills with what the tariff charges for the same load."""
    billed = 0.0
    for load in site.loads:
        if load.profile.bills is None or "cost" not in load.profile.bills.table:
            return
        billed += load.count * load.profile.factor * load.profile.bills.table["cost"].sum()
    if abs(simulated - billed) <= _BILL_TOLERANCE * abs(billed):
        return
    whose = "the assumed tariff" if "tariff" in site.assumed else "the tariff"
    text = (
        f"Your bills come to {amount(billed)} a year, but {whose} charges {amount(simulated)} "
        "for this load"
    )
    if billed > 0 and (ratio := simulated / billed) >= 2:
        text += f", {figure(ratio, 2)} times as much"
    elif billed > 0:
        text += f", {100 * abs(ratio - 1):.0f} % {'more' if ratio > 1 else 'less'}"
    cure = "Give the tariff that is on the bills"
    if "tariff" not in site.assumed:
        cure = "Check its prices, and whether it lacks taxes or a supplier's charges"
    yield Finding(OTHER, f"{text}. Savings on the bill may be off as far. {cure}.")
