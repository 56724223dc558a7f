"""A corner-point grid and its properties, from GRDECL, a deck, EGRID, INIT, a restart file or ROFF."""

import math
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from functools import cache, partial
from pathlib import Path

import numpy as np

from geodask.errors import InputError, abbreviate, note, suggest
from geodask.geometry import hexahedra
from geodask.geometry.corner_points import CornerPoints
from geodask.io.grids import vocabulary
from geodask.io.grids.edits import Arrays, Step, steps_of
from geodask.io.grids.grdecl import Keyword, OnInclude, binary_keywords, read_keywords
from geodask.io.grids.pillars import geometry_of, length_unit, unit_system
from geodask.io.grids.pores import in_cells, in_unit_of_pores, with_the_deck_s_pores, with_the_init_s_pores
from geodask.io.grids.roff import read_roff_grid, read_roff_property
from geodask.io.grids.unformatted import read_unformatted
from geodask.io.recognition import CORNER_POINTS, Format, InputFile
from geodask.io.understood import extent_of, understood
from geodask.model.units import METRES
from geodask.numerics.arrays import Array

_CELLS_AT_ONCE = 2**18
_OF_A_SIMULATOR = {"INTEHEAD", "SEQNUM", "PORV"}


def read_corner_points(
    file: InputFile,
    unit: str,
    on_include: OnInclude,
    *,
    may_convert: bool = False,
    others: Sequence[InputFile] = (),
    as_terms: Collection[str] = (),
) -> CornerPoints:
    """Read a grid in `unit`.

    `others` are the files that its properties come from, whose say on its cells and pores is heeded too. Multipliers
    among `as_terms` are the study's to apply.
    """
    if file.format not in CORNER_POINTS:
        raise InputError(f"{file.path} is no corner-point grid. Give a GRDECL, an EGRID or a ROFF file.")
    seen = {file.path.resolve()}

    def keywords_of(each: InputFile) -> list[Keyword]:
        def included(path: Path) -> None:
            seen.add(path.resolve())
            on_include(path)

        return _of_the_main_grid(_keywords(each, included))

    if file.format is Format.ROFF:
        cells, keywords = read_roff_grid(file.path), []
    else:
        keywords = keywords_of(file)
        _refuse_what_is_not_followed(keywords)
        cells = geometry_of(file.path, keywords, unit, may_convert)
    _check_corners(file.path, cells)
    # Another file may leave more cells out, and brings none back.
    own = Arrays(list(steps_of(keywords, cells.active.shape)), cells.active.shape, partial(_volumes, cells))
    own.evaluate(["ACTNUM"])
    cells, results = replace(cells, active=cells.active & (own.of("ACTNUM") > 0)), []
    for other in [each for each in others if each.format is not Format.ROFF]:
        if other.path.resolve() in seen:
            _refuse_what_is_outdated(file.path, other.path, own.steps, {"PORO", "NTG", *as_terms})
            continue
        seen.add(other.path.resolve())
        if _is_a_result(other):
            results.append(other.path)
        else:
            added = keywords_of(other)
            _refuse_what_is_not_followed(added)
            keywords += [Keyword("GRID", str(other.path)), *added]
    _refuse_the_unknown(keywords, cells.active.shape)
    bulk = cache(lambda: _volumes(cells) * METRES[unit] ** 3)
    system = unit_system(keywords) or length_unit(keywords) or ("FEET" if unit == "ft" else "METRES")
    steps = [step for step in steps_of(keywords, cells.active.shape) if step.target not in {"MULTPV"} & set(as_terms)]
    arrays = Arrays(steps, cells.active.shape, lambda: in_unit_of_pores(bulk(), system))
    found = with_the_deck_s_pores(file.path, cells, keywords, arrays)
    for path in results:
        found = with_the_init_s_pores(path, found, bulk, system)
    found = _with_thickness(file.path, found)
    x, y = found.pillars[..., 0], found.pillars[..., 1]
    cells_used = f"{found.active.sum():,} active cells of {' × '.join(map(str, found.shape))}"
    understood(
        file.path,
        format="corner-point grid",
        sign="depths",
        extent=extent_of(x=x, y=y, depth=found.depths[found.active]),
        rows=cells_used,
    )
    return found


def _keywords(file: InputFile, on_include: OnInclude, wanted: Collection[str] = ()) -> list[Keyword]:
    return read_keywords(file.path, on_include, wanted) if file.format is Format.GRDECL else binary_keywords(file.path)


def _is_a_result(file: InputFile) -> bool:
    if file.format is not Format.EGRID:
        return False
    names = {name for name, _ in read_unformatted(file.path, lambda _: False)}
    return bool(names & _OF_A_SIMULATOR) and "ZCORN" not in names


def _of_the_main_grid(keywords: Sequence[Keyword]) -> list[Keyword]:
    """A local refinement divides cells, and changes no volume unless it has pores of its own."""
    kept, refinement = [], None
    for keyword in keywords:
        if keyword.name in vocabulary.REFINEMENTS:
            refinement = keyword
        elif keyword.name == "ENDFIN" or keyword.name in vocabulary.SECTIONS:
            refinement = None
        if refinement is None:
            kept.append(keyword)
        elif own := {keyword.name, *_edited_by(keyword)} & {"ACTNUM", "PORO", "NTG", "MULTPV", "PORV", "ZCORN"}:
            raise InputError(
                f"{keyword.place}: the local grid of {refinement.name} has its own {min(own)}, which is not followed. "
                "Export the grid without its refinements."
            )
    return kept


def _edited_by(keyword: Keyword) -> Iterator[str]:
    place = int(keyword.name in ("COPY", "COPYREG"))  # a copy names its source first
    return (each.items(2)[place].upper() for each in keyword.records if keyword.name in vocabulary.EDITS)


def _refuse_what_is_not_followed(keywords: Sequence[Keyword]) -> None:
    for keyword in keywords:
        name, edited = keyword.name, set(_edited_by(keyword))
        why = vocabulary.REFUSED.get(name)
        if moved := edited & {"COORD", "ZCORN", *vocabulary.REFUSED}:
            why = f"changes {min(moved)}, and that is not followed"
        if name == "FILEHEAD" and keyword.records[0].items(6)[5] not in ("", "0"):
            why = vocabulary.REFUSED["DUALPORO"]
        if why:
            raise InputError(f"{keyword.place}: {name} {why}. Export the grid without it, with its final values.")


def _refuse_what_is_outdated(deck: Path, included: Path, steps: Sequence[Step], names: Collection[str]) -> None:
    """A property that is read from a file that the deck includes would lack the deck's later edits."""
    chosen = [step for step in steps if step.target in names and included.resolve() != deck.resolve()]
    own = {step.target for step in chosen if step.record.path.resolve() == included.resolve()}
    for name, record in {step.target: step.record for step in chosen if step.target in own}.items():
        if record.path.resolve() != included.resolve():
            raise InputError(
                f"{record.place}: {record.keyword} changes the {name} of {included.name}, from which the study reads. "
                f"Give {deck.name} as that path."
            )


def _refuse_the_unknown(keywords: Sequence[Keyword], shape: tuple[int, ...]) -> None:
    """Only GRID and EDIT make volumes. There, a keyword that has a value for each cell is a property."""
    boxes = {step.record: step.box for step in steps_of(keywords, shape)}
    section, flags = "GRID", []
    for keyword in keywords:
        name, section = keyword.name, keyword.name if keyword.name in vocabulary.SECTIONS else section
        is_known = name in vocabulary.FOLLOWED or name in vocabulary.LISTS or vocabulary.is_harmless(name)
        if is_known or section not in ("GRID", "EDIT"):
            continue
        if not keyword.records:
            flags.append(name)
        elif keyword.records[0].count() != math.prod(own.stop - own.start for own in boxes[keyword.records[0]]):
            raise InputError(
                f"{keyword.place}: {name} is no known keyword, and has no value for each cell as a property would. "
                "If it changes no volume, remove it, or put it between SKIP and ENDSKIP."
            )
    if flags:
        note(f"{abbreviate(flags)}: not known, and passed over, since there are no values.")


def _check_corners(path: Path, cells: CornerPoints) -> None:
    if not (np.isfinite(cells.pillars).all() and np.isfinite(cells.depths).all()):
        raise InputError(f"{path} has corners that are no numbers. Export it again.")


def _with_thickness(path: Path, cells: CornerPoints) -> CornerPoints:
    heights = (cells.depths[:, :, :, 1] - cells.depths[:, :, :, 0]).mean(axis=(3, 4))
    if not cells.active.any():
        raise InputError(f"{path} has no active cell. Check its ACTNUM and MINPV.")
    if heights[cells.active].sum() <= 0:
        raise InputError(
            f"{path} has no active cell whose base is deeper than its top. Export it with depths, and K from the top."
        )
    if empty := np.count_nonzero(cells.active & (heights <= 0)):
        note(f"{empty:,} active cells of {path.name} have no thickness, and are left out.")
    return replace(cells, active=cells.active & (heights > 0))


def _volumes(cells: CornerPoints) -> Array:
    blocks = np.array_split(np.arange(cells.active.size), cells.active.size // _CELLS_AT_ONCE + 1)
    return np.concatenate([hexahedra.measure(cells.corners(block))[0] for block in blocks]).reshape(cells.active.shape)


def read_property(file: InputFile, name: str | None, cells: CornerPoints | None, on_include: OnInclude) -> Array:
    """Read one property of the grid's cells as (K, J, I), with NaN where it is undefined."""
    if cells is None:
        raise InputError(f"{file.path} holds properties of a corner-point grid. Give that grid in grid.path.")
    values = _property(file, name, cells, on_include)
    understood(file.path, columns=extent_of(**{name or "its property": values[cells.active]}))
    return values


def _property(file: InputFile, name: str | None, cells: CornerPoints, on_include: OnInclude) -> Array:
    shape = cells.active.shape
    if file.format is Format.ROFF:
        if (values := read_roff_property(file.path, name)).shape != shape:
            raise InputError(
                f"{file.path} has {values.shape[::-1]} cells, and the grid {cells.shape}. Give one of this grid."
            )
        return values
    if file.format is Format.EGRID:
        return _of_a_binary_file(file.path, name, cells)
    keywords = _of_the_main_grid(read_keywords(file.path, on_include, [name.upper()] if name else []))
    arrays = Arrays(list(steps_of(keywords, shape)), shape, lambda: np.full(shape, np.nan))
    name = _chosen(file.path, name, arrays.names)
    if name == "PORV":
        raise InputError(f"{file.path}: PORV is no property to read, since it is heeded as it is. Choose PORO.")
    return arrays.evaluate([name])[name]


def has_property(file: InputFile, name: str, on_include: OnInclude) -> bool:
    if file.format is Format.EGRID:
        return any(found == name for found, _ in read_unformatted(file.path, lambda _: False))
    keywords = read_keywords(file.path, on_include) if file.format is Format.GRDECL else []
    return any(name in (keyword.name, *_edited_by(keyword)) for keyword in keywords)


def _chosen(path: Path, name: str | None, names: Sequence[str]) -> str:
    choices = [each for each in dict.fromkeys(names) if each not in (*vocabulary.GEOMETRY, "ACTNUM", "SEQNUM")]
    if name is None and len(choices) == 1:
        return choices[0]
    if name is None or name.upper() not in names:
        problem = f"there is no property {name!r}" if name else "say which property with column"
        raise InputError(f"{path}: {problem}. {suggest(name or '', choices)}")
    return name.upper()


def _of_a_binary_file(path: Path, column: str | None, cells: CornerPoints) -> Array:
    """A restart file has a property at each step. What is in place is that of step 0; `SWAT:12` asks for another."""
    name, _, asked = (column or "").partition(":")
    name = _chosen(path, name or None, [found for found, _ in read_unformatted(path, lambda _: False)])
    step, steps = "0", []
    for found, values in read_unformatted(path, (name, "SEQNUM").__contains__):
        if found == "SEQNUM":
            step = "".join(map(str, values[:1].tolist()))
        elif found == name and step == (asked or "0"):
            return in_cells(path, name, values, cells)
        elif found == name:
            steps.append(step)
    raise InputError(
        f"{path} has {name} at the steps {abbreviate(steps)}, and not at {asked or 'the start'}. Choose one, as in "
        f'column = "{name}:{steps[0]}".'
    )
