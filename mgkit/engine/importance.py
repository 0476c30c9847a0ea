"""Importance sampling, tuned by cross-entropy.

In each run, each part, its repairs and each common cause draw either as they should or, with some
probability, under a tilt towards bad luck. That mixture bounds the weights, and keeps alive every
way to fail that tuning has once seen.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtri

from mgkit.base.estimates import Estimate, chance_of
from mgkit.engine.plan import Plan
from mgkit.engine.records import LUCK, TILT
from mgkit.engine.runs import run_many

Loss = Callable[[np.ndarray, dict[int, np.ndarray]], np.ndarray]  # of metrics and spells, by run
PILOT = 1000  # runs in a round of tuning
Z95 = float(-ndtri(0.025))
_ROUNDS, _ENOUGH = 6, 50  # of tuning, and the losses that it takes to begin
_MOST_FAILURES = 3.0  # that a tilt may cause a unit in a run
_FIRST_DEPTH, _DEEPEST = 0.2, 0.03  # rates: a draw u becomes u ** (1 / rate)


@dataclass
class Estimator:
    """Estimates the mean of a loss. No run is used twice, so tuning cannot bias the estimate."""

    plan: Plan
    loss: Loss
    needs_spells: bool
    workers: int
    done: int = 0

    def __post_init__(self) -> None:
        site, settings = self.plan.site, self.plan.site.settings[0]
        count = len(site.parts)
        self.tilts = np.ones(2 * (count + len(site.strikes)), TILT)
        self.plan = replace(self.plan, site=site._replace(tilts=self.tilts))
        # A part's rate rises, for more failures. The others' falls, for a draw further in the tail.
        self.is_part = np.arange(len(self.tilts)) < count
        self.lives = np.full(len(self.tilts), 1e-300)
        self.lives[:count] += settings["horizon"] / site.parts["mttf"]
        self.share = np.full(len(self.tilts), 0.5)  # of the runs in which a tilt applies
        self.random = np.random.RandomState(int(settings["seed"]) >> 32)  # a frozen stream

    def draw(self, runs: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return each run's loss, its weight, and its luck by tilt."""
        luck = np.zeros((runs, len(self.tilts)), LUCK)
        luck["is_tilted"] = self.random.random_sample(luck.shape) < self.share
        spells: dict[int, np.ndarray] = {}
        wanted = spells if self.needs_spells else None
        metrics, _ = run_many(self.plan, self.done, runs, self.workers, False, wanted, luck)
        self.done += runs
        return self.loss(metrics, spells), np.exp(-self._log_mixture(luck).sum(axis=1)), luck

    def _log_mixture(self, luck: np.ndarray) -> np.ndarray:
        with np.errstate(divide="ignore"):
            return np.logaddexp(np.log(self.share) + luck["log_ratio"], np.log1p(-self.share))

    def _tilt(self, odds: np.ndarray, rate: np.ndarray) -> None:
        most = np.maximum(_MOST_FAILURES / self.lives, 1)
        self.tilts["odds"] = np.clip(odds, 1, 1e300)
        self.tilts["rate"] = np.where(self.is_part, rate.clip(1, most), rate.clip(_DEEPEST, 1))

    def _odds_for(
        self, chance: np.ndarray | float, luck: np.ndarray, blame: np.ndarray
    ) -> np.ndarray:
        """Return the tilt that moves each part's mean chance to another."""
        trials = (blame * luck["trials"]).sum(axis=0) + 1e-300
        now = ((blame * luck["expected_hits"]).sum(axis=0) / trials).clip(1e-200, 0.95)
        chance = np.clip(chance, np.minimum(now, 0.2), 0.95)  # the share, not this, is to fall
        return self.tilts["odds"] * np.where(
            trials > 1e-200, chance / (1 - chance) * (1 - now) / now, 1
        )

    def tune(self) -> bool:
        """Make all parts equally unlucky until losses show; then follow the runs that have them."""
        pilot, least = PILOT, 0.0
        for chance in (0.2, 0.5, 0.9, None):
            losses, weights, luck = self.draw(pilot)
            # The more parts can fail, the more runs it takes to see each way that they can.
            is_drawn = (luck["trials"] + luck["expected_failures"]).any(axis=0)
            parts = int(np.count_nonzero(is_drawn))
            pilot, least = PILOT * min(max(parts // 3, 1), 10), min(1 / max(parts, 1), 0.125)
            if np.count_nonzero(losses) >= _ENOUGH or chance is None:
                break
            rate = np.where(self.is_part, -math.log1p(-chance) / self.lives, _FIRST_DEPTH)
            self._tilt(self._odds_for(chance, luck, np.ones(1)), rate)
            self.share[:] = max(chance, 0.5)
        if not losses.any():
            return False
        for turn in range(_ROUNDS):
            if turn:
                losses, weights, luck = self.draw(pilot)
            if (blame := losses * weights).any():
                self._follow(_softened(blame / blame.max()), luck, least)
        return True

    def _follow(self, blame: np.ndarray, luck: np.ndarray, least: float) -> None:
        """Take one step of expectation maximization."""
        due = blame[:, None] * self.share * np.exp(luck["log_ratio"] - self._log_mixture(luck))
        hits, trials, failures, expected = (
            (due * luck[key]).sum(axis=0) + 1e-300
            for key in ("hits", "trials", "failures", "expected_failures")
        )
        rate = self.tilts["rate"] * np.clip(failures / expected, 1 / 3, 10)
        self._tilt(self._odds_for(hits / trials, luck, due), rate)
        self.share = np.clip((due.sum(axis=0) / blame.sum() + self.share) / 2, least, 0.95)

    def estimate(self, precision: float, max_runs: int, worst: float, beside: float) -> Estimate:
        """Sample until the error is small against the mean, or against what it is added to."""
        if not self.tune():
            self.share[:] = 0
        count, hits, sums, most = 0, 0, np.zeros(3), 20_000_000 // len(self.tilts) // 5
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
        reach = math.exp(Z95 * se / mean)  # on a log scale, as the weights lean to the right
        return Estimate(mean, math.sqrt(max(plain - mean**2, 0)), se, mean / reach, mean * reach)


def _softened(blame: np.ndarray) -> np.ndarray:
    """Return a root of the weights at which more than a handful of runs count."""
    enough = min(_ENOUGH, int(np.count_nonzero(blame))) / 2
    while blame.sum() ** 2 < enough * (blame @ blame):
        blame = blame**0.7
    return blame
