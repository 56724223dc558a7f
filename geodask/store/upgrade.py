"""The one step that lets an older store be read as today's. It only adds, and nothing is written back."""

from typing import Any

Attributes = dict[str, Any]


def upgrade(stored: Attributes) -> Attributes:
    """Give a store's root attributes, with all that a run of today would have written.

    Keys that its study did not know go into `implied`, since `study` itself names the store's validations.
    """
    if "study" not in stored:  # damaged, which is for its readers to say
        return stored
    lacking: Attributes = {"notes": [], "versions": {"code": None}, "implied": _study_keys(stored["study"])}
    if stored.get("layout") and "grid" not in stored:
        lacking["grid"] = {key: stored["study"]["grid"][key] for key in ("shape", "origin", "spacing")}
    if "findings" in stored:
        lacking["findings"] = _findings(stored["findings"], stored["study"])
    return _filled(stored, lacking)


def _study_keys(study: Attributes) -> Attributes:
    reserves = study.get("reserves")
    keys: Attributes = {"reserves": {"compartments": {}}} if reserves and "compartments" not in reserves else {}
    return keys if "parameters" in study else keys | {"parameters": {}}


def _findings(found: Attributes, study: Attributes) -> Attributes:
    lacking: Attributes = {}
    if "horizons" in found:
        lacking["horizons"] = {name: {"assumed": False} for name in found["horizons"]}
    if "sensitivity" in found and "drivers" not in found:
        lacking["drivers"] = found["sensitivity"]
    if reserves := study.get("reserves"):
        lacking |= {"main_total": "in_place", "caveats": [], "taken_as_known": {}}
        if isinstance(net := reserves["net_to_gross"], dict) and "facies" in net:
            lacking["net_categories"] = net["net"]
    return lacking


def _filled(stored: Attributes, lacking: Attributes) -> Attributes:
    filled = dict(stored)
    for key, value in lacking.items():
        if key not in stored:
            filled[key] = value
        elif isinstance(value, dict):
            filled[key] = _filled(stored[key], value)
    return filled
