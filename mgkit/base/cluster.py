"""Run work on a Dask cluster."""

import secrets
import threading
import warnings
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any

import mgkit
from mgkit.base.errors import InputError, InputWarning, shown


@contextmanager
def connected(scheduler: Any) -> Iterator[Any]:
    """Yield a client: the one given, a new one for an address, or None for None."""
    if scheduler is None or hasattr(scheduler, "submit"):
        yield scheduler
        return
    if not isinstance(scheduler, str):
        raise InputError(f"scheduler: found {shown(scheduler)}, not an address or a Dask client.")
    try:
        from distributed import Client
    except ImportError:
        raise InputError('scheduler: needs Dask. In the clone: pip install ".[dask]"') from None
    try:
        client = Client(scheduler, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"scheduler: cannot reach {scheduler} ({error}).") from None
    with client:
        yield client


def _call_if_same_version(version: str, function: Callable[[Any], Any], item: Any) -> Any:
    if mgkit.__version__ != version:
        raise InputError(
            f"scheduler: a worker has mgkit {mgkit.__version__}, but this is {version}."
        )
    return function(item)


def on_cluster(
    client: Any, function: Callable[[Any], Any], items: Sequence[Any]
) -> Generator[tuple[int, Any], None, None]:
    """Yield each item's position and result as it is done. Dask reruns a lost worker's tasks."""
    from distributed import as_completed

    if not client.nthreads():
        warnings.warn(
            "The scheduler has no workers yet; waiting for one.", InputWarning, stacklevel=2
        )
    # As partials, the arguments reach the worker untouched; Dask would look inside lists.
    jobs = (partial(_call_if_same_version, mgkit.__version__, function, item) for item in items)
    positions = {client.submit(job, pure=False): i for i, job in enumerate(jobs)}
    try:
        for future, result in as_completed(positions, with_results=True, loop=client.loop):
            if future.cancelled():  # Dask returns the cancellation as if it were the result
                raise InputError(f"scheduler: the work was cancelled ({result}).")
            yield positions.pop(future), result
    finally:
        client.cancel(list(positions))


Report = Callable[[int, int], None]
Watched = Callable[[Report, threading.Event], Any]


def watched(client: Any, function: Watched, report: Report, stop: threading.Event) -> Any:
    """Return ``function(report, stop)`` from a worker, which reports and stops as it would here."""
    from distributed import Event, Variable

    name = secrets.token_hex(8)
    news, halt = Variable(name, client), Event(name, client)
    news.set([0, 1])
    job = partial(_call_if_same_version, mgkit.__version__, partial(_relayed, name), function)
    future = client.submit(job, pure=False)
    try:
        while not future.done():
            if stop.wait(0.25):
                halt.set()  # Dask itself cannot stop a task that has begun
                future.cancel()
                raise InputError("scheduler: the work was cancelled.")
            report(*news.get())
        return future.result()
    finally:
        news.delete()


def _relayed(name: str, function: Watched) -> Any:
    from distributed import Event, Variable, get_client

    client, stop, latest = get_client(), threading.Event(), [0, 1]
    news, halt = Variable(name, client), Event(name, client)

    def report(*counts: int) -> None:
        latest[:] = counts

    def relay() -> None:
        while not stop.wait(0.25):
            if halt.is_set():
                stop.set()
            else:
                news.set(latest)

    threading.Thread(target=relay, daemon=True).start()
    try:
        return function(report, stop)
    finally:
        stop.set()
