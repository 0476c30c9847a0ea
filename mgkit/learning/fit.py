"""`learn`: check the trace and the options, and fit a process to each series."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import fields, replace
from typing import Any

import numpy as np
import pandas as pd

from mgkit.base.errors import InputError, InputWarning, number, one_of, suggest, whole
from mgkit.data.plausibility import (
    ASSUMED_UNIT,
    EXPORTS,
    HIDDEN_SOLAR,
    IMPOSSIBLE,
    MIDDAY_DIP,
    NET_METER,
    Finding,
)
from mgkit.data.series import STEPS_MIN, regular, resample, step_of
from mgkit.learning import screening
from mgkit.learning.decompose import fit_process
from mgkit.learning.inputs import Options, Table, check_trace
from mgkit.learning.model import Model
from mgkit.learning.process import Process
from mgkit.learning.remainder import MAX_ORDER, fit_correlation
from mgkit.learning.supply import fit_supply, is_named_wind, kind_of

MAX_SERIES = 50
KINDS = ("auto", "load", "solar", "wind", "plain")


def learn(
    trace: pd.Series | pd.DataFrame,
    *,
    monthly_kwh: Any = None,
    monthly_peak_kw: Any = None,
    temperature: Any = None,
    reference: Any = None,
    growth: float | Mapping[str, float] = 0.0,
    max_kw: float | Mapping[str, float] | None = None,
    kind: str | Mapping[str, str] = "auto",
    latitude: float | Mapping[str, float] | None = None,
    order: int | str = "bic",
    ma_order: int = 0,
    tails: str = "auto",
) -> Model:
    """Learn a trace's level, its daily and weekly pattern, and the AR process that remains.

    Parameters
    ----------
    trace
        Power [kW] at steps of 1 to 60 minutes over at least 3 days, NaN in gaps. The columns of
        a DataFrame are learned together and keep their correlation; the options up to
        ``latitude`` then take a dict by column name.
    monthly_kwh
        Twelve monthly totals [kWh], January first. They set the level through the year.
    monthly_peak_kw
        Twelve monthly peaks [kW], at the trace's step. They set how high each month reaches.
    temperature
        In place of totals: outdoor temperature [°C] over a year that includes the trace's days.
    reference
        In place of totals: a year of a similar site's power [kW], whose monthly shape is used.
    growth
        Yearly growth rate from the middle of the trace on, such as 0.02.
    max_kw
        A limit [kW] that no sampled value exceeds, such as the rating of a turbine.
    kind
        ``"load"`` adds what real buildings do outside a short trace: closed days, other seasons,
        and drift. ``"solar"`` learns a share of the clear-sky output, and ``"wind"`` a share of the
        rating. ``"plain"`` is the AR model alone. ``"auto"`` tells the first three from the trace.
    latitude
        Of a solar array [°]; else it is inferred from the trace and the totals.
    order
        The AR order, or the criterion that chooses it: ``"bic"`` or ``"aic"``.
    ma_order
        The number of MA terms.
    tails
        The residuals' distribution: ``"gaussian"``, ``"data"`` (empirical), or ``"auto"``, which is
        empirical if their skewness or kurtosis is over 3 standard errors from a Gaussian's.

    Returns
    -------
    Model
        The fitted model, to sample from, check and save.

    Warns
    -----
    InputWarning
        For each of the model's ``warnings``, such as a trace that shows one season only, or a
        reading so far above the rest that it is left out.

    Notes
    -----
    A load is level + scale * (pattern + spread * tail(z) + days), where z is a Gaussian ARMA
    process and days a slower one. docs/learning.md says how each term is fitted.

    Examples
    --------
    Learn from two weeks, and take the season from the monthly energy bills:

    >>> bills = mg.learning.monthly_bills(mg.read_trace("ouessant_2016"))
    >>> model = mg.learn(mg.read_trace("ouessant_14_days"), monthly_kwh=bills["kwh"])
    >>> model.step_min, len(model.trace), model.warnings
    (60, 336, ())
    """
    model = fit_model(
        trace,
        monthly_kwh=monthly_kwh,
        monthly_peak_kw=monthly_peak_kw,
        temperature=temperature,
        reference=reference,
        growth=growth,
        max_kw=max_kw,
        kind=kind,
        latitude=latitude,
        order=order,
        ma_order=ma_order,
        tails=tails,
    )
    for warning in model.warnings:
        warnings.warn(warning, InputWarning, stacklevel=2)
    return model


def fit_model(
    trace: pd.Series | pd.DataFrame,
    *,
    order: int | str = "bic",
    ma_order: int = 0,
    tails: str = "auto",
    is_lenient: bool = False,
    is_gross: bool = False,
    findings: Sequence[Finding] = (),
    **by_series: Any,
) -> Model:
    """Do what `learn` does, but leave the warnings in the model.

    ``findings`` are those from reading the files. The model keeps them with its own, so that they
    reach every answer that rests on it.
    """
    frame, notes = as_frame(trace)
    common = Options(
        order=one_of("order", order, ("bic", "aic"))
        if isinstance(order, str)
        else whole("order", order, 0, MAX_ORDER),
        ma_order=whole("ma_order", ma_order, 0, 24),
        tails=one_of("tails", tails, ("auto", "gaussian", "data")),
        is_lenient=is_lenient,
        is_gross=is_gross,
    )
    known = [each.name for each in fields(Options)]
    for key in by_series.keys() - known:
        raise InputError(f"{key}: learn has no such option. {suggest(key, known)}")
    given = {key: _by_name(key, value, list(frame)) for key, value in by_series.items()}
    processes, scores, kept = [], [], []
    for name in frame:
        prefix = f"{name}: " if frame.shape[1] > 1 else ""
        try:
            options = replace(common, **{key: by[name] for key, by in given.items() if name in by})
            number("growth", options.growth, -0.5, 0.5)
            frame[name], options, mended = _screened(frame[name], options)
            process, remainder, warned, odd = _fit_series(frame[name], options)
        except InputError as error:
            raise InputError(f"{prefix}{error}") from None
        processes.append(process)
        scores.append(remainder)
        notes += [prefix + x.text for x in mended if x.topic == IMPOSSIBLE]
        notes += [prefix + warning for warning in warned]
        own = [Finding(topic, prefix + text) for topic, text in (*mended, *odd)]
        kept += _still_open(findings, own, frame[name], options)
    correlation, pairs = np.ones((1, 1)), 0.0
    if len(processes) > 1:
        arma = [each.ar for each in processes], [each.ma for each in processes]
        correlation, pairs = fit_correlation(np.array(scores), *arma)
    return Model(
        processes=tuple(processes),
        step_min=step_of(frame),
        innovation_correlation=correlation,
        independent_pairs=pairs,
        trace=frame,
        remainder=pd.DataFrame(np.array(scores).T, frame.index, frame.columns),
        warnings=tuple(notes),
        _findings=tuple(dict.fromkeys(kept)),
    )


def _screened(series: pd.Series, options: Options) -> tuple[pd.Series, Options, list[Finding]]:
    """Return a series and its options as they can be fitted, and what had to be mended."""
    series, impossible = screening.without_impossible(series, options)
    if not options.is_lenient:
        check_trace(series, Table(series))
        return series, options, impossible
    series, lacking = screening.made_learnable(series)
    options, of_peaks = screening.with_possible_peaks(options)
    return series, options, impossible + lacking + of_peaks


def _still_open(
    of_files: Sequence[Finding], own: list[Finding], series: pd.Series, options: Options
) -> list[Finding]:
    """Return the findings that nothing settles. The fit's replace a reader's on the same topic."""
    settled = {HIDDEN_SOLAR, MIDDAY_DIP} if options.is_gross else set()
    if screening.agrees_with_totals(Table(series), options):
        settled.add(ASSUMED_UNIT)
    of_files = [finding for finding in of_files if finding.topic not in (IMPOSSIBLE, EXPORTS)]
    found = [finding for finding in (*of_files, *own) if finding.topic not in settled]
    net_meter = [finding for finding in found if finding.topic in (*NET_METER, MIDDAY_DIP)]
    return [finding for finding in found if finding not in net_meter[1:]]


def _fit_series(
    series: pd.Series, options: Options
) -> tuple[Process, np.ndarray, list[str], list[Finding]]:
    """Return a series' process, its remainder, the fit's warnings, and what is odd in a load."""
    table, kind = Table(series), one_of("kind", options.kind, KINDS)
    if kind == "auto":
        kind = kind_of(series, table, options)
    if options.latitude is not None and kind != "solar":
        raise InputError(f"latitude: applies only to solar, but the kind is {kind}.")
    if kind in ("solar", "wind"):
        try:
            process, scores, notes = fit_supply(series, table, replace(options, kind=kind))
        except InputError:
            if options.kind != "auto" or options.latitude is not None:
                raise
            kind = "plain"  # the guess was wrong; an error that is not the guess's comes again
        else:
            if options.kind == "auto" and kind == "wind" and not is_named_wind(series):
                notes += [
                    "By its shape the trace is taken for wind. If it is not, give kind='load'."
                ]
            return process, scores, notes, []
    odd = list(screening.findings_of_load(series, table, options)) if kind == "load" else []
    is_net = any(finding.topic in NET_METER for finding in odd) and not options.is_gross
    if is_net and options.max_kw is None:
        options = replace(options, max_kw=screening.net_meter_ceiling(series, options))
    return *fit_process(series, table, replace(options, kind=kind)), odd


def as_frame(trace: pd.Series | pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    """Return a trace as named columns at a step that divides the hour, and notes on any change."""
    if isinstance(trace, pd.DataFrame):
        names = [str(name) for name in trace.columns]
        if len(set(names)) < len(names) or not 1 <= len(names) <= MAX_SERIES:
            raise InputError(
                f"trace: found {len(names)} columns under {len(set(names))} names, but 1 to "
                f"{MAX_SERIES} are needed, each with a name of its own."
            )
        columns = {name: regular(trace.iloc[:, i], name) for i, name in enumerate(names)}
    else:
        trace = regular(trace)
        columns = {"load" if trace.name is None else str(trace.name): trace}
    frame, notes = pd.DataFrame(columns), []
    step, start = step_of(frame), frame.index[0]
    if step > 60:
        raise InputError(f"trace: its step is {step} minutes, but learning needs 60 or less.")
    if step not in STEPS_MIN:
        wider = min(each for each in STEPS_MIN if each > step)
        notes.append(f"The step of {step} minutes does not divide an hour, so {wider} is used.")
        frame = pd.DataFrame({name: resample(frame[name], step_min=wider) for name in frame})
    elif late := pd.Timedelta(minutes=start.minute % step, seconds=start.second):
        notes.append(
            f"The timestamps were moved {late.seconds / 60:g} minutes back, onto the clock."
        )
        frame.index = frame.index - late
    return frame, notes


def _by_name(option: str, value: Any, names: list[str]) -> dict[str, Any]:
    """Return an option's value for each series that it is given for."""
    if isinstance(value, Mapping | pd.DataFrame):
        for name in value:
            if str(name) not in names:
                raise InputError(f"{option}: no series is named {name!r}. {suggest(name, names)}")
        return {str(name): value[name] for name in value if value[name] is not None}
    is_for_all = option in ("growth", "temperature", "kind")
    if value is not None and len(names) > 1 and not is_for_all:
        raise InputError(
            f"{option}: say which series it is for, as in {option}={{{names[0]!r}: ...}}."
        )
    return {} if value is None else dict.fromkeys(names, value)
