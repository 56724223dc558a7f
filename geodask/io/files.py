"""Users' files: their fingerprints, and writing them whole and never over another unasked."""

import errno
import hashlib
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from fnmatch import fnmatch
from pathlib import Path

from geodask.errors import InputError, RunError

KEPT = "Is the disk full? Any earlier file of that name is as it was."
# A folder of this name stands for the whole file system, to a study that was restored within it.
RESTORED_ROOT = "geodask-kept-inputs"


def named_from(folder: Path, name: str) -> Path:
    """Give the file that a study or a deck in `folder` means by this name."""
    root, path = next((each for each in folder.absolute().parents if each.name == RESTORED_ROOT), None), Path(name)
    if root and (path.anchor or name.startswith("~")):
        return below(root, path)
    return folder / path.expanduser()


def below(root: Path, path: Path) -> Path:
    """
    >>> below(Path("root"), Path("/data/../../wells")).as_posix()
    'root/wells'
    """
    return root / os.path.normpath(path).replace(":", "" if os.name == "nt" else ":").lstrip("/\\")


def check_vacant(path: Path, *, overwrite: bool) -> None:
    if path.is_dir():
        raise InputError(f"{path} is a folder. Give -o a file's name.")
    if path.exists() and not overwrite:
        raise InputError(f"{path} exists. Choose another -o, or replace it with --overwrite.")


@contextmanager
def new_file(path: Path, *, overwrite: bool) -> Iterator[Path]:
    """Gives a name to write to, which becomes `path` if all goes well."""
    check_vacant(path, overwrite=overwrite)
    unfinished = path.with_name(f".{os.urandom(4).hex()}-{path.name}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        unfinished.touch()
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror}. Choose another -o.") from None
    try:
        yield unfinished
        sync_path(unfinished)  # some file systems tell of a full disk only now
        unfinished.replace(path)
    except OSError as error:
        raise RunError(f"{path} was not written: {error.strerror or error}. {KEPT}") from None
    finally:
        unfinished.unlink(missing_ok=True)


def sync_path(path: Path) -> None:
    """Wait until a file's content, or a folder's list of names, is on the disk."""
    if os.name != "posix" and path.is_dir():
        return
    descriptor = os.open(path, os.O_RDONLY if os.name == "posix" else os.O_RDWR)
    try:
        os.fsync(descriptor)
    except OSError as error:
        if error.errno not in (errno.EINVAL, errno.ENOTSUP):  # not every file system can
            raise
    finally:
        os.close(descriptor)


def is_zarr(path: Path) -> bool:
    return any((path / name).is_file() for name in ("zarr.json", ".zgroup"))


def companion(path: Path, suffix: str) -> Path | None:
    """Give the file of the same name with this ending, in either case."""
    return next(filter(Path.is_file, (path.parent / (path.stem + each) for each in (suffix, suffix.upper()))), None)


def companions(path: Path) -> list[Path]:
    """Give the files beside a map that tell its coordinate system, its place, or which shapes are in use."""
    suffixes = (".prj", ".dbf", ".shx") if path.suffix.lower() == ".shp" else (".prj", ".tfw", f"{path.suffix}.aux.xml")
    return [found for suffix in suffixes if (found := companion(path, suffix))]


def log_files(pattern: Path) -> list[Path]:
    """One file, the LAS files in a folder, or those that a name with * matches."""
    if pattern.is_dir():
        return sorted(file for file in pattern.iterdir() if file.suffix.lower() == ".las")
    if "*" in pattern.name:
        return sorted(file for file in pattern.parent.glob("*") if fnmatch(file.name, pattern.name))
    return [pattern]


def files_in(pattern: Path) -> list[Path]:
    """One file, all those in a folder, or those that a name with * matches. Hidden ones are left out."""
    if pattern.is_dir() or ("*" in pattern.name and not pattern.exists()):
        found = pattern.iterdir() if pattern.is_dir() else log_files(pattern)
        if files := sorted(file for file in found if file.is_file() and not file.name.startswith((".", "~$"))):
            return files
        raise InputError(f"{pattern} holds no file. Check the path.")
    return [pattern]


def _members(path: Path) -> list[Path]:
    return [file for file in (sorted(path.rglob("*")) if is_zarr(path) else log_files(path)) if file.is_file()]


def file_digest(path: Path) -> str:
    """SHA-256 of a file, a Zarr store or a set of logs. Empty if there is nothing."""
    try:
        if not path.is_file():
            base = path if path.is_dir() else path.parent
            parts = [f"{file.relative_to(base).as_posix()} {file_digest(file)}" for file in _members(path)]
            return hashlib.sha256("\n".join(parts).encode()).hexdigest() if parts else ""
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None


def listing_digest(pattern: Path) -> str:
    """SHA-256 of the names and contents of all the files that `files_in` gives."""
    listed = "\n".join(f"{file.name} {file_digest(file)}" for file in files_in(pattern))
    return hashlib.sha256(listed.encode()).hexdigest()


def files_behind(path: Path, digest: str) -> list[Path] | None:
    """Give the files of which either kind of digest was made, or None if they are no longer what they were."""
    with suppress(InputError):
        if file_digest(path) == digest:
            return [path] if path.is_file() else _members(path)
        if listing_digest(path) == digest:
            return files_in(path)
    return None


def path_from(folder: Path, path: Path) -> str:
    """Spell the path for a study in `folder`: relative, unless it was given in full and lies elsewhere."""
    is_near = not path.is_absolute() or path.resolve().is_relative_to(folder)
    return Path(os.path.relpath(path.resolve(), folder) if is_near else os.path.normpath(path)).as_posix()
