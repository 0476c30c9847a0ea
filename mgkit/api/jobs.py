"""Long work: a short queue in memory, and each job's status and files in the cache."""

import io
import json
import logging
import threading
import zipfile
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import psutil
from fastapi import HTTPException

from mgkit.api import limits
from mgkit.api.bodies import Status
from mgkit.api.work import Files, Task
from mgkit.base.cache import Cache
from mgkit.base.errors import InputError

FORMAT = 1
_AT_ONCE = 2
_CUT_OFF = "The server stopped before this job was done. Submit it again."


@dataclass
class _Active:
    status: Status
    stop: threading.Event = field(default_factory=threading.Event)


class Jobs:
    """A job is named by the digest of its inputs, so the same request is the same job."""

    def __init__(self, cache: Cache, client: Any) -> None:
        self.cache, self.client = cache, client
        self.active: dict[str, _Active] = {}
        self.lock = threading.RLock()
        self.pool = ThreadPoolExecutor(_AT_ONCE, "job")

    def reusable(self, key: str) -> Status | None:
        """Return the job of these inputs if it is under way or done; else make sure of room."""
        with self.lock:
            with suppress(HTTPException):
                status = self.status(key)
                if key in self.active or status.status == "done":
                    return status
            if len(self.active) >= limits.WAITING_JOBS:
                raise busy(f"{limits.WAITING_JOBS} jobs")
        return None

    def submit(self, key: str, kind: Any, task: Task) -> Status:
        with self.lock:
            if status := self.reusable(key):
                return status
            job = self.active[key] = _Active(Status(id=key, kind=kind, status="queued", progress=0))
            self._store(job.status)
            self.pool.submit(self._run, job, task)
            return job.status.model_copy()

    def status(self, key: str) -> Status:
        key = key if key.isalnum() and key.isascii() else "none"  # it names a file
        with self.lock:
            if key in self.active:
                return self.active[key].status.model_copy()
            record = json.loads(self.cache.get(f"{key}.job") or "{}")
        status = Status(**record["job"]) if record.get("format") == FORMAT else None
        if status is None or (status.status == "done" and self.cache.get(key) is None):
            raise HTTPException(404, "There is no such job, or it has left the cache. Submit it.")
        if status.status in ("queued", "running") and not _is_alive(*record["server"]):
            status.status, status.error = "interrupted", _CUT_OFF
        return status

    def cancel(self, key: str) -> Status:
        with self.lock:
            if key in self.active:
                self._end(self.active[key], "cancelled")
            status = self.status(key)
        if status.status != "cancelled":
            where = " on another server" * (status.status in ("queued", "running"))
            raise HTTPException(409, f"The job is {status.status}{where}, and cannot be cancelled.")
        return status

    def file(self, key: str, name: str) -> bytes:
        status = self.status(key)
        if status.status != "done" or (packed := self.cache.get(key)) is None:
            why = f"The job has no result: its status is {status.status}. {status.error or ''}"
            raise HTTPException(409, why.strip())
        if name not in status.files:
            raise HTTPException(404, f"The job's files are {', '.join(status.files)}.")
        return zipfile.ZipFile(io.BytesIO(packed)).read(name)

    def close(self) -> None:
        with self.lock:
            for job in list(self.active.values()):
                self._end(job, "interrupted", _CUT_OFF)
        self.pool.shutdown(cancel_futures=True)

    def _run(self, job: _Active, task: Task) -> None:
        def report(done: int, total: int) -> None:
            job.status.progress = min(done / total, 0.99)

        with self.lock:
            if job.stop.is_set():
                return
            job.status.status = "running"
            self._store(job.status)
        try:
            files = task(self.client, report, job.stop)
            if not self.cache.put(job.status.id, _packed(files)):
                raise InputError("The result does not fit the server's cache, or its disk is full.")
            job.status.files, job.status.progress = list(files), 1
            self._end(job, "done")
        except InputError as error:
            self._end(job, "failed", str(error))
        except BaseException as error:  # Dask's cancellation is no Exception
            if not job.stop.is_set():
                logging.getLogger("uvicorn.error").exception("Job %s failed.", job.status.id)
            self._end(job, "failed", f"{type(error).__name__}. The server's log says more.")

    def _end(self, job: _Active, status: Any, error: str | None = None) -> None:
        with self.lock:
            if not job.stop.is_set():
                job.stop.set()
                job.status.status, job.status.error = status, error
                self._store(job.status)
                del self.active[job.status.id]

    def _store(self, status: Status) -> None:
        server = psutil.Process()
        record = {"format": FORMAT, "server": [server.pid, server.create_time()]}
        self.cache.put(f"{status.id}.job", json.dumps(record | {"job": dict(status)}).encode())


def busy(what: str) -> HTTPException:
    message = f"{what} are waiting already, which is this server's limit. Try again shortly."
    return HTTPException(429, message, {"Retry-After": "5"})


def _is_alive(pid: int, since: float) -> bool:
    """Whether another server that shares the cache still runs."""
    with suppress(psutil.Error):
        other = psutil.Process(pid)
        is_same = other != psutil.Process() and abs(other.create_time() - since) < 2
        return is_same and other.status() != psutil.STATUS_ZOMBIE
    return False


def _packed(files: Files) -> bytes:
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return packed.getvalue()
