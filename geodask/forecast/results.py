"""A forecast's totals in the store, and what it makes of the static model's."""

from typing import Any

import numpy as np

from geodask.engine.results import Results
from geodask.forecast.outlook import Outlook, Question
from geodask.forecast.recovery import USUAL_RECOVERY
from geodask.io.production.history import dates_of
from geodask.model.units import FORECAST_VOLUMES, PARTS, VOLUME_UNIT, total_title
from geodask.numerics.arrays import Array
from geodask.reserves.effects import INTERACTIONS, effects
from geodask.store.sampling import KNOWN_ERRORS
from geodask.store.summary import describe_total, nearest_realizations
from geodask.store.writing import Group

_GOES_WITH = {"in_place": "solution_gas", "free_gas": "condensate"}
_THE_REST = {"decline": "departures from the curve", "plateau": "the rate", "flow": "patterns of rock, and all else"}
_LEAST_SHARE = 0.01


def record_totals(outlook: Outlook, question: Question, results: Results, in_place: str) -> None:
    history, totals, findings, count = question.history, dict[str, Array](), results.findings, question.realizations
    for fluid, names in FORECAST_VOLUMES.items():
        remaining, produced = outlook.volumes[fluid].sum(axis=1), history.produced(fluid) if history else 0.0
        if fluid != question.fluid and not (produced or remaining.any()) and results.has_total(names[0]):
            remaining = results.total(names[0])  # nothing is known of it but the study's own factor
        totals |= dict(zip(names, (produced + remaining, np.full(count, produced), remaining), strict=True))
    ultimate, _, left = FORECAST_VOLUMES[question.fluid]
    found: dict[str, Any] = {"method": outlook.method, "fluid": question.fluid, **outlook.facts}
    found |= {"effective_date": history and history.effective_date, "until": str(dates_of(question.edges[-1] - 1))}
    found["produced"] = {fluid: history.produced(fluid) if history else 0.0 for fluid in outlook.volumes}
    if outlook.held is not None:
        totals = _update_in_place(in_place, outlook.held, results) | totals
        found["recovery_factor"] = describe_total(totals[ultimate] / np.maximum(outlook.held, 1e-30), "")
        if question.recovery is None and outlook.method in ("decline", "plateau"):
            found["usual_recovery"] = USUAL_RECOVERY[question.fluid]
    _replace_totals(totals, results)
    findings["forecast"], findings["caveats"] = found, [*findings.get("caveats", ()), *outlook.caveats]
    results.add_checks(outlook.checks)
    if outlook.errors:
        findings[KNOWN_ERRORS] = dict.fromkeys((ultimate, left), outlook.errors)
    results.check_noise([left] if totals[left].any() else [])
    found["drivers"] = {
        _THE_REST[outlook.method] if name == INTERACTIONS else name: effect._asdict()
        for name, effect in effects(totals[left], outlook.causes, dict.fromkeys(outlook.causes, "")).items()
        if effect.share >= _LEAST_SHARE
    }
    if added := {name: own.sum(axis=1) - totals["remaining"] for name, own in outlook.options.items()}:
        group = results.groups["options"] = Group().add("realization", "realization", np.arange(count))
        group.add("option", "option", list(added))
        group.add("added_oil", ("realization", "option"), np.column_stack(list(added.values())), units=VOLUME_UNIT)
        found["options"] = {
            name: describe_total(own, VOLUME_UNIT) | {"chance_of_gain": float(np.mean(own > 0))}
            for name, own in added.items()
        }


def _update_in_place(name: str, held: Array, results: Results) -> dict[str, Array]:
    """The cases become the realizations whose own cells hold the new figures, since those are what is exported."""
    if np.array_equal(before := results.total(name), held):
        return {name: held}
    cases = {label: int(np.abs(before - held[number]).argmin()) for label, number in nearest_realizations(held).items()}
    results.findings["cases"][name], results.cases = cases, list(cases.values())
    others = {x: _scaled(results.total(x), before, held) for x in [_GOES_WITH[name]] if results.has_total(x)}
    return {name: held, f"{name}_volumetric": before, **others}


def _scaled(values: Array, before: Array, after: Array) -> Array:
    """Scale each realization's values as its total changes. One that had none takes the usual shares."""
    before, after = (own.reshape(-1, *[1] * (values.ndim - 1)) for own in (before, after))
    usual = np.nansum(values, axis=0) / max(before.sum(), 1e-30)
    return np.asarray(np.where(before > 0, values / np.maximum(before, 1e-30), usual) * after)


def _replace_totals(totals: dict[str, Array], results: Results) -> None:
    """The parts of a total that the static model gave keep their shares of it."""
    findings = results.findings
    for name in [name for name in totals if results.has_total(name)]:
        for path, array in [("volumes", name), *(("reserves", f"{name}_by_{kind}") for kind in PARTS)]:
            if array in (arrays := results.groups[path].arrays):
                dims, values, attributes = arrays[array]
                scaled = _scaled(values, results.total(name), totals[name])
                if dims[1] == "scenario":
                    scaled = np.where(np.isnan(values), np.nan, totals[name][:, None])
                arrays[array] = dims, scaled, attributes
                for part, own in zip(arrays[dims[1]][1].tolist() if path == "reserves" else (), scaled.T, strict=False):
                    findings[PARTS[dims[1]]][part][name] = describe_total(own[np.isfinite(own)], VOLUME_UNIT, name)
        if name.startswith("recoverable") and findings["drivers"].pop(name, None) is not None:  # of the typed factor
            findings["cases"][name] = nearest_realizations(totals[name])
    earlier, group = results.groups.get("totals", Group()).arrays, Group()
    for name, values in totals.items():
        usual = {"units": VOLUME_UNIT, "long_name": total_title(name).lower()}
        group.add(name, "realization", values, **(earlier[name][2] if name in earlier else usual))
    results.groups["totals"] = Group({name: array for name, array in earlier.items() if name not in totals})
    results.add_totals(group, are_headline=True)
