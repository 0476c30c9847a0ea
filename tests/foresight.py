"""The most that a battery could save with perfect foresight, as a linear programme.

It takes a URDB record with one tier in each period, and shares no code with mgkit.
"""

import numpy as np
from scipy import sparse
from scipy.optimize import linprog


def price_of(record, structure):
    tiers = record.get(structure, [[{}]])
    assert all(len(each) == 1 for each in tiers), "tiers are not linear"
    return np.array([each[0].get("rate", 0) + each[0].get("adj", 0) for each in tiers])


def periods_of(record, kind, index):
    none = np.zeros((12, 24), int)
    weekday, weekend = (
        np.array(record.get(f"{kind}{days}schedule", none))[index.month - 1, index.hour]
        for days in ("weekday", "weekend")
    )
    return np.where(index.day_of_week < 5, weekday, weekend)


def best_saving(net, record, power_kw, window_kwh, efficiency=0.95):
    """Return the fall in the bill for a net load [kW]. Nothing is paid for a surplus.

    The battery begins and ends full, and has ``window_kwh`` above its reserve.
    """
    index, load, n = net.index, net.to_numpy(), len(net)
    step_h = (index[1] - index[0]).total_seconds() / 3600
    per_kwh = price_of(record, "energyratestructure")[periods_of(record, "energy", index)] * step_h
    flat = price_of(record, "flatdemandstructure")[record.get("flatdemandmonths", [0] * 12)]
    timed, period = price_of(record, "demandratestructure"), periods_of(record, "demand", index)
    peaks = [(flat[m - 1], index.month == m) for m in range(1, 13)]
    peaks += [
        (x, (index.month == m) & (period == p)) for m in range(1, 13) for p, x in enumerate(timed)
    ]
    peaks = [(price, np.flatnonzero(steps)) for price, steps in peaks if price and steps.any()]

    # Variables: charge, discharge, stored energy and import in each step, and then the peaks.
    one, none = sparse.eye(n, format="csr"), sparse.csr_matrix((n, len(peaks)))
    change = one - sparse.eye(n, k=-1)
    storage = sparse.hstack(
        [-efficiency * step_h * one, step_h / efficiency * one, change, 0 * one, none]
    )
    limits = [sparse.hstack([one, -one, 0 * one, -one, none])]
    for k, (_, steps) in enumerate(peaks):
        peak = sparse.csr_matrix(-np.eye(len(peaks))[[k] * len(steps)])
        limits.append(sparse.hstack([sparse.csr_matrix((len(steps), 3 * n)), one[steps], peak]))
    limits = sparse.vstack(limits)
    bounds = [(0, power_kw)] * 2 * n + [(0, window_kwh)] * (n - 1) + [(window_kwh, window_kwh)]
    found = linprog(
        np.concatenate([np.zeros(3 * n), per_kwh, [price for price, _ in peaks]]),
        A_ub=limits,
        b_ub=np.append(-load, np.zeros(limits.shape[0] - n)),
        A_eq=storage,
        b_eq=np.append(window_kwh, np.zeros(n - 1)),
        bounds=bounds + [(0, None)] * (n + len(peaks)),
    )
    assert found.success, found.message
    bought = load.clip(0)
    return per_kwh @ bought + sum(price * bought[steps].max() for price, steps in peaks) - found.fun


def _by_hour(summer, winter):
    evening = np.isin(np.arange(24), range(16, 21))
    return [(evening * (summer if 5 <= month <= 8 else winter)).tolist() for month in range(12)]


EVENING_RATE = {  # invented: dear weekday evenings, and charges on their peak and on the month's
    "energyratestructure": [[{"rate": 0.1}], [{"rate": 0.13}], [{"rate": 0.19}]],
    "energyweekdayschedule": _by_hour(2, 1),
    "energyweekendschedule": _by_hour(0, 0),
    "demandratestructure": [[{"rate": 0}], [{"rate": 6}], [{"rate": 22}]],
    "demandweekdayschedule": _by_hour(2, 1),
    "demandweekendschedule": _by_hour(0, 0),
    "flatdemandstructure": [[{"rate": 18}]],
    "flatdemandmonths": [0] * 12,
}
