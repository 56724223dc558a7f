"""From a study file to everything that a run needs. Nothing later reads an input file."""

import re
from dataclasses import dataclass
from os import PathLike

from geodask.errors import InputError, collected_warnings, concerning, warn
from geodask.model.domain import Domain
from geodask.model.tiling import Tiling, choose_tiling
from geodask.numerics.threads import one_blas_thread
from geodask.reserves.volumes import Volumes
from geodask.simulation.field import Field
from geodask.study.families import Link, link_families
from geodask.study.fields import build_fields
from geodask.study.inputs import Inputs
from geodask.study.load import StudyFile, load_study
from geodask.study.models import build_grid
from geodask.study.resampling import Uncertainties
from geodask.study.reserves import prepare_volumes
from geodask.study.schema import GridSection, Study
from geodask.study.variables import Variable, prepare_variable
from geodask.study.variograms import is_fitted

# A variable's name becomes a folder and an array beside the store's coordinates.
_RESERVED_NAMES = {"x", "y", "z", "realization", "zarr.json"}
_UNSAFE_NAME = re.compile(r"[/\\\x00-\x1f\x7f]|^__|^[.\s]|\s$|^$")
_LONGEST_NAME = 120


@dataclass(frozen=True, eq=False)
class Prepared:
    source: StudyFile
    tiling: Tiling | None  # None: the study has no grid, and only its data stages run
    variables: dict[str, Variable]
    families: list[dict[str, Link]]
    uncertainties: Uncertainties
    fields: dict[str, Field]  # in the order in which they are drawn
    volumes: Volumes | None
    input_hashes: dict[str, str]
    warnings: list[str]

    @property
    def study(self) -> Study:
        return self.source.study


def prepare_study(path: str | PathLike[str]) -> Prepared:
    source = load_study(path)
    study, inputs = source.study, Inputs(source)
    with collected_warnings() as warnings, concerning(str(source.path), warnings_too=False), one_blas_thread():
        tiling = _prepare_tiling(study.grid, inputs) if study.grid else None
        variables = _prepare_variables(study, inputs, tiling)
        volumes = _prepare_reserves(study, variables, inputs, tiling)
        families, uncertainties, fields = link_families(variables), Uncertainties(), dict[str, Field]()
        for links in families:
            uncertainties.add_family(links, study.seed)
            if tiling:
                own = tiling.in_dimensions(next(iter(links.values())).variable.ndim)
                fields |= build_fields(links, uncertainties.histograms, own, study.seed, in_study=True)
    return Prepared(source, tiling, variables, families, uncertainties, fields, volumes, inputs.hashes, warnings)


def prepare_fitted_variables(path: str | PathLike[str]) -> tuple[dict[str, Variable], int, list[str]]:
    """The sampled variables, each with a fitted model even if the study gives one; the seed; and the warnings."""
    source = load_study(path)
    study, inputs, sections = source.study, Inputs(source), {}
    for name, section in study.variables.items():
        if section.data or study.data:
            model = section.variogram if is_fitted(section.variogram) else "auto"
            sections[name] = section.model_copy(update={"variogram": model, "variogram_uncertainty": None})
    with collected_warnings() as warnings, concerning(str(source.path), warnings_too=False), one_blas_thread():
        if not sections:
            raise InputError("there are no samples to fit a variogram to. Add a [data] section.")
        tiling = _prepare_tiling(study.grid, inputs) if study.grid else None
        variables = _prepare_variables(study.model_copy(update={"variables": sections}), inputs, tiling)
    return variables, study.seed, warnings


def _prepare_tiling(section: GridSection, inputs: Inputs) -> Tiling:
    with concerning("grid"):
        grid = build_grid(section)
    with concerning("grid.mask"):
        domain = Domain(grid, inputs.polygon(section.mask) if section.mask else None)
    with concerning("grid.tile"):
        tiling = choose_tiling(domain, section.tile)
    if not tiling.tiles:
        raise InputError("grid.mask: no cell centre lies inside it. Check its coordinates against grid.origin.")
    return tiling


def _prepare_variables(study: Study, inputs: Inputs, tiling: Tiling | None) -> dict[str, Variable]:
    _check_names(list(study.variables))
    variables = {}
    for name, section in study.variables.items():
        data, key = (section.data, f"variables.{name}.data") if section.data else (study.data, "data")
        if tiling and data and (data.z is None) != (tiling.domain.grid.ndim == 2) and (data.z or not section.data):
            mend = "Name the column of elevations." if data.z is None else "Remove it, or give the grid a third axis."
            raise InputError(f"{key}.z: the grid is {tiling.domain.grid.ndim}-D. {mend}")
        coords = inputs.coordinates(data, key) if data else None
        with concerning(f"variables.{name}"):
            if data and coords is not None:
                samples = inputs.samples(data, coords, name, section)
                domain = tiling.in_dimensions(coords.shape[1]).domain if tiling else None
            elif tiling and not section.column:
                samples, domain = None, tiling.domain
            else:
                raise InputError(
                    "there is no [data] section. Add one; or, to simulate without data, a [grid] and no column."
                )
            variables[name] = prepare_variable(name, section, samples, domain, study.seed)
    return variables


def _prepare_reserves(
    study: Study, variables: dict[str, Variable], inputs: Inputs, tiling: Tiling | None
) -> Volumes | None:
    if not study.reserves:
        return None
    if not (tiling and study.grid):
        raise InputError("reserves: volumes need a grid. Add a [grid] section.")
    volumes = prepare_volumes(study.reserves, variables, inputs, tiling.domain, study.grid.unit, study.seed)
    if taken := set(volumes.maps) & set(variables):
        raise InputError(f"variables: {min(taken)!r} is the name of a map of the volume. Rename the variable.")
    if tiling.tile[2] < tiling.domain.grid.box.counts[2]:
        warn("there is no map of the oil column, because grid.tile does not span every layer.")
    return volumes


def _check_names(names: list[str]) -> None:
    for name in names:
        if _UNSAFE_NAME.search(name) or name in _RESERVED_NAMES or len(name.encode()) > _LONGEST_NAME:
            raise InputError(
                f"variables: {name!r} cannot name a variable. Choose a short name without slashes that starts "
                f"with a letter and is none of {', '.join(sorted(_RESERVED_NAMES))}; column can hold any name."
            )
        if sum(other.casefold() == name.casefold() for other in names) > 1:
            raise InputError(f"variables: {name!r} differs from another name only in case. Rename it.")
