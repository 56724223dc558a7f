"""The frameworks of a study's scenarios, on one grid in plan."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from geodask.errors import InputError, collected_warnings, concerning
from geodask.framework.framework import Framework
from geodask.framework.keys import FrameworkKeys
from geodask.study.file import StudyFile
from geodask.study.rules import check_sections
from geodask.terms.contact_limits import deepest_contact

Built = dict[str, tuple[Framework, list[str]]]  # each scenario's, with its warnings


def shared_frameworks(source: StudyFile, build: Callable[..., Framework | None]) -> Built:
    """`build` takes a study, its inputs, and keys for its grid in plan."""
    built = _built(source, build, {})
    in_plan = _common_plan({name: framework for name, (framework, _) in built.items()}, source.scenarios)
    return _built(source, build, in_plan) if in_plan else built


def _built(source: StudyFile, build: Callable[..., Framework | None], in_plan: dict[str, Any]) -> Built:
    """Scenarios that describe the same framework get the same."""
    distinct: Built = {}
    built: Built = {}
    for name, own in source.scenarios.items():
        study, inputs = own.study, own.inputs()
        keys = study.model_dump(include=set(FrameworkKeys.model_fields))
        depth = study.horizons and deepest_contact(study.reserves, study.parameters)
        parameters = any(repr(parameter) in repr(keys) for parameter in study.parameters) and study.parameters
        known_as = repr((keys, depth, parameters, study.lone_map, inputs.named, inputs.needs_lengths))
        with concerning(f"scenarios.{name}"), collected_warnings() as told:
            check_sections(study)
            if study.province:
                raise InputError("a province has no scenarios. Give its parameters distributions instead.")
            if known_as not in distinct:
                if not (framework := build(own, inputs, **in_plan)):
                    raise InputError("it simulates nothing, so there is nothing to mix. Add [grid].")
                distinct[known_as] = framework, told
        built[name] = distinct[known_as]
    return built


def _in_plan(framework: Framework, source: StudyFile) -> tuple[Any, ...]:
    grid = source.study.grid
    return framework.grid.areal(), framework.inputs.frame.describe(), framework.unit, grid and grid.crs


def _common_plan(frameworks: Mapping[str, Framework], sources: Mapping[str, StudyFile]) -> dict[str, Any] | None:
    """Give None if they share a grid. If they left it to surfaces that differ, give the keys of one that spans all."""
    (name, first), *others = sorted(frameworks.items())
    plan = _in_plan(first, sources[name])
    unlike = [other for other, own in others if _in_plan(own, sources[other]) != plan]
    if not unlike:
        return None
    stated = [source.study.grid for source in sources.values() if source.study.grid]
    if (
        any(grid.shape or grid.path for grid in stated)
        or len({repr((g.spacing, g.rotation, g.unit, g.crs)) for g in stated}) > 1
    ):
        raise InputError(
            f"scenarios.{unlike[0]}: its grid differs in plan from that of {name}, and scenarios share their maps. "
            "Give all of them the same columns, unit and coordinate system."
        )
    frame, corners = first.inputs.frame, []
    for own in frameworks.values():
        (west, south), (east, north) = (corner[:2] for corner in own.grid.corners)
        corners += [own.inputs.frame.to_map(np.array([[x, y] for x in (west, east) for y in (south, north)]))]
    local = frame.from_map(np.vstack(corners))
    extent = np.ptp(local, axis=0)
    shape = np.round(extent / np.min([own.grid.spacing[:2] for own in frameworks.values()], axis=0)).astype(int)
    spacing = extent / shape
    origin = frame.to_map(local.min(axis=0) + spacing / 2)
    return {"shape": shape.tolist(), "origin": origin.tolist(), "spacing": spacing.tolist(), "rotation": frame.rotation}
