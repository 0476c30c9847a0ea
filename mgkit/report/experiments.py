"""An ANOVA as a table, and its findings in sentences."""

import numpy as np
import pandas as pd

from mgkit.base.display import Shown, bullets, counted, heading, listed, table
from mgkit.base.estimates import figure, rounded
from mgkit.doe.effects import Anova, terms_of
from mgkit.doe.terms import Term
from mgkit.report.labels import path_labels
from mgkit.report.numbers import p_value, share_of

_SMALL = 0.01  # share of the variation below which an effect matters little


def summary(fit: Anova) -> Shown:
    labels = term_labels(fit)
    rows = [
        (
            labels[label],
            f"{row['df']:.0f}",
            f"{row['ss']:.4g}",
            figure(row["F"]),
            p_value(row["p"]),
            share_of(row["eta_sq"]),
        )
        for label, row in fit.ranked[:15].iterrows()
    ]
    if more := len(fit.ranked) - len(rows):
        rest = share_of(fit.ranked["eta_sq"][15:].sum())
        rows.append((counted(more, "smaller term"), "", "", "", "", rest))
    for label, row in fit.table.drop(fit.ranked.index).iterrows():
        share = share_of(row["eta_sq"])
        rows.append((label, f"{row['df']:,.0f}", f"{row['ss']:.4g}", "", "", share))
    method = "ANOVA" if fit.pse is None else "Lenth's method"
    header = ["term", "df", "ss", "F", "p", "share of variation"]
    return heading(f"{method} for {fit.response}") + table(header, rows)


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
        found.append(f"No factor has a clear effect on {fit.response}.")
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
            f"{share_of(left)} of the variation is left to chance, or to terms not in the model."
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
    return f"{names[0]} {verb} ({weight}): {fit.response} goes from {' to '.join(steps)}."


def term_labels(fit: Anova) -> dict[str, str]:
    """Return each term of the table in words."""
    terms = terms_of(fit)
    words = path_labels(dict.fromkeys(name for term in terms.values() for name in term))
    return {label: " × ".join(words[name] for name in term) for label, term in terms.items()}


def _level(level: object) -> str:
    return figure(level, 4) if isinstance(level, float) else str(level)
