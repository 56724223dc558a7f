"""From a study file to everything that a run needs. Nothing later reads an input file."""

import re
from dataclasses import dataclass
from os import PathLike

import numpy as np

from geodask.errors import InputError, abbreviate, collected_warnings, concerning, warn
from geodask.kriging.fields import KrigedField, Validation
from geodask.model.tiling import Tiling, choose_tiling
from geodask.numerics.threads import one_blas_thread
from geodask.reserves.terms import NetFacies
from geodask.reserves.volumes import Volumes
from geodask.study.cross_validation import validate_scores
from geodask.study.ensemble import Ensemble, build_ensemble
from geodask.study.estimates import prepare_kriging
from geodask.study.inputs import Inputs
from geodask.study.keys import GridFileSection
from geodask.study.load import StudyFile, load_study
from geodask.study.models import build_grid
from geodask.study.province import PreparedProvince, prepare_province
from geodask.study.reserves import TermMaker, prepare_volumes
from geodask.study.schema import GridSection, Study
from geodask.study.stratigraphy import flatten_coordinates
from geodask.study.surfaces import PreparedSurface, prepare_surfaces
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
    ensemble: Ensemble
    estimates: dict[str, KrigedField]
    validations: dict[str, Validation]
    volumes: Volumes | None
    surfaces: dict[str, PreparedSurface]
    province: PreparedProvince | None
    input_hashes: dict[str, str]
    warnings: list[str]

    @property
    def study(self) -> Study:
        return self.source.study

    @property
    def realizations(self) -> int:
        """Of the variables on the grid."""
        return self.study.realizations if self.ensemble.fields else 0


def prepare_study(path: str | PathLike[str]) -> Prepared:
    source = load_study(path)
    study, inputs = source.study, Inputs(source)
    with collected_warnings() as warnings, concerning(str(source.path), warnings_too=False), one_blas_thread():
        if not (study.variables or study.surfaces or study.province):
            raise InputError("variables: there is nothing to compute. Add a [variables.NAME] table.")
        tiling = _prepare_tiling(study.grid, inputs) if study.grid else None
        variables = _prepare_variables(study, inputs, tiling)
        volumes = _prepare_reserves(study, variables, inputs, tiling)
        images, estimates, validations = {}, dict[str, KrigedField](), dict[str, Validation]()
        for name, variable in variables.items():
            section, validation = variable.section, None
            with concerning(f"variables.{name}"):
                if section.training_image:
                    images[name] = inputs.training_image(section.training_image)
                if section.method == "kriging" and (data := section.data or study.data):
                    domain = tiling.in_dimensions(variable.ndim).domain if tiling else None
                    kriged, validation = prepare_kriging(variable, variables, inputs, data, domain)
                    estimates |= {name: kriged} if kriged else {}
                elif section.is_gaussian and len(variable.samples):
                    validation = validate_scores(variable)
            validations |= {name: validation} if validation else {}
        ensemble = build_ensemble(variables, images, tiling, study.seed)
        _check_net_facies(volumes, ensemble)
        _check_names(list(study.surfaces), "surfaces")
        surfaces = prepare_surfaces(study, inputs, tiling.domain.grid if tiling else None)
        province = prepare_province(study.province, inputs, study.seed) if study.province else None
    return Prepared(
        source,
        tiling,
        variables,
        ensemble,
        estimates,
        validations,
        volumes,
        surfaces,
        province,
        inputs.hashes,
        warnings,
    )


def _check_net_facies(volumes: Volumes | None, ensemble: Ensemble) -> None:
    if volumes and isinstance(term := volumes.terms["net_to_gross"], NetFacies):
        codes = getattr(ensemble.fields[term.facies], "codes", np.empty(0)).tolist()
        if strange := set(term.net) - set(codes):
            raise InputError(
                f"reserves.net_to_gross: {term.facies} has no {min(strange)}, only {abbreviate(map(int, codes))}."
            )


def prepare_fitted_variables(path: str | PathLike[str]) -> tuple[dict[str, Variable], int, list[str]]:
    """The sampled variables, each with a fitted model even if the study gives one; the seed; and the warnings."""
    source = load_study(path)
    study, inputs, sections = source.study, Inputs(source), {}
    for name, section in study.variables.items():
        if (section.data or study.data) and section.method != "snesim":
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
        if section.stratigraphic and grid.ndim == 2:
            raise InputError("stratigraphic needs a 3-D grid. Remove it.")
    with concerning("grid.mask"):
        domain = inputs.domain(grid, section.mask)
    with concerning("grid.tile"):
        tiling = choose_tiling(domain, section.tile)
    if not tiling.tiles:
        raise InputError("grid.mask: no cell centre lies inside it. Check its coordinates against grid.origin.")
    return tiling


def _prepare_variables(study: Study, inputs: Inputs, tiling: Tiling | None) -> dict[str, Variable]:
    _check_names(list(study.variables), "variables")
    variables: dict[str, Variable] = {}
    # Surfaces come first, since stratigraphic coordinates are measured between them.
    for name, section in sorted(
        study.variables.items(), key=lambda item: not (item[1].data and item[1].data.z is None)
    ):
        data, key = (section.data, f"variables.{name}.data") if section.data else (study.data, "data")
        if tiling and data and (data.z is None) != (tiling.domain.grid.ndim == 2) and (data.z or not section.data):
            mend = "Name the column of elevations." if data.z is None else "Remove it, or give the grid a third axis."
            raise InputError(f"{key}.z: the grid is {tiling.domain.grid.ndim}-D. {mend}")
        samples = None
        if data:
            coords = placed = inputs.coordinates(data, key)
            if data.z and tiling and study.grid and study.grid.stratigraphic:
                placed = flatten_coordinates(coords, study.reserves, _term_maker(study, variables, inputs, tiling))
            with concerning(f"variables.{name}"):
                samples = inputs.samples(data, placed, name, section).take(
                    np.isnan(coords[:, -1]) | ~np.isnan(placed[:, -1])
                )
        with concerning(f"variables.{name}"):
            if samples is None and (section.column or not tiling):
                raise InputError(
                    "there is no [data] section. Add one; or, to simulate without data, a [grid] and no column."
                )
            domain = (tiling.in_dimensions(samples.coords.shape[1]) if samples else tiling).domain if tiling else None
            files = {"mean": section.mean, "secondary": section.correlate_with}
            grids = {
                key: inputs.grid_values(file, domain)
                for key, file in files.items()
                if isinstance(file, GridFileSection) and domain
            }
            variables[name] = prepare_variable(name, section, samples, domain, study.seed, **grids)
    return {name: variables[name] for name in study.variables}


def _term_maker(study: Study, variables: dict[str, Variable], inputs: Inputs, tiling: Tiling) -> TermMaker:
    return TermMaker(variables, inputs, tiling.domain, study.grid.unit if study.grid else "m", study.seed)


def _prepare_reserves(
    study: Study, variables: dict[str, Variable], inputs: Inputs, tiling: Tiling | None
) -> Volumes | None:
    if not study.reserves:
        return None
    if not (tiling and study.grid):
        raise InputError("reserves: volumes need a grid. Add a [grid] section.")
    volumes = prepare_volumes(
        study.reserves, _term_maker(study, variables, inputs, tiling), is_stratigraphic=study.grid.stratigraphic
    )
    if taken := set(volumes.maps) & set(variables):
        raise InputError(f"variables: {min(taken)!r} is the name of a map of the volume. Rename the variable.")
    if tiling.tile[2] < tiling.domain.grid.box.counts[2]:
        warn("there is no map of the oil column, because grid.tile does not span every layer.")
    return volumes


def _check_names(names: list[str], key: str) -> None:
    for name in names:
        if _UNSAFE_NAME.search(name) or name in _RESERVED_NAMES or len(name.encode()) > _LONGEST_NAME:
            raise InputError(
                f"{key}: {name!r} cannot be a name. Choose a short name without slashes that starts "
                f"with a letter and is none of {', '.join(sorted(_RESERVED_NAMES))}; column can hold any name."
            )
        if sum(other.casefold() == name.casefold() for other in names) > 1:
            raise InputError(f"{key}: {name!r} differs from another name only in case. Rename it.")
