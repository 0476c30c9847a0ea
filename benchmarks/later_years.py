"""Recommend from a building's first year, and run the design on each of its later real years.

    python benchmarks/later_years.py FILE

FILE is a Parquet table of many hourly years of each of many buildings: site, time, kw.
"""

import sys
import warnings
import zlib
from concurrent.futures import ProcessPoolExecutor

import pandas as pd

import mgkit as mg


def tried(building: tuple[str, pd.DataFrame]) -> list[dict[str, object]]:
    """Return for each later year the design's chance, and how far the year is beyond the mark."""
    warnings.simplefilter("ignore", mg.InputWarning)
    name, kw = (
        building[0],
        building[1].set_index("time")["kw"].astype(float).sort_index().asfreq("h"),
    )
    years = [
        x.interpolate(limit_direction="both")
        for _, x in kw.groupby(kw.index.year)
        if x.count() > 8400
    ]
    if len(years) < 2:
        return []
    first = 24 * (zlib.crc32(name.encode()) % 350)
    bills = {"monthly_kwh": years[0].groupby(years[0].index.month).sum().tolist()}
    site = mg.search.site_from(years[0].iloc[first : first + 336], critical=0.4, load_options=bills)
    choice = mg.search.recommend(site, without="battery", runs=100, workers=1, progress=False)
    if (mark := choice.review_at) is None:
        return []
    rows = []
    for year in years[1:]:
        design = choice.scenario().replace({"loads.site.profile": {"values": year}})
        survived = mg.simulate(design, runs=4000, workers=1).runs["survived"].mean()
        beyond = {"kwh": year.sum() / mark["kwh"], "peak": year.max() / mark["peak_kw"]}
        rows.append({"site": name, "survived": survived} | beyond)
    return rows


def main(path: str) -> pd.DataFrame:
    with ProcessPoolExecutor() as pool:
        table = pd.DataFrame(
            row
            for rows in pool.map(tried, pd.read_parquet(path).groupby("site", observed=True))
            for row in rows
        )
    has_passed, survived = table[["kwh", "peak"]].max(axis=1) > 1, table["survived"]
    shares = {
        "fall under 90 %": survived < 0.9,
        "do so without passing the mark": (survived < 0.9) & ~has_passed,
        "pass the mark, and keep 95 %": (survived >= 0.95) & has_passed,
        "pass the mark, and keep 90 %": (survived >= 0.9) & has_passed,
    }
    print(f"{len(table)} years of {table['site'].nunique()} buildings")
    print(*(f"{100 * x.mean():.1f} % {text}" for text, x in shares.items()), sep="\n")
    return table


if __name__ == "__main__":
    main(sys.argv[1])
