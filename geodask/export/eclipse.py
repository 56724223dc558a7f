"""A deck for each of some realizations."""

from collections.abc import Callable
from functools import lru_cache, partial
from pathlib import Path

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
    model_of = lru_cache(maxsize=1)(partial(flow_model, source))

    def write(realization: int, name: str, path: Path) -> None:
        write_deck_file(model_of(realization), name, path)

    return {
        Path(str(folder).replace("{}", str(realization))) / name: partial(write, realization, name)
        for realization in realizations
        for name in DECK_FILES
    }
