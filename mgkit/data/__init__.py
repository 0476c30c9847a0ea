"""Meter, weather and catalog files in; regular series, and solar and wind output, out."""

from mgkit.data.entries import catalog
from mgkit.data.functions import read_functions
from mgkit.data.meter import how_read, read_trace
from mgkit.data.renewables import solar_output, wind_output
from mgkit.data.series import resample
from mgkit.data.weather import read_weather

__all__ = [
    "catalog",
    "how_read",
    "read_functions",
    "read_trace",
    "read_weather",
    "resample",
    "solar_output",
    "wind_output",
]
