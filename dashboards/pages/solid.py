"""The grid in three dimensions."""

from pathlib import Path
from typing import Any

import numpy as np
import panel as pn
import param
from panel.custom import JSComponent
from panel.io.resources import DIST_DIR

from geodask.errors import InputError

from .. import parts
from ..figures.maps import map_layers
from ..figures.scene import scene
from ..run import Run
from ..solid import Solid
from ..state import CAMERA
from ..view import View

TITLE = "3-D"
_TO_FIT = "to fit"
_EXAGGERATIONS = [_TO_FIT, "1", "2", "5", "10", "20", "50", "100"]
_MOST_LISTED = 20
# Plotly's own rules do not reach into a component.
_STYLE = ".drawing { height: 620px; } .main-svg { position: absolute; top: 0; left: 0; pointer-events: none; }"


class Scene(JSComponent):
    library = param.String()
    figure = param.Dict(default={})
    camera = param.String()  # as the address spells it
    _esm = Path(__file__).with_suffix(".js").read_text(encoding="utf-8")


def _solids(run: Run) -> list[str]:
    return [name for name in run.names("maps") if "z" in run[f"maps/{name}"].dims]


def applies(run: Run) -> bool:
    axes = (run.attributes["layout"] or {}).get("arrays", {})
    return any(count == 3 and path.startswith("maps/") for path, count in axes.items())


def _choices(run: Run, variable: str) -> dict[str, tuple[str, int | None]]:
    """Give each choice's statistic, and its realization."""
    layers, ensemble = map_layers(run, variable), run.ensemble(variable)
    choices: dict[str, tuple[str, int | None]] = {
        f"{label} case": ("realization", number) for label, number in run.cases(variable).items()
    }
    choices = {name: choices[name] for name in sorted(choices, key=lambda name: not name.startswith("P50"))}
    choices |= {name: (name, None) for name, layer in layers.items() if name != "realization" and layer.minus is None}
    numbers = ensemble.numbers[:_MOST_LISTED] if ensemble else []
    return choices | {f"realization {number}": ("realization", number) for number in numbers}


def build(run: Run, view: View) -> Any:
    library = next((DIST_DIR / "bundled/plotlyplot").glob("plotly-*.min.js"), None)
    if library is None:
        raise InputError("This Panel does not carry plotly.js. Install Panel from PyPI or conda-forge.")
    address = f"static/extensions/panel/{library.relative_to(DIST_DIR).as_posix()}"
    camera, turn = view.keep(CAMERA, None, lambda _: True)
    shown = Scene(library=address, stylesheets=[_STYLE], sizing_mode="stretch_width")
    shown.camera = CAMERA.spell(camera) if camera else ""
    shown.param.watch(lambda event: turn(CAMERA.parse(event.new) if event.new else None), "camera")
    which: list[Any] = []

    def offer_choices() -> Any:
        which[:] = [view.select("of", "Of", list(_choices(run, variable.value)), drawing.draw)]
        return which[0]

    def draw() -> Any:
        first, figure = (cuts[0].value, cuts[1].value, cuts[2].value), {}
        try:
            figure = _figure(
                run, variable.value, which[0].value, first, None if stretch.value == _TO_FIT else float(stretch.value)
            )
        finally:  # a message must not stand above the last picture
            shown.figure = figure
        return parts.stack()

    choices, drawing = view.region(offer_choices), view.region(draw)
    choices.layout.param.update(sizing_mode="fixed", width=232)
    variable = view.select("solid", "Property", _solids(run), lambda: (choices.draw(), drawing.draw()))
    stretch = view.select("exaggeration", "Vertical exaggeration", _EXAGGERATIONS, drawing.draw, width=150)
    labels = "Cut away columns", "Cut away rows", "Cut away layers"
    cuts = [
        view.number(f"from_{axis}", label, count, 0, drawing.draw, pn.widgets.IntSlider, width=180, when_let_go=True)
        for axis, label, count in zip("xyz", labels, run.framework.grid.shape, strict=True)
    ]
    controls = parts.row(variable, choices.draw(), stretch, *cuts)
    box = parts.box("The grid", drawing.draw(), shown, remark="Drag to turn it, and scroll to zoom.")
    return parts.stack(controls, parts.row(box))


def _figure(
    run: Run, variable: str, choice: str, first: tuple[int, int, int], exaggeration: float | None
) -> dict[str, Any]:
    statistic, number = _choices(run, variable)[choice]
    layer, solid = map_layers(run, variable, number)[statistic], Solid(run, number)
    array = solid.thinned(layer.array)
    whole = solid.skin(array, (0, 0, 0))
    if not len(whole.values):
        raise InputError("The active cells are too few to show at this size.")
    box = np.array([whole.corners.min(axis=(0, 1)), whole.corners.max(axis=(0, 1))])
    title = f"{variable}, {choice}" + f" ({layer.unit})" * bool(layer.unit)
    return scene(run, solid.skin(array, first) if any(first) else whole, box, layer, title, exaggeration, number)
