"""Wind turbines."""

from mgkit.search.technologies.supply import RenewablePlant


class WindTurbine(RenewablePlant):
    kind = "wind"
    noun = "wind turbines"
    list_name = "wind"
    entry = "wind_installed"
    weather_columns = {"wind_speed"}
