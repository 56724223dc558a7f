"""The coefficients that are taken as known: those that give a variable its correlation with each of its partners."""

from dataclasses import replace

import numpy as np

from geodask.errors import InputError, collected_warnings, concerning, warn
from geodask.model.mixed_scores import ROUNDS, mixture_quantiles
from geodask.model.open_scores import OpenScore, Tail, has_spike
from geodask.model.samples import rows_in
from geodask.model.transforms import NormalScore
from geodask.numerics.arrays import Array
from geodask.properties.explaining.facies import is_constant
from geodask.properties.explaining.partners import Partner, column_of
from geodask.properties.models import build_variogram
from geodask.properties.steps import Explained
from geodask.simulation.terms import InCategory, OnGrid, Parent, RankedParent, SlopeInStrata
from geodask.uncertainty.correlation import (
    LARGEST_CORRELATION,
    gaussian_correlation,
    weighted_correlation,
)

_FEWEST_PAIRS, _CELLS = 5, 20_000
_NOTABLE_GAP, _STANDARD_ERRORS = 0.2, 4.0


def score_deviation(variable: Explained) -> float:
    """Give the standard deviation that the variable's scores are taken to have, before any model is fitted."""
    section, scores = variable.section, variable.scores
    if not (isinstance(section.variogram, str) or section.variogram.fit or section.is_inferred):
        with concerning("variogram"):
            return float(np.sqrt(build_variogram(section.variogram, variable.ndim).sill))
    if isinstance(variable.transform, NormalScore) or not len(scores):
        return 1.0
    return float(scores.std()) or 1.0


def with_coefficients(variable: Explained, partners: list[Partner]) -> Explained:
    """Under the posterior, only a correlation that the study gives is taken as known."""
    if not partners:
        return variable
    is_known = np.array([p.correlation is not None or not variable.section.is_inferred for p in partners])
    known = [partner for partner, flag in zip(partners, is_known, strict=True) if flag]
    targets = [_target(variable, partner) for partner in known]
    correlations = np.array([_of_scores(variable, *pair) for pair in zip(known, targets, strict=True)])
    weights, explained = _regress(_among_partners(variable, known), correlations)
    slopes = np.full(len(partners), np.nan)
    slopes[is_known] = weights * score_deviation(variable) / [_deviation_for(variable, p) for p in known]
    levels = variable.coefficients if variable.section.is_inferred else _levels(variable, partners, slopes)
    variable = replace(
        variable,
        terms=(*variable.terms, *(partner.term for partner in partners)),
        coefficients=(*levels, *slopes.tolist()),
        explained=explained,
        correlations=_promised(variable, known, targets),
    )
    return variable if variable.section.is_inferred else _with_residuals(variable)


def _levels(variable: Explained, partners: list[Partner], slopes: Array) -> list[float]:
    """Give each facies the level at which it keeps its own histogram, although some partners are higher in it."""
    shifts = np.zeros(len(variable.samples))
    for partner, slope in zip(partners, slopes, strict=True):
        if _goes_with_facies(variable, partner):
            shifts += slope * _facies_means(variable, column_of(variable, partner))
    levels = [-float(shifts[rows].mean()) if rows.any() else 0.0 for rows in _facies_rows(variable).values()]
    return [*levels, *variable.coefficients[len(levels) :]]


def with_mixed_scores(variable: Explained, partners: list[Partner]) -> Explained:
    """Without the posterior, give the scores the histogram that they will have over the field.

    That is not normal under a grid with many equal values, such as a flag, and normal scores would bias the mean.
    """
    section, first = variable.section, len(variable.terms)
    grids = [n for n, each in enumerate(partners) if isinstance(each.term, OnGrid) and not each.guides_facies]
    if not (grids and variable.domain) or section.is_inferred or section.match_histogram:
        return variable
    cells = variable.domain.some_cells(_CELLS)
    columns = np.column_stack([partners[number].term.at(cells) for number in grids])
    transforms = dict(variable.by_facies.transforms) if variable.by_facies else {0.0: variable.transform}
    tables = {
        code: (table, np.flatnonzero(rows)[np.argsort(variable.scores[rows])])
        for code, rows in (_facies_rows(variable) or {0.0: np.ones(len(variable.scores), dtype=bool)}).items()
        if isinstance(table := transforms[code], NormalScore)
        and not is_constant(table)
        and len(table.values) - 2 == rows.sum()
    }
    if not (tables and any(map(has_spike, columns.T))) or any(isinstance(t, SlopeInStrata) for t in variable.terms):
        return variable
    scores = variable.scores.copy()
    for _ in range(ROUNDS):
        with collected_warnings():  # the last fit gives them
            fitted = with_coefficients(replace(variable, scores=scores, residuals=scores), partners)
        means = columns @ np.array(fitted.coefficients[first:])[grids]
        deviation = np.sqrt(max(score_deviation(variable) ** 2 - means.var(), 1e-4))
        for table, order in tables.values():
            scores[order] = mixture_quantiles(table.probabilities[1:-1], means, deviation)
    for code, (table, order) in tables.items():
        low, high = (Tail(room / deviation, room) for room in np.diff(table.values)[[0, -1]].tolist())
        transforms[code] = OpenScore(table.values, table.probabilities, scores[order], low, high)
    variable = replace(variable, scores=scores, residuals=scores)
    if variable.by_facies:
        return replace(variable, by_facies=replace(variable.by_facies, transforms=transforms))
    return replace(variable, transform=transforms[0.0])


def _facies_rows(variable: Explained) -> dict[float, Array]:
    return {term.code: term.at(variable.places) > 0 for term in variable.terms if isinstance(term, InCategory)}


def _facies_means(variable: Explained, column: Array) -> Array:
    """Give each sample the mean of a column in its facies."""
    means = np.zeros(len(column))
    for rows in _facies_rows(variable).values():
        means[rows] = own.mean() if len(own := column[rows & np.isfinite(column)]) else 0.0
    return means


def _goes_with_facies(variable: Explained, partner: Partner) -> bool:
    """Tell whether the partner will differ between the simulated facies, as it does between those in the wells."""
    return variable.by_facies is not None and (isinstance(partner.term, RankedParent) or partner.guides_facies)


def _promised(variable: Explained, partners: list[Partner], targets: list[float]) -> dict[str, float]:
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


def _deviation_for(variable: Explained, partner: Partner) -> float:
    """The variable's scores are those within a facies, where a partner that goes with the facies varies less."""
    if not _goes_with_facies(variable, partner):
        return partner_deviation(partner)
    column = column_of(variable, partner)
    groups = [column[rows & np.isfinite(column)] for rows in _facies_rows(variable).values()]
    deviations = np.concatenate([np.empty(0), *(group - group.mean() for group in groups if len(group) > 1)])
    return float(deviations.std()) if deviations.any() else 1.0


def _sample_correlation(first: Array, second: Array, weights: Array) -> float | None:
    both = np.isfinite(first) & np.isfinite(second)
    if both.sum() < _FEWEST_PAIRS or not (np.ptp(first[both]) and np.ptp(second[both])):
        return None
    return weighted_correlation(first[both], second[both], weights[both])


def _anomalies(variable: Explained) -> Array:
    """Give the values as they would be without a known trend, since a correlation is that of what is left."""
    return variable.transform.backward(variable.scores) if variable.trend else variable.samples.values


def _target(variable: Explained, partner: Partner) -> float:
    """Within facies, the samples' correlation is that of the scores. Otherwise a parent's is that of the values."""
    if partner.correlation is not None:
        _warn_if_contradicted(variable, partner, partner.correlation)
        return partner.correlation
    own, other = variable.residuals, column_of(variable, partner)
    if variable.by_facies:
        other = other - _facies_means(variable, other)
    elif parent := partner.variable:
        own, other = _anomalies(variable), np.r_[_anomalies(parent), np.nan][rows_in(parent.places, variable.places)]
    if (found := _sample_correlation(own, other, variable.samples.weights)) is None:
        raise InputError(
            f"{np.isfinite(other).sum()} samples have both variables, too few or too alike to give a correlation with "
            f'{partner.term.label}. Give it with correlation, or set histogram_uncertainty = "posterior".'
        )
    return found


def _warn_if_contradicted(variable: Explained, partner: Partner, given: float) -> None:
    """The realizations' own correlation is checked only where there are no facies. This is Fisher's z test."""
    if not (variable.by_facies and partner.variable):
        return
    other = column_of(variable, partner)
    found = _sample_correlation(variable.scores, other - _facies_means(variable, other), variable.samples.weights)
    if found is not None and abs(found - given) > _NOTABLE_GAP:
        gap = np.ptp(np.arctanh(np.clip([found, given], -LARGEST_CORRELATION, LARGEST_CORRELATION)))
        if gap * np.sqrt(np.isfinite(other).sum() - 3) > _STANDARD_ERRORS:
            warn(
                f"within the facies, the samples correlate with {partner.term.label} at {found:.2f}. They prevail, "
                f"so {given:g} will not be reached."
            )


def _commonest_facies(variable: Explained) -> float:
    counts = {code: rows.sum() for code, rows in _facies_rows(variable).items()}
    return max(counts, key=counts.__getitem__, default=np.nan)


def _of_scores(variable: Explained, partner: Partner, target: float) -> float:
    """Give the correlation of the scores at which the values have the target."""
    is_of_scores = variable.by_facies and (partner.correlation is None or _goes_with_facies(variable, partner))
    if (parent := partner.variable) is None or is_of_scores:
        return float(np.clip(target, -LARGEST_CORRELATION, LARGEST_CORRELATION))
    code = _commonest_facies(variable)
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


def _among_partners(variable: Explained, partners: list[Partner]) -> Array:
    """Give the correlation matrix of the partners' scores."""
    matrix = np.eye(len(partners))
    columns = [column_of(variable, partner) for partner in partners] if len(partners) > 1 else []
    if not variable.section.is_inferred:
        columns = [column - _facies_means(variable, column) for column in columns]
    for row, column in zip(*np.tril_indices(len(partners), -1), strict=True):
        found = _sample_correlation(columns[row], columns[column], variable.samples.weights)
        # Given correlations are the field's, and so must these be, where the field can tell.
        if found is None or partners[row].correlation is not None:
            found = _field_correlation(variable, partners[row], partners[column], found or 0.0)
        matrix[row, column] = matrix[column, row] = found
    return matrix


def _field_correlation(variable: Explained, first: Partner, second: Partner, otherwise: float) -> float:
    if isinstance(first.term, OnGrid) and isinstance(second.term, OnGrid) and variable.domain:
        cells = variable.domain.some_cells(_CELLS)
        return float(np.nan_to_num(np.corrcoef(first.term.at(cells), second.term.at(cells))[0, 1]))
    for child, other in ((first, second), (second, first)):
        terms = child.variable.terms if child.variable else ()
        is_known = child.variable is not None and not child.variable.section.is_inferred
        if child.variable and [t.label for t in terms if not (is_known and isinstance(t, InCategory))] == [
            other.term.label
        ]:
            return child.variable.coefficients[-1] * partner_deviation(other) / partner_deviation(child)
    return otherwise


def _regress(among: Array, correlations: Array) -> tuple[Array, float]:
    """Give the weights of standardized partners, and the share of the variance that they explain."""
    weights = np.linalg.pinv(among, 1e-3, hermitian=True) @ correlations if len(among) else correlations
    explained = float(weights @ correlations)
    if explained < 0 or explained > LARGEST_CORRELATION**2 + 1e-12:
        listed = ", ".join(f"{value:.2f}" for value in correlations)
        raise InputError(f"no variable can have the correlations {listed} with these partners at once. Lower them.")
    return weights, explained


def _with_residuals(variable: Explained) -> Explained:
    """The variogram is that of what the grids leave unexplained, scaled back up to the variance of the scores."""
    pairs = [pair for pair in zip(variable.terms, variable.coefficients, strict=True) if isinstance(pair[0], OnGrid)]
    if not pairs or not len(variable.samples):
        return variable
    left = variable.residuals - sum(coefficient * term.at(variable.places) for term, coefficient in pairs)
    left = left - _facies_means(variable, left)
    return replace(variable, residuals=left * variable.residuals.std() / (left.std() or 1.0))
