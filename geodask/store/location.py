"""Where a store lives: a folder, or a URL that fsspec knows."""

import json
import os
import re
import shutil
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import fsspec
from zarr.abc.store import Store
from zarr.storage import FsspecStore, LocalStore

from geodask.errors import InputError
from geodask.io.files import sync_path

_URL = re.compile(r"[a-z][a-z0-9+]+://", re.IGNORECASE)
_WITH_BUCKETS = ("s3", "s3a", "gs", "gcs", "az", "abfs")
_SYNCS_AT_ONCE = 16  # the disk then serves them with one commit
_TAKEN = ("PreconditionFailed", "ConditionalRequestConflict")


@dataclass(frozen=True)
class Location:
    address: str  # absolute, so that it means the same on every worker

    @classmethod
    def of(cls, given: "str | os.PathLike[str] | Location") -> "Location":
        if isinstance(given, Location):
            return given
        text = os.fspath(given).removeprefix("file://")
        return cls(text.rstrip("/") if _URL.match(text) else os.path.realpath(Path(text).expanduser()))

    def __str__(self) -> str:
        if self.is_local and Path(self.address).is_relative_to(Path.cwd()):
            return str(Path(self.address).relative_to(Path.cwd()))
        return self.address

    def __truediv__(self, key: str) -> "Location":
        return Location(f"{self.address}/{key}")

    @property
    def is_local(self) -> bool:
        return not _URL.match(self.address)

    @property
    def name(self) -> str:
        return re.split(r"[/\\]", self.address)[-1]

    def sibling(self, purpose: str) -> "Location":
        """A hidden name beside this one."""
        return Location(f"{self.address.removesuffix(self.name)}.{self.name}.{purpose}")

    def neighbours(self, most: int = 16) -> list["Location"]:
        """The latest few folders beside this one that have the same suffix."""
        if not (self.is_local and (path := Path(self.address)).suffix):
            return []
        with suppress(OSError):
            found = [each for each in path.parent.glob(f"*{path.suffix}") if each != path and each.is_dir()]
            return [Location.of(each) for each in sorted(found, key=lambda each: -each.stat().st_mtime)[:most]]
        return []

    @property
    def files(self) -> Any:
        """The fsspec file system."""
        if self.is_local:
            return fsspec.filesystem("file", auto_mkdir=True)
        try:
            return fsspec.core.url_to_fs(self.address, use_listings_cache=False)[0]
        except ImportError:
            package = "s3fs" if self.address.startswith("s3") else "the fsspec package for it"
            raise InputError(f"{self} needs a library that is not installed. Run: pip install {package}") from None
        except ValueError as error:
            raise InputError(f"{self}: {error}. Give a folder, or a URL such as s3://bucket/run.zarr.") from None

    def check_writable(self) -> None:
        scheme, _, path = self.address.partition("://")
        if not self.is_local and scheme.lower() in ("http", "https"):
            raise InputError(f"{self} can only be read. Give a folder, or a URL such as s3://bucket/run.zarr.")
        if not self.is_local and scheme.lower() in _WITH_BUCKETS and "/" not in path:
            raise InputError(f"{self} is a whole bucket. Name a store in it, such as {self}/run.zarr.")

    def create(self, content: bytes) -> None:
        """Write it whole, or raise FileExistsError. Of two that try at once, one fails."""
        if not self.is_local:
            try:
                self.files.pipe_file(self.address, content, mode="create")
            except OSError as error:
                # s3fs knows the refusal only in Amazon's words, and not when two writes overlap.
                if getattr(error.__cause__, "response", {}).get("Error", {}).get("Code") in _TAKEN:
                    raise FileExistsError(self.address) from None
                raise
            return
        (whole := Location(f"{self.address}.{os.urandom(6).hex()}")).write(content)
        try:
            os.link(whole.address, self.address)
        except FileExistsError:
            raise
        except OSError:  # the file system has no links
            with Path(self.address).open("xb") as file:
                file.write(content)
        finally:
            whole.remove()

    def link_to(self, source: "Location") -> bool:
        """Make this a second name of that file, if the file system can. A later write to one leaves the other."""
        if not (self.is_local and source.is_local):
            return False
        try:
            Path(self.address).parent.mkdir(parents=True, exist_ok=True)
            os.link(source.address, self.address)
        except OSError:
            return False
        return True

    def sync(self) -> None:
        """Make sure that it is on the disk, with all that it holds. An object store has it once it is written."""
        if self.is_local:
            path = Path(self.address)
            with ThreadPoolExecutor(_SYNCS_AT_ONCE) as pool:
                list(pool.map(sync_path, [*(path.rglob("*") if path.is_dir() else ()), path, path.parent]))

    def zarr_store(self, *, read_only: bool = False) -> Store:
        if self.is_local:
            return LocalStore(self.address, read_only=read_only)
        return FsspecStore.from_mapper(self.files.get_mapper(self.address), read_only=read_only)

    def exists(self) -> bool:
        try:
            return bool(self.files.exists(self.address))
        except (InputError, FileNotFoundError):
            raise
        except Exception as error:  # each service's library has errors of its own
            raise InputError(f"{self} cannot be reached: {error}. Check the URL and the credentials.") from None

    def children(self) -> list[str]:
        """The names directly inside; none if it is no folder."""
        if not self.files.isdir(self.address):
            return []
        return sorted(Location(path.rstrip("/")).name for path in self.files.ls(self.address, detail=False))

    def keys(self) -> list[str]:
        """Every file below, relative to here."""
        root = self.files._strip_protocol(self.address)
        return [path[len(root) + 1 :] for path in self.files.find(self.address)]

    def read(self) -> bytes:
        return Path(self.address).read_bytes() if self.is_local else bytes(self.files.cat_file(self.address))

    def read_json(self) -> Any:
        return json.loads(self.read())

    def write(self, *pieces: Any) -> None:
        """The pieces are bytes, or contiguous arrays. It is all or nothing: a reader never sees a part."""
        if not self.is_local:
            self.files.pipe_file(self.address, b"".join(pieces))
            return
        path = Path(self.address)
        if not path.parent.is_dir():
            path.parent.mkdir(parents=True, exist_ok=True)
        unfinished = path.with_name(f"{path.name}.{os.urandom(6).hex()}.partial")
        try:
            with unfinished.open("wb") as file:
                file.writelines(pieces)
            unfinished.replace(path)
        except BaseException:
            unfinished.unlink(missing_ok=True)
            raise

    def remove(self) -> None:
        if not self.exists():
            return
        if self.is_local:
            path = Path(self.address)
            shutil.rmtree(path) if path.is_dir() else path.unlink(missing_ok=True)
        else:
            # One by one, since rm would take brackets in a name for a pattern.
            for path in self.files.find(self.address):
                self.files.rm_file(path)
