"""Files whose series can be mistaken for one another, or whose times are oddly written."""

from datetime import timedelta

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from meters import KW, PLAIN, TIMES, assert_same, days, green_button, headed, lines, read
from openpyxl.utils.datetime import CALENDAR_MAC_1904

import mgkit as mg

from helpers import site

IS_DAY = (TIMES.hour >= 7) & (TIMES.hour < 21)
KWH = KW / 4


def table(**columns):
    return pd.DataFrame(columns, TIMES).rename_axis("time").to_csv()


IMPORTS = {
    "beside use": {"Consumed (kWh)": KWH + 5, "Imported from grid (kWh)": KWH},
    "beside cost and gas": {"usageKwh": KWH, "usageCosts": KWH / 3, "GasUsageKwh": KWH * 2},
    "beside reactive": {"Import kWh": KWH, "Import kVArh": KWH / 3},
    "beside its price": {"Import tariff": 0.3, "Import kWh": KWH},
    "beside its power": {"Import kW": KW * 1.1, "Import kWh": KWH},
    "beside its register": {"Import total kWh": KWH.cumsum(), "Import kWh": KWH},
    "beside its parts": {"Import kW": KW, "Import L1 kW": KW / 4, "Import L2 kW": KW * 0.75},
    "blank by turns": {"Bezug HT kW": KW.where(IS_DAY), "Bezug NT kW": KW.mask(IS_DAY)},
    "zero by turns": {"Day rate usage kW": KW * IS_DAY, "Night rate usage kW": KW * ~IS_DAY},
    "one after another": {"Import old kW": KW[:100], "Import new kW": KW[100:]},
    "alone": {"Delivered kW": KW},
    "without a direction": {"kW": KW},
    "signed": {"A+ (kWh)": KWH, "R+": KWH / 2},
}


@pytest.mark.parametrize("name", IMPORTS)
def test_the_import_is_counted_once(name):
    assert_same(read(table(**IMPORTS[name]), column="import"))


@pytest.mark.parametrize("name", ["blank by turns", "zero by turns", "beside cost and gas"])
def test_one_import_needs_no_option(name):
    assert_same(read(table(**IMPORTS[name])))


@given(
    st.permutations(["Import kWh", "Export kWh", "Import cost", "Gas use kWh", "kVArh", "Volts"])
)
def test_the_order_of_columns_does_not_matter(names):
    text = table(**{name: KWH if name == "Import kWh" else KWH * 0 + 2 for name in names})
    assert_same(read(text, column="net"), KW - 8)


def test_a_gap_beside_a_channel_of_zeros_stays_a_gap():
    text = table(**{"Import 1 kW": KW.mask((TIMES.day == 12) & IS_DAY), "Import 2 kW": 0})
    with pytest.warns(mg.InputWarning, match="1 gap"):
        assert read(text).isna().sum() == 56


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        (lines("time,Exported (kW)", "{t},{kw}"), "an export to the grid"),
        (lines("time,Type,kW", "{t},Surplus generation,{kw}"), "an export to the grid"),
        (green_button([(72, 19, KW)]), "an export to the grid"),
        (lines("time,Gas (kW)", "{t},{kw}"), "seems to be gas"),
        (lines("time,kW,unit", "{t},{kw},kWh"), "header says kW, but the rows say kWh"),
        ("Report period: 2024-01-12 00:00 UTC\n" + PLAIN, "taken to be on the site's clock"),
    ],
    ids=range(6),
)
def test_what_may_be_no_load_or_another_unit_is_a_warning(text, warning):
    with pytest.warns(mg.InputWarning, match=warning):
        assert_same(read(text).tz_localize(None))


def test_a_peak_that_no_site_has_is_a_warning():
    with pytest.warns(mg.InputWarning, match="If the values are not in W"):
        read(lines("Einheit;W\ntime;Wert", "{t};{kw}", KW / 100))


def test_a_generation_is_read_as_it_is_but_not_as_a_load_in_silence(tmp_path):
    (path := tmp_path / "pv.csv").write_text(lines("time,Production kW", "{t},{kw}"))
    assert "seems to be a generation" in str(mg.analysis.assumptions(site(path)))


KWH_1 = ",".join(f"kWh_{i + 1}" for i in range(96))
LAYOUTS = {
    "status W": lines("Einheit;kW\nZeit;Wert;Status", "{t};{kw};W").replace(
        "W\n2024-01-13 05", "E\n2024-01-13 05"
    ),
    "unnamed status": lines("Lastgang in kW\nZeit;Wert;", "{t};{kw};W"),
    "a unit for each value": lines("time,a,unit,b,unit", "{t},7,kvar,{kw},kW"),
    "reactive rows": lines("time,code,value,unit", "{t},A,{kwh},kWh\n{t},B,3,kVArh"),
    "gas rows": lines(
        "TYPE,time,USAGE,UNITS", "Electric usage,{t},{kwh},kWh\nNatural gas usage,{t},1,therms"
    ),
    "reactive block": days(
        f"Date,{KWH_1},{KWH_1.replace('kWh', 'kVArh')}", "{t},{cells}" + ",1" * 96
    ),
    "blank block": days(f"Date,{KWH_1},{KWH_1.replace('kWh', 'kVArh')}", "{t},{cells}" + "," * 96),
    "reactive block first": days(
        f"Date,{headed('{t:%H:%M} kVArh')},{headed('{t:%H:%M} kWh')}",
        "{t}" + ",1" * 96 + ",{cells}",
    ),
    "blocks named above": days(
        f",kWh{',' * 96}kVArh\nDate,{headed('{t:%H:%M}')},{headed('{t:%H:%M}')}",
        "{t},{cells}" + ",1" * 96,
    ),
    "brackets": lines("time,kW", "[{t}],{kw}"),
    "range in brackets": lines("Date,Time,kW", "{t:%Y-%m-%d},[{t:%H:%M} - {e:%H:%M}),{kw}"),
    "dated range in brackets": lines("time,kW", "[{t:%Y-%m-%d %H:%M} - {e:%Y-%m-%d %H:%M}],{kw}"),
    "printed in UTC": "Created 2024-02-01 10:00 UTC\n" + PLAIN,
    "a zone that changes": "Time zone: (UTC-05:00) Eastern Time\n" + PLAIN,
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_a_layout_reads_without_options_or_warnings(name):
    assert_same(read(LAYOUTS[name]))


def test_ranges_of_whole_hours():
    hourly = KW.resample("h").mean()
    assert_same(read(lines("Date;Hour;kWh", "{t:%Y-%m-%d};{t:%H}-{e:%H};{kw}", hourly)), hourly)


@pytest.mark.parametrize(
    "text",
    [
        "Pump 4 (UTC)\n" + PLAIN,
        lines("# time in UTC, local_time in Asia/Tokyo\ntime,local_time,kW", "{t},{e},{kw}"),
    ],
    ids=["title", "beside local time"],
)
def test_utc_in_a_title(text):
    assert_same(read(text, tz="Asia/Tokyo"), KW.tz_localize("UTC"))


@pytest.mark.parametrize("tz", [None, "America/Chicago"])
def test_a_range_that_begins_on_the_old_clock(tz):
    kw = KW.set_axis(pd.date_range("2023-11-04 12:00", periods=192, freq="15min", tz="US/Central"))
    text = lines("Date,Start,End,kW", "{t:%m/%d/%Y},{t:%H:%M},{e:%H:%M},{kw}", kw)
    before, middle, after = text.rpartition("11/05/2023,01:00,01:15")
    assert list(read(before + middle.replace("01:00", "02:00") + after, tz=tz)) == list(kw)


@pytest.mark.parametrize(
    ("time", "tz", "advice"),
    [
        ("01:00", None, "give tz=; otherwise remove one"),
        ("01:00", "Asia/Tokyo", "Asia/Tokyo does not go back then: check the zone, or remove one"),
        ("14:00", None, r"\d. Remove one"),
    ],
)
def test_the_advice_on_two_readings_for_one_time_can_help(time, tz, advice):
    with pytest.raises(mg.InputError, match=advice):
        read(f"{PLAIN}2024-01-12 {time}:00,1\n", tz=tz)


def test_columns_of_one_name_and_lists_of_columns(tmp_path):
    text = lines("time,kW,kW,L3 kW", "{t},{kw},5,1")
    with pytest.raises(mg.InputError, match="'kW, column 2', 'kW, column 3'"):
        read(text)
    assert_same(read(text, column="kW, column 2"))
    assert_same(read(text, column="column 2 + L3"), KW + 1)
    (path := tmp_path / "phases.csv").write_text(text)
    scenario = site({"file": path, "column": ["column 2", "column 3", "L3"]})
    assert_same(mg.Scenario.load(scenario.save("site.yaml")).loads[0].profile.trace, KW + 6)
    with pytest.raises(mg.InputError, match="twice"):
        read(text, column=["L3", "L3 kW"])


def test_a_wide_logger_file():
    header = "time,Main kW" + "".join(f",Point {i}" for i in range(2500))
    assert_same(read(lines(header, "{t},{kw}" + ",1" * 2500), column="Main kW"))


def workbook(rows, epoch=None):
    book = openpyxl.Workbook()
    book.epoch = epoch or book.epoch
    for row in rows:
        book.active.append(row)
    book.save("book.xlsx")
    return "book.xlsx"


def test_formulas_without_values_are_not_passed_over():
    rows = [["A title"], ["time", "Lights kW", "Total kW", "Cost"]]
    book = workbook(rows + [[t, kw, "=B3*2", "=B3/9"] for t, kw in KW.items()])
    with pytest.raises(mg.InputError, match=r"'Total kW'.*formulas from cell C3"):
        mg.read_trace(book)
    assert_same(mg.read_trace(book, column="Lights"))


@pytest.mark.parametrize("is_serial", [False, True])
def test_a_workbook_that_counts_days_from_1904(is_serial):
    rows = [["Date", "Time", "kW"]]
    for t, kw in KW.items():
        day, end = t.normalize(), t - t.normalize() + timedelta(minutes=15)
        serial = (day - pd.Timestamp("1904")).days
        rows.append([serial if is_serial else day, pd.Timestamp("1904") + end, kw])
    assert_same(mg.read_trace(workbook(rows, CALENDAR_MAC_1904)))


def test_green_button_variants():
    def local(text, **options):
        return read(text, **options).tz_localize(None)

    one = green_button([(72, 1, KW)])
    assert_same(local(one, column="import"))
    assert_same(local(green_button([(38, 1, KW * 9), (72, 1, KW)])))
    hourly = green_button([(72, 1, KW[::4] * 4), (72, 1, KW)]).replace(">900<", ">3600<", 48)
    assert_same(local(hourly))
    bare = one.replace("e:ReadingType", "e:Other").replace("<e:duration>900</e:duration>", "")
    with pytest.raises(mg.InputError, match="Give unit="):
        read(bare)
    assert_same(local(bare, unit="Wh"), KW * 10)
    gas = '<entry><link rel="self" href="Meter/0"/><e:ServiceCategory><e:kind>1</e:kind>'
    gas += "</e:ServiceCategory></entry></feed>"
    assert_same(local(green_button([(72, 1, KW * 3), (72, 1, KW)]).replace("</feed>", gas)))


@pytest.mark.parametrize("suffix", ["E1", "E2"])
def test_nem12_across_a_meter_exchange(suffix):
    def meter(serial, suffix, *daily):
        rows = (f"300,{day},{','.join(map(str, kwh))},A,,," for day, kwh in daily)
        return "\n".join([f"200,NMI0000001,E1,1,{suffix},N1,{serial},KWH,15,", *rows, ""])

    is_old = np.arange(96) < 50
    old = meter("A", "E1", (20240112, KWH[:96]), (20240113, KWH[96:] * is_old))
    new = meter("B", suffix, (20240113, KWH[96:] * ~is_old))
    for column in (None, "import"):
        assert_same(read(f"100,NEM12,202401,A,B\n{old}{new}900", column=column))


@pytest.mark.parametrize(
    ("names", "options"),
    [
        (("Energy A+", "P+"), {"column": "import", "unit": "kWh"}),
        (("Energy A+", "P+"), {"column": "import", "unit": "kW"}),
        (("Import energy", "Import power"), {"column": "import", "unit": "kWh"}),
        (("Import 1", "Import 2"), {"column": "import", "unit": "kWh"}),
        (("Import kWh", "Import kW"), {"column": "import"}),
    ],
)
def test_the_energy_and_the_power_of_one_flow_are_not_added(names, options):
    text = table(**dict(zip(names, (KWH, KW), strict=True)))
    assert_same(read(text, **options))
    with pytest.raises(mg.InputError, match="the energy and the power of one flow"):
        read(text, **options | {"column": list(names)})


@pytest.mark.parametrize(
    "name", ["Outside [C]", "OAT", "Room (°F)", "degC", "L1 (A)", "I1", "Feeder in A", "U2", "kV"]
)
def test_a_temperature_or_a_current_is_not_offered_as_power(name):
    assert_same(read(table(**{name: KW / 9, "Main": KW}), unit="kW"))
    with pytest.raises(mg.InputError, match=r"They are: 'East', 'West'\.$"):
        read(table(**{name: KW / 9, "East": KW, "West": KW}), unit="kW")
    with pytest.raises(mg.InputError, match="no series of electric power"):
        read(table(**{name: KW / 9, "Humidity": KW}), unit="kW")


@pytest.mark.filterwarnings("ignore:.*A title mentions")
@pytest.mark.parametrize(
    ("title", "is_utc"),
    [
        ("Exported (UTC),2024-07-01T08:00:00Z", False),
        ("Last sync UTC,2024-07-01 08:00", False),
        ("Customer,UTC Aerospace", False),
        ("Main meter (UTC)\nTime zone,Europe/Berlin", False),
        ("Time zone,UTC", True),
        ("All times in UTC", True),
        ("Main meter (UTC)", True),
    ],
)
def test_a_title_moves_the_readings_only_if_it_gives_their_zone(title, is_utc):
    found = read(f"{title}\n{PLAIN}", tz="Europe/Berlin")
    assert found.index[0] == pd.Timestamp("2024-01-12", tz="UTC" if is_utc else "Europe/Berlin")


@pytest.mark.parametrize("every_s", [59, 61, 298, 302, 905, 3590])
@pytest.mark.parametrize("unit", ["kW", "kWh"])
def test_a_logger_that_drifts_off_the_clock_keeps_its_energy(every_s, unit):
    times = pd.date_range("2024-06-03 00:00:09", periods=600, freq=f"{every_s}s")
    kw = pd.Series(np.where(np.arange(600) % 100 < 50, 2.0, 8.0), times)
    values = kw if unit == "kW" else kw * every_s / 3600
    found, step_min = read(values.rename(unit).to_csv()), round(every_s / 60)
    assert (
        found.index[:2].tolist()
        == pd.date_range("2024-06-03", freq=f"{step_min}min", periods=2).tolist()
    )
    assert found.sum() * step_min / 60 == pytest.approx(kw.sum() * every_s / 3600, rel=0.003)
    assert (found.min(), found.max()) == pytest.approx((2, 8), rel=0.02)


@pytest.mark.parametrize("zone", ["-06:00 Chicago", "-0600 America/Chicago", "-06:00 Mexico_City"])
def test_an_offset_may_be_followed_by_its_city(zone):
    found = read(lines("ts,kW", "{t:%Y-%m-%dT%H:%M:%S}" + zone + ",{kw}"))
    assert_same(found, KW.tz_localize("-06:00"))


def test_stamps_that_cannot_be_read_are_blamed():
    with pytest.raises(mg.InputError, match="none of its times can be read"):
        read(lines("ts,kW", "{t} by the old clock,{kw}"))


@pytest.mark.parametrize("with_offsets", [True, False])
def test_the_skipped_hour_of_spring_may_be_stamped_as_the_next(with_offsets):
    times = pd.date_range("2023-03-11", periods=72, freq="h", tz="America/Chicago")
    stamps = (times if with_offsets else times.tz_localize(None)).astype(str).tolist()
    rows = [f"{stamp},5" for stamp in stamps]
    rows.insert(27, f"{stamps[26]},9")
    with pytest.warns(mg.InputWarning, match="clock goes forward"):
        found = read("\n".join(["time,kW", *rows]), tz="America/Chicago")
    assert_same(found, pd.Series(5.0, times))
