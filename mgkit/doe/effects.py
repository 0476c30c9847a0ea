"""`Anova`: a fitted experiment, and its means."""

from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np
import pandas as pd

from mgkit.base.display import Showable, Shown, told
from mgkit.base.errors import InputError, one_of
from mgkit.doe.terms import Cells, Factor, Term

_POINTS = 5  # at which a continuous factor is shown


class LinearFit(NamedTuple):
    coefficients: np.ndarray
    unscaled: np.ndarray  # the inverse of X'WX
    covariance: np.ndarray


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
            confidence 1 - ``alpha``.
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
        half = self.critical_t * se
        found = {"mean": mean, "se": se, "ci_low": mean - half, "ci_high": mean + half}
        return pd.DataFrame(found, index if len(chosen) > 1 else index.get_level_values(0))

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


def _levels_shown(factor: Factor) -> np.ndarray:
    """Return the positions of all of a factor's levels, or of a few if it is continuous."""
    count = _POINTS if factor.is_continuous else len(factor.levels)
    return np.unique(np.linspace(0, len(factor.levels) - 1, count).round()).astype(int)
