"""Which threats to design for: equations 2 and 3 of Jeffers et al. (2020)."""

import numpy as np
import pandas as pd

from mgkit.analysis.service_levels import Event, chosen_threats, loads_behind
from mgkit.base.errors import number, whole
from mgkit.scenario.site import Scenario


def vulnerability(
    scenario: Scenario, *, runs: int = 2000, seed: int = 1, workers: int | None = None
) -> pd.DataFrame:
    """Return each function's vulnerability, a row a threat: 1 less the shares expected to remain.

    An asset's own is what the threat's ``vulnerability`` says. Where that is silent it is
    simulated, as the chance that the asset is short of energy for longer than the function allows.
    """
    rows = {}
    for threat in chosen_threats(scenario, None):
        event, row = Event.of(scenario, threat, runs, seed, workers), {}
        for function in scenario.functions:
            left = 0.0
            for asset, share in function.assets.items():
                run, begin, end = event.down(loads_behind(scenario, function, asset))
                hit = run[end - begin > (function.max_outage_min or 0) + 1e-6]
                left += share * (1 - threat.vulnerability.get(asset, len(np.unique(hit)) / runs))
            row[function.name] = max(1 - left, 0.0)
        rows[threat.name] = row
    return pd.DataFrame.from_dict(rows, "index").rename_axis(index="threat", columns="function")


def rank_threats(
    scenario: Scenario,
    *,
    cutoff: float = 0.0,
    top: int | None = None,
    runs: int = 2000,
    seed: int = 1,
    workers: int | None = None,
) -> pd.DataFrame:
    """Rank threats by risk: yearly probability times the sum of vulnerability times criticality.

    ``selected`` marks those with a risk of at least ``cutoff``, and at most ``top`` of them.
    """
    cutoff, top = number("cutoff", cutoff, 0), None if top is None else whole("top", top, 1)
    exposed = vulnerability(scenario, runs=runs, seed=seed, workers=workers)
    table = pd.DataFrame(
        {
            "annual_probability": [each.annual_probability for each in scenario.threats],
            "consequence": exposed @ np.array([each.criticality for each in scenario.functions]),
        }
    )
    table["risk"] = table["annual_probability"] * table["consequence"]
    table = table.sort_values("risk", ascending=False, kind="stable")
    table["selected"] = (table["risk"] >= cutoff) & (np.arange(len(table)) < (top or len(table)))
    return table
