"""The keys of a variable that do not go together."""

import numpy as np

from geodask.errors import InputError, counted
from geodask.numerics.arrays import Array
from geodask.properties.keys.variable import VariableSection

_MOST_CATEGORIES = 32
_GAUSSIAN_KEYS = ("within", "match_histogram")


def check_keys(section: VariableSection, has_samples: bool) -> None:
    """A key that the method would pass over is refused, lest the user think that it took effect."""
    if section.variograms and section.within and section.is_gaussian:
        raise InputError(
            "variograms: one residual serves all the facies. Give one variogram: that of the facies that matters most."
        )
    given, method = section.model_dump(exclude_defaults=True), section.method
    has_shares, is_latent = method in ("plurigaussian", "sis", "snesim"), method == "plurigaussian"
    fitting = {
        _GAUSSIAN_KEYS: section.is_gaussian,
        ("variogram_uncertainty", "correlate_with"): section.is_gaussian or is_latent,
        ("categories", "names", "proportions"): has_shares,
        ("rule", "probability_maps", "by_layer"): is_latent,
        ("neighbours", "thresholds", "transform", "mean", "bounds", "mean_uncertainty"): not is_latent,
        ("curve", "curves", "permeability"): False,
        ("steering",): method in ("sis", "snesim"),
        ("training_image", "multigrids"): method == "snesim",
        ("variograms",): section.has_classes,
    }
    if strays := [key for keys, fits in fitting.items() for key in keys if key in given and not fits]:
        raise InputError(f'{strays[0]} does not go with method = "{method}". Remove it.')
    kind = section.histogram_uncertainty
    if kind != "none" and not (section.is_gaussian or has_shares):
        raise InputError(f'histogram_uncertainty does not go with method = "{method}". Remove it.')
    if (has_shares and kind == "cfd") or (is_latent and kind == "spatial_bootstrap"):
        raise InputError(f'histogram_uncertainty = "{kind}" does not go with method = "{method}". Use "posterior".')
    if section.prior and has_shares and (section.prior.mean or section.prior.std or not is_latent):
        raise InputError(
            'prior: categories take only its ranges, under "plurigaussian". Give an analogue in proportions.'
        )
    if section.prior and not (section.is_inferred or is_latent):
        raise InputError('prior goes with histogram_uncertainty = "posterior". Set that, or remove it.')
    if section.is_inferred and isinstance(section.mean, float) and section.prior and section.prior.mean:
        raise InputError("mean fixes what prior.mean leaves uncertain. Remove one of them.")
    has_no_shape = section.is_inferred and section.transform in ("none", "log")
    if has_no_shape and section.declustering != "none" and not section.mean_uncertainty:
        raise InputError(
            f'declustering has nothing to shape under transform = "{section.transform}": the posterior allows for '
            "clustered samples itself. Remove it."
        )
    if section.match_histogram and section.is_inferred:
        raise InputError("match_histogram fixes the histogram, which the posterior draws. Remove one of them.")
    if method == "kriging" and isinstance(section.correlation, list):
        raise InputError("correlation: kriging takes one number, not a list.")
    keys = section.kriging
    if keys and method != "kriging" and not (method == "sgs" and keys.type in ("simple", "ordinary")):
        raise InputError(f'kriging does not go with method = "{method}". Set method = "kriging", or remove it.')
    kriges_scores = section.transform == "normal_score" and method == "kriging"
    if kriges_scores or (section.transform == "indicator" and method != "pfield"):
        raise InputError(f'transform = "{section.transform}" does not go with method = "{method}". Remove it.')
    if section.has_classes and not section.is_categorical and not section.thresholds:
        raise InputError("indicators need thresholds. Add them.")
    if not has_samples and (method == "kriging" or (section.has_classes and not section.is_categorical)):
        raise InputError(f'method = "{method}" needs samples here. Add a [data] section.')


def check_categories(codes: Array) -> None:
    if not 2 <= len(codes) <= _MOST_CATEGORIES or np.any(codes != np.round(codes)):
        raise InputError(
            f"categories are 2 to {_MOST_CATEGORIES} whole numbers, and there are {counted(len(codes), 'value')} from "
            f"{codes[0]:g} to {codes[-1]:g}. For a continuous variable, give thresholds; else list the categories."
        )
