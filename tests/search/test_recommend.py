"""The recommendation, against closed forms and against trying every design."""

import itertools
import math

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mgkit as mg
from mgkit.base.estimates import between
from mgkit.report.numbers import chance, money
from mgkit.search.decision.protection import smallest_that_works

from helpers import ar_trace

LOST = {"name": "lost", "damage": {"utility": 1}, "repair_h": {"utility": math.inf}}
SUN = [0] * 7 + [0.2, 0.4, 0.6, 0.7, 0.75, 0.75, 0.7, 0.6, 0.4, 0.2] + [0] * 7
DAY = [60] * 8 + [110, 140, 150, 160, 160, 170, 180, 200, 190, 150] + [90] * 6


def clinic(**fields):
    utility = {"price_per_kwh": 0.1, "outages": "us_average"}
    return mg.Scenario(
        **{"loads": [{"name": "clinic", "profile": 100}], "utility": utility} | fields
    )


def quickly(site, **options):
    return mg.search.recommend(site, **{"runs": 100} | options)


def bought(choice, *columns):
    return choice.options.loc["recommended", list(columns)].tolist()


def test_a_spare_is_bought_exactly_when_one_generator_falls_short():
    alone = 0.995 * (1 - 0.0094) * math.exp(-72 / 1100)  # up, started, and no breakdown
    flat = {"generator.capital_per_kw": 650, "tank.capital_per_gal": 8}
    one = quickly(clinic(), probability=0.9, without="battery", prices=flat)
    # A standby set may carry 70 % on average, and 150 kW burn 7.87 gal an hour at 100 kW.
    assert bought(one, "generators", "generator_kw", "tank_gal") == [1, 150, 600]
    assert one.survival.ci_low <= alone <= one.survival.ci_high
    assert one.plan["capital"].tolist() == [150 * 650, 600 * 8]
    more = quickly(clinic(), probability=0.95, without="battery", prices=flat)
    assert bought(more, "generators", "generator_kw", "capital") == [
        3,
        50,
        3 * 57_500 + 4800,
    ]  # with their gear
    assert more.meets and "one fewer would lower" in " ".join(str(more).split())
    assert more.review_at == pytest.approx({"kwh": 876_000, "peak_kw": 100})


def grid_site(tariff, cost, utility=True):
    load = {"name": "plant", "profile": DAY, "critical_fraction": 0.5, "outage_cost_per_kwh": cost}
    return mg.Scenario(
        loads=[load],
        utility={"tariff": tariff, "outages": "us_average"} if utility else None,
        economics={"years": 20, "discount_rate": 0.05},
        metrics={"momentary_min": 5},
        start="random",
    )


def every_design(site, sizes, battery_prices):
    """Build each design by hand, as a user would."""
    backups = [
        None,
        *itertools.product(*(sizes[x] for x in ("generators", "generator_kw", "tank_gal"))),
    ]
    racks = [
        None,
        *itertools.product(*(sizes[x] for x in ("battery_kw", "battery_kwh", "reserve_soc"))),
    ]
    for backup, kw, rack in itertools.product(backups, [0, *sizes["solar_kw"]], racks):
        parts = {}
        if backup:
            unit = {"kind": "diesel_installed", "count": backup[0], "rated_kw": backup[1]}
            gear = {"capital_per_unit": 25_000 * (backup[0] > 1)}
            parts["generators.g"] = unit | gear | {"tank": "t"}
            parts["tanks.t"] = {"kind": "tank_backup", "capacity_gal": backup[2]}
        if kw:
            parts["solar.s"] = {
                "kind": "solar_installed",
                "rated_kw": kw,
                "profile": SUN,
                "fade_per_year": 0,
            }
        if rack:
            own = {"kind": "battery_installed", "power_kw": rack[0], "capacity_kwh": rack[1]}
            use = {"everyday": "bill", "reserve_soc": rack[2]} if rack[2] < 1 else {}
            parts["batteries.b"] = own | use | battery_prices
        yield site.replace(parts)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("tariff", "cost", "hours", "battery_prices"),
    [
        ({"energy_per_kwh": 0.07}, 5, 72, {}),
        pytest.param(
            {"energy_per_kwh": 0.2, "demand_per_kw_month": 40},
            300,
            72,
            {"capital_per_project": 0},
            marks=pytest.mark.release,
        ),
        pytest.param(
            "time_of_use_demand",
            17,
            3,
            {"capital_per_project": 0, "capital_per_kw": 200},
            marks=pytest.mark.release,
        ),
    ],
)
def test_it_is_within_one_per_cent_of_trying_every_design(tariff, cost, hours, battery_prices):
    site, battery_prices = grid_site(tariff, cost), battery_prices | {"fade_per_year": 0}
    sizes = {"generators": [1, 2], "generator_kw": [50, 80, 125], "tank_gal": [150, 500]}
    sizes |= {"solar_kw": [100, 300], "battery_kw": [50, 125], "battery_kwh": [150, 500]}
    sizes["reserve_soc"] = [0.2, 0.7, 1]
    prices = {f"battery.{key}": x for key, x in battery_prices.items()} | {
        "solar.profile": SUN,
        "solar.fade_per_year": 0,
    }
    catalog = {"generator.capital_per_kw": 650, "generator.upkeep_per_kw_year": 20}
    catalog |= {
        "tank.capital_per_gal": 8,
        "solar.capital_per_kw": 1920,
        "solar.upkeep_per_kw_year": 20,
    }
    catalog |= {"battery.capital_per_kw": 968, "battery.capital_per_kwh": 253}
    prices = (
        catalog | {"battery.capital_per_project": 222_115, "battery.upkeep_share": 0.025} | prices
    )
    choice = quickly(site, days=hours / 24, sizes=sizes, prices=prices, runs=300)

    def life_cycle_cost(design, runs):
        years = design.replace({"horizon_h": 8760, "start": 0})
        outages = mg.simulate(years, runs=runs, seed=7).runs["outage_cost"].mean()
        return mg.cost(design, runs=runs, seed=7).npc + outages * (1 - 1.05**-20) / 0.05

    def survives(design, runs):
        lost = design.replace({"horizon_h": hours, "disturbances": [LOST]})
        return mg.simulate(lost, runs=runs, seed=7).estimate("survived")

    def is_rated_for(design):
        runs = mg.simulate(
            design.replace({"horizon_h": hours, "disturbances": [LOST]}), runs=400
        ).runs
        rated_kw = sum(unit.count * unit.rated_kw for unit in design.generators)
        return runs["generator_kwh"].quantile(0.95) <= 0.7 * rated_kw * max(hours, 24)

    likely = [
        x
        for x in every_design(site, sizes, battery_prices)
        if survives(x, 400).ci_high > 0.95 and is_rated_for(x)
    ]
    ranked = sorted(likely, key=lambda each: life_cycle_cost(each, 20))
    best = [x for x in ranked[:25] if survives(x, 8000).mean >= 0.95][:6]
    assert survives(choice.scenario(), 20_000).ci_high >= 0.95
    least = min(life_cycle_cost(each, 300) for each in best)
    assert life_cycle_cost(choice.scenario(), 300) <= 1.01 * least


@pytest.fixture(scope="module")
def office():
    site = grid_site({"energy_per_kwh": 0.2}, 17)
    return site, quickly(site, prices={"solar.profile": SUN}, roof_kw=120, runs=400)


def test_the_worth_is_that_of_the_scenario_against_the_site_as_given(office):
    site, choice = office
    other = mg.analysis.worth(choice.scenario(), against=site, runs=1000, seed=5)
    error = math.hypot(other.estimate("npv").se, choice.worth.estimate("npv").se)
    assert choice.worth.npv == pytest.approx(other.npv, abs=4 * error)
    assert bought(choice, "npv", "capital") == pytest.approx([choice.worth.npv, other.capital])
    assert not choice.scenario().disturbances


def test_the_alternatives_are_what_their_names_say(office):
    options = office[1].options
    names = ["today", "recommended", "generator only", "no fuel", "best for the bill"]
    names += ["least capital", "one generator"]
    assert list(options.index) == names
    assert options.loc["today", ["capital", "npv", "survived"]].tolist() == [0, 0, 0]
    assert options.loc["generator only", ["solar_kw", "battery_kwh"]].tolist() == [0, 0]
    assert options.loc["no fuel", ["generators", "tank_gal"]].tolist() == [0, 0]
    assert options["cash_npv"].idxmax() == "best for the bill"
    assert options.query("verdict == 'met'")["npv"].idxmax() == "recommended"
    assert options["solar_kw"].max() == 120  # the roof, as a kWh is worth more than it costs
    for name, row in options.iterrows():
        assert office[1].curves.at[72, name] == pytest.approx(row["survived"], abs=0.015)


def test_the_effect_of_a_price_is_its_share_of_the_worth(office):
    choice = office[1]
    saving = choice.worth.estimate("bill_saving").mean
    annuity = (1 - 1.05**-20) / 0.05
    effects = choice.drivers
    assert effects.at["price of electricity", "npv"] == pytest.approx(
        0.9615 * saving * annuity / 2,
        rel=0.02,  # the array fades
    )
    avoided = choice.worth.estimate("outage_saving").mean
    for name in ("number of outages", "cost of an outage"):
        assert effects.at[name, "npv"] == pytest.approx((2 - 0.5) * avoided * annuity, rel=0.02)
    assert effects.at["generators and fuel", "survived"] > 0.4
    assert effects.at["critical share", "survived"] < 0 == effects.at["price of fuel", "survived"]
    assert effects["npv"].abs().is_monotonic_decreasing
    assert choice.bills["today"].sum().sum() == pytest.approx(0.2 * sum(DAY) * 365, rel=0.002)
    assert choice.bills.loc[2, "today"].sum() == pytest.approx(0.2 * sum(DAY) * 28, rel=0.005)


def test_a_bar_is_what_that_one_change_gives(office):
    choice = office[1]
    design, effects = choice.scenario(), choice.drivers

    def survived(scale):
        changes = {"loads.0.profile.scale": scale, "horizon_h": 72, "disturbances": [LOST]}
        return mg.simulate(design.replace(changes), runs=20_000).runs["survived"].mean()

    def npv(share):
        new, old = (
            site.replace({"loads.0.critical_fraction": share}) for site in (design, choice.today)
        )
        return mg.analysis.worth(new, against=old, runs=20_000).estimate("npv")

    assert effects.at["size of the load", "survived"] == pytest.approx(
        survived(1.1) - survived(0.9), abs=0.012
    )
    row, high, low = effects.loc["critical share"], npv(0.6), npv(0.4)
    error = math.hypot((row["npv_high"] - row["npv"]) / 2, high.se, low.se)
    assert row["npv"] == pytest.approx(high.mean - low.mean, abs=3.5 * error)
    spare = money(effects.at["solar", "npv"])
    assert f"Solar power returns {spare} more than it costs" in " ".join(str(choice).split())


def test_the_figures_show_the_table(office):
    choice = office[1]
    points = {
        x.get_label().split("\n")[0]: x.get_xydata()[0] for x in mg.plots.options(choice).lines
    }
    assert points["today"].tolist() == [choice.options.at["today", "life_cycle_cost"], 0]
    assert mg.plots.outage_lengths(choice).get_xlim() == (0, 6)
    stacks = [bar.get_height() for bar in mg.plots.yearly_costs(choice)[0].patches]
    assert sum(stacks[::2]) == pytest.approx(choice.worth.yearly["today"].sum())
    assert mg.plots.drivers(choice)[0].patches[0].get_width() == abs(choice.drivers["npv"].iloc[0])


def test_the_answer_is_the_same_on_any_number_of_workers():
    site, prices = grid_site("time_of_use", 17), {"solar.profile": SUN}
    one, two = (quickly(site, prices=prices, days=1, probability=0.9, workers=n) for n in (1, 3))
    pd.testing.assert_frame_equal(one.options, two.options)


def test_a_small_tank_is_enlarged_and_only_the_addition_is_paid():
    old = {"name": "old", "kind": "diesel_backup", "rated_kw": 125, "count": 2, "tank": "belly"}
    site = clinic(generators=[old], tanks=[{"name": "belly", "capacity_gal": 200}])
    choice = quickly(site, without="battery", prices={"tank.capital_per_gal": 8})
    assert bought(choice, "generators", "tank_gal", "capital") == [0, 400, 3200]
    assert choice.scenario().tanks[0].capacity_gal == 600
    assert choice.worth.capital == 3200
    assert choice.worth.yearly.at["upkeep", "difference"] == pytest.approx(200)


def test_a_battery_for_a_long_peak_has_no_more_power_than_the_load_can_use():
    tariff = {"energy_per_kwh": 0.05, "periods": [{"hours": [12, 20], "energy_per_kwh": 0.9}]}
    choice = quickly(clinic(utility={"tariff": tariff}), days=0.1, without="generator")
    best = choice.options.loc["best for the bill"]
    assert best["battery_kw"] == 100
    assert best["battery_kwh"] in (1000, 1250)  # for 800 kWh, above the reserve and after losses


def test_a_site_that_has_enough_is_told_to_buy_nothing():
    site = clinic(generators=[{"name": "old", "rated_kw": 125}])
    choice = quickly(site)
    text = " ".join(str(choice).split())
    assert "Buy nothing" in text and "Fuel never runs out for old" in text
    assert choice.worth.npv == 0
    assert choice.scenario("no fuel").generators[0].count == 0


def test_a_budget_that_is_too_small_gives_the_nearest_and_what_it_would_take():
    choice = quickly(clinic(), budget=135_000, without="battery")
    assert not choice.meets and choice.worth.capital <= 135_000
    assert choice.survival.mean == pytest.approx(0.923, abs=0.01)  # one generator
    assert choice.options.at["over the budget", "verdict"] == "met"
    assert "No purchase within the budget of $135,000" in str(choice)


def test_what_no_purchase_can_mend_is_said():
    flood = {"name": "flood", "at_h": 24, "damage": {"clinic": 0.3}}
    choice = quickly(clinic(disturbances=[flood]), without="battery")
    assert not choice.meets and 0.65 < choice.survival.mean < 0.72
    assert choice.worth.capital < 250_000
    assert "a feeder or a line is lost" in " ".join(str(choice).split())


def test_a_load_that_bears_no_interruption_gets_a_battery_to_bridge_the_start():
    choice = quickly(clinic(metrics={"momentary_min": 0}), days=1)
    assert choice.meets and bought(choice, "battery_kw")[0] >= 100
    assert choice.options.at["generator only", "verdict"] == "not met"


def test_an_island_is_not_flattered_by_batteries_that_begin_full():
    site = clinic(
        utility=None, generators=[{"name": "old", "kind": "diesel_installed", "rated_kw": 125}]
    )
    choice = quickly(site, prices={"solar.profile": SUN}, days=1, probability=0.99)
    assert choice.meets and choice.options.at["today", "verdict"] == "not met"
    # A day's battery would pass a day's test. Over a year the sun must make what the load takes.
    assert choice.options.at["no fuel", "solar_kw"] * sum(SUN) > 2400


def test_what_is_not_given_is_assumed_and_said():
    ar_trace().rename("kW").to_csv("my_hall.csv")
    site = mg.search.site_from(
        "my_hall.csv", critical=0.3, changes={"economics.discount_rate": 0.03}
    )
    assert (site.name, site.assumed) == (
        "my hall",
        ("tariff", "outages", "outage_cost", "momentary"),
    )
    choice = quickly(site, without="battery", days=1)
    text = " ".join(str(choice).split())
    for words in ("assumed, not given: the price of electricity", "--weather", "other seasons"):
        assert words in text
    assumed = {"price of electricity", "number of outages", "cost of an outage"}
    assert set(choice.drivers.query("assumed").index) == assumed
    assert "my_hall.csv: read 'kW'" in choice.explain("files").text
    assert mg.analysis.assumptions(site)[0].startswith("Assumed, not known: the price")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"probability": 95}, "probability"),
        ({"days": 0}, "days"),
        ({"without": ["tide"]}, "without"),
        ({"wind_kw": 100}, "wind needs weather"),
        ({"without": ["generator", "battery"]}, "nothing to buy"),
        ({"roof_kw": 100}, "solar needs weather"),
        ({"budget": -1}, "budget"),
        ({"prices": {"battery.capital_per_kwhr": 1}}, "capital_per_kwh"),
        ({"prices": {"battery.power_kw": 1}}, "chooses the sizes"),
        ({"prices": {"solar.capital_per_kw": 1}}, "would not be used"),
        ({"prices": {"generator.capital_per_kw": -1}}, "capital_per_kw"),
        ({"prices": [1]}, "must be a dict"),
        ({"sizes": {"solar_kw": [5]}}, "would not be used"),
        ({"sizes": {"battery_kw": []}}, "needs a size"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(mg.InputError, match=message):
        quickly(clinic(), **options)


def test_progress_rises_and_can_stop_the_work():
    seen = []

    def progress(done, total):
        seen.append(done / total)
        if done / total > 0.5:
            raise KeyError

    with pytest.raises(KeyError):
        quickly(clinic(), progress=progress)
    assert seen == sorted(seen) and seen[0] < 0.05


@given(st.integers(0, 30), st.integers(-2, 32), st.integers(-5, 40))
def test_bisection_finds_the_first_size_that_works(count, least, guess):
    found = smallest_that_works(
        range(count), guess, lambda size: (size,) if size >= least else None
    )
    assert found == next(((size,) for size in range(count) if size >= least), None)


def test_no_more_digits_than_are_known():
    assert money(493_750) == "$490,000"
    assert money(-2_144_970) == "$2.1 million"
    assert money(between(18_400, 5_000, 32_000)) == "$20,000"
    assert money(999_999) == "$1 million"
    assert [chance(x) for x in (0.9499, 0.9969, 1, 0)] == ["94 %", "99.6 %", "over 99.9 %", "0 %"]
