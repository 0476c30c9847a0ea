"""Run a study's cases, locally or on a cluster, and store each as soon as it is finished."""

import os
import threading
from collections.abc import Generator
from concurrent.futures import FIRST_COMPLETED, ThreadPoolExecutor, wait
from contextlib import closing, suppress
from pathlib import PurePath
from typing import TYPE_CHECKING, Any

from mgkit.base.cluster import connected, on_cluster
from mgkit.base.errors import InputError
from mgkit.base.files import PathLike, as_path
from mgkit.base.workers import Bar, worker_count
from mgkit.batch.folder import Batch, locked, state_of, store, write_plan, written_by
from mgkit.batch.index import gather

if TYPE_CHECKING:
    from mgkit.batch.job import Job, Outcome

_STORED = ("status", "error", "seconds", "written")


def run(
    study: PathLike,
    *,
    out: PathLike,
    workers: int | None = None,
    scheduler: Any = None,
    progress: bool | None = None,
) -> Batch:
    """Run a notebook for each case of a study file, and gather what they record.

    A case that is done is not run again until its notebook, parameters, input files or mgkit's
    version change. One that fails does not stop the others, and is tried again next time.

    Parameters
    ----------
    study
        The study file, which names a notebook and gives cases or a design.
    out
        Folder for the cases, ``results.csv``, ``results.parquet`` and ``index.html``.
    workers
        Notebooks at a time on this machine; one for each core by default.
    scheduler
        A Dask client or address, in place of ``workers``. Input files are sent with each case.
    progress
        Whether to show a progress bar; by default, for long work in a terminal or notebook.

    Returns
    -------
    Batch
        The status of every case, and what the finished ones recorded.
    """
    # A notebook imports this package only to record, and should not wait for papermill.
    from mgkit.batch.inputs import digests_of, files_of, fingerprint
    from mgkit.batch.job import Job, run_job
    from mgkit.batch.study import read_study

    plan, out = read_study(study), as_path(out).absolute()
    if scheduler is not None and workers is not None:
        raise InputError("workers: applies only without a scheduler.")
    workers = worker_count(workers)
    files = [files_of(plan, case, out) for case in plan.cases]
    digests = [digests_of(plan, own) for own in files]
    folders = [out / "cases" / case.slug for case in plan.cases]
    hashes = [
        fingerprint(plan, case, own, written_by(folder))
        for case, own, folder in zip(plan.cases, digests, folders, strict=True)
    ]
    with connected(scheduler) as client, locked(out):
        listed = [
            {"name": case.name, "folder": case.slug, "labels": case.labels, "fingerprint": digest}
            for case, digest in zip(plan.cases, hashes, strict=True)
        ]
        write_plan(out, plan.name, listed, plan.experiment)
        due = [i for i, each in enumerate(folders) if state_of(each, hashes[i])["status"] != "done"]
        contents = {path: path.read_bytes() for i in due for path in files[i] if client is not None}
        catalog_paths = os.environ.get("MGKIT_CATALOG", "").split(os.pathsep)
        catalogs = tuple(PurePath(plan.folder / each) for each in catalog_paths if each)
        jobs = [
            Job(
                plan.cases[i].name,
                plan.notebook,
                plan.cases[i].parameters,
                PurePath(plan.folder),
                plan.timeout_s,
                None if client is None else {PurePath(path): contents[path] for path in files[i]},
                catalogs,
            )
            for i in due
        ]
        outcomes = _locally(jobs, workers) if client is None else on_cluster(client, run_job, jobs)
        unstored: list[InputError] = []
        try:
            with closing(outcomes), Bar(len(due), progress, "cases") as bar:
                bar.show()
                for position, outcome in outcomes:
                    i = due[position]
                    digest = fingerprint(plan, plan.cases[i], digests[i], outcome.written)
                    about = {key: getattr(outcome, key) for key in _STORED}
                    about |= {"fingerprint": digest, "parameters": plan.cases[i].parameters}
                    try:  # one folder that is open elsewhere must not cost the other cases
                        store(folders[i], outcome.files, about | {"files": list(outcome.files)})
                    except InputError as error:
                        unstored.append(error)
                    if digest != hashes[i]:
                        listed[i]["fingerprint"] = digest
                        write_plan(out, plan.name, listed, plan.experiment)
                    bar.done += 1
                    bar.show()
        except BaseException:
            with suppress(InputError):  # the interrupt or the error matters more
                gather(out)
            raise
        batch = gather(out)
    if unstored:
        raise InputError(f"{unstored[0]} Then run the batch again; finished cases are kept.")
    return batch


def _locally(jobs: "list[Job]", workers: int) -> "Generator[tuple[int, Outcome], None, None]":
    from mgkit.batch.job import run_job

    stop, pool = threading.Event(), ThreadPoolExecutor(workers)
    try:
        positions = {pool.submit(run_job, job, stop): i for i, job in enumerate(jobs)}
        while positions:  # on Windows, Ctrl-C cannot interrupt a wait without a time limit
            for future in wait(positions, 0.2, FIRST_COMPLETED).done:
                yield positions.pop(future), future.result()
    finally:
        stop.set()
        pool.shutdown(cancel_futures=True)
