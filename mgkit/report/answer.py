"""A result in plain sentences, for someone who is not an engineer."""

from collections.abc import Mapping

import numpy as np

from mgkit.analysis.adequacy.causes import causes
from mgkit.analysis.adequacy.disturbances import disturbance_names
from mgkit.analysis.adequacy.loss_of_load import by_load
from mgkit.analysis.by_year import Outlook
from mgkit.base.display import (
    Shown,
    bullets,
    capital_first,
    counted,
    duration,
    heading,
    listed,
    paragraph,
    rendered,
    table,
)
from mgkit.base.errors import by_name, expect
from mgkit.base.estimates import chance_of, figure, from_ends, mean_of
from mgkit.engine.metrics import is_served
from mgkit.engine.result import Result
from mgkit.report.caveats.of_site import caveats_of, sound_utility
from mgkit.report.caveats.registry import Caveat, shown_by_weight
from mgkit.report.conditions import shared_outlook
from mgkit.report.data_quality import findings_of, has_net_meter, in_words, shown_first
from mgkit.report.defaults import deciding_defaults
from mgkit.report.numbers import rounded_down, worded
from mgkit.report.reasons import advice, cause_table, main_cause
from mgkit.report.site import introduction
from mgkit.report.spares import spare_or_unit
from mgkit.report.units import in_its_units
from mgkit.scenario.components import Load
from mgkit.scenario.disturbance import damage_of, keys_of
from mgkit.scenario.profile import mean_kw_of
from mgkit.scenario.queries import all_of, first_onset_h
from mgkit.scenario.wiring import loose_ends

_BRACKETS = (
    "Brackets give the range that this number of runs leaves open (a 95 % interval). They do not "
    "allow for the assumptions below."
)


@in_its_units
def answer(
    result: Result, *, others: Mapping[str, Result] | None = None, outlook: Outlook | None = None
) -> Shown:
    """Say whether the power stays on, why not, what would help, and what the answer assumes.

    Where a default decides the answer, the first lines name it. That is found by simulating the
    site again without it, on up to 2,000 runs.

    Parameters
    ----------
    result
        A result of `mgkit.simulate`.
    others
        Results of the same site under other disturbances, by name, as `by_disturbance` gives.
    outlook
        The same site over its planning horizon, from `outlook`.

    Returns
    -------
    Shown
        A short report to display, for a reader who is not an engineer.
    """
    expect(result, Result)
    site = result.scenario
    shown = heading(f"{site.name}: will the power stay on?", 1)
    findings = findings_of(site)
    shown += shown_first(findings) + paragraph(introduction(site))
    lead = f"{_chance(result)} {main_cause(result)}".strip()
    if has_net_meter(findings):
        shown += paragraph(f"What follows is for the metered load alone. {lead}")
    else:
        shown += paragraph(lead, lead=True)
    shown += paragraph(advice(result))
    first, later = first_and_later(result)
    shown += bullets(first)
    shown += paragraph(_shortfalls(result)) + paragraph(_momentary(result))
    shown += paragraph(_score(result)) + paragraph(_BRACKETS)
    shown += paragraph(_heat_and_cooling(result)) + bullets(list(spare_or_unit(result)))
    if len(causes(result)) > 1:
        shown += heading("Why it fails", 2) + cause_table(result)
    if len(list(all_of(site, Load))) > 1:
        shown += heading("Load by load", 2) + _loads(result)
    if others is not None and by_name("others", others, Result):
        shown += heading("Under each kind of disturbance", 2) + _others(others)
    if outlook is not None:
        shown += heading("Over the years", 2) + rendered(expect(outlook, Outlook))
        later = [caveat for caveat in later if caveat.name != "first_year_only"]
    shown += heading("What makes this answer look better than it may be", 2)
    return shown + shown_by_weight(later, said=in_words(findings))


def first_and_later(result: Result) -> tuple[list[str], list[Caveat]]:
    """Return what a reader has to know before trusting the chance, and the other caveats."""
    site, deciding = result.scenario, deciding_defaults(result)
    first = [*sound_utility(site), *deciding.values(), *loose_ends(site)]
    said = {"sound_utility", *deciding}
    return list(filter(None, first)), [
        caveat for caveat in caveats_of(site) if caveat.name not in said
    ]


def _label(name: str) -> str:
    return name.replace("_", " ")


def _chance(result: Result) -> str:
    site, chance = result.scenario, result.estimate("survived")
    events = _label(disturbance_names(site))
    period = f"all {duration(site.horizon_h)}" + f", through the {events}," * bool(events)
    if onset_h := first_onset_h(site):
        after = duration(site.horizon_h - onset_h)
        period = f"{after} from the onset of the {events}, and {duration(onset_h)} before it,"
    if chance.mean == 0:
        runs = counted(len(result.runs), "simulated run")
        return f"In none of {runs} does the power stay on for {period.rstrip(',')}."
    return f"The chance that the power stays on for {period} is {chance.percent()}."


def _shortfalls(result: Result) -> str:
    runs = result.runs
    short = runs[~runs["survived"]]
    if short.empty:
        bound = result.estimate("survived").ci_low
        rarity = f" as often as 1 time in {figure(1 / (1 - bound), 2)}" if bound > 0.5 else ""
        return (
            f"None of the {counted(len(runs), 'simulated run')} fell short. That is no guarantee: "
            f"a shortfall could still happen{rarity} without showing here."
        )
    if len(short) == len(runs):
        share = "every one falls"
    elif len(short) < len(runs) / 3:
        share = f"about 1 in {figure(round(len(runs) / len(short)), 2)} falls"
    else:
        share = f"about {100 * len(short) // len(runs)} in 100 fall"
    opening = f"Of {counted(len(runs), 'simulated run')}, {share} short"
    hours, depth = (mean_of(short[key], low=0) for key in ("unserved_h", "peak_shortfall_kw"))
    text = (
        f"{opening}. When that happens, some demand goes unmet for {hours.text('hours')} in all, "
        f"on average. The largest gap averages {depth.text('kW')}."
    )
    if len(short) >= 50 and hours.std > 0:
        worst = duration(float(short["unserved_h"].quantile(0.9)))
        text += f" One such run in ten is short of power for about {worst} or more."
    text += f" {_demand(result)}"
    if len(short) == len(runs):
        chance = result.estimate("survived").percent()
        text += f" Runs cannot prove the chance of getting through to be zero, only {chance}."
    return text


def _demand(result: Result) -> str:
    """Say what a shortfall is to be measured against: the critical load, if that is not all."""
    loads = result.scenario.in_year(1).loads
    full = sum(each.count * mean_kw_of(each.profile) for each in loads)
    critical = sum(
        each.count * each.critical_fraction * mean_kw_of(each.critical_profile or each.profile)
        for each in loads
    )
    if critical == full:
        usual = result.runs["demand_kwh"].mean() / result.scenario.horizon_h
        return f"Demand averages about {figure(usual, 2)} kW."
    return (
        f"Off the utility only the critical load counts: about {figure(critical, 2)} kW on "
        f"average, of the site's {figure(full, 2)} kW."
    )


def _heat_and_cooling(result: Result) -> str:
    site, chances = result.scenario, []
    for carrier, loads in (("heat", site.heat_loads), ("cooling", site.cooling_loads)):
        if loads:
            longest = result.loads["longest_outage_h"].unstack()[[load.name for load in loads]]
            kept = chance_of(int(is_served(site, longest).all(axis=1).sum()), len(result.runs))
            chances.append(f"The chance that the {carrier} stays on is {kept.percent()}.")
    return " ".join(["All that is about power.", *chances]) if chances else ""


def _momentary(result: Result) -> str:
    if "momentary_events" not in result.runs:
        return ""
    limit, found = (
        duration(result.scenario.metrics.momentary_min / 60),
        result.runs["momentary_events"],
    )
    if not found.any():
        return f"Interruptions under {limit} would not count, but no run had one."
    return (
        f"Interruptions under {limit} do not count as falling short. A run has "
        f"{figure(found.mean(), 2)} of them on average, and their energy is lost all the same."
    )


def _score(result: Result) -> str:
    held, recovered = (result.runs[each].mean() for each in ("invulnerability", "recoverability"))
    definitions = result.scenario.metrics
    when = "when trouble begins" if definitions.invulnerability == "initial" else "at the worst"
    text = f"Resilience is {result.estimate('resilience').text()}, where 1 means no loss of power."
    if min(held, recovered) == 1:
        return text
    text += (
        f" It blends two shares: of the power kept {when} ({rounded_down(held, 1)}), and of the "
        f"energy delivered until service is back ({rounded_down(recovered, 1)})."
    )
    if definitions.omega * (held - recovered) > 0.1:
        text += (
            " A site that holds at first and fails later keeps the first, so the score flatters it."
        )
    return text


def _loads(result: Result) -> Shown:
    has_impact = any(np.any(each.mission_impact) for each in result.scenario.loads)
    metrics = ["survived", "unserved_h", "unserved_kwh", "mission_impact"][: 3 + has_impact]
    rows = [
        [name, *(worded(metric, from_ends(row, metric)) for metric in metrics)]
        for name, row in by_load(result).iterrows()
    ]
    header = ["Load", "Never short", "Mean hours short", "Mean kWh lost", "Mean mission impact"]
    return table(header[: len(rows[0])], rows)


def _others(others: Mapping[str, Result]) -> Shown:
    rows: dict[tuple[str, ...], list[str]] = {}
    notes = []
    for name, result in sorted(others.items(), key=lambda pair: pair[1].runs["survived"].mean()):
        site, short = result.scenario, result.runs[~result.runs["survived"]]
        cells = (
            result.estimate("survived").percent() if len(short) < len(result.runs) else "in no run",
            next(iter(causes(result).index), "none"),
            mean_of(short["unserved_h"], low=0).text("h"),
            mean_of(short["peak_shortfall_kw"], low=0).text("kW"),
            result.estimate("resilience").text(),
        )
        rows.setdefault(cells, []).append(_label(name))
        damage = [
            pair for x in site.disturbances for pair in damage_of(x, site.components()).items()
        ]
        named = {key.partition("#")[0] for key, _ in damage}
        hit = {key.partition("#")[0] for key, chance in damage if chance}
        harms = any(hit & set(keys_of(each, 0)) for each in site.components())
        harms |= any(
            x.blocks_resupply_h or x.shed_failure or x.sun_factor < 1 for x in site.disturbances
        )
        if not harms:
            notes.append(f"The {_label(name)} damages nothing here: it shows ordinary days.")
        elif any(not named & set(keys_of(each, 0)) for each in site.wind):
            notes.append(f"The {_label(name)} has no figure for wind turbines, so it spares them.")
    if any(names[1:] for names in rows.values()):
        notes.append("Disturbances share a row where they do the same to this site.")
    if len(rows) > 1 and {cells[0] for cells in rows} == {"in no run"}:
        notes.append(
            "The site fails under every one, so they differ only in how soon and how badly."
        )
    header = ["Disturbance", "Power stays on", "Main cause", "If not: time short", "Worst gap"]
    outlook = shared_outlook(each.scenario for each in others.values())
    notes = ["Each takes the place of the site's own disturbances.", outlook, *notes]
    merged = [(capital_first(listed(names)), *cells) for cells, names in rows.items()]
    return table([*header, "Resilience"], merged, is_wide=True) + paragraph(
        " ".join(filter(None, notes))
    )
