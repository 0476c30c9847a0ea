import math
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

import mgkit as mg
from mgkit.economics.discounting import payback_years, rate_of_return
from mgkit.economics.ledger import ledger_of
from mgkit.economics.year import Sample

from helpers import LOSSLESS, ar_trace, site

CUTS = [{"per_year": 2, "mean_h": 4, "duration": "fixed"}]
DIESEL = {"rated_kw": 100, "capital_per_unit": 50_000, "upkeep_per_year": 0, "life_years": 10}
RACK = {"capacity_kwh": 200, "power_kw": 50, "everyday": "bill", "reserve_soc": 0.5} | LOSSLESS
RACK |= {"capital_per_kwh": 200, "upkeep_per_year": 0, "life_years": 10}
EVENING = {"energy_per_kwh": 0.1, "periods": [{"hours": [16, 21], "energy_per_kwh": 0.3}]}
ANNUITY = (1 - 1.05**-10) / 0.05
SHIFTED = 365 * 100 * 0.2  # what RACK saves a year under EVENING


def plant(cost=20, utility=None, **economics):
    return site(
        loads=[{"name": "plant", "profile": 100, "outage_cost_per_kwh": cost}],
        utility=utility or {"price_per_kwh": 0.1, "outages": CUTS},
        economics={"years": 10, "discount_rate": 0.05} | economics,
    )


def worth_of(changes, today=None, **options):
    today = today or plant()
    return mg.analysis.worth(today.replace(changes), against=today, **options)


def of_rack(changes=None, **economics):
    today = plant(utility={"tariff": EVENING}, **economics)
    return worth_of({"batteries.rack": RACK | (changes or {})}, today, runs=2)


def test_a_perfect_generator_against_the_closed_form():
    found = worth_of({"generators.diesel": DIESEL}, runs=20_000)
    gain = 16_000 - 800 * 0.076 * 2.6
    npv, yearly = found.estimate("npv"), found.yearly["difference"]
    assert abs(npv.mean - (ANNUITY * gain - 50_000)) < 3.5 * npv.se
    assert (found.capital, found.npv) == approx((50_000, found.cash_npv + found.outage_npv))
    assert yearly.to_dict() == approx(
        {"bill": 0, "outage cost": -16_000, "fuel": 158, "upkeep": 0}, rel=0.02, abs=1e-6
    )
    for name, known in {
        "payback_years": 50_000 / gain,
        "rate_of_return": 0.2924,  # at which ten years' annuity is 50,000 / gain
        "break_even_per_kwh": 50_000 / ANNUITY / 800 + 0.076 * 2.6,
        "avoided_kwh": 800,
    }.items():
        row = found.summary().loc[name]
        width = row["ci_high"] - row["ci_low"]
        assert 0 < width < 0.04 * known and abs(row["mean"] - known) < width, name
    assert (found.cash_payback_years, found.cash_rate_of_return) == (math.inf, -1)
    assert "only if the outages that it avoids are counted" in repr(found)


def test_at_the_break_even_cost_the_npv_is_zero():
    price = worth_of({"generators.diesel": DIESEL}, runs=200).break_even_per_kwh
    again = worth_of({"generators.diesel": DIESEL}, plant(price), runs=200)
    assert again.npv == approx(0, abs=1e-3) and "cannot tell" in repr(again)


def test_intervals_cover_the_truth_as_often_as_they_claim():
    today = plant(utility={"price_per_kwh": 0.1, "outages": "us_average"})
    design, kwh = today.replace({"generators.diesel": DIESEL}), 100 * (1.03 * 1.9 + 0.31 * 11.9)
    known = {"npv": ANNUITY * kwh * (20 - 0.1976) - 50_000}
    known["break_even_per_kwh"] = 50_000 / ANNUITY / kwh + 0.1976
    found = [mg.analysis.worth(design, against=today, runs=400, seed=n) for n in range(100)]
    for name, value in known.items():
        hits = sum(x.estimate(name).ci_low < value < x.estimate(name).ci_high for x in found)
        assert hits >= 95 - 3.5 * math.sqrt(100 * 0.95 * 0.05)


def test_a_batterys_bill_saving_is_cash():
    found = of_rack()
    assert found.estimate("bill_saving").mean == approx(SHIFTED)
    assert (found.npv, found.cash_npv) == approx([ANNUITY * SHIFTED - 40_000] * 2)
    assert (found.payback_years, found.break_even_per_kwh) == approx((40_000 / SHIFTED, 0))
    assert "pays in cash alone" in repr(found) and "No random outage" in repr(found)


def test_prices_grow_from_year_zero_and_cost_agrees_with_worth():
    found = of_rack(price_growth=0.02)
    grown = sum((1.02 / 1.05) ** year for year in range(1, 11))
    assert found.npv == approx(grown * SHIFTED - 40_000)
    assert mg.cost(found.against).npc - mg.cost(found.design).npc == approx(found.npv)


def test_cycles_end_a_life_before_its_years():
    found = of_rack({"life_cycles": 4 * 365 / 2})
    flows = found.cash_flows
    assert flows["replacement"].sum() == approx(-80_000)
    assert flows.at[10, "residual"] == approx(20_000)
    assert "end its life after 4 years" in repr(found)
    assert of_rack({"life_cycles": 10_000}).npv == approx(of_rack().npv)


def test_cycles_count_on_an_island_too():
    sun = {"rated_kw": 200, "profile": [1] * 12 + [0] * 12, "existing": True}
    rack = RACK | {"everyday": None, "power_kw": 100, "life_cycles": 365 * 2.5}
    assert mg.cost(site(solar=sun, batteries=rack)).cash_flows[
        "bat", "replacement"
    ].sum() == approx(120_000)


def test_incentives_and_costs_per_project_apply_to_the_first_purchase_only():
    prices = {"count": 2, "incentive_share": 0.3, "capital_per_project": 10_000, "life_years": 8}
    flows = of_rack(prices | {"upkeep_share": 0.02}).cash_flows
    assert flows.at[0, "capital"] == approx(-0.7 * 90_000)
    assert (flows.at[8, "replacement"], flows.at[1, "upkeep"]) == approx((-80_000, -1800))
    assert flows.at[10, "residual"] == approx(0.75 * 80_000)
    assert of_rack(prices | {"life_years": 20}).cash_flows.at[10, "residual"] == approx(28_000)


def test_what_exists_costs_no_capital_and_what_is_shared_needs_no_price():
    unpriced = {key: value for key, value in RACK.items() if "_per_" not in key}
    today = plant(utility={"tariff": EVENING}).replace({"generators.old": {"rated_kw": 50}})
    today = today.replace({"batteries.rack": unpriced | {"everyday": "standby", "existing": True}})
    found = worth_of({"batteries.rack.everyday": "bill"}, today, runs=2)
    assert (found.capital, found.npv, found.payback_years) == approx((0, ANNUITY * SHIFTED, 0))
    assert math.isnan(found.rate_of_return)


def test_a_small_tank_and_an_unrepaired_failure_count_in_each_outage():
    diesel = DIESEL | {
        "tank": "day",
        "fuel_gal_per_kwh": 0.1,
        "start_failure": 0.1,
        "mttr_h": ".inf",
    }
    changes = {"generators.diesel": diesel, "tanks.day": {"capacity_gal": 10, "existing": True}}
    found = worth_of(changes, runs=5000).estimate("avoided_kwh")
    still_down = 2 * 0.1 * 336 / 8760
    assert abs(found.mean - 200 * 0.9 * (1 - still_down)) < 3.5 * found.se


def test_calling_less_of_the_load_critical_avoids_nothing():
    assert worth_of({"loads.plant.critical_fraction": 0.2}, runs=100).npv == approx(0, abs=1e-6)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"economics.years": 20}, "economics"),
        ({"loads.plant.outage_cost_per_kwh": None}, "outage_cost_per_kwh"),
        ({"start": 100}, "start"),
        ({"generators.new": {"rated_kw": 5}}, "generators.new.capital_per_kw"),
    ],
)
def test_sites_that_cannot_be_compared_are_refused(changes, message):
    with pytest.raises(mg.InputError, match=message):
        worth_of(changes)


def test_payback_waits_for_a_replacement_that_undoes_it():
    assert payback_years(np.array([-10.0, 6, 6, -8, 6, 6])) == approx(4)
    assert rate_of_return(np.array([-100.0, 0, 121])) == approx(0.1)


def test_figures_show_the_gains_and_the_peak_day():
    found = of_rack()
    line = next(x for x in mg.plots.cash_flows(found).lines if x.get_label() == "cash so far")
    assert line.get_ydata()[-1] == approx(10 * SHIFTED - 40_000)
    power, charge = mg.plots.peak_day(found.design, month=7)
    assert "July" in power.get_title("left")
    assert np.nanmin(charge.lines[0].get_ydata()) == approx(0.5)
    with pytest.raises(mg.InputError, match="battery"):
        mg.plots.peak_day(found.against)


def test_a_master_plan_counts_the_tariff():
    storm = {"name": "storm", "damage": {"utility": 1}, "annual_probability": 0.1}
    care = {"name": "care", "assets": {"plant": 1}, "availability": 0.01}
    today = plant(utility={"tariff": EVENING}).replace({"threats": [storm], "functions": [care]})
    plan = mg.search.master_plan(today, {"rack": {"batteries.rack": RACK}}, runs=20)
    assert plan.table.at["rack", "blue_sky_value"] == approx(ANNUITY * SHIFTED - 40_000)


def test_a_reserve_trades_savings_for_survival():
    design = of_rack({"power_kw": 100}).design.replace({"start": "peak"})
    rows = mg.analysis.reserve_trade(design, reserves=[0, 1], outage_h=1, runs=2).table
    assert rows["bill_saving"].to_dict() == approx({0: 2 * SHIFTED, 0.5: SHIFTED, 1: 0})
    trade = mg.analysis.reserve_trade(design.replace({"start": None}), reserves=[0], outage_h=1.5)
    # With half in reserve it is below 150 kWh at 21:00 alone; with none, at 20:00 and 22:00 too.
    for reserve, hours in ((0, 3), (0.5, 1)):
        chance = 1 - hours / 24
        assert (
            abs(trade.table.at[reserve, "survived"] - chance)
            < 3.5 * (chance * (1 - chance) / 2000) ** 0.5
        )
    assert "0 % has the highest NPV" in repr(trade) and len(mg.plots.reserve_trade(trade)) == 2
    with pytest.raises(mg.InputError, match="stands by"):
        mg.analysis.reserve_trade(design.replace({"batteries.rack.everyday": None}))


@pytest.mark.parametrize("change", [{"count": 2}, {"rated_kw": 200}])
def test_existing_equipment_cannot_grow_for_free(change):
    today = plant().replace({"generators.old": DIESEL | {"existing": True}})
    with pytest.raises(mg.InputError, match="would be free"):
        worth_of({f"generators.old.{key}": value for key, value in change.items()}, today)


def test_the_verdict_says_when_it_rests_on_residual_value():
    assert "rests on a residual" in repr(of_rack({"capital_per_kwh": 350, "life_years": 30}))
    assert "rests on a residual" not in repr(of_rack({"life_years": 30}))
    assert "no difference" in repr(worth_of({}, runs=20))


def test_there_is_no_verdict_where_the_learned_load_and_the_meter_data_disagree():
    today = plant(utility={"tariff": {"energy_per_kwh": 0.1, "demand_per_kw_month": 20}})
    measured = today.replace({"loads.plant.profile": ar_trace()})
    learned = today.replace({"loads.plant.profile": {"values": ar_trace(), "learn": True}})
    one, other = (worth_of({"batteries.rack": RACK}, x, runs=50) for x in (measured, learned))
    assert one.as_measured is None and other.as_measured.npv == approx(one.npv)
    saving = one.estimate("bill_saving").mean
    for share, warns in ((0.8, True), (0.95, False)):
        checked = replace(one, as_measured=mg.analysis.AsMeasured(share * saving, one.npv))
        assert ("may be too high" in " ".join(repr(checked).split())) == warns
    between = RACK | {"capital_per_kwh": 200 + (one.npv + other.npv) / 2 / 200}
    assert "does not settle" in repr(worth_of({"batteries.rack": between}, learned, runs=50))


@pytest.mark.parametrize("duration", ["lognormal", "exponential", "fixed"])
def test_outages_given_one_cost_their_rate_times_their_length(duration):
    cuts = [
        {"per_year": 0.02, "mean_h": 50, "duration": duration},
        {"name": "often", "per_year": 400, "mean_h": 0.01},
    ]
    site = mg.Scenario(
        loads=[{"name": "plant", "profile": 100, "outage_cost_per_kwh": 10}],
        utility={"price_per_kwh": 0.1, "outages": cuts},
    )
    losses = ledger_of(site, Sample(50, 1, outages=100)).yearly("outage cost")
    assert losses.mean() == pytest.approx(1000 * (0.02 * 50 + 400 * 0.01), rel=0.02)
    assert losses.std() < 1000  # ordinary years alone give over 7,000
