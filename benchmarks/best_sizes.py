"""The NPV that `recommend` finds, as a share of the most that any array and battery could have.

    python benchmarks/best_sizes.py FOLDER

FOLDER holds public data that mgkit cannot ship: `tariffs/` with URDB records. The bound is a linear
programme with perfect foresight and continuous sizes, at the same prices.
"""

import json
import sys
import warnings
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.optimize import linprog

import mgkit as mg

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from foresight import periods_of, price_of

RATES = ("coned_sc9", "sdge_al_tou", "pge_e20", "sce_tou8")
PER_KW_PV, PER_KW, PER_KWH = 1500, 600, 250
ANNUITY = (1 - 1.05**-20) / 0.05
EFFICIENCY, USABLE = 0.95, 0.8


def best_npv(load: pd.Series, sun: np.ndarray, record: dict) -> float:
    index, n = load.index, len(load)
    per_kwh = price_of(record, "energyratestructure")[periods_of(record, "energy", index)]
    flat = price_of(record, "flatdemandstructure")[record.get("flatdemandmonths", [0] * 12)]
    timed, period = price_of(record, "demandratestructure"), periods_of(record, "demand", index)
    peaks = [(flat[month - 1], index.month == month) for month in range(1, 13)]
    peaks += [
        (x, (index.month == m) & (period == p)) for m in range(1, 13) for p, x in enumerate(timed)
    ]
    peaks = [(price, np.flatnonzero(hours)) for price, hours in peaks if price and hours.any()]
    # Variables: charge, discharge, stored energy and import by hour; the three sizes; the peaks.
    one, ones = sparse.eye(n, format="csr"), np.ones((n, 1))
    change = one - sparse.eye(n, k=-1) - sparse.eye(n, k=n - 1)
    rows = [
        [-EFFICIENCY * one, one / EFFICIENCY, change, None, None, None, None, None],
        [one, -one, None, -one, -sun[:, None], None, None, None],
        [one, one, None, None, None, -ones, None, None],
        [None, None, one, None, None, None, -USABLE * ones, None],
    ]
    for k, (_, hours) in enumerate(peaks):
        rows.append(
            [None, None, None, one[hours], None, None, None, -np.eye(len(peaks))[[k] * len(hours)]]
        )
    limits = sparse.bmat([[x if x is None else sparse.csr_matrix(x) for x in row] for row in rows])
    most = np.concatenate([np.zeros(n), -load, np.zeros(limits.shape[0] - 2 * n)])
    costs = [
        np.zeros(3 * n),
        ANNUITY * per_kwh,
        [PER_KW_PV, PER_KW, PER_KWH],
        [ANNUITY * x for x, _ in peaks],
    ]
    bill = per_kwh @ load + sum(price * load.iloc[hours].max() for price, hours in peaks)
    return ANNUITY * bill - linprog(np.concatenate(costs), limits, most, method="highs-ipm").fun


def share(path: Path) -> str:
    warnings.simplefilter("ignore", mg.InputWarning)
    record = dict(mg.read_tariff(path).urdb)
    kept = ("structure", "schedule", "flatdemandmonths")  # no export is paid, and no ratchet acts
    record = json.loads(json.dumps({key: x for key, x in record.items() if key.endswith(kept)}))
    for period in record["energyratestructure"]:
        period[0].pop("sell", None)
    load = 110 * mg.scenario.Profile.model_validate("medium_office").trace
    sun = mg.data.solar_output(mg.read_weather("miami")).to_numpy()
    site = mg.Scenario(
        loads=[{"name": "office", "profile": load}],
        generators=[{"name": "old", "rated_kw": 1000}],  # so the requirement costs nothing
        utility={"tariff": record},
        economics={"years": 20, "discount_rate": 0.05},
    )
    plain = {
        "fade_per_year": 0,
        "life_years": 20,
        "upkeep_share": 0,
        "upkeep_per_kw_year": 0,
        "capital_per_project": 0,
    }
    prices = {f"{kind}.{key}": x for kind in ("solar", "battery") for key, x in plain.items()}
    prices |= {"solar.profile": sun, "solar.capital_per_kw": PER_KW_PV}
    prices |= {"battery.capital_per_kw": PER_KW, "battery.capital_per_kwh": PER_KWH}
    choice = mg.search.recommend(
        site, days=0.1, prices=prices, without="generator", runs=20, workers=1
    )
    ours, bound = choice.worth.cash_npv, best_npv(load, sun, record)
    return f"{path.stem}: {ours:,.0f} of {bound:,.0f}, or {100 * ours / bound:.0f} %"


if __name__ == "__main__":
    with ProcessPoolExecutor() as pool:
        print(*pool.map(share, (Path(sys.argv[1], f"tariffs/{x}.json") for x in RATES)), sep="\n")
