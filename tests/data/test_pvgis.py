"""Weather by location, against a mock of PVGIS on loopback."""

import json
from pathlib import Path
from urllib.parse import parse_qs

import pandas as pd
import pytest

import mgkit as mg
from mgkit.data import pvgis

from helpers import site
from mock_pvgis import PLACE, served_pvgis, year


@pytest.fixture
def service(monkeypatch, tmp_path):
    with served_pvgis() as server:
        monkeypatch.setenv("MGKIT_PVGIS_URL", f"http://127.0.0.1:{server.server_port}/api")
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.setenv("MGKIT_CACHE", str(tmp_path / "cache/mgkit"))
        monkeypatch.setattr(pvgis, "_WAITS_S", (0, 0))
        yield server


def test_the_year_is_in_local_time_and_is_that_of_the_same_reply_as_a_file(service):
    service.replies = [(200, year())]
    table = site(weather=PLACE | {"latitude": "32.90"}).weather.table
    (asked,) = service.asked
    assert asked.path == "/api/tmy"
    assert parse_qs(asked.query) == {"lat": ["32.9"], "lon": ["-117.2"], "outputformat": ["json"]}
    assert len(table) == 8760 and set(table.index[table["ghi"] > 0].hour) == {12}
    Path("tmy.json").write_text(json.dumps(year()))
    pd.testing.assert_frame_equal(table, mg.read_weather("tmy.json"))


def test_it_is_asked_once_and_a_saved_scenario_needs_neither_it_nor_the_cache(service):
    service.replies = [(200, year())]
    first, cached = (site(weather=PLACE, solar={"rated_kw": 50}) for _ in range(2))
    first.save("site.yaml")
    (file,) = Path("cache/mgkit").glob("pvgis*")
    file.unlink()
    sites = first, cached, mg.Scenario.load("site.yaml").replace({"name": "other"})
    lost = [mg.simulate(each, runs=1).runs.at[0, "unserved_kwh"] for each in sites]
    assert len(service.asked) == 1 and lost[0] == lost[1] == lost[2] < 2400


def test_a_busy_service_and_a_damaged_cache_are_asked_again(service):
    service.replies = [(429, {"message": "slow down"}), (529, "busy"), (200, year()), (200, year())]
    site(weather=PLACE)
    next(Path("cache/mgkit").glob("pvgis*")).write_text('{"columns": ')
    assert len(site(weather=PLACE).weather.table) == 8760 and not service.replies


def test_another_version_of_the_service_is_not_answered_from_the_cache(service, monkeypatch):
    service.replies = [(200, year()), (200, year())]
    site(weather=PLACE)
    monkeypatch.setenv("MGKIT_PVGIS_URL", f"http://127.0.0.1:{service.server_port}/api/v5_2")
    site(weather=PLACE)
    assert [asked.path for asked in service.asked] == ["/api/tmy", "/api/v5_2/tmy"]


def test_a_cache_that_cannot_be_written_is_no_error(service):
    service.replies = [(200, year())]
    Path("cache").write_text("a file")
    with pytest.warns(mg.InputWarning, match="not cached"):
        assert len(site(weather=PLACE).weather.table) == 8760


@pytest.mark.parametrize(
    ("replies", "message"),
    [
        ([(400, {"message": "Location over the sea."})], "over the sea"),
        ([(529, "overloaded")] * 3, "529"),
        ([(529, {"status": 529})] * 3, "busy"),
        ([(500, ["no message"])], "500"),
        ([(200, "<html>Sign in to the Wi-Fi</html>")], "no typical year"),
        ([(200, {"outputs": {}})], "no typical year"),
        ([(200, year(2000))], "not a whole year"),
    ],
)
def test_a_bad_reply_says_which_file_to_download_and_is_not_cached(service, replies, message):
    service.replies = list(replies)
    with pytest.raises(mg.InputError, match=f"{message}.*TMY"):
        site(weather=PLACE)
    assert not Path("cache").exists()


def test_without_a_network_it_says_which_file_to_download(service):
    service.shutdown()
    service.server_close()
    with pytest.raises(mg.InputError, match=r"cannot be reached.*TMY"):
        site(weather=PLACE)


@pytest.mark.parametrize("place", [PLACE | {"latitude": 117}, {"latitude": 32.9}])
def test_a_bad_place_is_refused_before_anything_is_sent(service, place):
    with pytest.raises(mg.InputError, match="latitude"):
        site(weather=place)
    assert not service.asked
