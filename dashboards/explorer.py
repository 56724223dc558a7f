"""One variable's maps with their controls: alone, or two side by side."""

from functools import partial
from typing import Any

import holoviews as hv
import numpy as np
import panel as pn

from geodask.errors import InputError

from . import figures, parts
from .figures.maps import MAP_PIXELS, colour_limits, cut_through, map_layers
from .plan import Plan
from .run import PLANES, Run
from .view import View

_CUTS = {"Layer": "z", "Section west–east": "y", "Section south–north": "x"}
_NOTHING = "nothing"
_PAIRED_PIXELS, _PIXELS_FOR_A_SCALE = (470, 480), (160, 160)
_KEYS = ("realization", "realization_beside")


class Explorer:
    """A new statistic or cut makes a new plot. A new layer, realization or zoom only sends new pixels."""

    def __init__(self, run: Run, view: View, chooser: Any) -> None:
        self.run, self.view, self.variable, self.plan = run, view, chooser.value, Plan(run)
        self.maps, self.layers = run[f"maps/{self.variable}"], map_layers(run, self.variable)
        self.statistic = view.select("statistic", "Map", sorted(self.layers, key=lambda name: name != "most likely"))
        self.beside = view.select("beside", "Beside it", [_NOTHING, *self.layers])
        self.cut = view.select("cut", "Cut", list(_CUTS), visible="z" in self.maps.dims)
        self.wells = view.select("wells", "Wells", ["shown", "hidden"], width=100)
        self.sliders, self.map, self.cell, self.problem = parts.row(), parts.stack(), parts.stack(), parts.stack()
        controls = (self.statistic, self.beside, self.cut, self.wells)
        for control in controls:
            control.param.watch(self._redraw, "value")
        self._redraw()
        boxes = [parts.box(self.variable, self.problem, self.map, width=840, grow=0)]
        boxes[0].styles |= {"flex": "0 1 auto"}
        if "quantile" in self.maps:
            boxes.append(parts.box("One cell", self.cell, remark="Click on the map to choose it.", width=330))
        self.layout = parts.stack(parts.row(chooser, *controls), self.sliders, parts.row(*boxes))

    def _redraw(self, *_: Any) -> None:
        self.axis = _CUTS[self.cut.value] if "z" in self.maps.dims else "z"
        self.shown = [name for name in (self.statistic.value, self.beside.value) if name != _NOTHING]
        self.position = hv.streams.Stream.define("Position", index=0, **dict.fromkeys(_KEYS, 0))()
        numbers = [control for side in range(len(self.shown)) for control in self._realization_controls(side)]
        self.sliders[:] = [*self._slider(), *numbers]
        self.map[:] = [parts.guarded(self._plot)]
        self._show_cell(*(sum(span) / 2 for span in self._extent))

    @property
    def _extent(self) -> Any:
        return self.plan.extent() if self.axis == "z" else [self.run.edges(axis) for axis in PLANES[self.axis]]

    def _follow(self, control: Any, key: str) -> None:
        self.position.update(**{key: control.value})
        control.param.watch(lambda event: self.position.event(**{key: event.new or 0}), "value")

    def _slider(self) -> list[Any]:
        if self.axis not in self.maps.dims:
            return []
        places = self.maps[self.axis].values
        slider = self.view.number(self.axis, "", len(places), len(places) // 2, pn.widgets.IntSlider, width=450)

        def name(*_: Any) -> None:
            framework = self.run.framework
            if self.axis == "z" and framework.zones:
                zone = next((name for name, own in framework.zones.items() if slider.value < own.last), "no zone")
                slider.name = f"Layer {slider.value + 1}, in {zone}"
                slider.show_value = False  # it counts from 0
            else:
                unit = framework.unit if self.axis != "z" or framework.z.is_length else "of the height"
                slider.name = f"At {self.axis} = {places[slider.value]:,.10g} {unit}, cell"

        name()
        slider.param.watch(name, "value")
        self._follow(slider, "index")
        return [slider]

    def _realization_controls(self, side: int) -> list[Any]:
        if self.shown[side] != "realization":
            return []
        stored = self.run.ensemble(self.variable).numbers  # type: ignore[union-attr]
        label, first = ("Realization", "Beside it")[side], stored[min(side, len(stored) - 1)]
        number = self.view.number(_KEYS[side], label, stored[-1] + 1, first, pn.widgets.IntInput, width=110)
        self._follow(number, _KEYS[side])
        buttons = []
        for label, case in self.run.cases(self.variable).items():
            buttons.append(pn.widgets.Button(name=f"{label} case", align="end", margin=6, button_type="primary"))
            buttons[-1].on_click(lambda _, case=case: number.param.update(value=case))
        return [number, *buttons]

    def _plot(self) -> Any:
        where = {"x_range": None, "y_range": None, **self.position.contents}
        self._frames = [(where, self._draw(side, where)) for side in range(len(self.shown))]
        sizes = [self.maps.sizes[axis] for axis in PLANES[self.axis]]
        is_resampled = (
            sizes[0] > _PAIRED_PIXELS[0] or sizes[1] > 300 or (self.plan.frame.is_turned and self.axis == "z")
        )
        streams = [[self.position, hv.streams.RangeXY()] if is_resampled else [self.position] for _ in self.shown]
        maps = [hv.DynamicMap(partial(self._frame, side), streams=own) for side, own in enumerate(streams)]
        if len(maps) == 1:
            return parts.plot(maps[0])
        return pn.FlexBox(*(pn.pane.HoloViews(each, linked_axes=True, margin=0) for each in maps))

    def _listen(self, plot: Any, _: Any) -> None:
        """Listen to Bokeh's own event, since a Tap stream would send the map again with every click."""
        if "tap" not in plot.state.subscribed_events:
            plot.state.on_event("tap", lambda event: self._show_cell(event.x, event.y))

    def _common_limits(self, where: dict[str, Any]) -> tuple[float, float] | None:
        """Two maps of one kind share a scale. A mean and a standard deviation are not of one kind."""
        first, *others = (self.layers[name] for name in self.shown)
        if not others or first.categories or first.limits == (0, 1) or first.colours != others[0].colours:
            return None
        cut = self.axis, where["index"], (None, None), _PIXELS_FOR_A_SCALE
        pairs = zip(self.shown, _KEYS, strict=True)
        limits = [
            colour_limits(cut_through(self.run, self.variable, name, where[key], *cut)[1].values) for name, key in pairs
        ]
        return float(np.min(limits)), float(np.max(limits))

    def _draw(self, side: int, where: dict[str, Any]) -> Any:
        is_paired = len(self.shown) > 1
        shown = figures.field_map(
            self.run,
            self.variable,
            self.shown[side],
            realization=where[_KEYS[side]],
            axis=self.axis,
            index=where["index"],
            wells=self.wells.value == "shown",
            window=(where["x_range"], where["y_range"]),
            pixels=_PAIRED_PIXELS if is_paired else MAP_PIXELS,
            limits=self._common_limits(where),
        )
        return shown.opts(hooks=[*shown.opts.get("plot").kwargs["hooks"], self._listen], shared_axes=is_paired)

    def _frame(self, side: int, x_range: Any = None, y_range: Any = None, **position: int) -> Any:
        x_range, y_range = map(_part, (x_range, y_range), self._extent)
        if (wanted := {"x_range": x_range, "y_range": y_range, **position}) != self._frames[side][0]:
            try:
                self._frames[side] = wanted, self._draw(side, wanted)
            except InputError as error:
                self.problem[:], self.map.visible = [parts.notices([str(error)])], False
                return self._frames[side][1]
        self.problem[:], self.map.visible = [], True
        return self._frames[side][1]

    def _show_cell(self, x: float, y: float) -> None:
        if "quantile" not in self.maps:
            return
        place = self.plan.frame.from_map(np.array([[x, y]]))[0] if self.axis == "z" else (x, y)
        cell = self.maps.sel(dict(zip(PLANES[self.axis], place, strict=True)), method="nearest")
        cell = cell.isel({self.axis: self.position.index}) if self.axis in cell.dims else cell
        position = {axis: float(cell[axis]) for axis in "xyz" if axis in cell.coords}
        on_map = self.plan.frame.to_map(np.array([position["x"], position["y"]]))
        told = position | dict(zip("xy", on_map.round(2) if self.plan.frame.is_turned else on_map, strict=True))
        where = ", ".join(f"{axis} = {value:,.10g}" for axis, value in told.items())
        distribution = parts.guarded(lambda: parts.plot(figures.cell_distribution(self.run, self.variable, **position)))
        self.cell[:] = [parts.note(where), distribution]


def _part(span: Any, whole: tuple[float, float]) -> Any:
    """Give the range, or None if it shows the whole axis and so needs no new pixels."""
    slack = (whole[1] - whole[0]) / max(MAP_PIXELS)
    return None if span is None or (min(span) < whole[0] + slack and max(span) > whole[1] - slack) else span
