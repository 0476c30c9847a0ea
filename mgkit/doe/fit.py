"""`anova` and `lenth`: fit a linear model to a tidy table, and test its terms."""

import itertools
import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from mgkit.base.display import listed
from mgkit.base.errors import InputError, number, one_of, shown, whole
from mgkit.doe.effects import Anova, LinearFit
from mgkit.doe.errors import CellErrors, FRatio, Method, error_df, method_for
from mgkit.doe.standardized import pseudo_standard_error, t_value
from mgkit.doe.terms import MANY_LEVELS, Cells, Term, cells_in, column_of

MAX_COLUMNS = 5000


def anova(
    table: pd.DataFrame,
    *,
    response: str,
    factors: Iterable[str],
    order: int = 2,
    ss_type: int = 3,
    on: str = "runs",
    blocks: str | Iterable[str] = (),
    continuous: Iterable[str] | None = None,
    quadratic: bool = False,
    robust: bool = False,
    alpha: float = 0.05,
) -> Anova:
    """Find which factors and interactions move a response, by analysis of variance.

    The error that terms are tested against is chosen to suit the table, and is named in the
    result's ``method``. A two-level design with no degrees of freedom left for error is judged by
    Lenth's method.

    Parameters
    ----------
    table
        Any table with a row for each observation, as `run` gives. It need not be balanced.
    response
        The column to explain.
    factors
        The columns that may explain it.
    order
        The most factors in an interaction.
    ss_type
        Type of the sums of squares. 3 tests each term given all others, in sum coding. 2 tests it
        given those that do not contain it.
    on
        ``"runs"``, or ``"means"`` to take each cell's mean as one observation.
    blocks
        Columns that enter as main effects only, and are left out of the ranking and findings.
    continuous
        Factors that enter as a straight line; by default the numeric ones with over 12 levels.
    quadratic
        Whether to add the square of each continuous factor, as a central composite design allows.
    robust
        Whether to test with HC3 standard errors, which let the variance differ between cells.
        The tests of a table from `run` or from a batch always allow for that.
    alpha
        Significance level.

    Returns
    -------
    Anova
        The ANOVA table, with effect sizes, marginal means and findings in words.

    References
    ----------
    Brunner, Dette and Munk (1997), "Box-Type Approximations in Nonparametric Factorial Designs",
    Journal of the American Statistical Association 92(440), 1494-1502.

    Examples
    --------
    The response is 10 a + 2 b, give or take 1, so the effects are 10 and 2:

    >>> design = mg.doe.full_factorial({"a": [0, 1], "b": [0, 1], "noise": [-1, 1]})
    >>> table = design.assign(y=10 * design["a"] + 2 * design["b"] + design["noise"])
    >>> fit = mg.doe.anova(table, response="y", factors=["a", "b"], order=1)
    >>> fit.ranked[["ss", "effect"]].round(6)
             ss  effect
    term
    a     200.0    10.0
    b       8.0     2.0
    """
    names, blocks = _factors("anova", table, factors), _names("blocks", blocks)
    column_of(table, response, "response")
    if len({response, *names, *blocks}) <= len(names) + len(blocks):
        raise InputError("The response, the factors and the blocks must be different columns.")
    if continuous is None:
        own = {name: column_of(table, name, "factors") for name in names}
        numeric = [name for name in names if pd.api.types.is_numeric_dtype(own[name])]
        continuous = [name for name in numeric if own[name].nunique() > MANY_LEVELS]
    continuous = [one_of("continuous", name, names) for name in _names("continuous", continuous)]
    if quadratic and not continuous:
        raise InputError("quadratic: applies only to continuous factors; name them in continuous.")
    as_means = one_of("on", on, ("runs", "means")) == "means"
    cells = cells_in(table, response, [*blocks, *names], continuous, as_means=as_means)
    sizes = range(1, min(whole("order", order, 1), len(names)) + 1)
    if sum(math.comb(len(names), size) for size in sizes) > MAX_COLUMNS:
        raise InputError(f"order: {order} gives more than {MAX_COLUMNS:,} terms.")
    terms: list[tuple[str, ...]] = [(name,) for name in blocks]
    terms += [term for size in sizes for term in itertools.combinations(names, size)]
    terms += [(name, name) for name in continuous if quadratic]
    fit = _fit_and_test(
        cells, response, terms, blocks, whole("ss_type", ss_type, 2, 3), robust, alpha
    )
    fit.table.attrs |= {key: table.attrs[key] for key in table.attrs.keys() & {"currency"}}
    return fit


def lenth(
    table: pd.DataFrame, *, response: str, factors: Iterable[str], alpha: float = 0.05
) -> Anova:
    """Judge all effects of an unreplicated two-level design by Lenth's method.

    Of effects that a fraction aliases, the one of lowest order stands for the rest.

    Parameters
    ----------
    table
        A row for each observation. Replicates are averaged.
    response
        The column to explain.
    factors
        Columns with two levels each, orthogonal to each other.
    alpha
        Significance level.

    Returns
    -------
    Anova
        The effects and their tests. Its ``pse`` is the pseudo standard error.

    References
    ----------
    Lenth (1989), "Quick and Easy Analysis of Unreplicated Factorials", Technometrics 31(4),
    469-473.
    """
    names = _factors("lenth", table, factors)
    cells = cells_in(table, response, names, (), as_means=True)
    for factor in cells.factors.values():
        if len(factor.levels) != 2:
            raise InputError(
                f"{factor.name}: has {len(factor.levels)} levels, but Lenth's method needs 2."
            )
    terms: list[Term] = []
    taken = np.ones((len(cells.mean), 1))
    every = (t for size in range(1, len(names) + 1) for t in itertools.combinations(names, size))
    for term in itertools.islice(every, 50_000):
        if np.abs(taken.T @ (contrast := cells.columns(term))).max() < 0.5:
            terms.append(term)
            taken = np.hstack([taken, contrast])
        elif len(term) == 1:
            raise InputError(
                f"{term[0]}: is not orthogonal to the other factors, as Lenth's method needs."
            )
        if taken.shape[1] == len(taken):
            break
    return _fit_and_test(cells, response, terms, [], 3, False, alpha, by_lenth=True)


def _factors(function: str, table: pd.DataFrame, factors: Iterable[str]) -> list[str]:
    names = _names("factors", factors)
    if not isinstance(table, pd.DataFrame) or not names:
        raise InputError(f"{function} needs a table, and at least one factor.")
    return names


def _names(option: str, given: str | Iterable[str]) -> list[str]:
    if not isinstance(given, Iterable):
        raise InputError(f"{option}: found {shown(given)}, but it must be a list of columns.")
    return [given] if isinstance(given, str) else list(given)


def label_of(term: Term) -> str:
    return f"{term[0]}²" if len(set(term)) < len(term) else ":".join(map(str, term))


def _design_matrix(
    cells: Cells, terms: Sequence[Term]
) -> tuple[np.ndarray, dict[Term, np.ndarray]]:
    """Return the design matrix and each term's columns; raise if a term cannot be estimated."""
    dfs = {name: 1 if f.is_continuous else len(f.levels) - 1 for name, f in cells.factors.items()}
    widths = [math.prod(dfs[name] for name in term) for term in terms]
    ends = np.cumsum([1, *widths])
    fitting = int(np.searchsorted(ends, min(len(cells.mean), MAX_COLUMNS), "right")) - 1
    matrix = np.hstack([np.ones((len(cells.mean), 1)), *map(cells.columns, terms[:fitting])])
    places = {term: np.arange(ends[i], ends[i + 1]) for i, term in enumerate(terms[:fitting])}
    pivots = np.abs(np.diag(np.linalg.qr(matrix, mode="r")))
    weak = np.flatnonzero(pivots < 1e-8 * len(matrix) ** 0.5)
    if len(weak):
        term = next(each for each, own in places.items() if weak[0] in own)
        weights = np.linalg.lstsq(matrix[:, : weak[0]], matrix[:, weak[0]])[0]
        others = [
            label_of(t)
            for t, own in places.items()
            if t != term and np.abs(weights[own[own < weak[0]]]).sum() > 1e-6
        ]
        why = (
            f"it is aliased with {listed(others[:5])}, or a combination of its levels is missing"
            if others
            else "it has too few levels"
        )
    elif fitting < len(terms):
        term = terms[fitting]
        why = f"the model has {ends[-1]:,} parameters, and the table {len(matrix):,} distinct cells"
    else:
        return matrix, places
    raise InputError(
        f"The design cannot estimate {label_of(term)}: {why}. Lower the order, or leave a factor "
        "out."
    )


def _fit_and_test(
    cells: Cells,
    response: str,
    terms: list[Term],
    blocks: list[str],
    ss_type: int,
    robust: bool,
    alpha: float,
    *,
    by_lenth: bool = False,
) -> Anova:
    from statsmodels.regression.linear_model import WLS

    def least_squares(x: np.ndarray) -> Any:
        return WLS(cells.mean, x, cells.count, hasconst=True).fit(method="qr")

    alpha = number("alpha", alpha, 1e-12, 0.999)
    matrix, places = _design_matrix(cells, terms)
    full, parameters = least_squares(matrix), matrix.shape[1]
    squares = cells.within + cells.count * (cells.mean - matrix @ full.params) ** 2
    total = float(((cells.values - cells.values.mean()) ** 2).sum())
    residual_df = len(cells.values) - parameters
    if total == 0:
        raise InputError(
            f"{response}: has the same mean in every cell, so there is nothing to explain."
        )
    residual_ss = float(squares.sum()) if squares.sum() > 1e-24 * total else 0.0
    method = Method.LENTH if by_lenth or not residual_df else method_for(cells, parameters, robust)
    leverage = ((matrix @ full.normalized_cov_params) * matrix).sum(axis=1)
    is_orthogonal = np.allclose(full.normalized_cov_params * len(matrix), np.eye(parameters))
    has_two_levels = all(len(factor.levels) == 2 for factor in cells.factors.values())
    if method == Method.LENTH and not (is_orthogonal and has_two_levels):
        raise InputError(
            f"No degrees of freedom are left for error after {label_of(terms[-1])}. Lower the "
            "order, or add runs."
        )
    if robust and leverage.max() > 1 - 1e-9:
        raise InputError("robust: a run with leverage 1 leaves no variance to estimate. Add runs.")
    pse = pseudo_standard_error(2 * full.params[1:]) if method == Method.LENTH else None
    variance = residual_ss / residual_df if pse is None else (pse / 2) ** 2 * len(matrix)
    test_df = error_df(method, cells, parameters) if pse is None else len(terms) / 3

    def fitted(kept: np.ndarray) -> tuple[LinearFit, CellErrors | None]:
        x = matrix[:, kept]
        fit = full if len(kept) == parameters else least_squares(x)
        bread, errors = np.asarray(fit.normalized_cov_params), None
        if method == Method.HC3:
            covariance = bread @ ((x.T * (squares / (1 - leverage) ** 2)) @ x) @ bread
        elif method in (Method.CLASSICAL, Method.LENTH):
            covariance = variance * bread
        else:
            weights = bread @ (x.T * cells.count)
            errors = CellErrors(method, cells, weights, matrix, full.params, cells.count * leverage)
            covariance = errors.covariance
        return LinearFit(
            np.asarray(fit.params), bread, covariance, errors.by_run if errors else None
        ), errors

    whole_model, rows = fitted(np.arange(parameters)), {}
    for term, own in places.items():
        above = [at for t, at in places.items() if set(term) <= set(t) and len(t) > len(term)]
        model, errors = whole_model
        if ss_type == 2 and above:
            kept = np.setdiff1d(np.arange(parameters), np.concatenate(above))
            (model, errors), own = fitted(kept), np.searchsorted(kept, own)
        b, block = model.coefficients[own], np.ix_(own, own)
        metric = np.linalg.inv(model.unscaled[block])
        ss = float(b @ metric @ b)
        ss = ss if ss > 1e-22 * total else 0.0
        if errors is not None:
            test = errors.test(own, metric, ss)
        elif variance == 0:
            test = FRatio(math.inf if ss else 0.0, len(own), test_df)
        else:
            wald = float(b @ np.linalg.pinv(model.covariance[block], hermitian=True) @ b)
            test = FRatio(wald / len(own), len(own), test_df)
        partial_eta_sq = ss / (ss + residual_ss) if ss else 0.0
        rows[label_of(term)] = {
            "df": len(own),
            "ss": ss,
            "F": test.f,
            "p": special.fdtrc(test.df, test.error_df, test.f),
            "t": t_value(*test, test_df),
            "eta_sq": ss / total,
            "partial_eta_sq": partial_eta_sq if residual_df or not ss else math.nan,
            "omega_sq": max(ss - len(own) * variance, 0) / (total + variance),
            "effect": 2 * b[0] if len(own) == 1 else math.nan,
        }
    if len(rows) < len(terms) or "Residual" in rows:
        raise InputError(
            "Two terms have the same name. Rename the factor that has a colon, or is Residual."
        )
    rows["Residual"] = {"df": residual_df, "ss": residual_ss, "eta_sq": residual_ss / total}
    found = pd.DataFrame(list(rows.values()), pd.Index(list(rows), name="term"))
    found.insert(2, "ms", found["ss"] / found["df"].where(found["df"] > 0))
    return Anova(
        table=found,
        response=response,
        alpha=alpha,
        critical_t=-float(special.stdtrit(test_df, alpha / 2)),
        pse=pse,
        method=str(method),
        _error_df=test_df,
        _cells=cells,
        _places=places,
        _blocks=blocks,
        _model=whole_model[0],
        _fitted=matrix @ full.params,
    )
