"""A variable's directions and places are given on the map. On a rotated grid they are turned into its frame."""

from typing import Any

import numpy as np
from pydantic import BaseModel

from geodask.model.frame import Frame
from geodask.properties.keys.variable import VariableSection


def turned(section: VariableSection, frame: Frame) -> VariableSection:
    return _turned(section, frame, is_fitted=False) if frame.is_turned else section


def _turned(given: Any, frame: Frame, *, is_fitted: bool) -> Any:
    """Give a section with every `angles` and `faults` in it turned. Angles that are left to a fit stay so."""
    if isinstance(given, list):
        return [_turned(item, frame, is_fitted=is_fitted) for item in given]
    if not isinstance(given, BaseModel):
        return given
    keys = dict(given)
    is_fitted = is_fitted or bool(keys.get("fit"))
    changes = {
        name: new for name, value in keys.items() if (new := _turned(value, frame, is_fitted=is_fitted)) != value
    }
    lengths = keys.get("range") or keys.get("radius") or ()
    if keys.get("angles") or ("angles" in keys and len(set(lengths[:2])) > 1 and not is_fitted):
        changes["angles"] = frame.angles_from_map(keys["angles"] or [0.0])
    if keys.get("faults"):
        changes["faults"] = [frame.from_map(np.array(line)).tolist() for line in keys["faults"]]
    return given.model_copy(update=changes)
