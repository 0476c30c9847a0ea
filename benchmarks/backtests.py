"""Print the table of docs/learning.md: python benchmarks/backtests.py [FOLDER]

FOLDER holds public data that mgkit cannot ship: `measured/` from the UC San Diego microgrid
database, and `buildings/` with the reference buildings of REopt.jl. Without it, only Ouessant.
"""

import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

import mgkit as mg


def years(folder: Path | None) -> Iterator[tuple[str, pd.Series, pd.Series]]:
    """Yield a name, an hourly year, and the year that the bills come from."""
    island = mg.read_trace(Path(__file__).parents[1] / "datasets/loads/ouessant_2016.csv")
    yield "Ouessant 2016", island, island
    if folder is None:
        return
    campus, library = (
        pd.read_csv(folder / f"measured/ucsd_{name}.csv", index_col=0, parse_dates=True)
        .iloc[:, 0]
        .resample("h")
        .mean()
        for name in ("campus_load_generation_2019", "geisel_library_2018_2019")
    )
    yield "UCSD campus 2019", campus, campus
    yield "Geisel Library 2019", library["2019"], library["2019"]
    yield "the same, with the bills of 2018", library["2019"], library["2018"]
    for path in sorted(folder.glob("buildings/*.dat")):
        year = pd.Series(1e6 * np.loadtxt(path), pd.date_range("2017", periods=8760, freq="h"))
        yield f"{path.stem.rpartition('_')[2]} (simulated)", year, year


def main() -> None:
    for name, year, billed in years(Path(sys.argv[1]) if len(sys.argv) > 1 else None):
        bills = mg.learning.monthly_bills(billed)
        totals, peaks = (
            mg.learning.backtest(year, days=14, monthly_kwh=bills["kwh"], monthly_peak_kw=each)
            .summary()
            .loc[14]
            .T
            for each in (None, bills["peak_kw"])
        )
        distances = [
            *totals.loc["distance", ["repeated", "scaled", "learned"]],
            peaks.at["distance", "learned"],
        ]
        both = list(zip(totals["learned"].items(), peaks["learned"], strict=True))
        pairs = {key: (one, other) for (key, one), other in both}
        cells = [f"{each:.3f}" for each in (*distances, totals.at["distance_one_draw", "learned"])]
        cells += [f"{100 * pairs['p99'][0]:.1f} / {100 * pairs['p99'][1]:.1f} %"]
        cells += [
            f"{100 * pairs[k][0]:.0f} / {100 * pairs[k][1]:.0f} %"
            for k in ("p99_covered", "coverage")
        ]
        print("|", " | ".join([name, *cells]), "|", flush=True)


if __name__ == "__main__":
    main()
