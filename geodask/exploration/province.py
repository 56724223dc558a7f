"""From the [province] section to a model in km and m³."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from geodask.engine.runner import Runner
from geodask.errors import InputError, concerning, warn
from geodask.exploration.assumptions import Assumptions
from geodask.exploration.keys import ProvinceSection
from geodask.exploration.places import Discoveries, Places, Wells, beyond_degrees
from geodask.exploration.uncertainty import uncertain_province
from geodask.inputs.files import Inputs
from geodask.model.polygons import Outline
from geodask.model.units import CUBIC_METRES, KILOMETRES, figure
from geodask.numerics.arrays import Array
from geodask.provinces import estimation
from geodask.provinces.ensemble import Province
from geodask.provinces.parameters import UncertainProvince
from geodask.provinces.posterior import count_errors
from geodask.provinces.projection import EqualArea
from geodask.provinces.region import Region, encloses, outline_around, rings_of
from geodask.provinces.threshold import Threshold, kriged_maps

_CELLS_IN_A_DISTANCE, _CELLS_OF_A_SKETCH = 3, 400
_MOST_CELLS, _MOST_DISCOVERIES = 200_000_000, 3000
_FARTHEST = 3000  # km from the centre, where the projection changes lengths by 3 %
_NO_PLACES = np.empty((0, 2))


@dataclass(frozen=True, eq=False)
class PreparedProvince:
    model: Province  # with the estimates, and the middle of each interval
    discoveries: Discoveries
    wells: Wells
    projection: EqualArea | None
    active_cells: Array  # in each cell of the maps
    estimated: list[str]  # the parameters that the study does not give
    uncertain: UncertainProvince | None
    drawn: list[str]  # the parameters that differ between realizations

    @property
    def discovered(self) -> float:
        return float(self.discoveries.reserves[self.discoveries.is_inside].sum())

    @property
    def area(self) -> float:
        return float(self.active_cells.sum()) * self.model.region.cell**2


def model_province(section: ProvinceSection, inputs: Inputs, seed: int, runner: Runner) -> PreparedProvince:
    length, volume = KILOMETRES[section.length_unit], CUBIC_METRES[section.volume_unit]
    fields, drilled = (
        Places(table, inputs, f"province.{name}", section.coordinates) if (table := getattr(section, name)) else None
        for name in ("discoveries", "wells")
    )
    _check_needs(section, fields)
    with concerning("province.outline"):
        outline = inputs.polygon(section.outline, is_on_the_grid=False) if section.outline else []
    given = [table.given if table else _NO_PLACES for table in (fields, drilled)]
    projection, (places, well_places), outline = _in_kilometres(section, given, outline)
    wells = Wells(given[1], well_places, _successes(drilled))

    areas, reserves, values, errors = np.empty((4, 0))
    names = []
    if fields and section.discoveries:
        fields.warn_of_repeats()
        areas, reserves = fields.positive("area") * length**2, fields.positive("reserves") * volume
        values, errors = _thresholds(section, fields, places, wells)
        names = fields.names(section.discoveries.name)
    assumed, usable = Assumptions.of(section), np.maximum(values, estimation.LOWEST_THRESHOLD)
    sigma_s = _scales(assumed, usable, areas, reserves)[1]
    with concerning("province.threshold"):
        threshold = _threshold(assumed, places, values, assumed.limits("sigma_s", sigma_s)[0])

    outline = outline or outline_around(np.concatenate([places, well_places]), threshold.range)
    is_inside = encloses(outline, places)
    bias = 1.0
    if fields and section.largest_first:
        bias = estimation.size_bias(areas[is_inside].sum() / _expected_area(threshold, outline))
    sigma, sigma_s = _scales(assumed, usable, areas / bias, reserves / bias)
    region = _region(section, outline, assumed.limits("sigma_s", sigma_s)[1])
    if not (active := region.active_cells()).any():
        raise InputError("province.outline: no cell centre lies inside it. Check its corners, or make cell smaller.")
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
    hits = well_places[wells.is_success]
    known = np.column_stack([np.concatenate([places, hits]), np.pad(areas, (0, len(hits)))])
    model = Province(region, threshold, sigma, sigma_s, known, seed, well_places[~wells.is_success])
    found = Discoveries(names, given[0], places, areas, reserves, values, errors, is_inside)
    uncertain, drawn = uncertain_province(model, found, bias, assumed, section.parameter_uncertainty, runner)
    return PreparedProvince(model, found, wells, projection, active, assumed.absent if fields else [], uncertain, drawn)


def _scales(assumed: Assumptions, thresholds: Array, areas: Array, reserves: Array) -> tuple[float, float]:
    """Give σ and σₛ."""
    sigma_s = assumed.middle("sigma_s") or estimation.geometric_mean(estimation.sigma_s_of_fields(thresholds, areas))
    of_fields = estimation.sigma_of_fields(thresholds, reserves, sigma_s)
    return assumed.middle("sigma") or estimation.geometric_mean(of_fields), sigma_s


def _expected_area(threshold: Threshold, outline: Outline) -> float:
    """Give the area of all the model's fields, found or not. It is never 0."""
    corners = np.concatenate(rings_of(outline))
    coarse = Region.within(outline, (np.ptp(corners, axis=0).max() or 1.0) / _CELLS_OF_A_SKETCH)
    level, std = kriged_maps(threshold, coarse.map_grid)
    shares = ndtr(-np.maximum(level, 0) / np.sqrt(1 + std**2))
    return max(float(np.vdot(shares, coarse.active_cells())) * coarse.cell**2, 1e-30)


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


def _thresholds(section: ProvinceSection, fields: Places, places: Array, wells: Wells) -> tuple[Array, Array]:
    """Give ε at each discovery, and the variance of its error."""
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
        return values, np.zeros_like(values)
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
    errors = count_errors(successes, failures, preferential=section.preferential_drilling)
    return np.maximum(values, estimation.LOWEST_THRESHOLD), errors


def _threshold(assumed: Assumptions, places: Array, values: Array, sigma_s: float) -> Threshold:
    mean, std, reach = (assumed.middle(f"threshold_{name}") for name in ("mean", "std", "range"))
    assert mean is not None
    can_estimate = len(np.unique(places, axis=0)) >= 3 and np.ptp(values) > 1e-9
    is_flat = not len(values) and not std
    absent = [name for name, value in (("std", std), ("range", reach)) if value is None]
    if absent and not (can_estimate or is_flat):
        raise InputError(f"an estimate needs 3 or more discoveries that differ in ε. Give {' and '.join(absent)}.")
    if std is None:
        std = 0.0 if is_flat else float(values.std(ddof=1))
    if reach is None:
        reach = math.inf if is_flat else estimation.likeliest_range(places, values)
    shortest, _ = assumed.limits("threshold_range", reach)
    if shortest < 2 / sigma_s:
        raise InputError(
            f"a range of {figure(shortest, 3)} km is less than a field's width, and ε must vary slowly. Give a longer "
            "range, and check the units of the areas and the coordinates."
        )
    return Threshold.through(places, values, mean, std, reach)


def _region(section: ProvinceSection, outline: Outline, sigma_s: float) -> Region:
    length = KILOMETRES[section.length_unit]
    cell = section.cell * length if section.cell else 1 / (_CELLS_IN_A_DISTANCE * sigma_s)
    width, height = np.ptp(np.concatenate(rings_of(outline)), axis=0)
    if (cells := (width / cell + 1) * (height / cell + 1)) > _MOST_CELLS:
        raise InputError(
            f"province: {width:,.0f} by {height:,.0f} km in cells of {figure(cell, 2)} km makes {cells:.2g} cells, and "
            f"the most is {_MOST_CELLS:.0g}. Check coordinates and length_unit, or give a larger cell."
        )
    if cell * sigma_s > 0.501:  # a cell of ρ/2 passes, also when rounded up
        warn(
            f"province.cell is more than half of ρ = {figure(1 / (sigma_s * length), 3)} {section.length_unit}, so "
            "small fields are missed and close ones merge. The mean of all the simulated oil stays right."
        )
    return Region.within(outline, cell)
