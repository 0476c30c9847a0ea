"""Importance sampling of shortfalls that are too rare for plain Monte Carlo."""

import math
import warnings
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from mgkit.analysis.planning.function_outages import ThreatRuns, chosen_threats
from mgkit.base.display import Showable
from mgkit.base.draws import key_of
from mgkit.base.errors import InputError, InputWarning, expect, number, one_of, warn, whole
from mgkit.base.estimates import Estimate, figure
from mgkit.base.workers import worker_count
from mgkit.engine.importance import PILOT, Z95, Estimator
from mgkit.engine.plan import plan_for
from mgkit.engine.summary import LOSSES
from mgkit.scenario.site import Scenario

_WORTHWHILE = 10  # times fewer runs


@dataclass(frozen=True, repr=False)
class RareShortfall(Showable):
    """The outcome of `rare_shortfall`.

    Attributes
    ----------
    estimate
        The mean with its 95 % interval. Its ``std`` is that of plain Monte Carlo runs.
    runs
        The number of runs used, tuning included.
    plain_runs
        The number that plain Monte Carlo would need for the same standard error.
    """

    _topic: ClassVar[str] = "adequacy.rare_summary"

    _what: str
    _has_random_profiles: bool  # whether loads or weather differ from run to run
    estimate: Estimate
    runs: int
    plain_runs: float


def rare_shortfall(
    scenario: Scenario,
    *,
    metric: str | None = None,
    function: str | None = None,
    precision: float = 0.1,
    max_runs: int = 500_000,
    seed: int = 1,
    workers: int | None = None,
) -> RareShortfall:
    """Estimate the probability of a rare shortfall by importance sampling.

    Damage, common causes, failures, long repairs, failed starts and missed deliveries are sampled
    more often than they occur. Each run is weighted by its likelihood ratio, so the estimate is
    unbiased. Loads and weather are sampled from their true distribution.

    Parameters
    ----------
    scenario
        The site.
    metric
        A loss such as ``unserved_kwh``, to estimate its mean instead.
    function
        A critical function, to estimate its unavailability under the site's threats instead.
    precision
        Target half-width of the 95 % interval, as a share of the estimate.
    max_runs
        The most runs, for each threat if ``function`` is given. A warning says if the precision was
        not reached.
    seed
        Seed of the random streams.
    workers
        Number of threads; by default one for each core.

    Returns
    -------
    RareShortfall
        The estimate, and the number of runs that it took.

    Warns
    -----
    InputWarning
        After tuning and before the main sample, if it expects less than ten times fewer runs than
        plain sampling. It then samples plainly, if ``max_runs`` is enough for that.
    """
    expect(scenario, Scenario)
    number("precision", precision, 1e-4, 1)
    whole("max_runs", max_runs, 20 * PILOT)
    threads = worker_count(workers)
    if function is None:
        name = None if metric is None else one_of("metric", metric, LOSSES)
        plan = plan_for(scenario, seed)
        one_of("metric", name or "survived", plan.metrics)

        def loss(metrics: np.ndarray, _: object) -> np.ndarray:
            return (metrics[name] if name else ~metrics["survived"]).astype(float)

        what, weights = f"Mean {name}" if name else "Chance of a shortfall", np.ones(1)
        estimators = [Estimator(plan, loss, False, threads)]
    elif metric is not None:
        raise InputError("Give a metric or a function, not both.")
    else:
        what = f"Unavailability of {function}"
        estimators = _estimators_by_threat(scenario, function, seed, threads)
        weights = np.array([each.annual_probability for each in scenario.threats])
    worst = 1.0 if metric is None else math.inf
    weights, total, parts = weights / weights.sum(), 0.0, []
    order = [i for i in np.argsort(-weights, kind="stable") if weights[i]]
    pilots = np.array([estimators[i].tune() for i in order])
    tuning_runs = sum(each.done for each in estimators)
    if (needed := _plain_runs_if_few(pilots, weights[order], tuning_runs, precision)) is not None:
        # Biases that gain little have not found the main way to fail, and then often miss it.
        is_plain = bool(needed <= max_runs)
        for estimator in estimators if is_plain else ():
            estimator.drop_biases()
        warn(
            f"Importance sampling will help little here{', and is not used' * is_plain}: plain "
            f"sampling reaches this precision in about {figure(max(needed, 100), 1)} runs."
            + " Raise max_runs to that, as this estimate may be too low."
            * (not is_plain)
        )
    precision_each = precision / len(order) ** 0.5
    for i in order:  # a threat that adds little to the total needs little precision
        parts.append(estimators[i].estimate(precision_each, max_runs, worst, total / weights[i]))
        total += weights[i] * parts[-1].mean
    found = _pooled(parts, weights[order])
    if Z95 * found.se > 1.001 * precision * found.mean:
        warnings.warn(
            f"max_runs gave ± {Z95 * found.se / found.mean:.0%}, not ± {precision:.0%}.",
            InputWarning,
            stacklevel=2,
        )
    plain_runs = len(order) * (found.std / found.se) ** 2 if found.se else math.nan
    plan = estimators[0].plan
    varies = len(plan.start_hours) > 1 or plan.profiles.drawn_rows > 0
    return RareShortfall(what, varies, found, sum(each.done for each in estimators), plain_runs)


def _plain_runs_if_few(
    pilots: np.ndarray, weights: np.ndarray, tuning_runs: int, precision: float
) -> float | None:
    """Return the runs that plain sampling needs, if it would do nearly as well."""
    if not (mean := weights @ pilots[:, 0]):
        return None
    runs, plain = len(weights) * weights**2 @ pilots[:, 1:] * (Z95 / (precision * mean)) ** 2
    return plain if plain < _WORTHWHILE * (runs + tuning_runs) else None


def _estimators_by_threat(site: Scenario, name: str, seed: int, workers: int) -> list[Estimator]:
    threats, known = chosen_threats(site, None), {each.name: each for each in site.functions}
    function = known[one_of("function", name, known)]

    def estimator(number: int) -> Estimator:
        threat = threats[number]
        plan = plan_for(site.under(threat), int(key_of(whole("seed", seed), number)))

        def loss(metrics: np.ndarray, shortfalls: dict[int, np.ndarray]) -> np.ndarray:
            events = np.concatenate(list(shortfalls.values()))
            runs = ThreatRuns.from_shortfalls(site, threat, plan, len(metrics), events)
            return 1 - runs.outages(function)[0]

        return Estimator(plan, loss, True, workers)

    return [estimator(number) for number in range(len(threats))]


def _pooled(parts: list[Estimate], weights: np.ndarray) -> Estimate:
    """Return the weighted sum of independent estimates; one with no loss adds its upper bound."""
    if len(parts) == 1:
        return parts[0]
    mean, std, se, low, high = np.array(parts).T
    total, is_seen = float(weights @ mean), mean > 0
    below, above = (math.hypot(*(weights * each)[is_seen]) for each in (mean - low, high - mean))
    above += float((weights * high)[~is_seen].sum())
    return Estimate(
        total, math.hypot(*weights * std), math.hypot(*weights * se), total - below, total + above
    )


def subject_of(rare: RareShortfall) -> tuple[str, bool]:
    """Return what was estimated, and whether loads or weather differed from run to run."""
    return rare._what, rare._has_random_profiles
