"""The trade-space panel: what should we build?"""

from collections.abc import Callable
from functools import partial
from typing import Any

import ipywidgets as w

from mgkit import doe, plots
from mgkit.base.display import paragraph, rendered
from mgkit.base.errors import InputError, number
from mgkit.base.estimates import from_ends
from mgkit.base.files import PathLike
from mgkit.data.documents import parse_value
from mgkit.panels.panel import Job, hint, labelled, row
from mgkit.panels.scenario import ScenarioPanel, hand_over
from mgkit.panels.sweep import Sweep
from mgkit.plots.style import picture
from mgkit.report.numbers import amount
from mgkit.scenario.site import Scenario
from mgkit.search.designs import Designs
from mgkit.search.trade import trade_space

_METRICS = [("chance that the power stays on", "survived"), ("resilience", "resilience")]


def _today(today: Designs, metric: str) -> str:
    row = today.table.iloc[0]
    score = from_ends(row, metric)
    what = (
        f"a chance of {score.percent()}"
        if metric == "survived"
        else f"a resilience of {score.text()}"
    )
    return paragraph(
        f"Today the site has {what}, and a capital of {amount(row['capital'])}. The capital "
        "of each design includes the equipment that it keeps."
    ).html


class TradeSpacePanel(Sweep):
    """Trade resilience against cost over a grid of designs.

    Parameters
    ----------
    scenario
        A scenario panel, in which a design can then be opened; a scenario, a name or a file.
    runs
        Runs of each design; the panel can change it.
    seed
        Seed of the Monte Carlo sample.

    Attributes
    ----------
    value
        The `mgkit.search.Designs`, or None before the first search. Reading it waits for one under
        way.
    """

    def __init__(
        self,
        scenario: ScenarioPanel | Scenario | PathLike = "island_base",
        *,
        runs: int = 1000,
        seed: int = 1,
    ) -> None:
        super().__init__(scenario, runs, seed)
        self._designs: Designs | None = None
        self._opened: Callable[[], None] = lambda: None
        self._metric = labelled(w.Dropdown, "Trade cost against", options=_METRICS)
        self._least = labelled(w.Text, "Require at least [%]", "250px", placeholder="no limit")
        self._design = w.Dropdown(
            description="Design", style={"description_width": "50px"}, layout={"width": "270px"}
        )
        self._shown.value = hint("Set the ranges and a requirement, and find the front.")
        pick = row(self._design, self._button("Open in scenario", self._open))
        self._build(
            ("generators", "solar", "wind", "batteries", "tanks"),
            [self._metric, self._least],
            "Find the front",
            [pick] if isinstance(scenario, ScenarioPanel) else [],
        )

    @property
    def value(self) -> Designs | None:
        self._worker.wait()
        return self._designs

    def _prepare(
        self, site: Scenario, factors: dict[str, list[Any]], runs: int
    ) -> Callable[[Job], None]:
        metric, at_least = self._metric.value, {}
        if typed := self._least.value.strip(" %"):
            at_least[metric] = number("Require at least", parse_value(typed, ""), 0, 100) / 100
        options: dict[str, Any] = {"at_least": at_least, "runs": runs, "seed": self._seed}

        def work(job: Job) -> None:
            design, progress = doe.full_factorial(factors), partial(self._progress, job)
            traded: dict[str, Any] = {"maximize": metric, "also": "capital"} | options
            found = trade_space(site, design, progress=progress, **traded)
            del traded["at_least"]
            today = trade_space(site, {"today": {}}, progress=False, **traded)
            html = picture(
                "Cost against resilience, with the Pareto front",
                partial(plots.trade_space, today=today),
                found,
                size=(8.2, 3.3),
            )
            first = list(found.front.index) if found.nearest is None else [found.nearest.name]
            labels = [
                (f"{i}{' ★' * (i in first)}: {', '.join(map(str, design.iloc[i]))}", i)
                for i in dict.fromkeys([*first, *found.table.index])
            ]
            parameters = {"factors": factors, "disturbances": [], "metric": metric} | options
            with job.showing():
                self._done = site, "05_trade_space", parameters, found.table.reset_index()
                self._designs, self._shown.value = (
                    found,
                    html + _today(today, metric) + rendered(found).html,
                )
                self._design.options, self._design.index = labels, 0
                self._set_idle("")

        return work

    def _open(self) -> None:
        if (designs := self.value) is None:
            raise InputError("There are no designs yet. Find the front first.")
        note = f"Design {self._design.value} is now in the scenario panel."
        if self._is_outdated:
            note += " It replaces what you changed there since; Undo brings that back."
        hand_over(self._source, designs.scenario(self._design.value), note)
        self._message.say(note, "note")
        self._opened()


def on_opening(panel: TradeSpacePanel, act: Callable[[], None]) -> None:
    """Call a function whenever a panel has opened a design in its scenario panel."""
    panel._opened = act
