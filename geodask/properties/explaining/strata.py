"""A variable has a histogram for each stratum: a facies, or a class of a parent's values.

One straight line between scores cannot hold two rock types, a spike or a bend. So the samples are cut where their
relation to a parent breaks, and each stratum has its own level and its own slope. One residual serves them all.
"""

from dataclasses import replace

import numpy as np

from geodask.errors import InputError
from geodask.inference.cuts import likeliest_breaks
from geodask.model.mixed_scores import unexplained
from geodask.model.open_scores import OpenScore, has_spike
from geodask.model.samples import rows_in
from geodask.model.transforms import NormalScore, Stretched, Transform
from geodask.numerics.arrays import Array
from geodask.numerics.noise import generator
from geodask.properties.blocking.transforms import open_scores
from geodask.properties.explaining.facies import (
    deviations_within,
    is_constant,
    part_name,
    taking,
    tell_of_borrowing,
    transform_within,
)
from geodask.properties.explaining.partners import Partner, column_of, ranked_parent
from geodask.properties.steps import Explained
from geodask.simulation.gaussian_field import ByFacies, Cut
from geodask.simulation.terms import InCategory, Parent, RankedParent, SlopeInStrata, Term, TrendInFacies

# Where more of the samples lack their parent, it is worth drawing the parent there, which takes one straight line.
_MOST_LACKING = 0.1
_SLOPES_DIFFER_BY = 0.4


def with_strata(
    variable: Explained, facies: Explained | None, codes: Array, partners: list[Partner], seed: int
) -> tuple[Explained, list[Partner]]:
    """Give the variable with its transforms and its strata's terms, and the partners that are still to become terms.

    `codes` are the samples' facies, and 0 if there are none.
    """
    is_open = isinstance(variable.transform, OpenScore)
    may_bend = is_open or (
        facies and isinstance(variable.transform, NormalScore) and not variable.section.match_histogram
    )
    parents = [partner for partner in partners if may_bend and partner.sampled and partner.correlation is None]
    values = np.reshape([_values_at(variable, parent) for parent in parents], (len(parents), len(codes))).T
    known = [0.0] if facies is None or facies.codes is None else facies.codes.tolist()
    cuts, strata = _cuts(variable, [parent.term.label for parent in parents], values, codes, known)
    if not (cuts or _go_by_values(parents, values, facies)):
        parents, values = [], values[:, :0]
    others = [partner for partner in partners if not any(partner is parent for parent in parents)]
    ranked = [ranked_parent(parent.sampled) for parent in parents if parent.sampled]
    columns = [np.interp(each, *term.table) for each, term in zip(values.T, ranked, strict=True)]
    columns += [column_of(variable, partner) for partner in others]
    design = np.reshape(columns, (len(columns), len(codes))).T
    if facies is None and not cuts:
        if is_open and design.size:
            whole, scores = open_scores(
                variable.section, variable.samples, generator(seed, variable.name, "ties"), design
            )
            variable = replace(variable, transform=whole, scores=scores, residuals=scores)
        plain = [parent._replace(term=term) for parent, term in zip(parents, ranked, strict=True)]
        return variable, plain + others
    _check_keys(variable, cuts)
    known += [cut.upper for cut in cuts]
    source = f"strata/{variable.name}" if cuts or facies is None else facies.name
    transforms, scores = _transforms(variable, strata, known, design, seed)
    terms: list[Term] = [*_levels(variable, facies, source, cuts, strata, known)]
    known_part = np.zeros(len(scores))
    if ranked:
        # Without the posterior, the other partners later explain what these leave.
        design = design if is_open else design[:, : len(ranked)]
        transforms, scores, slopes = _with_slopes(transforms, scores, strata, design, len(ranked))
        known_part = known_part if is_open else np.sum([column for column, _ in slopes], axis=0)
        for term, (column, lines) in zip(ranked, slopes, strict=True):
            terms.append(
                SlopeInStrata(term.label, variable.places, column, term.table, facies=source, codes=strata, lines=lines)
            )
    if trend := variable.trend:
        factors = {code: each.factor for code, each in transforms.items() if isinstance(each, Stretched)}
        trend = TrendInFacies(
            trend.label, trend.values, True, facies=source, factors=factors, cells=variable.places, codes=strata
        )
        scores = scores if variable.section.is_inferred else scores - trend.at(variable.places)
    if facies:
        tell_of_borrowing(facies, codes)
    by_facies = ByFacies(source, transforms, facies.name if facies else None, tuple(cuts), strata)
    # The scores of a constant stratum, such as calcite, say nothing of the residual.
    varies = np.isin(strata, [code for code, transform in transforms.items() if not is_constant(transform)])
    varies |= varies.sum() < 2
    variable = replace(variable, scores=scores, terms=tuple(terms), by_facies=by_facies, trend=trend)
    return replace(taking(variable, varies), residuals=(scores - known_part)[varies]), others


def _values_at(variable: Explained, parent: Partner) -> Array:
    assert parent.sampled is not None
    return np.asarray(np.r_[parent.sampled.samples.values, np.nan][rows_in(parent.sampled.places, variable.places)])


def _go_by_values(parents: list[Partner], values: Array, facies: Explained | None) -> bool:
    """A parent's scores serve for one straight line. Within a spike they are drawn by lot, and explain nothing."""
    lacking = np.isnan(values).mean(axis=0)
    if any(
        isinstance(each.term, Parent) and share > _MOST_LACKING for each, share in zip(parents, lacking, strict=True)
    ):
        return False
    return facies is not None or any(
        isinstance(each.term, RankedParent) or (each.sampled and has_spike(each.sampled.samples.values))
        for each in parents
    )


def _check_keys(variable: Explained, cuts: list[Cut]) -> None:
    section = variable.section
    if cuts and not section.within and section.prior and (section.prior.mean or section.prior.std):
        raise InputError(
            f"prior: the samples above and below a {cuts[0].parent} of {cuts[0].threshold:.3g} each have their own "
            "mean and std, so one for all cannot be given. Remove them."
        )


def _cuts(
    variable: Explained, names: list[str], parents: Array, codes: Array, known: list[float]
) -> tuple[list[Cut], Array]:
    """Give the cuts of every facies, and each sample's stratum."""
    cuts, strata, values = list[Cut](), codes.astype(float), variable.samples.values
    is_paired = np.isfinite(parents).all(axis=1)
    for code in known if names else ():
        rows, own = (codes == code) & is_paired, [code]
        for number, found in likeliest_breaks(values[rows], parents[rows]):
            own.append(max(known) + 1 + len(cuts))
            cuts.append(Cut(own[number], names[found.parent], found.threshold, own[-1]))
            strata[rows & (strata == own[number]) & (parents[:, found.parent] > found.threshold)] = own[-1]
        # A sample that lacks its parent joins the stratum of the one that is nearest to it in value.
        for row in np.flatnonzero((codes == code) & ~is_paired) if len(own) > 1 else ():
            strata[row] = strata[rows][np.abs(values[rows] - values[row]).argmin()]
    return cuts, strata


def _transforms(
    variable: Explained, strata: Array, known: list[float], design: Array, seed: int
) -> tuple[dict[float, Transform], Array]:
    scores, transforms, deviations = np.zeros(len(strata)), {}, deviations_within(variable, strata)
    for code in known:
        rows, random = strata == code, generator(seed, part_name(variable.name, code), "ties")
        samples = variable.samples.take(rows)
        transforms[code], scores[rows] = transform_within(variable, samples, deviations, random, design[rows])
    return transforms, scores


def _levels(
    variable: Explained, facies: Explained | None, source: str, cuts: list[Cut], strata: Array, known: list[float]
) -> list[InCategory]:
    labels = {code: [f"{facies.name} {facies.name_of(code)}"] if facies else [] for code in known}
    for cut in cuts:
        labels[cut.upper] = [*labels[cut.code], f"{cut.parent} > {cut.threshold:.4g}"]
        labels[cut.code] = [*labels[cut.code], f"{cut.parent} ≤ {cut.threshold:.4g}"]
    are_cut = {code for cut in cuts for code in (cut.code, cut.upper)}

    def cells(code: float) -> Array:
        if facies is None or code in are_cut:
            return np.asarray(variable.places[strata == code])
        return np.asarray(facies.places[facies.samples.values == code])

    return [InCategory(", ".join(labels[code]), source, code, cells(code)) for code in known]


def _with_slopes(
    transforms: dict[float, Transform], scores: Array, strata: Array, design: Array, parents: int
) -> tuple[dict[float, Transform], Array, list[tuple[Array, dict[float, tuple[float, float]]]]]:
    """Give each parent's term at the samples, and its centre and slope in each stratum.

    The slopes are held toward the one that all the strata share. The scores are stretched, so that every stratum leaves
    a residual of the same size, however much of it the parents explain.
    """
    groups = {code: np.flatnonzero(strata == code) for code, each in transforms.items() if not is_constant(each)}
    groups = {code: rows for code, rows in groups.items() if len(rows)}
    standard, moments, centred = np.zeros_like(design), {}, scores.copy()
    for code, rows in groups.items():
        centred[rows] -= scores[rows].mean()
        standard[rows], moments[code] = _standardized(design[rows], centred[rows])
    shared = np.linalg.solve(standard.T @ standard + np.eye(design.shape[1]), standard.T @ centred)
    transforms, scores, columns = dict(transforms), scores.copy(), np.zeros((len(scores), parents))
    lines: list[dict[float, tuple[float, float]]] = [{} for _ in range(parents)]
    for code, rows in groups.items():
        x, y, transform = standard[rows], centred[rows], transforms[code]
        assert isinstance(transform, NormalScore)
        scatter = ((unexplained(x, y) ** 2).sum() + 1) / max(len(y) - x.shape[1], 1)
        hold = scatter / _SLOPES_DIFFER_BY**2
        slopes = np.linalg.solve(x.T @ x + hold * np.eye(len(shared)), x.T @ y + hold * shared)
        explained = min((x @ slopes).var() / (y.var() or 1.0), 1 - 1 / len(y))
        factor = float(1 - explained) ** -0.5
        transforms[code] = (
            transform.stretched(factor) if isinstance(transform, OpenScore) else Stretched(transform, 1 / factor)
        )
        scores[rows] = factor * scores[rows]
        columns[rows] = factor * (x * slopes)[:, :parents]
        for line, slope, (centre, deviation) in zip(lines, slopes, moments[code], strict=False):
            line[code] = centre, factor * slope / deviation
    return transforms, scores, list(zip(columns.T, lines, strict=True))


def _standardized(design: Array, scores: Array) -> tuple[Array, list[tuple[float, float]]]:
    """Give the columns with a mean of 0 and a deviation of 1, and what these were. The scores stand in for a gap."""
    standard, moments = np.zeros_like(design), []
    for column, out in zip(design.T, standard.T, strict=True):
        known = np.isfinite(column)
        if np.count_nonzero(known) < 2 or np.ptp(column[known]) < 1e-6:
            moments.append((0.0, np.inf))
            continue
        moments.append((float(column[known].mean()), float(column[known].std())))
        out[known] = (column[known] - moments[-1][0]) / moments[-1][1]
        out[~known] = scores[~known] * (out[known] @ scores[known]) / (scores[known] @ scores[known] or 1.0)
    return standard, moments
