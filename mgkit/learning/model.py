"""`Model`: one or more learned series, to draw from, show, save and load."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import tzinfo
from functools import cached_property
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
import pandas as pd

import mgkit
from mgkit.base.display import Showable
from mgkit.base.draws import key_of, seed_key
from mgkit.base.errors import InputError, number, shown, suggest, whole
from mgkit.base.files import PathLike, check_format, write_text
from mgkit.base.workers import Task, in_chunks, worker_count
from mgkit.data.calendar import timestamp
from mgkit.data.documents import read_document
from mgkit.data.plausibility import Finding
from mgkit.data.series import MAX_STEPS, STEPS_MIN
from mgkit.data.stored import frame_from_dict, frame_to_dict
from mgkit.learning import ensemble, parametric
from mgkit.learning.arma import variance
from mgkit.learning.diagnostics import Diagnostics, diagnose
from mgkit.learning.process import Process
from mgkit.learning.sampler import Sampler

FORMAT = 3
MAX_VALUES = 500_000_000  # in one table of draws: 4 GB


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Model(Showable):
    """Stochastic processes of load or supply, from `mgkit.learn`, `from_parameters` or `load`.

    Attributes
    ----------
    names
        The names of the series.
    processes
        The parameters of each series, in that order; `parameters` tabulates the main ones.
    step_min
        The time step of the trace and of every sample [min].
    innovation_correlation
        Correlation matrix of the series' innovations.
    independent_pairs
        Effective sample size behind that correlation; 0 if it was not estimated.
    trace
        What the model was learned from [kW], a column a series; None for a parametric model.
    remainder
        The trace less level and pattern, on a standard normal scale; None for a parametric model.
    warnings
        Limits of the fit, such as a trace that shows one season only.
    """

    _topic: ClassVar[str] = "learning.model_summary"

    processes: tuple[Process, ...]
    step_min: int
    innovation_correlation: np.ndarray
    independent_pairs: float = 0.0
    trace: pd.DataFrame | None = None
    remainder: pd.DataFrame | None = None
    warnings: tuple[str, ...] = ()
    _findings: tuple[Finding, ...] = ()
    _ensembles: dict[bool, ensemble.Ensemble] = field(default_factory=dict, init=False)

    @property
    def names(self) -> list[str]:
        """The names of the series."""
        return [process.name for process in self.processes]

    @classmethod
    def from_parameters(
        cls,
        trend_kw: Any,
        *,
        noise_kw: Any,
        ar: Any = (),
        ma: Any = (),
        correlation: Any = 0.0,
        step_min: int = 60,
        nonnegative: bool = True,
    ) -> "Model":
        """Build a parametric model: a periodic trend plus ARMA noise.

        The noise is ``x[t] = sum(ar[i] x[t-i]) + e[t] + sum(ma[i] e[t-i])``.

        Parameters
        ----------
        trend_kw
            The trend [kW]: one value, a day of them from midnight, or a week from Monday. A dict of
            these gives several series; ``noise_kw``, ``ar`` and ``ma`` may then be dicts too.
        noise_kw
            Standard deviation of the Gaussian innovations e [kW].
        ar, ma
            Coefficients from lag 1 on. The AR part must be stationary.
        correlation
            Between the series' innovations: one number, or a matrix.
        step_min
            The time step [min]; it must divide 60.
        nonnegative
            Whether sampled power is clipped at zero.

        Returns
        -------
        Model
            A model without parameter uncertainty. A single series is named ``"load"``.

        Examples
        --------
        >>> mg.Model.from_parameters({"load": 150, "supply": 170}, noise_kw=17, ar=[0.6]).names
        ['load', 'supply']
        """
        if step_min not in STEPS_MIN:
            raise InputError(f"step_min: found {step_min}, but it must divide 60.")
        names = [str(name) for name in trend_kw] if isinstance(trend_kw, Mapping) else ["load"]
        given = {"trend_kw": trend_kw, "noise_kw": noise_kw, "ar": ar, "ma": ma}
        columns = [parametric.by_name(option, value, names) for option, value in given.items()]
        processes = tuple(
            parametric.process_from(name, int(step_min), nonnegative, *(c[name] for c in columns))
            for name in names
        )
        matrix = parametric.correlation_matrix(correlation, whole("series", len(names), 1))
        return cls(processes=processes, step_min=int(step_min), innovation_correlation=matrix)

    def parameters(self) -> pd.DataFrame:
        """Return the main parameters with their standard errors.

        Returns
        -------
        DataFrame
            ``value`` and ``se`` by series and parameter: ``mean_kw``, ``noise_kw`` (the
            innovations' standard deviation, on average), ``ar1``, ..., ``ma1``, ..., and for each
            earlier series the ``correlation with`` its innovations. The errors are those of the
            fit to the trace; an unknown season and drift add to that of the mean in `sample`.
        """
        rows = {}
        for i, each in enumerate(self.processes):
            mean_kw = float(each.monthly_kw.mean())
            mean_se = np.linalg.norm(each.monthly_kw @ each.level_error) / 12
            rows[each.name, "mean_kw"] = mean_kw, mean_se
            noise_kw = each.mean_kw * np.sqrt(np.mean(each.spread**2) / variance(each.ar, each.ma))
            rows[each.name, "noise_kw"] = noise_kw, noise_kw * each.spread_error
            labels = [f"ar{lag + 1}" for lag in range(len(each.ar))]
            labels += [f"ma{lag + 1}" for lag in range(len(each.ma))]
            errors = np.sqrt(np.abs(each.arma_covariance.diagonal()))
            for label, *row in zip(labels, [*each.ar, *each.ma], errors, strict=True):
                rows[each.name, label] = tuple(row)
            for other, rho in zip(self.names[:i], self.innovation_correlation[i], strict=False):
                se = (1 - rho**2) / np.sqrt(self.independent_pairs or np.inf)
                rows[each.name, f"correlation with {other}"] = rho, se
        index = pd.MultiIndex.from_tuples(rows, names=["series", "parameter"])
        return pd.DataFrame(list(rows.values()), index, ["value", "se"])

    def diagnostics(self, *, series: str | None = None) -> Diagnostics:
        """Check the goodness of fit of a learned series.

        Parameters
        ----------
        series
            Its name; needed if the model has several.

        Returns
        -------
        Diagnostics
            ACF and PACF checks, and the Ljung-Box, augmented Dickey-Fuller and Jarque-Bera tests.
            The last is corrected for autocorrelation.
        """
        position = position_of(self, series)
        if self.remainder is None or self.remainder.iloc[:, position].count() < 24:
            raise InputError("This model has no remainder to check: it has no trace, or no noise.")
        return diagnose(self.processes[position], self.remainder.iloc[:, position], self.step_min)

    def sample(
        self,
        *,
        runs: int = 200,
        start: Any = None,
        horizon_h: float = 8760,
        seed: int = 1,
        uncertainty: bool = True,
        workers: int | None = None,
    ) -> pd.DataFrame:
        """Draw a Monte Carlo sample of power over time.

        Parameters
        ----------
        runs
            Number of sample paths.
        start
            A date and time; by default 1 January of the trace's year, or of 2018 without a trace.
        horizon_h
            Length of each run [h], a whole number of steps.
        seed
            The same seed gives the same runs, with any number of workers.
        uncertainty
            Whether each run draws its own parameters from their sampling distribution, and for a
            load its own season, drift and slow process.
        workers
            Number of threads; one for each core by default.

        Returns
        -------
        DataFrame
            Power [kW], a row a step and a column a run. With several series the columns are
            (series, run), so ``sample["load"]`` is one of them.

        Examples
        --------
        >>> bills = mg.learning.monthly_bills(mg.read_trace("ouessant_2016"))
        >>> model = mg.learn(mg.read_trace("ouessant_14_days"), monthly_kwh=bills["kwh"])
        >>> model.sample(runs=50, start="2027-01-01", horizon_h=168).shape
        (168, 50)
        """
        runs, index = whole("runs", runs, 1), steps_of(self, start, horizon_h)
        size = runs * len(self.processes) * len(index)
        if size > MAX_VALUES:
            raise InputError(
                f"runs: {runs:,} runs of {len(index):,} steps are {size:,} values, and the limit "
                f"is {MAX_VALUES:,}. Draw fewer runs or a shorter horizon."
            )
        out = np.empty((runs, len(self.processes), len(index)))
        course, key = course_of(self, index.tz_localize(None)), seed_key(seed)

        def make_task() -> Task:
            sampler = sampler_for(self, course, key_of("model"), uncertainty)
            return lambda first, count: sampler.fill(
                key, first, np.zeros(count, np.int64), out[first : first + count]
            )

        chunk = max(2_000_000 // out[0].size, 1)
        in_chunks(make_task, runs, chunk=chunk, workers=worker_count(workers), progress=None)
        columns = pd.RangeIndex(runs, name="run")
        if len(self.processes) > 1:
            columns = pd.MultiIndex.from_product([self.names, columns], names=["series", "run"])
        values = out.transpose(1, 0, 2).reshape(-1, len(index)).T
        return pd.DataFrame(values, index, columns, copy=False)

    def save(self, path: PathLike) -> Path:
        """Write the model, with its trace, as JSON.

        Parameters
        ----------
        path
            The file. A scenario can name it as a ``profile``.

        Returns
        -------
        Path
            The file that was written.
        """
        return write_text(path, json.dumps(self.to_dict(), allow_nan=False) + "\n")

    @classmethod
    def load(cls, path: PathLike) -> "Model":
        """Read a model from a file.

        Parameters
        ----------
        path
            A file that `save` wrote.

        Returns
        -------
        Model
            The model, which gives the same samples as the one saved.
        """
        return cls.from_dict(read_document(path).content, name=str(path))

    def to_dict(self) -> dict[str, Any]:
        """Return the model as plain lists and numbers.

        Returns
        -------
        dict
            What `save` writes and `from_dict` reads.
        """
        return {
            # A model without the newer terms stays one that older versions can open.
            "format": max(3 if x.walk else 1 if x.kind == "plain" else 2 for x in self.processes),
            "content": "mgkit model",
            "version": mgkit.__version__,
            "step_min": self.step_min,
            "warnings": list(self.warnings),
            "data_quality": [finding._asdict() for finding in self._findings],
            "innovation_correlation": self.innovation_correlation.tolist(),
            "independent_pairs": self.independent_pairs,
            "processes": [process.to_dict() for process in self.processes],
            "trace": None if self.trace is None else frame_to_dict(self.trace),
            "remainder": None if self.remainder is None else frame_to_dict(self.remainder),
        }

    @classmethod
    def from_dict(cls, content: Any, *, name: str = "model") -> "Model":
        """Rebuild a model from plain lists and numbers.

        Parameters
        ----------
        content
            From `to_dict`.
        name
            What an error message calls it.

        Returns
        -------
        Model
            The model, with its arrays checked for shape and range.
        """
        if not isinstance(content, dict) or content.get("content") != "mgkit model":
            raise InputError(f"{name}: this is not a model that Model.save wrote.")
        check_format(name, content.get("format"), FORMAT)
        try:
            step = STEPS_MIN[STEPS_MIN.index(content["step_min"])]
            processes = tuple(Process.from_dict(each, step) for each in content["processes"])
            correlation = np.array(content["innovation_correlation"], dtype=float)
            if not processes or not (np.abs(correlation) <= 1 + 1e-9).all():
                raise ValueError("it has no series, or a correlation beyond 1")
            return cls(
                processes=processes,
                step_min=step,
                innovation_correlation=correlation.reshape(len(processes), len(processes)),
                independent_pairs=float(content["independent_pairs"]),
                trace=content["trace"] and frame_from_dict(content["trace"]),
                remainder=content["remainder"] and frame_from_dict(content["remainder"]),
                warnings=tuple(map(str, content["warnings"])),
                _findings=tuple(
                    Finding(str(finding["topic"]), str(finding["text"]))
                    for finding in content.get("data_quality", ())
                ),
            )
        except (KeyError, TypeError, ValueError) as error:
            raise InputError(f"{name}: the model is damaged ({error!r}).") from None

    @cached_property
    def _digest(self) -> bytes:
        return hashlib.sha256(repr([each.to_dict() for each in self.processes]).encode()).digest()

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_ensembles": {}}


# Helpers for other layers. As methods they would become part of Model's public interface.


def position_of(model: Model, series: str | None, option: str = "series") -> int:
    """Return which process a name stands for; None will do if there is only one."""
    if series is None and len(model.processes) == 1:
        return 0
    if series not in model.names:
        problem = "name one" if series is None else f"{shown(series)} is not one"
        raise InputError(f"{option}: {problem} of the model's. {suggest(series, model.names)}")
    return model.names.index(series)


def findings_of_model(model: Model) -> tuple[Finding, ...]:
    """Return what is doubtful in the data that a model was learned from."""
    return model._findings


def digest_of(model: Model) -> bytes:
    """Return a key that is the same for copies of one model, such as an embedded scenario holds."""
    return model._digest


def clock_zone(model: Model) -> tzinfo | None:
    """Return the time zone whose wall clock the model's patterns follow."""
    return None if model.trace is None else model.trace.index.tz


def steps_of(model: Model, start: Any, horizon_h: float) -> pd.DatetimeIndex:
    """Return the times of a draw; by default from 1 January of the trace's year."""
    steps = number("horizon_h", horizon_h, 1e-3) * 60 / model.step_min
    if abs(steps - round(steps)) > 1e-6 or steps > MAX_STEPS:
        raise InputError(
            f"horizon_h: found {horizon_h:g}, but it must be a whole number of the model's "
            f"{model.step_min}-minute steps, at most {MAX_STEPS:,}."
        )
    year = 2018 if model.trace is None else model.trace.index[0].year
    first = timestamp("start", f"{year}-01-01" if start is None else start, clock_zone(model))
    if first.minute % model.step_min or first.second:
        raise InputError(f"start: {first} does not begin a step of {model.step_min} minutes.")
    return pd.date_range(first, periods=round(steps), freq=f"{model.step_min}min", name="time")


def course_of(model: Model, clock: pd.DatetimeIndex, drift_years: int = 0) -> np.ndarray:
    """Return the deterministic terms of each series at some wall-clock times."""
    course = [process.course(clock, drift_years=drift_years) for process in model.processes]
    return np.stack(course, dtype=course[0].dtype)


def sampler_for(
    model: Model, course: np.ndarray, key: np.uint64, uncertain: bool = True
) -> Sampler:
    """Return one thread's sampler over a course, for the random stream with this key."""
    if uncertain not in model._ensembles:
        fit = model.processes, model.innovation_correlation, model.independent_pairs
        model._ensembles[uncertain] = ensemble.build(
            *fit, members=ensemble.MEMBERS if uncertain else 1
        )
    return Sampler(model._ensembles[uncertain], course, key)
