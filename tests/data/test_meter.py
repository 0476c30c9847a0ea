"""Small files in the layouts that utilities and spreadsheets write."""

import gzip
import io
import zipfile
from datetime import time
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from meters import KW, PLAIN, TIMES, assert_same, days, green_button, headed, lines, read
from pytest import approx

import mgkit as mg

from helpers import ar_trace, site
from sites import seeds

REGISTER = pd.Series(np.cumsum([500, *KW / 4]), pd.date_range(TIMES[0], periods=193, freq="15min"))
LAYOUTS = {
    "titles and totals": f"Site,Depot\nFrom:,2024-01-12,\nContract 90 kW\n\n{PLAIN}"
    + "\nTotal,1234\nPrinted 2024-02-01",
    "repeated headers": PLAIN.replace("2024-01-13 00:00", "\ntime,kW\n2024-01-13 00:00"),
    "unit in the title": lines("Unit;Wh\nHorodate;Valeur", "{t};{kwh}e3"),
    "unit in its own row": lines("Time,Total\n,[kWh]", "{t},{kwh}"),
    "unit in a column": lines("when,amount,uom,cost", "{t},{w},W,$0.12"),
    "unit after the value": lines("when,amount", "{t},{kwh} kWh"),
    "spelled unit": lines("time,Energy in kilowatt-hours", "{t},{kwh}"),
    "joined name": lines("readTime,activePowerKW,voltage,kVAr,PF", "{t},{kw},230.1,4.5,0.9"),
    "both units": lines("time,Demand (kW),Usage (kWh)", "{t},{kw},{kwh}"),
    "spaced unit": lines("time,Usage (K Wh)", "{t},{kwh}"),
    "kWatts": lines("time,Mains (kWatts)", "{t},{kw}"),
    "kW-hours": lines("time,kW-hours", "{t},{kwh}"),
    "a date that ends at 00:00": lines("Date,Time,kW", "{t:%Y-%m-%d},{e:%H:%M},{kw}"),
    "a bar in quotes": lines("time,area,kW", '"{t}","BZN|DE",{kw}'),
    "hours and intervals": "Date,Hour,Interval,kW\n"
    + "".join(f"{t:%Y-%m-%d},{t.hour + 1},{t.minute // 15 + 1},{kw}\n" for t, kw in KW.items()),
    "camel unit": lines("time,totalKwh", "{t},{kwh}"),
    "joules": (KW * 9e5).rename("Electricity:Facility [J](TimeStep)").to_csv(),
    "serial date and a clock": "Date,Time,kW\n"
    + "".join(f"{45303 + i // 96},{t:%H:%M},{kw}\n" for i, (t, kw) in enumerate(KW.items())),
    "am and pm": lines("Date,Start,kW", "{t:%m/%d/%y},{t:%I:%M %p},{kw}"),
    "month names": lines("time|kW", "{t:%a %d-%b-%Y %H:%M}|{kw}"),
    "long dates": lines("time,kW", '"{t:%A, %B %d, %Y %I:%M:%S %p}",{kw}'),
    "compact": lines("time,kW", "{t:%Y%m%d%H%M},{kw}"),
    "hhmm": lines("date,time,kW", "{t:%Y%m%d},{t:%H%M},{kw}"),
    "parts": lines(
        "Year,Month,Day,Hour,Minute,kW", "{t.year},{t.month},{t.day},{t.hour},{t.minute},{kw}"
    ),
    "ranges": lines("Datum;Zeit;kWh", "{t:%d/%m/%Y};{t:%H:%M} - {e:%H:%M};{kwh}").replace(".", ","),
    "from and to": lines("End,Start,kWh", "{e},{t},{kwh}"),
    "ending": lines("Interval End,kWh", "{e},{kwh}"),
    "ending at 24:00": lines("time,kW", "{e:%Y-%m-%d %H:%M},{kw}")
    .replace("13 00:00", "12 24:00")
    .replace("14 00:00", "13 24:00"),
    "ending by its span": lines("time,kW", "{e},{kw}"),
    "ending a second early": lines("time,kW", "{t},{kw}", KW.shift(899, "s")),
    "jitter": lines("time,kW", "{t:%Y-%m-%d %H:%M}:0{t.day_of_week},{kw}"),
    "date only once a day": lines("Date,Time,kW", "{t:%Y-%m-%d},{t:%H:%M},{kw}")
    .replace("\n2024-01-12,0", "\n,0")
    .replace("\n,00:00", "\n2024-01-12,00:00"),
    "spaces": lines("time              kW", "{t:%Y-%m-%d %H:%M}  {kw:8.1f}"),
    "no header": "kW\n" + PLAIN.partition("\n")[2],
    "row numbers": KW.rename("kW").rename_axis("time").reset_index().to_csv(),
    "overlapping downloads": PLAIN + "".join(PLAIN.splitlines(True)[50:120]),
    "stray quote": 'Meter 5" main\n"Note\n' + PLAIN,
    "sep line": "sep=;\n" + PLAIN.replace(",", ";"),
    "day to a row": days(
        f"kWh\nMeter,Date,{headed('{t:%H:%M}')},Total", "A7,{t:%d/%m/%Y},{cells},99"
    ),
    "day to a row, ending": days(f"kWh\nDate,{headed('{t:%I:%M %p}', 1)}", "{t:%m/%d/%Y},{cells}"),
    "day to a row, numbered": days(
        "Date," + ",".join(f"kWh_{i + 1}" for i in range(96)), "{t},{cells}"
    ),
    "day to a column": "Unit,kW\n"
    + pd.DataFrame(KW.to_numpy().reshape(2, 96).T, TIMES[:96].time, TIMES[::96].date).to_csv(),
    "periods": "Date,Period,kW\n"
    + "".join(f"{t:%Y-%m-%d},{i % 96 + 1},{kw}\n" for i, (t, kw) in enumerate(KW.items())),
    "serial days": "Time,kW\n" + "".join(f"{45303 + i / 96:.6f},{kw}\n" for i, kw in enumerate(KW)),
    "register": REGISTER.rename("Meter reading (kWh)").to_csv(),
    "nem12": days(
        "100,NEM12,202401,A,B\n200,NMI0000001,E1,E1,E1,N1,7,KWH,15,", "300,{t:%Y%m%d},{cells},A,,,"
    )
    + "\n900",
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_a_layout_reads_without_options_or_warnings(name):
    assert_same(read(LAYOUTS[name]))


@settings(max_examples=max(250, settings().max_examples))
@given(seeds)
@pytest.mark.slow
def test_a_random_series_in_a_random_layout_reads_back(seed):
    rng = np.random.default_rng(seed)

    def pick(*options):
        return options[rng.integers(len(options))]

    step, zone = (
        pick(5, 15, 30, 60),
        pick(None, "America/Chicago", "Europe/Berlin", "Australia/Sydney"),
    )
    start = pick(
        "2024-02-27",
        "2024-03-08",
        "2024-03-29",
        "2024-04-05",
        "2024-10-04",
        "2024-10-25",
        "2024-11-01",
        "2023-12-30",
    )
    index = pd.date_range(
        start, periods=rng.integers(3, 6) * 1440 // step, freq=f"{step}min", tz=zone
    )
    unit, size = pick(
        ("W", 1e3), ("kW", 1), ("MW", 1e-3), ("Wh", 1e3), ("kWh", 1), ("MWh", 1e-3), ("J", 3.6e6)
    )
    written = rng.uniform(0, pick(9, 900, 9e5), len(index)).round(pick(1, 2, 4))
    kw = written / size / (1 if unit.endswith("W") else step / 60)
    is_end, has_offsets = pick(False, False, True), zone and pick(False, True)
    stamps = index.shift(int(is_end))
    date = (
        "%Y-%m-%d"
        if has_offsets
        else pick("%Y-%m-%d", "%m/%d/%Y", "%d/%m/%Y", "%d.%m.%y", "%d %b %Y", "%Y/%m/%d")
    )
    clock = "%H:%M:%S%z" if has_offsets else pick("%H:%M", "%H:%M:%S", "%I:%M %p")
    label = "End" if is_end else pick("Start", "Time")
    if has_offsets or pick(False, True):
        columns = {label: stamps.strftime(f"{date} {clock}")}
    else:
        columns = {"Date": stamps.strftime(date), label: stamps.strftime(clock)}
    marks = pick(",.", ".,", " ,", "'.")
    groups = pick("", marks[0])
    columns[pick(f"Load ({unit})", f"value_{unit}", f"Zähler [{unit}]")] = [
        f"{each:,}".translate({44: groups, 46: marks[1]}) for each in written
    ]
    table = pd.DataFrame(columns | pick({}, {"Status": "ok"}, {"Cost ($)": 1.5}))
    table = table.iloc[
        pick(
            slice(None),
            slice(None, None, -1),
            rng.permutation(len(index)) if has_offsets or not zone else slice(None),
        )
    ]
    text = pick("", "Export of meter 12\n\n") + table.to_csv(
        index=False, sep=pick(*",;\t|"), lineterminator=pick("\n", "\r\n")
    )
    tz = pick(None, zone) if not has_offsets else zone
    found = read(text.encode(pick("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252")), tz=tz)
    expected = index if tz else pd.date_range(start, periods=len(index), freq=index.freq)
    assert_same(found, pd.Series(kw, expected))


@settings(max_examples=max(200, settings().max_examples))
@given(st.sampled_from(sorted(LAYOUTS)), seeds)
@pytest.mark.filterwarnings("ignore::mgkit.InputWarning")
@pytest.mark.slow
def test_a_damaged_file_reads_or_is_refused_but_never_crashes(name, seed):
    rng, content = np.random.default_rng(seed), bytearray(LAYOUTS[name].encode())
    del content[rng.choice([5, 60, 200, 10**6]) :]
    for at in rng.integers(len(content), size=rng.integers(6)):
        content[at : at + rng.integers(3)] = (
            rng.choice(list(b',;:"\n 09-.eT/'), rng.integers(3)).astype("u1").tobytes()
        )
    try:
        assert read(bytes(content)).count() >= 2
    except mg.InputError as error:
        assert str(error).startswith("the upload")


def test_containers_and_uploads():
    frame = KW.rename("kW").rename_axis("time").to_frame()
    frame.to_excel("meter.xlsx")
    frame.to_parquet("meter.parquet")
    with zipfile.ZipFile("meter.zip", "w") as archive:
        archive.writestr("export/meter.csv", PLAIN)
    upload = {"name": "meter.xlsx", "content": memoryview(Path("meter.xlsx").read_bytes())}
    for source in (
        "meter.xlsx",
        "meter.parquet",
        "meter.zip",
        upload,
        io.StringIO(PLAIN),
        gzip.compress(PLAIN.encode()),
    ):
        assert_same(mg.read_trace(source))
    frame.tz_localize("Asia/Kolkata").to_parquet("zoned.parquet")
    assert str(mg.read_trace("zoned.parquet").index[0]) == "2024-01-12 00:00:00+05:30"


def test_a_workbook_with_a_cover_and_typed_dates_and_times():
    book = openpyxl.Workbook()
    book.active.append(["Account", 12345])
    sheet = book.create_sheet("Data")
    sheet.append(["Date", "Time", "kW"])
    for stamp, kw in KW.items():
        sheet.append([stamp.date(), time(stamp.hour, stamp.minute), kw])
    book.save("one.xlsx")
    assert_same(mg.read_trace("one.xlsx"))
    book.copy_worksheet(sheet)
    book.save("two.xlsx")
    with pytest.raises(mg.InputError, match="2 sheets with data. Name one with sheet="):
        mg.read_trace("two.xlsx")
    assert_same(mg.read_trace("two.xlsx", sheet="data"))


@pytest.mark.parametrize(
    "text",
    [
        green_button([(72, 19, KW * 0 + 8), (72, 1, KW), (169, 1, KW)]),
        lines("time,Export kWh,Import kWh", "{t},2,{kwh}"),
        lines("time,register,kWh", "{t},Received,2\n{t},Delivered,{kwh}"),
        lines("time,Received (kWh)", "{t},2") + lines("time,Delivered (kWh)", "{t},{kwh}"),
    ],
    ids=["green button", "columns", "rows", "sections"],
)
def test_import_beside_export(text):
    with pytest.warns(mg.InputWarning, match="column='net'"):
        assert_same(read(text).tz_localize(None))
    assert_same(read(text, column="net").tz_localize(None), KW - 8)
    assert (read(text, column="export") == 8).all()


@pytest.mark.parametrize(
    ("count", "year", "step"), [(8760, 2018, 60), (35040, 2018, 15), (8784, 2024, 60)]
)
@pytest.mark.parametrize("form", ["{kw}", "{i},{kw}", "{comma}"])
def test_a_bare_year(count, year, step, form):
    values = np.resize(KW.to_numpy(), count)
    rows = (form.format(i=i, kw=kw, comma=str(kw).replace(".", ",")) for i, kw in enumerate(values))
    expected = pd.Series(values, pd.date_range(str(year), periods=count, freq=f"{step}min"))
    assert_same(read("\n".join(rows), unit="kW"), expected)


@pytest.mark.parametrize(("day", "hours"), [("2024-03-31", 23), ("2024-10-27", 25)])
def test_numbered_hours_on_the_days_that_the_clock_changes(day, hours):
    dates = pd.date_range(end=pd.Timestamp(day) + pd.Timedelta(days=1), periods=3)
    rows = [
        f"{date:%Y-%m-%d},{hour + 1}"
        for date, count in zip(dates, (24, hours, 24), strict=True)
        for hour in range(count)
    ]
    text = "Date,Hour,kW\n" + "".join(f"{row},{i % 7}\n" for i, row in enumerate(rows))
    for tz in (None, "Europe/Rome"):
        assert list(read(text, tz=tz)) == [i % 7 for i in range(48 + hours)]


@pytest.mark.parametrize(
    "text",
    [
        f"Time zone: UTC\n{PLAIN}",
        lines("time,zone,kW", "{t},UTC,{kw}"),
        PLAIN.replace("time", "time_utc"),
    ],
)
def test_a_zone_declared_beside_the_stamps(text):
    assert_same(read(text, tz="Asia/Tokyo"), KW.tz_localize("UTC"))


def test_nem12s_null_data_is_a_gap_and_two_imports_add_up():
    with pytest.warns(mg.InputWarning, match="1 gap"):
        found = read(LAYOUTS["nem12"].replace(",A,,,\n300", ",V,,,\n400,11,20,N,,\n300"))
    assert list(np.flatnonzero(found.isna())) == list(range(10, 20))
    assert_same(
        read(lines("time,Import T1 kW,Import T2 kW", "{t},{kw},3"), column="import"), KW + 3
    )


def test_a_second_column_for_the_hour_that_comes_twice():
    hours = ",".join(str(hour % 7) for hour in range(24))
    header = "kWh\nDate," + ",".join(f"HE{hour}" for hour in range(1, 25)) + ",HE2 DST"
    found = read(f"{header}\n2024-11-02,{hours},\n2024-11-03,{hours},9", tz="America/New_York")
    assert list(found["2024-11-03"][:4]) == [0, 1, 9, 2]


def test_a_logger_that_never_changes_its_clock():
    trace = ar_trace(days=7, start="2024-03-07")
    with pytest.warns(mg.InputWarning, match="standard time all year"):
        assert_same(read(trace.to_csv(), tz="America/Denver"), trace.tz_localize("Etc/GMT+7"))


def test_it_tells_what_it_did_and_invents_no_long_gap():
    rows = PLAIN.splitlines()
    rows[6] = rows[6].split(",")[0] + ",n/a"
    with pytest.warns(mg.InputWarning, match="1 gap of over an hour, 5 hours in all"):
        trace = read("\n".join([*rows[:100], *rows[120:], "Total,5"]))
    assert trace.iloc[5] == (KW.iloc[4] + KW.iloc[6]) / 2
    assert trace[99:119].isna().all()
    facts = [
        trace.attrs["reading"][key]
        for key in ("column", "unit", "step_min", "steps_filled", "steps_missing", "rows_dropped")
    ]
    assert facts == ["kW", "kW", 15, 1, 20, 1]
    assert "at 15-minute steps over 48 hours" in " ".join(str(mg.data.how_read(trace)).split())


def test_a_change_of_step_keeps_the_energy():
    hourly = KW[:96].resample("h").sum() / 4
    with pytest.warns(mg.InputWarning, match="mixes steps of 15 and 60"):
        trace = read(pd.concat([hourly, KW[96:] / 4]).rename("kWh").to_csv())
    assert_same(trace, pd.concat([hourly.reindex(TIMES[:96]).ffill(), KW[96:]]))


def test_seconds_are_averaged_to_minutes():
    fast = KW.set_axis(pd.date_range("2024", periods=192, freq="10s"))
    assert_same(read(fast.rename("kW").to_csv()), fast.resample("min").mean())


@pytest.mark.parametrize("step_min", [1, 10, 20, 60, 45])
def test_resampling_conserves_energy(step_min):
    other = mg.data.resample(KW, step_min=step_min)
    assert other.sum() * step_min == approx(KW.sum() * 15)
    assert np.isnan(mg.data.resample(KW[1:], step_min=60).iloc[0])


ONE_DAY = KW[:96].set_axis(pd.date_range("2024-02-01", periods=96, freq="15min"))


@pytest.mark.parametrize(
    ("text", "message", "options", "expected"),
    [
        (lines("time,value", "{t},{kwh}"), "factor of 4, so give unit=", {"unit": "kwh"}, KW),
        (lines("time,A kW,B kW", "{t},1,{kw}"), "column=.*'A kW', 'B kW'", {"column": "b"}, KW),
        (lines("time,site,kW", "{t},north,1\n{t},south,{kw}"), "column=", {"column": "south"}, KW),
        (
            lines("time,kW", "{t:%d/%m/%Y %H:%M},{kw}", ONE_DAY),
            "day_first=",
            {"day_first": True},
            ONE_DAY,
        ),
        (
            LAYOUTS["register"].replace("Meter reading", "Total"),
            "cumulative=",
            {"cumulative": True},
            KW,
        ),
    ],
    ids=["unit", "column", "meter", "day first", "register"],
)
def test_what_is_open_is_refused_with_the_option_that_settles_it(text, message, options, expected):
    with pytest.raises(mg.InputError, match=message):
        read(text)
    assert_same(read(text, **options), expected)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (lines("time,load", "{t},{kw}"), "kW was assumed"),
        (lines("time;kW", "{t};1,234"), "1,234 was read as 1.234.*decimal='.'"),
        (lines("time,kW", '{t},"1,234"'), "1,234 was read as 1234.*decimal=','"),
        (PLAIN.replace(f",{KW.iloc[9]}\n", ",12x\n"), "such as '12x' in row 11"),
        (PLAIN.replace(f",{KW.iloc[9]}\n", ",-9999\n"), "taken as missing"),
        (PLAIN.replace("2024-01-12 02:15", "2024-01-42 02:15"), "no time that can be read.*row 11"),
        (lines("time,kW", "{t},{kw}", KW - 900), "net meter"),
    ],
    ids=range(7),
)
def test_a_guess_is_never_silent(text, message):
    with pytest.warns(mg.InputWarning, match=message):
        read(text)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (" \n", "empty"),
        ("time,kW\n", "no rows of readings"),
        (PLAIN + "2024-01-12 05:00:00,1\n", "row 194: has the same time as row 22"),
        (PLAIN + "2124-01-12 05:00:00,1\n", "Check those dates"),
        (PLAIN + "2024-01-12 05:07:00,1\n", "does not fit the file's step"),
        (lines("time,kW", "{t},1,{kw}"), "more cells than the header"),
        (lines("time,use,unit", "{t},{kw},therms"), "neither power nor energy"),
        (ar_trace(days=40).resample("D").sum().to_csv(), "24 hours apart"),
        ("\n".join(map(str, KW)), "not a bare year"),
        (b"\xd0\xcf\x11\xe0" + bytes(100), "Save it as CSV"),
        (b"PK\x03\x04broken", "cannot be opened"),
        (b"\x89PNG\0\0\0data", "not a text file"),
        ("<feed><entry>", "not valid XML"),
    ],
    ids=range(13),
)
def test_bad_files(content, message):
    with pytest.raises(mg.InputError, match=message):
        read(content)


def test_a_scenario_passes_options_on_and_its_report_repeats_the_warnings():
    Path("meter.csv").write_text(lines("time,value", "{t},{kwh}"))
    assert_same(site({"file": "meter.csv", "unit": "kWh"}).loads[0].profile.trace)
    Path("guess.csv").write_text(lines("time,load", "{t},{kw}"))
    with pytest.warns(mg.InputWarning):
        assert "In guess.csv: No unit is stated" in mg.analysis.assumptions(site("guess.csv"))[0]


def test_a_nem12_stream_of_energy_is_offered_and_a_reactive_one_is_not():
    def stream(suffix, unit):
        return days(f"200,NMI0000001,E1,1,{suffix},N1,7,{unit},15,", "300,{t:%Y%m%d},{cells},A,,,")

    first = f"100,NEM12,202401,A,B\n{stream('E1', 'KWH')}\n"
    assert_same(read(first + stream("Q1", "KVARH")))
    with pytest.raises(mg.InputError, match="'import E1', 'stream F1'"):
        read(first + stream("F1", "KWH"))


FLAGGED = lines("time,kW,Status", "{t},{kw},OK").replace(f"{KW.iloc[9]},OK", "0,Missing")


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("Total usage: 50400 kWh\n" + lines("Time,Demand", "{t},{kw}"), "kW was assumed"),
        ("Annual use (kWh),876\n" + lines("Time,Usage", "{t},{kwh}"), "only that of a total"),
        ("Meter Multiplier: 40\n" + PLAIN, "multiplier of 40, which was not applied"),
        (lines("time,kW,Multiplier", "{t},{kw},40"), "multiplier of 40"),
    ],
    ids=["total beside power", "total", "multiplier", "column of multipliers"],
)
def test_a_title_that_may_mislead_is_a_warning(text, warning):
    with pytest.warns(mg.InputWarning, match=warning):
        assert_same(read(text))


@pytest.mark.parametrize("header", ["Energy (1000 kWh)", "kWh x 1000", "Usage (kW/h)"])
def test_an_unclear_unit_is_asked_for(header):
    text = lines(f"time,{header}", "{t},{kwh}")
    with pytest.raises(mg.InputError, match="unit="):
        read(text)
    assert_same(read(text, unit="kWh"))


def test_a_spike_is_a_warning():
    with pytest.warns(
        mg.InputWarning, match="99,999 kW at 2024-01-12 02:15 is 50 times the highest"
    ):
        read(lines("time,kW", "{t},{kw}", KW.where(TIMES[9] != TIMES, 99999)))


def test_a_zero_that_is_marked_as_missing_is_a_gap():
    assert read(FLAGGED).iloc[9] == approx(KW.iloc[[8, 10]].mean())


def test_a_title_can_say_that_stamps_are_ends():
    text = "All times are interval ending\n" + lines("time,kW", "{e},{kw}", KW[5:50])
    assert_same(read(text), KW[5:50])


def test_a_register_that_is_reset_each_day_is_read_by_its_differences():
    times = pd.date_range("2024-01-01", periods=96, freq="h")
    text = pd.Series(10.0 * times.hour, times).to_csv(header=["Cumulative daily usage (kWh)"])
    with pytest.warns(mg.InputWarning, match="falls back 3 times"):
        assert set(read(text)) == {10}


def test_net_takes_off_an_export_that_is_written_as_negative():
    text = lines("time,Import kW,Export kW", "{t},{kw},-10")
    assert_same(read(text, column="net"), KW - 10)


def test_a_step_that_one_of_the_summed_channels_lacks_is_told():
    text = lines("time,Import kW,Export kW", "{t},{kw},10").replace(",10\n", ",\n", 20)
    with pytest.warns(mg.InputWarning, match="20 steps that not every channel has"):
        assert read(text, column="net").isna().sum() == 20


def test_the_imports_of_two_green_button_meters_add_up():
    text = green_button([(72, 1, KW), (72, 1, KW)])
    for n in (0, 1):
        text = text.replace(f"Meter/{n}", f"UsagePoint/{n}/Meter")
    assert read(text, column="import").sum() == approx(2 * KW.sum())
