"""One variable's maps with their controls: alone, or two side by side.

The chosen cell has an index along each axis. The slider moves it across the cut, and a click within that.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import holoviews as hv
import numpy as np
import panel as pn
from bokeh.models import ColumnDataSource

from geodask.errors import InputError, abbreviate

from . import figures, parts
from .figures.maps import MAP_PIXELS, colour_limits, cut_through, frame_of, map_layers, meaning_of
from .figures.style import INK
from .plan import Plan
from .run import PLANES, Run
from .state import CELL
from .view import View
from .zooming import Zoom, on_tap, with_hook

_CUTS = {"Layer": "z", "Section west–east": "y", "Section south–north": "x"}
_NOTHING = "nothing"
_PAIRED_PIXELS, _PIXELS_FOR_A_SCALE = (400, 420), (160, 160)
_KEYS = ("realization", "realization_beside")


def explorer(run: Run, view: View, variable: str, chooser: Any) -> Any:
    maps, names = run[f"maps/{variable}"], list(map_layers(run, variable))

    def draw() -> Any:
        shown = [name for name in (statistic.value, beside.value) if name != _NOTHING]
        return _Cut(run, view, variable, shown, _CUTS[cuts[0].value] if cuts else "z", wells.value == "shown").layout

    def turn() -> None:
        view.forget_the_zoom()
        body.draw()

    body = view.region(draw)
    statistic = view.select("statistic", "Map", sorted(names, key=lambda name: name != "most likely"), body.draw)
    beside = view.select("beside", "Beside it", [_NOTHING, *names], body.draw)
    cuts = [view.select("cut", "Cut", list(_CUTS), turn)] if "z" in maps.dims else []
    wells = view.select("wells", "Wells", ["shown", "hidden"], body.draw, width=100)
    return parts.stack(parts.row(chooser, statistic, beside, *cuts, wells), body.draw())


class _Cut:
    """A new layer, realization or zoom only sends new pixels."""

    def __init__(self, run: Run, view: View, variable: str, shown: list[str], axis: str, has_wells: bool) -> None:
        self.run, self.view, self.variable, self.shown, self.axis = run, view, variable, shown, axis
        self.maps, self.plan, self.has_wells = run[f"maps/{variable}"], Plan(run), has_wells
        self.pixels = _PAIRED_PIXELS if len(shown) > 1 else MAP_PIXELS
        self.cell, self.movers = dict[str, int](), dict[str, Callable[..., None]]()
        for own in PLANES[axis]:
            count = self.maps.sizes[own]
            index, self.movers[own] = view.keep(CELL[own], count // 2, range(count).__contains__)
            self.cell[own] = index or 0
        self.slider, self.numbers = self._slider(), dict[int, Any]()
        choosers = [control for side in range(len(shown)) for control in self._realization_controls(side)]
        frame = frame_of(run, axis, self.pixels)[0]
        self.zoom = Zoom(view, (frame["xlim"], frame["ylim"]), self._show_maps if self._is_resampled else lambda: None)
        self.tick, self.frames = hv.streams.Counter(), list[hv.Overlay]()
        self.marks, self.titles = (
            [ColumnDataSource({"x": [], "y": []}) for _ in shown],
            [pn.Column(width=300) for _ in shown],
        )
        # On a phone, long names of facies make a map wider than its box.
        self.plots = pn.FlexBox(styles={"overflow": "auto hidden"})
        self.problem, self.distribution = parts.stack(), parts.stack()
        self._move()
        boxes = [
            parts.box(
                variable,
                self.problem,
                self.plots,
                remark=meaning_of(run, variable),
                width=780 if len(shown) == 1 else 1150,
                grow=3,
            )
        ]
        boxes.append(parts.box("One cell", self.distribution, remark="Click on the map to choose it.", width=330))
        self.layout = parts.stack(parts.row(*self.slider, *choosers), parts.row(*boxes))

    @property
    def _is_resampled(self) -> bool:
        across, up = (self.maps.sizes[axis] for axis in PLANES[self.axis])
        return across > _PAIRED_PIXELS[0] or up > 300 or (self.plan.frame.is_turned and self.axis == "z")

    @property
    def _index(self) -> int:
        return int(self.slider[0].value) if self.slider else 0

    def _slider(self) -> list[Any]:
        if self.axis not in self.maps.dims:
            return []
        count = self.maps.sizes[self.axis]
        style: Any = {"width": 330, "show_value": False}
        return [self.view.number(CELL[self.axis], "", count, count // 2, self._move, pn.widgets.IntSlider, **style)]

    def _realization_controls(self, side: int) -> list[Any]:
        if self.shown[side] != "realization" or not (ensemble := self.run.ensemble(self.variable)):
            return []
        label, first = ("Realization", "Beside it")[side], ensemble.numbers[min(side, len(ensemble.numbers) - 1)]
        count, kind = self.run.attributes["realizations"], pn.widgets.IntInput
        self.numbers[side] = number = self.view.number(
            _KEYS[side], label, count, first, self._show_maps, kind, width=110
        )
        buttons = []
        for label, case in self.run.cases(self.variable).items():
            buttons.append(pn.widgets.Button(name=f"{label} case", align="end", margin=6, button_type="primary"))
            buttons[-1].on_click(lambda _, case=case: number.param.update(value=case))
        return [number, *buttons]

    def _realization(self, side: int) -> int:
        return int(self.numbers[side].value) if side in self.numbers else 0

    def _move(self) -> None:
        for slider in self.slider:
            slider.name = self.run.cut_title(self.axis, self._index)
        self._show_maps()
        self._show_cell()

    def _show_maps(self) -> None:
        try:
            self.frames = [self._draw(side) for side in range(len(self.shown))]
        except InputError as error:
            self.problem[:], self.plots[:] = [parts.notices([str(error)])], []
            return
        for side, title in enumerate(self.titles):
            title[:] = [parts.subheading(self._title(side))]
        if len(self.plots):
            return self.tick.event()
        self.tick = hv.streams.Counter()
        maps = [hv.DynamicMap(partial(self._frame, side), streams=[self.tick]) for side in range(len(self.shown))]
        panes = (pn.pane.HoloViews(each, linked_axes=len(maps) > 1, margin=0) for each in maps)
        columns = [pn.Column(*pair) for pair in zip(self.titles, panes, strict=True)]
        self.problem[:], self.plots[:] = [], columns

    def _frame(self, side: int, **_: Any) -> hv.Overlay:
        return self.frames[side]

    def _title(self, side: int) -> str:
        if side not in self.numbers:
            return self.shown[side].capitalize()
        cases = [label for label, case in self.run.cases(self.variable).items() if case == self._realization(side)]
        return f"Realization {self._realization(side)}" + "".join(f", the {label} case" for label in cases)

    def _common_limits(self) -> tuple[float, float] | None:
        """Two maps of one kind share a scale. A mean and a standard deviation are not of one kind."""
        layers = map_layers(self.run, self.variable)
        first, *others = (layers[name] for name in self.shown)
        if not others or first.categories or first.limits == (0, 1) or first.colours != others[0].colours:
            return None
        cut = self.axis, self._index, (None, None), _PIXELS_FOR_A_SCALE
        pictures = (
            cut_through(self.run, self.variable, x, self._realization(n), *cut)[1] for n, x in enumerate(self.shown)
        )
        limits = [colour_limits(each.values) for each in pictures]
        return float(np.min(limits)), float(np.max(limits))

    def _draw(self, side: int) -> hv.Overlay:
        ensemble, number = self.run.ensemble(self.variable), self._realization(side)
        if ensemble and side in self.numbers and number not in ensemble.numbers:
            raise InputError(f"Realization {number} is not stored. These are: {abbreviate(ensemble.numbers)}.")
        shown = figures.field_map(
            self.run,
            self.variable,
            self.shown[side],
            realization=number,
            axis=self.axis,
            index=self._index,
            wells=self.has_wells,
            window=(self._is_resampled and self.zoom.window) or (None, None),
            pixels=self.pixels,
            limits=self._common_limits(),
        )
        shown = with_hook(on_tap(self.zoom.applied(shown), self._choose_cell), partial(self._mark, side))
        return shown.opts(shared_axes=len(self.shown) > 1)

    def _mark(self, side: int, plot: Any, _: Any) -> None:
        if "cell" not in plot.handles:
            self.marks[side] = source = ColumnDataSource(dict(self.marks[side].data), name="cell")
            for colour, width in (("white", 5), (INK, 2)):
                style = {"marker": "square", "size": 15, "fill_color": None, "line_color": colour, "line_width": width}
                plot.handles["cell"] = plot.state.scatter("x", "y", source=source, **style)

    def _choose_cell(self, x: float, y: float) -> None:
        place = self.plan.frame.from_map(np.array([[x, y]]))[0] if self.axis == "z" else (x, y)
        for axis, along in zip(PLANES[self.axis], place, strict=True):
            self.cell[axis] = int(np.abs(self.maps[axis].values - along).argmin())
            self.movers[axis](self.cell[axis])
        self._show_cell()

    def _show_cell(self) -> None:
        cell = self.cell | {self.axis: self._index}
        position = {axis: float(self.maps[axis][cell[axis]]) for axis in "xyz" if axis in self.maps.dims}
        on_map = self.plan.frame.to_map(np.array([position["x"], position["y"]]))
        across, up = on_map if self.axis == "z" else (position[axis] for axis in PLANES[self.axis])
        for mark in self.marks:
            mark.data = {"x": [float(across)], "y": [float(up)]}
        where = "x = {:,.10g}, y = {:,.10g}".format(*(on_map.round(2) if self.plan.frame.is_turned else on_map))
        where += f". {self.run.cut_title('z', cell['z'])}" if "z" in position else ""
        self.distribution[:] = [parts.note(where), parts.guarded(partial(self._of_the_cell, position))]

    def _of_the_cell(self, position: dict[str, float]) -> Any:
        values = self.maps.sel(position, method="nearest")
        first = next(name for name in ("mean", "estimate", "probability") if name in values)
        if not np.isfinite(values[first].values).any():
            return parts.note("The cell is not active.")
        if first == "estimate":
            rows = [[name, float(values[name])] for name in ("estimate", "variance") if name in values]
            return self.view.table("cell", [self.variable, self.run.unit(self.variable)], rows)
        return parts.plot(figures.cell_distribution(self.run, self.variable, **position))
