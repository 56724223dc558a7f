"""The range as it would have been after each well."""

from collections.abc import Callable
from typing import Any

import numpy as np

from geodask.errors import InputError, warn
from geodask.model.units import PERCENTILES, VOLUME_UNIT
from geodask.numerics.arrays import Array
from geodask.validation.predictions import totals
from geodask.validation.wells import Dealt

_MOST_STEPS = 12


def replay(scenarios: Dealt, order: list[str], announce: Callable[[str], None]) -> dict[str, Any] | None:
    """Give P90, P50 and P10 as the wells come in, from the first count of them that the study runs on."""
    whole, job = (first := next(iter(scenarios))).whole, first.job

    def drawn(name: str, undrilled: list[str]) -> Array:
        models = {wells.without(undrilled) if undrilled else wells: count for wells, count in scenarios.items()}
        return np.concatenate([totals(wells, name, count) for wells, count in models.items()])

    if whole.booking:
        names: list[str] = [name for name in ("in_place", "free_gas") if name in whole.booking.volumes.totals]
    else:
        names = [name for name, output in job.ensembles.items() if not output.categories]
        names = [name for name in names if all(name in wells.job.fields for wells in scenarios)][:1]
    if not names:
        warn("the drilling is not replayed, since the study has no volume or mean. Add [reserves].")
        return None
    for name in names:  # a gas field has no oil
        if (last := drawn(name, [])).any():
            break
    steps = []
    for count in _counts(len(order)):
        announce(f"After {order[count - 1]} ({count} of {len(order)})")
        try:
            values = drawn(name, order[count:]) if count < len(order) else last
        except InputError:
            continue
        cases = {label: float(np.quantile(values, level)) for label, level in PERCENTILES.items()}
        steps.append({"wells": count, "latest": order[count - 1], **cases})
    if whole.booking:
        return {"total": name, "unit": VOLUME_UNIT, "steps": steps}
    return {"total": f"{name}_mean", "unit": job.outputs[name].unit, "steps": steps}


def _counts(wells: int) -> list[int]:
    """Among many wells, the early ones tell the most."""
    if wells <= _MOST_STEPS:
        return list(range(1, wells + 1))
    return sorted(set(np.geomspace(1, wells, _MOST_STEPS).round().astype(int).tolist()))
