"""One writer for a store. A writer that died does not keep out the next."""

import errno
import hashlib
import json
import os
import socket
import sys
import threading
import time
import uuid
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from pathlib import Path

import psutil

from geodask.errors import InputError
from geodask.store.location import Location

_RENEWAL_SECONDS, LEASE_SECONDS = 10, 90
_MOST_DEAD_HEIRS = 8  # runs in a row that died while taking over a dead run's lease


@contextmanager
def locked(store: Location) -> Iterator[None]:
    """The lock lies beside the store, so that it holds while the store is replaced."""
    lock = store.sibling("lock")
    busy = InputError(f"another run is writing {store}. Wait for it or stop it, or choose another place.")
    system_lock = _system_lock(Path(lock.address), busy) if store.is_local else None
    with ExitStack() as held:
        try:
            held.enter_context(system_lock or _lease(lock, busy))
        except (FileNotFoundError, PermissionError) as error:
            if store.is_local:
                raise
            said = str(error).rstrip(".")  # this is a run's first write, so a wrong bucket or key shows here
            raise InputError(f"{store} cannot be written: {said}. Check the URL and the credentials.") from None
        yield


def is_being_written(store: Location) -> bool:
    """Tell it without touching the lock, which could turn a writer away. A holder on another machine is believed."""
    lock = store.sibling("lock")
    return _is_alive({"renewed": time.time()} | holder) if (holder := _holder(lock)) else lock.exists()


def _system_lock(path: Path, busy: InputError) -> AbstractContextManager | None:
    """Take a lock that the system drops when the process ends; None where the file system has no locks."""
    if sys.platform == "win32":
        return None
    import fcntl

    path.parent.mkdir(parents=True, exist_ok=True)
    while True:
        with ExitStack() as held:
            file = held.enter_context(path.open("ab"))
            try:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except OSError as error:
                if error.errno in (errno.EAGAIN, errno.EACCES):
                    raise busy from None
                return None
            with suppress(FileNotFoundError):
                # The last holder may have removed the file between our opening and locking it.
                if os.path.samestat(os.fstat(file.fileno()), path.stat()):
                    held.callback(path.unlink, missing_ok=True)
                    with suppress(OSError):  # only for those who look on, so a full disk is no obstacle
                        path.write_text(json.dumps({"host": socket.gethostname(), "pid": os.getpid()}))
                    return held.pop_all()


@contextmanager
def _lease(lock: Location, busy: InputError) -> Iterator[None]:
    """A record that its holder renews, for object stores."""
    mine = {"host": socket.gethostname(), "pid": os.getpid(), "token": uuid.uuid4().hex}

    def record() -> bytes:
        return json.dumps(mine | {"renewed": time.time()}).encode()

    def is_mine() -> bool:
        return bool(_holder(lock).get("token") == mine["token"])

    _take(lock, record(), busy)
    released = threading.Event()

    def renew() -> None:
        while not released.wait(_RENEWAL_SECONDS):
            with suppress(OSError):
                if is_mine():
                    lock.write(record())

    renewer = threading.Thread(target=renew, daemon=True)
    renewer.start()
    try:
        yield
    finally:
        released.set()
        renewer.join()
        if is_mine():
            lock.files.rm_file(lock.address)


def _take(lock: Location, record: bytes, busy: InputError, depth: int = 0) -> None:
    """Only a write that fails if the name exists decides between two runs.

    So the right to replace a dead holder's record is itself taken as a lease, named for that holder.
    """
    with suppress(FileExistsError):
        return lock.create(record)
    if _is_alive(dead := _holder(lock)) or depth > _MOST_DEAD_HEIRS:
        raise busy
    right = Location(f"{lock.address}.{hashlib.sha256(repr(dead).encode()).hexdigest()[:8]}")
    _take(right, record, busy, depth + 1)
    try:
        if _holder(lock) != dead:  # another came first, and is done with the right
            raise busy
        if lock.exists():
            return lock.write(record)
        with suppress(FileExistsError):
            return lock.create(record)
        raise busy
    finally:
        with suppress(FileNotFoundError):
            right.files.rm_file(right.address)


def _holder(lock: Location) -> dict:
    try:
        return dict(lock.read_json())
    except (FileNotFoundError, ValueError, TypeError):
        return {}


def _is_alive(holder: dict) -> bool:
    if time.time() - holder.get("renewed", 0) > LEASE_SECONDS:
        return False
    if holder["host"] != socket.gethostname():
        return True
    try:
        return bool(psutil.Process(holder["pid"]).status() != psutil.STATUS_ZOMBIE)
    except psutil.NoSuchProcess:
        return False
