"""Each variable of a field as a whole."""

from dataclasses import replace

import numpy as np

from geodask.engine.context import Context
from geodask.stages.samples.prepare import variable_of
from geodask.stages.samples.variable import Variable


def prepare(context: Context) -> dict[str, Variable]:
    """Give each variable of the whole field: a copy of its best sampled zone, with the categories of all the zones."""
    parts: dict[str, list[Variable]] = {}
    for variable in context["samples"].values():
        if variable.in_zone:
            parts.setdefault(variable.in_zone.variable, []).append(context["posterior"][variable.name])
    wholes = {}
    for name, own in parts.items():
        codes = None if own[0].codes is None else np.unique(np.concatenate([np.asarray(part.codes) for part in own]))
        largest, names = max(own, key=lambda part: len(part.samples)), tuple(part.name for part in own)
        wholes[name] = replace(largest, name=name, codes=codes, in_zone=None, zone_parts=names, parts={})
    logbook = context["net"].logbook
    return wholes | {name: variable_of(name, logbook[name], context) for name in context["defaults"].hung}
