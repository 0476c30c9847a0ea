"""Recommend from 14 days and 12 bills, then run each design on its building's true year.

    python benchmarks/true_years.py FOLDER [SITES]

FOLDER holds public data that mgkit cannot ship: `corpus/open.parquet`, with the columns site, year,
time and kw, and `measured/` from the UC San Diego microgrid database. The sites are among
those that the priors of learning were not fitted to.
"""

import sys
import warnings
import zlib
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

import mgkit as mg

from buildings import held_out


def filled(kw: pd.Series) -> pd.Series:
    """Fill gaps from the same time a week before or after."""
    week = pd.Timedelta(days=7) // (kw.index[1] - kw.index[0])
    return kw.fillna(kw.shift(week)).fillna(kw.shift(-week)).interpolate(limit_direction="both")


def buildings(folder: Path, count: int) -> Iterator[tuple[str, list[pd.Series]]]:
    """Yield a name and a year, with the following one where it is known."""
    library = mg.read_trace(folder / "measured/ucsd_geisel_library_2018_2019.csv")
    yield "Geisel Library", [filled(library[year]) for year in ("2018", "2019")]
    corpus = dict(held_out(folder / "corpus/open.parquet"))
    for name in sorted(corpus, key=lambda each: zlib.crc32(each.encode()))[:count]:
        yield name, corpus[name]


def tried(name: str, years: list[pd.Series]) -> dict[str, object]:
    """Return what was promised for a building, and what its true years give."""
    first = years[0].index[0] + pd.Timedelta(days=zlib.crc32(f"day {name}".encode()) % 350)
    trace = years[0][first : first + pd.Timedelta(days=14)].iloc[:-1]
    bills = mg.learning.monthly_bills(years[0])["kwh"].tolist()
    site = mg.search.site_from(
        trace,
        tariff="time_of_use_demand",
        weather="miami",
        critical=0.4,
        load_options={"monthly_kwh": bills},
    )
    choice = mg.search.recommend(site, progress=False)
    row = {"site": name, "promised": choice.survival.mean}
    row |= choice.options.loc["recommended", ["generators", "solar_kw", "battery_kwh"]].to_dict()

    def benefit(worth: mg.analysis.Worth) -> float:
        return -worth.yearly["difference"].drop("upkeep").sum()

    for year, label in zip(years, ("same", "next"), strict=False):
        true = {"loads.site.profile": {"values": year}}
        today, design = choice.today.replace(true), choice.scenario().replace(true)
        row[f"survived_{label}"] = mg.simulate(design, runs=20_000).estimate("survived").mean
        worth = mg.analysis.worth(design, against=today, runs=2000)
        row[f"benefit_{label}"] = benefit(worth) / benefit(choice.worth)
    return row


def main() -> None:
    warnings.simplefilter("ignore", mg.InputWarning)
    rows = []
    for name, years in buildings(Path(sys.argv[1]), int(sys.argv[2]) if sys.argv[2:] else 32):
        rows.append(tried(name, years))
        print(*(f"{x:.4g}" if isinstance(x, float) else x for x in rows[-1].values()), flush=True)
    table = pd.DataFrame(rows)
    for label in ("same", "next"):
        survived, ratio = (table[f"{x}_{label}"].dropna() for x in ("survived", "benefit"))
        print(
            f"{label} year, {len(survived)} sites: survival of 95 % at {(survived >= 0.95).sum()}, "
            f"of 90 % at {(survived >= 0.9).sum()}, least {survived.min():.3f}; true over promised "
            f"benefit {ratio.median():.2f} ({ratio.min():.2f} to {ratio.max():.2f})"
        )


if __name__ == "__main__":
    main()
