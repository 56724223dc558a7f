"""Where there are facies, properties are simulated within them."""

import numpy as np

from geodask.errors import counted, note
from geodask.numerics.arrays import Array
from geodask.numerics.noise import generator
from geodask.properties.keys.variable import VariableSection
from geodask.properties.readings.logs import Logs
from geodask.properties.readings.readings import Readings
from geodask.terms.keys import ReservesSection
from geodask.terms.logged import variable_in

_LEVELS = ("top", "base", "contact", "gas_oil_contact")
_MOSTLY, _NEIGHBOURS, _FEWEST_TO_LEARN_FROM = 0.9, 0.03, 10


def put_within_facies(readings: Readings, reserves: ReservesSection | None, seed: int) -> Readings:
    for name, section in readings.sections.items():
        if section.within is None and (facies := _facies_for(name, readings, reserves)):
            readings = readings.changing(name, within=facies)
            note(f"variables.{name}: it is within {facies}. To ignore the facies, set within = false.")
    for facies in [name for name in readings.logs if readings.sections[name].is_categorical]:
        logs = readings.logs[facies]
        guides = [name for name in logs.values if readings.sections[name].within == facies]
        readings = readings.with_logs(
            logs.having(**{facies: _filled_in(facies, _porosity_first(guides, reserves), logs, seed)})
        )
    return readings


def _facies_for(name: str, readings: Readings, reserves: ReservesSection | None) -> str | None:
    """Of several variables of categories, that which the study already uses so; or else that which explains most."""
    variables, logbook, section = readings.sections, readings.logs, readings.sections[name]
    is_level = name in readings.hung or (reserves and any(name in reserves.each(key) for key in _LEVELS))
    if name not in logbook or is_level or not section.is_gaussian or _describes_the_whole(section):
        return None
    net = [variable_in(given) for given in reserves.each("net_to_gross")] if reserves else []
    named, logs, scores = [each.within for each in variables.values()], logbook[name], {}
    for other in [other for other in logbook if variables[other].is_categorical]:
        theirs, values = logbook[other], logs.blocked(name)
        if theirs.coords.shape[1] != logs.coords.shape[1] or np.isnan(values).all():
            continue
        codes = readings.blocked_at(other, logs.of_cells(logs.cells))
        codes, values = codes[np.isfinite(values)], values[np.isfinite(values)]
        # Samples in another table than the facies' are lost where they have none.
        if np.mean(is_known := np.isfinite(codes)) > (0 if theirs is logs or other in net else _MOSTLY):
            scores[other] = other in net, other in named, -_variance_left(values[is_known], codes[is_known])
    return max(scores, key=scores.__getitem__, default=None)


def _describes_the_whole(section: VariableSection) -> bool:
    """These keys give one histogram or one curve for all the rock."""
    has_prior = section.prior and (section.prior.mean or section.prior.std)
    has_one_curve = section.curve and not section.curves
    return bool(
        has_prior or has_one_curve or section.match_histogram or any("prior" in z for z in section.zones.values())
    )


def _variance_left(values: Array, codes: Array) -> float:
    groups = np.unique(codes, return_inverse=True)[1]
    return float(np.var(values - (np.bincount(groups, values) / np.bincount(groups))[groups]))


def _porosity_first(names: list[str], reserves: ReservesSection | None) -> list[str]:
    """Porosity tells the rock best, and Sw, which depends on height, worst."""
    if not reserves:
        return names
    first, last = (reserves.variables_for(term) for term in ("porosity", "water_saturation"))
    return sorted(names, key=lambda name: (name in last) - (name in first))


def _filled_in(facies: str, guides: list[str], logs: Logs, seed: int) -> Array:
    """A reading without a facies takes that of one with a like value, so that a well without that log still counts."""
    codes, is_logged = logs.values[facies].copy(), logs.counts(facies)
    lots = generator(seed, facies, "unlogged").random(len(codes))[logs.groups]
    for guide in guides:
        values = logs.values[guide]
        for zone in np.unique(logs.zones):
            is_here = (logs.zones == zone) & logs.counts(guide)
            known, lacking = np.flatnonzero(is_here & is_logged), np.flatnonzero(is_here & np.isnan(codes))
            if len(known) >= _FEWEST_TO_LEARN_FROM and len(lacking):
                known = known[np.argsort(values[known], kind="stable")]
                first, last = (np.searchsorted(values[known], values[lacking], side) for side in ("left", "right"))
                reach = max(2.0, _NEIGHBOURS * len(known))
                first, last = np.maximum(first - reach, 0), np.minimum(last + reach, len(known))
                codes[lacking] = codes[known[(first + lots[lacking] * (last - first)).astype(int)]]
    if count := len(np.unique(logs.groups[np.isfinite(codes) & np.isnan(logs.values[facies])])):
        note(f"variables.{facies}: where it is not logged, in {counted(count, 'cell')}, it is drawn from {guides[0]}.")
    return codes
