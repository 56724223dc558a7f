"""The store that an export reads."""

from functools import cached_property
from typing import Any

import xarray as xr

from geodask.errors import InputError
from geodask.model.grid import Grid
from geodask.store.location import Location
from geodask.store.metadata import read_complete_attributes
from geodask.store.tree import open_group


class Source:
    def __init__(self, store: str, crs: str | None = None) -> None:
        self.location = Location.of(store)
        self.attributes = read_complete_attributes(self.location)
        self.study: dict[str, Any] = self.attributes["study"]
        self.crs: str | None = crs or (self.study["grid"] or {}).get("crs")
        self.unit: str = (self.study["grid"] or {}).get("unit", "m")
        self._groups: dict[str, xr.Dataset] = {}

    def __contains__(self, path: str) -> bool:
        return path in self.attributes["contents"]

    def __getitem__(self, path: str) -> xr.Dataset:
        if path not in self._groups:
            self._groups[path] = open_group(self.location, self.attributes, path)
        return self._groups[path]

    def names(self, parent: str) -> list[str]:
        return [path.partition("/")[2] for path in self.attributes["contents"] if path.startswith(f"{parent}/")]

    @property
    def title(self) -> str:
        return " ".join(str(self.attributes["name"]).split())

    @cached_property
    def grid(self) -> Grid:
        if not (section := self.study["grid"]):
            raise InputError(f"{self.location} has no grid, so it has no maps. Add [grid] to the study.")
        return Grid(section["shape"], section["origin"], section["spacing"])

    def realizations_of(self) -> dict[str, xr.DataArray]:
        groups = [self[path] for path in ("realizations", "derived") if path in self]
        return {str(name): array for group in groups for name, array in group.data_vars.items()}
