"""Geostatistical ensembles on Dask: how much is in the ground, and how sure you can be."""

from importlib import import_module
from typing import Any

from geodask.errors import GeodaskWarning, InputError, RunError
from geodask.version import VERSION as __version__

# Loaded on first use, so that `geodask --help` does not wait for Numba and Dask.
_PUBLIC = {
    "geodask.api.fitting": ["fit_variogram"],
    "geodask.api.krige": ["block_average", "cross_validate", "fit_coregionalization", "krige"],
    "geodask.model.coregionalization": ["Coregionalization"],
    "geodask.api.runs": ["open", "run"],
    "geodask.api.simulate": ["simulate"],
    "geodask.api.grid_variograms": ["grid_variogram"],
    "geodask.api.minimize": ["minimize"],
    "geodask.api.surfaces": ["Surface", "fit_surface"],
    "geodask.api.variograms": ["experimental_variogram", "variogram_map"],
    "geodask.io.tables.reading": ["read_table"],
    "geodask.model.grid": ["Grid"],
    "geodask.model.structures": [
        *("Arma", "CardinalSine", "Cosine", "DampedCosine"),
        *("GeneralizedSpherical", "Matern", "Power", "PoweredExponential"),
    ],
    "geodask.model.variogram": ["Exponential", "Gaussian", "Spherical", "Variogram"],
}
_HOMES = {name: module for module, names in _PUBLIC.items() for name in names}
__all__ = ["GeodaskWarning", "InputError", "RunError", "__version__", "support", *_HOMES]


def __getattr__(name: str) -> Any:
    if name == "support":
        return import_module("geodask.kriging.support")
    if name not in _HOMES:
        raise AttributeError(f"module 'geodask' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return sorted(__all__)
