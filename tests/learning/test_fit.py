"""Known processes are recovered, and draws keep what the trace had."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from pytest import approx
from scipy import stats
from statsmodels.tsa.arima_process import arma_acf
from statsmodels.tsa.stattools import acf

import mgkit as mg

from helpers import ar_trace, assert_mean, papers_model, site, ucsd
from sites import seeds

pytestmark = pytest.mark.filterwarnings("ignore::mgkit.InputWarning")


def errors(model, truth, series="kw"):
    """Each parameter's miss, in its standard errors."""
    found = model.parameters().loc[series].loc[list(truth)]
    return ((found["value"] - list(truth.values())) / found["se"]).to_numpy()


@pytest.mark.parametrize("step_min", [1, 15, 60])
@pytest.mark.parametrize("gaps", [False, True])
def test_ar_coefficients_and_their_order_are_recovered(step_min, gaps):
    trace = ar_trace(days=14 if step_min < 60 else 365, ar=(0.5, 0.3), step_min=step_min)
    if gaps:
        trace[np.random.default_rng(1).random(len(trace)) < 0.1] = np.nan
        trace.iloc[300:400] = np.nan
    model = mg.learn(trace)
    assert len(model.processes[0].ar) == 2
    assert np.abs(errors(model, {"mean_kw": 150, "noise_kw": 10, "ar1": 0.5, "ar2": 0.3})).max() < 3


@pytest.mark.slow
def test_standard_errors_are_honest_over_many_fortnights():
    truth = {"mean_kw": 150, "noise_kw": 10, "ar1": 0.7}
    misses = np.array(
        [errors(mg.learn(ar_trace(seed=seed), order=1), truth) for seed in range(100)]
    )
    assert ((np.abs(misses) < 1.96).mean(axis=0) > 0.95 - 3 * np.sqrt(0.95 * 0.05 / 100)).all()
    assert (misses.std(axis=0) > 0.6).all()


@pytest.mark.parametrize("days", [14, 365])
def test_the_papers_coefficients_and_correlation_are_recovered(days):
    draws = papers_model("AR").sample(runs=1, horizon_h=24 * days).droplevel("run", axis=1)
    model = mg.learn(draws, order=4)
    truth = {"ar1": 0.2586, "ar2": 0.2069, "ar3": 0.1552, "ar4": 0.0345, "noise_kw": 17.24}
    assert np.abs(errors(model, truth, "load")).max() < 3
    assert np.abs(errors(model, truth | {"correlation with load": 0.9}, "supply")).max() < 3


@pytest.mark.slow
def test_ma_terms_on_request():
    model = mg.learn(ar_trace(days=100, ar=(0.6,), ma=(0.4,)), ma_order=1)
    assert np.abs(errors(model, {"ar1": 0.6, "ma1": 0.4, "noise_kw": 10})).max() < 3


@pytest.mark.parametrize(
    ("ar", "ma"), [((0.5, 0.3), ()), ((), (0.7, 0.2)), ((0.98,), (-0.5,)), ((), ())]
)
def test_draws_have_the_textbook_autocorrelation_from_the_first_step_on(ar, ma):
    model = mg.Model.from_parameters(100, noise_kw=2, ar=ar, ma=ma)
    noise = model.sample(runs=20_000, horizon_h=520).to_numpy() - 100
    expected = arma_acf([1, *(-a for a in ar)], [1, *ma], 4)
    variance = (noise[-1] ** 2).mean()
    for first in (0, 510):  # the sampler changes block at step 512
        for lag in range(4):
            assert_mean(noise[first] * noise[first + lag], variance * expected[lag], errors=5)


def test_a_slow_common_driver_keeps_two_noisy_meters_correlated():
    weather = ar_trace(days=56, ar=(0.97,), noise=3)
    own = np.random.default_rng(5).normal(0, 8, (2, len(weather)))
    frame = pd.DataFrame({"a": weather + own[0], "b": weather + own[1]})
    draws = mg.learn(frame).sample(runs=300, start=frame.index[0], horizon_h=500)

    def rest(table):
        return (table - table.groupby(table.index.hour).transform("mean")).to_numpy().ravel()

    seen = np.corrcoef(rest(frame["a"]), rest(frame["b"]))[0, 1]
    assert np.corrcoef(rest(draws["a"]), rest(draws["b"]))[0, 1] == approx(seen, abs=0.05)


def test_weekends_and_a_spread_that_differs_by_hour():
    index = pd.date_range("2023-03-06", periods=28 * 24, freq="h")
    is_day, is_weekend = (index.hour >= 8) & (index.hour < 20), index.day_of_week >= 5
    noise = np.random.default_rng(0).standard_normal(len(index)) * np.where(is_day, 12, 3)
    model = mg.learn(pd.Series(100 + 60 * (is_day & ~is_weekend) + noise, index))
    draws = model.sample(runs=500, start="2023-03-13", horizon_h=168)
    assert draws.iloc[14].mean() == approx(160, abs=3 * 12 / np.sqrt(20))
    assert draws.iloc[5 * 24 + 14].mean() == approx(100, abs=3 * 12 / np.sqrt(8))
    assert draws.iloc[14].std() > 2.5 * draws.iloc[2].std()


def test_a_year_gives_friday_its_own_pattern():
    trace = ar_trace(days=365)
    draws = mg.learn(trace - 60 * (trace.index.day_of_week == 4)).sample(runs=50)
    by_day = draws.mean(axis=1).groupby(draws.index.day_of_week).mean()
    assert list(by_day) == approx([150, 150, 150, 150, 90, 150, 150], abs=3)


def test_tails_come_from_the_data_only_where_it_is_not_gaussian():
    shocks = np.random.default_rng(0).exponential(size=3000) - 1
    skewed = ar_trace(days=50, ar=(), shocks=shocks)

    def skew(**options):
        model = mg.learn(skewed, **options)
        return stats.skew(model.sample(runs=20_000, horizon_h=24, uncertainty=False), axis=1).mean()

    assert skew() == approx(2, abs=0.5)
    assert skew(tails="gaussian") == approx(0, abs=0.05)
    gaussian = [mg.learn(ar_trace(seed=seed)).processes[0].has_gaussian_tails for seed in range(30)]
    assert sum(gaussian) >= 28


@pytest.mark.parametrize("days", [14, 365])
def test_solar_stays_dark_at_night(days):
    sun = mg.read_weather("ouessant")["solar_kw_per_kw"][-24 * days :]
    totals = (
        {"monthly_kwh": [40, 60, 90, 120, 130, 130, 130, 120, 100, 70, 45, 35]}
        if days == 14
        else {}
    )
    draws = mg.learn(sun, **totals).sample(runs=100)
    assert (draws[(draws.index.hour < 4) | (draws.index.hour > 21)] == 0).all().all()
    assert draws.min().min() == 0
    assert draws.sum().mean() == approx(1070 if totals else sun.sum(), rel=0.03)
    if days == 365:
        assert draws.loc["2016-06-15 06:00"].mean() > 0 == draws.loc["2016-12-15 06:00"].max()


def test_measured_solar_and_load_learn_together():
    frame = pd.DataFrame(
        {
            "load": ucsd("campus_load_generation_2019", step="15min"),
            "solar": ucsd("cup_pv_2019", step="15min"),
        }
    )
    draws = mg.learn(frame.loc["2019-04-01":"2019-04-14"]).sample(
        runs=200, start="2019-04-01", horizon_h=336
    )
    assert (draws["solar"].between_time("22:00", "04:00") == 0).all().all()
    assert draws["solar"].mean().mean() == approx(
        frame.loc["2019-04-01":"2019-04-14", "solar"].mean(), rel=0.05
    )


def test_learned_wind_and_load_feed_the_engine_together():
    wind = mg.data.wind_output(mg.read_weather("ouessant"))[:1000]
    model = mg.learn(pd.DataFrame({"wind": wind, "load": 100 * wind}))
    plant = {"rated_kw": 101, "profile": {"model": model, "column": "wind"}}
    scenario = site({"model": model, "column": "load"}, 200, wind=plant)
    for each in (scenario, mg.Scenario.from_dict(scenario.to_dict(embed=True))):
        rows = mg.simulate(each, runs=1).timeline()
        assert rows["wind_kw"].corr(rows["demand_kw"]) > 0.98
        assert rows["wind_kw"].between(0, 101 * wind.max() + 1e-9).all()


def test_a_shorter_trace_gives_wider_bands():
    def width(days, seed):
        draws = mg.learn(ar_trace(days=days, seed=seed), kind="plain").sample(
            runs=200, horizon_h=2000
        )
        return draws.mean().std(), draws.quantile(0.99).std()

    short, medium, long = (
        np.mean([width(days, seed) for seed in range(6)], axis=0) for days in (4, 14, 50)
    )
    assert (short > 1.2 * medium).all()
    assert (medium > 1.2 * long).all()


@pytest.mark.parametrize("shape", ["walk", "ramp", "explosive"])
def test_a_drifting_trace_is_reported_and_not_projected(shape):
    base, steps = ar_trace(noise=1), np.arange(336)
    walk = np.random.default_rng(3).normal(0.3, 1.5, 336).cumsum()
    trace = base + {"walk": walk, "ramp": steps / 3, "explosive": 1.016**steps}[shape]
    model = mg.learn(trace)
    assert any("drifts" in each or "wanders" in each for each in model.warnings)
    draws = model.sample(runs=400, horizon_h=3 * 8760)
    assert_mean(draws[-168:].mean(), trace.mean())
    assert draws.max().median() < 3 * trace.max()


def test_a_steady_trace_is_not_called_drifting():
    warned = [
        "drifts" in str(mg.learn(ar_trace(days=days, seed=s)).warnings)
        for s in range(15)
        for days in (14, 400)
    ]
    assert sum(warned) <= 1


def test_a_yearly_drift_is_found_beneath_the_season():
    trace = ar_trace(days=800)
    trace *= (1 + 0.3 * np.sin(np.arange(len(trace)) / 8766 * 2 * np.pi)) * 1.05 ** (
        np.arange(len(trace)) / 8766
    )
    assert "drifts by +5% a year" in str(mg.learn(trace).warnings)


def test_the_pattern_follows_the_wall_clock_through_a_change():
    index = pd.date_range("2023-03-19", periods=336, freq="h", tz="Europe/Paris")
    trace = pd.Series(np.random.default_rng(0).normal(100, 2, 336) + 80 * (index.hour == 9), index)
    draws = mg.learn(trace).sample(runs=20).mean(axis=1)
    assert set(draws[draws > 150].index.hour) == {9}
    rows = mg.simulate(site({"values": trace, "learn": True}, 8000), runs=1).timeline()
    assert set(rows.loc[rows["demand_kw"] > 150, "time"].dt.hour) == {9}


def test_a_trace_without_noise_is_drawn_as_it_is():
    trace = ar_trace(noise=0)
    np.testing.assert_allclose(
        mg.learn(trace).sample(runs=2, start=trace.index[0], horizon_h=336)[1], trace
    )


@settings(max_examples=40)
@given(seeds)
@pytest.mark.slow
def test_any_plausible_trace_gives_finite_draws_near_its_mean(seed):
    rng = np.random.default_rng(seed)
    trace = ar_trace(
        days=rng.choice([4, 9, 70]),
        ar=(rng.uniform(-0.5, 0.99),),
        step_min=rng.choice([5, 20, 45, 60]),
        seed=seed,
    )
    trace = [trace.clip(lower=150) - 150, trace.round(-2), np.exp(trace / 60), trace.abs() * 1e6][
        rng.integers(4)
    ].clip(lower=0)
    trace[rng.random(len(trace)) < rng.choice([0, 0.02])] = np.nan
    draws = mg.learn(trace).sample(
        runs=100, start=trace.index[0], horizon_h=24 * (len(trace.resample("D")) - 1)
    )
    assert draws.min().min() >= 0
    assert draws.mean().mean() == approx(trace.mean(), rel=0.25)


def test_diagnostics_pass_a_good_fit_and_catch_a_bad_one():
    trace = ar_trace(days=50, ar=(0.2, 0.6))
    good, bad = mg.learn(trace).diagnostics(), mg.learn(trace, order=1).diagnostics()
    assert good.table["ok"].all()
    assert list(bad.table.index[~bad.table["ok"]]) == ["ACF", "PACF", "Ljung-Box"]
    assert "Lag 2 still matters" in str(bad)
    np.testing.assert_allclose(
        good.correlations["acf"], acf(good.residuals, nlags=48, adjusted=True)
    )


def test_ljung_box_equals_statsmodels():
    from statsmodels.stats.diagnostic import acorr_ljungbox

    model = mg.learn(ar_trace(), order=0)
    expected = acorr_ljungbox(model.remainder["kw"], [23]).iloc[0]
    assert list(model.diagnostics().table.loc["Ljung-Box", ["statistic", "p"]]) == approx(
        list(expected)
    )


def test_a_model_saves_and_loads(tmp_path):
    trace = ar_trace().tz_localize("UTC").tz_convert("America/Denver").where(lambda kw: kw < 225)
    model = mg.learn(
        trace, monthly_kwh=np.linspace(9e4, 13e4, 12), monthly_peak_kw=[260] * 12, growth=0.02
    )
    loaded = mg.Model.load(model.save("model.json"))
    pd.testing.assert_frame_equal(loaded.sample(runs=5), model.sample(runs=5), check_exact=True)
    assert (str(loaded), str(loaded.diagnostics())) == (str(model), str(model.diagnostics()))
    assert mg.simulate(site("model.json"), runs=2).runs["demand_kwh"].is_unique
    content = model.to_dict()
    content["processes"][0]["tails"].pop()
    with pytest.raises(mg.InputError, match="damaged"):
        mg.Model.from_dict(content)
    with pytest.raises(mg.InputError, match="Upgrade"):
        mg.Model.from_dict(content | {"format": 4})


TRACE = ar_trace()


@pytest.mark.parametrize(
    ("trace", "options", "message"),
    [
        (TRACE * 0 + 5, {}, "every value is 5 kW"),
        (TRACE[:60], {}, "2.5 days.*at least 3"),
        (TRACE.where(np.arange(336) < 100), {}, "70% of its steps are missing"),
        (TRACE.between_time("06:00", "20:00"), {}, "no day has a value at 00:00"),
        (TRACE[::2], {}, "120 minutes"),
        (-TRACE, {}, "must be positive"),
        (list(TRACE), {}, "pandas Series"),
        (TRACE, {"monthly_kwh": [1e5] * 11}, "11 values, but 12"),
        (TRACE, {"monthly_kwh": [1e5] * 11 + [-1]}, "December"),
        (TRACE, {"monthly_peak_kw": [300] * 12}, "give monthly_kwh too"),
        (
            TRACE,
            {"monthly_kwh": [1e5] * 12, "monthly_peak_kw": [50] * 12},
            "below that month's mean",
        ),
        (TRACE, {"monthly_kwh": [1e5] * 12, "reference": TRACE}, "Give one"),
        (TRACE, {"reference": TRACE}, "no data for January"),
        (TRACE, {"temperature": ar_trace(days=365, start="2001") / 10}, "those very days"),
        (TRACE, {"temperature": ar_trace(days=365)}, "°C are needed"),
        (TRACE, {"order": 90}, "lower order"),
        (TRACE, {"order": "best"}, "bic, aic"),
        (TRACE, {"growth": 2}, "at most 0.5"),
        (TRACE, {"max_kw": 10}, "trace reaches"),
        (pd.DataFrame({"a": TRACE, "b": TRACE}), {"monthly_kwh": [1] * 12}, "which series"),
        (pd.DataFrame({"a": TRACE, "b": 1}), {}, "b: trace: every value"),
    ],
)
def test_bad_input_says_what_is_needed(trace, options, message):
    with pytest.raises(mg.InputError, match=message):
        mg.learn(trace, **options)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"ar": [0.6, 0.5]}, "not stationary"),
        ({"correlation": 0.5}, "two series"),
        ({"step_min": 7}, "divide"),
    ],
)
def test_bad_parameters(options, message):
    with pytest.raises(mg.InputError, match=message):
        mg.Model.from_parameters(100, noise_kw=1, **options)


def test_the_diagnostics_of_a_model_with_tails_from_the_data():
    model = mg.learn(ar_trace(), monthly_kwh=[1e5] * 12, tails="data")
    assert model.diagnostics().residuals.std() == pytest.approx(1, abs=0.15)
