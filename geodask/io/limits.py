"""How large a file may be. Each limit is checked before the memory for it is taken."""

from pathlib import Path

from geodask.errors import InputError

MOST_COLUMNS = 5_000
MOST_VALUES = 200_000_000
MOST_CORNER_POINT_CELLS = 50_000_000
LONGEST_LINE = 10_000_000
LARGEST_TEXT = 2_000_000_000
_FEW_VALUES, _MOST_VALUES_A_BYTE = 10_000_000, 250


def check_columns(path: Path, columns: int) -> None:
    if columns > MOST_COLUMNS:
        raise InputError(
            f"{path} has {columns:,} columns; the limit is {MOST_COLUMNS:,}. Keep those that you need, with one "
            "sample on each line."
        )


def check_values(path: Path, values: int) -> None:
    if values > MOST_VALUES:
        raise InputError(f"{path} has {values:,} values; the limit is {MOST_VALUES:,}. Cut out the part that you need.")


def check_packed_values(path: Path, values: int) -> None:
    """A compressed or sparse file may announce far more than it holds."""
    check_values(path, values)
    if path.is_file() and values > max(_FEW_VALUES, _MOST_VALUES_A_BYTE * (size := path.stat().st_size)):
        raise InputError(f"{path} announces {values:,} values in {size:,} bytes. If it is cut off, copy it again.")


def check_text_size(path: Path, size: int) -> None:
    if size > LARGEST_TEXT:
        raise InputError(
            f"{path} holds {size / 1e9:.1f} GB of text; the limit is {LARGEST_TEXT / 1e9:g} GB. Save a table as "
            "Parquet, and a grid as NetCDF or Zarr."
        )


def check_cells(path: Path, cells: int) -> None:
    if cells > MOST_CORNER_POINT_CELLS:
        raise InputError(f"{path} has {cells:,} cells; the limit is {MOST_CORNER_POINT_CELLS:,}. Export a part of it.")
