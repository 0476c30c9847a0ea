"""Small what-if simulations, with which a report finds out what its answer depends on."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from mgkit.base.errors import InputWarning
from mgkit.engine.result import Result, plan_of
from mgkit.engine.simulation import simulate
from mgkit.scenario.queries import burners, path_of
from mgkit.scenario.site import Scenario

_WORK = 2e8  # of one trial, in the units of Plan.run_work: a fraction of a second


def trial(site: Scenario, result: Result) -> pd.DataFrame:
    """Return the runs of a variant of a result's scenario, on common random numbers."""
    runs = int(np.clip(_WORK / plan_of(result).run_work, 20, 2000))
    return simulate(site, runs=runs, seed=result.seed, progress=False).runs


def variant(site: Scenario, changes: Mapping[str, Any]) -> Scenario:
    """Return a changed scenario without repeating the warnings that the user has had already."""
    with warnings.catch_warnings(action="ignore", category=InputWarning):
        return site.replace(changes)


def with_endless_fuel(site: Scenario) -> Scenario:
    return variant(site, {f"{path_of(each)}.tank": None for each in burners(site)})
