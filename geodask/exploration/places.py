"""The discoveries, the wells and the outline of a province, as its files give them."""

from dataclasses import dataclass

import numpy as np

from geodask.errors import InputError, abbreviate, concerning, warn
from geodask.exploration.keys import PlacesSection
from geodask.inputs.files import Inputs, warn_of_degrees
from geodask.numerics.arrays import Array


class Places:
    """A table with a position on each row. A gap is an error, since a field that is left out changes the total."""

    def __init__(self, section: PlacesSection, inputs: Inputs, key: str, coordinates: str) -> None:
        self.section, self.key = section, key
        with concerning(f"{key}.path"):
            self.table = inputs.table(section.data)
            if not len(self.table.lines):
                raise InputError(f"{self.table.path} has no rows. Fill it in, or remove {key}.")
        self.given = np.column_stack([self.numbers("x"), self.numbers("y")])
        if self.table.find(section.x) == self.table.find(section.y):
            raise InputError(f"{key}.y: the column {section.y!r} is already x. Give each its own.")
        if coordinates == "degrees":
            for axis, wrong in zip("xy", beyond_degrees(self.given).T, strict=True):
                self.refuse(axis, wrong, "is not in decimal degrees. Correct it, or province.coordinates")
        elif coordinates in ("m", "ft") or section.x.casefold().startswith("lon"):
            warn_of_degrees(self.given, not beyond_degrees(self.given).any() and section.x.casefold().startswith("lon"))

    def numbers(self, key: str) -> Array:
        with concerning(f"{self.key}.{key}"):
            values = self.table.numbers(getattr(self.section, key))
        self.refuse(key, ~np.isfinite(values), "has no value. Fill it in, or delete the row")
        return values

    def positive(self, key: str) -> Array:
        values = self.numbers(key)
        self.refuse(key, values <= 0, "is not above 0. Correct it, or delete the row")
        return values

    def counts(self, key: str) -> Array:
        values = self.numbers(key)
        self.refuse(key, (values < 0) | (values % 1 != 0), "counts wells. Write a whole number of 0 or more")
        return values

    def names(self, column: str | None) -> list[str]:
        """A row without one goes by its line."""
        with concerning(f"{self.key}.name"):
            cells = self.table.frame[self.table.find(column)].tolist() if column else [np.nan] * len(self.given)
        return [
            cell if isinstance(cell, str) else f"line {line}" if np.isnan(cell) else f"{cell:.15g}"
            for cell, line in zip(cells, self.table.lines, strict=True)
        ]

    def lines(self, flags: Array) -> str:
        return f"{self.table.path}, line {abbreviate(self.table.lines[flags], 5)}"

    def refuse(self, key: str, wrong: Array, why: str) -> None:
        if wrong.any():
            raise InputError(f"{self.key}.{key}: {self.lines(wrong)}: {getattr(self.section, key)!r} {why}.")

    def warn_of_repeats(self) -> None:
        _, place, counts = np.unique(self.given, axis=0, return_inverse=True, return_counts=True)
        if (repeated := counts[place] > 1).any():
            warn(f"{self.lines(repeated)}: discoveries share a position. The reserves of each are counted.")


def beyond_degrees(places: Array) -> Array:
    return np.abs(places) > (360, 90)


@dataclass(frozen=True, eq=False)
class Discoveries:
    """The discovered fields, with lengths in km and volumes in m³."""

    names: list[str]
    given: Array  # the positions as the file has them
    places: Array
    areas: Array
    reserves: Array
    thresholds: Array
    threshold_errors: Array  # the variance of each, where it comes from counts of wells
    is_inside: Array


@dataclass(frozen=True, eq=False)
class Wells:
    given: Array
    places: Array
    is_success: Array
