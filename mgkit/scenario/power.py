"""Power over time once it has been read, wherever it came from."""

from typing import Any

import numpy as np
import pandas as pd

from mgkit.base.errors import InputError
from mgkit.data.series import step_of
from mgkit.learning.model import Model, position_of


class Power:
    """A profile's trace or model. In ``cache`` the engine keeps it laid out on calendars."""

    def __init__(self, trace: pd.Series | None, mean_kw: float, typical_high_kw: float) -> None:
        self.trace, self.mean_kw, self.typical_high_kw = trace, mean_kw, typical_high_kw
        self.model: Model | None = None
        self.series = 0
        self.step_min = 60 if trace is None else step_of(trace)
        self.hours = 0 if trace is None else len(trace) * self.step_min // 60
        self.cache: dict[Any, Any] = {}

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"cache": {}}

    @classmethod
    def of_values(cls, values: np.ndarray | pd.Series) -> "Power":
        array = np.asarray(values)
        labels = values.index if isinstance(values, pd.Series) else range(len(array))
        if np.isnan(array).any():
            raise InputError(
                f"{np.isnan(array).sum():,} values are missing, the first at "
                f"{labels[int(np.isnan(array).argmax())]}. Fill them, or set learn: true, which "
                "needs no value in a gap."
            )
        # Solar meters show a little standby use at night; the engine counts that as zero.
        if array.min() < -0.01 * max(array.max(), 0):
            raise InputError(
                f"found {array.min():g} at {labels[int(array.argmin())]}, but power cannot be "
                "negative. For a net meter, give the site's own use as the load."
            )
        trace = values if isinstance(values, pd.Series) else None
        return cls(trace, float(array.mean()), float(np.quantile(array, 0.99)))

    @classmethod
    def of_model(cls, model: Model, column: str | None) -> "Power":
        series = position_of(model, column, "column")
        process = model.processes[series]
        trace = None if model.trace is None else model.trace.iloc[:, series]
        high = process.monthly_kw.max() * (1 + process.pattern.max())
        if process.supply and trace is not None:
            high = trace.quantile(0.99)
        data = cls(trace, float(process.monthly_kw.mean()), float(high))
        data.model, data.series, data.step_min = model, series, model.step_min
        return data
