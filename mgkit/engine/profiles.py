"""The kernel's profiles: one table of the fixed ones, and draws of the learned ones."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from mgkit.base.draws import key_of
from mgkit.base.errors import InputError
from mgkit.data.series import restep
from mgkit.engine.timing import Timing, cached
from mgkit.learning.model import Model, clock_zone, course_of, digest_of, sampler_for
from mgkit.scenario.components import Load, Renewable
from mgkit.scenario.power import Power
from mgkit.scenario.profile import Profile

MAX_VALUES = 500_000_000  # in the table, or in one run's draws: 4 GB


@dataclass
class _Learned:
    """A model that runs draw from, and the rows that its series fill."""

    model: Model
    course: np.ndarray
    first_row: int
    users: list[str] = field(default_factory=list)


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
            row = self._add_model(component.name, data)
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

    def add_daily(self, hourly: tuple[float, ...]) -> int:
        """Return the row of 24 values that repeat every day."""
        return self._add(hourly, lambda: self.timing.of_list(np.array(hourly), 60, is_load=True))

    def drawer(self, seed: np.uint64) -> Callable[[int, np.ndarray, np.ndarray], None]:
        """Return one thread's function to fill ``drawn`` for runs that begin at given hours."""
        timing, step = self.timing, self.timing.calendar.step_min
        samplers = [
            (each, sampler_for(each.model, each.course, key_of("profile", min(each.users))))
            for each in self._learned.values()
        ]

        def draw(first_run: int, hours: np.ndarray, drawn: np.ndarray) -> None:
            for each, sampler in samplers:
                per_hour, series = 60 // each.model.step_min, len(each.model.processes)
                is_direct = each.model.step_min == step and not timing.lead
                if is_direct and series == self.drawn_rows:
                    out = values = drawn[: len(hours)]
                else:
                    out = drawn[: len(hours), each.first_row : each.first_row + series]
                    values = np.empty((len(hours), series, timing.run_hours * per_hour))
                sampler.fill(seed, first_run, hours * per_hour, values)
                if values is not out:
                    values = restep(values, each.model.step_min, step)
                    out[:] = values[..., timing.lead : timing.lead + timing.run_steps]
                if any(process.floor_kw < 0 for process in each.model.processes):
                    np.maximum(out, 0, out=out)
            for row, cap in self._caps.items():
                np.minimum(drawn[: len(hours), row], cap, out=drawn[: len(hours), row])

        return draw

    def _add(self, key: object, make: Callable[[], np.ndarray]) -> int:
        if key not in self._row_of:
            self._check_size(len(self.rows) + 1)
            self._row_of[key] = len(self.rows)
            self.rows.append(make())
        return self._row_of[key]

    def _add_model(self, name: str, data: Power) -> int:
        model, calendar = data.model, self.timing.calendar
        assert model is not None
        key = digest_of(model)  # all that share a model share its draw
        if key not in self._learned:
            self._check_size(5 * (self.drawn_rows + len(model.processes)))
            clock = partial(calendar.clock, clock_zone(model), model.step_min)
            course = cached(data, calendar, lambda: course_of(model, clock(), is_planned=True))
            self._learned[key] = _Learned(model, course, self.drawn_rows)
            self.drawn_rows += len(model.processes)
        self._learned[key].users.append(name)
        return self._learned[key].first_row + data.series

    def _check_size(self, rows: int) -> None:
        if rows * self.timing.calendar.steps > MAX_VALUES:
            raise InputError(
                f"The profiles over {self.timing.calendar.steps:,} steps would take more than "
                f"{MAX_VALUES:,} values. Shorten horizon_h or lengthen step_min."
            )
