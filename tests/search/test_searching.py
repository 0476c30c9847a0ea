import itertools

import numpy as np
import pandas as pd
import pytest
from distributed import Client, LocalCluster
from pymoo.indicators.hv import HV
from pytest import approx

import mgkit as mg

from helpers import site

SIZES = {
    "generators.0.count": [2, 3, 4, 5, 6],
    "solar.0.count": [0, 20],
    "wind.0.count": [0, 2, 6],
    "batteries.0.count": [0, 5, 20],
}
COUNT = "generators.0.count"
PRICED = {"rated_kw": 100, "capital_per_kw": 500, "upkeep_per_year": 0, "life_years": 10}


@pytest.fixture(scope="module")
def island():
    return mg.Scenario.load("island_base")


def spares(**fields):
    """One unit carries the load, and each is lost with probability 0.3."""
    return site(generators=PRICED, disturbances={"damage": {"generators": 0.3}}, **fields)


def test_a_trade_space_against_the_closed_form():
    designs = {n: {COUNT: n} for n in (1, 2, 3)} | {"big": {"generators.0.rated_kw": 200}}
    space = mg.search.trade_space(spares(), designs, runs=20_000)
    for n in (1, 2, 3):
        assert space.table.at[n, "resilience"] == approx(
            1 - 0.3**n, abs=3.5 * (0.3**n / 20_000) ** 0.5
        )
    assert list(space.front.index) == [1, 2, 3]
    assert space.table.at["big", "resilience"] == space.table.at[1, "resilience"]
    assert space.scenario(3).generators[0].count == 3


def test_disturbances_are_pooled():
    threats = [{"name": "mild", "damage": {"gen": 0.1}}, "giachetti_hurricane"]
    row = mg.search.trade_space(spares(), {"a": {}}, disturbances=threats, runs=9000).table.loc["a"]
    assert row["resilience_low"] < 0.8 < row["resilience_high"] < row["resilience_low"] + 0.02


def test_eedmi_and_a_measure_of_ones_own_can_be_traded():
    base = mg.Scenario.load("two_bus_base")
    space = mg.search.trade_space(
        base,
        {"base": base, "new": mg.Scenario.load("two_bus_redesign")},
        minimize=["eedmi", "npc", "area"],
        maximize=(),
        measure=lambda each, runs, seed: {"area": each.solar[0].rated_kw / 0.18},
        runs=20,
    )
    assert space.table.at["base", "eedmi"] == mg.analysis.eedmi(base, runs=20).total.mean
    assert list(space.table["area"]) == approx([3000, 10_000])
    assert space.table["pareto"].all()


@pytest.mark.parametrize("survival", [None, 0.8])
def test_rightsizing_equals_brute_force(island, survival):
    tried = island if survival else mg.analysis.minimum_set(island)["island mode"]
    carry = []
    for sizes in itertools.product(*SIZES.values()):
        design = tried.replace(dict(zip(SIZES, sizes, strict=True)))
        found = mg.simulate(design, runs=200).estimate("survived")
        if found.ci_low >= survival if survival else found.mean == 1:
            carry.append(sizes)
    least = {a for a in carry if not any(b != a and np.all(np.less_equal(b, a)) for b in carry)}
    front = mg.search.rightsize(island, SIZES, survival=survival, runs=200).front
    assert set(front[list(SIZES)].itertuples(index=False, name=None)) == least
    assert len(least) > 2


def test_the_cheapest_design_is_that_of_the_closed_form():
    found = mg.search.cheapest(spares(), {COUNT: (0, 6)}, at_least={"survived": 0.95}, days=14)
    assert (found.scenario().generators[0].count, found.scenario().horizon_h) == (3, 336)
    assert found.nearest is None


def test_a_requirement_that_nothing_meets_shows_the_nearest():
    goal = {"at_least": {"survived": 0.99}}
    for found in (
        mg.search.cheapest(spares(), {COUNT: (1, 3)}, **goal),
        mg.search.rightsize(spares(), {COUNT: (1, 3)}, survival=0.99),
        mg.search.optimize(spares(), {COUNT: (1, 3)}, **goal),
    ):
        assert "No design" in str(found) and "nearest" in str(found)
        assert found.front.empty and found.nearest[COUNT] == 3
        with pytest.raises(mg.InputError, match="nearest is scenario"):
            found.scenario()


@pytest.mark.slow
def test_the_search_finds_nearly_all_of_an_enumerated_front():
    sizes = {
        "generators.0.count": list(range(1, 7)),
        "generators.0.rated_kw": list(range(30, 180, 25)),
        "solar.0.count": list(range(8)),
        "batteries.0.count": list(range(9)),
        "maintenance": ["full", "none"],
    }
    base = mg.Scenario.load("capstone").replace({"horizon_h": 96})
    options = {"minimize": ["capital", "unserved_kwh"], "maximize": (), "runs": 40}
    every = mg.search.trade_space(base, mg.doe.full_factorial(sizes), **options).table
    assert len(every) >= 5000
    front = every.loc[every["pareto"], options["minimize"]]
    volume = HV(ref_point=np.ones(2))

    def share(rows):
        return volume(
            ((rows[options["minimize"]] - front.min()) / (front.max() - front.min())).to_numpy()
        )

    for seed in (1, 2):
        found = mg.search.optimize(base, sizes, evaluations=500, seed=seed, **options)
        assert len(found.table) + found.table["confirmed"].sum() <= len(every) / 5
        assert not found.table.duplicated(list(sizes)).any()
        assert share(found.front[list(sizes)].merge(every)) >= 0.98 * share(front)


def test_confirmation_removes_selection_bias():
    def measure(each, runs, seed):
        count = each.generators[0].count
        return {"score": count + 1.5 * (count == 8 and seed == 1)}

    goals = {"minimize": (), "maximize": "score", "measure": measure}
    found = mg.search.optimize(spares(), {COUNT: (1, 9)}, **goals)
    assert list(found.front[COUNT]) == [9] and found.front["confirmed"].all()


def test_an_interrupt_keeps_what_was_found():
    def progress(done, total):
        if done >= 20:
            raise KeyboardInterrupt

    variables = {COUNT: (1, 4), "generators.0.rated_kw": (50.0, 200.0)}
    with pytest.warns(mg.InputWarning, match="Interrupted after 20"):
        found = mg.search.optimize(spares(), variables, population=10, progress=progress)
    assert len(found.table) == 20 and len(found.front) and not found.table["confirmed"].any()


@pytest.mark.slow
def test_dask_gives_the_same_search():
    variables = {COUNT: (1, 4), "disturbances.0": [{"kind": "wildfire"}, {"kind": "tsunami"}]}
    variables["generators.0.rated_kw"] = (50.0, 200.0)
    options = {"evaluations": 30, "population": 10, "runs": 50}
    cluster = LocalCluster(
        n_workers=1, threads_per_worker=2, host="127.0.0.1", dashboard_address=None
    )
    with cluster, Client(cluster, set_as_default=False) as client:
        far = mg.search.optimize(spares(), variables, scheduler=client, **options)
    pd.testing.assert_frame_equal(
        far.table, mg.search.optimize(spares(), variables, **options).table
    )


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda s: mg.search.optimize(s, {"generators.0.cont": (1, 3)}), "count"),
        (lambda s: mg.search.optimize(s, {COUNT: (-1, 3)}), "count"),
        (lambda s: mg.search.optimize(s, {COUNT: (1, 3)}, maximize="resilence"), "resilience"),
        (lambda s: mg.search.optimize(s, {COUNT: (1, 3)}, maximize="lcoed"), "only once"),
        (lambda s: mg.search.rightsize(s, {COUNT: (1, 3)}, survival=0.9999), "at least 36,887"),
        (lambda s: mg.search.rightsize(s, {"maintenance": ["full", "none"]}), "must be numbers"),
        (lambda s: mg.search.cheapest(s, {COUNT: (1, 3)}), "Give a requirement"),
        (
            lambda s: mg.search.trade_space(s, {"a": {"generators.0.life_years": None}}),
            "life_years",
        ),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(mg.InputError, match=message):
        call(spares())


def test_a_name_is_the_scenarios_own_disturbance_before_the_catalogs(island):
    worse = island.replace({"disturbances.hurricane.damage.generators": 1})
    own, named = (
        mg.search.trade_space(worse, {"a": {}}, disturbances=each, runs=50)
        for each in (None, "hurricane")
    )
    assert own.table.equals(named.table)


def test_days_count_from_the_disturbance_that_is_tried():
    late = {"kind": "hurricane", "at_h": 90}
    found = mg.search.cheapest(
        spares(), {COUNT: (1, 2)}, days=3, disturbances=late, at_least={"survived": 0.5}
    )
    assert found.scenario().horizon_h == 90 + 72


def test_rightsizing_keeps_the_heat_on_and_lets_no_contactor_fail():
    warm = spares(heat_loads={"profile": 15}, boilers={"rated_kw": 10, "fuel": "diesel"})
    assert list(
        mg.search.rightsize(warm, {"boilers.0.count": (0, 3)}).front["boilers.0.count"]
    ) == [2]
    flaky = site(
        [80, 90, 100, 110, 100, 90],
        generators=PRICED | {"rated_kw": 20},
        dispatch="set_points",
        set_points={"contactor_failure": 0.9, "source_off": 0.2},
    )
    assert list(mg.search.rightsize(flaky, {COUNT: (1, 9)}).front[COUNT]) == [6]


def two_storms():
    diesel = {"rated_kw": 100, "capital_per_kw": 500, "upkeep_per_year": 0, "life_years": 20}
    storms = [{"name": f"storm {p}", "damage": {"gen": p}} for p in (0, 0.4)]
    return site(generators=diesel), {"disturbances": storms, "at_least": {"survived": 0.9}}


def test_a_requirement_has_to_hold_under_each_disturbance_in_every_search():
    scenario, options = two_storms()
    counts = {"generators.gen.count": [1, 2, 3, 4]}
    found = [
        mg.search.cheapest(scenario, counts, **options),
        mg.search.trade_space(scenario, mg.doe.full_factorial(counts), maximize=(), **options),
        mg.search.optimize(scenario, counts, maximize=(), population=4, runs=1000, **options),
    ]
    for designs in found:
        best = designs.front.iloc[0]
        assert best["generators.gen.count"] == 3
        error = (best["survived_high"] - best["survived_low"]) / 2 / 1.96
        assert best["survived"] == pytest.approx(1 - 0.4**3, abs=3.5 * error)
        assert "worst of the disturbances" in designs.message


def test_an_upper_limit_holds_under_each_disturbance_and_other_metrics_are_pooled():
    scenario, options = two_storms()
    options |= {"at_least": None, "at_most": {"failures": 0.3}, "maximize": "survived"}
    row = mg.search.trade_space(scenario, {"as it is": {}}, **options).table.iloc[0]
    error = 3.5 * (0.24 / 2000) ** 0.5
    assert [row["failures"], row["survived"]] == pytest.approx([0.4, 0.8], abs=error)
    assert row["verdict"] == "not met"


def test_where_nothing_fails_every_delivery_arrives():
    tank = {"capacity_gal": 240, "resupply_every_h": 24, "resupply_probability": 0.7}
    diesel = {"rated_kw": 100, "fuel_gal_per_kwh": 0.1, "tank": "tan"}
    scenario = site(horizon_h=336, generators=diesel, tanks=tank)
    found = mg.search.rightsize(scenario, {"tanks.tan.capacity_gal": [120, 240, 480, 2400]})
    assert found.table["tanks.tan.capacity_gal"].tolist() == [240]


def library(**owned):
    return site(
        horizon_h=72,
        generators={"rated_kw": 100, "fuel_gal_per_kwh": 0.1, "tank": "tan"} | owned,
        tanks={"capacity_gal": 200} | owned,
    )


@pytest.mark.parametrize("path", ["generators.gen.count", "generators.0.rated_kw"])
def test_a_search_never_multiplies_what_exists(path):
    with pytest.raises(mg.InputError, match="exists already"):
        mg.search.cheapest(library(existing=True), {path: [1, 2]}, at_least={"survived": 0.9})


def test_a_search_warns_of_units_that_are_free():
    scenario = library(capital_per_unit=0, upkeep_per_year=0)
    with pytest.warns(mg.InputWarning, match="More of tan costs nothing"):
        found = mg.search.rightsize(scenario, {"tanks.tan.count": [1, 4]}, runs=2)
    assert "costs nothing" in found.message


@pytest.mark.parametrize(
    "owned", [{"existing": True}, {"capital_per_unit": 0, "upkeep_per_year": 0}]
)
def test_the_usual_study_buys_a_larger_tank_and_pays_only_for_what_is_new(owned):
    scenario = mg.search.allow_expansion(library(**owned))
    sizes = mg.doe.usual_factors(scenario, levels=4)
    assert sizes == {"generators.gen.count": [1, 2, 3, 4], "tanks.tan.count": [1, 2, 4, 8]}
    best = mg.search.cheapest(scenario, sizes, at_least={"survived": 0.9}, cost="capital")
    assert best.scenario().tanks[0].count == 4  # for 720 gal
    assert best.front["capital"].item() == 3 * 200 * 8


def one_or_two(chance):
    prices = {"capital_per_kw": 500, "upkeep_per_year": 0, "life_years": 10}
    site = mg.Scenario(
        horizon_h=1,
        loads=[{"name": "clinic", "profile": 80}],
        generators=[{"name": "diesel", "rated_kw": 100, "availability": chance} | prices],
    )
    return site, {n: {"generators.diesel.count": n} for n in (1, 2)}


def test_a_design_just_short_of_a_limit_is_seldom_chosen():
    site, designs = one_or_two(0.9)
    goals = {"minimize": "capital", "maximize": (), "at_least": {"survived": 0.902}, "runs": 500}
    chosen = [
        mg.search.trade_space(site, designs, **goals, seed=seed).scenario() for seed in range(60)
    ]
    assert np.mean([each.generators[0].count == 1 for each in chosen]) < 0.05 + 3 * 0.028


def test_an_undecided_design_gets_more_runs_and_a_warning_if_it_is_still_returned():
    site, designs = one_or_two(0.9)
    goals = {"minimize": "capital", "maximize": (), "runs": 200}
    space = mg.search.trade_space(site, designs, at_least={"survived": 0.875}, **goals, seed=2)
    assert space.scenario().generators[0].count == 1 and "10 times the runs" in space.message
    spaces = (
        mg.search.trade_space(site, {1: designs[1]}, at_least={"survived": 0.9}, **goals, seed=seed)
        for seed in range(20)
    )
    with pytest.warns(mg.InputWarning, match="No design is shown to meet"):
        next(space for space in spaces if space.nearest is None).scenario()
