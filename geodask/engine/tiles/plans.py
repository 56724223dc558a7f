"""What a process remembers between the tasks of one run."""

import threading
from collections import Counter
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from typing import Any

from geodask.model.grid import Box
from geodask.numerics.once import Once


class PlanCache:
    """Plans of the tiles in work, and what all tiles share. It arrives empty on every worker.

    Plans are not Dask results: they are large, and cheaper to make again than to send.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._entries: dict[Box | None, dict[Hashable, Once[Any]]] = {}
        self._users: Counter[Box] = Counter()

    def __reduce__(self) -> tuple[type, tuple]:
        return PlanCache, ()

    @contextmanager
    def working_on(self, tile: Box) -> Iterator[Callable[[Hashable, Callable[[], Any]], Any]]:
        """Gives the `remember` of a `Workspace`. Plans of tiles that no thread works on are dropped."""
        with self._lock:
            self._users[tile] += 1
            for idle in [other for other in self._entries if other and not self._users[other]]:
                del self._entries[idle], self._users[idle]
        try:
            yield lambda key, make: self.remember(key, make, tile)
        finally:
            with self._lock:
                self._users[tile] -= 1

    def remember(self, key: Hashable, make: Callable[[], Any], tile: Box | None = None) -> Any:
        with self._lock:
            entry = self._entries.setdefault(tile, {}).setdefault(key, Once())
        return entry.get(make)
