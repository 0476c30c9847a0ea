description: Synthetic, a daily wave about 50 kW with AR(4) noise
model: models/daily_wave.json
