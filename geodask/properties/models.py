"""From a variogram's keys to its model."""

from geodask.errors import InputError, concerning
from geodask.model.structures import STRUCTURES
from geodask.model.variogram import Variogram
from geodask.properties.keys.variograms import VariogramSection


def build_variogram(section: VariogramSection, ndim: int) -> Variogram:
    nugget, structures = section.nugget or 0.0, []
    for number, given in enumerate(section.structures):
        with concerning(f"structures[{number}]"):
            if given.sill is None or (given.range is None and given.model != "nugget"):
                raise InputError(f"a {given.model} structure needs a sill and a range. Add them, or set fit = true.")
            if given.model == "nugget":
                nugget += given.sill
            else:
                structures.append(STRUCTURES[given.model](**given.model_dump(exclude={"model"}, exclude_none=True)))
                structures[-1].check_dimensions(ndim)
    return Variogram(nugget, structures)


def is_fitted(section: VariogramSection | str) -> bool:
    return isinstance(section, str) or section.fit
