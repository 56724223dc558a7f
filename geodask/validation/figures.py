"""The figures of one well, each worked out in the same way from its logs and from every realization."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, cast

import numpy as np

from geodask.fluids.sighting import ANY_OIL
from geodask.kriging.fields import values_at
from geodask.model.samples import rows_in
from geodask.numerics.arrays import Array
from geodask.pipeline import Prepared
from geodask.reserves.cells import Cells
from geodask.reserves.terms import Constant, Drawn, Multiplied, Term
from geodask.validation.observations import Log, Observed, Passage
from geodask.validation.predictions import HEIGHT, HYDROCARBONS, Predicted
from geodask.volumes.booking import Booking
from geodask.volumes.omissions import variables_of
from geodask.volumes.reservoir import Reservoir

# The share of a category among fewer cells is nearly all or nothing, which any range holds.
_FEWEST_FOR_A_SHARE = 3


class Figure(NamedTuple):
    kind: str
    part: str  # its horizon or its zone
    unit: str
    truth: float
    predicted: Array


def figures_of(observed: Observed, predicted: Predicted, whole: Prepared) -> Iterator[Figure]:
    unit = whole.inputs.unit
    for pick in observed.picks:
        yield Figure("depth", pick.horizon, unit, pick.depth, predicted.at(pick.horizon, pick.cells) @ pick.weights)
    if observed.passage and whole.booking:
        yield from _thicknesses(observed.passage, observed.logs, predicted, whole.booking)
    for log in observed.logs:
        yield from _mean_of(log, predicted)


def _mean_of(log: Log, predicted: Predicted) -> Iterator[Figure]:
    variable, drawn = log.variable, predicted.at(log.name, log.cells)
    zone = variable.in_zone.zone if variable.in_zone else ""
    if not variable.section.is_categorical:
        yield Figure(log.name, zone, variable.section.unit, float(log.values.mean()), drawn.mean(axis=1))
    elif len(log.cells) >= _FEWEST_FOR_A_SHARE:
        codes, counts = np.unique(variable.samples.values, return_counts=True)
        code = codes[counts.argmax()]
        part = f"{zone}: {variable.name_of(code)}" if zone else variable.name_of(code)
        yield Figure(f"{log.name} share", part, "", float(np.mean(log.values == code)), (drawn == code).mean(axis=1))


@dataclass(frozen=True, eq=False)
class _AlongTheWell:
    """A well's cells, in place of a volume's `Cells`. Variables are logs (cell) or realizations (realization, cell)."""

    cells: Array
    values: Mapping[str, Array]

    def variable(self, name: str) -> Array:
        return self.values[name]

    def take_from_grid(self, whole: Array, owner: Any) -> Array:
        return values_at(whole, self.cells)


def _usual(term: Term) -> Any:
    """No well measures a number that is drawn for the whole field, so its median serves on both sides."""
    if isinstance(term, Multiplied):
        return term.usual
    return Constant(float(term.distribution.quantile(np.array(0.5)))) if isinstance(term, Drawn) else term


def _rock(well: _AlongTheWell, booking: Booking) -> tuple[Array, Array, Array]:
    """Give net-to-gross after the cut-off, porosity, and 1 − Sw where that is a variable like the others."""
    volumes, found = booking.volumes, [np.zeros(1)] * 3
    numbers = volumes.compartments.at(well.cells) if volumes.compartments else np.zeros(len(well.cells))
    for number, terms in [(-1, booking.common), *enumerate(volumes.terms)]:
        if (numbers == number).any() and {"net_to_gross", "porosity"} <= set(terms):
            usual = {key: _usual(term) for key, term in terms.items()}
            porosity = usual["porosity"].at(well)
            net = volumes.cutoffs.beside(terms).net_of(usual, cast(Cells, well), porosity)
            water = terms["water_saturation"]
            is_logged = water is not volumes.by_height and variables_of([water])
            own = net, porosity, 1 - water.at(cast(Cells, well)) if is_logged else np.nan
            found = [np.where(numbers == number, new, old) for new, old in zip(own, found, strict=True)]
    return found[0], found[1], found[2]


def _logged_hydrocarbons(cells: Array, as_blocked: Array, reservoir: Reservoir) -> Array:
    """Blocking leaves the water leg out of Sw, so where there is a contact all the readings are taken."""
    found = np.broadcast_to(as_blocked, len(cells))
    for name in reservoir.reserves.variables_for("water_saturation"):
        if (logs := reservoir.readings.logs.get(name)) and logs.track:
            water = logs.mean(
                logs.fraction(name, reservoir.readings.sections[name]), np.maximum(logs.weights[name], 1e-9)
            )
            found = 1 - np.r_[water, np.nan][rows_in(logs.of_cells(logs.cells), cells)]
    return found


def _thicknesses(passage: Passage, logs: list[Log], predicted: Predicted, booking: Booking) -> Iterator[Figure]:
    """Yield the net thickness, the pore thickness and the oil column. Each is the one before it times a factor."""
    cells = passage.cells
    volumes, common = booking.volumes, list(booking.common.values())
    common = [*common, *(term for each in booking.cellwise for term in each.terms.values())]
    names = variables_of(term for term in (*volumes.having(), *common) if term is not volumes.by_height)
    logged = {name: np.full(len(cells), np.nan) for name in names}
    for log in [log for log in logs if log.name in logged]:
        rows = rows_in(log.cells, cells * [1, 1, log.variable.ndim == 3])
        logged[log.name][rows >= 0] = log.values[rows[rows >= 0]]
    for each in booking.cellwise:
        is_cellwise = ~each.is_known[cells[:, 2]].any(axis=1)
        shares = each.share_of(cast(Cells, _AlongTheWell(cells, logged)))
        logged[each.variable] = np.where(is_cellwise, shares, logged[each.variable])
    net, porosity, hydrocarbons = _rock(_AlongTheWell(cells, logged), booking)
    hydrocarbons = _logged_hydrocarbons(cells, hydrocarbons, booking.reservoir)
    drawn_net, drawn_porosity, _ = _rock(_AlongTheWell(cells, {n: predicted.at(n, cells) for n in names}), booking)
    drawn_heights = np.where(passage.is_picked, predicted.at(HEIGHT, cells), passage.heights)
    steps: tuple[tuple[str, list[str], Array, Array], ...] = (
        (
            "net thickness",
            ["net_to_gross", "net_share"] + ["porosity"] * bool(volumes.cutoffs.porosity),
            net,
            drawn_net,
        ),
        ("pore thickness", ["porosity"], porosity, drawn_porosity),
        ("oil column", [], _beyond_noise(hydrocarbons), _beyond_noise(predicted.at(HYDROCARBONS, cells))),
    )
    truth, drawn, is_known = passage.heights, drawn_heights, np.ones(len(cells), dtype=bool)
    for kind, keys, factor, drawn_factor in steps:
        truth, drawn = truth * factor, drawn * drawn_factor
        needed = [logged[name] for key in keys for name in variables_of(volumes.having(key))]
        is_known &= np.isfinite(truth + sum(needed))
        if is_known.any():
            shares = _shares_of_layers(cells[is_known, 2], passage.lengths[is_known])
            yield Figure(
                kind, "", booking.reservoir.framework.unit, float(truth[is_known] @ shares), drawn[:, is_known] @ shares
            )


def _beyond_noise(hydrocarbons: Array) -> Array:
    """A log of the water leg seldom reads exactly 1."""
    return np.where(hydrocarbons <= 1 - ANY_OIL, 0, hydrocarbons)


def _shares_of_layers(layers: Array, lengths: Array) -> Array:
    """A deviated well meets a layer in several cells, which together count as one."""
    return lengths / np.bincount(layers, lengths)[layers]
