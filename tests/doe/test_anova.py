import json
import math
from functools import partial
from importlib.resources import files

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import integrate, special, stats
from statsmodels.formula.api import ols
from statsmodels.stats.anova import anova_lm

import mgkit as mg
from mgkit.doe import anova, full_factorial, lenth
from mgkit.doe.standardized import t_value

from experiments import DESIGNS, rates, simulated
from helpers import public_data


def unbalanced(seed=0, rows=400):
    rng = np.random.default_rng(seed)
    table = pd.DataFrame(
        {
            "a": rng.choice(list("xyz"), rows, p=[0.6, 0.3, 0.1]),
            "b": rng.choice([1, 5], rows),
            "c": rng.choice(list("pq"), rows),
        }
    )
    table["y"] = (table["a"] == "y") * table["b"] * 0.2 + rng.normal(0, 1 + 2 * (table["a"] == "z"))
    return table


@pytest.mark.parametrize("name", ["AtmWtAg", "SiRstv", *(f"SmLs0{i}" for i in range(1, 10))])
def test_nists_certified_values(name):
    lines = (files("scipy") / f"stats/tests/data/nist_anova/{name}.dat").read_text().splitlines()
    certified = float(next(line for line in lines if line.startswith("Between")).split()[-1])
    table = pd.DataFrame(
        [line.split() for line in lines[60:] if line.strip()], columns=["group", "y"]
    ).astype({"y": float})
    assert anova(table, response="y", factors=["group"]).table.at["group", "F"] == approx(
        certified, rel=1e-4
    )


@pytest.mark.parametrize(
    ("name", "response", "factors"),
    [
        ("montgomery_battery_3x3.csv", "Life", ["Material", "Temperature"]),
        ("montgomery_filtration_2x4.csv", "rate", list("ACD")),
        ("nist_ceramic_2x5.csv", "strength", ["speed", "rate", "grit", "direction", "batch"]),
    ],
)
def test_textbook_tables(name, response, factors):
    expected = json.loads(public_data("anova/expected.json").read_text())[name]
    fit = anova(
        pd.read_csv(public_data(f"anova/{name}")), response=response, factors=factors, order=3
    )
    for term, row in expected["statsmodels"].items():
        keys = {key: "t" if key.startswith("pareto") else key for key in row}
        assert {key: fit.table.at[term, ours] for key, ours in keys.items()} == approx(
            row, rel=1e-6
        )
    assert fit.table.loc[list(expected["published_F"]), "F"].to_dict() == approx(
        expected["published_F"], abs=0.01
    )
    assert fit.critical_t == approx(expected["pareto_line_alpha05"])


def test_lenths_published_example():
    table = pd.read_csv(public_data("anova/montgomery_filtration_2x4.csv"))
    for fit in (
        lenth(table, response="rate", factors=list("ABCD")),
        anova(table, response="rate", factors=list("ABCD"), order=4),
    ):
        assert (fit.pse, fit.pse * fit.critical_t) == approx((2.625, 6.7478), abs=1e-4)
        assert list(fit.ranked.index[fit.ranked["p"] < 0.05]) == ["A", "A:C", "A:D", "D", "C"]
        assert fit.table.at["A:C", "effect"] == approx(-18.125)


def test_lenths_method_by_hand():
    table = full_factorial(dict.fromkeys("abc", (-1, 1)))
    a, b, c = table.to_numpy().T
    table["y"] = (40 * a + 1 * b + 2 * c + 3 * a * b + 4 * a * c + 5 * b * c - 20 * a * b * c) / 2
    # The median of the sizes is 4, so 40 and 20 are cut at 15; the median of the rest is 3.
    assert lenth(table, response="y", factors=list("abc")).pse == approx(4.5)


def test_the_line_of_the_72_cell_design_is_2_228():
    table = full_factorial({"a": range(6), "b": range(3), "c": range(2), "d": range(2)})
    table = pd.concat([table] * 3).assign(y=np.random.default_rng(0).normal(size=216))
    fit = anova(table, response="y", factors=list("abcd"), order=3, on="means")
    assert (fit.table.at["Residual", "df"], round(fit.critical_t, 3)) == (10, 2.228)
    assert mg.plots.pareto_chart(fit).lines[-1].get_xdata()[0] == fit.critical_t


@pytest.mark.parametrize(("ss_type", "robust"), [(3, False), (2, False), (3, True)])
def test_unbalanced_data_against_anova_lm(ss_type, robust):
    table = unbalanced()
    model = ols("y ~ (C(a, Sum) + C(b, Sum) + C(c, Sum)) ** 3", table).fit()
    expected = anova_lm(model, typ=ss_type, robust="hc3" if robust else None).drop(
        "Intercept", errors="ignore"
    )
    fit = anova(table, response="y", factors=list("abc"), order=3, ss_type=ss_type, robust=robust)
    np.testing.assert_allclose(
        fit.table[["df", "F", "p"]], expected[["df", "F", "PR(>F)"]], rtol=1e-8
    )
    np.testing.assert_allclose(fit.residuals["residual"], model.resid, atol=1e-10)
    np.testing.assert_allclose(
        fit.means("a")["mean"].sort_index(),
        table.groupby(list("abc"))["y"].mean().groupby("a").mean(),
    )


def test_blocks_and_a_response_surface_against_statsmodels():
    table = pd.concat(
        [
            mg.doe.central_composite({"u": (-1.0, 1.0), "v": (-1.0, 1.0)}).assign(day=day)
            for day in "mt"
        ],
        ignore_index=True,
    )
    table["y"] = (
        table["u"]
        - 3 * table["v"] ** 2
        + (table["day"] == "t")
        + np.random.default_rng(1).normal(0, 0.3, len(table))
    )
    fit = anova(
        table, response="y", factors=["u", "v"], blocks="day", continuous=["u", "v"], quadratic=True
    )
    expected = anova_lm(ols("y ~ C(day, Sum) + u * v + I(u**2) + I(v**2)", table).fit(), typ=3)
    np.testing.assert_allclose(fit.table["F"], expected["F"][1:])
    assert "The effect of v is curved" in str(fit.findings())


@pytest.mark.parametrize("robust", [False, True])
@pytest.mark.slow
def test_an_idle_factor_is_flagged_at_the_rate_alpha(robust):
    site = mg.Scenario.load("capstone").replace({"horizon_h": 72, "start": 0})
    design = full_factorial({"generators.diesel.count": [1, 2], "name": ["one", "other"]})
    tables = (mg.doe.run(site, design, runs=60, seed=seed, workers=1) for seed in range(400))
    flagged = [
        anova(t, response="resilience", factors=list(design), robust=robust, alpha=0.1).table.at[
            "name", "p"
        ]
        < 0.1
        for t in tables
    ]
    assert np.mean(flagged) == approx(0.1, abs=3 * math.sqrt(0.09 / 400))


@pytest.mark.parametrize(
    ("f", "df", "error_df"), [(3.0, 4, 27), (900.0, 5, 64_000), (5e4, 2, 64_000), (1e70, 3, 10)]
)
def test_the_pareto_bar_has_the_terms_p_value_even_when_that_underflows(f, df, error_df):
    def log_tail(x, numerator):
        start = stats.f.logpdf(x, numerator, error_df)
        rest = integrate.quad(
            lambda u: np.exp(stats.f.logpdf(x * np.exp(u), numerator, error_df) - start + u),
            0,
            30,
            points=[1e-4, 1e-3, 0.01, 0.1, 1],
        )[0]
        return start + math.log(x * rest)

    assert log_tail(t_value(f, df, error_df) ** 2, 1) == approx(log_tail(f, df), rel=1e-6)
    assert (special.fdtrc(df, error_df, f) == 0) == (f > 3)


def test_names_stay_names(tmp_path):
    names = {"a": "__import__('os').mkdir('x')", "b": 'my "size" (kW)', "c": "$\\bad{$.count"}
    fit = anova(unbalanced().rename(columns=names), response="y", factors=names.values())
    np.testing.assert_array_equal(
        fit.table["F"], anova(unbalanced(), response="y", factors=list("abc")).table["F"]
    )
    assert f"{names['a']}:{names['b']}" in fit.table.index
    for plot in ("pareto_chart", "main_effects", "interactions", "half_normal", "residuals"):
        np.ravel(getattr(mg.plots, plot)(fit))[0].figure.canvas.draw()
    assert not list(tmp_path.iterdir())


def test_findings_come_from_the_numbers():
    table = full_factorial({"size": [1, 2, 3], "kind": ["old", "new"], "idle": [0, 1]})
    fit = anova(
        table.assign(y=table["size"] ** 2 * np.where(table["kind"] == "new", 3, 1)),
        response="y",
        factors=list(table),
    )
    text = " ".join(str(fit.findings()).split())
    # By hand: the sum of squares of size is 522.67, of 914.67 in all.
    assert (
        "size matters most (57.1 % of the variation): y goes from 2.00 at 1 to 8.00 at 2 to 18.00 "
        "at 3" in text
    )
    assert "it spans 24.00 at new, and 8.00 at old" in text
    assert "No clear effect: idle" in text


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        ({}, {"factors": ["a", "bb"]}, "no column 'bb'. Did you mean 'b'"),
        ({"c": "p"}, {}, "c: has only the level 'p'"),
        ({"y": 1.0}, {}, "y: is the same in every row"),
        ({"y": lambda t: t["y"].where(t["y"] > -2)}, {}, "values are missing"),
        ({"c": lambda t: t["b"] * 2}, {"order": 1}, "cannot estimate c"),
        ({"b": lambda t: t["b"].where(t["a"] != "z", 1)}, {}, "cannot estimate a:b"),
        ({}, {"order": 3, "on": "means"}, "No degrees of freedom"),
        ({}, {"quadratic": True}, "continuous"),
        ({}, {"ss_type": 1}, "at least 2"),
    ],
)
def test_what_cannot_be_analysed_is_named(change, options, message):
    with pytest.raises(mg.InputError, match=message):
        anova(unbalanced().assign(**change), **{"response": "y", "factors": list("abc")} | options)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "response", "paired"),
    [
        ("full factorial", "binary", False),
        ("full factorial", "mostly zero", True),
        ("Latin hypercube", "continuous", False),
        ("central composite", "binary", True),
    ],
)
def test_null_effects_are_seldom_flagged_and_intervals_hold(kind, response, paired):
    found, margin = rates(kind, response, paired, 150), 3 * math.sqrt(0.05 * 0.95 / 150)
    assert max(found["null factor"], found["null interaction"]) < 0.05 + margin
    assert min(found["effect held"], found["means held"]) > 0.95 - margin
    assert found["real factor"] > 0.9


def test_between_cells_is_the_anova_of_the_cell_means():
    design = DESIGNS["Plackett-Burman"](0)
    table = simulated(design, "continuous", False, 0)
    fit, means = (
        anova(table, response="y", factors=design, order=1, on=on) for on in ("runs", "means")
    )
    assert fit.method == "between cells" and fit.critical_t == means.critical_t
    # A null factor is orthogonal to the others, so the sandwich is the classical variance.
    np.testing.assert_allclose(fit.table["p"][:-1], means.table["p"][:-1])
    assert "is a fraction" in str(fit.findings())


def test_two_cells_are_welchs_test_or_the_paired_t_test(tmp_path):
    site = mg.Scenario.load("capstone").replace({"horizon_h": 72})
    design = full_factorial(
        {"generators.diesel.rated_kw": [60, 61], "economics.fuel_per_gal": [3, 5]}
    )
    one = design[design["economics.fuel_per_gal"] == 3][["generators.diesel.rated_kw"]]
    for paired, test in (
        (False, partial(stats.ttest_ind, equal_var=False)),
        (True, stats.ttest_rel),
    ):
        mg.doe.run(site, one, runs=80, paired=paired).to_csv("runs.csv")
        table = pd.read_csv("runs.csv")
        fit = anova(table, response="unserved_kwh", factors=list(one))
        expected = test(*table["unserved_kwh"].to_numpy().reshape(2, -1))
        assert fit.table["p"].iloc[0] == approx(expected.pvalue, rel=1e-6)
        assert (expected.pvalue < 0.05) == paired
    fit = anova(
        mg.doe.run(site, design, runs=80, paired=True),
        response="unserved_kwh",
        factors=list(design),
    )
    assert fit.table.at["economics.fuel_per_gal", "p"] == 1
    with pytest.raises(mg.InputError, match="same runs"):
        anova(table[1:], response="unserved_kwh", factors=list(one))


def test_a_factor_that_is_left_out_does_not_make_another_matter():
    design = mg.doe.latin_hypercube(
        {"size": (0.0, 1.0), "load": (0.0, 1.0), "idle": [0, 1]}, cells=20
    )
    fit = anova(simulated(design, "continuous", False, 1, runs=500), response="y", factors=["idle"])
    assert fit.method == "between cells" and fit.table.at["idle", "p"] > 0.05


def test_means_of_a_chance_near_one_hold_and_stay_below_it():
    design, rng = full_factorial({"a": [0, 1], "b": [0, 1]}), np.random.default_rng(0)
    table = design.loc[design.index.repeat(100)].reset_index().assign(run=np.arange(400) % 100)
    chances = np.repeat([0.6, 0.8, 0.99, 0.995], 100)
    means = pd.concat(
        anova(
            table.assign(survived=rng.random(400) < chances),
            response="survived",
            factors=["a", "b"],
        )
        .means("a")
        .loc[[1]]
        for _ in range(100)
    )
    assert (means["ci_low"] < 0.9925).mean() > 0.9 and means["ci_high"].between(
        0.9925, 1
    ).mean() > 0.9
    assert means["ci_high"].max() == 1


def test_effects_against_statsmodels_and_by_hand():
    table = unbalanced()
    fit = anova(table, response="y", factors=["a", "b"])
    model = ols("y ~ C(a, Sum) * C(b, Sum)", table).fit()
    low, high = -2 * model.conf_int().loc["C(b, Sum)[S.1]"][::-1]
    assert fit.effects.loc["b", ["ci_low", "ci_high"]].tolist() == approx([low, high])
    cells = table.groupby(["a", "b"])["y"].mean().unstack()
    assert abs(fit.effects.at["a", "effect"]) == approx(np.ptp(cells.mean(axis=1)))
    assert abs(fit.effects.at["a:b", "effect"]) == approx(np.ptp(cells[5] - cells[1]) / 2)


def test_a_change_of_the_winner_is_said_with_the_metrics_label():
    table = full_factorial({"rule": ["hold", "use"], "reserve": [0, 0.2], "noise": [-1, 1]})
    lost = {("hold", 0): 714, ("use", 0): 15, ("hold", 0.2): 811, ("use", 0.2): 2309}
    table["unserved_h"] = table.apply(
        lambda row: lost[row["rule"], row["reserve"]] + row["noise"], axis=1
    )
    fit = anova(table, response="unserved_h", factors=["rule", "reserve"])
    text = " ".join(str(fit.findings()).split())
    assert "The winner among the levels of rule changes with reserve" in text
    assert (
        "at 0, use gives 15 against 714 for hold; at 0.2, hold gives 811 against 2,309 for use"
        in text
    )
    assert mg.plots.pareto_chart(fit).get_title("left").endswith("time short [h]")
