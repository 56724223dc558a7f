"""The velocities and thicknesses that each realization converted its surfaces with."""

from typing import Any

import numpy as np

from geodask.engine.results import Run
from geodask.framework.horizons.converted_errors import Converting
from geodask.framework.horizons.numbers import middles_of
from geodask.framework.horizons.tying import Horizons, Interpretation
from geodask.numerics.arrays import Array
from geodask.reserves.terms import Drawn
from geodask.store.writing import Group


def _velocities(
    horizons: Horizons, given: Interpretation, numbers: Array, levels: Array
) -> dict[str, tuple[Array, Array]]:
    """From (number, n) and each source's levels, give each time surface's V0, as a mean over the map, and its k."""
    if not ((conversion := given.conversion) and conversion.times):
        return {}
    converting = Converting.of(conversion, horizons.mean_grid, given.inputs.frame.centres(horizons.mean_grid))
    found = {}
    for horizon, first, gradient in [layer for layer in conversion.cake.layers if layer.gradient is not None]:
        by_the_picks = levels[horizon] / max(converting.by_velocity(horizon)[horizon].mean(), 1e-9)
        mapped = np.mean(converting.mapped.velocities.get(horizon, 0))
        found[horizons.names[horizon]] = numbers[first] + mapped + by_the_picks, numbers[gradient]
    return found


def describe_velocities(horizons: Horizons, given: Interpretation) -> dict[str, dict[str, Any]]:
    if not given.conversion:
        return {}
    numbers = middles_of(horizons.moving.drawn if horizons.moving else given.conversion.numbers)
    found = _velocities(horizons, given, numbers[:, None], horizons.structure.central.levels[:, :1])
    free = [horizons.names[number] for number in given.conversion.free]
    return {name: {"v0": float(v0[0]), "k": float(k[0]), "fitted": name in free} for name, (v0, k) in found.items()}


def record_velocities(horizons: Horizons, given: Interpretation, run: Run) -> None:
    if not (given.conversion and (described := describe_velocities(horizons, given))):
        return
    count, drawn = run.realizations, horizons.moving.drawn if horizons.moving else given.conversion.numbers
    numbers = np.array([each.draws(count) if isinstance(each, Drawn) else np.full(count, each.value) for each in drawn])
    found = _velocities(horizons, given, numbers, run.sums["structure"].T)
    group = Group().add("realization", "realization", np.arange(count)).add("horizon", "horizon", list(found))
    for name, values, unit in zip(
        ("v0", "k"), np.transpose(list(found.values()), (1, 2, 0)), ("m/s", "1/s"), strict=True
    ):
        group.add(name, ("realization", "horizon"), values, units=unit)
    run.results.groups["velocities"] = group
    run.results.findings["velocities"] = {
        name: own | {"v0_std": float(found[name][0].std())} for name, own in described.items()
    }
