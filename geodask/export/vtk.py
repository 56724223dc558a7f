"""VTK image data for ParaView, with the values on the cells. ParaView picks its reader by the file's ending."""

import struct
from pathlib import Path
from typing import BinaryIO
from urllib.parse import quote
from xml.sax.saxutils import quoteattr

from geodask.export.selection import Quantity, Selection, slabs
from geodask.model.grid import Grid


def write_vtk(selection: Selection, path: Path) -> None:
    grid = selection.grid
    # A 2-D grid has one plane of corners.
    cells, corner, spacing = [*grid.shape, 0][:3], [*grid.corners[0].tolist(), 0][:3], [*grid.spacing, 1][:3]
    write = _write_xml if path.suffix.lower() == ".vti" else _write_legacy
    with path.open("wb") as file:
        write(file, selection, cells, " ".join(map(str, corner)), " ".join(map(str, spacing)))


def _write_xml(file: BinaryIO, selection: Selection, cells: list[int], corner: str, spacing: str) -> None:
    grid, extent = selection.grid, " ".join(f"0 {count}" for count in cells)
    arrays = "".join(
        f'<DataArray type="Float32" Name={quoteattr(name)} format="appended" offset="{index * (8 + 4 * grid.size)}"/>\n'
        for index, (name, _, _) in enumerate(selection.fields())
    )
    head = (
        '<?xml version="1.0"?>\n'
        '<VTKFile type="ImageData" version="1.0" byte_order="LittleEndian" header_type="UInt64">\n'
        f'<ImageData WholeExtent="{extent}" Origin="{corner}" Spacing="{spacing}">\n<Piece Extent="{extent}">\n'
        f'<CellData>\n{arrays}</CellData>\n</Piece>\n</ImageData>\n<AppendedData encoding="raw">_'
    )
    file.write(head.encode("ascii", "xmlcharrefreplace"))
    for _, quantity, realization in selection.fields():
        file.write(struct.pack("<Q", 4 * grid.size))
        _write_values(file, grid, quantity, realization, "<f4")
    file.write(b"\n</AppendedData>\n</VTKFile>\n")


def _write_legacy(file: BinaryIO, selection: Selection, cells: list[int], corner: str, spacing: str) -> None:
    grid, fields = selection.grid, list(selection.fields())
    head = (
        f"# vtk DataFile Version 3.0\n{selection.source.title[:60]}\nBINARY\nDATASET STRUCTURED_POINTS\n"
        f"DIMENSIONS {' '.join(str(count + 1) for count in cells)}\nORIGIN {corner}\nSPACING {spacing}\n"
        f"CELL_DATA {grid.size}\nFIELD values {len(fields)}\n"
    )
    file.write(head.encode())
    for name, quantity, realization in fields:
        file.write(f"{quote(name, safe='')} 1 {grid.size} float\n".encode())
        _write_values(file, grid, quantity, realization, ">f4")
        file.write(b"\n")


def _write_values(file: BinaryIO, grid: Grid, quantity: Quantity, realization: int | None, kind: str) -> None:
    for box in slabs(grid):
        file.write(quantity.read(box, realization).astype(kind).tobytes())
