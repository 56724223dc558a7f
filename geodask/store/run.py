"""A finished run, as everything that reads one sees it."""

from functools import cached_property
from os import PathLike
from typing import Any, Self

import numpy as np
import xarray as xr

from geodask.errors import InputError, suggest
from geodask.model.units import METRES
from geodask.numerics.arrays import Array
from geodask.store.framework import StoredFramework, framework_of
from geodask.store.location import Location
from geodask.store.metadata import read_complete_attributes
from geodask.store.scenarios import scenario_store
from geodask.store.tree import ENSEMBLE_GROUPS, Ensemble, open_group

VOLUMETRIC, GIVEN_HISTORY = "volumetric", "given_history"


class StoredRun:
    """A complete store. Arrays on the grid are read only as far as they are used."""

    def __init__(self, store: str | PathLike[str] | Location, attributes: dict[str, Any] | None = None) -> None:
        """A run that reads its own store gives the `attributes` that it has so far."""
        self.location = Location.of(store)
        self.attributes = attributes or read_complete_attributes(self.location)
        self.contents: dict[str, list[str]] = self.attributes["contents"]
        self.findings: dict[str, Any] = self.attributes["findings"]
        self.scenarios: dict[str, float] = self.attributes.get("scenarios", {})  # with their weights, likeliest first
        # As it was run. In a mixture, it is that of the likeliest scenario.
        own = self.attributes
        if self.scenarios:
            own = read_complete_attributes(scenario_store(self.location, next(iter(self.scenarios))))
        self.study = _overlaid(own["study"], own["implied"])
        self._groups: dict[str, xr.Dataset] = {}
        self._numbers: Array | None = None  # that its realizations go by, if not their own

    def __contains__(self, path: str) -> bool:
        """Whether the store has this group or array."""
        group, _, name = path.rpartition("/")
        return path in self.contents or name in self.contents.get(group, ())

    def __getitem__(self, path: str) -> xr.Dataset:
        if path not in self._groups:
            if path not in self.contents:
                raise InputError(f"{self.location} has no {path}. {suggest(path, self.contents)}")
            group = open_group(self.location, self.attributes, path)
            self._groups[path] = group if self._numbers is None else _renumbered(group, path, self._numbers)
        return self._groups[path]

    def scenario_of(self, realization: int) -> str:
        return str(self["scenarios"]["scenario"].values[realization])

    def numbers_of(self, scenario: str) -> Array:
        return np.flatnonzero(self["scenarios"]["scenario"].values == scenario)

    @cached_property
    def scenarios_given_history(self) -> Array:
        """The scenario of each realization's updated totals and forecast, which need not be that of its cells."""
        return self["scenarios"][GIVEN_HISTORY if f"scenarios/{GIVEN_HISTORY}" in self else "scenario"].to_numpy()

    def numbered_as(self, numbers: Array) -> Self:
        """Let a scenario's store answer to the mixture's numbers. It must not be asked for any but its own."""
        self._numbers, self._groups = numbers, {}
        return self

    def names(self, parent: str) -> list[str]:
        """The variables that have a group under `maps`, `data`, `checks` and so on."""
        return [path.partition("/")[2] for path in self.contents if path.startswith(f"{parent}/")]

    @cached_property
    def framework(self) -> StoredFramework:
        return framework_of(self)

    @property
    def has_volumes(self) -> bool:
        return "totals/in_place" in self

    @property
    def has_forecast(self) -> bool:
        return "forecast" in self

    def volumetric(self, total: str) -> str:
        """Name the total as the realizations' own cells hold it, before production updated it."""
        return f"{total}_volumetric" if f"totals/{total}_volumetric" in self else total

    def of_the_cells(self, group: str, name: str) -> Array:
        """Give an array of volumes as the realizations' own cells hold them, whatever production has made of it."""
        own = f"{VOLUMETRIC}/{group}"
        return self[own if f"{own}/{name}" in self else group][name].to_numpy()

    @property
    def caveats(self) -> list[str]:
        """What must be said beside its volumes."""
        return self.findings.get("caveats", [])

    @property
    def named_cases(self) -> dict[str, int]:
        """The realizations that the run named as its P90, P50 and P10 cases, and stored. Nothing chooses them anew."""
        return self.findings["cases"][self.findings["main_total"]] if self.has_volumes else {}

    def ensemble(self, name: str) -> Ensemble | None:
        """An output's stored realizations, if there are any."""
        for path in ENSEMBLE_GROUPS:
            if f"{path}/{name}" in self:
                found = Ensemble(self[path][name], self["cases"][name] if "cases" in self else None)
                return found if found.numbers else None
        return None

    @cached_property
    def ensembles(self) -> dict[str, Ensemble]:
        names = [x for path in ENSEMBLE_GROUPS for x in self.contents.get(path, ()) if x in self[path].data_vars]
        return {name: found for name in names if (found := self.ensemble(name))}

    def values(self, name: str, realization: int | None) -> xr.DataArray:
        """Give one realization of an output, or else its mean."""
        return self[f"maps/{name}"]["mean"] if realization is None else self.ensembles[name].realization(realization)

    def given_term(self, name: str) -> Any:
        """Give a term of [reserves] as the study has it, with a parameter in place of its name."""
        given = (self.study["reserves"] or {}).get(name)
        return self.study["parameters"].get(given, given) if isinstance(given, str) else given

    def term_values(self, name: str, realization: int | None) -> Array | None:
        """A term of [reserves] that is a number, a distribution or a surface, in the grid's unit."""
        given, unit = self.given_term(name), METRES[self.framework.unit]
        if given is None or isinstance(given, int | float):
            return None if given is None else np.array(float(given))
        if not isinstance(given, str):
            array = self["reserves"][name]
            if "realization" in array.dims:
                array = array.mean() if realization is None else array[realization]
            return array.to_numpy()
        array = self.values(given, realization)
        return METRES.get(array.attrs.get("units", "").strip().lower(), unit) / unit * array.to_numpy().astype(float)


def _renumbered(group: xr.Dataset, path: str, numbers: Array) -> xr.Dataset:
    if not (count := group.sizes.get("realization", 0)):
        return group
    if path == "cases":
        return group.assign_coords(realization=numbers[group["realization"].values])
    every = np.arange(numbers[count - 1] + 1)
    return group.isel(realization=np.searchsorted(numbers, every)).assign_coords(realization=every)


def _overlaid(written: dict[str, Any], implied: dict[str, Any]) -> dict[str, Any]:
    def merged(old: Any, new: Any) -> Any:
        return _overlaid(old, new) if isinstance(old, dict) and isinstance(new, dict) else new

    return written | {key: merged(written.get(key), value) for key, value in implied.items()}
