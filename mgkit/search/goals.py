"""What a search minimizes or maximizes, and the limits that a design must keep."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from mgkit.base.errors import InputError, as_list, number, shown
from mgkit.base.estimates import Estimate, verdict_of, worst_verdict
from mgkit.engine.summary import UP_TO_ONE

Scores = dict[str, Estimate]
Names = str | Iterable[str] | None


@dataclass(frozen=True)
class Goals:
    """What to minimize (+1) or maximize (-1), and the limits that a design must keep."""

    senses: dict[str, int]
    at_least: dict[str, float]
    at_most: dict[str, float]

    @classmethod
    def of(cls, minimize: Any, maximize: Any, at_least: Any = None, at_most: Any = None) -> "Goals":
        less, more = as_list(minimize), as_list(maximize)
        senses = dict.fromkeys(less, 1) | dict.fromkeys(more, -1)
        if not senses or len(senses) < len(less) + len(more):
            raise InputError("minimize, maximize: name at least one metric, and each only once.")
        return cls(senses, _limits("at_least", at_least), _limits("at_most", at_most))

    def metric_names(self, others: Any) -> list[str]:
        return list(dict.fromkeys([*self.senses, *self.at_least, *self.at_most, *as_list(others)]))

    @property
    def requirement(self) -> str:
        words = [f"{name} at least {limit:,.10g}" for name, limit in self.at_least.items()]
        words += [f"{name} at most {limit:,.10g}" for name, limit in self.at_most.items()]
        return " and ".join(words)

    def objectives(self, scores: Scores) -> np.ndarray:
        """Return the means, signed so that less is better; NaN counts as the worst."""
        values = [sense * scores[name].mean for name, sense in self.senses.items()]
        return np.nan_to_num(values, nan=1e100, posinf=1e100, neginf=-1e100)

    def violation(self, scores: Scores) -> float:
        """Return the sum of the means' constraint violations, each as a share of its limit."""
        gaps = [(x - scores[name].mean) / (abs(x) or 1) for name, x in self.at_least.items()]
        gaps += [(scores[name].mean - x) / (abs(x) or 1) for name, x in self.at_most.items()]
        return float(np.nan_to_num(gaps, nan=1e100, posinf=1e100).clip(0).sum())

    def worst(self, name: str, found: Sequence[Estimate]) -> Estimate:
        """Return the estimate that is nearest to breaking a limit, with the least safe interval."""
        least, most = self.at_least.get(name, -math.inf), self.at_most.get(name, math.inf)
        worst = max(found, key=lambda x: max(least - x.mean, x.mean - most))
        low = min(each.ci_low for each in found) if name in self.at_least else worst.ci_low
        high = max(each.ci_high for each in found) if name in self.at_most else worst.ci_high
        return worst._replace(ci_low=low, ci_high=high)

    def verdict(self, scores: Scores) -> str:
        return worst_verdict(
            verdict_of(scores[name].ci_low, scores[name].ci_high, **{key: limit})
            for key in ("at_least", "at_most")
            for name, limit in getattr(self, key).items()
        )


def _limits(name: str, given: Any) -> dict[str, float]:
    if not isinstance(given or {}, Mapping):
        raise InputError(
            f"{name}: found {shown(given)}, but it must be a dict of metric and limit."
        )
    most = dict.fromkeys(UP_TO_ONE, 1)
    return {
        key: number(f"{name}: {key}", limit, high=most.get(key, math.inf))
        for key, limit in (given or {}).items()
    }
