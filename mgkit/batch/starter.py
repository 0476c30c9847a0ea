"""A folder to start from: the notebooks, and two example sites with their meter files."""

from pathlib import Path
from typing import Any

from mgkit.base.errors import InputError
from mgkit.base.files import PathLike, as_path, shipped, writing
from mgkit.data.documents import to_yaml
from mgkit.data.entries import find

_SCHEMA = "scenario.schema.json"  # with which editors complete and check a scenario file
_STORM = {"sun_factor": 0.3, "sun_h": 72, "blocks_resupply_h": 72}  # assumed
_HEADER = f"""# yaml-language-server: $schema={_SCHEMA}
# {{}}
# With your own meter file, change or remove monthly_kwh too.
"""


def init(folder: PathLike) -> list[Path]:
    """Copy the notebooks, and two example sites with their meter files, into a folder.

    ``building.yaml`` is a building on the grid, and ``site.yaml`` an island.

    Parameters
    ----------
    folder
        Where to put them; made if needed. A file that is already there is never overwritten.

    Returns
    -------
    list of Path
        The files that were new.
    """
    folder, datasets = as_path(folder), shipped("datasets")
    if folder.is_file():
        raise InputError(f"{folder}: is a file, but a folder is needed.")
    notebooks = sorted(shipped("notebooks").glob("*.*"))
    files = {each.name: each.read_bytes() for each in notebooks if each.is_file()}
    files["building.yaml"], files["site.yaml"] = _building().encode(), _island().encode()
    files["building.csv"] = (datasets / "loads/office_14_days.csv").read_bytes()
    files["meter.csv"] = (datasets / "loads/ouessant_14_days.csv").read_bytes()
    files[_SCHEMA] = (datasets / _SCHEMA).read_bytes()
    new = [folder / name for name in files if not (folder / name).exists()]
    for path in new:
        with writing(path) as scratch:
            scratch.write_bytes(files[path.name])
    return new


def _profile(load: str, file: str) -> dict[str, Any]:
    bills = find("loads", load).content()["monthly_kwh"]
    return {"file": file, "learn": True, "monthly_kwh": bills}


def _building() -> str:
    site = find("scenarios", "office_today").content()
    profile = _profile("office_14_days", "building.csv")
    site["loads"] = [each | {"profile": profile} for each in site["loads"]]
    note = "building.csv is synthetic. Take a word out of assumed once you know that input."
    return _HEADER.format(note) + to_yaml(site)


def _island() -> str:
    site = find("scenarios", "island_base").content()
    site["loads"] = [{"name": "town", "profile": _profile("ouessant_14_days", "meter.csv")}]
    site["tanks"] = [{"name": "fuel", "kind": "tank_2500gal", "count": 10}]
    site["generators"] = [each | {"tank": "fuel"} for each in site["generators"]]
    site["disturbances"] = [each | _STORM for each in site["disturbances"]]
    note = "meter.csv is EDF open data for Ouessant, from the microgrids package (MIT licence)."
    return _HEADER.format(note) + to_yaml(site)
