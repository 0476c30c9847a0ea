"""Which error the terms of a model are tested against, and the covariance that it gives."""

import math
from enum import StrEnum
from typing import NamedTuple

import numpy as np

from mgkit.doe.terms import MANY_LEVELS, Cells


class Method(StrEnum):
    CLASSICAL = "classical"  # the residual of all observations, with one variance
    HC3 = "HC3"  # the same, with a variance for each observation
    LENTH = "Lenth"  # the small effects of a saturated two-level design
    WITHIN_CELLS = "within cells"  # the runs of each cell, with a variance for each cell
    BETWEEN_CELLS = "between cells"  # the cell means about the model: its lack of fit
    PAIRED = "paired"  # how the effects vary from run to run


def method_for(cells: Cells, parameters: int, robust: bool) -> Method:
    """Choose the error that holds the significance level for a design.

    The runs of a cell share whatever the model fails to describe there. In a full factorial that is
    orthogonal to every term. Elsewhere it leaks into them, and more runs do not make it smaller.
    """
    has_lack_of_fit = len(cells.mean) > parameters and not cells.is_crossed
    is_replicated = cells.is_simulated or (np.median(cells.count) > 1 and not cells.is_complete)
    if has_lack_of_fit and is_replicated:
        return Method.BETWEEN_CELLS
    if cells.is_simulated:
        return Method.WITHIN_CELLS if cells.runs is None else Method.PAIRED
    return Method.HC3 if robust else Method.CLASSICAL


class FRatio(NamedTuple):
    f: float
    df: float
    error_df: float


class CellErrors:
    """The errors of the cell means, carried to the coefficients that ``weights`` make of them."""

    def __init__(
        self,
        method: Method,
        cells: Cells,
        weights: np.ndarray,
        matrix: np.ndarray,
        coefficients: np.ndarray,
        leverage: np.ndarray,
    ) -> None:
        self.method, self.cells, self.weights = method, cells, weights
        self.df = error_df(method, cells, matrix.shape[1])
        if method == Method.BETWEEN_CELLS:
            self.variances = _about_the_model(cells.mean - matrix @ coefficients, leverage, cells)
        else:
            self.variances = cells.within / (cells.count - 1) / cells.count
        self.covariance = (weights * self.variances) @ weights.T
        self.by_run = None if cells.runs is None else cells.by_run() @ weights.T
        if self.by_run is not None:
            by_run = np.cov(self.by_run.T) / cells.count[0]
            # Noise that all cells share moves the model itself, and leaves no residual to show it.
            unseen = np.diag((np.diag(by_run) - np.diag(self.covariance)).clip(0))
            self.covariance = by_run if method == Method.PAIRED else self.covariance + unseen

    def test(self, own: np.ndarray, metric: np.ndarray, ss: float) -> FRatio:
        """Return the ANOVA-type statistic, with Box's degrees of freedom (Brunner et al., 1997).

        A Wald test would invert the covariance, which rare events make nearly singular.
        """
        product = metric @ self.covariance[np.ix_(own, own)]
        expected = float(np.trace(product))
        if not expected > 1e-24 * ss:
            return FRatio(math.inf if ss else 0.0, len(own), self.df)
        df = min(max(expected**2 / float(np.sum(product * product.T)), 1), len(own))
        if self.method == Method.WITHIN_CELLS:  # Satterthwaite's, from each cell's share
            shares = ((metric @ self.weights[own]) * self.weights[own]).sum(axis=0) * self.variances
            return FRatio(
                ss / expected, df, expected**2 / (shares**2 / (self.cells.count - 1)).sum()
            )
        return FRatio(ss / expected, df, self.df * df if self.method == Method.PAIRED else self.df)


def error_df(method: Method, cells: Cells, parameters: int) -> float:
    if method == Method.BETWEEN_CELLS:
        return len(cells.mean) - parameters
    if method == Method.PAIRED:
        return float(cells.count[0] - 1)
    return len(cells.values) - (len(cells.mean) if method == Method.WITHIN_CELLS else parameters)


def _about_the_model(residuals: np.ndarray, leverage: np.ndarray, cells: Cells) -> np.ndarray:
    """Return each cell's variance from its residual, corrected for how it pulls the fit to it.

    That is HC2, which in an orthogonal design is the classical test. Space-filling designs need the
    stronger HC3, as a few of their corners carry the interactions.
    """
    squares, free = residuals**2, np.maximum(1 - leverage, 1e-9)
    is_space_filling = any(len(factor.levels) > MANY_LEVELS for factor in cells.factors.values())
    pull = free if is_space_filling else np.minimum(free / free.mean(), 1)
    return np.where(free > 0.05 * free.mean(), squares / free / pull, squares.sum() / free.sum())
