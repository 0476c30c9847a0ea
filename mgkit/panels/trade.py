"""The trade-space panel: what does resilience cost?"""

from collections.abc import Callable
from functools import partial
from typing import Any

import ipywidgets as w

from mgkit import doe, plots
from mgkit.base.display import paragraph, rendered
from mgkit.base.errors import InputError, warn
from mgkit.base.estimates import from_ends
from mgkit.base.files import PathLike
from mgkit.economics.prices import SIZES, is_free
from mgkit.panels.entry import Entry
from mgkit.panels.panel import hint, labelled, row
from mgkit.panels.scenario import ScenarioPanel
from mgkit.panels.sweep import Done, Sweep
from mgkit.panels.worker import Job
from mgkit.plots.style import picture
from mgkit.report.numbers import amount
from mgkit.scenario.litres import stored_name
from mgkit.scenario.site import Scenario
from mgkit.search.designs import Designs
from mgkit.search.expansion import allow_expansion
from mgkit.search.trade import trade_space

_METRICS = [("chance that the power stays on", "survived"), ("resilience", "resilience")]
_EXPANDED = (
    "The units that the site has are paid for. Any more are bought at their own price, or else at "
    "the catalog's."
)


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
        lists = ("generators", "solar", "wind", "batteries", "tanks")
        super().__init__(scenario, runs, seed, lists)
        self._designs: Designs | None = None
        self._opened: Callable[[], None] = lambda: None
        self._metric = labelled(w.Dropdown, "Trade cost against", options=_METRICS)
        self._least = Entry("Require at least [%]", "no limit", high=100)
        self._least.control.remove_class("mg-entry").add_class("mg-field")
        self._design = labelled(w.Dropdown, "Design").add_class("mg-short")
        self._shown.value = hint("Set the ranges and a requirement, and find the front.")
        settings = {"metric": self._metric, "at_least": self._least.control}
        options = [*settings.values(), self._least.message]
        after = self._build("trade_space", settings, options, "Find the front")
        if isinstance(scenario, ScenarioPanel):
            after.children = [row(self._design, self._button("Open in scenario", self._open))]

    @property
    def value(self) -> Designs | None:
        self._worker.wait()
        return self._designs

    def _check_factor(self, site: Scenario, path: str) -> None:
        owner, _, field = path.rpartition(".")
        if stored_name(field, SIZES) in SIZES and getattr(
            part := site.get(owner), "existing", False
        ):
            raise InputError(
                f"{part.name} exists already, so its size is fixed. To buy more, vary its units, "
                "or add a new one to the site."
            )

    def _prepare(
        self, site: Scenario, factors: dict[str, list[Any]], runs: int
    ) -> Callable[[Job], None]:
        metric, at_least = self._metric.value, {}
        if (least := self._least.read()) is not None:
            at_least[metric] = least
        note = ""
        counts = [path for path in factors if path.endswith(".count")]
        parts = [site.get(path.removesuffix(".count")) for path in counts]
        if any(part.existing is True or is_free(part) for part in parts):
            site, note = allow_expansion(site), paragraph(_EXPANDED).html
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
                (f"#{i}{' ★' * (i in first)}: {', '.join(map(str, design.iloc[i]))}", i)
                for i in dict.fromkeys([*first, *found.table.index])
            ]
            parameters = {"factors": factors, "disturbances": [], "metric": metric} | options
            with job.showing():
                self._designs = found
                self._design.options, self._design.index = labels, 0
                done = Done(site, "05_trade_space", parameters, found.table.reset_index())
                self._finish(done, html + _today(today, metric) + note + rendered(found).html)

        return work

    def _open(self) -> None:
        self._finished()
        assert self._designs is not None
        note = f"The site is now design #{self._design.value}."
        if self._is_outdated:
            note += " It replaces what you changed since the run; Undo brings that back."
        self._workspace.change(self._designs.scenario(self._design.value))
        warn(note)
        self._opened()


def on_opening(panel: TradeSpacePanel, act: Callable[[], None]) -> None:
    """Call a function whenever a panel has opened a design in its scenario panel."""
    panel._opened = act
