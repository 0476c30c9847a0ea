"""The answer that follows each change: a quick estimate first, and then a finer one."""

import math
from dataclasses import dataclass, field
from html import escape

import ipywidgets as w

from mgkit import plots
from mgkit.analysis.by_year import outlook
from mgkit.base.display import bullets, counted, duration, folded, paragraph, table
from mgkit.base.errors import InputError
from mgkit.base.estimates import figure
from mgkit.economics.life_cycle import cost
from mgkit.engine.result import Result
from mgkit.engine.simulation import simulate
from mgkit.panels.panel import hint
from mgkit.panels.wording import on_screen, page_on_screen
from mgkit.panels.worker import Job
from mgkit.panels.workspace import Pin
from mgkit.plots.style import cut, picture
from mgkit.report.answer import first_and_later
from mgkit.report.caveats.registry import texts_of
from mgkit.report.data_quality import findings_of, shown_first
from mgkit.report.differences import differences
from mgkit.report.numbers import amount
from mgkit.report.outlook import verdict
from mgkit.report.reasons import advice, main_cause
from mgkit.report.site import introduction
from mgkit.report.units import in_its_units, sign, units_of
from mgkit.scenario.editing import is_calm, outage_days
from mgkit.scenario.queries import first_onset_h
from mgkit.scenario.site import Scenario

QUICK_RUNS = 1000


@dataclass(frozen=True)
class Answer:
    """A result and the text of its three summary cards: a value, and a line beneath it."""

    result: Result
    price: tuple[str, str]
    cards: dict[str, tuple[str, str]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        site = self.result.scenario
        days = duration(24 * outage_days(site)) + " from the onset" * bool(first_onset_h(site))
        texts = {
            f"Power stays on for {days}": self.result.estimate("survived").percent(),
            "Resilience": self.result.estimate("resilience").text(),
        }
        for title, text in texts.items():
            value, _, interval = text.partition(" (")
            self.cards[title] = value, interval.rstrip(")") or "no run went otherwise"
        if is_calm(site):
            self.cards.clear()
            self.cards["Power stays on"] = "no outage", "Give an outage length to simulate one."
            self.cards["Resilience"] = "not tested", "No disturbance is set."
        elif not self.result.runs["survived"].any():
            self.cards[f"Power stays on for {days}"] = "in no run", next(iter(texts.values()))
        self.cards["Cost of energy (LCOED)"] = self.price


def _price(site: Scenario, seed: int) -> tuple[str, str]:
    try:
        found = cost(site, seed=seed)
    except InputError as error:
        return "unknown", on_screen(str(error).removeprefix(f"{site.name}: "))
    if found.lcoed == math.inf:
        return "none", "no energy is served"
    *_, low, high = found.estimate()
    line = f"{amount(found.capital)} of capital"
    if high > 1.01 * low:  # a narrower interval would not show in three digits
        line = f"{figure(low)} to {figure(high)}; {line}"
    return f"{sign()}{figure(found.lcoed)}/kWh", line


def _pin_name(number: int, name: str, pin: Scenario, site: Scenario) -> str:
    """Return the name that a pin was given, or else how it differs from the design in view."""
    if not name:
        first, *rest = differences(pin, site) or ["the same"]
        name = f"{first}, and {counted(len(rest), 'more change')}" if rest else first
    return f"{number}. {cut(name, 60)}"


def _compared(answers: dict[str, Answer]) -> str:
    sites = [answer.result.scenario for answer in answers.values()]
    outages = ["none" if is_calm(site) else duration(24 * outage_days(site)) for site in sites]
    rows = [
        [name, outage, *(f"{value} ({line})" for value, line in answer.cards.values())]
        for (name, answer), outage in zip(answers.items(), outages, strict=True)
    ]
    html = table(["design", "outage", "power stays on", "resilience", "LCOED"], rows).html
    if len(set(outages)) > 1:
        note = "These designs go through outages of different lengths, so they do not compare."
        html = f'<div class="mg-note">{note}</div>{html}'
    return html


class Outcome(w.VBox):
    """Cards, causes, the survival curve, pinned designs, the diagram and the assumptions."""

    def __init__(self, runs: int, seed: int) -> None:
        self.runs, self.seed = runs, seed
        self.answer: Answer | None = None
        self._refined: list[Answer] = []  # of the pins, and of the last design
        self.doubts, self.cards, self.reasons, self.status = top = [w.HTML() for _ in range(4)]
        rest = [w.HTML() for _ in range(5)]
        self.curve, self.compared, self.years, self.diagram, self.notes = rest
        super().__init__([*top, *rest])

    def say(self, text: str, *, is_stale: bool) -> None:
        self.status.value = f'<div role="status">{hint(text)}</div>'
        drawn_later = [self.reasons, self.years, self.diagram] if is_stale else []
        for each in (self.cards, self.curve, self.compared, *drawn_later):
            (each.add_class if is_stale else each.remove_class)("mg-stale")

    @in_its_units
    def work(self, site: Scenario, pinned: tuple[Pin, ...], job: Job) -> None:
        pins = {
            _pin_name(number, name, pin, site): self._answer_for(pin, job)
            for number, (name, pin) in enumerate(pinned, 1)
        }
        self._refined = list(pins.values())
        quick = simulate(site, runs=min(QUICK_RUNS, self.runs), seed=self.seed, progress=job.check)
        price = _price(site, self.seed)
        self._show(Answer(quick, price), pins, job)
        self._explain(quick, job)
        diagram = picture("One-line diagram of the site", plots.one_line, site)
        years = ""
        if site.changes_over_time:
            job.check()
            ahead = outlook(site, runs=min(QUICK_RUNS, max(self.runs, 2)), seed=self.seed)
            years = paragraph(verdict(ahead)).html + picture(
                "The chance in each year", plots.outlook, ahead
            )
        with job.showing():
            self.diagram.value, self.years.value = diagram, years
            for each in (self.diagram, self.years):
                each.remove_class("mg-stale")
        if self.runs > QUICK_RUNS:
            result = simulate(site, runs=self.runs, seed=self.seed, progress=job.check)
            self._explain(result, job)
            self._show(Answer(result, price), pins, job)
        self._refined += filter(None, [self.answer])

    def _answer_for(self, site: Scenario, job: Job) -> Answer:
        for answer in self._refined:
            if answer.result.scenario is site:
                return answer
        with units_of(site):
            result = simulate(site, runs=self.runs, seed=self.seed, progress=job.check)
            self._refined.append(answer := Answer(result, _price(site, self.seed)))
        return answer

    def _explain(self, result: Result, job: Job) -> None:
        job.check()
        site = result.scenario
        text = paragraph(main_cause(result), lead=True) + paragraph(advice(result))
        first, later = first_and_later(result)
        if is_calm(site) and result.runs["survived"].all():
            text = paragraph("No outage is simulated, so this says nothing of backup.", lead=True)
        text += bullets(filter(None, [introduction(site), *first]))
        notes = folded("What makes this look better than it may be", bullets(texts_of(later)))
        with job.showing():
            self.reasons.value = f'<div class="mg-reasons">{page_on_screen(text.html)}</div>'
            self.notes.value = page_on_screen(notes.html)
            self.reasons.remove_class("mg-stale")

    def _show(self, answer: Answer, pins: dict[str, Answer], job: Job) -> None:
        job.check()
        shown = {"this design": answer} | pins
        results = {name: each.result for name, each in shown.items()}
        curve = picture(
            "Chance that the power has stayed on, over time",
            plots.survival,
            results if pins else answer.result,
            size=(8.2, 2.5),
        )
        cards = "".join(
            f'<div class="mg-card">{escape(title)}<b>{escape(value)}</b><span>'
            f"{escape(line)}</span></div>"
            for title, (value, line) in answer.cards.items()
        )
        compared = _compared(shown)
        doubts = page_on_screen(shown_first(findings_of(answer.result.scenario)).html)
        runs = len(answer.result.runs)
        text = f"{runs:,} runs, seed {self.seed}, with 95 % intervals."
        if runs != self.runs:
            text = f"Quick estimate from {text} Refining…"
        with job.showing():
            self.answer, self.doubts.value = answer, doubts
            self.cards.value, self.curve.value = f'<div class="mg-cards">{cards}</div>', curve
            self.compared.value = compared if pins else ""
            self.say(text, is_stale=False)
