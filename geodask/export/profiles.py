"""The history and the forecast as a table of calendar years."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import xarray as xr

from geodask.errors import InputError
from geodask.export.selection import realization_numbers
from geodask.export.source import Source
from geodask.export.text import write_table
from geodask.model.units import FORECAST_VOLUMES, PERCENTILES, VOLUME_UNIT
from geodask.numerics.arrays import Array
from geodask.store.profiles import Profiles
from geodask.store.summary import nearest_realizations


def plan_profiles(source: Source, wanted: list[str], output: Path) -> dict[Path, Callable[[Path], None]]:
    if not source.has_forecast:
        raise InputError(f"{source.location} has no forecast. Add [production] or [flow] to the study.")
    profiles, count = Profiles(source), source.attributes["realizations"]
    if not wanted:
        return {output: partial(_write_ranges, profiles)}
    cases = nearest_realizations(source["totals"][FORECAST_VOLUMES[profiles.fluids[0]][2]].values)
    numbers = realization_numbers(source, wanted, range(count), f"0 to {count - 1}", cases)
    if "{}" not in str(output):
        return {output: partial(_write_realizations, profiles, numbers)}
    return {Path(str(output).replace("{}", str(n))): partial(_write_realizations, profiles, [n]) for n in numbers}


def _write_ranges(profiles: Profiles, path: Path) -> None:
    volumes = dict[str, Array]()
    for fluid in profiles.fluids:
        yearly = profiles.yearly(fluid)
        volumes |= {f"{fluid} {label}": np.quantile(yearly, level, axis=0) for label, level in PERCENTILES.items()}
        volumes[f"{fluid} mean"] = yearly.mean(axis=0)
    _write(profiles.years(), volumes, path)


def _write_realizations(profiles: Profiles, numbers: list[int], path: Path) -> None:
    years = profiles.years()
    labels = {"realization": np.repeat(numbers, len(years["year"]))}
    if profiles.run.scenarios:
        labels["scenario"] = np.array(profiles.run.scenarios_given_history[labels["realization"]].tolist())
    labels |= {name: np.tile(values, len(numbers)) for name, values in years.items()}
    _write(labels, {fluid: profiles.yearly(fluid)[numbers].ravel() for fluid in profiles.fluids}, path)


def _write(labels: dict[str, Array], volumes: dict[str, Array], path: Path) -> None:
    columns = {name: xr.DataArray(values) for name, values in labels.items()}
    columns |= {name: xr.DataArray(own.round(3), attrs={"units": VOLUME_UNIT}) for name, own in volumes.items()}
    write_table("", columns, path, as_csv=True)
