"""What a kill would leave on the disk, at each moment of a piece of work."""

import os
import shutil
import sys
import threading
from contextlib import contextmanager, suppress
from pathlib import Path

_CHANGES = ("os.mkdir", "os.rename", "os.remove", "os.rmdir", "os.link", "os.symlink")
_watchers, _one_at_a_time = [], threading.Lock()


def _audit(event, arguments):
    """Python tells of each change before it is made."""
    if _watchers and (event in _CHANGES or (event == "open" and arguments[2] & (os.O_WRONLY | os.O_RDWR))):
        with _one_at_a_time:
            _watchers[-1]()


sys.addaudithook(_audit)


def _state_of(folder):
    """A folder is None, a link a Path, and a file its bytes."""
    state = {}
    for path in folder.rglob("*"):
        with suppress(FileNotFoundError):  # another thread was already removing it
            content = path.readlink() if path.is_symlink() else None if path.is_dir() else path.read_bytes()
            state[path.relative_to(folder)] = content
    return state


def _names_in(folder, depth):
    found = []
    with suppress(OSError):
        for entry in os.scandir(folder):
            found.append(entry.path)
            found += _names_in(entry.path, depth - 1) if depth > 1 and entry.is_dir(follow_symlinks=False) else []
    return found


@contextmanager
def moments_in(folder, depth):
    """Give a list that gains the folder's state whenever a name has come or gone, down to that depth."""
    states, names = [], [None]

    def look():
        if names[-1] != (now := set(_names_in(folder, depth))):
            names.append(now)
            states.append(_state_of(folder))

    _watchers.append(look)
    try:
        yield states
    finally:
        _watchers.pop()


def put_back(folder, state):
    shutil.rmtree(folder)
    folder.mkdir()
    for name, content in sorted(state.items()):
        (path := folder / name).parent.mkdir(parents=True, exist_ok=True)
        if isinstance(content, Path):
            path.symlink_to(content)
        else:
            path.mkdir(exist_ok=True) if content is None else path.write_bytes(content)
