"""The one place that tells what a file is. It goes by the content, never by the name."""

from enum import Enum
from functools import cached_property
from pathlib import Path

from geodask.io.files import is_zarr
from geodask.io.maps.esri import is_esri
from geodask.io.tables.geoeas import find_count_line
from geodask.io.tables.petrel import find_header_block
from geodask.io.text import read_start, read_text
from geodask.io.wells.las import is_las


class Format(Enum):
    ZARR = "a Zarr store"
    CLASSIC_NETCDF = "classic NetCDF"
    NETCDF = "NetCDF-4"
    WORKBOOK = "an Excel workbook"
    PARQUET = "Parquet"
    GEOJSON = "GeoJSON"
    ESRI = "an ESRI grid"
    LAS = "a LAS log"
    PETREL = "Petrel's points or well tops"
    GEOEAS = "Geo-EAS"
    DELIMITED = "delimited text"


ARRAYS = (Format.ZARR, Format.CLASSIC_NETCDF, Format.NETCDF)
BINARY_TABLES = (Format.WORKBOOK, Format.PARQUET)

_SIGNATURES = {
    b"CDF\x01": Format.CLASSIC_NETCDF,
    b"CDF\x02": Format.CLASSIC_NETCDF,
    b"CDF\x05": Format.NETCDF,
    b"\x89HDF": Format.NETCDF,
    b"PK\x03\x04": Format.WORKBOOK,
    b"PAR1": Format.PARQUET,
}
_MARKS_AND_BLANKS = b"\xef\xbb\xbf\xff\xfe\0 \t\r\n"


class InputFile:
    """A file whose text is read at most once, so that a pipe can be both recognised and parsed."""

    def __init__(self, path: Path) -> None:
        self.path = path

    @cached_property
    def lines(self) -> list[str]:
        return read_text(self.path).split("\n")

    @cached_property
    def format(self) -> Format:
        if is_zarr(self.path):
            return Format.ZARR
        start = read_start(self.path, 256)
        for signature, binary_format in _SIGNATURES.items():
            if start.startswith(signature):
                return binary_format
        # Whatever the encoding, JSON's first character after any mark and blanks is a brace.
        if start.lstrip(_MARKS_AND_BLANKS).startswith(b"{"):
            return Format.GEOJSON
        return _text_format(self.lines)


def _text_format(lines: list[str]) -> Format:
    if is_esri(lines):
        return Format.ESRI
    if is_las(lines):
        return Format.LAS
    if find_header_block(lines) is not None:
        return Format.PETREL
    if find_count_line(lines) is not None:
        return Format.GEOEAS
    return Format.DELIMITED
