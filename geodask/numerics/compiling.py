"""Compiling kernels with Numba, and keeping them on disk for the next run."""

from collections.abc import Callable
from typing import Any

from numba import njit
from numba.core import event


def compiled(**options: Any) -> Any:
    """A decorator. Kernels release the GIL, so that Dask's threads run them side by side."""

    def decorate(function: Callable[..., Any]) -> Any:
        try:
            return njit(nogil=True, cache=True, **options)(function)
        except RuntimeError:  # neither the package's folder nor the user's cache can be written
            return njit(nogil=True, **options)(function)

    return decorate


class _FirstCompilation(event.Listener):
    def __init__(self, announce: Callable[[], None]) -> None:
        self.announcements = [announce]

    def on_start(self, started: Any) -> None:
        # Numba also compiles helpers of its own, even when every kernel comes from the disk.
        if self.announcements and started.data["dispatcher"].py_func.__module__.startswith("geodask."):
            self.announcements.pop()()

    def on_end(self, ended: Any) -> None:
        pass


def on_first_compilation(announce: Callable[[], None]) -> None:
    event.register("numba:compile", _FirstCompilation(announce))
