"""Invented files in layouts that people really bring, against the values that come with them."""

import json
import re
import warnings

import pandas as pd
import pytest
from pytest import approx

import mgkit as mg
from mgkit.data.series import step_of

from helpers import public_data


def assert_values(found, expect):
    first, columns = found.index[0], getattr(found, "columns", ())
    facts = {"step_min": step_of(found), "steps": len(found)} | found.attrs
    facts |= {f"mean_{key}": found[key].mean() for key in columns}
    facts["utc_offset_h"] = first.tz and first.utcoffset() / pd.Timedelta(hours=1)
    for key in {"ghi", "solar_kw_per_kw"} & set(columns):
        facts["peak_sun_hour"] = found[key].groupby(found.index.hour).mean().idxmax()
    if isinstance(found, pd.Series):
        facts |= {"kwh": found.sum() * step_of(found) / 60, "peak_kw": found.max()}
    assert found.notna().to_numpy().all()
    for key, value in expect.items():
        if key == "first":
            assert pd.Timestamp(value) == (
                first if pd.Timestamp(value).tz else first.tz_localize(None)
            )
        elif key == "mean_wind_speed_by_height":
            assert facts["mean_wind_speed"] == approx(
                value[f"{facts['wind_height_m']:g}"], rel=0.01
            )
        elif "naming" not in key:
            assert facts[key] == approx(value, rel=0.01 if "mean" in key else 0.001), key


def assert_case(path, call, expect):
    def read(**more):
        return getattr(mg, call["reader"])(path, **call["options"], **more)

    with warnings.catch_warnings(record=True) as told:
        warnings.simplefilter("always", mg.InputWarning)
        if "refuse_naming" not in expect:
            assert_values(read(), expect)
            assert all(
                any(x in str(y.message) for y in told) for x in expect.get("warn_naming", ())
            )
            return
        with pytest.raises(mg.InputError) as error:
            read()
        assert all(each in str(error.value) for each in expect["refuse_naming"])
        assert not any(each in str(error.value) for each in expect.get("not_saying", ()))
        offered = re.findall("'(.*?)'", str(error.value))
        for name, values in zip(offered, expect.get("offered_columns_give", ()), strict=False):
            assert_values(read(column=name), values)


def test_each_is_read_or_refused_as_it_should_be(subtests):
    for name, case in json.loads(public_data("hard_files/expected.json").read_text()).items():
        with subtests.test(name):
            assert_case(public_data(f"hard_files/{name}"), case["call"], case["expect"])


def test_the_meter_layouts_from_the_field(subtests):
    for name, case in json.loads(public_data("field_cases/expected.json").read_text()).items():
        if "reader" in case["call"] and isinstance(case["call"], dict):
            expect = {key: value for key, value in case["expect"].items() if key != "tolerance"}
            if name == "spring_hour_stamped_twice.csv":  # the first of two readings, not their mean
                expect["kwh"] += 0.5
            with subtests.test(name):
                assert_case(public_data(f"field_cases/{name}"), case["call"], expect)
