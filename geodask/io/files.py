"""Users' files: their fingerprints, and writing them whole and never over another unasked."""

import hashlib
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


def file_digest(path: Path) -> str:
    """SHA-256 of a file, or of every file in a folder such as a Zarr store. Empty if there is nothing."""
    try:
        if path.is_dir() and path.suffix == ".zarr":
            parts = [
                f"{file.relative_to(path).as_posix()} {file_digest(file)}"
                for file in sorted(path.rglob("*"))
                if file.is_file()
            ]
            return hashlib.sha256("\n".join(parts).encode()).hexdigest()
        if not path.is_file():
            return ""
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None
