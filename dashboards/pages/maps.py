"""Where it is, and how sure."""

from functools import partial
from typing import Any

import holoviews as hv
import panel as pn

from geodask.errors import InputError
from geodask.store.summary import nearest_realizations

from .. import figures, parts
from ..figures.maps import MAP_PIXELS, map_layers
from ..run import PLANES, Run
from ..view import View

TITLE = "Maps"
_CUTS = {"Layer": "z", "Section west–east": "y", "Section south–north": "x"}
_REPORT_PIXELS = (380, 320)


def applies(run: Run) -> bool:
    return bool(run.names("maps"))


def build(run: Run, view: View) -> Any:
    if view.is_static:
        return parts.stack(*(_every_map(run, variable) for variable in run.names("maps")))
    variable, body = view.select("variable", "Variable", run.names("maps")), parts.stack()

    def update(*_: Any) -> None:
        body[:] = [parts.guarded(lambda: _Explorer(run, view, variable).layout)]

    variable.param.watch(update, "value")
    update()
    return body


def _cases(run: Run, variable: str) -> dict[str, int]:
    """The stored realizations nearest to P90, P50 and P10 of the oil in place, or else of the variable's mean."""
    ensemble, main = run.ensemble(variable), run.summary.get("main_total", "in_place")
    totals = [total for total in (main, f"{variable}_mean") if f"totals/{total}" in run]
    if ensemble is None or not totals:
        return {}
    values = run.total(totals[0])[0]
    return nearest_realizations(values, len(ensemble.kept) if ensemble.cases is None else len(values))


def _every_map(run: Run, variable: str) -> Any:
    layers, boxes = map_layers(run, variable), []
    draw = partial(figures.field_map, run, variable, pixels=_REPORT_PIXELS)
    is_solid = "z" in run[f"maps/{variable}"].dims
    remark = "The middle layer." if is_solid else ""
    for name in layers:
        if name != "realization":
            boxes.append(parts.box(f"{variable}: {name}", draw(name), remark=remark, width=540))
    if (number := _cases(run, variable).get("P50")) is not None:
        title = f"{variable}: realization {number}, the P50 case"
        boxes.append(parts.box(title, draw("realization", realization=number), remark=remark, width=540))
    if is_solid:
        boxes.append(parts.box(f"{variable}: section west–east", draw(next(iter(layers)), axis="y"), width=540))
    return parts.row(*boxes)


class _Explorer:
    """A new statistic or cut makes a new plot. A new layer, realization or zoom only sends new pixels."""

    def __init__(self, run: Run, view: View, chooser: Any) -> None:
        self.run, self.view, self.variable = run, view, chooser.value
        self.maps = run[f"maps/{self.variable}"]
        self.statistic = view.select("statistic", "Map", list(map_layers(run, self.variable)))
        self.cut = view.select("cut", "Cut", list(_CUTS), visible="z" in self.maps.dims)
        self.wells = view.select("wells", "Wells", ["shown", "hidden"], width=100)
        self.sliders, self.map, self.cell, self.problem = parts.row(), parts.stack(), parts.stack(), parts.stack()
        for control in (self.statistic, self.cut, self.wells):
            control.param.watch(self._redraw, "value")
        self._redraw()
        boxes = [parts.box(self.variable, self.problem, self.map, width=840, grow=0)]
        if "quantile" in self.maps:
            boxes.append(parts.box("One cell", self.cell, remark="Click on the map to choose it.", width=330))
        self.layout = parts.stack(
            parts.row(chooser, self.statistic, self.cut, self.wells), self.sliders, parts.row(*boxes)
        )

    def _redraw(self, *_: Any) -> None:
        self.axis = _CUTS[self.cut.value] if "z" in self.maps.dims else "z"
        self.position = hv.streams.Stream.define("Position", index=0, realization=0)()
        self.sliders[:] = [*self._slider(), *self._realization_controls()]
        self.map[:] = [parts.guarded(self._plot)]
        self._show_cell(*(sum(self.run.edges(axis)) / 2 for axis in PLANES[self.axis]))

    def _follow(self, control: Any, key: str) -> None:
        self.position.update(**{key: control.value})
        control.param.watch(lambda event: self.position.event(**{key: event.new or 0}), "value")

    def _slider(self) -> list[Any]:
        if self.axis not in self.maps.dims:
            return []
        places = self.maps[self.axis].values
        slider = self.view.number(self.axis, "", len(places), len(places) // 2, pn.widgets.IntSlider, width=450)

        def name(*_: Any) -> None:
            unit = "of the height" if self.axis == "z" and self.run.grid.get("stratigraphic") else self.run.length_unit
            slider.name = f"At {self.axis} = {places[slider.value]:,.10g} {unit}, cell"
            if self.axis == "z" and self.run.is_field:
                zones = self.run.summary["layers"].items()
                zone = next(name for name, layers in zones if slider.value < layers["last"])
                slider.name = f"Layer {slider.value + 1}, in {zone}: cell"

        name()
        slider.param.watch(name, "value")
        self._follow(slider, "index")
        return [slider]

    def _realization_controls(self) -> list[Any]:
        if self.statistic.value != "realization":
            return []
        stored = self.run.ensemble(self.variable).numbers  # type: ignore[union-attr]
        number = self.view.number(
            "realization", "Realization", stored[-1] + 1, stored[0], pn.widgets.IntInput, width=110
        )
        self._follow(number, "realization")
        buttons = []
        for label, case in _cases(self.run, self.variable).items():
            buttons.append(pn.widgets.Button(name=f"{label} case", align="end", margin=6, button_type="primary"))
            buttons[-1].on_click(lambda _, case=case: number.param.update(value=case))
        return [number, *buttons]

    def _plot(self) -> Any:
        self._shown = self._draw(**self.position.contents)
        self._drawn_for = (*self.position.contents.values(), None, None)
        streams = [self.position]
        if any(
            self.maps.sizes[axis] > most for axis, most in zip(PLANES[self.axis], (MAP_PIXELS[0], 300), strict=True)
        ):
            streams.append(hv.streams.RangeXY())
        return parts.plot(hv.DynamicMap(self._frame, streams=streams))

    def _listen(self, plot: Any, _: Any) -> None:
        """To Bokeh's own event, since a Tap stream would send the map again with every click."""
        if "tap" not in plot.state.subscribed_events:
            plot.state.on_event("tap", lambda event: self._show_cell(event.x, event.y))

    def _draw(self, **where: Any) -> Any:
        wells = self.wells.value == "shown"
        shown = figures.field_map(self.run, self.variable, self.statistic.value, axis=self.axis, wells=wells, **where)
        return shown.opts(hooks=[*shown.opts.get("plot").kwargs["hooks"], self._listen])

    def _part(self, span: Any, axis: str) -> Any:
        """None for a range that shows the whole axis, which needs no new pixels."""
        low, high = self.run.edges(axis)
        slack = (high - low) / max(MAP_PIXELS)
        return None if span is None or (min(span) < low + slack and max(span) > high - slack) else span

    def _frame(self, index: int, realization: int, x_range: Any = None, y_range: Any = None) -> Any:
        x_range, y_range = map(self._part, (x_range, y_range), PLANES[self.axis])
        if (wanted := (index, realization, x_range, y_range)) != self._drawn_for:
            try:
                self._shown = self._draw(index=index, realization=realization, window=(x_range, y_range))
            except InputError as error:
                self.problem[:], self.map.visible = [parts.notices([str(error)])], False
            else:
                self.problem[:], self.map.visible, self._drawn_for = [], True, wanted
        return self._shown

    def _show_cell(self, x: float, y: float) -> None:
        if "quantile" not in self.maps:
            return
        cell = self.maps.sel(dict(zip(PLANES[self.axis], (x, y), strict=True)), method="nearest")
        cell = cell.isel({self.axis: self.position.index}) if self.axis in cell.dims else cell
        position = {axis: float(cell[axis]) for axis in "xyz" if axis in cell.coords}
        where = ", ".join(f"{axis} = {value:,.10g}" for axis, value in position.items())
        distribution = parts.guarded(lambda: parts.plot(figures.cell_distribution(self.run, self.variable, **position)))
        self.cell[:] = [parts.note(where), distribution]
