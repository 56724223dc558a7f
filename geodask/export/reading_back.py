"""Reading an export back before it takes the place of any other. Some libraries say nothing of a full disk."""

import zipfile
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from geodask.errors import InputError
from geodask.io.grids.roff import read_roff_grid
from geodask.io.maps.reading import read_map
from geodask.io.recognition import InputFile
from geodask.io.tables.parquet import read_parquet
from geodask.numerics.arrays import Array

_BLOCK = 2**20
_TEXT_FORMATS = ("gslib", "csv", "grdecl", "eclipse", "zmap", "profiles")


class NotReadBackError(OSError):
    def __init__(self, reason: object = "it does not read back as it was written") -> None:
        super().__init__(" ".join(str(reason).split())[:120])


def checksum(pieces: Iterable[Array], start: int = 0) -> int:
    for piece in pieces:
        start = zlib.crc32(np.nan_to_num(np.ascontiguousarray(piece, dtype=np.float32), nan=-1e30).tobytes(), start)
    return start


@contextmanager
def library_failures() -> Iterator[None]:
    """netCDF4 raises RuntimeError for a failed write, and the others have kinds of their own."""
    try:
        yield
    except (InputError, MemoryError, OSError):
        raise
    except Exception as error:
        if not (isinstance(error, RuntimeError) or type(error).__module__.startswith(("rasterio", "pyarrow"))):
            raise
        raise NotReadBackError(error) from None


def read_back(path: Path, kind: str) -> None:
    """Check that a file is whole. The writers of GeoTIFF and NetCDF also compare theirs value by value."""
    last = b""
    with path.open("rb") as file:
        while block := file.read(_BLOCK):
            last = block
    if not last or (kind in _TEXT_FORMATS and not last.endswith(b"\n")):
        raise NotReadBackError
    try:
        _parse(path, kind)
    except (InputError, ValueError):
        raise NotReadBackError from None


def _parse(path: Path, kind: str) -> None:
    if kind == "roff":
        read_roff_grid(path)
    elif kind == "xlsx" and not zipfile.is_zipfile(path):
        raise NotReadBackError
    elif kind == "irap":
        read_map(InputFile(path))
    elif kind == "fmu" and path.suffix.lower() == ".parquet":
        read_parquet(path)
