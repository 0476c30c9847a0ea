"""Boilers, which back up a building's heat."""

from typing import Any

from mgkit.search.technologies.technology import Role, Technology


class BackupBoiler(Technology):
    kind = "boiler"
    role = Role.HEAT
    noun = "boilers"
    list_name = "boilers"
    entry = "boiler_backup"
    size_field = "rated_kw"
    backup = "boiler", "boiler_backup"

    @classmethod
    def backup_size(cls, power_kw: float, heat_kw: float) -> dict[str, Any]:
        return {"rated_kw": heat_kw}
