"""Experiments with known answers: two factors move the response, and a third does not."""

import numpy as np
import pandas as pd
from scipy.special import expit

import mgkit as mg

RANGES = dict.fromkeys(("size", "load", "idle"), (0.0, 1.0))
DESIGNS = {
    "full factorial": lambda seed: mg.doe.full_factorial(
        {"size": [0, 0.5, 1], "load": [0, 1], "idle": [0, 0.5, 1]}
    ),
    "fraction": lambda seed: mg.doe.fractional_factorial(
        dict.fromkeys([*RANGES, "d", "e", "f"], (0, 1)), cells=32
    ),
    "Plackett-Burman": lambda seed: mg.doe.plackett_burman(
        dict.fromkeys([*RANGES, "d", "e", "f", "g", "h"], (0, 1))
    ),
    "central composite": lambda seed: mg.doe.central_composite(dict.fromkeys(RANGES, (0.2, 0.8))),
    "Latin hypercube": lambda seed: mg.doe.latin_hypercube(RANGES, cells=40, seed=seed),
    "Sobol": lambda seed: mg.doe.sobol(RANGES, cells=32, seed=seed),
}
RESPONSES = ("continuous", "binary", "mostly zero")


def true_mean(response, size, load):
    """No straight line fits these, as none fits a site's resilience."""
    risk = expit(-1 - 3.5 * size + 1.5 * load)
    return {"continuous": 10 * risk, "binary": 1 - risk, "mostly zero": 0.5 * risk * np.exp(0.5)}[
        response
    ]


def simulated(design, response, paired, seed, runs=100):
    """Return a table like that of `run`. If paired, the idle factor changes half the draws."""
    rng = np.random.default_rng(seed)
    draws = rng.random((len(design), runs)), rng.standard_normal((len(design), runs))
    if paired:
        level = pd.factorize(design["idle"])[0]
        for values in draws:
            values[:] = np.c_[
                np.tile(values[0, : runs // 2], (len(design), 1)), values[level, runs // 2 :]
            ]
    uniform, normal = draws
    mean = true_mean(response, *design[["size", "load"]].to_numpy(float).T)[:, None]
    values = {
        "continuous": lambda: mean + (1 + mean / 2) * normal,
        "binary": lambda: uniform < mean,
        "mostly zero": lambda: (uniform < mean / np.exp(0.5)) * np.exp(normal),
    }[response]()
    table = design.loc[design.index.repeat(runs)].reset_index()
    table = table.assign(run=np.tile(np.arange(runs), len(design)), y=values.ravel())
    return table.assign(paired=True) if paired else table


def fitted(kind, table, design):
    options = {"order": 1 if kind == "Plackett-Burman" else 2}
    if kind == "central composite":
        options |= {"continuous": list(design), "quadratic": True}
    return mg.doe.anova(table, response="y", factors=list(design), **options)


def rates(kind, response, paired, experiments):
    """Return how often null terms are flagged, and how often intervals hold the truth.

    The true effects and means are those of the same design without noise.
    """
    rows = []
    for seed in range(experiments):
        design = DESIGNS[kind](seed)
        fit = fitted(kind, simulated(design, response, paired, seed), design)
        if seed == 0 or kind in ("Latin hypercube", "Sobol"):
            exact = design.assign(y=true_mean(response, design["size"], design["load"]))
            truth = fitted(
                kind, exact.loc[exact.index.repeat(2)].reset_index().assign(run=0), design
            )
        effect, means = fit.effects.loc["load"], fit.means("size")
        true_effect, true_means = truth.table.at["load", "effect"], truth.means("size")["mean"]
        if response == "binary":  # a straight line may leave 0 to 1
            true_means = true_means.clip(0, 1)
        p = fit.table["p"]
        rows.append(
            {
                "null factor": p["idle"] < 0.05,
                "null interaction": p["size:idle"] < 0.05 if "size:idle" in p else np.nan,
                "real factor": p["size"] < 0.05,
                "effect held": effect["ci_low"] <= true_effect <= effect["ci_high"],
                "means held": true_means.between(means["ci_low"], means["ci_high"]).mean(),
            }
        )
    return pd.DataFrame(rows, dtype=float).mean()
