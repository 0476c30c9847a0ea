import pandas as pd
import pytest
from pytest import approx

import mgkit as mg
from mgkit.analysis import disturbance_window, invulnerability, recoverability, resilience

TIMES = pd.date_range("2024-05-01 08:00", periods=7, freq="30min")
DEMAND = pd.Series([60, 120, 80, 100, 70, 50, 110], TIMES)
SERVED = pd.Series([59, 121, 60, 50, 60, 50, 109], TIMES)


def test_the_threshold_finds_the_window_through_meter_noise():
    assert disturbance_window(DEMAND, SERVED, threshold_kw=2) == (TIMES[2], TIMES[5])
    assert disturbance_window(DEMAND, SERVED) == (TIMES[0], pd.Timestamp("2024-05-01 11:30"))
    assert disturbance_window(DEMAND, SERVED, threshold_kw=50) is None


@pytest.mark.parametrize(
    ("method", "expected"),
    [
        ("initial", 60 / 80),
        ("worst", 50 / 100),
        ("mean_demand", 50 / 90),
        ("peak_demand", 50 / 120),
    ],
)
def test_invulnerability(method, expected):
    assert invulnerability(DEMAND, SERVED, method=method, threshold_kw=2) == approx(expected)


def test_recoverability_over_found_and_given_windows():
    assert recoverability(DEMAND, SERVED, threshold_kw=2) == approx(170 / 250)
    assert recoverability(DEMAND, SERVED, threshold_kw=2, end="horizon") == approx(329 / 410)
    given = {"start": "2024-05-01 09:15", "end": "2024-05-01 11:00"}
    assert recoverability(DEMAND, SERVED, **given) == approx((30 + 160) / (40 + 220))


def test_resilience_on_plain_lists():
    assert resilience([10, 10, 10], [10, 4, 8], omega=0.25) == approx(0.25 * 0.4 + 0.75 * 0.6)
    assert recoverability([10, 10], [0, 5], duration_h=[1, 3]) == approx(15 / 40)
    assert resilience([10, 0], [12, 0]) == 1


@pytest.mark.parametrize(
    ("served", "options", "message"),
    [
        (SERVED[1:], {}, "same times"),
        (SERVED.where(SERVED > 50), {}, "value 3 is nan"),
        (SERVED, {"method": "peak"}, "peak_demand"),
        (SERVED, {"method": "mean_demand"}, "before the disturbance"),
        (SERVED, {"start": "2025-01-01"}, "outside the series"),
        (SERVED, {"start": TIMES[3], "end": TIMES[1]}, "empty"),
        (SERVED, {"duration_h": 1}, "must fit"),
        (SERVED, {"omega": 2}, "at most 1"),
    ],
)
def test_bad_input(served, options, message):
    with pytest.raises(mg.InputError, match=message):
        resilience(DEMAND, served, **options)
