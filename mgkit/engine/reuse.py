"""Arrays that the designs of a search have in common, such as load draws and step tables."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable

import numpy as np

_MOST_BYTES = 130e6
_SMALL_BYTES = 1e5  # such as a battery's schedule, which is always worth its room


class Reuse:
    """Keeps arrays by key. When it is full, the large one that was used longest ago goes."""

    def __init__(self, most_bytes: float = _MOST_BYTES) -> None:
        self.is_on, self._room, self._lock = most_bytes > 0, most_bytes, threading.Lock()
        self._small: dict[Hashable, np.ndarray] = {}
        self._large: OrderedDict[Hashable, np.ndarray] = OrderedDict()

    def __reduce__(self) -> tuple[type, tuple[()]]:
        return Reuse, ()  # a worker of a cluster starts its own

    def get(self, key: Hashable, make: Callable[[], np.ndarray]) -> np.ndarray:
        """Return the array for a key, which the caller must not change."""
        with self._lock:
            if (array := self._large.get(key)) is not None:
                self._large.move_to_end(key)
                return array
        if (array := self._small.get(key)) is None:
            array = make()
            if self.is_on:
                self._keep(key, array)
        return array

    def _keep(self, key: Hashable, array: np.ndarray) -> None:
        with self._lock:
            if array.nbytes < _SMALL_BYTES:
                self._small[key] = array
            elif key not in self._large:
                self._large[key] = array
                self._room -= array.nbytes
            while self._room < 0:
                self._room += self._large.popitem(last=False)[1].nbytes


NO_REUSE = Reuse(0)
