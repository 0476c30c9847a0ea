"""Paths and metrics in words."""

import pytest

from mgkit.report.labels import metric_label, path_labels


@pytest.mark.parametrize(
    ("path", "words"),
    [
        ("generators.diesel.count", "diesel count"),
        ("generators.unit 1.5.rated_kw", "unit 1.5 rating [kW]"),
        ("batteries.1.capacity_kwh", "battery 2 capacity [kWh]"),
        ("heat_loads.0.profile.scale", "heat load scale"),
        ("disturbances.0.kind", "disturbance"),
        ("disturbances.storm.damage.solar", "storm damage (solar)"),
        ("utility.mttr_h", "utility time to repair [h]"),
        ("economics.fuel_per_gal", "fuel price [$/gal]"),
        ("solar.panel tilt", "solar.panel tilt"),
        ("flow.rate_kw", "flow.rate_kw"),
    ],
)
def test_a_path_reads_as_words_and_any_other_name_stays(path, words):
    assert path_labels([path]) == {path: words}


def test_paths_that_would_read_alike_stay_apart():
    paths = ["generators.0.count", "generators.generator.count"]
    assert list(path_labels(paths).values()) == paths


def test_a_metric_shows_its_unit():
    assert metric_label("peak_shortfall_kw") == "peak shortfall [kW]"
