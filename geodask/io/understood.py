"""How each input was understood, which readers tell and `geodask check` shows."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import TypedDict, Unpack

import numpy as np

from geodask.geometry.footprints import Footprint
from geodask.numerics.arrays import Array


class Facts(TypedDict, total=False):
    """Each is a few words."""

    format: str
    unit: str  # and who says so, as in "ft, by its header"
    sign: str
    datum: str
    extent: str
    columns: str
    rows: str


Understanding = dict[Path, dict[str, list[str]]]
_collected: ContextVar[Understanding | None] = ContextVar("understanding", default=None)
_located: ContextVar[list[Footprint] | None] = ContextVar("footprints", default=None)


def understood(path: Path, **facts: Unpack[Facts]) -> None:
    """Add to what is known of a file. One that is read for several things may have several of each fact."""
    if (files := _collected.get()) is not None:
        for kind, fact in facts.items():
            if fact and fact not in (known := files.setdefault(path, {}).setdefault(kind, [])):
                known.append(str(fact))


@contextmanager
def collected_understanding() -> Iterator[Understanding]:
    token = _collected.set(files := Understanding())
    try:
        yield files
    finally:
        _collected.reset(token)


def located(footprints: Callable[[], Iterable[Footprint]]) -> None:
    """Tell where something lies as soon as it is read, so that a study that is then refused can still be drawn."""
    if (found := _located.get()) is not None:
        found.extend(footprints())


@contextmanager
def collected_footprints() -> Iterator[list[Footprint]]:
    token = _located.set(found := list[Footprint]())
    try:
        yield found
    finally:
        _located.reset(token)


def extent_of(**axes: Array) -> str:
    """Give the range of some named coordinates or values, less their gaps."""
    known = {name: values[np.isfinite(values)] for name, values in axes.items()}
    return ", ".join(f"{name} {own.min():.7g} to {own.max():.7g}" for name, own in known.items() if own.size)
