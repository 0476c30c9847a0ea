"""Write the model of `daily_wave`: three independent ones add up to the learning paper's load."""

from pathlib import Path

import numpy as np

import mgkit as mg

trend = (150 + 100 * np.sin(2 * np.pi * np.arange(24) / 24)) / 3
model = mg.Model.from_parameters(
    {"load": trend}, ar=[0.2586, 0.2069, 0.1552, 0.0345], noise_kw=50 * 0.3448 / np.sqrt(3)
)
model.save(Path(__file__).parents[1] / "loads" / "models" / "daily_wave.json")
