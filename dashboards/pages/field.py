"""The field as a geologist sees it: in plan, in section, and well by well."""

import re
from typing import Any

import numpy as np
import panel as pn

from geodask.errors import InputError, suggest
from geodask.numerics.arrays import Array

from .. import parts
from ..field import Field
from ..figures.sections import depth_section, saturation_height, well_log
from ..figures.structure import chance_map, structure_map
from ..run import Run
from ..view import View

TITLE = "Field"
_POINT = re.compile(r"(-?\d{1,9}(?:\.\d*)?)[\s,]+(-?\d{1,9}(?:\.\d*)?)")
_MOST_STOPS, _MOST_LISTED, _BEYOND = 50, 20, 0.15


def applies(run: Run) -> bool:
    return run.is_field and bool(run.names("maps"))


def build(run: Run, view: View) -> Any:
    field = Field(run)
    solids = [name for name in run.names("maps") if "z" in run[f"maps/{name}"].dims]
    if view.is_static:
        drawn = _plan_and_section(
            field, field.through_the_crest(), next(iter(solids), None), next(iter(_sections_of(field).values()))
        )
    else:
        drawn = _chosen_section(field, view, solids)
    return parts.stack(drawn, *_wells(run, view), *_saturation(run, view))


def realizations_of(run: Run, *, is_mean_first: bool) -> dict[str, int | None]:
    """Give the choices among a field's stored structures. None stands for the mean."""
    stored = Field(run).realizations
    cases = sorted(run.named_cases.items(), key=lambda case: case[0] != "P50")
    named = {f"{label} case": number for label, number in cases if number in stored}
    mean: dict[str, int | None] = {"mean": None}
    return (mean | named if is_mean_first else named | mean) | {f"realization {n}": n for n in stored[:_MOST_LISTED]}


def _sections_of(field: Field) -> dict[str, int | None]:
    """The mean blurs the step of a fault that moves."""
    return realizations_of(field.run, is_mean_first=not field.faults)


def route_of(text: str, field: Field) -> Array:
    """Stops are wells or points, with semicolons between them. A line that ends at a well goes a little beyond."""
    stops = [stop.strip() for stop in text.split(";") if stop.strip()][:_MOST_STOPS]
    if not stops:
        return field.through_the_crest()
    if unknown := [stop for stop in stops if stop not in field.wells and not _POINT.fullmatch(stop)]:
        raise InputError(
            f"{unknown[0][:80]!r} is no well, and no easting and northing. {suggest(unknown[0], field.wells)}"
        )
    points = np.array(
        [field.place_of(stop) if stop in field.wells else re.split(r"[\s,]+", stop) for stop in stops], dtype=float
    )
    points = points[np.r_[True, np.diff(points, axis=0).any(axis=1)]]
    if len(points) == 1:
        return np.column_stack([field.extent[0], [points[0, 1]] * 2])
    ends = [points[at] + _BEYOND * (points[at] - points[inner]) for at, inner in ((0, 1), (-1, -2))]
    before = ends[:1] if stops[0] in field.wells else []
    after = ends[1:] if stops[-1] in field.wells else []
    return np.vstack([*before, points, *after])


def _chosen_section(field: Field, view: View, solids: list[str]) -> Any:
    hint = "; ".join(list(field.wells)[:2] + ["{:.0f} {:.0f}".format(*np.mean(field.extent, axis=1))])
    route = view.text("section", "Section through wells or points", placeholder=hint, width=420)
    shown, body = view.select("property", "Property", solids or [""], visible=bool(solids)), parts.stack()
    choices = _sections_of(field)
    which = view.select("section_of", "Section of", list(choices), visible=len(choices) > 1)

    def draw() -> Any:
        return _plan_and_section(field, route_of(route.value, field), shown.value or None, choices[which.value])

    def update(*_: Any) -> None:
        body[:] = [parts.guarded(draw)]

    for control in (route, shown, which):
        control.param.watch(update, "value")
    update()
    return parts.stack(parts.row(route, shown, which), body)


def _plan_and_section(field: Field, route: Array, variable: str | None, realization: int | None) -> Any:
    run, remark = field.run, "The mean of all realizations, with the wells' paths and the line of the section."
    boxes = [parts.box("Top of the reservoir", structure_map(run, route), remark=remark, width=600)]
    fluid = run.main_fluid
    if f"maps/{fluid}_column/exceedance" in run:
        remark = f"The lines show where the {fluid} ends in three realizations."
        boxes.append(parts.box(f"Chance of {fluid}", chance_map(run, fluid), remark=remark, width=600))
    remark = "The mean. " if realization is None else f"Realization {realization}. "
    remark += "Wells within two cells of the line are projected onto it, with their blocked logs."
    section = parts.box("Section from A to B", depth_section(run, route, variable, realization), remark=remark)
    return parts.stack(parts.row(*boxes), parts.row(section))


def _wells(run: Run, view: View) -> list[pn.Column]:
    logs = {name: run[f"logs/{name}"]["well"].values.tolist() for name in run.names("logs")}
    wells = list(dict.fromkeys(well for own in logs.values() for well in own))

    def tracks(well: str) -> Any:
        boxes = (
            parts.box(f"{well}: {name}", well_log(run, well, name), width=300) for name in logs if well in logs[name]
        )
        return parts.row(*boxes)

    return [view.choose(tracks, well=("Well", wells))] if wells and not view.is_static else []


def _saturation(run: Run, view: View) -> list[pn.Column]:
    if not run.names("saturation"):
        return []
    group = run[f"saturation/{run.names('saturation')[0]}"]
    names = group["facies"].values.tolist()
    if "logged" in group:  # the one with the most oil comes first
        oil = np.bincount(group["facies_number"].values, 1 - group["logged"].values, len(names))
        names = [names[number] for number in np.argsort(-oil, kind="stable")]

    def curves(facies: str) -> Any:
        title = f"Saturation against height: {facies}" if facies else "Saturation against height"
        return parts.row(parts.box(title, saturation_height(run, facies)))

    return [
        view.choose(curves, facies=("Facies", names)) if len(names) > 1 and not view.is_static else curves(names[0])
    ]
