"""Run one of the shipped notebooks, and write its report and its files, all or none."""

import json
import os
import shutil
import sys
import tempfile
import threading
from collections.abc import Callable, Mapping
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import Any

from mgkit.base.display import Shown
from mgkit.base.errors import InputError, one_of, shown
from mgkit.base.files import PROTECTED_VARIABLE, PathLike, as_path, move, shipped, unwritable
from mgkit.base.scratch import scratch_folder
from mgkit.base.workers import Bar, is_interactive

ASSESSMENT, RECOMMENDATION = "01_assess.ipynb", "09_recommend.ipynb"
_RECORDED = {
    ASSESSMENT: ("result.zip", "runs.csv"),
    RECOMMENDATION: ("today.yaml", "design.yaml", "options.xlsx", "finance.xlsx"),
}


def assess(
    scenario: PathLike,
    *,
    out: PathLike = "report",
    load: PathLike | None = None,
    load_options: Mapping[str, Any] | None = None,
    changes: Mapping[str, Any] | None = None,
    runs: int = 7500,
    seed: int = 1,
    progress: bool = False,
) -> Shown:
    """Simulate a scenario with the assessment notebook, and write its report.

    Parameters
    ----------
    scenario
        A name from the catalog, or a file.
    out
        Folder for ``report.html``, ``assess.ipynb``, ``runs.csv`` and ``result.zip``. Nothing is
        written unless all of them can be.
    load, load_options
        A meter file in place of the scenario's load, and options as for `Scenario.with_load`.
    changes
        New values by dotted path, as for `Scenario.replace`.
    runs, seed
        Size and seed of the Monte Carlo sample.
    progress
        Whether to show a progress bar in a terminal or a notebook.

    Returns
    -------
    Shown
        The answer that the report opens with.
    """
    if load is None and load_options:
        raise InputError(f"{', '.join(load_options)}: applies only together with a load file.")
    parameters = {
        "scenario": scenario,
        "load": load,
        "load_options": load_options or {},
        "changes": changes or {},
        "runs": runs,
        "seed": seed,
    }
    on_note = _print if progress else None
    return write_report(ASSESSMENT, parameters, out, progress and is_interactive(), on_note=on_note)


def recommend(
    site: PathLike, *, out: PathLike = "recommendation", progress: bool = False, **options: Any
) -> Shown:
    """Find what a site should buy with the recommendation notebook, and write its report.

    Parameters
    ----------
    site
        A meter file, a scenario file, or the name of either in the catalog.
    out
        Folder for ``report.html``, ``today.yaml``, ``design.yaml``, ``options.xlsx``,
        ``finance.xlsx`` and ``recommend.ipynb``. Nothing is written unless all of them can be.
    progress
        Whether to print each stage, and in a terminal or a notebook to show a progress bar.
    **options
        The notebook's other parameters: those of `mgkit.search.site_from`, and of
        `mgkit.search.recommend` ``probability``, ``without``, ``prices``, ``roof_kw``, ``wind_kw``,
        ``budget``, ``max_co2_t``, ``runs`` and ``seed``.

    Returns
    -------
    Shown
        The summary that the report opens with.
    """
    on_note = _print if progress else None
    if on_note is not None:
        on_note("Reading the files, and learning the load.")
    with Bar(100, progress and is_interactive(), "%") as bar:
        bar.show()
        from mgkit.batch.notebook import defaults_of, read_notebook

        known = defaults_of(read_notebook(shipped("notebooks") / RECOMMENDATION))
        for name in options:
            one_of("option", name, known)
        if not isinstance(site, str | os.PathLike):
            raise InputError(f"site: found {shown(site)}, but it must be a file or a name.")

        def report(done: int, _: int) -> None:
            bar.done = done
            bar.show()

        return write_report(RECOMMENDATION, {"site": site} | options, out, report, on_note=on_note)


def _print(note: str) -> None:
    from tqdm import tqdm

    tqdm.write(note, sys.stderr)  # above a bar, if there is one


def write_report(
    notebook: str,
    parameters: Mapping[str, Any],
    out: PathLike,
    progress: bool | Callable[[int, int], None],
    stop: threading.Event | None = None,
    with_tables: bool = False,
    on_note: Callable[[str], None] | None = None,
) -> Shown:
    """Fill a folder with what a notebook records, itself and its report; return its answer."""
    import nbformat

    from mgkit.batch.notebook import Failure, execute
    from mgkit.batch.page import report_of

    out = as_path(out)
    outputs = [
        out / name for name in ("report.html", notebook.partition("_")[2], *_RECORDED[notebook])
    ]
    _check_writable(out, outputs)
    variables = {PROTECTED_VARIABLE: json.dumps([str(path.absolute()) for path in outputs])}
    with scratch_folder() as folder:
        source = shipped("notebooks") / notebook
        exporter = threading.Timer(1, import_module, ["nbconvert"])  # while the notebook runs
        exporter.start()
        try:
            done = execute(
                source,
                parameters,
                folder,
                variables=variables,
                progress=progress,
                stop=stop,
                on_note=on_note,
            )
        except Failure as failure:
            if failure.kind == "InputError":
                raise InputError(failure.message) from None
            if failure.kind == "OSError":  # such as a full disk
                raise OSError(failure.message) from None
            raise
        finally:
            exporter.cancel()
            exporter.join()
        for table in () if with_tables else folder.glob("*.parquet"):
            table.unlink()  # they are for programs
        cell = next(each for each in done.cells if "answer" in each.metadata.tags)
        data = cell.outputs[-1]["data"]
        answer = Shown(data["text/plain"], data["text/html"])
        nbformat.write(done, folder / notebook.partition("_")[2])
        title = answer.text.partition("\n")[0]
        (folder / "report.html").write_text(report_of(done, title), encoding="utf-8")
        publish(folder, out)
    return answer


def _check_writable(out: Path, outputs: list[Path]) -> None:
    nearest = next(path for path in (out, *out.absolute().parents) if path.exists())
    if not nearest.is_dir():
        raise InputError(f"out: {nearest} is a file, but a folder is needed.")
    if not os.access(nearest, os.W_OK | os.X_OK):
        raise InputError(f"out: {nearest} cannot be written. Name another folder.")
    for path in filter(Path.is_dir, outputs):
        raise InputError(f"{path}: is a folder, so it cannot be written.")


def publish(folder: Path, out: Path) -> None:
    """Copy a folder's files into another. If any cannot be, the old set is left whole."""
    names = sorted(each.name for each in folder.iterdir())
    _check_writable(out, [out / name for name in names])
    place, moved = out, []
    try:
        out.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=out, prefix=".", ignore_cleanup_errors=True) as aside:
            try:
                for name in names:
                    place = out / name
                    shutil.copyfile(folder / name, Path(aside, name))
                for name in names:
                    place = out / name
                    moves = [(place, Path(aside, f"{name}.old"))] if os.path.lexists(place) else []
                    for origin, target in (*moves, (Path(aside, name), place)):
                        move(origin, target)
                        moved.append((origin, target))
            except BaseException:  # an interrupt too
                for origin, target in reversed(moved):
                    with suppress(OSError):
                        move(target, origin)
                raise
    except OSError as error:
        raise InputError(f"{unwritable(place, error)} So none of the files was.") from None
