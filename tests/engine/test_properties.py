import numpy as np
import pandas as pd
import pytest
from hypothesis import example, given, settings

import mgkit as mg
from mgkit.engine.kernel.records import LANES
from mgkit.engine.plan import plan_for

import reference
from reference_control import Controlled
from sites import random_site, seeds, sites


@settings(max_examples=max(300, settings().max_examples))
@given(sites(chance=False))
def test_kernel_equals_the_plain_reference(site):
    expected = reference.Run(site).metrics()
    found = mg.simulate(site, runs=1).runs.iloc[0]
    assert found[list(expected)].to_dict() == pytest.approx(expected, 1e-7, 1e-6, nan_ok=True)


@settings(max_examples=max(150, settings().max_examples))
@given(seeds)
@example(51299)  # fuel comes back for a generator that is down
@pytest.mark.slow
def test_set_point_control_equals_the_plain_reference(seed):
    fields, rng = random_site(seed, chance=False), np.random.default_rng(seed)
    names = ("load_off", "source_on", "load_on", "source_off")
    points = dict(zip(names, rng.random(4) * [0.3, 0.6, 0.5, 1], strict=True))
    for each in (*fields["generators"], *fields["solar"], *fields["batteries"]):
        each["priority"] = int(rng.integers(1, 4))
    site = mg.Scenario.from_dict(fields | {"dispatch": "set_points", "set_points": points})
    expected = Controlled(site).metrics()
    found = mg.simulate(site, runs=1).runs.iloc[0]
    assert found[list(expected)].to_dict() == pytest.approx(expected, 1e-7, 1e-6, nan_ok=True)


@given(sites(), seeds)
def test_energy_balances_on_every_island_in_every_step(site, seed):
    rows = mg.simulate(site, runs=1, seed=seed).timeline(by_island=True)
    supplied = rows[["solar_kw", "wind_kw", "generator_kw", "battery_kw", "utility_kw"]].sum(axis=1)
    np.testing.assert_allclose(supplied, rows["served_kw"] + rows["spilled_kw"], atol=1e-6)
    powers = rows.filter(like="_kw").drop(columns="battery_kw")
    assert (powers >= -1e-9).all().all()
    assert (rows["served_kw"] <= rows["demand_kw"]).all()
    assert (rows["battery_kw"] <= rows["served_kw"] + 1e-6).all()


@given(seeds)
def test_stored_energy_changes_by_the_flow_and_its_losses(seed):
    fields = random_site(seed, buses=1)
    losses = {"charge_efficiency": 0.9, "discharge_efficiency": 0.8, "initial_soc": 0.7}
    fields["batteries"] = [each | losses for each in fields["batteries"]]
    # A minimum load can turn a discharge into a charge within one row, which shows only their sum.
    fields["generators"] = [each | {"min_load": 0} for each in fields["generators"]]
    site = mg.Scenario.from_dict(fields)
    rows = mg.simulate(site, runs=1, seed=seed).timeline()
    capacity = sum(each.count * each.capacity_kwh for each in site.batteries)
    out = rows["battery_kw"] * rows["duration_h"]
    expected = 0.7 * capacity - np.where(out > 0, out / 0.8, out * 0.9).cumsum()
    np.testing.assert_allclose(rows["stored_kwh"], expected, atol=1e-6)
    assert rows["stored_kwh"].between(-1e-9, capacity + 1e-9).all()
    assert rows["battery_kw"].max() <= sum(b.count * b.power_kw for b in site.batteries) + 1e-9


@given(sites(), seeds)
@pytest.mark.slow
def test_a_replay_adds_up_to_the_table(site, seed):
    result = mg.simulate(site, runs=4, seed=seed)
    rows, row = result.timeline(3), result.runs.loc[3]
    assert rows["duration_h"].sum() == pytest.approx(site.horizon_h)
    assert rows["fuel_gal"].sum() == pytest.approx(row["fuel_gal"])
    for name in ("demand", "unserved", "generator", "utility", "spilled"):
        assert rows[f"{name}_kw"] @ rows["duration_h"] == pytest.approx(
            row[f"{name}_kwh"], abs=1e-6
        )
    assert result.loads.loc[3, "unserved_kwh"].sum() == pytest.approx(row["unserved_kwh"])
    assert (
        result.runs[["invulnerability", "recoverability", "resilience"]].stack().between(0, 1).all()
    )


@settings(max_examples=20)
@given(sites(), seeds)
def test_the_table_is_the_same_on_one_and_two_workers(site, seed):
    one, two = (mg.simulate(site, runs=1500, seed=seed, workers=n) for n in (1, 2))
    pd.testing.assert_frame_equal(one.runs, two.runs, check_exact=True)
    pd.testing.assert_frame_equal(one.loads, two.loads, check_exact=True)


def test_no_other_array_can_lie_within_a_vector_loops_reach_of_the_profiles():
    plan = plan_for(mg.Scenario.load("island_base"), 1)
    for profiles in (plan.site.profiles, plan.new_state(3).drawn):
        assert profiles.base.size >= profiles.size + LANES


@given(seeds)
def test_engine_and_plain_functions_agree_on_every_definition(seed):
    rng = np.random.default_rng(seed)
    method = str(rng.choice(["initial", "worst", "mean_demand", "peak_demand"]))
    until = str(rng.choice(["last_shortfall", "horizon"]))
    strike = {"name": "storm", "at_h": 5.5, "damage": {"generators": 0.5, "utility": 1}}
    metrics = {"invulnerability": method, "recoverability": until, "omega": 0.3}
    site = mg.Scenario.from_dict(random_site(seed) | {"disturbances": [strike], "metrics": metrics})
    result = mg.simulate(site, runs=1, seed=seed)
    rows = result.timeline()
    series = rows["demand_kw"], rows["served_kw"]
    options = {"start": 5.5, "duration_h": rows["duration_h"]}
    held = mg.analysis.invulnerability(*series, method=method, **options)
    back = mg.analysis.recoverability(*series, end=until if until == "horizon" else None, **options)
    found = result.runs.loc[0, ["invulnerability", "recoverability", "resilience"]]
    assert list(found) == pytest.approx([held, back, 0.3 * held + 0.7 * back], abs=1e-7)


def alike_site(seed, chance):
    """One bus whose batteries move as one. Round numbers make them fill and empty on the hour."""
    rng = np.random.default_rng(seed)

    def pick(*options):
        return options[rng.integers(len(options))]

    def power(high):
        return (rng.uniform(0, high, 60) // (unit := pick(1e-9, 5)) * unit).tolist()

    battery = {"capacity_kwh": pick(3, 20, 100), "power_kw": pick(2, 10, 50), "count": pick(1, 3)}
    battery |= {"initial_soc": pick(0.5, 1), "min_soc": pick(0, 0.5)}
    battery |= {"charge_efficiency": pick(1, 0.9), "discharge_efficiency": pick(1, 0.8)}
    generator = {"rated_kw": pick(10, 25), "count": pick(0, 1, 3, 7), "min_load": pick(0, 0.3, 0.6)}
    generator |= {"idle_gal_per_kw_h": 0.01}
    damage, repair_h = 0.5 if chance else 1, {"generators": 20.5, "batteries": 7.3, "solar": 9}
    hit = dict.fromkeys(rng.choice(["generators", "batteries", "solar"], 2).tolist(), damage)
    repairs = {"mttr_h" if chance else "repair_h": {key: repair_h[key] for key in hit}}
    return mg.Scenario(
        horizon_h=pick(60, 59.5),
        step_min=pick(60, 15),
        dispatch=pick("generator_first", "battery_first"),
        loads=[{"name": f"load {i}", "profile": power(70)} for i in range(pick(1, 1, 2))],
        solar=[{"name": "roof", "rated_kw": 80, "profile": np.divide(power(80), 80)}],
        generators=[{"name": "diesel"} | generator],
        batteries=[{"name": f"rack {i}"} | battery for i in range(pick(0, 1, 1, 2))],
        disturbances=[{"name": "storm", "at_h": pick(0, 12, 20.25), "damage": hit} | repairs],
    )


@settings(max_examples=max(300, settings().max_examples))
@given(seeds)
def test_batteries_that_move_as_one_equal_the_plain_reference(seed):
    site = alike_site(seed, chance=False)
    expected = reference.Run(site).metrics()
    found = mg.simulate(site, runs=1).runs.iloc[0]
    assert found[list(expected)].to_dict() == pytest.approx(expected, 1e-7, 1e-6, nan_ok=True)


@given(seeds)
def test_batteries_that_part_and_meet_again_equal_their_replay(seed):
    """A replay goes interval by interval, and so takes no fast path."""
    result = mg.simulate(alike_site(seed, chance=True), runs=1, seed=seed)
    rows, row = result.timeline(0), result.runs.loc[0]
    assert rows["fuel_gal"].sum() == pytest.approx(row["fuel_gal"], abs=1e-6)
    for name in ("unserved", "generator", "spilled"):
        assert rows[f"{name}_kw"] @ rows["duration_h"] == pytest.approx(
            row[f"{name}_kwh"], abs=1e-6
        )
