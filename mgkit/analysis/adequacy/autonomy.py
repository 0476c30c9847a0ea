"""How long a site lasts without the utility, and the fuel that takes."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import pandas as pd

from mgkit.analysis.adequacy.disturbances import islanded
from mgkit.analysis.adequacy.survival import survival
from mgkit.base.display import Showable
from mgkit.base.errors import InputError, as_list, expect, inner_chance, number
from mgkit.base.estimates import Estimate, quantile_of, verdict_of
from mgkit.engine.result import Result
from mgkit.engine.simulation import simulate
from mgkit.scenario.queries import burners, path_of
from mgkit.scenario.site import Scenario


@dataclass(frozen=True, repr=False)
class Autonomy(Showable):
    """The outcome of `autonomy`.

    Attributes
    ----------
    days
        Time to the first shortfall that is reached with ``probability`` [d], with a 95 % interval.
        It is infinite if it lies beyond the runs' horizon.
    table
        A row for each required number of days: survival, ci_low, ci_high and verdict.
    probability
        The required probability of no shortfall.
    result
        The simulation of the site without its utility.
    """

    _topic: ClassVar[str] = "adequacy.autonomy_summary"

    days: Estimate
    table: pd.DataFrame
    probability: float
    result: Result


def autonomy(
    scenario: Scenario,
    *,
    days: float | Iterable[float] = (7, 14),
    probability: float = 0.95,
    runs: int = 7500,
    seed: int = 1,
    workers: int | None = None,
) -> Autonomy:
    """Find how long every electric load is served after the utility is lost for good at hour 0.

    The site's own disturbances still occur. Runs last twice the longest requirement, or the
    scenario's horizon if that is longer.

    Parameters
    ----------
    scenario
        The site.
    days
        One or more required durations [d].
    probability
        The required probability of no shortfall.
    runs
        Number of Monte Carlo runs.
    seed
        Seed of the random streams.
    workers
        Number of threads; by default one for each core.

    Returns
    -------
    Autonomy
        How long the site lasts, and a verdict on each required duration.

    Examples
    --------
    A 100 kW load at 0.1 gal/kWh empties a tank of 2,400 gal in ten days:

    >>> site = mg.Scenario(
    ...     loads=[{"name": "clinic", "profile": 100}],
    ...     generators=[{"name": "gen", "rated_kw": 150, "fuel_gal_per_kwh": 0.1, "tank": "main"}],
    ...     tanks=[{"name": "main", "capacity_gal": 2400}],
    ... )
    >>> found = mg.analysis.autonomy(site, days=[7, 14], runs=100)
    >>> round(found.days.mean, 3), found.table["verdict"].tolist()
    (10.0, ['met', 'not met'])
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


def fuel_needed(
    scenario: Scenario,
    *,
    days: float = 14,
    probability: float = 0.95,
    runs: int = 7500,
    seed: int = 1,
    workers: int | None = None,
) -> Estimate:
    """Return the diesel that carries a site through an outage of the utility.

    It is all that generators and boilers burn, whether stored or delivered. Whether the generators
    can carry the load is a matter for `autonomy`.

    Parameters
    ----------
    scenario
        The site. Its tanks are taken to be unlimited.
    days
        Length of the outage [d].
    probability
        Share of outages that the fuel must cover.
    runs
        Number of Monte Carlo runs.
    seed
        Seed of the random streams.
    workers
        Number of threads; by default one for each core.

    Returns
    -------
    Estimate
        That quantile of the fuel burned [gal], with a 95 % interval from order statistics.

    Examples
    --------
    A 100 kW load at 0.1 gal/kWh burns 240 gal a day:

    >>> site = mg.Scenario(
    ...     loads=[{"name": "clinic", "profile": 100}],
    ...     generators=[{"name": "diesel", "rated_kw": 150, "fuel_gal_per_kwh": 0.1}],
    ... )
    >>> round(mg.analysis.fuel_needed(site, days=14, runs=100).mean)
    3360
    """
    expect(scenario, Scenario)
    if not any(each.fuel == "diesel" for each in burners(scenario)):
        raise InputError("The site has no generator or boiler that burns diesel.")
    site = islanded(scenario, 24 * number("days", days, 1e-3))
    site = site.replace({f"{path_of(each)}.tank": None for each in burners(site)})
    burned = simulate(site, runs=runs, seed=seed, workers=workers).runs["fuel_gal"]
    return quantile_of(burned, inner_chance("probability", probability))
