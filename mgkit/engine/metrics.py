"""The metrics of a run, declared once. The kernel writes them by these names."""

from collections.abc import Callable, Iterable
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from mgkit.scenario.queries import (
    counts_cycles,
    counts_shed,
    has_cooling,
    has_heat,
    outages_of,
    prices_outages,
    tariff_of,
)
from mgkit.scenario.site import Scenario


class Metric(NamedTuple):
    """A column of ``result.runs``.

    Attributes
    ----------
    kind
        Decides its interval. A ``chance`` is true or false in a run, a ``share`` is 1 in a run
        without loss, a ``loss`` is 0 in such a run, and an ``amount`` is anything else.
    label
        For charts and tables, where the name and its unit would not do.
    only_if
        Which sites have the column, if not all.
    """

    kind: Literal["chance", "share", "loss", "amount"]
    label: str = ""
    dtype: type = float
    only_if: Callable[[Scenario], bool] | None = None


METRICS = {
    "invulnerability": Metric("share"),
    "recoverability": Metric("share"),
    "resilience": Metric("share"),
    "survived": Metric("chance", "chance of no shortfall", bool),
    "first_shortfall_h": Metric("amount"),
    "unserved_kwh": Metric("loss"),
    "unserved_h": Metric("loss", "time short [h]"),
    "failures": Metric("loss", dtype=np.int64),
    "longest_outage_h": Metric("loss"),
    "peak_shortfall_kw": Metric("loss"),
    "mission_impact": Metric("loss"),
    "demand_kwh": Metric("amount"),
    "generator_kwh": Metric("amount"),
    "utility_kwh": Metric("amount"),
    "spilled_kwh": Metric("amount"),
    "fuel_gal": Metric("amount"),
    "recovery_h": Metric("loss", "time to recover [h]"),
    "gas_kwh": Metric("amount", only_if=has_heat),
    "heat_demand_kwh": Metric("amount", only_if=has_heat),
    "heat_unserved_kwh": Metric("loss", only_if=has_heat),
    "boiler_kwh": Metric("amount", only_if=has_heat),
    "recovered_kwh": Metric("amount", only_if=has_heat),
    "momentary_events": Metric("loss", "", np.int64, lambda site: site.metrics.momentary_min > 0),
    "bill": Metric("amount", "bill [$]", only_if=lambda site: tariff_of(site) is not None),
    "exported_kwh": Metric("amount", only_if=lambda site: tariff_of(site) is not None),
    "battery_cycles": Metric("amount", only_if=counts_cycles),
    "utility_outages": Metric("loss", "", np.int64, lambda site: bool(outages_of(site))),
    "shed_kwh": Metric("loss", "shed on purpose [kWh]", only_if=counts_shed),
    "outage_cost": Metric("loss", "outage cost [$]", only_if=prices_outages),
    "cooling_demand_kwh": Metric("amount", only_if=has_cooling),
    "cooling_unserved_kwh": Metric("loss", only_if=has_cooling),
}
LOAD_METRICS = ("demand_kwh", "unserved_kwh", "unserved_h", "longest_outage_h", "mission_impact")


def metrics_of(site: Scenario) -> list[str]:
    """Return the names of the columns that a site's runs have."""
    return [name for name, each in METRICS.items() if not each.only_if or each.only_if(site)]


def is_served(site: Scenario, longest_outage_h: Any) -> Any:
    """Return whether a load with this longest outage got through: with none, or a momentary one."""
    return (longest_outage_h == 0) | (60 * longest_outage_h < site.metrics.momentary_min - 1e-6)


def of_kind(*kinds: str) -> list[str]:
    return [name for name, each in METRICS.items() if each.kind in kinds]


def record_of(names: Iterable[str]) -> np.dtype:
    """Return the record that holds some metrics of one run."""
    return np.dtype([(name, METRICS[name].dtype) for name in names], align=True)


def as_table(*parts: np.ndarray) -> pd.DataFrame:
    """Return arrays of runs as one table. A metric that only some have is 0 in the others."""
    rows = parts[0]
    if len(parts) > 1:
        names = {name for each in parts for name in each.dtype.names or ()}
        rows = np.zeros(sum(map(len, parts)), record_of(filter(names.__contains__, METRICS)))
        for each, end in zip(parts, np.cumsum([len(each) for each in parts]), strict=True):
            rows[list(each.dtype.names or ())][end - len(each) : end] = each
    columns = {name: rows[name] for name in rows.dtype.names or ()}
    return pd.DataFrame(columns, pd.RangeIndex(len(rows), name="run"), copy=False)
