"""The keys that name a variable's samples, and say what kind of variable it is."""

import re
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import AfterValidator, BeforeValidator, field_serializer, field_validator

from geodask.numerics.arrays import Array
from geodask.study.keys import (
    Count,
    DataSection,
    GridFileSection,
    Number,
    Numbers,
    Pair,
    Section,
    Sizes,
    Whole,
    key,
    one_of,
)


class DeclusteringSection(Section):
    column: str | None = key("A column of weights.", None)
    cell_size: Sizes | None = key("Cell declustering with this size: one number, or one for each axis.", None)


def _codes_as_text(names: Any) -> Any:
    return {str(code): name for code, name in names.items()} if isinstance(names, dict) else names


def _named_codes(names: dict[str, str]) -> dict[str, str]:
    if not all(re.fullmatch(r"0|-?[1-9]\d{0,6}", code) and name.strip() for code, name in names.items()):
        raise ValueError('expected a whole number and a name in each entry, as in { 1 = "sand" }')
    if len({"".join(name.split()).casefold() for name in names.values()}) < len(names):
        raise ValueError("expected a different name for each code")
    return names


Names = Annotated[dict[str, str], BeforeValidator(_codes_as_text), AfterValidator(_named_codes)]
Mean: Any = one_of(number=Number, file=GridFileSection)
Declustering: Any = one_of(text=Literal["none", "cell", "polygonal"], table=DeclusteringSection)
Neighbours: Any = one_of(number=Count, text=Literal["all"])


class Keys(Section):
    data: DataSection | None = key("Left out: the simulation is unconditional.", None)


class VariableKeys(Section):
    column: str | None = key("The data's column. Left out: the column with the variable's name.", None)
    data: DataSection | None = key("A table of its own. Without `z`, on a 3-D grid, the variable is a surface.", None)
    unit: str = key("A label; for volumes, `m`, `ft`, `%` or `fraction`.", "")
    bounds: Pair | None = key(
        "The limits of the histogram's tails. Left out: the data's range; under `posterior`, the physical limits.", None
    )
    trim: Pair | None = key("Values below the first, or from the second up, count as missing.", None)
    thresholds: Numbers = key("Values for which the chance of exceeding them is mapped.", [])
    method: Literal[
        "spectral", "sgs", "pfield", "lu", "plurigaussian", "sis", "snesim", "kriging", "saturation_height"
    ] = key(
        "Left out: `spectral`; `plurigaussian` for net facies and a field's log of codes; `saturation_height` for a "
        "log of Sw that has a contact.",
        None,
        validate_default=True,
    )
    transform: Literal["normal_score", "log", "none", "indicator"] | None = key(
        "What is Gaussian: normal scores (the default with data), logarithms or values. `indicator`: for `pfield`.",
        None,
    )
    mean: Mean | None = key(
        "Of the values under `none` (0), or their logarithms under `log` (the data's). A file is a trend.",
        None,
    )
    declustering: Declustering = key("`none`, `cell`, `polygonal`, or a table.", "none")
    neighbours: Neighbours | None = key(
        'The nearest samples and, in sequential methods, simulated cells together. Or `"all"`.', None
    )
    categories: list[Whole] | None = key("The codes of a variable of categories. Left out: those that occur.", None)
    names: Names = key('Of those codes: `{ 0 = "shale", 1 = "sand" }`. The column may then hold either.', {})

    @field_validator("method", mode="before")
    @classmethod
    def _usual_method(cls, method: Any) -> Any:
        return "spectral" if method is None else method

    @field_serializer("method")
    def _method_as_given(self, method: str) -> str | None:
        """A method that is left to the data may come out as another than `spectral`, so a store tells them apart."""
        return method if "method" in self.model_fields_set else None

    @property
    def is_categorical(self) -> bool:
        if self.method == "sis":
            return bool(self.categories or self.names) or not self.thresholds
        return self.method in ("plurigaussian", "snesim")

    @property
    def has_classes(self) -> bool:
        return self.method in ("plurigaussian", "sis", "snesim") or self.transform == "indicator"

    @property
    def is_inferred(self) -> bool:
        """Whether its mean and variance are drawn from their posterior. The keys of the means stage override this."""
        return False

    @property
    def is_gaussian(self) -> bool:
        return self.method != "kriging" and not self.has_classes

    def trimmed(self, values: Array) -> Array:
        """Give the values with NaN for those that `trim` counts as missing."""
        if not self.trim:
            return values
        return np.where((values < self.trim[0]) | (values >= self.trim[1]), np.nan, values)
