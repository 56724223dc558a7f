"""Contacts that put water where a well found oil, or oil where one found water."""

from collections.abc import Iterator

import numpy as np

from geodask.engine.results import Run
from geodask.kriging.fields import values_at
from geodask.numerics.arrays import Array
from geodask.reserves.terms import Constant, Drawn, Given, Term
from geodask.reserves.traps import Filled
from geodask.reserves.volumes import Volumes
from geodask.stages.contacts.prepare import OIL_BEARING, Contacts
from geodask.stages.contacts.readings import Readings

_WATER_BEARING, _OFTEN = 0.95, 0.025
# In metres. Water stands above the free-water level, as high as the entry height.
_OIL_SLACK, _WATER_SLACK = 0.5, 3.0


def contradictions(run: Run, volumes: Volumes) -> Iterator[str]:
    contacts: Contacts = run.context["contacts"]
    for readings in contacts.readings.values():
        is_oil, numbers = readings.water < OIL_BEARING, contacts.compartments_at(readings.cells)
        is_water = _is_wet(readings, is_oil)
        for number, terms in enumerate(volumes.terms):
            where = f" of {volumes.compartments.names[number]}" if volumes.compartments else ""
            for sign, rows, depths, slack in (
                (1, is_oil, readings.tops, _OIL_SLACK),
                (-1, is_water, readings.bases, _WATER_SLACK),
            ):
                rows = np.flatnonzero(rows & (numbers == number))
                found = _levels(terms.get("contact"), readings.cells[rows], run) if len(rows) else None
                if found is None:
                    continue
                gaps = sign * (depths[rows] - volumes.down * found[1])
                share = np.mean(gaps.max() - sign * volumes.down * found[0] > slack / volumes.metres)
                worst = rows[gaps.argmax()]
                if share > _OFTEN:
                    seen, side = ("hydrocarbons down", "above") if sign > 0 else ("water in good rock up", "below")
                    level = volumes.down * depths[worst]
                    yield (
                        f"{readings.wells[worst]} found {seen} to {level:.0f}, and the contact{where} lies {side} that "
                        f"in {share:.0%} of the realizations. Move or narrow it, or give that well its own "
                        "compartment."
                    )


def _is_wet(readings: Readings, is_oil: Array) -> Array:
    """Tight rock is wet anywhere. Water tells only in rock as porous as the pay, below the well's last oil."""
    porosities = readings.porosity[is_oil & np.isfinite(readings.porosity)]
    wells, last = np.unique(readings.wells, return_inverse=True)[1], np.full(len(is_oil), -np.inf)
    if not len(porosities):  # then only a well that is wet throughout tells
        return np.bincount(wells, readings.water <= _WATER_BEARING)[wells] == 0
    np.maximum.at(last, wells[is_oil], readings.bases[is_oil])
    return (
        (readings.water > _WATER_BEARING)
        & (readings.porosity >= np.median(porosities))
        & (readings.tops >= last[wells])
    )


def _levels(term: Term | None, cells: Array, run: Run) -> tuple[Array, Array] | None:
    """Give a contact's level as the sum of a part for each realization and a part for each cell."""
    assert run.job is not None
    if isinstance(term, Drawn | Filled):
        drawn = term.draws(run.job.realizations) if isinstance(term, Drawn) else run.sums[f"trap/{term.name}"][:, -1]
        return drawn, np.zeros(len(cells))
    if isinstance(term, Given):
        return np.zeros(1), values_at(term.values, cells)
    if isinstance(term, Constant):
        return np.zeros(1), np.full(len(cells), term.value)
    return None
