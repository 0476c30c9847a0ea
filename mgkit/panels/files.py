"""The files that panels offer for download."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from mgkit.base.display import heading
from mgkit.base.scratch import scratch_folder
from mgkit.batch.page import page
from mgkit.batch.reports import assess
from mgkit.batch.study import FORMAT
from mgkit.data.documents import to_yaml
from mgkit.panels.uploads import zipped
from mgkit.scenario.part import Form, plain
from mgkit.scenario.site import Scenario

File = tuple[str, bytes]


def scenario_file(site: Scenario) -> File:
    """Return a self-contained scenario file, with the data of any files it names embedded."""
    content = site.to_dict()
    if content != plain(site, Form(folder=Path(__file__))):
        content = site.to_dict(embed=True)
    return "scenario.yaml", to_yaml(content).encode()


def saved(name: str, save: Callable[[Path], Any]) -> File:
    with scratch_folder() as folder:
        save(folder / name)
        return name, (folder / name).read_bytes()


def page_file(title: str, html: str) -> File:
    return "report.html", page(title, heading(title, 1).html + html).encode()


def report_file(site: Scenario, runs: int, seed: int) -> File:
    def save(path: Path) -> None:
        name, content = scenario_file(site)
        path.with_name(name).write_bytes(content)
        assess(path.with_name(name), out=path.parent, runs=runs, seed=seed)

    return saved("report.html", save)


def batch_file(site: Scenario, notebook: str, parameters: Mapping[str, Any]) -> File:
    """Return a study file with its scenario, which `mgkit batch` runs without widgets."""
    name, content = scenario_file(site)
    study = {"format": FORMAT, "name": site.name, "notebook": notebook}
    study["parameters"] = {"scenario": name, **parameters}
    study["cases"] = [{"name": "as in the panel"}]
    text = f"# mgkit batch study.yaml --out study\n{to_yaml(study)}"
    return "batch.zip", zipped({name: content, "study.yaml": text})
