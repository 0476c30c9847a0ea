"""A known series, and ways to write it as a meter file."""

import numpy as np
import pandas as pd

import mgkit as mg

TIMES = pd.date_range("2024-01-12", periods=192, freq="15min")
KW = pd.Series(np.random.default_rng(0).integers(40, 4000, 192) / 2, TIMES)


def read(text, **options):
    return mg.read_trace(text.encode() if isinstance(text, str) else text, **options)


def lines(header, row, series=KW):
    rows = (
        row.format(t=t, e=t + series.index.freq, kw=kw, kwh=kw / 4, w=int(kw * 1000))
        for t, kw in series.items()
    )
    return "\n".join([header, *rows, ""])


def assert_same(found, expected=KW):
    assert list(found.index) == list(expected.index)
    np.testing.assert_allclose(found, expected, rtol=1e-6)


def days(header, row):
    rows = (
        row.format(t=day, cells=",".join(map(str, kw / 4)))
        for day, kw in KW.groupby(TIMES.normalize())
    )
    return "\n".join([header, *rows])


def headed(form, shift=0):
    return ",".join(form.format(t=t + shift * TIMES.freq, e=t + TIMES.freq) for t in TIMES[:96])


PLAIN = lines("time,kW", "{t},{kw}")


def green_button(flows):
    def entry(links, content):
        marks = "".join(f'<link rel="{rel}" href="{href}"/>' for rel, href in links)
        return f"<entry>{marks}<content>{content}</content></entry>"

    parts = [
        entry(
            [],
            "<e:LocalTimeParameters><e:dstOffset>3600</e:dstOffset><e:tzOffset>-18000</e:tzOffset></e:LocalTimeParameters>",
        )
    ]
    for n, (uom, flow, _) in enumerate(flows):
        facts = (
            f"<e:flowDirection>{flow}</e:flowDirection><e:powerOfTenMultiplier>"
            f"-1</e:powerOfTenMultiplier><e:uom>{uom}</e:uom>"
        )
        parts.append(entry([("self", f"Type/{n}")], f"<e:ReadingType>{facts}</e:ReadingType>"))
        parts.append(entry([("self", f"Meter/{n}"), ("related", f"Type/{n}")], "<e:MeterReading/>"))
    for n, (_, _, series) in enumerate(flows):
        readings = "".join(
            "<e:IntervalReading><e:timePeriod><e:duration>900</e:duration><e:start>"
            f"{int(t.timestamp()) + 18000}</e:start>"
            f"</e:timePeriod><e:value>{int(kw * 2500)}</e:value></e:IntervalReading>"
            for t, kw in series.items()
        )
        parts.append(
            entry([("up", f"Meter/{n}/Block")], f"<e:IntervalBlock>{readings}</e:IntervalBlock>")
        )
    return f'<?xml version="1.0"?><feed xmlns="http://www.w3.org/2005/Atom" xmlns:e="http://naesb.org/espi">{"".join(parts)}</feed>'
