"""Which of a store's maps or realizations are exported, and reading them in slabs."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import xarray as xr

from geodask.errors import InputError, suggest
from geodask.export.source import Source
from geodask.model.grid import Box, Grid
from geodask.numerics.arrays import Array
from geodask.store.tree import Ensemble

SLAB_CELLS = 2**20
_LABELS = {
    "quantile": lambda q: f"q{100 * q:g}",
    "quantile_error": lambda q: f"q{100 * q:g}_error",
    "exceedance": lambda threshold: f"above_{threshold:.10g}",
    "probability": lambda category: f"probability_{category}",
}


@dataclass(frozen=True, eq=False)
class Quantity:
    """One map of a variable, or its realizations."""

    variable: str
    statistic: str | None
    array: xr.DataArray
    categories: dict[int, str] = field(default_factory=dict)  # the names of its values
    ensemble: Ensemble | None = None

    @classmethod
    def realizations(cls, source: Source, name: str) -> "Quantity":
        return cls(name, None, source.ensembles[name].kept, source.category_names(name), source.ensembles[name])

    @property
    def name(self) -> str:
        return f"{self.variable}_{self.statistic}" if self.statistic else self.variable

    @property
    def unit(self) -> str:
        return str(self.array.attrs.get("units", ""))

    @property
    def legend(self) -> str:
        return "; ".join(f"{code} = {name}" for code, name in self.categories.items())

    @property
    def is_surface(self) -> bool:
        return "z" not in self.array.dims

    def read(self, box: Box, realization: int | None = None) -> Array:
        """Read a box of cells as (z, y, x). A surface has its value in every layer."""
        array = self.ensemble.realization(realization) if self.ensemble and realization is not None else self.array
        wanted = dict(zip("zyx", box.slices, strict=True))
        return np.broadcast_to(array.isel(wanted, missing_dims="ignore").to_numpy(), box.array_shape)


@dataclass(frozen=True)
class Selection:
    source: Source
    quantities: list[Quantity]
    realizations: Sequence[int | None]  # [None] for maps

    @property
    def grid(self) -> Grid:
        is_flat = all(quantity.is_surface for quantity in self.quantities)
        return self.source.grid.areal() if is_flat else self.source.grid

    @property
    def has_realizations(self) -> bool:
        return self.realizations[0] is not None

    def fields(self) -> Iterator[tuple[str, Quantity, int | None]]:
        """Each grid of values, with a name of its own."""
        for realization in self.realizations:
            for quantity in self.quantities:
                yield quantity.name + ("" if realization is None else f"_{realization}"), quantity, realization

    def one_by_one(self) -> list["Selection"]:
        return [replace(self, realizations=[realization]) for realization in self.realizations]


def slabs(grid: Grid, share: int = 1, *, top_first: bool = False) -> list[Box]:
    """Split the grid into boxes of at most SLAB_CELLS / `share` cells, which run through it with x fastest."""
    (nx, ny, _), cells = grid.box.counts, max(1, SLAB_CELLS // share)
    layers = 1 if top_first else max(1, cells // (nx * ny))
    boxes = grid.box.split((min(nx, cells), max(1, cells // nx), layers))
    return sorted(boxes, key=lambda box: -box.start[2]) if top_first else boxes


def select_maps(source: Source, variables: list[str], maps: list[str]) -> Selection:
    quantities, on_grid, own = [], {name: f"maps/{name}" for name in source.names("maps")}, source.own_rasters()
    paths = own | on_grid
    chosen = _chosen("--variable", variables or list(on_grid), list(paths))
    if apart := [name for name in chosen if name not in on_grid]:
        if len(chosen) > 1:
            raise InputError(f"{apart[0]} has cells of its own. Export it alone, with --variable {apart[0]}.")
        source = source.on_cells_of(paths[apart[0]])
    for variable, path in ((name.rpartition("/")[2], paths[name]) for name in chosen):
        # In the order in which they were written, since Zarr lists them in a new one each time.
        stored = [(name, source[path][name]) for name in source.contents[path] if name in source[path].data_vars]
        arrays = [(name, array) for name, array in stored if "x" in array.dims]
        named = source.category_names(variable)
        for name, array in sorted(arrays, key=lambda item: item[1].ndim):
            if label := _LABELS.get(name):
                levels = enumerate(_as_words(named) if named else array[array.dims[0]].to_numpy())
                quantities += [Quantity(variable, label(level), array[index]) for index, level in levels]
            else:
                quantities.append(Quantity(variable, name, array, named))
    wanted = _chosen("--map", maps, list(dict.fromkeys(str(quantity.statistic) for quantity in quantities)))
    return _distinct(Selection(source, [quantity for quantity in quantities if quantity.statistic in wanted], [None]))


def _as_words(names: dict[int, str]) -> list[str]:
    """Names that differ only in their signs, as Sand+ and Sand- do, get their codes too."""
    words = [re.sub(r"\W", "_", name) for name in names.values()]
    return [f"{word}{code}" if words.count(word) > 1 else word for code, word in zip(names, words, strict=True)]


def select_realizations(source: Source, variables: list[str], wanted: list[str]) -> Selection:
    ensembles = source.ensembles
    if not (stored := next(iter(ensembles.values()), None)):
        raise InputError(f"{source.location} holds no realizations. Export its maps, or raise keep and run it again.")
    # What is derived from the variables comes only when it is asked for.
    usual = [name for name in source.study["variables"] if name in ensembles]
    names = _chosen("--variable", variables or usual, list(ensembles))
    numbers = realization_numbers(source, wanted, stored.numbers, stored.describe())
    return Selection(source, [Quantity.realizations(source, name) for name in names], numbers)


def realization_numbers(
    source: Source, wanted: list[str], available: Sequence[int], described: str, cases: dict[str, int] | None = None
) -> list[int]:
    numbers, known = list[int](), set(available)
    for text in (part.strip() for each in wanted or ["all"] for part in each.split(",")):
        own = available if text.lower() == "all" else _numbers(cases or source.named_cases, text)
        if (lacking := next((number for number in reversed(own) if number not in known), None)) is not None:
            is_drawn = lacking < source.attributes["realizations"]
            advice = "Raise keep, and run the study again." if is_drawn else "Choose among them."
            raise InputError(f"--realization {text}: the store holds {described}, and not {lacking}. {advice}")
        numbers += own
    return list(dict.fromkeys(numbers))


def _chosen(option: str, wanted: list[str], choices: list[str]) -> list[str]:
    if not choices:
        raise InputError("the store has no maps. Add a [grid] to the study.")
    for name in wanted:
        if name not in choices:
            raise InputError(f"{option}: there is no {name!r}. {suggest(name, choices)}")
    return list(dict.fromkeys(wanted)) or choices


def _distinct(selection: Selection) -> Selection:
    names = [quantity.name for quantity in selection.quantities]
    if twice := [name for name in names if names.count(name) > 1]:
        raise InputError(f"two maps would be called {twice[0]!r}. Export their variables apart, with --variable.")
    return selection


def _numbers(cases: dict[str, int], text: str) -> range:
    if text.upper() in cases:
        first = last = cases[text.upper()]
    elif found := re.fullmatch(r"(\d{1,9})(?:-(\d{1,9}))?", text):
        first, last = sorted([int(found[1]), int(found[2] or found[1])])
    else:
        named = f", {', '.join(cases)}" if cases else ""
        raise InputError(f"--realization: {text!r} is none. Give a number, a range such as 0-9{named} or all.")
    return range(first, last + 1)
