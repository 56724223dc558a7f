"""The store that an export reads."""

import re
from copy import copy
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from geodask.errors import InputError
from geodask.geometry.corner_points import CornerPoints
from geodask.geometry.warping import WarpedFrame
from geodask.io.names import is_depth
from geodask.model.frame import Frame
from geodask.model.grid import Grid
from geodask.store.implied import study_as_run
from geodask.store.location import Location
from geodask.store.metadata import read_complete_attributes
from geodask.store.tree import ENSEMBLE_GROUPS, Ensemble, open_group


class Source:
    def __init__(self, store: str, crs: str | None = None, is_depth: bool | None = None) -> None:
        self.location = Location.of(store)
        self.attributes = read_complete_attributes(self.location)
        self.study: dict[str, Any] = study_as_run(self.attributes)
        self.crs: str | None = crs or (self.study["grid"] or {}).get("crs")
        self.unit: str = (self.study["grid"] or {}).get("unit", "m")
        self.has_own_cells = False
        self.frame = Frame.of_store(self.attributes.get("grid", {}))
        self.zones: dict[str, Any] = self.attributes["findings"].get("layers", {})  # of a field, whose z counts layers
        self.is_depth = self._seems_depth() if is_depth is None else is_depth
        if self.crs and not re.fullmatch(r"(?is)\s*((EPSG:)?\d+|\+\w+=.*|\w+\[.*\])\s*", self.crs):
            raise InputError(
                f"{self.crs[:80]!r} is no coordinate system. Give --crs EPSG:32631 or the like, WKT, or a PROJ string."
            )
        self._groups: dict[str, xr.Dataset] = {}

    def _seems_depth(self) -> bool:
        """Whether z grows downward: as [reserves] has it if that places anything, else by the name of z's column."""
        reserves, data = self.study["reserves"] or {}, self.study["data"] or {}
        is_stated = any(reserves.get(key) is not None for key in ("top", "base", "contact"))
        return reserves.get("levels") == "depth" or (not is_stated and is_depth(data.get("z")))

    def __contains__(self, path: str) -> bool:
        return path in self.attributes["contents"]

    def __getitem__(self, path: str) -> xr.Dataset:
        if path not in self._groups:
            self._groups[path] = open_group(self.location, self.attributes, path)
        return self._groups[path]

    def names(self, parent: str) -> list[str]:
        return [path.partition("/")[2] for path in self.attributes["contents"] if path.startswith(f"{parent}/")]

    def has_categories(self, variable: str) -> bool:
        return "category" in self.attributes["contents"].get(f"maps/{variable}", ())

    def category_names(self, variable: str) -> dict[int, str]:
        """Give the names of a variable's categories by their codes, if it has any."""
        if f"maps/{variable}" not in self or "category_names" not in (maps := self[f"maps/{variable}"]).attrs:
            return {}
        names = (" ".join(name.split()) for name in maps.attrs["category_names"])
        return dict(zip(maps["category"].to_numpy().tolist(), names, strict=True))

    @property
    def title(self) -> str:
        return " ".join(str(self.attributes["name"]).split())

    @cached_property
    def grid(self) -> Grid:
        if not (section := self.attributes.get("grid") or self.study["grid"]):
            raise InputError(f"{self.location} has no grid, so it has no maps. Add [grid] to the study.")
        return Grid(section["shape"], section["origin"], section["spacing"])

    def own_rasters(self) -> dict[str, str]:
        """The groups whose maps are not on the study's grid, by the name that `--variable` takes."""
        paths = [path for path in self.attributes["contents"] if path.startswith(("surfaces/", "province/map"))]
        return {"province" if path == "province/map" else path: path for path in paths}

    def on_cells_of(self, path: str) -> "Source":
        group, moved = self[path], copy(self)
        x, y = (group[axis].to_numpy() for axis in "xy")
        steps = [np.ptp(along) / (len(along) - 1) if len(along) > 1 else 1.0 for along in (x, y)]
        moved.grid, moved.has_own_cells = Grid((len(x), len(y)), (x[0], y[0]), steps), True
        moved.crs, moved.unit = group.attrs.get("crs") or self.crs, group["x"].attrs.get("units") or self.unit
        return moved

    @cached_property
    def ensembles(self) -> dict[str, Ensemble]:
        names = [str(name) for path in ENSEMBLE_GROUPS if path in self for name in self[path].data_vars]
        return {name: found for name in names if (found := Ensemble.of(name, self.attributes, self.__getitem__))}

    def values(self, name: str, realization: int | None) -> xr.DataArray:
        """Give one realization of an output, or else its mean."""
        return self[f"maps/{name}"]["mean"] if realization is None else self.ensembles[name].realization(realization)

    @cached_property
    def corner_points(self) -> CornerPoints | None:
        """The grid that the study was given."""
        if "corner_points" not in self:
            return None
        pillars, depths, active = (self["corner_points"][name].to_numpy() for name in ("pillars", "depths", "active"))
        return CornerPoints(pillars, depths, active.astype(bool))

    @cached_property
    def true_frame(self) -> Frame:
        """The frame that places each column exactly. For a corner-point grid, `frame` does so only roughly."""
        return WarpedFrame.of(self.corner_points) if self.corner_points else self.frame
