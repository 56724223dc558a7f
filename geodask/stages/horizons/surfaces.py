"""The interpreted surfaces of a field, as depths."""

from dataclasses import replace
from typing import Any

import numpy as np

from geodask.errors import concerning, warn
from geodask.geometry.maps import Map
from geodask.study.inputs import Inputs


def read_surfaces(study: Any, inputs: Inputs, pick_depths: list[float]) -> dict[str, Map]:
    """Some programs write elevations. Such a surface is negative throughout, and its picks are not."""
    surfaces = {}
    for name, section in study.horizons.items():
        if section.path:
            with concerning(f"horizons.{name}"):
                surfaces[name] = found = inputs.map(section.path, section.column, section.missing)
                if np.nanmax(found.values) < 0 and np.nanmedian(pick_depths or [1]) > 0:
                    surfaces[name] = replace(found, values=-found.values)
                    warn(f"{section.path} is negative throughout, so it is taken as elevations.")
    return surfaces


def pick_depths(wells: Any) -> list[float]:
    return [pick.position[2] for well in wells or () for pick in well.picks if np.isfinite(pick.position[2])]
