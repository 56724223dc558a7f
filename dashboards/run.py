"""One store, as the figures read it."""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from geodask.model.units import VOLUME_UNIT, field_unit, in_field_unit
from geodask.numerics.arrays import Array
from geodask.statement.sheets import Units
from geodask.store.reconciliations import Provenance, provenance_of
from geodask.store.run import StoredRun
from geodask.store.scenarios import scenario_store
from geodask.store.summary import leading_total, nearest_realizations, summarize
from geodask.store.validations import find_validation

from .state import CELL

# The axes across and up a picture, by the axis that is held fixed.
PLANES = {"z": ("x", "y"), "y": ("x", "z"), "x": ("y", "z")}
UNITS = ["m³", "MMSTB"]  # the second stands for all field units
Window = tuple[tuple[float, float] | None, tuple[float, float] | None]


class Picture(NamedTuple):
    values: Array  # (up, across), both rising
    bounds: tuple[float, float, float, float]  # left, bottom, right, top

    def at(self, x: Array, y: Array) -> Array:
        """Read the pixels at these places, with NaN beyond the bounds."""
        (left, bottom, right, top), (rows, columns) = self.bounds, self.values.shape
        row = np.floor((y - bottom) / (top - bottom) * rows).astype(int)
        column = np.floor((x - left) / (right - left) * columns).astype(int)
        return np.pad(self.values, 1, constant_values=np.nan)[row.clip(-1, rows) + 1, column.clip(-1, columns) + 1]


class Run(StoredRun):
    """A complete store. Arrays on the grid are read only as far as a figure shows them."""

    @cached_property
    def summary(self) -> dict[str, Any]:
        """What `geodask show --json` prints."""
        return summarize(self.location)

    @cached_property
    def validation(self) -> dict[str, Any] | None:
        """What `geodask validate --json` printed for this study, if its record lies beside the store."""
        return find_validation(self.location, self.attributes)

    @cached_property
    def provenance(self) -> Provenance:
        return provenance_of(self.location)

    @cached_property
    def scenario_runs(self) -> dict[str, "Run"]:
        return {name: Run(scenario_store(self.location, name)) for name in self.scenarios}

    @property
    def is_field(self) -> bool:
        return bool(self.framework.zones)

    @property
    def main_fluid(self) -> str:
        return "gas" if self.has_volumes and self.findings["main_total"] == "free_gas" else "oil"

    def drivers(self, total: str) -> dict[str, Any]:
        """Give the sources of a total's range. Those of what is in place are from before production updated it."""
        if self.has_forecast and total == leading_total(self.findings):
            return dict(self.findings["forecast"]["drivers"])
        return dict(self.findings.get("drivers", {}).get(total, {}))

    def axis_title(self, axis: str) -> str:
        if axis == "z":
            return self.framework.z.title
        is_turned = self.framework.true_frame.is_turned
        names = ("Along the grid", "Across the grid") if is_turned else ("Easting", "Northing")
        return names["xy".index(axis)] + f" ({self.length_unit})" * bool(self.length_unit)

    def cut_title(self, axis: str, index: int) -> str:
        """Name a layer, or a section, by its index along the axis."""
        framework, place = self.framework, self.framework.grid.axis("xyz".index(axis))[index]
        if axis == "z" and framework.zones:
            zone = next(
                (name for name, own in framework.zones.items() if own.first <= index + 1 <= own.last), "no zone"
            )
            return f"Layer {index + 1}, in {zone}"
        if axis != "z" and framework.true_frame.is_turned:  # its own x and y are no places on the map
            return f"{CELL[axis].title} {index + 1}"
        unit = framework.unit if axis != "z" or framework.z.is_length else "of the height"
        return f"{CELL[axis].title} {index + 1}, at {axis} = {place:,.10g} {unit}".strip()

    @property
    def map_titles(self) -> tuple[str, str]:
        unit = f" ({self.length_unit})" * bool(self.length_unit)
        return f"Easting{unit}", f"Northing{unit}"

    @property
    def length_unit(self) -> str:
        return self.framework.unit

    def category_names(self, variable: str) -> dict[int, str]:
        """Give the categories' names by their codes. A continuous variable has none."""
        group = self[f"facies/{variable}" if f"facies/{variable}" in self else f"maps/{variable}"]
        codes = group["category"].values.tolist() if "category" in group.dims else []
        return dict(zip(codes, group.attrs.get("category_names") or map(str, codes), strict=True))

    def cases(self, variable: str) -> dict[str, int]:
        """The run's cases, as far as they are stored. Without volumes, they are the cases of the variable's mean."""
        ensemble, cases = self.ensemble(variable), self.named_cases
        if not cases and f"totals/{variable}_mean" in self:
            cases = nearest_realizations(self.total(f"{variable}_mean")[0])
        return {label: number for label, number in cases.items() if ensemble and number in ensemble.numbers}

    def unit(self, variable: str) -> str:
        """Give a variable's unit. A derived map is a length, but a closure has no unit."""
        variable = self.findings.get("variable_of", {}).get(variable, variable)
        derived = {"unit": "" if variable.endswith("closure") else self.length_unit}
        return self.study["variables"].get(variable, derived)["unit"]

    def total(self, name: str, unit: str = "MMSTB") -> tuple[Array, str]:
        """Each realization's total and its unit. `unit` applies to volumes: m³, or MMSTB for field units."""
        total = self["totals"][name]
        if total.attrs["units"] != VOLUME_UNIT:
            return total.values, total.attrs["units"]
        return total.values * volume_scale(unit, name), volume_unit(unit, name)

    def edges(self, axis: str) -> tuple[float, float]:
        low, high = (float(corner["xyz".index(axis)]) for corner in self.framework.grid.corners)
        return low, high

    def picture(self, plane: xr.DataArray, window: Window, pixels: tuple[int, int]) -> Picture:
        """The cells of a 2-D array within the window, thinned to at most one for each pixel."""
        slices, limits = {}, []
        for axis, wanted, most in zip(map(str, plane.dims[::-1]), window, pixels, strict=True):
            (low, high), count = self.edges(axis), plane.sizes[axis]
            places = (np.sort(wanted or (low, high)) - low) / (high - low) * count
            first = int(np.clip(np.floor(places[0]), 0, count - 1))
            stop = int(np.clip(np.ceil(places[1]), first + 1, count))
            step = -(-(stop - first) // most)
            slices[axis] = slice(first + (stop - first - 1) % step // 2, stop, step)
            limits.append([low + (high - low) * edge / count for edge in (first, stop)])
        (left, right), (bottom, top) = limits
        return Picture(plane.isel(slices).values, (left, bottom, right, top))


def unit_for(study: dict[str, Any], units: str | None = None) -> str:
    """Give the unit of volumes for "metric" or "field" or, with neither, that of the study itself."""
    return "MMSTB" if Units.chosen(units, study).is_field else "m³"


def volume_scale(unit: str, total: str = "in_place") -> float:
    return in_field_unit(1.0, total) if unit == "MMSTB" else 1.0


def volume_unit(unit: str, total: str) -> str:
    return field_unit(total) if unit == "MMSTB" else unit
