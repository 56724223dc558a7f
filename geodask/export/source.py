"""The store that an export reads."""

import re
from copy import copy
from functools import cached_property

import numpy as np

from geodask.errors import InputError
from geodask.model.grid import Grid
from geodask.store.framework import framework_of
from geodask.store.run import StoredRun


class Source(StoredRun):
    """`grid`, `crs` and `unit` are those of what is exported, which may have cells of its own."""

    def __init__(self, store: str, crs: str | None = None, is_depth: bool | None = None) -> None:
        super().__init__(store)
        self.framework = framework_of(self, is_depth)
        self.crs, self.unit, self.has_own_cells = crs or self.framework.crs, self.framework.unit or "m", False
        if self.crs and not re.fullmatch(r"(?is)\s*((EPSG:)?\d+|\+\w+=.*|\w+\[.*\])\s*", self.crs):
            raise InputError(
                f"{self.crs[:80]!r} is no coordinate system. Give --crs EPSG:32631 or the like, WKT, or a PROJ string."
            )

    def has_categories(self, variable: str) -> bool:
        return f"maps/{variable}/category" in self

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
        return self.framework.grid

    def own_rasters(self) -> dict[str, str]:
        """The groups whose maps are not on the study's grid, by the name that `--variable` takes."""
        paths = [path for path in self.contents if path.startswith(("surfaces/", "province/map"))]
        return {"province" if path == "province/map" else path: path for path in paths}

    def on_cells_of(self, path: str) -> "Source":
        group, moved = self[path], copy(self)
        x, y = (group[axis].to_numpy() for axis in "xy")
        steps = [np.ptp(along) / (len(along) - 1) if len(along) > 1 else 1.0 for along in (x, y)]
        moved.grid, moved.has_own_cells = Grid((len(x), len(y)), (x[0], y[0]), steps), True
        moved.crs, moved.unit = group.attrs.get("crs") or self.crs, group["x"].attrs.get("units") or self.unit
        return moved
