"""Stratigraphic coordinates: z runs from 0 at the base to 1 at the top, so that layers follow the surfaces."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from geodask.errors import InputError, counted, warn
from geodask.kriging.estimators import Targets
from geodask.kriging.fields import relative_to, values_at
from geodask.model.grid import Grid
from geodask.numerics.arrays import Array
from geodask.reserves.terms import Given, Simulated, Term
from geodask.study.kriging import EstimatorBuilder, KrigingData
from geodask.study.reserves import TermMaker
from geodask.study.schema import ReservesSection
from geodask.study.variables import Variable

# Logs run a little past the picks.
_OVERSHOOT = 0.05


def flatten_coordinates(coords: Array, section: ReservesSection | None, maker: TermMaker) -> Array:
    """Samples outside the reservoir get a z of NaN."""
    grid, terms = maker.domain.grid, maker.surfaces(section) if section else {}
    if section is None or len(terms) != 2 or grid.corners[0][2] < -1e-6 or grid.corners[1][2] > 1 + 1e-6:
        raise InputError(
            "grid.stratigraphic needs two of top, base and thickness in [reserves], and a grid whose z lies "
            "between 0 and 1, such as 40 layers of 0.025 from the origin 0.0125."
        )
    up, placed = 1 if section.levels == "elevation" else -1, np.isfinite(coords).all(axis=1)
    wells, well_of = np.unique(coords[placed, :2], axis=0, return_inverse=True)
    level = {name: _at_wells(term, wells, grid.areal(), maker)[well_of] for name, term in terms.items()}
    thickness = level["thickness"] if "thickness" in level else up * (level["top"] - level["base"])
    base = up * level["base"] if "base" in level else up * level["top"] - thickness
    relative = (up * coords[placed, 2] - base) / np.where(thickness > 0, thickness, np.nan)
    if outside := np.count_nonzero(beyond := ~(np.abs(relative - 0.5) <= 0.5 + _OVERSHOOT)):
        if beyond.all():
            raise InputError(
                f"grid.stratigraphic: every sample lies above the top or below the base, taken as {section.levels}s. "
                "Check reserves.levels, and that z and the surfaces share a datum."
            )
        warn(f"left out {counted(outside, 'sample')} above the top or below the base.")
    flat = coords.copy()
    flat[placed, 2] = np.where(beyond, np.nan, relative)
    return flat


def _at_wells(term: Term, wells: Array, grid: Grid, maker: TermMaker) -> Array:
    """A simulated surface is kriged, which gives its own pick at every well that has one."""
    if isinstance(term, Given):
        return values_at(term.values, grid.locate(wells))
    variables: Mapping[str, Variable] = maker.variables
    if not isinstance(term, Simulated) or not len(variables[term.variable].samples):
        return np.full(len(wells), maker.typical(term))
    surface, origin = variables[term.variable], np.array(grid.origin)
    kriging = EstimatorBuilder(surface, KrigingData(np.empty((len(surface.samples), 0))), origin)
    estimator = kriging.plain(
        surface.samples.values, surface.model.scaled(surface.samples.values.var() or 1.0), "ordinary"
    )
    return (
        term.scale
        * replace(estimator, lognormal_mean=None).estimate(Targets(relative_to(origin, wells), wells[:, :0]))[
            "estimate"
        ]
    )
