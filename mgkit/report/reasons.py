"""Why the power fails and what would help, in sentences."""

import numpy as np

from mgkit.analysis.adequacy.causes import CAUSES, causes, first_events
from mgkit.analysis.adequacy.what_if import trial, with_endless_fuel
from mgkit.base.display import Shown, capital_first, duration, table
from mgkit.base.estimates import between, figure
from mgkit.engine.result import Result
from mgkit.report.units import volume
from mgkit.scenario.queries import burners, first_onset_h, initial_stock


def main_cause(result: Result) -> str:
    """Name the commonest cause of the first shortfall; nothing if no run fell short."""
    shares = causes(result)["share"]
    if shares.empty:
        return ""
    what, part = CAUSES[shares.index[0]].what, shares.iloc[0] / shares.sum()
    if part == 1:
        return f"When it fails, it is because {what}."
    return f"The main cause is that {what}: {int(100 * part)} in 100 failures."


def advice(result: Result) -> str:
    """Say what would help against the commonest cause, with a size where the runs give one."""
    first = first_events(result)
    if first.empty:
        return ""
    cause, site = causes(result).index[0], result.scenario
    own, text = first[first["cause"] == cause], f"What would help: {CAUSES[cause].remedy}."
    after_h = own["start_h"].median() - first_onset_h(site)
    if cause in ("fuel", "empty battery") and after_h > 0:
        since = "the disturbance begins" if site.disturbances else "the run begins"
        text = f"That typically happens {duration(after_h)} after {since}. {text}"
    tanks = [each for each in site.tanks if each.name in {x.tank for x in burners(site)}]
    if cause == "fuel" and tanks:
        held = sum(each.count * initial_stock(each) for each in tanks)
        needed = np.quantile(trial(with_endless_fuel(site), result)["fuel_gal"], 0.95)
        text += f" The site starts with {volume(held)}, and about {volume(needed)} would"
        text += " last in 19 runs out of 20."
    elif cause == "fuel":
        text = "The gas supply fails. What would help: backup that burns stored fuel."
    elif cause == "capacity":
        text += (
            f" In half of these failures, at most {figure(own['peak_kw'].median(), 2)} kW is "
            "missing."
        )
    return text


def cause_table(result: Result) -> Shown:
    """Show each cause with its share of the runs and its remedy."""
    rows = [
        (
            capital_first(CAUSES[name].what),
            between(share, low, high).percent(),
            capital_first(remedy),
        )
        for name, share, low, high, remedy in causes(result).itertuples()
    ]
    return table(["Cause of the first shortfall", "Share of all runs", "What would help"], rows)
