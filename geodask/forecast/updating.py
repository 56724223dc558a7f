"""What a history makes of the static model's totals. Each realization takes those of its origin."""

import numpy as np

from geodask.engine.results import Results
from geodask.forecast.outlook import Outlook, Question
from geodask.model.units import IN_PLACE, PARTS, PERCENTILES, VOLUME_UNIT, total_title
from geodask.numerics.arrays import Array
from geodask.store.run import GIVEN_HISTORY, VOLUMETRIC
from geodask.store.sampling import KNOWN_ERRORS
from geodask.store.summary import describe_total, nearest_realizations
from geodask.store.writing import Group

_GOES_WITH = {"in_place": "solution_gas", "free_gas": "condensate"}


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
            _name_cases(name, before, after, results)
        for other in filter(results.has_total, [_GOES_WITH[name]]):
            totals[other] = _scaled(results.total(other)[origins], before[origins], after)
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


def _name_cases(name: str, before: Array, after: Array, results: Results) -> None:
    """The cases become the realizations whose own cells hold the new figures, since those are what is exported."""
    cases = {
        label: int(np.abs(before - after[number]).argmin()) for label, number in nearest_realizations(after).items()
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


def replace_totals(totals: dict[str, Array], origins: Array, results: Results) -> None:
    """The parts of a total that the static model gave have the shares that they have in its origin."""
    findings = results.findings
    for name in [name for name in totals if results.has_total(name)]:
        for path, array in [("volumes", name), *(("reserves", f"{name}_by_{kind}") for kind in PARTS)]:
            if array in (arrays := results.groups[path].arrays):
                dims, values, attributes = arrays[array]
                scaled = _scaled(values := values[origins], results.total(name)[origins], totals[name])
                if dims[1] == "scenario":
                    scaled = np.where(np.isnan(values), np.nan, totals[name][:, None])
                arrays[array] = dims, scaled, attributes
                for part, own in zip(arrays[dims[1]][1].tolist() if path == "reserves" else (), scaled.T, strict=False):
                    if len(own := own[np.isfinite(own)]):  # a scenario that is ruled out keeps its own figures
                        findings[PARTS[dims[1]]][part][name] = describe_total(own, VOLUME_UNIT, name)
        if name.startswith("recoverable") and findings["drivers"].pop(name, None) is not None:  # of the typed factor
            findings["cases"][name] = nearest_realizations(totals[name])
    earlier, group = results.groups.get("totals", Group()).arrays, Group()
    for name, values in totals.items():
        usual = {"units": VOLUME_UNIT, "long_name": total_title(name).lower()}
        group.add(name, "realization", values, **(earlier[name][2] if name in earlier else usual))
    results.groups["totals"] = Group({name: array for name, array in earlier.items() if name not in totals})
    results.add_totals(group, are_headline=True)
