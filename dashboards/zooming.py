"""A map's zoom, as a part of the state."""

from collections.abc import Callable
from typing import Any

import holoviews as hv

from .state import ZOOM, Box
from .view import View

_SLACK = 0.002  # of the whole: a window that is so near to it is no zoom


class Zoom:
    def __init__(self, view: View, whole: Box, then: Callable[[], Any] = lambda: None) -> None:
        self.whole, self.then = whole, then
        self.window, self._change = view.keep(ZOOM, None, self._meets_the_map)

    def _meets_the_map(self, window: Box) -> bool:
        return all(low < last and high > first for (low, high), (first, last) in zip(window, self.whole, strict=True))

    def applied(self, figure: hv.Overlay) -> hv.Overlay:
        across, up = self.window or self.whole
        return with_hook(figure, self._listen).opts(xlim=across, ylim=up)

    def _listen(self, plot: Any, _: Any) -> None:
        for own, span in zip((plot.state.x_range, plot.state.y_range), self.whole, strict=True):
            own.reset_start, own.reset_end = span[::-1] if own.start > own.end else span
        if "rangesupdate" not in plot.state.subscribed_events:
            plot.state.on_event("rangesupdate", self._follow)

    def _follow(self, event: Any) -> None:
        (left, right), (bottom, top) = sorted((event.x0, event.x1)), sorted((event.y0, event.y1))
        if left < right and bottom < top:
            window = (left, right), (bottom, top)
            pairs = zip(window, self.whole, strict=True)
            is_whole = all(
                abs(a - b) < _SLACK * (all_[1] - all_[0]) for own, all_ in pairs for a, b in zip(own, all_, strict=True)
            )
            self.window = None if is_whole or not self._meets_the_map(window) else ZOOM.parse(ZOOM.spell(window))
            self._change(self.window, self.then)


def limits_of(figure: hv.Overlay) -> Box:
    options = figure.opts.get("plot").kwargs
    return options["xlim"], options["ylim"]


def with_hook(figure: hv.Overlay, hook: Callable[[Any, Any], None]) -> hv.Overlay:
    return figure.opts(hooks=[*figure.opts.get("plot").kwargs["hooks"], hook])


def on_tap(figure: hv.Overlay, action: Callable[[float, float], None]) -> hv.Overlay:
    """Listen to Bokeh's own event, since a Tap stream would send the map again with every click."""

    def tapped(event: Any) -> None:
        if event.x is not None and event.y is not None:
            action(event.x, event.y)

    def listen(plot: Any, _: Any) -> None:
        if "tap" not in plot.state.subscribed_events:
            plot.state.on_event("tap", tapped)

    return with_hook(figure, listen)
