"""A value that each process makes when it first needs it."""

import threading
from collections.abc import Callable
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
