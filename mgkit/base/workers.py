"""Spread runs over threads, with a progress bar, and stop at once on an interrupt."""

import os
import sys
import threading
import time
from collections.abc import Callable, Mapping
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from contextlib import suppress
from pathlib import Path
from typing import Any, Self

from mgkit.base.errors import whole

Task = Callable[[int, int], None]
Progress = bool | Callable[[int, int], None] | None
PROGRESS_FILE = "MGKIT_PROGRESS_FILE"
NOTE = "# "  # begins a line of that file which is text, and not two numbers
_QUIET_S = 1.0  # shorter work shows no bar


def worker_count(workers: int | None) -> int:
    """Return the number of threads to use: as given, or one for each core."""
    if workers is not None:
        return whole("workers", workers, 1, 1024)
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def in_chunks(
    make_task: Callable[[], Task],
    runs: int,
    *,
    chunk: int,
    workers: int,
    progress: Progress,
    unit: str = "runs",
) -> None:
    """Call ``task(first, count)`` until all runs are done; each thread makes a task of its own.

    Compiled code does not see an interrupt, so ``chunk`` must be a fraction of a second of work.
    """
    firsts = iter(range(0, runs, chunk))
    lock = threading.Lock()
    stop = threading.Event()
    bar = Bar(runs, progress, unit)

    def work(report: Callable[[], None]) -> None:
        task = make_task()
        while not stop.is_set():
            with lock:
                first = next(firsts, None)
            if first is None:
                return
            count = min(chunk, runs - first)
            task(first, count)
            with lock:
                bar.done += count
            report()

    helpers = min(workers, -(-runs // chunk)) - 1
    pool = ThreadPoolExecutor(max(helpers, 1))
    try:
        futures = [pool.submit(work, lambda: None) for _ in range(helpers)]
        for future in futures:
            future.add_done_callback(lambda done: stop.set() if done.exception() else None)
        work(bar.show)
        for future in wait(futures, return_when=FIRST_EXCEPTION).done:
            future.result()
        bar.show()
    finally:
        stop.set()
        pool.shutdown()
        bar.close()


class Bar:
    """A progress bar that appears only when the work turns out to be long."""

    def __init__(self, total: int, wanted: Progress, unit: str) -> None:
        self.total, self.done, self.unit = total, 0, unit
        self.wanted = is_interactive() if wanted is None else wanted
        self.quiet_s = 0.0 if wanted else _QUIET_S
        self.since: float | None = None
        self.bar: Any = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def show(self) -> None:
        if callable(self.wanted):
            self.wanted(self.done, self.total)
            return
        # The clock starts after the first chunk, which may have had to compile.
        self.since = self.since or time.monotonic()
        if self.wanted and self.bar is None and time.monotonic() - self.since >= self.quiet_s:
            from tqdm.auto import tqdm

            self.bar = tqdm(total=self.total, initial=self.done, unit=f" {self.unit}", leave=False)
        if self.bar is not None:
            self.bar.update(self.done - self.bar.n)

    def close(self) -> None:
        if self.bar is not None:
            self.bar.close()


class Stages(Bar):
    """Progress in per cent through stages, each with a guess of how many steps it takes."""

    def __init__(self, steps: Mapping[str, int], wanted: Progress) -> None:
        super().__init__(100, _to_file() if wanted is None else wanted, "%")
        self.steps, self.lock = steps, threading.Lock()
        self.first = self.size = self.taken = 0

    def begin(self, stage: str) -> None:
        begin_stage(stage)
        self.first, self.size, self.taken = self.first + self.size, self.steps[stage], 0
        self.tick()

    def tick(self) -> None:
        with self.lock:
            self.taken += 1
            done = self.first + min(self.taken, self.size)
            self.done = 100 * done // sum(self.steps.values())
            self.show()


def _to_file() -> Progress:
    """Return a function that tells the program which runs this notebook, if one asks."""
    return (lambda done, total: _tell(f"{done} {total}")) if os.environ.get(PROGRESS_FILE) else None


def _tell(line: str) -> None:
    if path := os.environ.get(PROGRESS_FILE):
        with suppress(OSError), Path(path).open("a", encoding="utf-8") as file:
            print(line, file=file)


def begin_stage(text: str) -> None:
    """Say what comes next to the program which runs this notebook, if there is one."""
    _tell(NOTE + text)


def announce(text: str) -> None:
    """Explain a long wait to whoever is there."""
    if os.environ.get(PROGRESS_FILE):
        begin_stage(text)
    elif os.environ.get("MGKIT_PROGRESS") != "0" and sys.stderr is not None:
        print(text, file=sys.stderr, flush=True)


def is_interactive() -> bool:
    if os.environ.get("MGKIT_PROGRESS") == "0":
        return False
    return "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
