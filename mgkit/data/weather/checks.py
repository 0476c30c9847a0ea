"""Whether weather that was read makes sense."""

import numpy as np
import pandas as pd

from mgkit.data.calendar import DAY, YEAR
from mgkit.data.series import step_of

_MOST_LATE_H = 0.75  # clouds move the middle of the day by less; a mistaken stamp moves it by 1


def warnings_of(table: pd.DataFrame) -> list[str]:
    """Return what is odd about a table in standard form."""
    minutes, gaps = len(table) * step_of(table), table.isna().any(axis=1)
    found = []
    if minutes < YEAR:
        found.append(
            f"covers only {minutes / DAY:.0f} days, {table.index[0]:%d %B} to "
            f"{table.index[-1]:%d %B}. Runs must lie within them."
        )
    if gaps.any():
        found.append(f"{gaps.sum():,} steps lack a value, the first at {gaps.idxmax()}.")
    odd = {
        "ghi": ("W/m²", lambda x: 0 < x.max() < 10 and minutes > 30 * DAY),
        "temp_air": ("°C", lambda x: x.mean() > 40 or x.max() > 58),
        "wind_speed": ("m/s", lambda x: x.mean() > 16),
    }
    for key, (unit, is_odd) in odd.items():
        if key in table and is_odd(table[key]):
            found.append(
                f"{key} has a mean of {table[key].mean():.3g}, which is unlikely in {unit}. If it "
                "is in another unit, add that to its header."
            )
    if minutes >= 7 * DAY and abs(late_h := _sun_late_h(table)) > _MOST_LATE_H:
        found.append(
            f"The sun is highest {abs(late_h):.0f} h {'later' if late_h > 0 else 'earlier'} than "
            "it should be at this longitude. Check the longitude, utc_offset_h, and whether the "
            "stamps are in UTC, follow summer time or end their intervals."
        )
    return found


def _sun_late_h(table: pd.DataFrame) -> float:
    """Return by how much the middle of the day's irradiance follows solar noon; 0 if not known."""
    if "ghi" not in table or "longitude" not in table.attrs or table.index.tz is None:
        return 0.0
    times, ghi = table.index.tz_convert("UTC"), table["ghi"].fillna(0).to_numpy()
    minutes = 60 * times.hour + times.minute + table.attrs.get("sampled_min", step_of(table) / 2)
    season = 2 * np.pi * (times.day_of_year - 81) / 365
    minutes += 9.87 * np.sin(2 * season) - 7.53 * np.cos(season) - 1.5 * np.sin(season)
    middle = ghi @ np.exp(
        2j * np.pi * np.asarray(minutes + 4 * table.attrs["longitude"] - 720) / DAY
    )
    return float(np.angle(middle) * 12 / np.pi) if abs(middle) > 0.3 * ghi.sum() else 0.0
