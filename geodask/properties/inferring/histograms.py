"""The histogram that one draw of the coefficients and the scale stands for, were the field without end."""

import numpy as np
from scipy.special import ndtri

from geodask.kriging.fields import values_at
from geodask.numerics.arrays import Array
from geodask.numerics.noise import generator
from geodask.properties.steps import Inferred
from geodask.simulation.terms import InCategory, Parent, RankedParent, SlopeInStrata, TrendInFacies

NODES = 400


def histogram_values(variable: Inferred, coefficients: Array, scales: Array) -> Array:
    """Give (draw, NODES) equally likely values. Grids vary as they do over the field, and the rest as in the wells."""
    random, codes = generator(0, "histogram"), np.full(NODES, np.nan)
    normal = ndtri((np.arange(NODES) + 0.5) / NODES)
    if variable.by_facies:
        codes = random.permutation(_evenly(variable.by_facies.sampled))
    cells = np.resize(variable.domain.some_cells(NODES), (NODES, 3)) if variable.domain else np.zeros((NODES, 3))
    columns = []
    for term in variable.terms:
        if isinstance(term, InCategory):
            columns.append(codes == term.code)
        elif isinstance(term, SlopeInStrata):
            columns.append(np.zeros(NODES))
            for code in np.unique(codes):
                own = term.scores[term.codes == code]
                columns[-1][codes == code] = random.permutation(_evenly(own, int((codes == code).sum())))
        elif isinstance(term, Parent | RankedParent):
            columns.append(random.permutation(_evenly(term.scores) if len(term.scores) else normal))
        elif isinstance(term, TrendInFacies):
            columns.append(values_at(term.values, cells) * term.gains(codes))
        else:
            columns.append(term.at(cells))
    scores = coefficients.T @ np.array(columns, dtype=float) + scales[:, None] * random.permutation(normal)
    if not variable.by_facies:
        return variable.transform.backward(scores)
    for code, transform in variable.by_facies.transforms.items():
        transform.backward_in_place(own := np.ascontiguousarray(scores[:, codes == code], dtype=np.float32))
        scores[:, codes == code] = own
    return np.asarray(scores)


def _evenly(values: Array, count: int = NODES) -> Array:
    return np.quantile(values, (np.arange(count) + 0.5) / count, method="inverted_cdf")
