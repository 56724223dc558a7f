"""The lines that several programs' parameter files share, read into a draft."""

from pathlib import Path
from typing import Any

import numpy as np

from geodask.drafting.customs import variable_name
from geodask.drafting.draft import Draft, Keys
from geodask.drafting.gslib.parameters import Parameters
from geodask.errors import InputError, concerning, warn
from geodask.io.tables.reading import load_table
from geodask.io.tables.table import Table
from geodask.numerics.arrays import Array

_MODELS = {1: "spherical", 2: "exponential", 3: "gaussian", 4: "power", 5: "cosine"}
_NO_LIMIT = 1e20  # parameter files write 1e21 for no trimming limit, and the like for an endless range


class Converter:
    def __init__(self, lines: Parameters, draft: Draft) -> None:
        self.lines, self.draft, self.study = lines, draft, draft.study
        self.variables: dict[str, Keys] = {}
        self.table: Table | None = None
        self.axes: list[str] = []

    def lose(self, option: str, instead: str) -> None:
        """Record that an option of the current line is not carried over, and what the study does instead."""
        self.draft.lost.append(f"line {self.lines.line}, {option}: {instead}")

    def skip_outputs(self, count: int, what: str) -> None:
        self.lines.skip(count, what)
        self.lose(what, "everything goes to the store, and `geodask export` writes GSLIB's format.")

    def locate(self, name: str) -> Path:
        """GSLIB looks in the working folder, which as a rule is the parameter file's."""
        beside, name_here = self.lines.path.parent / name.replace("\\", "/"), Path(name.replace("\\", "/"))
        try:
            return name_here if not beside.is_file() and name_here.is_file() else beside
        except OSError as error:
            raise InputError(f"{self.lines.path}, line {self.lines.line}: {error.strerror}. Check the name.") from None

    def read_data_file(self, *, is_optional: bool = False) -> None:
        path = self.locate(self.lines.text("the file with data"))
        if is_optional and not path.is_file():
            warn(f"{path} does not exist, so the simulation is unconditional, as it would be in GSLIB.")
            return
        with concerning(f"{self.lines.path}, line {self.lines.line}", warnings_too=False):
            self.table = load_table(path)
        self.study["data"] = {"path": self.draft.path(path)}

    def column(self, number: int, table: Table | None = None) -> str:
        table = table or self.table
        assert table is not None
        names = list(table.frame.columns)
        if not 1 <= number <= len(names):
            raise self.lines.error(f"{table.path} has {len(names)} columns, so none is number {number}. Correct it.")
        return str(names[number - 1])

    def set_axes(self, x: int, y: int, z: int) -> None:
        if self.table and min(x, y) < 1:
            raise self.lines.error("a study needs columns for x and y. For a section, give its two axes as x and y.")
        if self.table:
            self.axes = [self.column(number) for number in ([x, y, z] if z > 0 else [x, y])]
            self.study["data"] |= dict(zip("xyz", self.axes, strict=False))

    def add_variable(self, number: int, weight: int = 0) -> Keys:
        keys: Keys = {"column": self.column(number)} if self.table else {}
        if self.table and weight > 0:
            keys["declustering"] = {"column": self.column(weight)}
        self.variables[variable_name(keys.get("column", "value"), self.variables)] = keys
        return keys

    def samples(self, keys: Keys) -> tuple[Array, Array]:
        assert self.table is not None
        values = self.table.numbers(keys["column"])
        coords = np.column_stack([self.table.numbers(name) for name in self.axes])
        low, high = keys.get("trim", (-np.inf, np.inf))
        if not np.any(kept := (values >= low) & (values < high) & np.isfinite(coords).all(axis=1)):
            raise self.lines.error(f"no value of {keys['column']} lies within the trimming limits. Widen them.")
        return coords[kept], values[kept]

    def read_trimming(self) -> None:
        has_upper = len(self.lines.upcoming()) > 1
        low, high = self.lines.numbers(2, "the trimming limits", fewest=1)
        limits = [low, high if has_upper else 1e21]
        if self.table and min(map(abs, limits)) < _NO_LIMIT:
            for keys in self.variables.values():
                keys["trim"] = limits

    def read_bounds(self, keys: Keys, *, are_used: bool = True) -> None:
        given = self.lines.numbers(2, "the lowest and highest value")
        if not are_used:
            return
        values = self.samples(keys)[1] if self.table else np.array(given)
        keys["bounds"] = [min(given[0], float(values.min())), max(given[1], float(values.max()))]
        if keys["bounds"] != given:
            warn(
                f"{self.lines.path}, line {self.lines.line}: the tail limits {given[0]:g} and {given[1]:g} lie inside "
                "the data's range, and are widened to {:g} and {:g}.".format(*keys["bounds"])
            )

    def read_tail(self, which: str, *, is_used: bool = True) -> None:
        option, power = self.lines.numbers(2, f"the {which} option and its parameter")
        is_linear = option == 1 or (option, power) == (2, 1)  # 2 is GSLIB's power model
        if is_used and not is_linear:
            self.lose(f"the {which} option {option:g}", "the distribution is linear there.")

    def read_lattice(self) -> Keys:
        axes = []
        for axis in "xyz":
            count, origin, step = self.lines.numbers(3, what := f"n{axis}, {axis}mn and {axis}siz")
            axes.append((self.lines.whole(count, what), origin, step))
        if self.table and len(self.axes) == 2 and axes[2][0] > 1:
            raise self.lines.error("the grid has layers, but the data has no column for z. Give it, or set nz to 1.")
        ndim = len(self.axes) or (3 if axes[2][0] > 1 else 2)
        shape, origins, steps = zip(*axes[:ndim], strict=True)
        return {"shape": list(shape), "origin": list(origins), "spacing": list(steps)}

    @property
    def ndim(self) -> int:
        return len(self.axes or self.study["grid"]["shape"])

    def read_seed(self) -> None:
        self.study["seed"] = abs(self.lines.wholes(1, "the seed")[0])
        self.lose("GSLIB's random numbers", "the seed is kept, but gives other realizations.")

    def oriented(self, ranges: list[float], angles: list[float]) -> tuple[Any, Keys]:
        """Spell the ranges and angles as a study does, with no more numbers than matter."""
        if self.ndim == 2 and any(angles[1:]):
            self.lose("dip and plunge", "the grid is 2-D, so only the azimuth counts.")
        ranges, angles = ranges[: self.ndim], angles if self.ndim == 3 else angles[:1]
        is_round = len(set(ranges)) == 1
        return ranges[0] if is_round else ranges, {} if is_round or not any(angles) else {"angles": angles}

    def model(self, kind: float) -> str:
        if kind not in _MODELS:
            raise self.lines.error(f"there is no structure of type {kind:g}. Give 1 to 5.")
        return _MODELS[int(kind)]

    def read_variogram(self) -> Keys:
        count, nugget = self.lines.numbers(2, what := "the number of structures and the nugget")
        structures = []
        for _ in range(self.lines.whole(count, what)):
            kind, sill, *angles = self.lines.numbers(5, "the structure's type, sill and angles")
            keys: Keys = {"model": self.model(kind), "sill": sill}
            ranges = self.lines.numbers(3, "the structure's ranges")
            if keys["model"] == "power":  # Its first range is the exponent, and the ratios are those of the ranges.
                keys["exponent"], ranges = ranges[0], [length / (ranges[0] or 1) for length in ranges]
            ranges = [np.inf if length >= _NO_LIMIT else length for length in ranges]
            keys["range"], rotation = self.oriented(ranges, angles)
            if sill != 0:
                structures.append(keys | rotation)
        return {"nugget": nugget, "structures": structures}

    def grid_file(self, name: str, number: int) -> Keys:
        with concerning(f"{self.lines.path}, line {self.lines.line}", warnings_too=False):
            table = load_table(path := self.locate(name))
        return {"path": self.draft.path(path), "column": self.column(number, table)}
