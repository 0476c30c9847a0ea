"""Judge learned loads on measured buildings: python benchmarks/buildings.py FILE

FILE is the Parquet file that datasets/scripts/priors.py reads. Only the sites that it leaves out
are used. This prints the table of docs/learning.md.
"""

import runpy
import sys
import warnings
import zlib
from collections.abc import Iterator
from multiprocessing import Pool
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

import mgkit as mg

RUNS, WINDOWS = 99, 2  # of 99 runs, the 5th and the 95th enclose 90 %
CASES = {  # days of trace, what the bills give, the year judged, and the kind
    "14 days": (14, (), 0, "load"),
    "8 weeks": (56, (), 0, "load"),
    "26 weeks": (182, (), 0, "load"),
    "14 days, totals": (14, ("kwh",), 0, "load"),
    "26 weeks, totals": (182, ("kwh",), 0, "load"),
    "14 days, totals and peaks": (14, ("kwh", "peak_kw"), 0, "load"),
    "14 days, totals: the next year": (14, ("kwh",), 1, "load"),
    '14 days, totals, `kind="plain"`': (14, ("kwh",), 0, "plain"),
}


def held_out(path: str | Path) -> Iterator[tuple[str, list[pd.Series]]]:
    """Yield the name and the years of each site that the priors were not fitted to."""
    fitting = runpy.run_path(str(Path(__file__).parents[1] / "datasets/scripts/priors.py"))
    return (each for each in fitting["buildings"](path) if fitting["is_held_out"](each[0]))


def scores(drawn: np.ndarray, true: np.ndarray) -> dict[str, float]:
    """Compare runs of a load, a row each, with the true load; both are in units of its mean."""
    ordered = np.sort(drawn, axis=0)
    low, high = ordered[4], ordered[94]
    between = 2 * (2 * np.arange(RUNS) - RUNS + 1) @ ordered / RUNS**2
    found = {
        "band": np.mean((low <= true) & (true <= high)),
        "crps": np.mean(np.abs(drawn - true).mean(axis=0) - between / 2),
    }
    kw = pd.DataFrame(np.vstack([drawn, true]).T)
    for name, hours in (("worst72", 72), ("peak", 1)):
        *runs, truth = kw.rolling(hours).sum().max()
        found[name] = 5 <= np.sum(np.array(runs) < truth) < 95
    daily_peaks = kw.groupby(kw.index // 24).max().to_numpy()
    needs = {
        "generator": sliding_window_view(daily_peaks, 3, axis=0).max(axis=2),
        "battery": kw.rolling(8).sum().dropna().to_numpy(),
        "fuel": kw.rolling(168).sum().dropna().to_numpy(),
    }
    for name, need in needs.items():
        found[name] = np.mean(need[:, -1] <= np.quantile(need[:, :-1], 0.95)) < 0.9
    size, enough = (np.quantile(x, 0.95) for x in np.split(needs["generator"], [-1], axis=1))
    return found | {"excess": size / enough - 1}


def judged(site: str, years: list[pd.Series]) -> list[dict[str, object]]:
    warnings.simplefilter("ignore", mg.InputWarning)
    bills, rows = mg.learning.monthly_bills(years[0]), []
    places = np.random.default_rng(zlib.crc32(site.encode())).random(WINDOWS)
    for case, (days, known, year, kind) in CASES.items():
        for place in (np.arange(WINDOWS) + places) / WINDOWS if year < len(years) else ():
            trace, truth = years[0].iloc[24 * int(place * (365 - days)) :][: 24 * days], years[year]
            model = mg.learn(trace, kind=kind, **{f"monthly_{x}": bills[x] for x in known})
            drawn = model.sample(runs=RUNS, start=truth.index[0], horizon_h=len(truth), workers=1)
            unseen = ~truth.index.isin(trace.index)
            pair = (x.to_numpy()[unseen].T / truth.mean() for x in (drawn, truth))
            # The width is that of the whole year, as a longer trace narrows the months it covers.
            width = np.ptp(np.sort(drawn.to_numpy())[:, [4, 94]], axis=1).mean() / truth.mean()
            rows.append({"case": case, "site": site, "width": width} | scores(*pair))
    return rows


def main() -> None:
    with Pool(2) as pool:
        rows = pd.DataFrame(
            [x for site in pool.starmap(judged, held_out(sys.argv[1])) for x in site]
        )
    print(*rows.columns.drop("site"), "| sites, least band of a site, CRPS of the worst")
    for case in CASES:
        own = rows[rows["case"] == case].drop(columns="case").groupby("site").mean() * 100
        means = dict(own.mean()) | {"excess": own["excess"].median()}
        cells = (f"{x:.1f}" if key == "crps" else f"{x:.0f}" for key, x in means.items())
        worst = f"{len(own)}, {own['band'].min():.0f}, {own['crps'].max():.0f}"
        print("|", " | ".join([case, *cells]), "|", worst)


if __name__ == "__main__":
    main()
