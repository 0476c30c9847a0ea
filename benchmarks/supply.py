"""Judge learned PV and wind on whole years: python benchmarks/supply.py [FILE]

Each year is learned from 14 days of every month, with its totals. FILE is the measured year of an
array, such as the CUP array of the UC San Diego microgrid database, which mgkit cannot ship.
"""

import sys
import warnings
from collections.abc import Callable, Iterator

import pandas as pd

import mgkit as mg
from mgkit.data.renewables import solar_output, wind_output


def drawn_years(year: pd.Series, kind: str) -> Iterator[pd.DataFrame]:
    totals, step = mg.learning.monthly_bills(year)["kwh"], year.index[1] - year.index[0]
    for _, month in year.groupby(year.index.month):
        model = mg.learn(month.iloc[: pd.Timedelta(days=14) // step], monthly_kwh=totals, kind=kind)
        hours = len(year) * step / pd.Timedelta(hours=1)
        yield model.sample(runs=40, start=year.index[0], horizon_h=hours).set_axis(year.index)


def measures(year: pd.Series, kind: str) -> dict[str, Callable[[pd.Series], float]]:
    """Return what is measured of a year's power, in percent of the true peak or in hours."""
    peak, times = year.max(), [year.index.month, year.index.time]
    is_dark = year.groupby(times).transform("max") < 0.005 * peak

    def longest_calm(kw: pd.Series) -> float:
        is_calm = kw < 0.05 * peak
        return is_calm.groupby((~is_calm).cumsum()).sum().max()

    common = {
        "peak": lambda kw: 100 * kw.max() / peak,
        "worst 72 h": lambda kw: 100 * kw.rolling("72h").mean().iloc[288:].min() / peak,
    }
    if kind == "wind":
        return common | {"longest calm": longest_calm}
    return common | {"energy in the dark": lambda kw: 100 * kw[is_dark].sum() / kw.sum()}


def main() -> None:
    warnings.simplefilter("ignore", mg.InputWarning)
    years = [("measured", "solar", mg.read_trace(x).interpolate()) for x in sys.argv[1:]]
    for name in ("ouessant", "greensboro", "sand_point", "miami"):
        weather = mg.read_weather(name)
        years += [(name, "solar", solar_output(weather)), (name, "wind", wind_output(weather))]
    for name, kind, year in years:
        for method in (kind, "plain"):
            drawn, cells = list(drawn_years(year, method)), []
            for label, measure in measures(year, kind).items():
                medians = pd.Series([each.apply(measure).median() for each in drawn])
                low, middle, high = medians.quantile([0, 0.5, 1])
                cells += [f"{label} {measure(year):.3g}: {middle:.3g} ({low:.3g} to {high:.3g})"]
            print(f"{name}, {kind} as {method}; true: drawn.", "; ".join(cells), flush=True)


if __name__ == "__main__":
    main()
