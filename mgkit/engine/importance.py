"""Importance sampling, tuned by cross-entropy.

In each run, each component's failures, its repairs and each common cause are drawn either from
their true distribution or, with some probability, from one that is biased towards failure. That
mixture bounds the likelihood ratios, and keeps sampling every way to fail that tuning has seen.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from mgkit.base.estimates import Estimate, chance_of
from mgkit.engine.kernel.records import BIAS, LIKELIHOOD
from mgkit.engine.plan import Plan
from mgkit.engine.runs import run_many

Loss = Callable[
    [np.ndarray, dict[int, np.ndarray]], np.ndarray
]  # of metrics and shortfalls, by run
PILOT = 1000  # runs in a round of tuning
Z95 = float(-ndtri(0.025))
_ROUNDS, _ENOUGH = 6, 50  # of tuning, and the losses that it takes to begin
_MOST_FAILURES = 3.0  # that a bias may cause a unit in a run
_FIRST_DEPTH, _DEEPEST = 0.2, 0.03  # rates: a draw u becomes u ** (1 / rate)


class Pilot(NamedTuple):
    """A first estimate of the mean, and of one run's variance with the biases and without."""

    mean: float
    variance: float
    plain_variance: float


@dataclass
class Estimator:
    """Estimates the mean of a loss. No run is used twice, so tuning cannot bias the estimate."""

    plan: Plan
    loss: Loss
    needs_shortfalls: bool
    workers: int
    done: int = 0

    def __post_init__(self) -> None:
        site, settings = self.plan.site, self.plan.site.settings[0]
        count = len(site.components)
        self.biases = np.ones(2 * (count + len(site.disturbances)), BIAS)
        self.plan = replace(self.plan, site=site._replace(biases=self.biases))
        # A component's rate rises, for more failures. The others fall, for draws deep in the tail.
        self.is_component = np.arange(len(self.biases)) < count
        self.mttfs = np.full(len(self.biases), 1e-300)  # the horizon, in MTTFs
        self.mttfs[:count] += settings["horizon"] / site.components["mttf"]
        self.share = np.full(len(self.biases), 0.5)  # of the runs in which a bias applies
        self.random = np.random.RandomState(int(self.plan.seed) >> 32)  # a frozen stream

    def draw(self, runs: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return each run's loss, its weight, and its record for each bias."""
        drawn = np.zeros((runs, len(self.biases)), LIKELIHOOD)
        drawn["is_biased"] = self.random.random_sample(drawn.shape) < self.share
        shortfalls: dict[int, np.ndarray] = {}
        wanted = shortfalls if self.needs_shortfalls else None
        metrics, _ = run_many(self.plan, self.done, runs, self.workers, False, wanted, drawn)
        self.done += runs
        return self.loss(metrics, shortfalls), np.exp(-self._log_mixture(drawn).sum(axis=1)), drawn

    def _log_mixture(self, drawn: np.ndarray) -> np.ndarray:
        with np.errstate(divide="ignore"):
            return np.logaddexp(np.log(self.share) + drawn["log_ratio"], np.log1p(-self.share))

    def _set_biases(self, odds: np.ndarray, rate: np.ndarray) -> None:
        most = np.maximum(_MOST_FAILURES / self.mttfs, 1)
        self.biases["odds"] = np.clip(odds, 1, 1e300)
        self.biases["rate"] = np.where(
            self.is_component, rate.clip(1, most), rate.clip(_DEEPEST, 1)
        )

    def _odds_for(
        self, chance: np.ndarray | float, drawn: np.ndarray, elite: np.ndarray
    ) -> np.ndarray:
        """Return the bias that moves each component's mean chance to another."""
        trials = (elite * drawn["trials"]).sum(axis=0) + 1e-300
        now = ((elite * drawn["expected_hits"]).sum(axis=0) / trials).clip(1e-200, 0.95)
        chance = np.clip(chance, np.minimum(now, 0.2), 0.95)  # the share, not this, is to fall
        return self.biases["odds"] * np.where(
            trials > 1e-200, chance / (1 - chance) * (1 - now) / now, 1
        )

    def drop_biases(self) -> None:
        self.share[:] = 0

    def tune(self) -> Pilot:
        """Choose the biases, or none if losses are common. Return what the last runs showed."""
        losses, weights, drawn = self.draw(PILOT)  # no bias differs from 1 yet
        if np.count_nonzero(losses) < _ENOUGH:
            losses, weights = self._tuned(drawn)
        else:
            self.drop_biases()
        values = losses * weights
        mean = float(values.mean())
        return Pilot(mean, float(values.var()), max(float((values * losses).mean()) - mean**2, 0))

    def _tuned(self, drawn: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Bias all components alike until losses show, then fit the biases to those runs."""
        for chance in (0.2, 0.5, 0.9):
            # The more components can fail, the more runs it takes to see each way that they can.
            parts = int(np.count_nonzero((drawn["trials"] + drawn["expected_ends"]).any(axis=0)))
            rate = np.where(self.is_component, -math.log1p(-chance) / self.mttfs, _FIRST_DEPTH)
            self._set_biases(self._odds_for(chance, drawn, np.ones(1)), rate)
            self.share[:] = max(chance, 0.5)
            losses, weights, drawn = self.draw(PILOT * min(max(parts // 3, 1), 10))
            if np.count_nonzero(losses) >= _ENOUGH:
                break
        if not losses.any():
            self.drop_biases()
            return losses, weights
        parts = int(np.count_nonzero((drawn["trials"] + drawn["expected_ends"]).any(axis=0)))
        pilot, least = PILOT * min(max(parts // 3, 1), 10), min(1 / max(parts, 1), 0.125)
        for turn in range(_ROUNDS):
            if turn:
                losses, weights, drawn = self.draw(pilot)
            if (elite := losses * weights).any():
                self._follow(_softened(elite / elite.max()), drawn, least)
        return losses, weights

    def _follow(self, elite: np.ndarray, drawn: np.ndarray, least: float) -> None:
        """Take one step of expectation maximization."""
        due = elite[:, None] * self.share * np.exp(drawn["log_ratio"] - self._log_mixture(drawn))
        hits, trials, ends, expected = (
            (due * drawn[key]).sum(axis=0) + 1e-300
            for key in ("hits", "trials", "ends", "expected_ends")
        )
        rate = self.biases["rate"] * np.clip(ends / expected, 1 / 3, 10)
        self._set_biases(self._odds_for(hits / trials, drawn, due), rate)
        self.share = np.clip((due.sum(axis=0) / elite.sum() + self.share) / 2, least, 0.95)

    def estimate(self, precision: float, max_runs: int, worst: float, beside: float) -> Estimate:
        """Sample until the error is small against the mean, or against what it is added to."""
        count, hits, sums, most = 0, 0, np.zeros(3), 20_000_000 // len(self.biases) // 5
        wanted = 2 * PILOT
        while (runs := min(wanted - count, max(max_runs - self.done, PILOT - count), most)) > 0:
            losses, weights, _ = self.draw(runs)
            values = losses * weights
            count, hits = count + runs, hits + int(np.count_nonzero(losses))
            sums += values.sum(), values @ values, values @ losses
            mean, square, plain = sums / count
            se = math.sqrt(max(square - mean**2, 0) / max(count - 1, 1))
            aim = precision * max(mean, beside)
            if hits < (200 if mean > beside else 20):
                wanted = 2 * count if hits or count < 10 * PILOT else count
            elif Z95 * se > aim:
                wanted = int(count * min(1.2 * (Z95 * se / aim) ** 2, 8))
        if not hits:
            return Estimate(0.0, 0.0, 0.0, 0.0, worst * chance_of(0, count).ci_high)
        if not se and mean == worst:  # every run was a total loss
            return chance_of(count, count)
        reach = math.exp(Z95 * se / mean)  # on a log scale, as the weights lean to the right
        return Estimate(mean, math.sqrt(max(plain - mean**2, 0)), se, mean / reach, mean * reach)


def _softened(elite: np.ndarray) -> np.ndarray:
    """Flatten the weights of the runs with a loss, until more than a handful of them count."""
    enough = min(_ENOUGH, int(np.count_nonzero(elite))) / 2
    while elite.sum() ** 2 < enough * (elite @ elite):
        elite = elite**0.7
    return elite
