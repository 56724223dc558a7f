"""What a history makes of the static model's totals. Each realization takes those of its origin."""

import numpy as np

from geodask.engine.results import Results
from geodask.forecast.outlook import MOST_RECOVERY, Outlook, Question
from geodask.model.units import (
    FORECAST_VOLUMES,
    IN_PLACE,
    OVERLAP,
    PARTS,
    PERCENTILES,
    VOLUME_UNIT,
    only_by_scenario,
    total_title,
)
from geodask.numerics.arrays import Array
from geodask.store.run import GIVEN_HISTORY, VOLUMETRIC
from geodask.store.sampling import KNOWN_ERRORS
from geodask.store.summary import describe_total, nearest_realizations
from geodask.store.writing import Group

_GOES_WITH = {"in_place": "solution_gas", "free_gas": "condensate"}
_ROUNDING = 1e-12
_WITHIN = [kind for kind in PARTS if kind != "scenario"]


def where_given(total: str, results: Results) -> Array | None:
    """Give a total of the static model, with NaN in the scenarios that lack it."""
    if results.has_total(total):
        return results.total(total)
    by_scenario = results.groups.get("reserves", Group()).arrays.get(f"{total}_by_scenario")
    return by_scenario and np.fmax.reduce(by_scenario[1], axis=1)


def update_in_place(outlook: Outlook, question: Question, results: Results) -> dict[str, Array]:
    """Give the new totals of both fluids, and of what is dissolved in them."""
    assert outlook.held is not None
    origins, lead, totals = outlook.origins_of(question), IN_PLACE[question.fluid], dict[str, Array]()
    if question.history and "scenarios" in results.groups:
        _weigh_scenarios(origins, results)
    for name in filter(results.has_total, sorted(IN_PLACE.values(), key=lambda name: name != lead)):
        before = results.total(name)
        after = outlook.held if name == lead else before[origins]
        totals[name] = after
        if not np.array_equal(before, after):
            totals[f"{name}_volumetric"] = before
        if not np.array_equal(before, after) or np.any(origins != np.arange(len(origins))):
            _name_cases(name, after, origins, results)
        if (dissolved := where_given(other := _GOES_WITH[name], results)) is None:
            continue
        dissolved = np.where(np.isnan(dissolved[origins]), np.nan, _scaled(dissolved[origins], before[origins], after))
        if results.has_total(other):
            totals[other] = dissolved
        else:
            _replace_by_scenario(other, dissolved, origins, results)
    for name in [name for name in totals if results.has_total(name)]:
        _keep_those_of_the_cells(name, totals[name], origins, results)
        if outlook.other_origins is not None:
            results.add_finding(KNOWN_ERRORS, name, _errors(results.total(name)[outlook.other_origins]))
    return totals


def _errors(resamples: Array) -> dict[str, float]:
    figures = [resamples.mean(axis=1), *np.quantile(resamples, list(PERCENTILES.values()), axis=1)]
    return dict(zip(["mean", *PERCENTILES], np.std(figures, axis=1, ddof=1).tolist(), strict=True))


def _weigh_scenarios(origins: Array, results: Results) -> None:
    group = results.groups["scenarios"]
    group.add(GIVEN_HISTORY, "realization", names := group.arrays["scenario"][1][origins])
    for name, found in results.findings["scenarios"].items():
        found[GIVEN_HISTORY] = float(np.mean(names == name))


def _name_cases(name: str, after: Array, origins: Array, results: Results) -> None:
    """The cases become the origins whose own cells hold the new figures, since those are what is exported.

    Of origins that hold the same, it is the one that is taken most often.
    """
    taken, counts = np.unique(origins, return_counts=True)
    taken = taken[np.argsort(-counts, kind="stable")]
    cases = {
        label: int(taken[np.abs(results.total(name)[taken] - after[number]).argmin()])
        for label, number in nearest_realizations(after).items()
    }
    if name in results.findings["cases"]:
        results.findings["cases"][name] = cases
    if name == results.findings["main_total"]:
        results.cases = list(cases.values())


def _keep_those_of_the_cells(name: str, after: Array, origins: Array, results: Results) -> None:
    """An export works a realization's fluids out from these."""
    if np.array_equal(results.total(name), after) and np.array_equal(origins, np.arange(len(origins))):
        return
    for path, array in (("totals", name), ("volumes", name), ("reserves", f"{name}_by_compartment")):
        if array in (arrays := results.groups[path].arrays):
            results.groups.setdefault(f"{VOLUMETRIC}/{path}", Group()).arrays[array] = arrays[array]


def _scaled(values: Array, before: Array, after: Array) -> Array:
    """Scale each realization's values as its total changes. One that had none takes the usual shares."""
    before, after = (own.reshape(-1, *[1] * (values.ndim - 1)) for own in (before, after))
    usual = np.nansum(values, axis=0) / max(before.sum(), 1e-30)
    return np.asarray(np.where(before > 0, values * (after / np.maximum(before, 1e-30)), usual * after))


def _spilled(values: Array, limits: Array, totals: Array) -> Array:
    """What a part cannot give goes to the others by their shares, or by their room where they have no share."""
    for _ in range(values.shape[1]):
        values = np.minimum(values, limits)
        if not np.any((lacking := totals - values.sum(axis=1)) > _ROUNDING * totals):
            break
        shares = values * (values < limits)
        shares = np.where(shares.any(axis=1, keepdims=True), shares, limits - values)
        values = values + shares * (lacking / np.maximum(shares.sum(axis=1), 1e-30))[:, None]
    return np.minimum(values, limits)


def _evened(values: Array, limits: Array, even: Array) -> Array:
    """Move all the way or part of it to one factor for all, so that none passes its limit and their sums still hold."""
    needed = np.where(values > limits * (1 + _ROUNDING), (values - limits) / np.maximum(values - even, 1e-30), 0)
    return np.asarray(values + needed.max(axis=1, keepdims=True).clip(max=1) * (even - values))


def _lies_in(kind: str, label: str, name: str) -> bool:
    return f"{OVERLAP}{name}{OVERLAP}" in f"{OVERLAP}{label}{OVERLAP}" if kind == "region" else name == label


def _replace_parts(name: str, after: Array, origins: Array, results: Results, held: str | None) -> None:
    """They have the shares that they have in the origin, as far as each one's `held` total allows."""
    parts, wholes, before = results.groups["volumes"].arrays, results.groups["reserves"].arrays, results.total(name)
    if name not in parts:
        return
    dims, values, attributes = parts[name]
    values = _scaled(values[origins], before[origins], after)
    parts[name] = dims, _spilled(values, MOST_RECOVERY * parts[held][1], after) if held else values, attributes
    moved = parts[name][1] - values
    for kind in [kind for kind in _WITHIN if f"{name}_by_{kind}" in wholes]:
        (dims, values, attributes), names = wholes[f"{name}_by_{kind}"], wholes[kind][1].tolist()
        values = _scaled(values[origins], before[origins], after)
        if held:
            is_in = np.array([[_lies_in(kind, label, own) for own in names] for label in parts[kind][1].tolist()])
            own_held = wholes[f"{held}_by_{kind}"][1]
            shares = own_held / np.maximum(parts[held][1].sum(axis=1, keepdims=True), 1e-30)
            # Intervals that overlap are not among the parts.
            values += moved @ is_in if is_in.any() else shares * moved.sum(axis=1, keepdims=True)
            values = _evened(values, MOST_RECOVERY * own_held, shares * after[:, None]).clip(0)
        wholes[f"{name}_by_{kind}"] = dims, values, attributes
        for part, own in zip(names, values.T, strict=True):
            results.findings[PARTS[kind]][part][name] = describe_total(own, VOLUME_UNIT, name)


def _remove_parts(name: str, results: Results) -> None:
    results.groups["volumes"].arrays.pop(name, None)
    for kind in _WITHIN:
        results.groups["reserves"].arrays.pop(f"{name}_by_{kind}", None)
        for found in results.findings.get(PARTS[kind], {}).values():
            found.pop(name, None)


def _replace_by_scenario(name: str, after: Array, origins: Array, results: Results) -> None:
    """One that is ruled out keeps its own figures."""
    if (array := f"{name}_by_scenario") not in (arrays := results.groups["reserves"].arrays):
        return
    is_own = results.groups["scenarios"].arrays["scenario"][1][origins, None] == (names := arrays["scenario"][1])
    arrays[array] = arrays[array][0], np.where(is_own, after[:, None], np.nan), arrays[array][2]
    for scenario, rows in zip(names.tolist(), is_own.T & np.isfinite(after), strict=True):
        if rows.any():
            results.findings["scenarios"][scenario][name] = describe_total(after[rows], VOLUME_UNIT, name)


def replace_totals(totals: dict[str, Array], origins: Array, results: Results, fluid: str) -> None:
    """The `fluid` is the one that leads. Nothing says which part of the field the other comes from."""
    findings, limits = results.findings, {FORECAST_VOLUMES[fluid][0]: IN_PLACE[fluid]}
    unshared = [names[0] for other, names in FORECAST_VOLUMES.items() if other != fluid]
    for name, after in totals.items() if "reserves" in results.groups else ():
        _replace_by_scenario(name, after, origins, results)
        results.warnings[:] = [text for text in results.warnings if text != only_by_scenario(name)]
        if name in unshared or not results.has_total(name):
            _remove_parts(name, results)
        else:
            _replace_parts(name, after, origins, results, limits.get(name))
        if name.startswith("recoverable") and findings["drivers"].pop(name, None) is not None:  # of the typed factor
            findings["cases"][name] = nearest_realizations(after)
    earlier, group = results.groups.get("totals", Group()).arrays, Group()
    for name, values in totals.items():
        usual = {"units": VOLUME_UNIT, "long_name": total_title(name).lower()}
        group.add(name, "realization", values, **(earlier[name][2] if name in earlier else usual))
    results.groups["totals"] = Group({name: array for name, array in earlier.items() if name not in totals})
    results.add_totals(group, are_headline=True)
