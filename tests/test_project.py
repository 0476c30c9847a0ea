"""The files around the library: environment, notebooks and docs."""

import re
import runpy
import subprocess
import sys
import tomllib

import nbformat
import pytest
import yaml
from packaging.requirements import Requirement

import mgkit as mg

from helpers import ROOT

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def test_the_conda_environment_is_in_step_with_pyproject():
    listed = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    python = f"python{PROJECT['requires-python']}"
    own = [*PROJECT["dependencies"], "nbval", "pytest"]
    assert listed == [python, *own, "pip", {"pip": ["-e .[api,dask,search,dev]"]}]


def test_the_pins_satisfy_pyproject():
    pins = re.findall(r"^([\w.-]+)==(\S+)", (ROOT / "requirements.txt").read_text(), re.M)
    extras = [each for group in PROJECT["optional-dependencies"].values() for each in group]
    for wanted in map(Requirement, PROJECT["dependencies"] + extras):
        versions = [version for name, version in pins if name == wanted.name]
        assert versions, wanted
        assert all(version in wanted.specifier for version in versions), wanted


@pytest.mark.parametrize(
    "path", sorted(ROOT.glob("notebooks/validation/*.ipynb")), ids=lambda p: p.stem
)
def test_validation_notebooks_store_what_nbval_compares(path):
    """nbval passes a cell that has no stored output, and skips one that is marked to be."""
    cells = [cell for cell in nbformat.read(path, 4).cells if cell.cell_type == "code"]
    assert all(cell.execution_count for cell in cells)
    assert all(cell.outputs for cell in cells[1:])
    assert sum("assert" in cell.source for cell in cells) >= 1
    assert not any("nbval" in (cell.source + str(cell.metadata)).lower() for cell in cells)


@pytest.mark.parametrize("path", sorted(ROOT.glob("notebooks/*.ipynb")), ids=lambda p: p.stem)
def test_study_notebooks_have_parameters_and_no_outputs(path):
    cells = nbformat.read(path, 4).cells
    assert sum("parameters" in cell.metadata.get("tags", []) for cell in cells) == 1
    assert not any(cell.get("outputs") for cell in cells)


def test_the_reference_page_is_that_of_the_schema():
    script = runpy.run_path(str(ROOT / "docs/make_reference.py"))
    assert script["page"]() == script["PAGE"].read_text(encoding="utf-8"), "run make_reference.py"
    assert script["schema"]() == script["SCHEMA"].read_text("utf-8"), "run make_reference.py"


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S)


@pytest.mark.filterwarnings("ignore::mgkit.InputWarning")
@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "python")], ids=lambda p: p.stem)
@pytest.mark.slow
def test_the_examples_in_the_docs_run_and_give_what_is_shown(page, tmp_path):
    examples = runpy.run_path(str(ROOT / "docs/examples.py"))
    examples["write_inputs"](page)
    for block in blocks(page, "yaml"):
        if "\nloads:" in block:
            (path := tmp_path / "example.yaml").write_text(block, encoding="utf-8")
            assert len(mg.simulate(mg.Scenario.load(path), runs=2).runs) == 2
    for example, output in examples["outputs_of"](page):
        (words, numbers), (now_words, now_numbers) = map(words_and_numbers, (example[2], output))
        assert words == now_words, "run docs/examples.py"
        assert numbers == pytest.approx(now_numbers, rel=0.1), "run docs/examples.py"


def words_and_numbers(text):
    """The last digit of a rounded number may differ on another processor."""
    number = r"\d[\d,]*\.?\d*"
    values = [float(each.replace(",", "")) for each in re.findall(number, text)]
    return re.sub(number, "#", text).split(), values


@pytest.mark.parametrize("page", PAGES, ids=lambda p: p.stem)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_importing_and_asking_for_help_load_nothing_heavy():
    code = "import sys, mgkit.cli; print({'numpy', 'pandas', 'pydantic'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
