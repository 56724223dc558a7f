"""The checks against the logs, and the caveats that stand beside the headline figure."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from geodask.engine.checks import Check
from geodask.engine.products import Product
from geodask.engine.results import Run
from geodask.engine.tiles.job import TileWork
from geodask.errors import abbreviate
from geodask.fluids.compartments import sections_of
from geodask.kriging.fields import values_at
from geodask.numerics.arrays import Array
from geodask.numerics.lanes import LANES
from geodask.properties.readings.logs import Logs
from geodask.properties.steps import Blocked
from geodask.reserves.audit import BATCHES
from geodask.reserves.legs import OIL
from geodask.reserves.terms import Constant, Drawn, Given
from geodask.reserves.traps import LEVELS, Filled
from geodask.reserves.volumes import Volumes
from geodask.volumes.audit.logged import InLogs, audited_logs, oil_in_logs
from geodask.volumes.booking import Booking
from geodask.volumes.reservoir import Reservoir

_SUBJECT = "raw logs"
# Misses as shares: of all the wells' oil, of one well's, and of the field's beyond what its spread explains.
_ALL_WELLS, _ONE_WELL, _FIELD = 0.05, 0.15, 0.05
# A contact contradicts a well if it misses by so many metres, above its oil or below its water, this often.
_SLACKS, _OFTEN = (0.5, 3.0), 0.025


@dataclass(frozen=True, eq=False)
class LogAudit(Product):
    booking: Booking
    logs: Logs | None
    in_logs: InLogs | None

    @classmethod
    def of(cls, booking: Booking) -> "LogAudit":
        logs, contacts = audited_logs(booking.reservoir), booking.reservoir.fluids.contacts
        return cls(booking, logs, oil_in_logs(logs, contacts.depths(logs, 0.5), booking) if logs else None)

    def tile_work(self) -> TileWork:
        return TileWork(derived=[self.in_logs.audit] if self.in_logs else [])

    def add_results(self, run: Run) -> None:
        volumes, reservoir, in_logs = self.booking.volumes, self.booking.reservoir, self._with_the_fills_found(run)
        checks = [*_of_the_contacts(run, volumes, reservoir)]
        if in_logs and in_logs.oil.any():
            checks += [_of_the_wells(run, in_logs), *_of_the_field(run, in_logs, reservoir)]
        run.results.add_checks(checks)
        failed = [f"Failed check: {check.finding}." for check in checks if check.passed is False]
        run.results.findings["caveats"] = [*failed, *_stand_ins(run, volumes, reservoir)]

    def _with_the_fills_found(self, run: Run) -> InLogs | None:
        contacts, volumes = self.booking.reservoir.fluids.contacts, self.booking.volumes
        if not (self.logs and self.in_logs and volumes.traps):
            return self.in_logs
        levels, numbers = contacts.depths(self.logs, 0.5), contacts.compartments_at(self.logs)
        for number, terms in enumerate(volumes.terms):
            if isinstance(trap := terms.get("contact"), Filled):
                levels[numbers == number] = volumes.down * np.median(run.sums[f"trap/{trap.name}"][:, -1])
                for well, level in zip(
                    trap.sightings.wells, run.sums[f"trap/{trap.name}"].T[: -len(LEVELS)], strict=True
                ):
                    is_own = (track.names == well)[track.wells] if (track := self.logs.track) else False
                    levels[(numbers == number) & is_own] = volumes.down * np.median(level)
        return oil_in_logs(self.logs, levels, self.booking)


def _held(in_logs: InLogs) -> str:
    return "hydrocarbons" if in_logs.has_saturation else "pore volume"


def _of_the_wells(run: Run, in_logs: InLogs) -> Check:
    found = run.sums["audit/wells"][: BATCHES * LANES].mean(axis=0)
    logged = np.bincount(in_logs.audit.logged.wells, in_logs.oil)
    of_all = abs(found.sum() / logged.sum() - 1)
    misses = np.abs(found - logged) / np.maximum(logged, logged.mean()) * _ALL_WELLS / _ONE_WELL
    finding = f"the wells' cells hold {found.sum() / logged.sum():.0%} of the {_held(in_logs)} in their logs"
    if misses.max() > max(of_all, _ALL_WELLS):
        worst = misses.argmax()
        finding = f"{in_logs.names[worst]} has {found[worst]:.3g} of {_held(in_logs)}, and its logs {logged[worst]:.3g}"
    mend = "Check the contacts, the compartments and any given curves."
    return Check(_SUBJECT, "in the wells", max(of_all, float(misses.max())), _ALL_WELLS, finding, mend)


def _of_the_field(run: Run, in_logs: InLogs, reservoir: Reservoir) -> Iterator[Check]:
    """The field is weighted to the wells' zones and heights."""
    rock, oil = (run.sums[f"audit/{name}"][: BATCHES * LANES] for name in ("rock", "oil"))
    is_compared = np.all(rock > 0, axis=0)[in_logs.classes] & (in_logs.above > 0)
    wells, logged = in_logs.audit.logged.wells[is_compared], in_logs.oil[is_compared]
    if not logged.any():
        return
    classes = in_logs.classes[is_compared]
    expected = oil[:, classes] / rock[:, classes] * in_logs.above[is_compared]
    ratios = expected.sum(axis=1) / logged.sum()
    own, usual = (np.bincount(wells, each, in_logs.audit.wells) for each in (logged, expected.mean(axis=0)))
    finding = f"at the wells' heights, the field holds {ratios.mean():.0%} of the {_held(in_logs)} that their logs show"
    mend = "Check within, correlate_with, and any given means, proportions and curves."
    limit = (
        _FIELD + float(ratios.std()) / 2 + _leeway(own, usual * own.sum() / max(usual.sum(), 1e-30), in_logs, reservoir)
    )
    yield Check(_SUBJECT, "in the field", float(abs(ratios.mean() - 1)), limit, finding, mend)


def _leeway(own: Array, usual: Array, in_logs: InLogs, reservoir: Reservoir) -> float:
    """Give how far the field may rightly be from the mean of its wells, by how far each is from what is `usual`.

    That is their standard error, and what weighting them by area changes. With seismic, a trend or an analogue, the
    wells need not be typical at all.
    """
    spread = np.sqrt(np.sum((own - usual) ** 2) / np.sum(own**2))
    if any(map(_is_guided, reservoir.properties.inferred.values())):
        return float(2 * spread + _FIELD)
    logged, domain = in_logs.audit.logged, reservoir.framework.domain.areal()
    steps = domain.grid.steps[:2]
    nearest = KDTree(logged.cells[:, :2] * steps).query(domain.some_cells(1000)[:, :2] * steps)[1]
    weights = np.bincount(logged.wells[nearest], minlength=len(own))
    by_area = float(weights @ own) / max(float(weights @ usual), 1e-30)
    return float(1.5 * spread / np.sqrt(np.count_nonzero(usual)) + abs(by_area - 1))


def _is_guided(variable: Blocked) -> bool:
    keys = variable.section
    return bool(variable.secondaries or variable.probability_maps or keys.mean or keys.proportions or keys.prior)


def _of_the_contacts(run: Run, volumes: Volumes, reservoir: Reservoir) -> Iterator[Check]:
    sightings = reservoir.fluids.contacts.sightings
    for number, terms in enumerate(volumes.terms):
        seen, term = sightings.where(sightings.compartments == number), terms.get("contact")
        seen = seen.where(reservoir.framework.domain.areal().holds(np.pad(seen.columns, ((0, 0), (0, 1)))))
        cells = np.pad(seen.columns, ((0, 0), (0, 1)))
        if isinstance(term, Filled):  # a dry well may lie in another closure
            seen = seen._replace(water=np.where(np.isfinite(seen.shows), seen.water, np.inf))
            places = {well: place for place, well in enumerate(term.sightings.wells)}
            levels = run.sums[f"trap/{term.name}"][:, [places.get(well, -1) for well in seen.wells] or [-1]]
        elif isinstance(term, Drawn | Constant):
            levels = np.c_[term.draws(run.realizations) if isinstance(term, Drawn) else [term.value]]
        elif isinstance(term, Given):
            levels = values_at(term.values, cells)[None]
        else:
            continue
        where = f" of {volumes.compartments.names[number]}" if volumes.compartments else ""
        depths, worst = volumes.down * levels, None
        sides = (
            ("hydrocarbons down", "above", seen.pay, seen.pay - depths),
            ("water in good rock up", "below", seen.water, depths - seen.water - seen.most_entry),
        )
        for (what, side, sighted, misses), slack in zip(sides, _SLACKS, strict=True):
            if np.isfinite(sighted).any():
                share, row = float(np.mean(misses.max(axis=1) * volumes.metres > slack)), misses.mean(axis=0).argmax()
                finding = (
                    f"{seen.wells[row]} found {what} to {volumes.down * sighted[row]:.0f}, and the contact{where} lies "
                    f"{side} that in {share:.0%} of the realizations"
                )
                worst = max(worst or (share, finding), (share, finding), key=lambda each: each[0])
        if worst:
            mend = "Move it, give it a distribution, or give that well its own compartment."
            yield Check(_SUBJECT, f"contact{where}", worst[0], _OFTEN, worst[1], mend)


def _stand_ins(run: Run, volumes: Volumes, reservoir: Reservoir) -> Iterator[str]:
    reserves, names = reservoir.reserves, reservoir.fluids.names
    sections = sections_of(reserves, volumes.compartments)
    has_oil = [run.sums[f"volume/{OIL.chain[0]}"].reshape(-1, *volumes.shape)[:, :, n].any() for n in range(len(names))]
    effects = {
        "contact": "No contact is given{}, so all the rock counts as hydrocarbons.",
        "water_saturation": "No water saturation is given{}, so Sw is taken as 0.",
        "formation_volume_factor": "No formation volume factor is given{}, so Bo is taken as 1.",
    }
    for key, effect in effects.items():
        matters = has_oil if key == "formation_volume_factor" else [True] * len(names)
        lacking = [
            name
            for name, own, counts in zip(names, sections, matters, strict=True)
            if counts and key not in reserves.model_fields_set and dict(own)[key] is None
        ]
        if lacking:
            yield effect.format(f" for {abbreviate(lacking)}" if len(lacking) < sum(matters) else "")
    if exact := reservoir.framework.exact_horizons:
        where = " away from the faults" if reservoir.framework.faulting else ""
        yield f"The range has no error for {abbreviate(exact)}, taken as mapped{where}."
    if assumed := reservoir.framework.assumed_horizons:
        yield f"The error of {abbreviate(assumed)} is a rule of thumb: no pick tells it, and no std is given."
