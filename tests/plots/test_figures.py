import warnings

import matplotlib as mpl
import matplotlib.pyplot as plt
import numpy as np
import pytest
from hypothesis import given, settings

import mgkit as mg

from helpers import site
from sites import sites


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


@pytest.fixture(scope="module")
def result():
    scenario = mg.Scenario.load("island_base").replace({"disturbances.0.name": r"$\broken{$ storm"})
    return mg.simulate(scenario, runs=60)


@pytest.mark.parametrize("name", ["power_flow", "state_of_charge", "resilience_curve", "survival"])
def test_a_figure_draws_where_it_is_told_and_is_labelled(result, name):
    _, ax = plt.subplots()
    before = dict(mpl.rcParams)
    assert getattr(mg.plots, name)(result, ax=ax) is ax
    ax.figure.canvas.draw()
    assert ax.get_xlabel()
    assert ax.get_ylabel()
    assert dict(mpl.rcParams) == before


def test_power_flow_shows_the_timeline(result):
    run = mg.analysis.example_runs(result)["bad"]
    ax = mg.plots.power_flow(result, run=run)
    np.testing.assert_array_equal(ax.lines[0].get_ydata()[:-1], result.timeline(run)["demand_kw"])
    assert "unserved" in [text.get_text() for text in ax.get_legend().get_texts()]


def test_the_learned_band_holds_most_of_the_trace(result):
    ax = mg.plots.learned_band(result.scenario.loads[0].profile.learned)
    band = ax.collections[0].get_paths()[0]
    assert 0.8 < band.contains_points(ax.lines[0].get_xydata()).mean() <= 1


def test_a_site_without_storage_gets_only_the_power_flow():
    bare = mg.simulate(site(), runs=1)
    assert len(mg.plots.run_overview(bare)) == 1
    with pytest.raises(mg.InputError, match="no battery"):
        mg.plots.state_of_charge(bare)


def test_disturbances_are_ranked(result):
    results = mg.analysis.by_disturbance(
        result.scenario, disturbances=["municipal_outage", "hurricane"], runs=200
    )
    labels = mg.plots.disturbances(results).get_yticklabels()
    assert [label.get_text() for label in labels] == ["hurricane", "municipal outage"]


def test_diagnostics_and_the_year(result):
    model = result.scenario.loads[0].profile.learned
    assert all(
        each.get_title("left") and each.get_ylabel() for each in mg.plots.diagnostics(model).flat
    )
    peaks, means = (line.get_ydata() for line in mg.plots.learned_year(model).lines[:2])
    assert (peaks > means).all()


@settings(max_examples=8)
@given(sites(buses=4))
def test_the_diagram_names_everything_and_no_label_covers_another(scenario):
    ax = mg.plots.one_line(scenario)
    ax.figure.canvas.draw()
    texts = [text for text in ax.texts if text.get_text()]
    words = " ".join(text.get_text() for text in texts)
    assert all(each.name in words for each in scenario.components() if each.list_name != "tanks")
    boxes = [text.get_window_extent() for text in texts]
    assert all(box.count_overlaps(boxes) == 1 for box in boxes)
    plt.close(ax.figure)


def test_no_tick_shows_a_chance_below_zero_and_a_tank_is_labelled_clearly():
    priced = {"capital_per_unit": 9, "upkeep_per_year": 0, "life_years": 9}
    tank = {"name": "tank 1", "capacity_gal": 5} | priced
    scenario = site(generators={"rated_kw": 100, "tank": "tank 1"} | priced, tanks=[tank])
    design = mg.doe.full_factorial({"generators.gen.count": [1, 2]})
    ax = mg.plots.trade_space(mg.search.trade_space(scenario, design, maximize="survived", runs=50))
    assert ax.get_yticks().min() == 0 and ax.get_ylim()[1] >= 1
    assert any("tank: 5 gal" in each.get_text() for each in mg.plots.one_line(scenario).texts)


def test_a_name_in_another_script_gets_a_font_that_has_it_or_a_warning():
    def drawn(name):
        parts = {"loads": [{"name": name, "profile": 1}], "generators": {"rated_kw": 1}}
        return mg.plots.one_line(site(**parts)).figure

    with warnings.catch_warnings(action="error"):  # matplotlib warns of each box
        drawn("Hall \N{SCRIPT SMALL G}\N{SCRIPT CAPITAL B}").canvas.draw()  # in its STIX fonts
    with pytest.warns(mg.InputWarning, match="No installed font has.*Noto Sans CJK"):
        drawn("\N{TANGUT COMPONENT-001}\U0003134a")
