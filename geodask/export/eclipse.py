"""A deck for each of some realizations."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from geodask.decks.model import FlowModel
from geodask.decks.writing import DECK_FILES, write_deck_file
from geodask.errors import InputError
from geodask.export.source import Source
from geodask.restoring.flow_model import flow_model


def plan_eclipse(source: Source, realizations: list[int], folder: Path) -> dict[Path, Callable[[Path], None]]:
    if len(realizations) > 1 and "{}" not in str(folder):
        raise InputError("a deck holds one realization. Choose one, or put {} in -o to get a folder for each.")
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file, and a deck is a folder of files. Choose another -o.")
    if "terms" not in source:
        advice = "Run it again with this version." if source.study["reserves"] else "Add [reserves], or choose grdecl."
        raise InputError(f"{source.location} does not have the terms of its volumes. {advice}")
    models: dict[int, FlowModel] = {}  # of the decks that are being written

    def write(realization: int, name: str, path: Path) -> None:
        model = models.pop(realization, None) or flow_model(source, realization)
        write_deck_file(model, name, path)
        if name != list(DECK_FILES)[-1]:
            models[realization] = model

    return {
        Path(str(folder).replace("{}", str(realization))) / name: partial(write, realization, name)
        for realization in realizations
        for name in DECK_FILES
    }
