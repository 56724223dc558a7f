"""Leaving out each well in turn, and holding its figures against what the others predict."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from geodask.errors import InputError, counted, warn
from geodask.uncertainty.coverage import NARROW, WIDE, Scored, coverage_of, score
from geodask.validation.figures import Figure, figures_of
from geodask.validation.folds import deal_folds
from geodask.validation.observations import observations_of
from geodask.validation.predictions import predict
from geodask.validation.wells import Dealt, Wells

# The chance of a false alarm: for all the figures together, and for each kind of them.
_LEVEL, _LEVEL_OF_A_KIND = 0.04, 0.005
_NO_RANGE = "nothing that they measured has a range. Nor has a pick that its surface already passes through."
_MENDS = {
    NARROW: 'Shorten the variogram, raise the horizons\' std, or set histogram_uncertainty = "posterior".',
    WIDE: "Lower the variogram's sill or nugget, or the horizons' std.",
}

Tested = dict[str, list[tuple[Figure, Scored]]]


def blind_test(scenarios: Dealt, folds: int | None, announce: Callable[[str], None]) -> dict[str, Any]:
    """With more wells than `folds`, several are left out at a time."""
    wells, seen = next(iter(scenarios)), [observations_of(each) for each in scenarios]
    observed = {name: own for name, own in seen[0].items() if all(name in x and len(x[name].cells) for x in seen)}
    if len(wells.names) < 2 or not observed:
        raise InputError(
            f"{wells.whole.source.path}: the test needs two wells or more, and picks or logs in active cells "
            f"of their own. There are {counted(len(wells.names), 'well')}, {len(observed)} with those."
        )
    spacing = wells.framework.domain.grid.spacing[:2]
    groups = deal_folds({name: own.cells[:, :2].mean(axis=0) * spacing for name, own in observed.items()}, folds)
    tested: Tested = {}
    refusals: dict[str, str] = {}
    for number, group in enumerate(groups, 1):
        announce(f"Without {group[0] if len(group) == 1 else counted(len(group), 'well')} ({number} of {len(groups)})")
        try:
            others = [_without(group, each) for each in scenarios]
        except InputError as error:
            refusals |= dict.fromkeys(group, str(error))
            continue
        figures: dict[str, list[list[Figure]]] = {name: [] for name in group}
        for (each, count), rest, own in zip(scenarios.items(), others, seen, strict=True):
            predicted = predict(rest, np.unique(np.vstack([own[name].cells for name in group]), axis=0), count)
            for name in group:
                figures[name].append(list(figures_of(own[name], predicted, each.whole)))
        for name in group:
            scored = [(each, score(each.truth, each.predicted)) for each in _pooled(*figures[name])]
            tested[name] = [pair for pair in scored if pair[1].tests_anything]
    if not any(tested.values()):
        reason = next(iter(refusals.values()), _NO_RANGE)
        raise InputError(f"no well can be tested against the others: {reason}")
    for name, reason in refusals.items():
        warn(f"{name} is not tested, since the study does not run without it: {reason}")
    found = _described({name: tested[name] for name in observed if tested.get(name)})
    return found | {"left_out_together": max(map(len, groups))}


def _without(group: list[str], wells: Wells) -> Wells:
    others = wells.without(group)
    if lacking := set(wells.whole.properties.readings.sections) - set(others.whole.properties.readings.sections):
        raise InputError(f"the other wells give no {min(lacking)}.")
    return others


def _pooled(first: list[Figure], *others: list[Figure]) -> Iterator[Figure]:
    """Give the figures that every scenario predicts. Each may read the logs in its own way, so its errors count."""
    for figure in first:
        alike = [next((each for each in own if each[:3] == figure[:3]), None) for own in others]
        if all(alike):
            shifted = (each.predicted - each.truth + figure.truth for each in alike if each)
            yield figure._replace(predicted=np.concatenate([figure.predicted, *shifted]))


def _described(tested: Tested) -> dict[str, Any]:
    def covered(level: float, kind: str | None = None) -> dict[str, Any]:
        wells = [[scored for each, scored in own if kind in (None, each.kind)] for own in tested.values()]
        return coverage_of(wells, level)._asdict()

    kinds = dict.fromkeys(each.kind for own in tested.values() for each, _ in own)
    overall, by_kind = covered(_LEVEL), {kind: covered(_LEVEL_OF_A_KIND, kind) for kind in kinds}
    subjects = {"": overall} | {f" of {kind}": each for kind, each in by_kind.items()}
    for subject, found in subjects.items():
        if found["verdict"] in _MENDS and (len(kinds) > 1 or not subject):
            warn(
                f"check failed: the ranges{subject} are {found['verdict']}. They hold {found['coverage']:.0%} of "
                f"{counted(found['figures'], 'blind figure')}. {_MENDS[found['verdict']]}"
            )
    verdicts = [each["verdict"] for each in (overall, *by_kind.values())]
    return overall | {
        "verdict": next((verdict for verdict in verdicts if verdict in _MENDS), overall["verdict"]),
        "kinds": by_kind,
        "wells": [{"name": name, "figures": [_row(*pair) for pair in own]} for name, own in tested.items()],
    }


def _row(figure: Figure, scored: Scored) -> dict[str, Any]:
    row = {"kind": figure.kind, "part": figure.part, "unit": figure.unit, "truth": figure.truth}
    return row | dict(zip(("P90", "P50", "P10"), scored.cases.tolist(), strict=True)) | {"inside": scored.is_inside}
