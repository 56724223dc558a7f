"""Compiling kernels with Numba, and keeping them on disk for the next run."""

from collections.abc import Callable
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

import locket
from numba import njit
from numba.core import event
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target

_MOST_SECONDS_TO_WAIT = 60


def compiled(**options: Any) -> Any:
    """A decorator. Kernels release the GIL, so that Dask's threads run them side by side."""
    options |= {"nogil": True, "no_cfunc_wrapper": True}

    def decorate(function: Callable[..., Any]) -> Any:
        try:
            return _taking_turns(njit(cache=True, **options)(function))
        except RuntimeError:  # neither the package's folder nor the user's cache can be written
            return njit(**options)(function)

    return decorate


def for_kernels(**options: Any) -> Any:
    """A decorator for a step that is inlined. Python must not call it: it has no wrapper, which is slow to compile."""
    return njit(nogil=True, forceinline=True, no_cpython_wrapper=True, no_cfunc_wrapper=True, **options)


def start_compiler() -> None:
    """Do now what Numba does before a process's first kernel, even one that comes from the disk."""
    with global_compiler_lock:
        cpu_target.target_context.refresh()


def _taking_turns(kernel: Any) -> Any:
    """Of the processes that share a cache, let one compile the kernel, while the others wait and then load it."""
    if not hasattr(kernel, "compile"):  # NUMBA_DISABLE_JIT leaves a plain function
        return kernel
    load_or_compile, source = kernel.compile, Path(kernel.py_func.__code__.co_filename)
    folder, name = Path(kernel.stats.cache_path), f"{source.stem}.{kernel.__name__}"

    def in_turn(signature: Any) -> Any:
        # Numba's lock comes first, or two threads could each hold the lock that the other waits for.
        with global_compiler_lock, ExitStack() as held:
            with suppress(OSError, locket.LockError):  # the worst that follows is to compile it twice
                if not any(index.stat().st_mtime >= source.stat().st_mtime for index in folder.glob(f"{name}-*.nbi")):
                    held.enter_context(locket.lock_file(folder / f"{name}.lock", timeout=_MOST_SECONDS_TO_WAIT))
            return load_or_compile(signature)

    kernel.compile = in_turn
    return kernel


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
