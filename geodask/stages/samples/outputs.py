"""How a simulated variable is stored and mapped."""

from geodask.engine.tiles.job import Output
from geodask.model.grid import Grid
from geodask.stages.samples.variable import Variable


def output_of(variable: Variable, grid: Grid) -> Output:
    section, codes = variable.section, variable.codes
    if codes is None:
        return Output(variable.name, "realizations", grid, section.unit, tuple(sorted(set(section.thresholds))))
    between, maps = tuple((codes[:-1] + 0.5).tolist()), ("probability", "most_likely")
    names = tuple(map(variable.name_of, codes)) if section.names else ()
    return Output(variable.name, "realizations", grid, section.unit, between, maps, tuple(codes.tolist()), names)
