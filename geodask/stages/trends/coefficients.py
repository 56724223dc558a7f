"""The coefficients that are taken as known: those that give a variable its correlation with each of its partners."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from geodask.errors import InputError, collected_warnings, concerning, warn
from geodask.model.mixed_scores import ROUNDS, mixture_quantiles
from geodask.model.open_scores import OpenScore, Tail, has_spike
from geodask.model.samples import rows_in
from geodask.model.transforms import NormalScore
from geodask.model.variogram import Variogram
from geodask.numerics.arrays import Array
from geodask.simulation.terms import InCategory, OnGrid, Parent, RankedParent
from geodask.stages.samples.variable import Variable
from geodask.stages.trends.facies import is_constant
from geodask.stages.trends.partners import Partner, column_of
from geodask.stages.variograms.models import build_variogram, is_fitted
from geodask.uncertainty.correlation import (
    LARGEST_CORRELATION,
    gaussian_correlation,
    residual_model,
    weighted_correlation,
)

_FEWEST_PAIRS, _CELLS = 5, 20_000


def score_deviation(variable: Variable) -> float:
    """Give the standard deviation that the variable's scores are taken to have, before any model is fitted."""
    section, scores = variable.section, variable.scores
    if not (is_fitted(section.variogram) or section.is_inferred):
        with concerning("variogram"):
            return float(np.sqrt(build_variogram(section.variogram, variable.ndim).sill))
    if isinstance(variable.transform, NormalScore) or not len(scores):
        return 1.0
    return float(scores.std()) or 1.0


def with_coefficients(variable: Variable, partners: list[Partner], lent: dict[str, float]) -> Variable:
    """Under the posterior, only a correlation that the study gives is taken as known.

    `lent` holds the first correlation that any facies found with each partner, for those with too few samples.
    """
    if not partners:
        return variable
    is_known = np.array([p.correlation is not None or not variable.section.is_inferred for p in partners])
    known = [partner for partner, flag in zip(partners, is_known, strict=True) if flag]
    targets = [_target(variable, partner, lent) for partner in known]
    correlations = np.array([_of_scores(variable, *pair) for pair in zip(known, targets, strict=True)])
    among = _among_partners(variable, known)
    weights, explained = _regress(
        among, _feasible(among, correlations) if variable.whole and _is_thin(variable) else correlations
    )
    coefficients = np.full(len(partners), np.nan)
    coefficients[is_known] = weights * score_deviation(variable) / [_deviation_for(variable, p) for p in known]
    variable = replace(
        variable,
        terms=(*variable.terms, *(partner.term for partner in partners)),
        coefficients=(*variable.coefficients, *coefficients.tolist()),
        explained=explained,
        correlations=_promised(variable, known, targets),
    )
    return variable if variable.section.is_inferred else _with_residuals(variable, known)


def with_mixed_scores(variable: Variable, partners: list[Partner], lent: dict[str, float]) -> Variable:
    """Without the posterior, give the scores the histogram that they will have over the field.

    That is not normal under a grid with many equal values, such as a flag, and normal scores would bias the mean.
    """
    grids = [number for number, partner in enumerate(partners) if isinstance(partner.term, OnGrid)]
    transform = variable.transform
    if not (grids and variable.domain and isinstance(transform, NormalScore)) or variable.section.match_histogram:
        return variable
    cells = variable.domain.some_cells(_CELLS)
    columns = np.column_stack([partners[number].term.at(cells) for number in grids])
    if (
        not any(map(has_spike, columns.T))
        or is_constant(transform)
        or len(transform.values) - 2 != len(variable.scores)
    ):
        return variable
    order, scores = np.argsort(variable.scores), variable.scores
    for _ in range(ROUNDS):
        with collected_warnings():  # the last fit gives them
            fitted = with_coefficients(replace(variable, scores=scores), partners, dict(lent))
        means = columns @ np.array(fitted.coefficients)[grids]
        deviation = np.sqrt(max(score_deviation(variable) ** 2 - means.var(), 1e-4))
        scores = np.empty(len(order))
        scores[order] = mixture_quantiles(transform.probabilities[1:-1], means, deviation)
    rooms = np.diff(transform.values)[[0, -1]]
    low, high = (Tail(room / deviation, room) for room in rooms.tolist())
    mixed = OpenScore(transform.values, transform.probabilities, scores[order], low, high)
    return replace(variable, transform=mixed, scores=scores, residuals=scores)


def _promised(variable: Variable, partners: list[Partner], targets: list[float]) -> dict[str, float]:
    """Give the correlations with parents that the realizations should show.

    A trend adds to them. And the samples' hold only where the partners correlate among themselves as in the samples.
    One that holds within each facies does not hold over them all, which is what is measured.
    """
    if variable.trend or (len(partners) > 1 and partners[0].correlation is None):
        return {}
    pairs = zip(partners, targets, strict=True)
    return {
        partner.term.label: target
        for partner, target in pairs
        if partner.variable and not (partner.variable.trend or partner.variable.by_facies or variable.by_facies)
    }


def partner_deviation(partner: Partner) -> float:
    return score_deviation(partner.variable) if partner.variable and isinstance(partner.term, Parent) else 1.0


def _is_ranked_across_facies(variable: Variable, partner: Partner) -> bool:
    return variable.by_facies is not None and isinstance(partner.term, RankedParent)


def _deviation_for(variable: Variable, partner: Partner) -> float:
    """The variable's scores are those within a facies, where a parent that is ranked as a whole varies less."""
    if not _is_ranked_across_facies(variable, partner):
        return partner_deviation(partner)
    column = column_of(variable, partner)
    flags = [term.at(variable.places) > 0 for term in variable.terms if isinstance(term, InCategory)]
    groups = [column[flag & np.isfinite(column)] for flag in flags]
    deviations = np.concatenate([np.empty(0), *(group - group.mean() for group in groups if len(group) > 1)])
    return float(deviations.std()) if deviations.any() else 1.0


def _sample_correlation(first: Array, second: Array, weights: Array) -> float | None:
    both = np.isfinite(first) & np.isfinite(second)
    if both.sum() < _FEWEST_PAIRS or not (np.ptp(first[both]) and np.ptp(second[both])):
        return None
    return weighted_correlation(first[both], second[both], weights[both])


def _anomalies(variable: Variable) -> Array:
    """Give the values as they would be without a known trend, since a correlation is that of what is left."""
    return variable.transform.backward(variable.scores) if variable.trend else variable.samples.values


def _target(variable: Variable, partner: Partner, lent: dict[str, float]) -> float:
    if partner.correlation is not None:
        return partner.correlation
    own, other = variable.scores, column_of(variable, partner)
    if parent := partner.variable:
        own, other = _anomalies(variable), np.r_[_anomalies(parent), np.nan][rows_in(parent.places, variable.places)]
    if (found := _sample_correlation(own, other, variable.samples.weights)) is None:
        if partner.source in lent:
            return lent[partner.source]
        raise InputError(
            f"{np.isfinite(other).sum()} samples have both variables, too few or too alike to give a correlation with "
            f'{partner.term.label}. Give it with correlation, or set histogram_uncertainty = "posterior".'
        )
    lent.setdefault(partner.source, found)
    return found


def _commonest_facies(variable: Variable) -> float:
    counts = {term.code: term.at(variable.places).sum() for term in variable.terms if isinstance(term, InCategory)}
    return max(counts, key=counts.__getitem__, default=np.nan)


def _of_scores(variable: Variable, partner: Partner, target: float) -> float:
    """Give the correlation of the scores at which the values have the target."""
    if (parent := partner.variable) is None or _is_ranked_across_facies(variable, partner):
        return float(np.clip(target, -LARGEST_CORRELATION, LARGEST_CORRELATION))
    code = variable.code if variable.whole else _commonest_facies(variable)
    transform, of_parent = (
        each.by_facies.transforms.get(code, each.transform) if each.by_facies else each.transform
        for each in (variable, parent)
    )
    if variable.by_facies and (is_constant(transform) or is_constant(of_parent)):
        return target  # the commonest facies has no shape to correct for
    if is_constant(transform) or is_constant(of_parent):
        raise InputError("a constant variable has no correlation. Remove this key.")
    own, other, term = score_deviation(variable), partner_deviation(partner), partner.term

    def parent_values(scores: Array) -> Array:
        if isinstance(term, RankedParent):
            return np.interp(scores, *term.table[::-1])
        return of_parent.backward(other * scores)

    rho = gaussian_correlation(target, parent_values, lambda scores: transform.backward(own * scores))
    if abs(rho) == LARGEST_CORRELATION:
        warn(f"these histograms cannot quite correlate at {target:.3f}; the scores correlate at {rho}.")
    return rho


def _among_partners(variable: Variable, partners: list[Partner]) -> Array:
    """Give the correlation matrix of the partners' scores."""
    matrix = np.eye(len(partners))
    columns = [column_of(variable, partner) for partner in partners] if len(partners) > 1 else []
    for row, column in zip(*np.tril_indices(len(partners), -1), strict=True):
        found = _sample_correlation(columns[row], columns[column], variable.samples.weights)
        # Given correlations are the field's, and so must these be, where the field can tell.
        if found is None or partners[row].correlation is not None:
            found = _field_correlation(variable, partners[row], partners[column], found or 0.0)
        matrix[row, column] = matrix[column, row] = found
    return matrix


def _field_correlation(variable: Variable, first: Partner, second: Partner, otherwise: float) -> float:
    if isinstance(first.term, OnGrid) and isinstance(second.term, OnGrid) and variable.domain:
        cells = variable.domain.some_cells(_CELLS)
        return float(np.nan_to_num(np.corrcoef(first.term.at(cells), second.term.at(cells))[0, 1]))
    for child, other in ((first, second), (second, first)):
        labels = [term.label for term in child.variable.terms] if child.variable else []
        if child.variable and labels == [other.term.label]:
            return child.variable.coefficients[0] * partner_deviation(other) / partner_deviation(child)
    return otherwise


def _is_thin(part: Variable) -> bool:
    return len(part.samples) < 3 * _FEWEST_PAIRS


def _feasible(among: Array, correlations: Array) -> Array:
    """Weaken correlations that were borrowed, or found in a few samples, until they can all hold at once."""
    explained = correlations @ np.linalg.pinv(among, 1e-3, hermitian=True) @ correlations if len(among) else 0.0
    return correlations * (0.0 if explained < 0 else min(1.0, 0.95 / np.sqrt(explained or 1e-9)))


def _regress(among: Array, correlations: Array) -> tuple[Array, float]:
    """Give the weights of standardized partners, and the share of the variance that they explain."""
    weights = np.linalg.pinv(among, 1e-3, hermitian=True) @ correlations if len(among) else correlations
    explained = float(weights @ correlations)
    if explained < 0 or explained > LARGEST_CORRELATION**2 + 1e-12:
        listed = ", ".join(f"{value:.2f}" for value in correlations)
        raise InputError(f"no variable can have the correlations {listed} with these partners at once. Lower them.")
    return weights, explained


def _with_residuals(variable: Variable, partners: list[Partner]) -> Variable:
    """The variogram is that of what the grids leave unexplained, scaled back up to the variance of the scores."""
    grids = [number for number, partner in enumerate(partners) if isinstance(partner.term, OnGrid)]
    if not grids or not len(variable.samples):
        return variable
    left = variable.scores - sum(variable.coefficients[n] * variable.terms[n].at(variable.places) for n in grids)
    return replace(variable, residuals=left * variable.scores.std() / (left.std() or 1.0))


def residual_of(variable: Variable, model: Variogram, variables: Mapping[str, Variable]) -> Variogram:
    """Give the model of the residual, from one of the scores, where the coefficients are known."""
    if not variable.terms:
        return model
    left = model
    for term, coefficient in zip(variable.terms, variable.coefficients, strict=True):
        if isinstance(term, Parent):
            parent = variables[term.label].model
            most = LARGEST_CORRELATION * np.sqrt(left.sill / parent.sill)
            left, stray = residual_model(left, parent, float(np.clip(coefficient, -most, most)))
            if stray > 0.1 and model is variable.model:
                warn(
                    "correlate_with: variables this correlated must have more alike variograms: this one's will be "
                    f"off by up to {stray:.0%} of its sill, toward that of {term.label}."
                )
    return left.scaled(model.sill * (1 - variable.explained) / left.sill)


def families_of(variables: Mapping[str, Variable]) -> list[dict[str, Variable]]:
    """Group the variables that have a Gaussian field by the parents that join them, and keep their order."""
    label = {name: name for name, variable in variables.items() if not variable.parts}
    for name in label:
        for parent in [t.label for t in variables[name].terms if isinstance(t, Parent) and t.label in label]:
            joined, kept = label[name], label[parent]
            label |= {other: kept for other in label if label[other] == joined}
    return [{n: variables[n] for n in label if label[n] == family} for family in dict.fromkeys(label.values())]
