"""`Anova`: a fitted experiment, and its means."""

import functools
import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from mgkit.base.display import Showable, Shown, told
from mgkit.base.errors import InputError, one_of
from mgkit.doe import intervals
from mgkit.doe.terms import Cells, Factor, Term

_POINTS = 5  # at which a continuous factor is shown


class LinearFit(NamedTuple):
    coefficients: np.ndarray
    unscaled: np.ndarray  # the inverse of X'WX
    covariance: np.ndarray
    by_run: np.ndarray | None  # the coefficients that each run of a paired table gives alone


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Anova(Showable):
    """The outcome of `anova` or `lenth`.

    Attributes
    ----------
    table
        A row for each term and one for the Residual. Beside df, ss, ms, F and p: ``t``, the
        standardized effect; ``eta_sq``, the share of all variation; ``partial_eta_sq`` and
        ``omega_sq``; and for one degree of freedom the ``effect``, high less low.
    response
        Name of the response.
    alpha
        Significance level.
    critical_t
        The t value at that level: the significance line of the Pareto chart.
    pse
        Lenth's pseudo standard error if that method was used, else None.
    method
        The error that the terms are tested against: ``classical``, ``HC3``, ``Lenth``, ``within
        cells``, ``between cells`` or ``paired``.
    effects
        Each term's size in the response's unit, with its interval.
    factors
        Names of the factors, without the blocks.
    ranked
        The rows of ``table`` without blocks and the Residual, the largest ``eta_sq`` first.
    residuals
        Each observation's ``fitted`` value and its ``residual``.
    """

    _topic: ClassVar[str] = "experiments.summary"

    table: pd.DataFrame
    response: str
    alpha: float
    critical_t: float
    pse: float | None
    method: str
    _error_df: float
    _cells: Cells
    _places: dict[Term, np.ndarray]
    _blocks: list[str]
    _model: LinearFit
    _fitted: np.ndarray

    @property
    def factors(self) -> list[str]:
        """The names of the factors, without the blocks."""
        return [name for name in self._cells.factors if name not in self._blocks]

    @property
    def ranked(self) -> pd.DataFrame:
        """The terms, without blocks and the Residual, by the share of variation they explain."""
        terms = self.table.drop(["Residual", *self._blocks])
        return terms.sort_values("eta_sq", ascending=False, kind="stable")

    @property
    def residuals(self) -> pd.DataFrame:
        """Each observation's ``fitted`` value and its ``residual``."""
        fitted = self._fitted[self._cells.of_row]
        residual = self._cells.values - fitted
        return pd.DataFrame({"fitted": fitted + self._cells.offset, "residual": residual})

    @cached_property
    def effects(self) -> pd.DataFrame:
        """Each term's ``effect`` with its interval, ``ci_low`` to ``ci_high``, the largest first.

        For a factor it is the mean at the level ``to`` less that at the level ``from``. For an
        interaction, whose levels are tuples, it is half the difference of two such differences.
        Among more than two levels the pair with the largest effect is taken, and the interval
        allows for that choice.
        """
        terms = terms_of(self)
        rows = [self._effect(terms[label]) for label in self.ranked.index]
        return pd.DataFrame(rows, self.ranked.index, ["effect", "ci_low", "ci_high", "from", "to"])

    def _effect(self, term: Term) -> tuple[float, float, float, Any, Any]:
        own, factors = self._places[term], [self._cells.factors[name] for name in term]
        b = self._model.coefficients[own]
        pairs = _widest_pairs(factors, b)
        steps = [
            factor.coding[to] - factor.coding[origin]
            for factor, (origin, to) in zip(factors, pairs, strict=True)
        ]
        contrast = functools.reduce(np.kron, steps) / 2 ** (len(term) - 1)
        se = math.sqrt(max(contrast @ self._model.covariance[np.ix_(own, own)] @ contrast, 0))
        choices = math.prod(1 if x.is_continuous else math.comb(len(x.levels), 2) for x in factors)
        tail = self.alpha / 2 / choices  # Bonferroni's
        below = above = -se * special.stdtrit(self._error_df, tail)
        if self._model.by_run is not None:
            by_run = intervals.of_skewed(self._model.by_run[:, own] @ contrast, tail)
            below, above = max(below, by_run[0]), max(above, by_run[1])
        levels = [
            factor.levels[list(pair)].tolist() for factor, pair in zip(factors, pairs, strict=True)
        ]
        origin, to = levels[0] if len(term) == 1 else zip(*levels, strict=True)
        effect = float(contrast @ b)
        return effect, effect - below, effect + above, origin, to

    def means(self, *factors: str) -> pd.DataFrame:
        """Return the estimated marginal means at each level of some factors.

        The other factors' levels count equally, however unbalanced the table is. Other continuous
        factors are held at the middle of their range.

        Parameters
        ----------
        *factors
            Names of one or more factors. A continuous one is shown at up to five of its levels.

        Returns
        -------
        DataFrame
            A row for each combination of levels: mean, se, and the interval ci_low to ci_high at
            confidence 1 - ``alpha``. Those of a chance lie within 0 and 1.
        """
        known = self._cells.factors
        chosen = [known[one_of("factor", name, known)] for name in factors]
        if not chosen or len(set(factors)) < len(factors):
            raise InputError("Name one or more different factors.")
        grid = np.meshgrid(*map(_levels_shown, chosen), indexing="ij")
        codes = {name: each.ravel() for name, each in zip(factors, grid, strict=True)}
        rows = np.zeros((len(codes[factors[0]]), len(self._model.coefficients)))
        rows[:, 0] = 1
        for term, own in self._places.items():
            if set(term) <= set(factors):
                rows[:, own] = self._cells.columns(term, codes)
        mean = rows @ self._model.coefficients + self._cells.offset
        se = np.sqrt(np.maximum(((rows @ self._model.covariance) * rows).sum(axis=1), 0))
        index = pd.MultiIndex.from_arrays([each.levels[codes[each.name]] for each in chosen])
        low, high = mean - self.critical_t * se, mean + self.critical_t * se
        if self._model.by_run is not None:
            by_run = [intervals.of_skewed(self._model.by_run @ row, self.alpha / 2) for row in rows]
            below, above = np.transpose(by_run)
            low, high = np.minimum(low, mean - below), np.maximum(high, mean + above)
        if self._are_plain_averages(factors):
            for i in range(len(mean)):
                is_own = np.all(
                    [self._cells.codes[name] == codes[name][i] for name in factors], axis=0
                )
                se[i], low[i], high[i] = intervals.of_cells(self._cells, is_own, 1 - self.alpha)
        found = {"mean": mean, "ci_low": np.fmin(low, mean), "ci_high": np.fmax(high, mean)}
        least, most = intervals.bounds_of(self._cells, self.response)
        found = {name: values.clip(least, most) for name, values in found.items()}
        found = {"mean": found.pop("mean"), "se": se} | found
        return pd.DataFrame(found, index if len(chosen) > 1 else index.get_level_values(0))

    def _are_plain_averages(self, factors: tuple[str, ...]) -> bool:
        """Return whether marginal means are those of the runs, which then give their intervals."""
        cells = self._cells
        is_in_model = any(set(term) == set(factors) for term in self._places)
        is_even = cells.is_crossed and np.ptp(cells.count) == 0 and cells.count[0] > 1
        has_lines = any(factor.is_continuous for factor in cells.factors.values())
        is_skewed = cells.is_simulated or intervals.is_binary(cells)
        return bool(is_in_model and is_even and is_skewed and not has_lines)

    def findings(self) -> Shown:
        """Say in sentences which factors matter, from the largest effect down.

        Returns
        -------
        Shown
            A list to display: the main significant terms, the factors without a clear effect, and
            the share of the variation that is left unexplained.
        """
        return told("experiments.findings", self)


def terms_of(fit: Anova) -> dict[str, Term]:
    """Return the factors in each term of the table, by its label. Blocks are terms too."""
    return dict(zip(fit.table.index, fit._places, strict=False))


def grand_mean(fit: Anova) -> float:
    return fit._model.coefficients[0] + fit._cells.offset


def has_interactions(fit: Anova) -> bool:
    return any(len(set(term)) > 1 for term in fit._places)


def is_fraction(fit: Anova) -> bool:
    """Return whether a design of two levels lacks combinations, so that its terms are aliased."""
    has_two_levels = all(len(factor.levels) == 2 for factor in fit._cells.factors.values())
    return has_two_levels and not fit._cells.is_complete


def _widest_pairs(factors: list[Factor], coefficients: np.ndarray) -> list[tuple[int, int]]:
    """Return two levels of each factor of a term, between which its effect is largest."""
    codings = [factor.coding for factor in factors]
    b = coefficients.reshape([coding.shape[1] for coding in codings])
    pairs = [(0, len(coding) - 1) for coding in codings]
    for axis in list(range(len(factors))) * 3:  # each in turn, given the others
        if codings[axis].shape[1] > 1:
            along = np.moveaxis(b, axis, -1)
            for other in (i for i in range(len(factors)) if i != axis):
                origin, to = pairs[other]
                along = np.tensordot(codings[other][to] - codings[other][origin], along, 1)
            by_level = codings[axis] @ along
            if np.ptp(by_level) > 0:
                ends = int(by_level.argmin()), int(by_level.argmax())
                pairs[axis] = min(ends), max(ends)
    return pairs


def _levels_shown(factor: Factor) -> np.ndarray:
    """Return the positions of all of a factor's levels, or of a few if it is continuous."""
    count = _POINTS if factor.is_continuous else len(factor.levels)
    return np.unique(np.linspace(0, len(factor.levels) - 1, count).round()).astype(int)
