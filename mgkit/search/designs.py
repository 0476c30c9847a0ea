"""`Designs`: what every search returns."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from mgkit.base.display import Showable, told
from mgkit.base.errors import InputError, shown, warn
from mgkit.base.estimates import ENDS
from mgkit.base.pareto import non_dominated
from mgkit.scenario.site import Scenario
from mgkit.search.goals import Goals, Scores


@dataclass(frozen=True, repr=False, eq=False)
class Designs(Showable):
    """Designs with their metrics, and which of them are on the Pareto front.

    Attributes
    ----------
    table
        A row for each design: its variables; each metric with ``_low`` and ``_high``, its 95 %
        interval; ``verdict`` if there is a requirement; and ``pareto``.
    message
        The outcome in words.
    objectives
        The metrics that were traded, each with ``"min"`` or ``"max"``.
    front
        The rows on the Pareto front, the best by the first objective on top.
    nearest
        If no design meets the requirement, the row that comes nearest; else None.
    """

    _topic: ClassVar[str] = "designs.summary"

    table: pd.DataFrame
    message: str
    objectives: dict[str, str]
    _scenarios: dict[Any, Scenario]
    _nearest: Any = None
    _choice: Any = None
    _goals: Goals | None = None

    @property
    def front(self) -> pd.DataFrame:
        """The rows on the Pareto front, the best by the first objective on top."""
        first, sense = next(iter(self.objectives.items()))
        rows = self.table[self.table["pareto"]]
        return rows.sort_values(first, ascending=sense == "min", kind="stable")

    @property
    def nearest(self) -> pd.Series | None:
        """The row that comes nearest to a requirement that nothing meets, else None."""
        return None if self._nearest is None else self.table.loc[self._nearest]

    def scenario(self, design: Any = None) -> Scenario:
        """Return the scenario of one design.

        Parameters
        ----------
        design
            A label in the index of ``table``. By default it is the recommended design, or else the
            first of ``front``; there is no default if no design meets the requirement.

        Returns
        -------
        Scenario
            The site with that design's changes.
        """
        if design is None and self._nearest is not None:
            raise InputError(f"{self.message} The nearest is scenario({self._nearest!r}).")
        if design is None:
            design = self.front.index[0] if self._choice is None else self._choice
            if "verdict" in self.table and self.table.at[design, "verdict"] != "met":
                warn(
                    f"No design is shown to meet the requirement. Design {design!r} does on "
                    "average, but its interval reaches beyond a limit. More runs would decide."
                )
        if design not in self._scenarios:
            raise InputError(f"design: {shown(design)} is not a row of the table.")
        return self._scenarios[design]


def designs_from(
    variables: pd.DataFrame,
    sites: Sequence[Scenario],
    scores: Sequence[Scores],
    goals: Goals,
    message: str,
    eligible: Any = True,
) -> Designs:
    """Return the table of some measured designs. Only ``eligible`` ones can be on the front."""
    columns: dict[str, Any] = {
        name + end: [getattr(each[name], key) if name in each else np.nan for each in scores]
        for name in dict.fromkeys(name for each in scores for name in each)
        if name not in variables
        for end, key in ENDS.items()
    }
    violations = np.array([goals.violation(each) for each in scores])
    if goals.requirement:
        columns["verdict"] = [goals.verdict(each) for each in scores]
    pareto = (violations == 0) & eligible
    values = np.array([goals.objectives(each) for each in scores])
    is_met = np.array([goals.verdict(design) == "met" for design in scores])
    if (pareto & is_met).any():
        pareto &= is_met
    if pareto.any():
        pareto[pareto] = non_dominated(values[pareto])
    nearest = None
    if not pareto.any():
        nearest = variables.index[np.lexsort((values[:, 0], violations))[0]]
    message = told("designs.with_requirement", message, goals, is_found=nearest is None)
    return Designs(
        variables.assign(**columns, pareto=pareto).rename_axis("design"),
        message,
        {name: "min" if sense > 0 else "max" for name, sense in goals.senses.items()},
        dict(zip(variables.index, sites, strict=True)),
        nearest,
        _goals=goals,
    )


def limits_of(designs: Designs, metric: str) -> list[float]:
    """Return the limits that a search had on a metric."""
    goals = designs._goals
    limits = () if goals is None else (goals.at_least, goals.at_most)
    return [limit[metric] for limit in limits if metric in limit]
