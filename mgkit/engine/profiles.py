"""The kernel's profiles: one table of the fixed ones, and draws of the learned ones."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

import numpy as np

from mgkit.base.draws import fill_uniform, key_of
from mgkit.base.errors import InputError
from mgkit.data.series import restep
from mgkit.engine.reuse import NO_REUSE, Reuse
from mgkit.engine.timing import Timing, cached
from mgkit.learning.model import Model, clock_zone, course_of, digest_of, sampler_for
from mgkit.scenario.components import Load, Renewable
from mgkit.scenario.power import Power
from mgkit.scenario.profile import Profile

MAX_VALUES = 500_000_000  # in the table, or in one run's draws: 4 GB
_BLOCK_VALUES = 100_000
Draw = Callable[[int, np.ndarray], None]  # takes the first run, and fills [run, row, step]


@dataclass
class _Learned:
    """A model that runs draw from, and the rows that its series fill."""

    model: Model
    course: np.ndarray
    first_row: int
    drift_years: int
    users: list[str] = field(default_factory=list)


class Starts(NamedTuple):
    """The hours of the calendar among which the runs' beginnings are drawn."""

    hours: np.ndarray

    def of_runs(self, seed: np.uint64, first_run: int, count: int) -> np.ndarray:
        shares = np.zeros(count)
        if len(self.hours) > 1:
            fill_uniform(seed, key_of("start", "of the run"), first_run, shares)
        return self.hours[(shares * len(self.hours)).astype(np.int64)]


class _Draws:
    """One thread's draws from one model, in the steps of the runs."""

    def __init__(
        self, learned: _Learned, timing: Timing, seed: np.uint64, starts: Starts, reuse: Reuse
    ) -> None:
        self.model, self.timing, self.seed = learned.model, timing, seed
        self.starts, self.reuse = starts, reuse
        series, user = len(self.model.processes), min(learned.users)
        self.rows = slice(learned.first_row, learned.first_row + series)
        self.sampler = sampler_for(self.model, learned.course, key_of("profile", user))
        self.block = max(_BLOCK_VALUES // (series * timing.run_steps), 1)  # runs kept together
        source = digest_of(self.model), learned.drift_years, user
        self.key = source, timing, seed, hash(starts.hours.tobytes())

    def fill(self, first_run: int, out: np.ndarray) -> None:
        """Fill ``out[run, series, step]``, from what earlier designs drew if that was kept."""
        end = first_run + len(out)
        for first in range(first_run - first_run % self.block, end, self.block):
            low, high = max(first, first_run), min(first + self.block, end)
            part = out[low - first_run : high - first_run]
            if self.reuse.is_on:
                kept = self.reuse.get((self.key, first), partial(self._new_block, first))
                part[:] = kept[low - first : high - first]
            else:
                self._draw(low, part)

    def _new_block(self, first_run: int) -> np.ndarray:
        block = np.empty((self.block, len(self.model.processes), self.timing.run_steps))
        self._draw(first_run, block)
        return block

    def _draw(self, first_run: int, out: np.ndarray) -> None:
        model, timing, step = self.model, self.timing, self.timing.calendar.step_min
        per_hour = 60 // model.step_min
        offsets = per_hour * self.starts.of_runs(self.seed, first_run, len(out))
        if model.step_min == step and not timing.lead and out.flags.c_contiguous:
            self.sampler.fill(self.seed, first_run, offsets, out)
        else:
            values = np.empty((*out.shape[:2], timing.run_hours * per_hour))
            self.sampler.fill(self.seed, first_run, offsets, values)
            values = restep(values, model.step_min, step)
            out[:] = values[..., timing.lead : timing.lead + timing.run_steps]
        if any(process.floor_kw < 0 for process in model.processes):
            np.maximum(out, 0, out=out)


class Profiles:
    """Gives each component a row; components with the same profile share one."""

    def __init__(self, timing: Timing) -> None:
        self.timing = timing
        self._check_size(10)  # laying out one row takes several more for a moment
        self.rows = [np.ones(timing.calendar.steps)]
        self.drawn_rows = 0
        self._row_of: dict[object, int] = {}
        self._caps: dict[int, float] = {}
        self._learned: dict[object, _Learned] = {}

    def add(
        self, component: Load | Renewable, profile: Profile | None, data: Power, factor: float
    ) -> tuple[int, bool, float]:
        """Return a profile's row, whether that is one of the drawn rows, and the factor on it."""
        if data.model is not None:
            row = self._add_model(component.name, data, profile.drift_years if profile else 1)
            if isinstance(component, Renewable) and factor > 0:  # no draw exceeds the plant
                seen = 0.0 if data.trace is None else data.trace.max()
                cap = max(component.rated_kw / factor, seen)
                self._caps[row] = min(cap, self._caps.get(row, cap))
            return row, True, factor
        if profile is not None and profile.constant is not None:
            return 0, False, factor * profile.constant
        is_load = isinstance(component, Load)
        key = id(data if data.trace is None else data.trace), is_load
        return self._add(key, lambda: self.timing.row(profile, data, is_load)), False, factor

    def expected(self, row: int, is_drawn: bool) -> np.ndarray:
        """Return a row over the calendar; for a drawn one, its trend."""
        if not is_drawn:
            return self.rows[row]
        each = [each for each in self._learned.values() if each.first_row <= row][-1]
        trend = each.model.processes[row - each.first_row].trend_kw(
            each.course[row - each.first_row]
        )
        return restep(trend, each.model.step_min, self.timing.calendar.step_min)

    def add_repeating(self, hourly: tuple[float, ...]) -> int:
        """Return the row of hourly values that repeat every day, or every week."""
        return self._add(hourly, lambda: self.timing.of_list(np.array(hourly), 60, is_load=True))

    def drawer(self, seed: np.uint64, starts: Starts, reuse: Reuse = NO_REUSE) -> Draw:
        """Return one thread's function that fills the drawn rows of some runs."""
        draws = [
            _Draws(learned, self.timing, seed, starts, reuse) for learned in self._learned.values()
        ]

        def draw(first_run: int, drawn: np.ndarray) -> None:
            for of_model in draws:
                of_model.fill(first_run, drawn[:, of_model.rows])
            for row, cap in self._caps.items():
                np.minimum(drawn[:, row], cap, out=drawn[:, row])

        return draw

    def _add(self, key: object, make: Callable[[], np.ndarray]) -> int:
        if key not in self._row_of:
            self._check_size(len(self.rows) + 1)
            self._row_of[key] = len(self.rows)
            self.rows.append(make())
        return self._row_of[key]

    def _add_model(self, name: str, data: Power, drift_years: int) -> int:
        model, calendar = data.model, self.timing.calendar
        assert model is not None
        key = digest_of(model), drift_years  # all that share a model share its draw
        if key not in self._learned:
            self._check_size(5 * (self.drawn_rows + len(model.processes)))
            clock = partial(calendar.clock, clock_zone(model), model.step_min)
            course = cached(
                data, (calendar, drift_years), lambda: course_of(model, clock(), drift_years)
            )
            self._learned[key] = _Learned(model, course, self.drawn_rows, drift_years)
            self.drawn_rows += len(model.processes)
        self._learned[key].users.append(name)
        return self._learned[key].first_row + data.series

    def _check_size(self, rows: int) -> None:
        if rows * self.timing.calendar.steps > MAX_VALUES:
            raise InputError(
                f"The profiles over {self.timing.calendar.steps:,} steps would take more than "
                f"{MAX_VALUES:,} values. Shorten horizon_h or lengthen step_min."
            )
