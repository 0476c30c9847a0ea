"""Bills in the forms that people keep them in. The right values are written out by hand."""

import calendar
import itertools
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import mgkit as mg

from helpers import public_data

KWH = [82984, 71200, 69050, 64400, 70110, 88020, 99500, 97310, 85000, 72440, 70990, 80125]
PEAK = [210.5, 190, 188, 170, 201, 240, 280, 275, 244, 199, 187, 205]
COST = [round(300 + 0.1 * kwh + 12 * kw, 2) for kwh, kw in zip(KWH, PEAK, strict=True)]
ALL = {"kwh": KWH, "peak_kw": PEAK, "cost": COST}
MONTHS = pd.date_range("2023-01-01", periods=12, freq="MS")


def sheet(header, row, order=range(12), end=()):
    def filled(i):
        last = MONTHS[i] + pd.offsets.MonthEnd()
        values = {"kwh": KWH[i], "kw": PEAK[i], "cost": COST[i], "m": MONTHS[i], "last": last}
        grouped = {
            "thin": f"{KWH[i]:,}".replace(",", "\xa0"),
            "dots": f"{KWH[i]:,}".replace(",", "."),
        }
        more = {"euro": f"{COST[i]:.2f}".replace(".", ","), "next": last + pd.Timedelta(days=1)}
        return row.format(
            **values,
            **grouped,
            **more,
            n=i + 1,
            day=KWH[i] // 3,
            night=KWH[i] - KWH[i] // 3,
            mwh=KWH[i] / 1000,
        )

    return "\n".join([*filter(None, [header]), *map(filled, order), *end])


FROM_JULY = [*range(6, 12), *range(6)]
FORMS = {
    "plain": (sheet("month,kWh,peak kW,amount", "{m:%Y-%m},{kwh},{kw},{cost}"), "kwh peak_kw cost"),
    "any order": (
        sheet("Amount;Demand;Month;Usage", "{cost};{kw};{m:%b-%y};{kwh}", FROM_JULY),
        "kwh peak_kw cost",
    ),
    "titles and a total": (
        sheet(
            "Clinic,,\nAccount,4711,\n\nMonth,Energy (kWh),Total bill",
            '{m:%B %Y},"{kwh:,}","${cost:,}"',
            end=[f"Total,{sum(KWH)},1", "Average,7,7"],
        ),
        "kwh cost",
    ),
    "units in the cells": (
        sheet("", "{m:%B}\t${cost:,}\t{kwh:,} kWh\t{kw} kW"),
        "kwh peak_kw cost",
    ),
    "a row of units": (sheet("Month,Peak,Used\n,kW,kWh", "{m:%m/%Y},{kw},{kwh}"), "kwh peak_kw"),
    "a rule under the headings": (
        sheet("Month,Peak,kWh\n,-,-", "{m:%b},{kw},{kwh}"),
        "kwh peak_kw",
    ),
    "no-break spaces": (sheet("", "{m:%B} {thin}", FROM_JULY), "kwh"),
    "only spaced": (
        sheet("Month Usage kWh Peak kW Amount", "{m:%b %Y} {kwh:,} {kw} ${cost:,}"),
        "kwh peak_kw cost",
    ),
    "German": (sheet("Monat;Verbrauch;Betrag", "{m:%d.%m.%Y};{dots};{euro} €"), "kwh cost"),
    "numbered months": (sheet("Year,Month,kWh", "2023,{n},{kwh}", FROM_JULY), "kwh"),
    "megawatt-hours": (sheet("Month,MWh", "{m:%Y%m},{mwh:.4f}"), "kwh"),
    "periods": (sheet("Billing period,kWh", "{m:%m/%d/%Y} - {last:%m/%d/%Y},{kwh}"), "kwh"),
    "periods in words": (sheet("Period\tkWh", "{m:%b %d} to {last:%b %d, %Y}\t{kwh}"), "kwh"),
    "from and to": (
        sheet("To,From,kWh,Due date", "{next:%d/%m/%Y},{m:%d/%m/%Y},{kwh},{next:%Y-%m}-20"),
        "kwh",
    ),
    "reading dates": (sheet("Read date,kWh", "{next:%m/%d/%y},{kwh}", range(11, -1, -1)), "kwh"),
    "by time of use": (sheet("Month,On-peak kWh,Off-peak kWh", "{m:%b},{day},{night}"), "kwh"),
    "with its parts": (sheet("Month,Day kWh,kWh,Night kWh", "{m:%b},{day},{kwh},{night}"), "kwh"),
    "beside rates and registers": (
        sheet(
            "Month,Meter reading,kWh/day,kWh,$/kWh,Gas therms,Days",
            "{m:%b},9{kwh},9,{kwh},$0.1,55,30",
        ),
        "kwh",
    ),
    "a month to a column": (
        "\n".join(
            [
                "," + ",".join(calendar.month_abbr[1:]),
                f"kWh,{str(KWH)[1:-1]}",
                f"Peak,{str(PEAK)[1:-1]}",
            ]
        ),
        "kwh peak_kw",
    ),
    "a year to a column": (sheet("Month,2022,2023,2024", "{m:%b},5,{kwh},"), "kwh"),
    "numbers, one to a line": (sheet("kWh", "{kwh:,}"), "kwh"),
    "numbers with commas": (",".join(map(str, KWH)), "kwh"),
    "grouped numbers": (", ".join(f"{kwh:,}" for kwh in KWH), "kwh"),
    "numbers with spaces": (" ".join(f"{kwh:,}".replace(",", "\u202f") for kwh in KWH), "kwh"),
}


@pytest.mark.parametrize("name", FORMS)
def test_each_form_is_read_pasted_and_as_a_file(name):
    text, columns = FORMS[name]
    Path("bills.csv").write_text(text, encoding="utf-8")
    for source in (text, "bills.csv"):
        bills = mg.read_bills(source)
        assert list(bills.index) == list(range(1, 13))
        assert bills.to_dict("list") == {key: approx(ALL[key]) for key in columns.split()}


def test_a_workbook_with_other_sheets_and_real_dates():
    with pd.ExcelWriter("site.xlsx") as book:
        meter = pd.Series(5.0, pd.date_range("2023", periods=400, freq="h"), name="kWh")
        meter.to_excel(book, sheet_name="Meter")
        table = pd.DataFrame({"Month": MONTHS, "kWh": KWH, "Max kW": PEAK, "Cost": COST})
        table.to_excel(book, sheet_name="Bills", startrow=3, startcol=1, index=False)
    bills = mg.read_bills("site.xlsx")
    assert bills.to_dict("list") == {key: approx(ALL[key]) for key in ALL}
    assert "twelve months to 2023-12-31" in mg.data.how_read(bills).text


def test_a_period_is_shared_by_its_days_and_its_peak_goes_to_the_month_with_most_of_them():
    starts = pd.date_range("2022-01-01", periods=19, freq="MS") + pd.Timedelta(days=20)
    rows = [
        f"{start:%Y-%m-%d},{end:%Y-%m-%d},{(end - start).days * (1000 + i)},{i}"
        for i, (start, end) in enumerate(itertools.pairwise(starts))
    ]
    bills = mg.read_bills("\n".join(["Start,End,kWh,kW", *rows]))
    assert bills.at[3, "kwh"] == approx(20 * 1013 + 11 * 1014)  # March 2023, not 2022
    assert bills.at[7, "kwh"] == approx(20 * 1017 + 11 * 1006)  # the year's end, and its start
    assert bills.at[3, "peak_kw"] == 13


@given(
    st.dates(pd.Timestamp("2015-01-01").date(), pd.Timestamp("2030-01-01").date()),
    st.lists(st.integers(27, 34), min_size=15, max_size=30),
    st.sampled_from(["%Y-%m-%d", "%m/%d/%Y", "%d/%m/%y", "%d.%m.%Y", "%d %b %Y", "%B %d, %Y"]),
    st.sampled_from(["Reading date\t", "Period\t", "From\tTo\t"]),
    st.randoms(),
)
def test_a_steady_load_gives_each_month_its_days(first, lengths, form, dates, random):
    ends = pd.Timestamp(first) + pd.to_timedelta(np.cumsum(lengths), unit="D")
    rows = []
    for end, length in zip(ends, lengths, strict=True):
        start = (end - pd.Timedelta(days=length)).strftime(form)
        lead = {"R": "", "P": f"{start} - ", "F": f"{start}\t"}[dates[0]]
        rows.append(f"{lead}{end.strftime(form)}\t{2400 * length:,}")
    random.shuffle(rows)
    daily = mg.read_bills("\n".join([f"{dates}kWh", *rows]))["kwh"] / 2400
    assert daily.drop(2).tolist() == approx(MONTHS.days_in_month.drop(28).tolist())
    assert daily[2] in (28, 29)


@given(st.text('0123456789 ,.;\t\n-/$JanFebkWh"', max_size=200))
def test_any_text_is_read_or_refused_with_a_reason(text):
    with pytest.raises(mg.InputError):
        mg.read_bills(f"Month,kWh\n{text}\n")


PLAIN = sheet("Month,kWh", "{m:%b %Y},{kwh}")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (sheet("", "{m:%b}\t{kwh}\t{kw}\t{cost}"), "3 columns of numbers and no headings"),
        (sheet("Month,kWh", "{m:%b},{dots}"), "82.984 could be thousands or decimals"),
        (sheet("Month,Hall kWh,Gym kWh", "{m:%b},{kwh},{day}"), "could each be energy"),
        (sheet("Month,Amount", "{m:%b},{cost}"), "no column of energy among 'Amount'"),
        (sheet("Date,Meter reading", "{last:%Y-%m-%d},{kwh}"), "register"),
        (sheet("Month,kWh", "{m:%b},{kwh}", [*range(12), 0, 1]), "14 bills and no years"),
        (sheet("Month,kWh", "{m:%b %Y},{kwh}", range(1, 12)), "no bill for 31 days in January"),
        (sheet("Read date,kWh", "{m:%Y-%m}-15,{kwh}", [0, 1, 2, *range(4, 12)]), "61 days pass"),
        (PLAIN.replace("Mar 2023", "Feb 2023"), "row 4: covers days in February that row 3"),
        (PLAIN.replace("Mar 2023", "Mra 2023"), "row 4: 'Mra 2023 69050' has no month"),
        (PLAIN.replace("69050", "69O50"), "row 4: '69O50' is not a number"),
        ("1 2 3 4 5 6 7 8 9 10 11", "11 totals where 12 are needed"),
        (pd.Series(5, pd.date_range("2023", periods=400), name="kWh").to_csv(), "meter file"),
        ("bills.csv", "no such file"),
    ],
)
def test_what_is_ambiguous_or_wrong_is_refused_with_the_reason(text, message):
    with pytest.raises(mg.InputError, match=message):
        mg.read_bills(text)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"{PLAIN}\nTotal,{sum(KWH) - 90_000}", "rows add up to 951,129 kWh, but their total says"),
        (sheet("Date,kWh", "{m:%Y-%m-%d},{kwh}"), "first of a month"),
        (sheet("", "{m:%b} {thin}").replace("\xa0", " "), "82 984 was read as one number"),
        (sheet("Month,kWh,kW", "{m:%b},{kwh},{kw}").replace(",280", ","), "as July has none"),
        (sheet("Month,kWh,Exported kWh", "{m:%b},{kwh},{day}"), "makes power of its own"),
        (PLAIN.replace("Mar 2023", "Mar 2022"), "those of the year before were used"),
    ],
)
def test_what_is_doubtful_is_read_with_a_warning(text, message):
    with pytest.warns(mg.InputWarning, match=message):
        assert mg.read_bills(text).to_dict("list") == {"kwh": approx(KWH)}


def test_the_sheet_from_the_field():
    expected = json.loads(public_data("field_cases/expected.json").read_text())["bills.csv"]
    bills = mg.read_bills(public_data("field_cases/bills.csv"))
    assert bills["kwh"].tolist() == expected["expect"]["monthly_kwh"]
    assert bills["peak_kw"].tolist() == list(range(81, 93))
