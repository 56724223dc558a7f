"""From a study file to everything that a run needs. Nothing later reads an input file."""

import re
from dataclasses import dataclass
from os import PathLike

from geodask.errors import InputError, collected_warnings, concerning
from geodask.model.domain import Domain
from geodask.model.tiling import Tiling, choose_tiling
from geodask.numerics.threads import one_blas_thread
from geodask.reserves.volumes import Volumes
from geodask.simulation.field import GaussianField
from geodask.study.inputs import Inputs
from geodask.study.load import StudyFile, load_study
from geodask.study.models import build_grid
from geodask.study.reserves import prepare_volumes
from geodask.study.schema import Study
from geodask.study.variables import Variable, build_field, prepare_variable

# A variable's name becomes a folder and an array beside the store's coordinates.
_RESERVED_NAMES = {"x", "y", "z", "realization", "zarr.json"}
_UNSAFE_NAME = re.compile(r"[/\\\x00-\x1f\x7f]|^__|^[.\s]|\s$|^$")
_LONGEST_NAME = 120


@dataclass(frozen=True, eq=False)
class Prepared:
    source: StudyFile
    tiling: Tiling
    variables: dict[str, Variable]
    fields: dict[str, GaussianField]
    volumes: Volumes | None
    input_hashes: dict[str, str]
    warnings: list[str]

    @property
    def study(self) -> Study:
        return self.source.study


def prepare_study(path: str | PathLike[str]) -> Prepared:
    source = load_study(path)
    study, inputs = source.study, Inputs(source)
    with (
        collected_warnings() as warnings,
        concerning(str(source.path), warnings_too=False),
        one_blas_thread(),
    ):
        tiling = _prepare_tiling(study, inputs)
        grid = tiling.domain.grid
        variables = _prepare_variables(study, inputs, tiling.domain)
        volumes = None
        if study.reserves:
            volumes = prepare_volumes(study.reserves, variables, grid, study.grid.unit, study.seed)
        fields = {}
        for name, variable in variables.items():
            with concerning(f"variables.{name}"):
                fields[name] = build_field(variable, tiling, study.seed, measured=True)
    return Prepared(source, tiling, variables, fields, volumes, inputs.hashes, warnings)


def _prepare_tiling(study: Study, inputs: Inputs) -> Tiling:
    with concerning("grid"):
        grid = build_grid(study.grid)
    with concerning("grid.mask"):
        domain = Domain(grid, inputs.polygon(study.grid.mask) if study.grid.mask else None)
    with concerning("grid.tile"):
        tiling = choose_tiling(domain, study.grid.tile)
    if not tiling.tiles:
        raise InputError("grid.mask: no cell centre lies inside it. Check its coordinates against grid.origin.")
    return tiling


def _prepare_variables(study: Study, inputs: Inputs, domain: Domain) -> dict[str, Variable]:
    _check_names(list(study.variables))
    data, variables = study.data, {}
    if data and (data.z is None) != (domain.grid.ndim == 2):
        mend = "Name the column of elevations." if data.z is None else "Remove it, or give the grid a third axis."
        raise InputError(f"data.z: the grid is {domain.grid.ndim}-D. {mend}")
    coords = inputs.coordinates(data, "data") if data else None
    for name, section in study.variables.items():
        with concerning(f"variables.{name}"):
            if data is None and section.column:
                raise InputError("column is given, but there is no [data] section. Add one, or remove column.")
            samples = inputs.samples(data, coords, name, section) if data and coords is not None else None
            variables[name] = prepare_variable(name, section, samples, domain, study.seed)
    return variables


def _check_names(names: list[str]) -> None:
    for name in names:
        if _UNSAFE_NAME.search(name) or name in _RESERVED_NAMES or len(name.encode()) > _LONGEST_NAME:
            raise InputError(
                f"variables: {name!r} cannot name a variable. Choose a short name without slashes that starts "
                f"with a letter and is none of {', '.join(sorted(_RESERVED_NAMES))}; column can hold any name."
            )
        if sum(other.casefold() == name.casefold() for other in names) > 1:
            raise InputError(f"variables: {name!r} differs from another name only in case. Rename it.")
