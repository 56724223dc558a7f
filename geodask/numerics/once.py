"""Values that each process makes when it first needs them."""

import threading
from collections.abc import Callable, Hashable
from typing import Generic, TypeVar

Value = TypeVar("Value")


class Once(Generic[Value]):
    """Threads wait for one another. A pickled copy is empty: the value is cheaper to make than to send."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._made: list[Value] = []

    def __reduce__(self) -> tuple[type, tuple]:
        return Once, ()

    def get(self, make: Callable[[], Value]) -> Value:
        with self._lock:
            if not self._made:
                self._made.append(make())
        return self._made[0]


class Recent(Generic[Value]):
    """The last few values that were asked for, by their keys. A pickled copy is empty too."""

    def __init__(self, capacity: int) -> None:
        self._capacity, self._lock = capacity, threading.Lock()
        self._entries: dict[Hashable, Once[Value]] = {}

    def __reduce__(self) -> tuple[type, tuple]:
        return Recent, (self._capacity,)

    def get(self, key: Hashable, make: Callable[[], Value]) -> Value:
        with self._lock:
            entry = self._entries[key] = self._entries.pop(key) if key in self._entries else Once()
            while len(self._entries) > self._capacity:
                del self._entries[next(iter(self._entries))]
        return entry.get(make)
