"""From a study's sections to the objects of `geodask.model`."""

import math

from geodask.errors import InputError, concerning
from geodask.model.distributions import Distribution
from geodask.model.grid import Grid
from geodask.model.structures import STRUCTURES
from geodask.model.variogram import Variogram
from geodask.study.schema import MOST_CELLS, DistributionSection, GridSection, VariogramSection

_PARAMETERS = {
    "uniform": ("min", "max"),
    "triangular": ("min", "mode", "max"),
    "normal": ("mean", "std"),
    "lognormal": ("mean", "std"),
}
_MOST_CELLS_ALONG_AN_AXIS = 10**7


def build_grid(section: GridSection) -> Grid:
    if math.prod(section.shape) > MOST_CELLS or max(section.shape, default=0) > _MOST_CELLS_ALONG_AN_AXIS:
        raise InputError(
            f"shape {section.shape} has {math.prod(section.shape):,} cells, too many for any memory or disk. The "
            f"limit is {MOST_CELLS:,}, and {_MOST_CELLS_ALONG_AN_AXIS:,} along an axis. Use larger cells."
        )
    return Grid(section.shape, section.origin, section.spacing)


def build_variogram(section: VariogramSection, ndim: int) -> Variogram:
    nugget, structures = section.nugget or 0.0, []
    for number, given in enumerate(section.structures):
        with concerning(f"structures[{number}]"):
            if given.sill is None or (given.range is None and given.model != "nugget"):
                raise InputError(f"a {given.model} structure needs a sill and a range. Add them, or set fit = true.")
            if given.model == "nugget":
                nugget += given.sill
            else:
                structures.append(STRUCTURES[given.model](**given.model_dump(exclude={"model"}, exclude_none=True)))
                structures[-1].check_dimensions(ndim)
    return Variogram(nugget, structures)


def build_distribution(section: DistributionSection, low: float, high: float) -> Distribution:
    """`low` and `high` are the physical limits, at which a normal or lognormal is cut."""
    kind, given = section.distribution, section.model_dump(exclude_none=True, exclude={"distribution"})
    needed = _PARAMETERS[kind]
    if not set(needed) <= set(given) <= {*needed, "min", "max"}:
        raise InputError(f"a {kind} distribution takes {', '.join(needed)}; found {', '.join(given) or 'none'}.")
    ordered = [given[name] for name in ("min", "mode", "mean", "max") if name in given]
    if ordered != sorted(ordered):
        raise InputError(f"the {kind} distribution's values must rise from min to max; found {given}.")
    if kind == "lognormal" and given["mean"] <= 0:
        raise InputError("a lognormal's mean is that of the quantity, not of its logarithm, so it must be above 0.")
    return Distribution(
        kind,
        given.get("min", low),
        given.get("max", high),
        *(given.get(name, math.nan) for name in ("mode", "mean", "std")),
    )
