"""The picks, with what became of each, and each horizon's error."""

import hashlib
from collections.abc import Mapping
from typing import Any

import numpy as np

from geodask.engine.paragraphs import Paragraph, Table
from geodask.engine.results import Results
from geodask.framework.horizons.tying import Horizons, Interpretation
from geodask.framework.keys import HorizonSection
from geodask.framework.summary import horizons_table
from geodask.geometry.picks import Kind
from geodask.inputs.keys import GridFileSection
from geodask.model.units import figure
from geodask.numerics.arrays import Array
from geodask.store.writing import Group


def _describe(horizons: Horizons) -> dict[str, dict[str, Any]]:
    described = {}
    for number, (name, increment) in enumerate(zip(horizons.names, horizons.structure.increments, strict=True)):
        pairs = zip(horizons.picks, horizons.misfits, strict=True)
        misfits = np.array(
            [misfit for pick, misfit in pairs if pick.horizon == number and pick.kind.lies_on_its_horizon]
        )
        described[name] = {
            "picks": len(misfits),
            "misfit": float(np.sqrt(np.nanmean(misfits**2))) if np.isfinite(misfits).any() else None,
            "std": horizons.error_of(number),
            "of": "depth" if increment.parent is None else f"thickness from {horizons.names[increment.parent]}",
            "inferred": increment.posterior is not None and name not in horizons.assumed,
            "assumed": name in horizons.assumed,
            "lone_picks": [pick.well for pick in horizons.lone if pick.horizon == number],
        }
    return described


def horizon_tables(horizons: Horizons) -> list[Paragraph]:
    rows = [
        [pick.well, horizons.names[pick.horizon], pick.kind.value, figure(pick.depth, 5), figure(pick.position[2], 5)]
        for pick in horizons.picks
        if pick.kind not in (Kind.PLAIN, Kind.UNTIED)
    ]
    return [horizons_table(_describe(horizons)), Table(["well", "pick", "taken as", "MD", "depth"], rows, 3)]


def record_picks(horizons: Horizons, given: Interpretation, results: Results) -> None:
    picks, sections = horizons.picks, given.keys.horizons
    positions = given.frame.to_map(np.reshape([pick.position for pick in picks], (-1, 3)))
    group = Group().add("well", "pick", np.array([pick.well for pick in picks], dtype=str))
    group.add("horizon", "pick", np.array([horizons.names[pick.horizon] for pick in picks], dtype=str))
    group.add("taken_as", "pick", np.array([pick.kind.value for pick in picks], dtype=str))
    for name, values in zip(("easting", "northing", "depth"), positions.T, strict=True):
        group.add(name, "pick", values)
    group.add("measured_depth", "pick", np.array([pick.depth for pick in picks], dtype=float))
    group.add("misfit", "pick", np.array(horizons.misfits, dtype=float))
    group.add("off_the_others", "pick", np.array([horizons.lone.get(pick, np.nan) for pick in picks], dtype=float))
    group.attributes["digests"] = {
        name: _digests(section, positions[[pick.horizon == number for pick in picks]], given.inputs.hashes)
        for number, (name, section) in enumerate(sections.items())
    }
    results.groups["picks"] = group
    results.findings["horizons"] = _describe(horizons)


def _digests(section: HorizonSection, positions: Array, hashes: Mapping[str, str]) -> dict[str, str]:
    """Give a digest of each part of a horizon, by which `compare` tells what has changed."""
    std = (
        hashes.get(section.std.path) if isinstance(section.std, GridFileSection) else section.std
    )  # a map goes by its contents
    return {
        "surface": hashes.get(section.path or section.time or "", ""),
        "picks": hashlib.sha256(np.round(positions, 3).tobytes()).hexdigest()[:16],
        "error": repr((section.range, std)),
    }
