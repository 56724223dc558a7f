"""From the [province] section to a model in km and m³."""

import math
from dataclasses import dataclass

import numpy as np

from geodask.engine.context import Context
from geodask.errors import InputError, concerning, warn
from geodask.model.polygons import Outline
from geodask.model.units import CUBIC_METRES, KILOMETRES, figure
from geodask.numerics.arrays import Array
from geodask.provinces import estimation
from geodask.provinces.ensemble import Province
from geodask.provinces.projection import EqualArea
from geodask.provinces.region import Region, encloses, outline_around, rings_of
from geodask.provinces.threshold import Threshold
from geodask.stages.province.keys import ProvinceSection
from geodask.stages.province.places import Discoveries, Places, Wells, beyond_degrees
from geodask.study.inputs import Inputs

_CELLS_IN_A_DISTANCE = 3
_MOST_CELLS, _MOST_DISCOVERIES = 200_000_000, 3000
_FARTHEST = 3000  # km from the centre, where the projection changes lengths by 3 %
_NO_PLACES = np.empty((0, 2))


@dataclass(frozen=True, eq=False)
class PreparedProvince:
    model: Province
    discoveries: Discoveries
    wells: Wells
    projection: EqualArea | None
    active_cells: Array  # in each cell of the maps
    estimated: list[str]  # the parameters that the study does not give

    @property
    def discovered(self) -> float:
        return float(self.discoveries.reserves[self.discoveries.is_inside].sum())

    @property
    def area(self) -> float:
        return float(self.active_cells.sum()) * self.model.region.cell**2


def prepare(context: Context) -> PreparedProvince | None:
    study = context.study
    return _province(study.province, context.inputs, study.seed) if study.province else None


def _province(section: ProvinceSection, inputs: Inputs, seed: int) -> PreparedProvince:
    length, volume = KILOMETRES[section.length_unit], CUBIC_METRES[section.volume_unit]
    fields, drilled = (
        Places(table, inputs, f"province.{name}", section.coordinates) if (table := getattr(section, name)) else None
        for name in ("discoveries", "wells")
    )
    _check_needs(section, fields)
    with concerning("province.outline"):
        outline = inputs.polygon(section.outline) if section.outline else []
    given = [table.given if table else _NO_PLACES for table in (fields, drilled)]
    projection, (places, well_places), outline = _in_kilometres(section, given, outline)
    wells = Wells(given[1], well_places, _successes(drilled))

    areas, reserves, values, names = np.empty(0), np.empty(0), np.empty(0), []
    if fields and section.discoveries:
        fields.warn_of_repeats()
        areas, reserves = fields.positive("area") * length**2, fields.positive("reserves") * volume
        values, names = _thresholds(section, fields, places, wells), fields.names(section.discoveries.name)
    usable = np.maximum(values, estimation.LOWEST_THRESHOLD)
    if section.sigma_s:
        sigma_s = section.sigma_s / length
    else:
        sigma_s = estimation.geometric_mean(estimation.sigma_s_of_fields(usable, areas))
    if section.sigma:
        sigma = section.sigma * volume / length**2
    else:
        sigma = estimation.geometric_mean(estimation.sigma_of_fields(usable, reserves, sigma_s))
    with concerning("province.threshold"):
        threshold = _threshold(section, places, values, sigma_s)

    outline = outline or outline_around(np.concatenate([places, well_places]), threshold.range)
    region = _region(section, outline, sigma_s)
    if not (active := region.active_cells()).any():
        raise InputError("province.outline: no cell centre lies inside it. Check its corners, or make cell smaller.")
    is_inside = encloses(outline, places)
    if fields and not is_inside.any():
        raise InputError(
            "province.outline: no discovery lies inside it. Give its corners as [x, y], in the same coordinates."
        )
    if fields and not is_inside.all():
        warn(f"{fields.lines(~is_inside)}: outside province.outline, so they inform the model but add no reserves.")
    if areas[is_inside].sum() > active.sum() * region.cell**2:
        raise InputError(
            f"province.discoveries.area: the fields cover more than the whole province. Give areas in square "
            f"{section.length_unit}s, and check province.coordinates."
        )
    known = np.column_stack([np.concatenate([places, well_places]), np.pad(areas, (0, len(well_places)))])
    return PreparedProvince(
        Province(region, threshold, sigma, sigma_s, known, seed),
        Discoveries(names, given[0], places, areas, reserves, values, is_inside),
        wells,
        projection,
        active,
        [name for name, value in _parameters(section).items() if value is None and fields],
    )


def _parameters(section: ProvinceSection) -> dict[str, float | None]:
    threshold = section.threshold
    return {
        "sigma": section.sigma,
        "sigma_s": section.sigma_s,
        "threshold_std": threshold.std,
        "threshold_range": threshold.range,
    }


def _check_needs(section: ProvinceSection, fields: Places | None) -> None:
    needed = {"outline": section.outline, "sigma": section.sigma, "sigma_s": section.sigma_s}
    if not fields and (absent := [name for name, value in needed.items() if value is None]):
        raise InputError(
            f"province: without discoveries, nothing can be estimated. Add them, or give {', '.join(absent)}."
        )
    if fields and len(fields.given) > _MOST_DISCOVERIES:
        raise InputError(
            f"province.discoveries: {len(fields.given):,} are more than the {_MOST_DISCOVERIES:,} that ε can be "
            "conditioned on. Divide the province, with `where`."
        )


def _in_kilometres(
    section: ProvinceSection, tables: list[Array], outline: Outline
) -> tuple[EqualArea | None, list[Array], Outline]:
    if section.coordinates != "degrees":
        scale = KILOMETRES[section.coordinates]
        return None, [places * scale for places in tables], [[ring * scale for ring in piece] for piece in outline]
    if any(beyond_degrees(ring).any() for ring in rings_of(outline)):
        raise InputError("province.outline: its corners are not in degrees. Give them as [longitude, latitude].")
    projection = EqualArea.about(np.concatenate(rings_of(outline) or tables))
    tables = [projection.project(places) for places in tables]
    outline = [[projection.project_ring(ring) for ring in piece] for piece in outline]
    if (farthest := np.hypot(*np.concatenate(tables + rings_of(outline)).T).max()) > _FARTHEST:
        raise InputError(
            f"province: a position lies {farthest:,.0f} km from the centre, too far for one flat map. Check that "
            "longitude comes first everywhere, and that west and south are negative."
        )
    return projection, tables, outline


def _successes(wells: Places | None) -> Array:
    if wells is None:
        return np.empty(0, dtype=bool)
    flags = wells.numbers("success")
    wells.refuse("success", (flags != 0) & (flags != 1), "is not an outcome. Write 1 for oil and 0 for a dry well")
    return flags == 1


def _thresholds(section: ProvinceSection, fields: Places, places: Array, wells: Wells) -> Array:
    """Give ε at each discovery."""
    columns, radius = section.discoveries, section.wells.radius if section.wells else None
    assert columns is not None
    sources = [columns.threshold, columns.successes or columns.failures, radius]
    if sum(map(bool, sources)) != 1 or bool(columns.successes) != bool(columns.failures):
        raise InputError(
            "province.discoveries: ε needs exactly one source. Give the columns successes and failures, or the column "
            "threshold, or province.wells with a radius."
        )
    if columns.threshold:
        values = fields.numbers("threshold")
        fields.refuse("threshold", (values < 0) | (values > 8), "is not ε. Write standard deviations, from 0 to 8")
        return values
    if radius:
        reach = radius * KILOMETRES[section.length_unit]
        successes, failures = (
            estimation.count_wells(places, wells.places[flags], reach)
            for flags in (wells.is_success, ~wells.is_success)
        )
        if (unfound := successes == 0).any():
            raise InputError(
                f"province.wells.radius: {fields.lines(unfound)}: no successful well lies within {radius:g} "
                f"{section.length_unit}. Add the discovery well, or widen the radius."
            )
    else:
        successes, failures = fields.counts("successes"), fields.counts("failures")
        fields.refuse("successes", successes == 0, "is 0. Count the well that found the field")
    values = estimation.threshold_from_counts(successes, failures, preferential=section.preferential_drilling)
    if (low := values < estimation.LOWEST_THRESHOLD).any():
        warn(
            f"{fields.lines(low)}: so many wells succeeded that ε is near or below 0, where fields merge and the "
            f"formulas fail. It is held at {estimation.LOWEST_THRESHOLD}. Count only exploration wells."
        )
    return np.maximum(values, estimation.LOWEST_THRESHOLD)


def _threshold(section: ProvinceSection, places: Array, values: Array, sigma_s: float) -> Threshold:
    given = section.threshold
    can_estimate = len(np.unique(places, axis=0)) >= 3 and np.ptp(values) > 1e-9
    is_flat = not len(values) and not given.std
    if not (can_estimate or is_flat) and (absent := [k for k in ("std", "range") if getattr(given, k) is None]):
        raise InputError(f"an estimate needs 3 or more discoveries that differ in ε. Give {' and '.join(absent)}.")
    std = 0.0 if is_flat else float(values.std(ddof=1)) if given.std is None else given.std
    if given.range:
        reach = given.range * KILOMETRES[section.length_unit]
    else:
        reach = math.inf if is_flat else estimation.likeliest_range(places, values)
    if reach < 2 / sigma_s:
        raise InputError(
            f"a range of {figure(reach, 3)} km is less than a field's width, and ε must vary slowly. Give a longer "
            "range, and check the units of the areas and the coordinates."
        )
    return Threshold.through(places, values, given.mean, std, reach)


def _region(section: ProvinceSection, outline: Outline, sigma_s: float) -> Region:
    length = KILOMETRES[section.length_unit]
    cell = section.cell * length if section.cell else 1 / (_CELLS_IN_A_DISTANCE * sigma_s)
    width, height = np.ptp(np.concatenate(rings_of(outline)), axis=0)
    if (cells := (width / cell + 1) * (height / cell + 1)) > _MOST_CELLS:
        raise InputError(
            f"province: {width:,.0f} by {height:,.0f} km in cells of {figure(cell, 2)} km makes {cells:.2g} cells, and "
            f"the most is {_MOST_CELLS:.0g}. Check coordinates and length_unit, or give a larger cell."
        )
    if cell * sigma_s > 0.501:
        warn(
            f"province.cell is more than half of ρ = {figure(1 / (sigma_s * length), 3)} {section.length_unit}, so "
            "small fields are missed and close ones merge. The mean of all the simulated oil stays right."
        )
    return Region.within(outline, cell)
