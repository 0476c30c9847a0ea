"""Small sites and traces that many tests build on."""

import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

import mgkit as mg
from mgkit.scenario.lists import LISTS

ROOT = Path(__file__).parents[1]
LOSSLESS = {"charge_efficiency": 1, "discharge_efficiency": 1, "min_soc": 0}
PRICES = (
    *(
        "capital_per_unit",
        "capital_per_kw",
        "capital_per_kwh",
        "capital_per_gal",
        "upkeep_per_year",
    ),
    *("upkeep_per_kw_year", "life_years", "repair_cost", "price_per_kwh", "co2_kg_per_kwh"),
    *(
        "capital_per_project",
        "incentive_share",
        "upkeep_share",
        "replacement_share",
        "tax_credit_share",
        "depreciation",
        "bonus_share",
        "upkeep_per_kwh",
        "capital_per_spare",
    ),
)


def site(load=100, horizon_h=24, **fields):
    """A scenario with one load; a dict stands for a list of one, named after the list."""
    for key in [*(key for key in LISTS if key not in ("utility", "gas")), "disturbances"]:
        if isinstance(fields.get(key), dict):
            fields[key] = [{"name": key[:3]} | fields[key]]
    return mg.Scenario(
        **{"horizon_h": horizon_h, "loads": [{"name": "load", "profile": load}]} | fields
    )


def one_run(load=100, horizon_h=24, **fields):
    return mg.simulate(site(load, horizon_h, **fields), runs=1).runs.iloc[0]


def outage(name, at_h, hours):
    return {"name": f"{name} out", "at_h": at_h, "damage": {name: 1}, "repair_h": {name: hours}}


def assert_mean(values, expected, errors=3.5):
    """The mean of independent values is within so many standard errors of what is expected."""
    values = np.asarray(values, dtype=float)
    se = values.std(ddof=1) / np.sqrt(len(values))
    assert se > 0
    assert abs(values.mean() - expected) <= errors * se, (values.mean(), expected, se)


def ar_trace(
    days=14, ar=(0.7,), ma=(), noise=10.0, step_min=60, seed=0, start="2023-03-06", shocks=None
):
    """150 kW with a daily wave of 50 kW, plus ARMA noise."""
    count = round(days * 1440 / step_min)
    index = pd.date_range(start, periods=count, freq=f"{step_min}min")
    if shocks is None:
        shocks = np.random.default_rng(seed).standard_normal(count + 500)
    rest = lfilter([1, *ma], [1, *(-a for a in ar)], noise * shocks)[-count:]
    wave = 50 * np.sin(2 * np.pi * (index.hour + index.minute / 60) / 24)
    return pd.Series(150 + np.asarray(wave) + rest, index, name="kw")


def public_data(path):
    """Return a file of other people's data, which the project cannot ship, or skip the test."""
    folder = Path(os.environ.get("MGKIT_TEST_DATA", ROOT.parent / "shared" / "data"))
    if not (folder / path).exists():
        pytest.skip(f"no public test data ({path}); set MGKIT_TEST_DATA to its folder")
    return folder / path


def papers_model(reading, **options):
    """The example of the learning paper: its noise read as AR(4) or as MA(4)."""
    lags = np.array([0.2586, 0.2069, 0.1552, 0.0345])
    memory = {"ar": lags} if reading == "AR" else {"ma": lags / 0.3448}
    trend = 150 + 100 * np.sin(2 * np.pi * np.arange(24) / 24)
    options = {"noise_kw": 50 * 0.3448, "correlation": 0.9, "nonnegative": False} | memory | options
    return mg.Model.from_parameters({"load": trend, "supply": trend}, **options)


def ucsd(name, column=0, step="h"):
    table = pd.read_csv(public_data(f"measured/ucsd_{name}.csv"), index_col=0, parse_dates=True)
    return table.iloc[:, column].resample(step).mean()


def ouessant():
    return mg.read_trace(ROOT / "datasets/loads/ouessant_2016.csv")
