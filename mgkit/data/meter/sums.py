"""Make the chosen channels into one trace, with its short gaps filled."""

import math

import numpy as np
import pandas as pd

from mgkit.base.display import counted
from mgkit.data.meter.job import Job
from mgkit.data.meter.quality import fill_and_report_gaps
from mgkit.data.series import regular, resample, step_of


def take_turns(one: pd.Series, other: pd.Series) -> bool:
    """Whether two series seldom flow at once, as with two tariffs, or a meter and its successor."""
    first, second = (each.index[each.abs() > 0] for each in (one, other))
    return len(first.intersection(second)) <= 0.2 * min(len(first), len(second))


def summed(added: list[pd.Series], taken: list[pd.Series], job: Job) -> pd.Series:
    """Return the sum of some traces less that of others, at their longest step."""
    if len(added + taken) == 1:
        return fill_and_report_gaps(added[0], job)
    step = math.lcm(*map(step_of, added + taken))
    parts = _joined(added, step)
    parts += [-x if x.sum() > 0 else x for x in _joined(taken, step)]  # or already negative
    parts = [fill_and_report_gaps(regular(each), job) for each in parts]
    table = pd.concat(parts, axis=1, sort=True).asfreq(f"{step}min")
    if partial := int((table.isna().any(axis=1) & table.notna().any(axis=1)).sum()):
        job.warnings.append(
            f"{counted(partial, 'step')} that not every channel has are left as NaN."
        )
    name = job.column if isinstance(job.column, str) else " + ".join(str(x.name) for x in added)
    return table.sum(axis=1, skipna=False).rename(name)


def _joined(traces: list[pd.Series], step: int) -> list[pd.Series]:
    """Return the traces at one step, with those that take turns made into one."""
    parts: list[pd.Series] = []
    for trace in traces:
        own = trace if step_of(trace) == step else resample(trace, step_min=step)
        at = next((i for i, each in enumerate(parts) if take_turns(each, own)), None)
        if at is None:
            parts.append(own)
            continue
        pair = pd.concat([parts[at], own], axis=1, sort=True)
        total, present = pair.sum(axis=1, min_count=1), pair.count(axis=1)
        # Where both usually have a value, a blank beside a zero is a gap and not the other's turn.
        is_gap = (present == 1) & (total == 0) & (np.mean(present == 2) > 0.5)
        parts[at] = total.mask(is_gap)
    return parts
