"""The field as a geologist sees it: in plan, in section, and well by well."""

import re
from collections.abc import Callable, Sequence
from html import escape
from typing import Any

import numpy as np
import panel as pn

from geodask.numerics.arrays import Array

from .. import parts
from ..field import Field
from ..figures.sections import depth_section, saturation_height, well_log
from ..figures.structure import chance_map, structure_map
from ..run import Run
from ..state import MOST_STOPS, SECTION
from ..view import View
from ..zooming import Zoom, limits_of, on_tap

TITLE = "Field"
_POINT = re.compile(r"(-?\d{1,9}(?:\.\d*)?)[\s,]+(-?\d{1,9}(?:\.\d*)?)")
_MOST_LISTED, _BEYOND, _NEAR_A_WELL = 20, 0.15, 0.03  # the last two are shares of the line and of the map
_PATHS = "The mean of all realizations, with the wells' paths and the line of the section."


def applies(run: Run) -> bool:
    return run.is_field and bool(run.names("maps"))


def build(run: Run, view: View) -> Any:
    field = Field(run)
    solids = [name for name in run.names("maps") if "z" in run[f"maps/{name}"].dims]
    if view.is_static:
        route, realization = field.through_the_crest(), next(iter(_sections_of(field).values()))
        section = _section(field, route, next(iter(solids), None), realization)
        drawn = parts.stack(_plans(run, structure_map(run, route), _PATHS, lambda figure: figure), section)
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


def route_of(stops: Sequence[str], field: Field) -> Array:
    """Stops are wells or points. A line that ends at a well goes a little beyond."""
    if not stops:
        return field.through_the_crest()
    points = np.array([field.places.get(stop, re.split(r"[\s,]+", stop)) for stop in stops], dtype=float)
    points = points[np.r_[True, np.diff(points, axis=0).any(axis=1)]]
    if len(points) == 1:
        return np.column_stack([np.insert(field.extent[0], 1, points[0, 0]), [points[0, 1]] * 3])
    ends = [points[at] + _BEYOND * (points[at] - points[inner]) for at, inner in ((0, 1), (-1, -2))]
    before = ends[:1] if stops[0] in field.wells else []
    after = ends[1:] if stops[-1] in field.wells else []
    return np.vstack([*before, points, *after])


def _chosen_section(field: Field, view: View, solids: list[str]) -> Any:
    def is_a_stop(stop: str) -> bool:
        return stop in field.wells or bool(_POINT.fullmatch(stop))

    def draw_map() -> Any:
        figure = structure_map(field.run, route_of(picker.value, field))
        zoom = zooms[0] = Zoom(view, limits_of(figure))
        return parts.plot(on_tap(zoom.applied(figure), add_a_stop))

    def add_a_stop(x: float, y: float) -> None:
        """A click on a well takes the well, or takes it out again."""
        (left, right), _ = zooms[0].window or zooms[0].whole
        gaps = {name: float(np.hypot(*(place - (x, y)))) for name, place in field.places.items()}
        near = [name for name in sorted(gaps, key=gaps.__getitem__) if gaps[name] < _NEAR_A_WELL * (right - left)]
        stop = near[0] if near else f"{x:.0f} {y:.0f}" if right - left > 100 else f"{x:.3f} {y:.3f}"
        stops = [own for own in picker.value if own != stop] + [stop] * (stop not in picker.value)
        picker.param.update(options=_stops_to_offer(stops, field), value=stops[:MOST_STOPS])

    def draw_section() -> Any:
        return _section(field, route_of(picker.value, field), shown[0].value if shown else None, choices[which.value])

    zooms, choices = dict[int, Zoom](), _sections_of(field)
    plan, section = view.region(draw_map), view.region(draw_section)
    stops, change = view.keep(SECTION, (), lambda stops: all(map(is_a_stop, stops)))
    picker = pn.widgets.MultiChoice(
        name="Section through",
        options=_stops_to_offer(stops or (), field),
        value=list(stops or ()),
        max_items=MOST_STOPS,
        placeholder="Pick wells, or click on the map",
        css_classes=["choose-section"],
        margin=6,
        width=350,
    )
    picker.param.watch(lambda event: change(tuple(event.new), lambda: (plan.draw(), section.draw())), "value")
    clear = pn.widgets.Button(
        name="Clear the line", margin=(24, 6, 6, 6), button_type="primary", button_style="outline"
    )
    clear.on_click(lambda _: picker.param.update(value=[]))
    shown = [view.select("property", "Property", solids, section.draw)] if solids else []
    which = view.select("section_of", "Section of", list(choices), section.draw, visible=len(choices) > 1)
    remark = f"{_PATHS} Click wells or points to lay the line through them."
    plans = _plans(field.run, plan.draw(), remark, lambda figure: on_tap(figure, add_a_stop))
    return parts.stack(parts.row(picker, clear, *shown, which), plans, section.draw())


def _stops_to_offer(chosen: Sequence[str], field: Field) -> dict[str, str]:
    """The list shows what is chosen in the order of its options, and takes their labels for HTML."""
    return {escape(stop): stop for stop in (*chosen, *field.wells)}


def _plans(run: Run, structure: Any, remark: str, listening: Callable[[Any], Any]) -> Any:
    boxes, fluid = [parts.box("Top of the reservoir", structure, remark=remark, width=580)], run.main_fluid
    if f"maps/{fluid}_column/exceedance" in run:
        remark = f"The lines show where the {fluid} ends in three realizations."
        boxes.append(parts.box(f"Chance of {fluid}", listening(chance_map(run, fluid)), remark=remark, width=580))
    return parts.row(*boxes)


def _section(field: Field, route: Array, variable: str | None, realization: int | None) -> Any:
    remark = "The mean. " if realization is None else f"Realization {realization}. "
    remark += "Wells within two cells of the line are projected onto it, with their picks and blocked logs."
    return parts.row(
        parts.box("Section from A to B", depth_section(field.run, route, variable, realization), remark=remark)
    )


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
