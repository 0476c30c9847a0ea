"""Sphinx settings for `make docs`.

The source folder is the root of the clone, so that a relative link means the same on the site and
on a git host. The Markdown pages hold no Sphinx markup: the navigation is added as they are read.
"""

import inspect
import logging
import os
import re
import shutil
import tempfile
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property
from pathlib import Path
from types import ModuleType
from typing import Any

import nbformat
from sphinx.application import Sphinx

import mgkit as mg
from mgkit.batch.notebook import Failure, execute
from mgkit.scenario.fields import fields_of
from mgkit.scenario.part import Part

ROOT = Path(__file__).parents[1]
API = ROOT / "docs/api"
CORE = (ROOT / "docs/api.md").read_text(encoding="utf-8").partition("## Advanced")[0]
PACKAGES = [mg, *filter(inspect.ismodule, (getattr(mg, name) for name in mg.__all__))]
NOTEBOOKS = {f"notebooks/{path.stem}": path for path in sorted(ROOT.glob("notebooks/*.ipynb"))}
QUICK = {"runs": 50} if os.environ.get("QUICK") else {}
EXECUTED: dict[str, str] = {}
WIDGET = "application/vnd.jupyter.widget-view+json"
IN_PLACE_OF_A_PANEL = (
    "*An interactive panel appears here in JupyterLab. "
    "[Panels and the app](../docs/panels.md) describes it.*"
)

project = "mgkit"
release = mg.__version__
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.autosummary", "sphinx.ext.napoleon"]
root_doc = "README"
include_patterns = [
    "README.md",
    "docs/*.md",
    "docs/api/*.rst",
    "notebooks/*.ipynb",
    "datasets/SOURCES.md",
]
exclude_patterns = [".*", "build"]

myst_heading_anchors = 3
nb_execution_mode = "off"  # `executed` runs them as `mgkit batch` does, in this Python
nb_output_stderr = "remove"

default_role = "py:obj"
autodoc_typehints = "description"
autodoc_typehints_description_target = "documented_params"
autodoc_preserve_defaults = True
autosummary_generate = False
napoleon_google_docstring = False
napoleon_custom_sections = [("Attributes", "params_style")]  # allows "ci_low, ci_high"
python_use_unqualified_type_names = True
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"mgkit {release}"
html_show_copyright = False
html_static_path = ["site.css"]
html_css_files = ["site.css"]


def members(kind: type) -> list[str]:
    """Return a class's public methods and properties, less those from other libraries."""
    own = [vars(base) for base in kind.__mro__ if base.__module__.startswith("mgkit")]
    return sorted(
        {
            name
            for attributes in own
            for name, member in attributes.items()
            if not name.startswith(("_", "model_"))
            and (inspect.isroutine(member) or isinstance(member, property | cached_property))
        }
    )


def api_page(package: ModuleType) -> str:
    """Return the reference page of everything in a package's ``__all__``."""
    title = package.__name__
    names = [name for name in package.__all__ if not inspect.ismodule(getattr(package, name))]
    lines = [title, "=" * len(title), "", f".. automodule:: {title}", ""]
    core = [name for name in names if f"`mg{title.removeprefix('mgkit')}.{name}`" in CORE]
    advanced = [name for name in names if name not in core]
    for rubric, some in (("Core", core), ("Advanced", advanced)):
        if some:
            lines += [f".. rubric:: {rubric}", "", ".. autosummary::", "   :nosignatures:", ""]
            lines += [*(f"   {name}" for name in some), ""]
    for name in (*core, *advanced):
        found = getattr(package, name)
        if not inspect.isclass(found):
            lines += [f".. autofunction:: {name}", ""]
        elif listed := ", ".join(members(found)):
            lines += [f".. autoclass:: {name}", f"   :members: {listed}", "   :undoc-members:", ""]
        else:
            lines += [f".. autoclass:: {name}", ""]
    return "\n".join(lines)


def write_api(app: Sphinx) -> None:
    shutil.rmtree(API, ignore_errors=True)
    API.mkdir()
    for package in PACKAGES:
        (API / f"{package.__name__}.rst").write_text(api_page(package), encoding="utf-8")


def is_part(thing: Any) -> bool:
    return inspect.isclass(thing) and issubclass(thing, Part)


def shorten_signature(app: Sphinx, what: str, name: str, thing: Any, *_: Any) -> Any:
    return ("(**fields)", None) if is_part(thing) else None


def list_fields(app: Sphinx, what: str, name: str, thing: Any, _: Any, lines: list[str]) -> None:
    if is_part(thing):
        names = ", ".join(f"``{field.name}``" for field in fields_of(thing))
        lines += ["", f":Fields: {names}. See :doc:`/docs/scenario`.", ""]


def toctree(caption: str, entries: list[str], option: str = ":hidden:") -> str:
    return "\n".join(["", "```{toctree}", f":caption: {caption}", option, "", *entries, "```", ""])


def executed(path: Path) -> str:
    """Run a notebook, and return it with its outputs fit for a static page."""
    source = path.read_text(encoding="utf-8")
    parameters = {name: value for name, value in QUICK.items() if f'"{name} = ' in source}
    with tempfile.TemporaryDirectory() as folder:
        try:
            notebook = execute(path, parameters, Path(folder), cwd=Path(folder))
        except Failure as failure:
            raise RuntimeError(f"{path.name}: {failure}") from None
    notebook.metadata.pop("widgets", None)
    for cell in notebook.cells:
        if "alt" in cell.metadata:
            cell.metadata["mystnb"] = {"image": {"alt": cell.metadata["alt"]}}
        for output in cell.get("outputs", ()):
            if WIDGET in output.get("data", {}):
                output["data"] = {"text/markdown": IN_PLACE_OF_A_PANEL}
    return nbformat.writes(notebook)


def execute_notebooks(app: Sphinx) -> None:
    names = list(reversed(NOTEBOOKS))  # the last take longest
    if QUICK:  # one with panels and one with figures; the tests run them all
        names = ["notebooks/00_start_here", "notebooks/02_learn_and_extrapolate"]
    print(f"executing {len(names)} notebooks...", flush=True)
    logging.getLogger("papermill").setLevel(logging.WARNING)
    with ThreadPoolExecutor(2) as pool:
        EXECUTED.update(zip(names, pool.map(executed, map(NOTEBOOKS.get, names)), strict=True))


def complete(app: Sphinx, name: str, source: list[str]) -> None:
    """Replace a notebook with its executed copy, or add the navigation to a page."""
    if name in EXECUTED:
        source[0] = EXECUTED[name]
    elif name == "README":  # its tables of pages are the site's menu
        for group in source[0].split("\n### ")[1:]:
            pages = re.findall(r"^\| \[(.+?)\]\((\S+)\.md\)", group, re.M)
            entries = [f"{title} <{page}>" for title, page in pages]
            source[0] += toctree(group.partition("\n")[0], entries)
        source[0] += toctree("Notebooks", list(NOTEBOOKS))
    elif name == "docs/api":
        source[0] += toctree(
            "Packages", [f"api/{each.__name__}" for each in PACKAGES], ":maxdepth: 1"
        )


def write_index(app: Sphinx, error: Exception | None) -> None:
    if error is None:
        shutil.copy(app.outdir / "README.html", app.outdir / "index.html")


def setup(app: Sphinx) -> None:
    app.connect("builder-inited", write_api)
    app.connect("builder-inited", execute_notebooks)
    app.connect("source-read", complete)
    app.connect("autodoc-process-signature", shorten_signature)
    app.connect("autodoc-process-docstring", list_fields)
    app.connect("build-finished", write_index)
