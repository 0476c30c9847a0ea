"""Run the recommendation notebook and write its report."""

import os
from typing import Any

from mgkit.base.display import Shown
from mgkit.base.errors import InputError, one_of, shown
from mgkit.base.files import PathLike, shipped
from mgkit.base.workers import Bar
from mgkit.batch.reports import write_report

NOTEBOOK = "09_recommend.ipynb"


def recommend(
    site: PathLike, *, out: PathLike = "recommendation", progress: bool = False, **options: Any
) -> Shown:
    """Find what a site should buy with the recommendation notebook, and write its report.

    Parameters
    ----------
    site
        A meter file, a scenario file, or the name of either in the catalog.
    out
        Folder for ``report.html``, ``today.yaml``, ``design.yaml``, ``options.xlsx`` and
        ``recommend.ipynb``. Nothing is written unless all of them can be.
    progress
        Whether to show a progress bar.
    **options
        The notebook's other parameters: those of `mgkit.search.site_from`, and of
        `mgkit.search.recommend` ``probability``, ``without``, ``prices``, ``roof_kw``, ``budget``,
        ``runs`` and ``seed``.

    Returns
    -------
    Shown
        The summary that the report opens with.
    """
    with Bar(100, progress, "%") as bar:
        bar.show()
        from mgkit.batch.notebook import defaults_of, read_notebook

        known = defaults_of(read_notebook(shipped("notebooks") / NOTEBOOK))
        for name in options:
            one_of("option", name, known)
        if not isinstance(site, str | os.PathLike):
            raise InputError(f"site: found {shown(site)}, but it must be a file or a name.")

        def report(done: int, _: int) -> None:
            bar.done = done
            bar.show()

        return write_report(NOTEBOOK, {"site": site} | options, out, report)
