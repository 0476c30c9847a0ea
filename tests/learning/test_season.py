"""From a short trace to a year."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy.stats import wasserstein_distance

import mgkit as mg
from mgkit.learning import backtest, monthly_bills

from helpers import ar_trace, ouessant, site, ucsd

BILLS = np.array([150, 130, 112, 95, 80, 90, 120, 125, 90, 85, 110, 160]) * 1000.0


def test_without_a_season_there_is_a_warning():
    with pytest.warns(mg.InputWarning, match="one season only .14 days in March"):
        mg.learn(ar_trace())


def test_totals_in_the_wrong_unit_are_noticed():
    with pytest.warns(mg.InputWarning, match="times what the monthly totals give"):
        mg.learn(ar_trace(), monthly_kwh=BILLS / 1000)


@pytest.mark.parametrize(("year", "kind"), [(2027, "plain"), (2028, "plain"), (2022, "load")])
def test_draws_meet_the_monthly_totals_and_peaks(year, kind):
    trace = ar_trace(start="2022-12-12" if kind == "load" else "2023-03-06")
    trace += 20 - 70 * (trace.index.day_of_week >= 5)
    trace *= BILLS[-1] / 744 / trace.mean() if kind == "load" else 1
    peaks = BILLS / 730 * np.linspace(1.55, 2, 12)
    model = mg.learn(trace, monthly_kwh=BILLS, monthly_peak_kw=peaks, kind=kind)
    months = (
        model.sample(runs=600, start=f"{year}-01-01", horizon_h=8784).loc[str(year)].resample("MS")
    )
    np.testing.assert_allclose(months.sum().mean(axis=1), BILLS, rtol=0.01 + (kind == "load") / 100)
    np.testing.assert_allclose(months.max().median(axis=1), peaks, rtol=0.03 + (year != 2027) / 29)


def test_a_month_without_use_and_bills_that_carry_their_dates():
    bills = pd.Series(
        np.where(np.arange(12) == 7, 0, BILLS), pd.date_range("2022", periods=12, freq="MS")
    )
    months = mg.learn(ar_trace(), monthly_kwh=bills[::-1]).sample(runs=200).resample("MS").sum()
    for (_, drawn), bill in zip(months.iterrows(), bills, strict=True):
        assert drawn.mean() == approx(bill, abs=3.5 * drawn.sem())


def test_growth_compounds():
    grown, flat = (
        mg.learn(ar_trace(), monthly_kwh=BILLS, growth=rate).sample(horizon_h=11 * 8766, runs=10)
        for rate in (0.03, 0)
    )
    totals = (grown.resample("YS").sum() / flat.resample("YS").sum()).mean(axis=1)
    assert totals["2033-01-01"] / totals["2023-01-01"] == approx(1.03**10, rel=0.005)


@pytest.mark.parametrize("peaks", [None, [260] * 12])
def test_growth_counts_from_the_trace_whatever_its_year(peaks):
    trace = ar_trace(days=14, start="2036-07-01")
    flat, growing = (
        mg.learn(trace, monthly_kwh=[110e3] * 12, monthly_peak_kw=peaks, growth=rate)
        .sample(runs=20, start="2036-07-01", horizon_h=336)
        .to_numpy()
        for rate in (0, 0.05)
    )
    assert growing == approx(flat, rel=0.002)  # a week's growth, either way


def heated_site():
    index = pd.date_range("2023", periods=8760, freq="h")
    anomalies = np.repeat(np.random.default_rng(2).normal(0, 3, 365), 24)
    celsius = pd.Series(8 - 9 * np.cos(2 * np.pi * np.arange(8760) / 8760) + anomalies, index)
    return ar_trace(days=365, start="2023", noise=3) + 10 * (18 - celsius).clip(lower=0), celsius


def test_temperature_gives_the_season_of_a_heated_site():
    load, celsius = heated_site()
    with pytest.warns(mg.InputWarning, match="extrapolated"):
        model = mg.learn(load["2023-04-03":"2023-04-16"], temperature=celsius)
    months = model.sample().resample("MS").mean()
    np.testing.assert_allclose(months.mean(axis=1), load.resample("MS").mean(), rtol=0.05)


def test_a_reference_year_lends_its_season_but_not_its_size():
    load, _ = heated_site()
    window = load["2023-01-09":"2023-01-22"]
    model = mg.learn(window, reference=7 * load)
    np.testing.assert_allclose(
        model.sample().resample("MS").mean().mean(axis=1), load.resample("MS").mean(), rtol=0.06
    )
    scenario = site({"values": window, "learn": True, "reference": 7 * load}, 8760)
    loaded = mg.Scenario.load(scenario.save("site.json"))
    assert mg.simulate(loaded, runs=300).runs["demand_kwh"].mean() == approx(load.sum(), rel=0.06)


def test_a_whole_year_gives_its_own_season_and_half_a_year_says_what_it_lacks():
    year = ouessant()
    draws = mg.learn(year).sample(runs=100)
    np.testing.assert_allclose(
        draws.resample("MS").mean().mean(axis=1), year.resample("MS").mean(), rtol=0.02
    )
    with pytest.warns(mg.InputWarning) as caught:
        mg.learn(year[:"2016-06"])
    assert "does not show July" in str(caught[0].message)


def test_the_backtests_scores_against_scipy():
    year = ouessant()
    found = backtest(year, days=14, every_days=400, runs=20).windows.set_index("method")
    rest, repeated = year[336:], np.resize(year[:336], 8760)[336:]
    assert found.at["repeated", "distance"] == approx(
        wasserstein_distance(repeated, rest) / rest.mean()
    )
    assert found.at["repeated", "energy"] == approx(repeated.sum() / rest.sum() - 1)
    assert found.at["repeated", "p99"] == approx(
        np.quantile(repeated, 0.99) / rest.quantile(0.99) - 1
    )


@pytest.mark.slow
def test_the_backtest_of_a_steady_process_covers_and_improves_with_data():
    found = backtest(ar_trace(days=200), days=[3, 28], every_days=6, runs=60, kind="plain")
    learned = found.summary().xs("learned", level="method")
    assert learned.at[28, "coverage"] == approx(0.9, abs=0.02)
    assert learned.at[28, "distance"] < learned.at[3, "distance"] / 1.5
    assert found.days_needed(error="energy", at_most=0.015) == 28
    assert "days of data" in str(found)
    assert len(mg.plots.backtest(found)) == 2


@pytest.mark.parametrize("with_peaks", [False, True])
@pytest.mark.parametrize("names", [["ouessant"], ["ouessant", "campus", "library"]])
@pytest.mark.slow
def test_two_weeks_and_bills_beat_the_baseline(names, with_peaks):
    """The baseline is a workday and a weekend profile plus AR(4), scaled to the monthly totals."""
    series = {
        "ouessant": (ouessant, 0.030),
        "campus": (lambda: ucsd("campus_load_generation_2019"), 0.008),
        "library": (lambda: ucsd("geisel_library_2018_2019")["2019"], 0.023),
    }
    covered = []
    for name in names:
        year, baseline = series[name][0](), series[name][1]
        bills = monthly_bills(year)
        peaks = bills["peak_kw"] if with_peaks else None
        row = (  # the plain model, as the others' doubt widens the distribution on purpose
            backtest(year, days=14, monthly_kwh=bills["kwh"], monthly_peak_kw=peaks, kind="plain")
            .summary()
            .loc[14, "learned"]
        )
        assert row["distance"] < baseline
        assert row["p99"] <= 0.04 or not with_peaks
        covered.append(row["p99_covered"])
    assert len(names) == 1 or 0.80 <= np.mean(covered) <= 0.97
