"""Where a stored run's cells lie. Each kind of grid answers for itself, so that no reader asks which it has."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import xarray as xr

from geodask.errors import InputError, warn
from geodask.geometry.corner_points import CornerPoints
from geodask.geometry.interfaces import Interfaces
from geodask.geometry.simulator_grid import SimulatorGrid
from geodask.geometry.upright import UprightLayers, edges
from geodask.geometry.warping import WarpedFrame
from geodask.io.names import is_depth
from geodask.model.frame import Frame
from geodask.model.grid import Grid
from geodask.numerics.arrays import Array
from geodask.store.faults import StoredFaults, faults_in

if TYPE_CHECKING:
    from geodask.store.run import StoredRun

Columns = Callable[[xr.DataArray], Array]  # reads an array in some of its columns, whose axes come last


class Zone(NamedTuple):
    top: str  # the names of its horizons, if it lies between some
    base: str
    first: int  # its layers, counted from 1
    last: int

    @property
    def layers(self) -> slice:
        return slice(self.first - 1, self.last)

    @property
    def layer_count(self) -> int:
        return self.last - self.first + 1


class Vertical(NamedTuple):
    """What a vertical coordinate measures."""

    title: str
    is_length: bool
    runs_down: bool
    column: str = "z"  # its name in a table


class StoredFramework(ABC):
    """A `realization` of None stands for the mean surfaces."""

    z: Vertical  # the grid's own
    height: Vertical  # that of `outline`, and of the thickness of beds
    is_bent = False  # whether its columns stray from an even lattice
    is_level = False  # whether its layers are flat, so that the reservoir's top and base cut through cells
    is_top_last = False  # in the store's order of layers

    def __init__(self, run: "StoredRun") -> None:
        self.run = run
        # A run that drew nothing on its grid laid none out.
        self._keys = (run.study["grid"] or {}) | run.attributes.get("grid", {})
        self.unit: str = self._keys.get("unit", "")
        self.crs: str | None = self._keys.get("crs")
        self.frame = Frame.of_store(self._keys)  # even: it places a bent grid's columns only roughly
        self.zones = {name: Zone(**keys) for name, keys in run.findings.get("layers", {}).items()}

    @cached_property
    def grid(self) -> Grid:
        if not self._keys:
            raise InputError(f"{self.run.location} has no grid, so it has no maps. Add [grid] to the study.")
        return Grid(self._keys["shape"], self._keys["origin"], self._keys["spacing"])

    @cached_property
    def true_frame(self) -> Frame:
        """The frame that places each column exactly."""
        return self.frame

    @abstractmethod
    def cells(self, realization: int | None) -> CornerPoints | UprightLayers:
        """Give the cells in depth, with I along x, J along y and K down."""

    def faults(self, realization: int | None) -> StoredFaults | None:
        return None

    def simulator_grid(self, realization: int | None) -> SimulatorGrid:
        cells = self.cells(realization)
        if isinstance(cells, CornerPoints):
            return SimulatorGrid.of_corner_points(cells, self.frame)
        return SimulatorGrid.of_layers(cells, is_top_last=self.is_top_last)

    @abstractmethod
    def outline(self, realization: int | None, step: int, layer_step: int) -> CornerPoints:
        """Give the cells for a picture, in the store's order: one for every so many columns and layers."""

    def _kept_edges(self, step: int, layer_step: int) -> list[Array]:
        return [np.r_[0:count:by, count] for count, by in zip(self.grid.shape, (step, step, layer_step), strict=True)]

    def _thinned_outline(self, layers: UprightLayers, step: int, layer_step: int) -> CornerPoints:
        i, j, k = self._kept_edges(step, layer_step)
        rows, columns = (np.column_stack([own[:-1], own[1:] - 1]) for own in (j, i))
        corners = rows[:, None, :, None], columns[None, :, None], [[0], [1]], [0, 1]
        surfaces = [surface[corners] for surface in layers.surfaces]
        levels = np.column_stack([layers.levels[k[:-1], 0], layers.levels[k[1:] - 1, 1]])
        return replace(layers, x=layers.x[i], y=layers.y[j], surfaces=surfaces, levels=levels).corner_points()


class StoredBox(StoredFramework):
    """A 2-D or 3-D grid of even cells. Unless its layers are level, it lies between the surfaces of [reserves]."""

    def __init__(self, run: "StoredRun", z_is_depth: bool) -> None:
        super().__init__(run)
        self._down = 1 if z_is_depth else -1
        if self._keys.get("stratigraphic"):
            self.z = self.height = Vertical("Height from base (0) to top (1)", is_length=False, runs_down=False)
        else:
            self.z = self.height = _length(self.unit, z_is_depth)
        self.is_level = self.z.is_length and len(self._keys.get("shape", ())) == 3
        self.is_top_last = not (self.is_level and z_is_depth)

    def cells(self, realization: int | None) -> UprightLayers:
        z = edges(self.grid, 2) if self.grid.ndim == 3 else np.arange(2.0)
        if self.is_level:
            layers = UprightLayers.level(self.grid, self.frame, np.sort(self._down * z))
        else:
            layers = UprightLayers.under(self.grid, self.frame, *self._top_and_thickness(realization), np.sort(1 - z))
        if layers.face(layers.levels[-1, 1]).max() < 0:
            warn("the whole grid lies above depth 0. If z is a depth, give --depth.")
        return layers

    def _top_and_thickness(self, realization: int | None) -> tuple[Array, Array]:
        top, base, thickness = (self.run.term_values(name, realization) for name in ("top", "base", "thickness"))
        if top is not None and base is not None:
            thickness = self._down * (base - top)
        elif thickness is None:
            warn("the study has no thickness, so the layer is 1 thick.")
            thickness = np.ones(())
        thickness = np.maximum(thickness, 0)
        if top is not None:
            return self._down * top, thickness
        if base is not None:
            return self._down * base - thickness, thickness
        warn("the study has no top or base, so the top lies at depth 0.")
        return np.zeros(()), thickness

    def outline(self, realization: int | None, step: int, layer_step: int) -> CornerPoints:
        return self._thinned_outline(UprightLayers.level(self.grid, self.frame, edges(self.grid, 2)), step, layer_step)


class StoredField(StoredFramework):
    """Zones of layers, in true depth."""

    def __init__(self, run: "StoredRun") -> None:
        super().__init__(run)
        self.z = Vertical("Layer", is_length=False, runs_down=True, column="layer")
        self.height = _length(self.unit, is_depth=True)

    def faults(self, realization: int | None) -> StoredFaults | None:
        return faults_in(self.run["faults"], self.grid, realization) if "faults/vertices" in self.run else None

    def _cut_faces(self, realization: int | None) -> Array | None:
        return faults.faces.on_lattice(self.grid.shape[1::-1]) if (faults := self.faults(realization)) else None

    @abstractmethod
    def top(self, columns: Columns) -> Array:
        """Give the mean depth of the first zone's top."""

    @abstractmethod
    def faces(self, columns: Columns) -> Array:
        """Give the mean depths of each layer's top and base, as (layer, 2, ...)."""


class StoredBetweenHorizons(StoredField):
    def cells(self, realization: int | None) -> UprightLayers:
        def depths(horizon: str) -> Array:
            return self.run.values(horizon, realization).to_numpy()

        zones = ((depths(zone.top), depths(zone.base), zone.layer_count) for zone in self.zones.values())
        return UprightLayers.of_zones(self.grid, self.frame, zones, self._cut_faces(realization))

    def outline(self, realization: int | None, step: int, layer_step: int) -> CornerPoints:
        return self._thinned_outline(self.cells(realization), step, layer_step)

    def top(self, columns: Columns) -> Array:
        return columns(self.run.values(next(iter(self.zones.values())).top, None))

    def faces(self, columns: Columns) -> Array:
        layers = []
        for zone in self.zones.values():
            top, base = (columns(self.run.values(horizon, None)) for horizon in (zone.top, zone.base))
            faces = np.linspace(top, base, zone.layer_count + 1)
            layers.append(np.stack([faces[:-1], faces[1:]], axis=1))
        return np.concatenate(layers)


class StoredCornerPoint(StoredField):
    """The grid that the study was given, moved to any horizons."""

    is_bent = True

    @cached_property
    def given(self) -> CornerPoints:
        group = self.run["corner_points"]
        return CornerPoints(group["pillars"].to_numpy(), group["depths"].to_numpy(), group["active"].to_numpy() > 0)

    @cached_property
    def interfaces(self) -> Interfaces | None:
        if not all(end and f"maps/{end}" in self.run for zone in self.zones.values() for end in (zone.top, zone.base)):
            return None
        return Interfaces.of(self.given, [(zone.top, zone.base, zone.layers) for zone in self.zones.values()])

    def cells(self, realization: int | None) -> CornerPoints:
        if not self.interfaces:
            return self.given
        depths = np.array([self.run.values(name, realization).to_numpy() for name in self.interfaces.names])
        return self.interfaces.moved(self.given, depths, self._cut_faces(realization))

    @cached_property
    def true_frame(self) -> Frame:
        return WarpedFrame.of(self.given)

    def outline(self, realization: int | None, step: int, layer_step: int) -> CornerPoints:
        (i, j, k), cells = self._kept_edges(step, layer_step), self.cells(realization)
        depths = cells.depths[:, ::step, ::step]
        faces = np.stack([depths[k[:-1], :, :, 0], depths[k[1:] - 1, :, :, 1]], axis=3)
        return CornerPoints(cells.pillars[np.ix_(j, i)], faces, cells.active[::layer_step, ::step, ::step])

    def top(self, columns: Columns) -> Array:
        return np.fmin.reduce(self.faces(columns)[next(iter(self.zones.values())).first - 1 :, 0])

    @cached_property
    def _faces(self) -> xr.DataArray:
        group = self.run["corner_points"]
        depths = group["depths"].copy(data=self.cells(None).depths) if self.interfaces else group["depths"]
        return depths.mean(["j_side", "i_side"]).where(group["active"] > 0).transpose("z", "k_side", "y", "x")

    def faces(self, columns: Columns) -> Array:
        return columns(self._faces)


def framework_of(run: "StoredRun", z_is_depth: bool | None = None) -> StoredFramework:
    """`z_is_depth` overrules the study, where a box's z could be either."""
    if "corner_points" in run:
        return StoredCornerPoint(run)
    if "layers" in run.findings:
        return StoredBetweenHorizons(run)
    return StoredBox(run, _seems_depth(run) if z_is_depth is None else z_is_depth)


def _seems_depth(run: "StoredRun") -> bool:
    """Whether z grows downward: as [reserves] has it if that places anything, else by the name of z's column."""
    reserves, data = run.study["reserves"] or {}, run.study["data"] or {}
    is_stated = any(reserves.get(key) is not None for key in ("top", "base", "contact"))
    return reserves.get("levels") == "depth" or (not is_stated and is_depth(data.get("z")))


def _length(unit: str, is_depth: bool) -> Vertical:
    return Vertical(f"{'Depth' if is_depth else 'Elevation'} ({unit})", is_length=True, runs_down=is_depth)
