"""Write the synthetic building loads: python datasets/scripts/buildings.py

Each is a schedule plus heating and cooling that follow Greensboro's typical year. It has a mean of
1, and the ratio of peak to mean that Peterson et al. (2021), Table 1, give for that building.
"""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy.signal import lfilter

import mgkit as mg

BUILDINGS = {  # open from and until, share of that on Saturday, per °C of heating and cooling, peak
    "small_office": (7, 18, 0.3, 0.004, 0.030, 5.8 / 2.8),
    "medium_office": (6, 20, 0.4, 0.025, 0.035, 71 / 32.3),
    "large_office": (6, 20, 0.4, 0.002, 0.035, 523 / 267),
    "warehouse": (8, 17, 0.5, 0.010, 0.020, 31 / 10.9),
}


def main() -> None:
    celsius = mg.read_weather("greensboro")["temp_air"].tz_localize(None)
    hour, weekday = celsius.index.hour.to_numpy(), celsius.index.day_of_week.to_numpy()
    loads = {}
    for name, (opens, closes, saturday, heating, cooling, peak) in BUILDINGS.items():
        in_use = np.clip(np.minimum(hour - opens + 1, closes - hour) / 2, 0, 1)
        in_use = in_use * np.select([weekday < 5, weekday == 5], [1, saturday], 0)
        climate = heating * (12 - celsius).clip(lower=0) + cooling * (celsius - 16).clip(lower=0)
        shape = in_use + climate * (0.25 + in_use)
        loads[name] = 1 + (peak - 1) * (shape - shape.mean()) / (shape.max() - shape.mean())
    heat = 0.15 + (16 - celsius).clip(lower=0) / 10  # hot water, and heating below 16 °C
    loads["building_heat"] = heat / heat.mean()
    table = pd.DataFrame(loads).add_suffix(" (kW)")
    assert table.min().min() > 0
    path = Path(__file__).parents[1] / "loads/synthetic_buildings.csv"
    table.to_csv(path, float_format="%.4f", index=False)
    office_meter(loads["large_office"], path.with_name("office_14_days"))


def office_meter(shape: pd.Series, stem: Path) -> None:
    """Write two weeks of an office's meter, with AR(1) noise, and its twelve monthly totals."""
    noise = lfilter([1], [1, -0.8], np.random.default_rng(1).normal(0, 0.025, len(shape)))
    hours = pd.date_range("2018-01-01", periods=len(shape), freq="h", name="time")
    year = pd.Series(400 * shape.to_numpy() * (1 + noise), hours, name="demand (kW)")
    year["2018-05-07":"2018-05-20"].to_csv(stem.with_suffix(".csv"), float_format="%.1f")
    totals = year.groupby(hours.month).sum().round(-2).astype(int).tolist()
    stem.with_suffix(".yaml").write_text(
        "description: Synthetic office, two weeks of May; learned, with the year's monthly totals\n"
        f"file: {stem.name}.csv\nlearn: true\nmonthly_kwh: {totals}\n"
    )


if __name__ == "__main__":
    main()
