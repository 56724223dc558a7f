"""A mixture's realizations, each exported from the store of its own scenario, under its number in the mixture."""

from collections.abc import Callable
from pathlib import Path

from geodask.errors import InputError
from geodask.export.selection import realization_numbers
from geodask.export.source import Source
from geodask.export.writing import Files, plan_grids
from geodask.store.scenarios import scenario_store

# These hold values alone, and none of a realization's geometry.
_OF_VALUES = ("gslib", "csv", "netcdf")


def plan_by_scenario(
    source: Source,
    opened: Callable[[str], Source],
    kind: str,
    output: Path,
    variables: list[str],
    realizations: list[str],
) -> Files:
    stored = next(iter(source.ensembles.values()), None)
    if not stored:
        return plan_grids(source, kind, output, variables, [], realizations)
    numbers = realization_numbers(source, realizations, stored.numbers, stored.describe())
    names = list(dict.fromkeys(map(source.scenario_of, numbers)))
    if len(names) > 1 and "{}" not in str(output):
        wanted = variables or list(source.study["variables"])
        if kind in _OF_VALUES and all(name in source.ensembles for name in wanted):
            return plan_grids(source, kind, output, variables, [], realizations)
        raise InputError(f"these realizations are of {len(names)} scenarios. Put {{}} in -o, for a file for each.")
    files: Files = {}
    for name in names:
        own = opened(scenario_store(source.location, name).address).numbered_as(source.numbers_of(name))
        wanted = [str(number) for number in numbers if source.scenario_of(number) == name]
        files |= plan_grids(own, kind, output, variables, [], wanted)
    return files
