"""Run one of the shipped notebooks, and write its report and its files, all or none."""

import os
import shutil
import tempfile
import threading
from collections.abc import Callable, Mapping
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import Any

from mgkit.base.display import Shown
from mgkit.base.errors import InputError
from mgkit.base.files import PathLike, as_path, move, shipped

OUTPUT_VARIABLE = "MGKIT_OUTPUT"  # the folder for what a notebook records


def write_report(
    notebook: str,
    parameters: Mapping[str, Any],
    out: PathLike,
    progress: bool | Callable[[int, int], None],
    stop: threading.Event | None = None,
    with_tables: bool = False,
) -> Shown:
    """Fill a folder with what a notebook records, itself and its report; return its answer."""
    import nbformat

    from mgkit.batch.notebook import Failure, execute
    from mgkit.batch.page import report_of

    out = as_path(out)
    blocker = next((each for each in (out, *out.parents) if each.is_file()), None)
    if blocker is not None:
        raise InputError(f"out: {blocker} is a file, but a folder is needed.")
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        folder, source = Path(scratch), shipped("notebooks") / notebook
        exporter = threading.Timer(1, import_module, ["nbconvert"])  # while the notebook runs
        exporter.start()
        try:
            done = execute(source, parameters, folder, progress=progress, stop=stop)
        except Failure as failure:
            if failure.kind == "InputError":
                raise InputError(failure.message) from None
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


def publish(folder: Path, out: Path) -> None:
    """Copy a folder's files into another. If any cannot be, the old set is left whole."""
    names = sorted(each.name for each in folder.iterdir())
    for name in names:
        if (out / name).is_dir():
            raise InputError(f"{out / name}: is a folder, so it cannot be written.")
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
                    moves = [(place, Path(aside, f"{name}.old"))] * os.path.lexists(place)
                    for origin, target in (*moves, (Path(aside, name), place)):
                        move(origin, target)
                        moved.append((origin, target))
            except BaseException:  # an interrupt too
                for origin, target in reversed(moved):
                    with suppress(OSError):
                        move(target, origin)
                raise
    except OSError as error:
        raise InputError(
            f"{place}: cannot be written ({error.strerror}), so none of the files was. If it is "
            "open in another program, close it."
        ) from None
