"""Meter, weather and catalog files in; regular series, and solar and wind output, out."""

from mgkit.data.functions import read_functions
from mgkit.data.meter import how_read
from mgkit.data.renewables import solar_output, wind_output
from mgkit.data.series import resample

__all__ = ["how_read", "read_functions", "resample", "solar_output", "wind_output"]
