"""The study panel: which decision matters most?"""

from collections.abc import Callable
from functools import partial
from typing import Any

import ipywidgets as w
import pandas as pd

from mgkit import doe, plots
from mgkit.base.display import heading, rendered
from mgkit.base.files import PathLike
from mgkit.doe.effects import Anova
from mgkit.engine.metrics import METRICS
from mgkit.panels.panel import hint, labelled
from mgkit.panels.scenario import ScenarioPanel
from mgkit.panels.sweep import Done, Sweep
from mgkit.panels.worker import Job
from mgkit.plots.style import picture
from mgkit.report.labels import metric_label
from mgkit.scenario.site import Scenario


class StudyPanel(Sweep):
    """Run a full factorial study, and see which factors matter most.

    Parameters
    ----------
    scenario
        A scenario panel to follow, a scenario, a name from the catalog, or a file.
    runs
        Runs of each combination of levels; the panel can change it.
    seed
        Seed of the Monte Carlo sample.

    Attributes
    ----------
    value
        The table of runs, or None before the first study. Reading it waits for one under way.
    fit
        Its `mgkit.doe.Anova`, from which the table, the chart and the findings come; or None.
    """

    def __init__(
        self,
        scenario: ScenarioPanel | Scenario | PathLike = "island_base",
        *,
        runs: int = 200,
        seed: int = 1,
    ) -> None:
        super().__init__(scenario, runs, seed, ("generators", "batteries", "tanks", "disturbances"))
        self._fit: Anova | None = None
        responses = [
            (metric_label(name), name)
            for name, metric in METRICS.items()
            if not metric.only_if and name != "first_shortfall_h"
        ]
        self._response = labelled(w.Dropdown, "Explain", options=responses, value="resilience")
        self._shown.value = hint("Choose factors and their levels, and run the study.")
        self._build("study", {"response": self._response}, [self._response], "Run study")

    @property
    def value(self) -> pd.DataFrame | None:
        self._worker.wait()
        return None if self._done is None else self._done.table

    @property
    def fit(self) -> Anova | None:
        self._worker.wait()
        return self._fit

    def _prepare(
        self, site: Scenario, factors: dict[str, list[Any]], runs: int
    ) -> Callable[[Job], None]:
        model: dict[str, Any] = {"response": self._response.value, "order": min(len(factors), 2)}

        def work(job: Job) -> None:
            design, progress = doe.full_factorial(factors), partial(self._progress, job)
            table = doe.run(site, design, runs=runs, seed=self._seed, progress=progress)
            fit = doe.anova(table, factors=list(factors), **model)
            html = (heading("Findings") + fit.findings()).html
            html += picture("Pareto chart of the effects", plots.pareto_chart, fit)
            html += picture("Main effects", plots.main_effects, fit) + rendered(fit).html
            job.check()
            if len(factors) > 1:
                html += picture("Interactions of each pair of factors", plots.interactions, fit)
            parameters = {"factors": factors, "runs": runs, "seed": self._seed} | model
            with job.showing():
                self._fit = fit
                self._finish(Done(site, "04_factorial_study", parameters, table), html)

        return work
