"""From the readings of all the variables to their samples."""

import numpy as np

from geodask.errors import InputError, concerning
from geodask.framework.framework import Framework
from geodask.inputs.files import Inputs
from geodask.model.samples import Samples
from geodask.properties.blocking.drift import secondary_at_samples, without_drift
from geodask.properties.blocking.grids import Grids
from geodask.properties.blocking.samples import block_samples
from geodask.properties.blocking.turning import turned
from geodask.properties.blocking.zoned import block_zones
from geodask.properties.keys.variable import BY_HEIGHT
from geodask.properties.readings.logs import Logs
from geodask.properties.readings.readings import Readings
from geodask.properties.steps import Blocked


def block_readings(readings: Readings, inputs: Inputs, framework: Framework | None, seed: int) -> dict[str, Blocked]:
    """A field's log becomes one property for each zone."""
    blocked: dict[str, Blocked] = {}
    for name, section in readings.sections.items():
        if section.method == BY_HEIGHT or name in readings.hung:
            continue  # it follows from others
        if framework and framework.zonation and section.data is None:
            blocked |= block_zones(name, readings, framework, seed)
        else:
            variable = block_table(name, readings, inputs, framework, seed)
            blocked[name] = without_drift(variable, secondary_at_samples(variable, readings.data_of(name), inputs))
    return blocked


def block_table(name: str, readings: Readings, inputs: Inputs, framework: Framework | None, seed: int) -> Blocked:
    section, key = turned(readings.sections[name], inputs.frame), f"variables.{name}"
    samples = _samples(name, readings.logs[name]) if name in readings.logs else None
    with concerning(key):
        if samples is None and (section.column or not framework):
            raise InputError(
                "there is no [data] section. Add one; or, to simulate without data, a [grid] and no column."
            )
        domain = framework.domain if framework else None
        if framework and samples:
            domain = framework.tiling.in_dimensions(samples.coords.shape[1]).domain
        return block_samples(name, section, samples, domain, seed, key=key, grids=Grids.read(section, inputs, domain))


def _samples(name: str, logs: Logs) -> Samples:
    """Where the readings of a cell count unequally, each is given the cell's mean, which blocking then keeps."""
    values = logs.values[name]
    if np.ptp(logs.weights.get(name, 1.0)) and len(values) > logs.groups.max() + 1:
        values = np.where(np.isnan(values), np.nan, logs.blocked(name)[logs.groups])
    samples = Samples(logs.coords, values, logs.declustering.get(name, np.ones(len(values))), logs.lines, logs.row_word)
    return samples.take(logs.is_placed & ~logs.left_out.get(name, np.False_))
