"""An ANOVA as a table, and its findings in sentences."""

import itertools

import numpy as np
import pandas as pd

from mgkit.base.display import (
    Shown,
    bullets,
    capital_first,
    counted,
    heading,
    listed,
    paragraph,
    table,
)
from mgkit.base.estimates import between, figure, rounded
from mgkit.doe.effects import Anova, is_fraction, terms_of
from mgkit.doe.fit import label_of
from mgkit.doe.terms import Term
from mgkit.engine.summary import LOSSES
from mgkit.report.labels import metric_label, path_labels
from mgkit.report.numbers import p_value, share_of

METHODS = {
    "classical": "against the residual, with one variance for all cells",
    "HC3": "with robust (HC3) standard errors",
    "Lenth": "by Lenth's method",
    "within cells": "against the runs within cells, each cell with its own variance",
    "between cells": "against the error between cells",
    "paired": "run by run, as the cells are paired",
}
_TERMS_SHOWN = 15
_SMALL = 0.01  # share of the variation below which an effect matters little


def summary(fit: Anova) -> Shown:
    labels, largest = term_labels(fit), fit.ranked[:_TERMS_SHOWN]
    rows = [
        (
            labels[label],
            f"{row['df']:.0f}",
            f"{row['ss']:.4g}",
            figure(row["F"]),
            p_value(row["p"]),
            share_of(row["eta_sq"]),
            between(*fit.effects.loc[label, ["effect", "ci_low", "ci_high"]]).text(),
        )
        for label, row in largest.iterrows()
    ]
    if more := len(fit.ranked) - len(rows):
        rest = share_of(fit.ranked["eta_sq"][_TERMS_SHOWN:].sum())
        rows.append((counted(more, "smaller term"), "", "", "", "", rest, ""))
    for label, row in fit.table.drop(fit.ranked.index).iterrows():
        rows.append(
            (label, f"{row['df']:,.0f}", f"{row['ss']:.4g}", "", "", share_of(row["eta_sq"]), "")
        )
    method = "ANOVA" if fit.pse is None else "Lenth's method"
    header = ["term", "df", "ss", "F", "p", "share of variation", "effect (interval)"]
    title = heading(f"{method} for {metric_label(fit.response)}")
    return title + table(header, rows) + paragraph(f"Terms are tested {METHODS[fit.method]}.")


def findings(fit: Anova) -> Shown:
    terms = terms_of(fit)
    ranked, labels = fit.ranked, path_labels(fit.factors)
    clear = ranked[ranked["p"] < fit.alpha]
    # If noise dominates, a term is judged by its share of the explained variation.
    large = clear[clear["eta_sq"] >= min(_SMALL, ranked["eta_sq"].sum() / 30)][:8]
    found = [
        _sentence(fit, terms[label], row["eta_sq"], i == 0)
        for i, (label, row) in enumerate(large.iterrows())
    ]
    if clear.empty:
        found.append(f"No factor has a clear effect on {metric_label(fit.response)}.")
    if len(clear) > len(large):
        found.append(
            "Also statistically significant, but smaller: "
            f"{counted(len(clear) - len(large), 'term')}, "
            f"explaining {share_of(clear['eta_sq'].sum() - large['eta_sq'].sum())} in all."
        )
    involved = {name for label in clear.index for name in terms[label]}
    if involved and (idle := [name for name in fit.factors if name not in involved]):
        found.append(f"No clear effect: {listed(labels[name] for name in idle)}.")
    if (left := fit.table.at["Residual", "eta_sq"]) > 0:
        found.append(
            f"{capital_first(share_of(left))} of the variation is left to chance, or to terms not "
            "in the model."
        )
    if is_fraction(fit) and not clear.empty:
        found.append(
            "The design is a fraction, so an effect may belong to an interaction that is aliased "
            "with it."
        )
    if not clear.empty and (by_chance := fit.alpha * len(ranked)) >= 0.5:
        found.append(
            f"Of {len(ranked)} terms without any effect, about {round(by_chance) or 1} would pass "
            "as significant."
        )
    return bullets(found)


def _sentence(fit: Anova, term: Term, share: float, is_first: bool) -> str:
    weight, labels = f"{share_of(share)} of the variation", path_labels(fit.factors)
    names = [labels[name] for name in term]
    if len(set(term)) < len(term):
        return f"The effect of {names[0]} is curved ({weight})."
    if len(term) > 2:
        return f"{listed(names)} act together ({weight})."
    means = fit.means(*term)
    error = max(means["se"].max() * 2, 1e-3 * np.ptp(means["mean"]))
    if len(term) == 2:
        for i in (0, 1):
            if change := _change_of_winner(
                fit, means.reorder_levels([term[i], term[1 - i]]), error
            ):
                return (
                    f"The winner among the levels of {names[i]} changes with {names[1 - i]} "
                    f"({weight}): {change}."
                )
        spans = means["mean"].groupby(level=1, sort=False).agg(np.ptp)
        if spans.max() - spans.min() < error:
            return f"The effect of {names[0]} turns with {names[1]} ({weight})."
        return (
            f"The effect of {names[0]} depends on {names[1]} ({weight}): it spans "
            f"{rounded(spans.max(), error)} "
            f"at {_level(spans.idxmax())}, and {rounded(spans.min(), error)} at "
            f"{_level(spans.idxmin())}."
        )
    is_ordered = pd.api.types.is_numeric_dtype(means.index)
    values = means["mean"] if is_ordered else means["mean"].sort_values()
    if not is_ordered or len(values) > 4:
        values = values.iloc[sorted({0, values.argmin(), values.argmax(), len(values) - 1})]
    steps = [f"{rounded(mean, error)} at {_level(level)}" for level, mean in values.items()]
    verb = "matters most" if is_first else "matters"
    course = f"{metric_label(fit.response)} goes from {' to '.join(steps)}"
    effect, low, high, origin, to = fit.effects.loc[label_of(term)]
    size = f"{between(effect, low, high).text()} from {_level(origin)} to {_level(to)}"
    return f"{names[0]} {verb} ({weight}): {course}. The effect is {size}."


def _change_of_winner(fit: Anova, means: pd.DataFrame, error: float) -> str:
    """Say where the best level of the first factor is clearly another one, if anywhere."""
    values, se = (means[name].unstack(sort=False) for name in ("mean", "se"))
    better = -values if fit.response in LOSSES else values
    clearest, text = fit.critical_t, ""
    for here, there in itertools.combinations(values.columns, 2):
        one, other = better[here].idxmax(), better[there].idxmax()
        if one == other:
            continue
        leads = (better.loc[one] - better.loc[other]).abs()[[here, there]]
        noise = np.hypot(se.loc[one], se.loc[other])[[here, there]]
        if (clearness := (leads / noise.clip(lower=1e-6 * error)).min()) > clearest:
            clearest = clearness
            text = "; ".join(
                f"at {_level(at)}, {_level(won)} gives {rounded(values.at[won, at], error)} "
                f"against {rounded(values.at[lost, at], error)} for {_level(lost)}"
                for at, won, lost in ((here, one, other), (there, other, one))
            )
    return text


def term_labels(fit: Anova) -> dict[str, str]:
    """Return each term of the table in words."""
    terms = terms_of(fit)
    words = path_labels(dict.fromkeys(name for term in terms.values() for name in term))
    return {label: " × ".join(words[name] for name in term) for label, term in terms.items()}


def _level(level: object) -> str:
    return figure(level, 4) if isinstance(level, float) else str(level)
