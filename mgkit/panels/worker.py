"""Work in the background, of which only the latest counts."""

import atexit
import threading
import weakref
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any


class _Superseded(Exception):
    pass


class Job:
    """One background task, which is superseded as soon as a newer one starts."""

    def __init__(self, worker: "Worker") -> None:
        self._worker = worker
        self.superseded = threading.Event()

    def check(self, *_: Any) -> None:
        """Stop here if the job is superseded. It serves as a ``progress`` function."""
        if self.superseded.is_set():
            raise _Superseded

    @contextmanager
    def showing(self) -> Iterator[None]:
        """Change the panel within this block: no newer job can begin meanwhile."""
        with self._worker.lock:
            self.check()
            yield


Work = Callable[[Job], None]


class Worker:
    """Runs the latest job on a thread, so that the controls stay responsive."""

    def __init__(self, on_error: Callable[[Exception], None]) -> None:
        self.lock, self._turn = threading.RLock(), threading.Lock()
        self._current: Job | None = None
        self._thread: threading.Thread | None = None
        self._unfinished: Work | None = None
        self._on_error, self._is_paused = on_error, False
        _WORKERS.add(self)

    def start(self, work: Work) -> None:
        with self.lock:
            self.cancel()
            self._unfinished = work
            if not self._is_paused:
                self._begin(work)

    def cancel(self) -> None:
        with self.lock:
            self._unfinished = None
            if self._current is not None:
                self._current.superseded.set()

    def pause(self, is_paused: bool) -> None:
        """Put work off while nobody looks at its results."""
        with self.lock:
            if is_paused != self._is_paused:
                self._is_paused = is_paused
                if self._unfinished is not None:
                    self.start(self._unfinished)

    def wait(self) -> None:
        with self.lock:
            if self._is_paused and self._unfinished is not None:
                self._begin(self._unfinished)
                self._unfinished = None
        while (thread := self._thread) is not None and thread.is_alive():
            thread.join()

    def _begin(self, work: Work) -> None:
        job = self._current = Job(self)
        self._thread = threading.Thread(target=self._do, args=(work, job), daemon=True)
        self._thread.start()

    def _do(self, work: Work, job: Job) -> None:
        error = None
        try:
            with self._turn:
                job.check()
                work(job)
        except Exception as raised:
            error = raised
        with self.lock:
            if not job.superseded.is_set():
                self._unfinished = None
                if error is not None:
                    self._on_error(error)


_WORKERS: "weakref.WeakSet[Worker]" = weakref.WeakSet()


@atexit.register
def _stop_workers() -> None:
    """Python aborts if it ends while a thread is drawing."""
    for worker in list(_WORKERS):
        worker.cancel()
        worker.wait()
