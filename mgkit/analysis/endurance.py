"""How long a site lasts on its own, the fuel that takes, and how often load is lost."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from mgkit.analysis.cases import islanded
from mgkit.analysis.curves import survival
from mgkit.base.display import Showable, Shown, counted, heading, paragraph, table
from mgkit.base.errors import InputError, as_list, expect, inner_chance, number, one_of
from mgkit.base.estimates import (
    Estimate,
    between,
    chance_of,
    figure,
    quantile_of,
    verdict_of,
    with_ends,
)
from mgkit.engine.result import Result
from mgkit.engine.simulation import simulate
from mgkit.engine.summary import estimate
from mgkit.scenario.site import Scenario


@dataclass(frozen=True, repr=False)
class Autonomy(Showable):
    """The outcome of `autonomy`.

    Attributes
    ----------
    days
        How long the site lasts with the chosen probability; infinite if beyond the runs' horizon.
    table
        A row for each required number of days: survival, ci_low, ci_high and verdict.
    """

    days: Estimate
    table: pd.DataFrame
    probability: float
    result: Result

    def _shown(self) -> Shown:
        longest = self.result.scenario.horizon_h / 24
        if self.days.ci_high < math.inf:
            lasts = self.days.text("days")
        else:
            lasts = f"at least {figure(min(max(self.days.ci_low, 0), longest))} days"
        rows = [
            (counted(days, "day"), between(chance, low, high).percent(), verdict)
            for days, chance, low, high, verdict in self.table.itertuples()
        ]
        level = f"{100 * self.probability:g} %"
        return (
            heading(f"Autonomy of {self.result.scenario.name}")
            + paragraph(f"Without the utility, the power lasts {lasts} in {level} of the runs.")
            + table(["required", "chance of no shortfall", f"at {level}"], rows)
        )


def autonomy(
    scenario: Scenario,
    *,
    days: float | Iterable[float] = (7, 14),
    probability: float = 0.95,
    runs: int = 7500,
    seed: int = 1,
    workers: int | None = None,
) -> Autonomy:
    """Find how long every electric load is served once the utility is lost for good, at hour 0.

    The site's own disturbances still strike. Runs last twice the longest requirement, or the
    scenario's horizon if that is longer.
    """
    expect(scenario, Scenario)
    required = [number("days", each, 1e-3) for each in as_list(days)]
    probability = inner_chance("probability", probability)
    site = islanded(scenario, max([scenario.horizon_h, *(48 * each for each in required)]))
    result = simulate(site, runs=runs, seed=seed, workers=workers)
    found = survival(result, hours=24 * np.array(required))
    found.index = pd.Index(required, name="days")
    found["verdict"] = [
        verdict_of(low, high, at_least=probability) for _, _, low, high in found.itertuples()
    ]
    lasted = result.runs["first_shortfall_h"].fillna(np.inf) / 24
    return Autonomy(quantile_of(lasted, 1 - probability), found, probability, result)


def survival_by_start(
    result: Result, *, by: str = "month", hours: float | None = None
) -> pd.DataFrame:
    """Return the chance of no shortfall by the ``month``, ``hour`` or ``weekday`` of the start.

    ``hours`` is the length to survive, by default the horizon.
    """
    expect(result, Result)
    if result.scenario.start != "random":
        raise InputError("Every run starts at the same time. Simulate with start: random.")
    horizon = result.scenario.horizon_h
    hours = horizon if hours is None else number("hours", hours, 0, horizon)
    part = {"month": "month", "hour": "hour", "weekday": "day_of_week"}
    keys = getattr(result.starts.dt, part[one_of("by", by, part)]).rename(by)
    has_failed = result.runs["first_shortfall_h"] < hours - 1e-9
    counts = (~has_failed).groupby(keys).agg(["sum", "count"])
    chances = pd.DataFrame([chance_of(*row) for row in counts.to_numpy()], counts.index)
    return (
        chances[["mean", "ci_low", "ci_high"]]
        .rename(columns={"mean": "survival"})
        .assign(runs=counts["count"])
    )


def fuel_needed(
    scenario: Scenario,
    *,
    days: float = 14,
    probability: float = 0.95,
    runs: int = 7500,
    seed: int = 1,
    workers: int | None = None,
) -> Estimate:
    """Return the gallons that cover so many days without the utility, with that probability.

    It is a quantile of what generators and boilers burn when diesel is unlimited; deliveries count
    towards it. Whether the generators can carry the load is a matter for `autonomy`.
    """
    expect(scenario, Scenario)
    if not any(each.fuel == "diesel" for each in scenario._burners()):
        raise InputError("The site has no generator or boiler that burns diesel.")
    site = islanded(scenario, 24 * number("days", days, 1e-3))
    site = site.replace({f"{site._path_of(each)}.tank": None for each in site._burners()})
    burned = simulate(site, runs=runs, seed=seed, workers=workers).runs["fuel_gal"]
    return quantile_of(burned, inner_chance("probability", probability))


def loss_of_load(result: Result, *, per_h: float | None = None) -> pd.DataFrame:
    """Return loss-of-load ``hours``, ``energy_kwh`` and ``events``, with their intervals.

    They are over the horizon, or scaled to ``per_h`` hours, such as 8760. Scaling suits random
    failures only: it would repeat a disturbance as often as the horizon fits.
    """
    expect(result, Result)
    scale = 1 if per_h is None else number("per_h", per_h, 1e-9) / result.scenario.horizon_h
    names = {"hours": "unserved_h", "energy_kwh": "unserved_kwh", "events": "failures"}
    found = pd.DataFrame(
        [result.estimate(each) for each in names.values()], pd.Index(list(names), name="lost")
    )
    return found * scale


def by_load(result: Result) -> pd.DataFrame:
    """Return a row for each load: its chance of no shortfall and mean losses, with intervals."""
    expect(result, Result)
    rows: dict[object, dict[str, float]] = {}
    for name, runs in result.loads.groupby("load", sort=False):
        losses = {metric: estimate(runs[metric]) for metric in runs.columns.drop("demand_kwh")}
        rows[name] = with_ends({"survived": estimate(runs["unserved_h"] == 0)} | losses)
    return pd.DataFrame.from_dict(rows, "index").rename_axis("load")
