"""Daily and weekly patterns from few days, without mistaking noise for pattern.

A pattern is a sum of effects: one for every day, then for weekends, single weekdays and months.
Each effect is shrunk, harmonic by harmonic, by the share of it that noise would explain (the
James-Stein rule). Two weeks thus give a workday and a weekend; a year gives each day its own.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import fdtrc

_LEVEL = 0.002  # significance that an optional effect must reach, in one of its many bands
_WIDE_BANDS = (0, 1, 3, 7, 13, 25, 49, 97, 193, 385)  # first harmonic of each
_NARROW_BANDS = (*range(13), *_WIDE_BANDS[4:])


@dataclass(frozen=True)
class Days:
    """What kind of day each row of a day-by-step table is."""

    weekday: np.ndarray
    shape: np.ndarray  # months with enough data have a shape of their own
    shapes: int

    @property
    def weekend(self) -> np.ndarray:
        return (self.weekday >= 5).astype(int)

    def pick(self, week: np.ndarray) -> np.ndarray:
        """Return the row of a pattern for each day."""
        return week[self.shape, self.weekday]


def fit_pattern(table: np.ndarray, days: Days, *, strict: bool = False) -> tuple[np.ndarray, float]:
    """Return a pattern by shape, weekday and step, and the share of the noise that it absorbed.

    With ``strict`` even the daily and weekend effects must be significant.
    """
    shape, weekday = np.indices((days.shapes, 7))
    weekend, every = (weekday >= 5).astype(int), 0 * weekday
    effects = (  # the group of each cell of the week, the groups that it refines, how to shrink
        (every, None, _WIDE_BANDS if strict else _NARROW_BANDS, strict),
        (weekend, every, _WIDE_BANDS, strict),
        (weekday, weekend, _WIDE_BANDS, True),
        (shape, every, _WIDE_BANDS, True),
        (2 * shape + weekend, shape, _WIDE_BANDS, True),
    )
    week = np.full((days.shapes, 7, table.shape[1]), np.nanmean(table))
    absorbed_days = 0.0
    for groups, coarser, bands, tested in effects:
        rest, member = table - days.pick(week), days.pick(groups)
        if coarser is None:  # the weekend effect, not yet removed, must not count as noise
            within, known = days.weekend, 0
        else:  # leave out what was shrunk away from the coarser effect
            means, weights = _group_means(rest, days.pick(coarser), coarser.max() + 1)
            rest = rest - means[days.pick(coarser)]
            within, known = member, int(np.count_nonzero(weights))
        effect, absorbed = _effect(rest, member, within, groups.max() + 1, known, bands, tested)
        week, absorbed_days = week + effect[groups], absorbed_days + absorbed
    return week, absorbed_days / np.isfinite(table).mean(axis=1).sum()


def fit_spread(residuals: np.ndarray, days: Days) -> np.ndarray:
    """Return a pattern in proportion to the size of the residuals."""
    size = np.abs(residuals)
    week, _ = fit_pattern(size, days, strict=True)
    # Where the smooth fit dips far below the data, ordinary values would pass for extreme ones.
    shape, weekday = np.indices((days.shapes, 7))
    cells = 2 * shape + (weekday >= 5)
    local, _ = _group_means(size, days.pick(cells), 2 * days.shapes)
    hour = size.shape[1] // 24
    local = np.mean([np.roll(local, shift, axis=-1) for shift in range(-hour, hour + 1)], axis=0)
    return np.maximum(week, np.maximum(0.6 * local[cells], 0.02 * np.nanmean(size)))


def _group_means(
    table: np.ndarray, member: np.ndarray, count: int
) -> tuple[np.ndarray, np.ndarray]:
    """Return each group's mean day, and how many whole days of data it rests on."""
    belongs = (member == np.arange(count)[:, None]).astype(float)
    seen = belongs @ np.isfinite(table)
    return belongs @ np.nan_to_num(table) / np.maximum(seen, 1), seen.mean(axis=1)


def _effect(
    rest: np.ndarray,
    member: np.ndarray,
    within: np.ndarray,
    count: int,
    known: int,
    bands: tuple[int, ...],
    tested: bool,
) -> tuple[np.ndarray, float]:
    means, weights = _group_means(rest, member, count)
    centres, sizes = _group_means(rest, within, within.max() + 1)
    effect_df = int(np.count_nonzero(weights)) - known
    noise_df = sizes.sum() - np.minimum(sizes, 1).sum()
    if effect_df < 1 or noise_df < 0.5:
        return means * (known == 0), 0.0
    spectrum = np.fft.rfft(means)
    signal = weights @ np.abs(spectrum) ** 2 / effect_df
    noise = (np.abs(np.fft.rfft(np.nan_to_num(rest - centres[within]))) ** 2).sum(axis=0) / noise_df
    noise += 1e-12 * signal.max() + 1e-300
    shares = noise * np.where(np.arange(len(noise)), 2, 1)
    shares /= shares.sum()
    absorbed = shares[0] * (known == 0)  # the mean
    for low, high in zip(bands, (*bands[1:], len(signal)), strict=True):
        if low >= len(signal):
            break
        ratio = max(float(signal[low:high].sum() / noise[low:high].sum()), 1.0)
        terms = 2 * len(signal[low:high]) if low else 1
        real = not tested or fdtrc(terms * effect_df, terms * noise_df, ratio) < _LEVEL
        kept = (1 - 1 / ratio) * real
        spectrum[:, low:high] *= kept
        # Stein's degrees of freedom: choosing how much to keep absorbs a little more.
        freedom = kept * effect_df + min(2 / terms, effect_df) * (1 - kept) * (kept > 0)
        absorbed += freedom * shares[low:high].sum()
    return np.fft.irfft(spectrum, n=rest.shape[1]), absorbed
