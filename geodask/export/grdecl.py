"""A corner-point grid and its properties in one file, for viewers. I runs along x, J along y, and K down."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TextIO

import numpy as np

from geodask.decks.faults import write_faults
from geodask.decks.keywords import NAME_LENGTH, corner_depths, distinct, write_comment, write_keyword
from geodask.errors import InputError, warn
from geodask.export.selection import Quantity, Selection, slabs
from geodask.export.source import Source
from geodask.model.grid import Box
from geodask.model.units import FRACTIONS
from geodask.numerics.arrays import Array
from geodask.restoring.flow_model import faults_of
from geodask.restoring.reservoir import area_factors, from_a_file

_FRACTIONS = {"porosity": "PORO", "water_saturation": "SWAT", "net_to_gross": "NTG"}
_CENTRAL = (None, "mean", "estimate", "most_likely")
# A property must not take the name of a keyword that steers the reader.
_RESERVED = {"ACTNUM", "ADD", "BOX", "COORD", "COPY", "DX", "DY", "DZ", "ECHO", "END", "ENDBOX", "EQUALS", "FAULTS"}
_RESERVED |= {"GRID", "GRIDUNIT", "IMPORT", "INCLUDE", "MAPAXES", "MULTIPLY", "NOECHO", "SPECGRID", "TOPS", "ZCORN"}
_RESERVED |= {"MULTFLT"}


def write_grdecl(selection: Selection, path: Path) -> None:
    if len(selection.realizations) > 1:
        raise InputError("a GRDECL file holds one realization. Choose one, or put {} in -o to get a file for each.")
    source, grid, realization = selection.source, selection.source.grid, selection.realizations[0]
    if source.has_own_cells:
        raise InputError("GRDECL needs the study's [grid], and these maps have other cells. Choose another format.")
    _warn_of_compartments(source.study["reserves"] or {})
    cells = source.framework.cells(realization)
    boxes, keywords = slabs(grid, top_first=source.framework.is_top_last), keywords_of(selection)
    with path.open("w", encoding="utf-8", newline="") as file:
        write_comment(file, source.title + ("" if realization is None else f", realization {realization}"))
        file.write("SPECGRID\n{} {} {} 1 F /\n\n".format(*grid.box.counts))
        file.write(f"GRIDUNIT\n'{'METRES' if source.unit == 'm' else 'FEET'}' /\n\n")
        write_keyword(file, "COORD", cells.pillars, "%.12g")
        write_keyword(file, "ZCORN", corner_depths(cells.depths), "%.10g")
        write_keyword(file, "ACTNUM", (_active(selection, box) for box in boxes), "%d")
        for quantity, (keyword, scale) in zip(selection.quantities, keywords, strict=True):
            unit = "fraction" if scale != 1 else quantity.unit
            write_comment(file, quantity.name + (f" ({unit})" if unit else ""))
            for code, name in quantity.categories.items():
                write_comment(file, f"{code} = {name}")
            pieces = (scale * np.nan_to_num(quantity.read(box, realization)) for box in boxes)
            largest = write_keyword(file, keyword, pieces, "%.7g")
            if largest > 1.5 and keyword in _FRACTIONS.values():
                warn(f'{keyword} is a fraction, and {quantity.variable} exceeds 1. If it is in %, give it unit = "%".')
        for name, keyword in _FRACTIONS.items():
            if all(keyword != taken for taken, _ in keywords):
                _write_term(file, selection, name, boxes)
        if factors := _recorded(source, "pore_factor"):
            write_keyword(file, "MULTPV", source["terms"][factors["array"]].to_numpy(), "%.7g")
        elif (areas := area_factors(source.framework, realization)) is not None:
            write_keyword(file, "MULTPV", [areas] * grid.shape[2], "%.7g")
        write_faults(file, faults_of(source.framework, realization), grid.box.counts[2])


def _active(selection: Selection, box: Box) -> Array:
    """A map, such as the oil column, does not tell which of a column's cells are inactive."""
    source, realization = selection.source, selection.realizations[0]
    flags = np.all([np.isfinite(each.read(box, realization)) for each in selection.quantities], axis=0)
    if "terms/active" in source:
        flags &= source["terms"]["active"][box.slices].to_numpy().reshape(flags.shape) > 0
    return np.asarray(flags)


def _recorded(source: Source, key: str) -> dict[str, Any]:
    return source["terms"].attrs["terms"][0].get(key, {}) if "terms" in source else {}


def _common_term(source: Source, key: str) -> dict[str, Any]:
    """Give the record of a term of [reserves] itself, if some compartment takes it as it is."""
    sections = source.study["reserves"]["compartments"].values() or [{}]
    pairs = zip(sections, source["terms"].attrs["terms"] if "terms" in source else (), strict=False)
    return next((terms[key] for own, terms in pairs if own.get(key) is None and "net_share" not in terms), {})


def _whole_net_share(source: Source) -> str | None:
    """Name the simulated net share, if it is all of the net-to-gross."""
    return (
        _recorded(source, "net_share").get("variable") if _recorded(source, "net_to_gross").get("value") == 1 else None
    )


def _warn_of_compartments(reserves: Mapping[str, Any]) -> None:
    sections = reserves.get("compartments", {}).values()
    keys = ("top", "base", "thickness", *_FRACTIONS)
    if own := [key for key in keys if any(section.get(key) is not None for section in sections)]:
        warn(
            f"the file has the {', '.join(own)} of [reserves], not the compartments' own. --format eclipse has theirs."
        )


def _write_term(file: TextIO, selection: Selection, name: str, boxes: list[Box]) -> None:
    """Write a term of [reserves] that is no variable. Without NTG, a simulator would see too much pore volume."""
    source, realization, keyword = selection.source, selection.realizations[0], _FRACTIONS[name]
    given = source.given_term(name)
    is_given = any(key.split(".")[:2] == ["reserves", name] for key in source.attributes["given_keys"])
    if name == "net_to_gross" and (share := _recorded(source, "net_share")):
        values, rest = source.values(share["variable"], realization), _recorded(source, name)
        if rest["kind"] in ("constant", "drawn"):
            factor = rest.get("value") or source.term_values(name, realization)
            shares = Quantity(share["variable"], None, values)
            write_keyword(file, keyword, (factor * np.nan_to_num(shares.read(box)) for box in boxes), "%.7g")
            return
    if not is_given or isinstance(given, str):
        return
    if isinstance(given, dict) and "facies" in given and realization is not None:
        facies = Quantity.realizations(source, given["facies"])
        net = source.findings["net_categories"]
        write_keyword(file, keyword, (np.isin(facies.read(box, realization), net) for box in boxes), "%d")
    elif isinstance(given, dict) and "path" in given and (recorded := _common_term(source, name)):
        own = np.broadcast_to(from_a_file(source, recorded, realization).values, source.grid.box.array_shape)
        write_keyword(file, keyword, (own[box.slices] for box in boxes), "%.7g")
    elif isinstance(given, dict) and "distribution" not in given:
        warn(f"the file lacks {keyword}, as reserves.{name} comes from a file or from each realization's facies.")
    else:
        file.write(f"{keyword}\n {source.grid.size}*{source.term_values(name, realization):.7g} /\n\n")


def keywords_of(selection: Selection) -> list[tuple[str, float]]:
    """Each property's keyword, and the factor that brings it to Eclipse's unit."""
    reserves, taken, chosen = selection.source.study["reserves"] or {}, set(_RESERVED), []
    if share := _whole_net_share(selection.source):
        reserves = reserves | {"net_to_gross": share}
    roles = {name: keyword for name, keyword in _FRACTIONS.items() if not isinstance(reserves.get(name), str)}
    roles |= {reserves[name]: keyword for name, keyword in _FRACTIONS.items() if isinstance(reserves.get(name), str)}
    for quantity in selection.quantities:
        keyword = distinct(stem := _stem(quantity, roles.get(quantity.variable, quantity.variable)), taken)
        is_fraction = stem.partition("_")[0] in _FRACTIONS.values()
        chosen.append((keyword, FRACTIONS.get(quantity.unit.strip().lower(), 1.0) if is_fraction else 1.0))
    return chosen


def _stem(quantity: Quantity, name: str) -> str:
    """Make a keyword of eight characters at most: PORO for the mean, PORO_Q10 for a quantile, PORO_E10 its error."""
    letters = re.sub(r"^[^A-Z]+|[^A-Z0-9]", "", name.upper()) or "PROP"
    if quantity.statistic in _CENTRAL:
        return letters[:NAME_LENGTH]
    short = re.sub(r"^q(.*)_error$", r"e\1", str(quantity.statistic))
    short = re.sub(r"^(.)[a-z]+_", r"\1", short)  # above_5 becomes a5
    ending = re.sub(r"[^A-Z0-9]", "", short.upper())[:3]
    return f"{letters[:4]}_{ending}"
