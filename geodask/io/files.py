"""Writing a user's file: never over another unasked, and never half of it."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from geodask.errors import InputError


@contextmanager
def new_file(path: Path, *, overwrite: bool) -> Iterator[Path]:
    """Gives a name to write to, which becomes `path` if all goes well."""
    if path.is_dir():
        raise InputError(f"{path} is a folder. Give -o a file's name.")
    if path.exists() and not overwrite:
        raise InputError(f"{path} exists. Choose another -o, or replace it with --overwrite.")
    unfinished = path.with_name(f".{os.urandom(4).hex()}-{path.name}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        unfinished.touch()
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror}. Choose another -o.") from None
    try:
        yield unfinished
        unfinished.replace(path)
    finally:
        unfinished.unlink(missing_ok=True)
