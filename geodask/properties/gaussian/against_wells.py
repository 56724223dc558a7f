"""Are the values themselves those that the wells suggest?

The other checks take the model's word for its transforms and terms. These take the samples' values as they are, and
predict the field's mean and spread by a linear regression on what explains the variable, with kriging weights.
"""

from typing import NamedTuple

import numpy as np

from geodask.engine.checks import Check, standard_error
from geodask.model.units import figure
from geodask.model.variogram import Variogram
from geodask.numerics.arrays import Array

MOST_SAMPLES, FEWEST_SAMPLES = 1500, 3
_SAMPLES_FOR_A_TERM = 4
# Beyond the sampling error: in the wells' standard deviations, and in the logarithm of the ratio.
_MEAN_SLACK, _SPREAD_SLACK, _STANDARD_ERRORS = 0.1, 0.15, 3.0
_ERROR_OF_A_MEDIAN = 1.25  # over that of a mean, for normal values: √(π/2)


class Regressor(NamedTuple):
    """Something that explains the variable, at the samples and over the field."""

    at_samples: Array
    mean: float
    variance: float


class Prediction(NamedTuple):
    mean: float
    mean_error: float
    deviation: float
    log_deviation_error: float


def predict_from_wells(
    model: Variogram, points: Array, values: Array, probes: Array, regressors: list[Regressor]
) -> Prediction:
    """Predict the field's mean and standard deviation, each with its error, by kriging with the regressors as drift.

    `probes` are spread evenly over the field. Only the shape of `model` is used.
    """
    among = model.covariance_matrix(points, points) / model.sill + 1e-6 * np.eye(len(points))
    to_field = model.covariance_matrix(points, probes).mean(axis=1) / model.sill
    within = model.covariance_matrix(probes, probes).mean() / model.sill
    most_terms = (len(values) - 1) // _SAMPLES_FOR_A_TERM
    regressors = [r for r in regressors if np.ptp(r.at_samples)][:most_terms]
    terms = np.column_stack([np.ones(len(values)), *(r.at_samples - r.mean for r in regressors)])
    simple, weighted = np.linalg.solve(among, to_field), np.linalg.solve(among, terms)
    uncertainty = np.linalg.pinv(terms.T @ weighted, hermitian=True)
    coefficients = uncertainty @ weighted.T @ values
    residuals = values - terms @ coefficients
    lacking = np.eye(terms.shape[1])[0] - terms.T @ simple  # of each term's mean, in the simple kriging weights
    kriging_variance = max(within - simple @ to_field, 0) + lacking @ uncertainty @ lacking

    # Samples that lie close together show less of the sill than the field does.
    sill = residuals.var() / max(1 - among.mean(), 0.02) * len(values) / (len(values) - len(regressors))
    explained = sum(slope**2 * r.variance for slope, r in zip(coefficients[1:], regressors, strict=True))
    at_wells = sum(slope**2 * r.at_samples.var() for slope, r in zip(coefficients[1:], regressors, strict=True))
    overlap = (terms @ coefficients).var() / at_wells if at_wells else 1.0  # of regressors that are correlated
    variance = sill * (1 - within) + explained * overlap

    # The spread is in doubt through the sill, by Satterthwaite's degrees of freedom, and through the slopes.
    centred = among - among.mean(axis=0) - among.mean(axis=1)[:, None] + among.mean()
    freedom = np.trace(centred) ** 2 / (centred**2).sum()
    kurtosis = max(3.0, float(((values - values.mean()) ** 4).mean() / values.var() ** 2))
    slope_errors = np.sqrt(sill * np.maximum(np.diag(uncertainty)[1:], 0))
    doubt = (2 * np.abs(coefficients[1:]) + slope_errors) * slope_errors @ [r.variance for r in regressors]
    from_sill = np.sqrt((kurtosis - 1) / (4 * freedom))
    from_slopes = doubt * overlap / (2 * variance) if variance else 0.0
    mean = coefficients[0] + simple @ residuals
    return Prediction(mean, np.sqrt(sill * kriging_variance), np.sqrt(variance), np.hypot(from_sill, from_slopes))


def wells_checks(name: str, predicted: Prediction, means: Array, deviations: Array) -> list[Check]:
    """`means` and `deviations` are those of each realization's cells. Few wells give long tails, hence medians."""
    mean, deviation = float(np.median(means)), float(np.median(deviations))
    scale = max(predicted.deviation, 1e-6 * abs(predicted.mean), 1e-300)
    error = np.hypot(predicted.mean_error, _ERROR_OF_A_MEDIAN * standard_error(means[:, None], scale)) / scale
    finding = f"{figure(mean)}, where the wells suggest {figure(predicted.mean)} ± {figure(predicted.mean_error, 2)}"
    mend = "Look at any mean, correlation, declustering or histogram_uncertainty that the study gives."
    gap = abs(mean - predicted.mean) / scale
    of_mean = Check(name, "mean against the wells", gap, _MEAN_SLACK + _STANDARD_ERRORS * error, finding, mend)

    logarithms = np.log(np.maximum(deviations, 1e-6 * scale))
    error = np.hypot(predicted.log_deviation_error, _ERROR_OF_A_MEDIAN * standard_error(logarithms[:, None], 0.3))
    finding = f"a standard deviation of {figure(deviation, 3)}, where the wells suggest {figure(scale, 3)}"
    mend = "Look at the variogram's sill and ranges, and at bounds."
    gap = abs(np.log(max(deviation, 1e-6 * scale) / scale))
    of_spread = Check(name, "spread against the wells", gap, _SPREAD_SLACK + _STANDARD_ERRORS * error, finding, mend)
    return [of_mean, of_spread]
