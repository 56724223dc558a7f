"""The horizons of a first study whose surfaces are in time."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from geodask.drafting.draft import Draft
from geodask.drafting.field.framework import Horizon, mark_partial, plain_name, probes_of
from geodask.geometry.maps import Map
from geodask.io.maps.statements import named_as

_OF_TIME = re.compile(r"(?i)[\W_]*(?<![a-z])(twt|owt|time|ms)(?![a-z])|(?-i:TWT|Time)$")


def horizons_of_times(times: Mapping[Path, Map], draft: Draft) -> list[Horizon]:
    """Order them by their mean time, which stands in their `depth`."""
    probes, found = probes_of([*times.values()][:1]), dict[str, Horizon]()
    values = np.abs([surface.at(probes) for surface in times.values()])
    shared = np.isfinite(values).all(axis=0)
    for (path, surface), own in zip(times.items(), values, strict=True):
        name = plain_name(_OF_TIME.sub("", path.stem))
        usual = float(own[shared].mean() if shared.any() else np.nanmean(np.abs(surface.values)))
        if name.casefold() in found or any(np.isclose(other.depth, usual) for other in found.values()):
            draft.guessed.append(f"that {path.name} is no horizon of its own, and left it out")
        else:
            found[name.casefold()] = Horizon(name, usual, surface=surface, time=path)
    ordered = sorted(found.values(), key=lambda horizon: horizon.depth)
    mark_partial(ordered)
    return ordered


def with_times(horizons: Sequence[Horizon], times: Sequence[Horizon], draft: Draft) -> list[Horizon]:
    """Give the wells' horizons the time surfaces: by name, or else by their order. No velocity could tell."""
    names, found = [horizon.pick or horizon.name for horizon in horizons], list(horizons)
    for number, own in enumerate(times):
        is_base = number == len(times) - 1 and bool(number or re.search("(?i)base|bot", own.name))
        by_order = number if len(times) == len(found) else len(found) - 1 if is_base else None if number else 0
        place = next((names.index(name) for name in named_as([own.name], names)), by_order)
        if place is None or any(horizon.time for horizon in found[place:]):
            draft.wanted.append(f"which horizon, if any, {own.name} is in time. It is left out")
            continue
        is_free = not named_as([own.name], [horizon.name for horizon in found])
        found[place] = replace(own, name=own.name if is_free else found[place].name, pick=found[place].pick)
        draft.guessed.append(f"that {own.time and own.time.name} is the wells' {names[place]}, in two-way time")
    return found
