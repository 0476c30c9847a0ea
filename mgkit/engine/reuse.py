"""Arrays that the designs of a search have in common, such as load draws and step tables."""

from collections.abc import Callable, Hashable

import numpy as np

_MOST_BYTES = 160e6


class Reuse:
    """Keeps arrays by key until it is full. Searches go round and round, so none is evicted."""

    def __init__(self, most_bytes: float = _MOST_BYTES) -> None:
        self._room = most_bytes
        self._arrays: dict[Hashable, np.ndarray] = {}

    def __reduce__(self) -> tuple[type, tuple[()]]:
        return Reuse, ()  # a worker of a cluster starts its own

    def can_give(self, key: Hashable) -> bool:
        """Return whether an array is there already, or would be kept."""
        return self._room > 0 or key in self._arrays

    def get(self, key: Hashable, make: Callable[[], np.ndarray]) -> np.ndarray:
        """Return the array for a key, which the caller must not change."""
        if (array := self._arrays.get(key)) is None:
            array = make()
            if self._room > 0:
                self._arrays[key] = array
                self._room -= array.nbytes
        return array


NO_REUSE = Reuse(0)
