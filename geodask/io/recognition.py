"""The one place that tells what a file is. It goes by the content, never by the name."""

import re
from collections.abc import Collection
from enum import Enum
from functools import cached_property
from pathlib import Path

from geodask.errors import InputError
from geodask.io.files import is_zarr
from geodask.io.grids.grdecl import is_grdecl
from geodask.io.maps.columnar import is_cps3, is_zmap
from geodask.io.maps.esri import is_esri
from geodask.io.maps.irap import BINARY_SIGNATURE, is_irap_text
from geodask.io.maps.line_formats import PROFILE, STICK_ROW, is_cps3_lines, is_zmap_lines
from geodask.io.tables.geoeas import find_count_line
from geodask.io.tables.petrel import find_header_block
from geodask.io.tables.ruled import is_ruled
from geodask.io.text import read_start, read_text
from geodask.io.wells.las import is_las
from geodask.io.wells.rms import is_rms_well


class Format(Enum):
    ZARR = "a Zarr store"
    CLASSIC_NETCDF = "classic NetCDF"
    NETCDF = "NetCDF-4"
    WORKBOOK = "an Excel workbook"
    PARQUET = "Parquet"
    GEOJSON = "GeoJSON"
    ESRI = "an ESRI grid"
    IRAP_BINARY = "a binary IRAP surface"
    IRAP_TEXT = "an IRAP surface"
    ZMAP = "a ZMAP grid"
    CPS3 = "a CPS-3 grid"
    GEOTIFF = "a GeoTIFF"
    SURFER_TEXT = "a Surfer grid"
    SURFER_6 = "a binary Surfer 6 grid"
    SURFER_7 = "a binary Surfer 7 grid"
    GXF = "a GXF grid"
    STORM = "a Storm surface"
    GOCAD = "a GOCAD object"
    CHARISMA = "a Charisma horizon"
    CHARISMA_STICKS = "Charisma fault sticks"
    IESX = "an IESX interpretation"
    ZMAP_LINES = "ZMAP lines"
    CPS3_LINES = "CPS-3 lines"
    SHAPEFILE = "a shapefile"
    GRDECL = "an Eclipse keyword file"
    EGRID = "a binary Eclipse file"
    ROFF = "a ROFF file"
    LAS = "a LAS log"
    RMS_WELL = "an RMS well"
    RULED = "a table with ruled columns"
    PETREL = "Petrel's points or well tops"
    GEOEAS = "Geo-EAS"
    DELIMITED = "delimited text"


ARRAYS = (Format.ZARR, Format.CLASSIC_NETCDF, Format.NETCDF)
RASTERS = (Format.GEOTIFF, Format.SURFER_TEXT, Format.SURFER_6, Format.SURFER_7)
SURFACES = (
    *RASTERS,
    Format.IRAP_BINARY,
    Format.IRAP_TEXT,
    Format.ZMAP,
    Format.CPS3,
    Format.GXF,
    Format.STORM,
    Format.GOCAD,
)
CORNER_POINTS = (Format.GRDECL, Format.EGRID, Format.ROFF)
BINARY_TABLES = (Format.WORKBOOK, Format.PARQUET)

_SIGNATURES = {
    b"CDF\x01": Format.CLASSIC_NETCDF,
    b"CDF\x02": Format.CLASSIC_NETCDF,
    b"CDF\x05": Format.NETCDF,
    b"\x89HDF": Format.NETCDF,
    b"PK\x03\x04": Format.WORKBOOK,
    **dict.fromkeys((b"roff-bin", b"roff-asc"), Format.ROFF),
    b"\0\0\0\x10": Format.EGRID,
    b"PAR1": Format.PARQUET,
    b"DSBB": Format.SURFER_6,
    b"DSRB": Format.SURFER_7,
    b"STORMGRID_BINARY": Format.STORM,
    BINARY_SIGNATURE: Format.IRAP_BINARY,
    b"\0\0\x27\x0a\0\0\0\0": Format.SHAPEFILE,
    **dict.fromkeys((b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"), Format.GEOTIFF),
}
CHARISMA_ROW = re.compile(r"^\s*INLINE\s*[:-]?\s*(\d+)\s+XLINE\s*[:-]?\s*(\d+)\s", re.IGNORECASE)
_FIRST_LINES = {
    Format.SURFER_TEXT: re.compile(r"\s*DSAA\s*$"),
    Format.GOCAD: re.compile(r"\s*GOCAD\s+\w+\s*[\d.]*\s*$"),
    Format.CHARISMA: CHARISMA_ROW,
    Format.CHARISMA_STICKS: STICK_ROW,
    Format.IESX: PROFILE,
}
_TEXT_TESTS = {
    Format.ESRI: is_esri,
    Format.IRAP_TEXT: is_irap_text,
    Format.ZMAP: is_zmap,
    Format.CPS3: is_cps3,
    Format.ZMAP_LINES: is_zmap_lines,
    Format.CPS3_LINES: is_cps3_lines,
    Format.LAS: is_las,
    Format.RMS_WELL: is_rms_well,
    Format.RULED: is_ruled,
    Format.GRDECL: is_grdecl,
}
_MARKS_AND_BLANKS = b"\xef\xbb\xbf\xff\xfe\0 \t\r\n"


class InputFile:
    """A file whose text is read at most once, so that a pipe can be both recognised and parsed."""

    def __init__(self, path: Path) -> None:
        self.path = path

    @cached_property
    def lines(self) -> list[str]:
        return read_text(self.path).split("\n")

    def is_of(self, formats: Collection[Format]) -> bool:
        """Tell whether the file has one of these formats. One that cannot be read has none."""
        try:
            return self.format in formats
        except InputError:
            return False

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
    first = next((line for line in lines[:200] if line.strip() and not line.startswith("#")), "")
    for kind, pattern in _FIRST_LINES.items():
        if pattern.match(first):
            return kind
    if {"#POINTS", "#ROWS"} <= {word.upper() for line in lines[:500] for word in line[:20].split()[:1]}:
        return Format.GXF
    for kind, fits in _TEXT_TESTS.items():
        if fits(lines):
            return kind
    if find_header_block(lines) is not None:
        return Format.PETREL
    if find_count_line(lines) is not None:
        return Format.GEOEAS
    return Format.DELIMITED
